//! Inserts many rows through the table and index access methods, as COPY does, but without
//! triggers, and with each index filled in its own order. All of it is written to the WAL.

use std::ffi::c_int;
use std::ops::Range;
use std::ptr::null_mut;

use gt_core::{Error, Result, SqlState};
use gt_run::Value;
use pgrx::pg_sys::{self, Datum, ItemPointerData, Oid};
use pgrx::{PgRelation, PgTupleDesc};

use super::memory::Context;
use super::relation::OpenRelation;
use super::text::from_c;
use super::transaction::check_for_interrupts;
use super::types::SqlType;

/// A batch ends at either, so that large values do not pile up.
const ROWS_PER_BATCH: usize = 1000;
const BYTES_PER_BATCH: usize = 1 << 20;

/// Bounds the memory for sorting, and the time between two checks for a cancel.
const ROWS_PER_SORT: usize = 2_000_000;

/// The value at a row, and at a position among the given columns.
pub type Cell<'a> = &'a dyn Fn(usize, usize) -> Value;

/// Checks not-null, unique and exclusion constraints, and fills other columns with their defaults.
/// The table must be one that `is_inserted_into_plainly`. The caller answers for privileges,
/// foreign keys and triggers.
pub fn insert_directly(
    table: Oid,
    columns: &[(&str, SqlType)],
    rows: usize,
    cell: Cell,
) -> Result<()> {
    let memory = Context::new();
    // SAFETY: the table stays open and locked while the insertion uses it.
    memory.keep(|| unsafe {
        let table = OpenRelation::lock(table, pg_sys::RowExclusiveLock as c_int)
            .ok_or_else(|| Error::internal("a locked table is gone"))?;
        let insertion = Insertion::begin(&table, columns, rows, cell)?;
        let outcome = (0..rows)
            .step_by(ROWS_PER_SORT)
            .try_for_each(|first| insertion.insert(first..rows.min(first + ROWS_PER_SORT)));
        insertion.end();
        outcome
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
                    let (ty, none) = (column.atttypid, null_mut());
                    pg_sys::domain_check(Datum::null(), true, ty, none, null_mut());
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
        while places.len() < rows.len() {
            check_for_interrupts();
            let rest = rows.start + places.len()..rows.end;
            // SAFETY: no value outlives the batch.
            self.scratch.discard(|| unsafe { self.insert_batch(rest, &mut places) })?;
        }
        // SAFETY: the places are those of the rows just inserted.
        self.sorted.iter().for_each(|index| unsafe { self.fill(index, rows.clone(), &places) });
        Ok(())
    }

    /// Inserts the first of the rows, and adds their places.
    unsafe fn insert_batch(
        &self,
        rows: Range<usize>,
        places: &mut Vec<ItemPointerData>,
    ) -> Result<()> {
        let (mut count, mut bytes) = (0, 0);
        // SAFETY: each slot has a place per source, and each datum is of its column's type.
        unsafe {
            let evaluation = match (*self.executor).es_per_tuple_exprcontext {
                none if none.is_null() => pg_sys::MakePerTupleExprContext(self.executor),
                evaluation => evaluation,
            };
            for (row, &slot) in rows.zip(&self.slots) {
                if bytes >= BYTES_PER_BATCH {
                    break;
                }
                count += 1;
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
                            let cell = (self.cell)(row, *position);
                            bytes += cell.payload();
                            if let Some(datum) = ty.datum(&cell)? {
                                (*value, *is_null) = (datum, false);
                            }
                        }
                    }
                    has_null |= *is_null;
                }
                pg_sys::ExecStoreVirtualTuple(slot);
                if has_null && !(*self.table.rd_att).constr.is_null() {
                    pg_sys::ExecConstraints(self.target, slot, self.executor);
                }
            }
            let slots = &self.slots[..count];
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
        let mut entries: Vec<([i64; 2], u32)> = rows.map(key).zip(0..).collect();
        entries.sort_unstable();
        // SAFETY: the index has one or two `bigint` columns without NULLs, and reads no more than it has.
        unsafe {
            let relation = *(*self.target).ri_IndexRelationDescs.add(index.position);
            let info = *(*self.target).ri_IndexRelationInfo.add(index.position);
            let check = match (*info).ii_Unique {
                true => pg_sys::IndexUniqueCheck::UNIQUE_CHECK_YES,
                false => pg_sys::IndexUniqueCheck::UNIQUE_CHECK_NO,
            };
            let insert = |&(key, row): &([i64; 2], u32)| {
                let (mut values, mut nulls) = (key.map(Datum::from), [false; 2]);
                let (values, nulls) = (values.as_mut_ptr(), nulls.as_mut_ptr());
                let (mut place, table) = (places[row as usize], self.table.as_ptr());
                pg_sys::index_insert(
                    relation, values, nulls, &mut place, table, check, false, info,
                );
            };
            for batch in entries.chunks(ROWS_PER_BATCH) {
                check_for_interrupts();
                self.scratch.discard(|| batch.iter().for_each(insert));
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
