//! Runs SQL. Each execution has an SPI connection of its own, and rows stream to a closure, so
//! nothing piles up.

use std::cell::Cell;
use std::ffi::{c_char, c_int};
use std::ptr::{null, null_mut};

use gt_core::{Error, Result, SqlState};
use gt_run::{OnRow, Value};
use pgrx::{PgList, PgTupleDesc, pg_sys};

use super::citus::{Placement, placement};
use super::error::boundary;
use super::executor::run_on_active_snapshot;
use super::invalidation::follow_type;
use super::mentions::{Mentions, TimeLiteral};
use super::parsing::{SearchPath, Signature, set_up_parser};
use super::planning::OwnStatement;
use super::snapshot::{IS_SNAPSHOT_PINNED, SEES_LATEST, with_latest_snapshot};
use super::text::to_c;
use super::types::SqlType;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Planning {
    /// As PostgreSQL plans any prepared statement.
    Usual,
    /// Anew for each execution.
    EachTime,
    /// The same, and perhaps in parallel. Whoever takes the rows must not write.
    Parallel,
    /// Once, through indexes and in the written order: right at any size that the tables grow to.
    AsWritten,
}

pub enum Argument<'a> {
    Scalar(Value),
    /// Values of this type, for an input that is a list of them.
    List(SqlType, Box<dyn Iterator<Item = Value> + 'a>),
}

/// A kept prepared statement.
pub struct Statement {
    plan: pg_sys::SPIPlanPtr,
    signature: Box<Signature>,
    planning: Planning,
    is_query: bool,
    result_types: Vec<SqlType>,
    /// PostgreSQL's own copy, which lasts as long as the plan.
    text: *const c_char,
}

impl Statement {
    pub fn prepare(sql: &str, signature: Signature, planning: Planning) -> Result<Self> {
        let signature = Box::new(signature);
        let options = match planning {
            Planning::Usual => 0,
            Planning::Parallel => pg_sys::CURSOR_OPT_CUSTOM_PLAN | pg_sys::CURSOR_OPT_PARALLEL_OK,
            Planning::EachTime => pg_sys::CURSOR_OPT_CUSTOM_PLAN,
            Planning::AsWritten => pg_sys::CURSOR_OPT_GENERIC_PLAN,
        };
        // SAFETY: the boxed signature lives as long as the plan.
        let plan = connected(|| unsafe {
            let argument = signature.as_hook_argument();
            let plan = pg_sys::SPI_prepare_params(
                to_c(sql)?,
                Some(set_up_parser),
                argument,
                options as c_int,
            );
            succeeded(pg_sys::SPI_keepplan(plan)).map(|()| plan)
        })?;
        let mut statement = Self {
            plan,
            signature,
            planning,
            is_query: false,
            result_types: Vec::new(),
            text: null(),
        };
        // SAFETY: the source is kept, and its result is NULL or a descriptor.
        if let Some(source) = statement.sources().pop().map(|source| unsafe { &*source }) {
            statement.text = source.query_string;
            if !source.resultDesc.is_null() {
                // SAFETY: as above.
                statement.result_types = unsafe { column_types(source.resultDesc) };
            }
        }
        // SAFETY: the trees were just made.
        statement.is_query = statement.trees().into_iter().all(|tree| unsafe {
            (*tree).commandType == pg_sys::CmdType::CMD_SELECT
                && !(*tree).hasModifyingCTE
                && !(*tree).hasForUpdate
        });
        // Citus cannot route a statement without the values of its parameters.
        if statement.relations().into_iter().any(|table| placement(table) != Placement::Local) {
            for source in statement.sources() {
                // SAFETY: the source is ours, and has no plan yet.
                unsafe { (*source).cursor_options = pg_sys::CURSOR_OPT_CUSTOM_PLAN as c_int };
            }
        }
        Ok(statement)
    }

    fn sources(&self) -> Vec<*mut pg_sys::CachedPlanSource> {
        // SAFETY: the plan is kept, and so is its list.
        unsafe {
            PgList::from_pg(pg_sys::SPI_plan_get_plan_sources(self.plan)).iter_ptr().collect()
        }
    }

    fn trees(&self) -> Vec<*mut pg_sys::Query> {
        // SAFETY: a source's list holds queries, until it is next parsed.
        let trees = |source: *mut pg_sys::CachedPlanSource| unsafe {
            PgList::from_pg((*source).query_list).iter_ptr().collect::<Vec<_>>()
        };
        self.sources().into_iter().flat_map(trees).collect()
    }

    pub fn mentions(&self) -> Mentions {
        let mut mentions = Mentions::default();
        for tree in self.trees() {
            // SAFETY: an analysed query.
            unsafe { mentions.add(tree.cast()) };
        }
        mentions
    }

    /// Has the catalog's epoch change with the types in its expressions.
    pub fn follow_types(&self) {
        self.mentions().types.into_iter().for_each(follow_type);
    }

    pub fn time_literals(&self) -> Result<Vec<TimeLiteral>> {
        // SAFETY: the constants are those of the trees that were made from this text.
        unsafe { self.mentions().time_literals(self.text) }
    }

    /// Those that it reads or writes, each perhaps several times.
    pub fn relations(&self) -> Vec<pg_sys::Oid> {
        // SAFETY: a source has a list of OIDs.
        let of = |source: *mut pg_sys::CachedPlanSource| unsafe {
            PgList::<()>::from_pg((*source).relationOids).iter_oid().collect::<Vec<_>>()
        };
        self.sources().into_iter().flat_map(of).collect()
    }

    /// A function that returns a set, or aggregates, would change which rows are matches.
    pub fn require_scalar_expressions(&self) -> Result<()> {
        // SAFETY: analysed queries.
        if self.trees().into_iter().any(|tree| unsafe { (*tree).hasTargetSRFs || (*tree).hasAggs })
        {
            let message = "an expression cannot call an aggregate or a function that returns a set";
            return Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, message));
        }
        Ok(())
    }

    /// As they were when it was prepared, without their modifiers.
    pub fn result_types(&self) -> Vec<SqlType> {
        self.result_types.iter().map(|ty| ty.with(-1, ty.collation)).collect()
    }

    /// The types that `CREATE TABLE AS` would give its columns.
    pub fn column_types(&self) -> &[SqlType] {
        &self.result_types
    }

    /// Returns the number of rows that it yielded or wrote.
    pub fn run<'a>(
        &self,
        arguments: impl IntoIterator<Item = Argument<'a>>,
        on_row: OnRow,
    ) -> Result<u64> {
        if SEES_LATEST.get() && !(self.is_query && IS_SNAPSHOT_PINNED.get()) {
            return with_latest_snapshot(|| self.execute(arguments, on_row));
        }
        self.execute(arguments, on_row)
    }

    fn execute<'a>(
        &self,
        arguments: impl IntoIterator<Item = Argument<'a>>,
        on_row: OnRow,
    ) -> Result<u64> {
        let mut receiver = Receiver::new(&self.result_types, on_row);
        let _planner = OwnStatement::begin(self.text, self.planning == Planning::AsWritten);
        // SAFETY: the list has a slot per input, and the receiver outlives the execution.
        let count = connected(|| unsafe {
            let inputs = &self.signature.inputs;
            let params = self.signature.parameter_list();
            let slots = (*params).params.as_mut_slice(inputs.len());
            for ((slot, ty), argument) in slots.iter_mut().zip(inputs).zip(arguments) {
                let datum = match argument {
                    Argument::Scalar(value) => ty.datum(&value)?,
                    Argument::List(element, mut values) => {
                        Some(element.list_datum(*ty, &mut values)?)
                    }
                };
                slot.value = datum.unwrap_or(pg_sys::Datum::null());
                slot.isnull = datum.is_none();
            }
            // PostgreSQL itself never passes an empty list, and Citus relies on that.
            let params = if inputs.is_empty() { null_mut() } else { params };
            let dest = (&raw mut receiver).cast();
            if SEES_LATEST.get() && !self.is_query {
                let run = |source| run_on_active_snapshot(source, params, dest);
                return Ok(self.sources().into_iter().map(run).sum());
            }
            let is_pinned = IS_SNAPSHOT_PINNED.get();
            if is_pinned && !self.is_query && inputs.is_empty() {
                let (snapshot, none) = (pg_sys::GetActiveSnapshot(), null_mut());
                succeeded(pg_sys::SPI_execute_snapshot(
                    self.plan,
                    null_mut(),
                    null(),
                    snapshot,
                    none,
                    false,
                    true,
                    0,
                ))?;
                return Ok(pg_sys::SPI_processed);
            }
            let options = pg_sys::SPIExecuteOptions {
                params,
                read_only: self.is_query && is_pinned,
                dest,
                ..Default::default()
            };
            succeeded(pg_sys::SPI_execute_plan_extended(self.plan, &options))?;
            Ok(pg_sys::SPI_processed)
        })?;
        receiver.error.map_or(Ok(count), Err)
    }

    pub fn rows(&self, arguments: &[Value]) -> Result<Vec<Vec<Value>>> {
        let mut rows = Vec::new();
        self.run(arguments.iter().cloned().map(Argument::Scalar), &mut |row| {
            rows.push(row.to_vec());
            Ok(())
        })?;
        Ok(rows)
    }
}

impl Drop for Statement {
    fn drop(&mut self) {
        // SAFETY: the plan is ours, and an execution that is under way holds its own reference.
        unsafe { pg_sys::SPI_freeplan(self.plan) };
    }
}

thread_local! {
    static OWN_SCRIPT: Cell<*const c_char> = const { Cell::new(null()) };
}

/// Whether this is the very text that `execute` is running.
pub(super) fn is_own_script(text: *const c_char) -> bool {
    !text.is_null() && text == OWN_SCRIPT.get()
}

/// Runs a script wholly under the path, as DDL needs: it resolves names while it executes.
pub fn execute(script: &str, path: &SearchPath) -> Result<()> {
    struct Restore(*const c_char);
    impl Drop for Restore {
        fn drop(&mut self) {
            OWN_SCRIPT.set(self.0);
        }
    }
    path.apply(|| {
        connected(|| {
            let script = to_c(script)?;
            let _outer = Restore(OWN_SCRIPT.replace(script));
            // SAFETY: reads a C string.
            succeeded(unsafe { pg_sys::SPI_execute(script, false, 0) })
        })
    })?
}

/// For a call that has waited for a table's lock, and finds its columns of other types.
pub fn types_have_changed() -> Error {
    Error::new(SqlState::SERIALIZATION_FAILURE, "a column's type was changed during the call")
        .with_hint("The transaction might succeed if retried.")
}

fn connected<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    // SAFETY: finished below, or by the abort after an error.
    unsafe {
        succeeded(pg_sys::SPI_connect())?;
        let result = work();
        pg_sys::SPI_finish();
        result
    }
}

fn succeeded(code: c_int) -> Result<()> {
    if code < 0 { Err(Error::internal(format!("SPI failed with code {code}"))) } else { Ok(()) }
}

unsafe fn column_types(descriptor: pg_sys::TupleDesc) -> Vec<SqlType> {
    // SAFETY: the caller's descriptor is only read.
    let descriptor = unsafe { PgTupleDesc::from_pg_unchecked(descriptor) };
    descriptor
        .iter()
        .map(|column| SqlType::of(column.atttypid).with(column.atttypmod, column.attcollation))
        .collect()
}

#[repr(C)]
struct Receiver<'a> {
    methods: pg_sys::DestReceiver,
    on_row: &'a mut dyn FnMut(&[Value]) -> Result<()>,
    types: &'a [SqlType],
    are_types_checked: bool,
    row: Vec<Value>,
    error: Option<Error>,
}

impl<'a> Receiver<'a> {
    fn new(types: &'a [SqlType], on_row: &'a mut dyn FnMut(&[Value]) -> Result<()>) -> Self {
        unsafe extern "C-unwind" fn start(
            _: *mut pg_sys::DestReceiver,
            _: c_int,
            _: pg_sys::TupleDesc,
        ) {
        }
        unsafe extern "C-unwind" fn stop(_: *mut pg_sys::DestReceiver) {}
        let methods = pg_sys::DestReceiver {
            receiveSlot: Some(Self::receive),
            rStartup: Some(start),
            rShutdown: Some(stop),
            rDestroy: Some(stop),
            // EXPLAIN and the like send no rows to `DestNone`.
            mydest: pg_sys::CommandDest::DestTuplestore,
        };
        Self { methods, on_row, types, are_types_checked: false, row: Vec::new(), error: None }
    }

    unsafe extern "C-unwind" fn receive(
        slot: *mut pg_sys::TupleTableSlot,
        this: *mut pg_sys::DestReceiver,
    ) -> bool {
        // SAFETY: `methods` is the first field.
        boundary(|| unsafe {
            let this = &mut *this.cast::<Self>();
            this.error = this.error.take().or_else(|| this.take_row(slot).err());
            this.error.is_none()
        })
    }

    unsafe fn take_row(&mut self, slot: *mut pg_sys::TupleTableSlot) -> Result<()> {
        // SAFETY: the slot's values have its descriptor's types, which are checked to be ours.
        unsafe {
            // PostgreSQL parses a statement again after a change to its tables.
            if !std::mem::replace(&mut self.are_types_checked, true) {
                let columns = PgTupleDesc::from_pg_unchecked((*slot).tts_tupleDescriptor);
                if !columns.iter().map(|it| it.atttypid).eq(self.types.iter().map(|ty| ty.oid)) {
                    return Err(types_have_changed());
                }
            }
            pg_sys::slot_getallattrs(slot);
            self.row.clear();
            for (at, ty) in self.types.iter().enumerate() {
                self.row.push(ty.value(*(*slot).tts_values.add(at), *(*slot).tts_isnull.add(at))?);
            }
        }
        (self.on_row)(&self.row).and_then(|()| crate::pg::budget::check())
    }
}
