//! Inserts many rows through the table and index access methods, as COPY does, but without
//! triggers, and with each index filled in its own order. All of it is written to the WAL.

use std::ffi::c_int;
use std::ops::Range;
use std::ptr::null_mut;

use gt_lang::{Error, Result, SqlState};
use gt_run::Value;
use pgrx::pg_sys::{self, Datum, ItemPointerData, Oid};
use pgrx::{PgRelation, PgTupleDesc};

use super::btree::{FEWEST_TO_APPEND, IndexEntry, LastLeaf};
use super::memory::{Context, in_scratch};
use super::relation::open_heap;
use super::text::from_c;
use super::transaction::check_for_interrupts;
use super::types::SqlType;

const ROWS_PER_BATCH: usize = 1000;

/// Bounds the memory for sorting, and the time between two checks for a cancel.
const ROWS_PER_SORT: usize = 2_000_000;

/// The value at a row, and at a position among the given columns.
pub type Cell<'a> = &'a dyn Fn(usize, usize) -> Value;

/// Checks not-null, check, unique and exclusion constraints, and fills other columns with their
/// defaults. The caller answers for privileges, policies, foreign keys and triggers, and the table
/// must be a plain one without generated columns or deferrable indexes.
pub fn insert_directly(
    table: Oid,
    columns: &[(&str, SqlType)],
    rows: usize,
    cell: Cell,
) -> Result<()> {
    let memory = Context::new();
    // SAFETY: the table stays open and locked while the insertion uses it.
    memory.keep(|| unsafe {
        let table = PgRelation::from_pg_owned(pg_sys::relation_open(
            table,
            pg_sys::RowExclusiveLock as c_int,
        ));
        let insertion = Insertion::begin(&table, columns, rows, cell)?;
        let outcome = (0..rows)
            .step_by(ROWS_PER_SORT)
            .try_for_each(|first| insertion.insert(first..rows.min(first + ROWS_PER_SORT)));
        insertion.end();
        outcome
    })
}

/// Whether an INSERT into the table does nothing that `insert_directly` does not, but for checking
/// gt's own foreign keys and firing the trigger of this name.
pub fn is_inserted_into_plainly(table: Oid, needless_trigger: Option<&str>) -> bool {
    const ON_INSERT: i16 = 1 << 2;
    // SAFETY: reads the cache entry of a relation that is locked against changes to all of this.
    in_scratch(|| unsafe {
        pg_sys::LockRelationOid(table, pg_sys::RowExclusiveLock as c_int);
        let Some(table) = open_heap(table) else { return false };
        let triggers = table.trigdesc.as_ref().map_or(&[][..], |all| {
            std::slice::from_raw_parts(all.triggers, all.numtriggers as usize)
        });
        let is_harmless = |trigger: &pg_sys::Trigger| {
            trigger.tgtype & ON_INSERT == 0
                || from_c(trigger.tgname).as_deref() == needless_trigger
                || (trigger.tgfoid == pg_sys::F_RI_FKEY_CHECK_INS.into()
                    && from_c(pg_sys::get_constraint_name(trigger.tgconstraint))
                        .is_some_and(|name| name.starts_with("gt_")))
        };
        let is_given = |column: &pg_sys::FormData_pg_attribute| {
            column.attgenerated == 0 && column.attidentity == 0
        };
        !(*table.rd_rel).relrowsecurity
            && !(*table.rd_rel).relispartition
            && table.rd_rules.is_null()
            && triggers.iter().all(is_harmless)
            && PgTupleDesc::from_pg_unchecked(table.rd_att).iter().all(is_given)
    })
}

enum Source {
    Given(usize, SqlType),
    Default(*mut pg_sys::ExprState),
    Null,
}

/// A B-tree on one or two of the given columns, all `bigint` and never NULL.
struct SortedIndex {
    position: usize,
    columns: Vec<usize>,
}

struct Insertion<'a> {
    table: &'a PgRelation,
    cell: Cell<'a>,
    sources: Vec<Source>,
    sorted: Vec<SortedIndex>,
    executor: *mut pg_sys::EState,
    target: *mut pg_sys::ResultRelInfo,
    buffers: pg_sys::BulkInsertState,
    slots: Vec<*mut pg_sys::TupleTableSlot>,
    scratch: Context,
}

impl<'a> Insertion<'a> {
    unsafe fn begin(
        table: &'a PgRelation,
        columns: &[(&str, SqlType)],
        rows: usize,
        cell: Cell<'a>,
    ) -> Result<Self> {
        // SAFETY: the set-up that COPY makes, with the table's own descriptor.
        unsafe {
            let executor = pg_sys::CreateExecutorState();
            let descriptor = PgTupleDesc::from_pg_unchecked(table.rd_att);
            let source = |column: &pg_sys::FormData_pg_attribute| {
                let name = from_c(column.attname.data.as_ptr());
                if column.attisdropped {
                    return Ok(Source::Null);
                }
                if let Some(position) =
                    columns.iter().position(|(given, _)| Some(*given) == name.as_deref())
                {
                    let ty = SqlType::of(column.atttypid);
                    let fits = ty.base == columns[position].1.base;
                    return fits.then_some(Source::Given(position, ty)).ok_or_else(|| {
                        Error::new(
                            SqlState::DATATYPE_MISMATCH,
                            format!(
                                "the type of column \"{}\" of table \"{}\" was changed without gt",
                                columns[position].0,
                                from_c((*table.rd_rel).relname.data.as_ptr()).unwrap_or_default()
                            ),
                        )
                    });
                }
                let default = pg_sys::build_column_default(table.as_ptr(), column.attnum.into());
                if default.is_null() && pg_sys::getBaseType(column.atttypid) != column.atttypid {
                    pg_sys::domain_check(
                        Datum::null(),
                        true,
                        column.atttypid,
                        null_mut(),
                        null_mut(),
                    );
                }
                Ok(if default.is_null() {
                    Source::Null
                } else {
                    Source::Default(pg_sys::ExecPrepareExpr(default.cast(), executor))
                })
            };
            let sources = descriptor.iter().map(source).collect::<Result<Vec<_>>>()?;

            let target = pg_sys::palloc0(size_of::<pg_sys::ResultRelInfo>()).cast();
            pg_sys::InitResultRelInfo(target, table.as_ptr(), 0, null_mut(), 0);
            pg_sys::ExecOpenIndices(target, false);
            let mut sorted = Vec::new();
            for position in 0..(*target).ri_NumIndices as usize {
                let index = &mut **(*target).ri_IndexRelationInfo.add(position);
                let given = |&number: &i16| match sources.get(usize::try_from(number - 1).ok()?)? {
                    Source::Given(at, ty)
                        if ty.oid == pg_sys::INT8OID
                            && descriptor.get(number as usize - 1)?.attnotnull =>
                    {
                        Some(*at)
                    }
                    _ => None,
                };
                let columns: Option<Vec<_>> = index.ii_IndexAttrNumbers
                    [..index.ii_NumIndexAttrs as usize]
                    .iter()
                    .map(given)
                    .collect();
                let is_plain = index.ii_Am == pg_sys::BTREE_AM_OID
                    && index.ii_Predicate.is_null()
                    && index.ii_ExclusionOps.is_null();
                if let Some(columns) = columns
                    .filter(|columns| columns.len() <= 2 && is_plain && index.ii_ReadyForInserts)
                {
                    // Our own copy of the flag, which makes the executor pass over the index.
                    index.ii_ReadyForInserts = false;
                    sorted.push(SortedIndex { position, columns });
                }
            }
            let slot = |_| {
                pg_sys::ExecInitExtraTupleSlot(
                    executor,
                    table.rd_att,
                    &raw const pg_sys::TTSOpsVirtual,
                )
            };
            let slots = (0..rows.min(ROWS_PER_BATCH)).map(slot).collect();
            let (buffers, scratch) = (pg_sys::GetBulkInsertState(), Context::new());
            Ok(Self { table, cell, sources, sorted, executor, target, buffers, slots, scratch })
        }
    }

    unsafe fn insert(&self, rows: Range<usize>) -> Result<()> {
        let mut places = Vec::with_capacity(rows.len());
        for first in rows.clone().step_by(ROWS_PER_BATCH) {
            check_for_interrupts();
            // SAFETY: no value outlives the batch.
            self.scratch.discard(|| unsafe {
                self.insert_batch(first..rows.end.min(first + ROWS_PER_BATCH), &mut places)
            })?;
        }
        // SAFETY: the places are those of the rows just inserted.
        self.sorted.iter().for_each(|index| unsafe { self.fill(index, rows.clone(), &places) });
        Ok(())
    }

    unsafe fn insert_batch(
        &self,
        rows: Range<usize>,
        places: &mut Vec<ItemPointerData>,
    ) -> Result<()> {
        let slots = &self.slots[..rows.len()];
        // SAFETY: each slot has a place per source, and each datum is of its column's type.
        unsafe {
            let evaluation = match (*self.executor).es_per_tuple_exprcontext {
                none if none.is_null() => pg_sys::MakePerTupleExprContext(self.executor),
                evaluation => evaluation,
            };
            let has_checks =
                (*self.table.rd_att).constr.as_ref().is_some_and(|it| it.num_check > 0);
            for (row, &slot) in rows.zip(slots) {
                pg_sys::ExecClearTuple(slot);
                let mut has_null = false;
                for (at, source) in self.sources.iter().enumerate() {
                    let (value, is_null) =
                        (&mut *(*slot).tts_values.add(at), &mut *(*slot).tts_isnull.add(at));
                    *is_null = true;
                    match source {
                        Source::Null => {}
                        Source::Default(default) => {
                            *value = pg_sys::ExecEvalExpr(*default, evaluation, is_null)
                        }
                        Source::Given(position, ty) => {
                            if let Some(datum) = ty.datum(&(self.cell)(row, *position))? {
                                (*value, *is_null) = (datum, false);
                            }
                        }
                    }
                    has_null |= *is_null;
                }
                pg_sys::ExecStoreVirtualTuple(slot);
                if (has_checks || has_null) && !(*self.table.rd_att).constr.is_null() {
                    pg_sys::ExecConstraints(self.target, slot, self.executor);
                }
            }
            let (list, command) = (slots.as_ptr().cast_mut(), pg_sys::GetCurrentCommandId(true));
            pg_sys::table_multi_insert(
                self.table.as_ptr(),
                list,
                slots.len() as c_int,
                command,
                0,
                self.buffers,
            );
            places.extend(slots.iter().map(|&slot| (*slot).tts_tid));
            for &slot in
                slots.iter().filter(|_| (*self.target).ri_NumIndices as usize > self.sorted.len())
            {
                #[cfg(feature = "pg15")]
                pg_sys::ExecInsertIndexTuples(
                    self.target,
                    slot,
                    self.executor,
                    false,
                    false,
                    null_mut(),
                    null_mut(),
                );
                #[cfg(not(feature = "pg15"))]
                pg_sys::ExecInsertIndexTuples(
                    self.target,
                    slot,
                    self.executor,
                    false,
                    false,
                    null_mut(),
                    null_mut(),
                    false,
                );
            }
            pg_sys::MemoryContextReset((*evaluation).ecxt_per_tuple_memory);
        }
        Ok(())
    }

    /// In key order, each insertion finds the page that the last one left in the cache.
    unsafe fn fill(&self, index: &SortedIndex, rows: Range<usize>, places: &[ItemPointerData]) {
        let number = |row: usize, column: Option<&usize>| match column
            .map(|&column| (self.cell)(row, column))
        {
            Some(Value::Int(number)) => number,
            _ => 0,
        };
        let key =
            |row: usize| [number(row, index.columns.first()), number(row, index.columns.get(1))];
        let entry = |(row, &place)| IndexEntry::new(key(row), index.columns.len(), place);
        let mut entries: Vec<IndexEntry> = rows.zip(places).map(entry).collect();
        entries.sort_unstable_by_key(IndexEntry::order);
        // SAFETY: the index has one or two `bigint` columns without NULLs, and reads no more than it has.
        unsafe {
            let relation = *(*self.target).ri_IndexRelationDescs.add(index.position);
            let info = *(*self.target).ri_IndexRelationInfo.add(index.position);
            let check = match (*info).ii_Unique {
                true => pg_sys::IndexUniqueCheck::UNIQUE_CHECK_YES,
                false => pg_sys::IndexUniqueCheck::UNIQUE_CHECK_NO,
            };
            let insert = |&IndexEntry { key, mut place, .. }: &IndexEntry| {
                let (mut values, mut nulls) = (key.map(Datum::from), [false; 2]);
                let (values, nulls, table) =
                    (values.as_mut_ptr(), nulls.as_mut_ptr(), self.table.as_ptr());
                pg_sys::index_insert(
                    relation, values, nulls, &mut place, table, check, false, info,
                );
            };
            let mut rest = entries.as_slice();
            while !rest.is_empty() {
                check_for_interrupts();
                self.scratch.discard(|| {
                    let append =
                        |leaf: &LastLeaf| (leaf.append(rest, (*info).ii_Unique), leaf.room());
                    let tried = (rest.len() >= FEWEST_TO_APPEND)
                        .then(|| LastLeaf::with(relation, true, append));
                    let (appended, room) = tried.flatten().unwrap_or((0, FEWEST_TO_APPEND));
                    // One more than the leaf has room for splits it.
                    let singly = rest[appended..].iter().take(room.min(FEWEST_TO_APPEND) + 1);
                    rest = &rest[appended + singly.map(insert).count()..];
                });
            }
        }
    }

    unsafe fn end(self) {
        // SAFETY: releases what `begin` took. After an error from PostgreSQL, the abort does.
        unsafe {
            pg_sys::FreeBulkInsertState(self.buffers);
            pg_sys::table_finish_bulk_insert(self.table.as_ptr(), 0);
            pg_sys::ExecResetTupleTable((*self.executor).es_tupleTable, false);
            pg_sys::ExecCloseIndices(self.target);
            pg_sys::FreeExecutorState(self.executor);
            pg_sys::CommandCounterIncrement();
        }
    }
}
