//! A call of a trigger function: why it was fired, and the rows that have changed.

use std::ptr::null_mut;

use gt_core::{Error, Result, SqlState};
use gt_run::Value;
use pgrx::pg_sys::{self, NodeTag, Oid};
use pgrx::{PgList, PgTupleDesc};

use super::Call;
use super::memory::in_scratch;
use super::text::from_c;
use super::types::SqlType;

// pgrx has no bindings for catalog/partition.h.
unsafe extern "C-unwind" {
    fn get_partition_ancestors(partition: Oid) -> *mut pg_sys::List;
}

/// A generated column that is computed when it is read.
const VIRTUAL_COLUMN: u8 = b'v';

pub struct Firing<'a>(&'a pg_sys::TriggerData);

impl Call {
    pub fn firing(&self) -> Result<Firing<'_>> {
        // SAFETY: the cast follows the node's tag, and the data lasts as long as the call.
        unsafe {
            let context = (*self.0).context;
            if context.is_null() || (*context).type_ != NodeTag::T_TriggerData {
                return Err(Error::new(
                    SqlState::FEATURE_NOT_SUPPORTED,
                    "only a trigger can call this function",
                ));
            }
            Ok(Firing(&*context.cast()))
        }
    }
}

impl Firing<'_> {
    pub fn is_after(&self) -> bool {
        self.0.tg_event & pg_sys::TRIGGER_EVENT_TIMINGMASK == pg_sys::TRIGGER_EVENT_AFTER
    }

    pub fn is_on_view(&self) -> bool {
        // SAFETY: the relation is open.
        unsafe { (*(*self.0.tg_relation).rd_rel).relkind as u8 == pg_sys::RELKIND_VIEW }
    }

    fn is_for_each_row(&self) -> bool {
        self.0.tg_event & pg_sys::TRIGGER_EVENT_ROW != 0
    }

    fn operation(&self) -> u32 {
        self.0.tg_event & pg_sys::TRIGGER_EVENT_OPMASK
    }

    /// The table, and those that it is a partition of.
    pub fn tables(&self) -> Vec<Oid> {
        // SAFETY: the relation is open, and the result is a new list of OIDs.
        in_scratch(|| unsafe {
            let table = &*self.0.tg_relation;
            let above = if (*table.rd_rel).relispartition {
                pg_sys::ffi::pg_guard_ffi_boundary(|| get_partition_ancestors(table.rd_id))
            } else {
                null_mut()
            };
            [table.rd_id].into_iter().chain(PgList::<()>::from_pg(above).iter_oid()).collect()
        })
    }

    /// The schema of `r`, where the trigger's condition is `'r'::regclass IS NOT NULL`.
    pub fn schema_in_condition(&self) -> Option<Oid> {
        // SAFETY: each cast follows the node's tag.
        in_scratch(|| unsafe {
            let text = (*self.0.tg_trigger).tgqual.as_ref()?;
            let test = pg_sys::stringToNode(text).cast::<pg_sys::NullTest>().as_ref()?;
            let value = (test.xpr.type_ == NodeTag::T_NullTest).then_some(test.arg)?;
            let value =
                ((*value).type_ == NodeTag::T_Const).then(|| &*value.cast::<pg_sys::Const>())?;
            let relation = (value.consttype == pg_sys::REGCLASSOID)
                .then(|| value.constvalue.value() as u32)?;
            Some(pg_sys::get_rel_namespace(relation.into()))
        })
    }

    /// These columns of the rows as they were, and as they are. `None` after a TRUNCATE, where
    /// there are more than `most`, and where the rows do not hold a column's values.
    pub fn rows(&self, names: &[&str], most: usize) -> Option<[Vec<Vec<Value>>; 2]> {
        // SAFETY: the slots and the stored rows are of the table's own descriptor. Each store is
        // read through a pointer of our own, as the executor does, since other triggers share it.
        in_scratch(|| unsafe {
            let descriptor = (*self.0.tg_relation).rd_att;
            let all = PgTupleDesc::from_pg_unchecked(descriptor);
            let column = |name: &&str| {
                let is_named = |it: &&pg_sys::FormData_pg_attribute| {
                    from_c(it.attname.data.as_ptr()).as_deref() == Some(name)
                };
                all.iter()
                    .find(is_named)
                    .filter(|it| it.attgenerated as u8 != VIRTUAL_COLUMN)
                    .map(|it| (it.attnum as usize - 1, SqlType::of(it.atttypid)))
            };
            let columns = names.iter().map(column).collect::<Option<Vec<_>>>()?;
            let read = |slot: *mut pg_sys::TupleTableSlot| -> Option<Vec<Value>> {
                pg_sys::slot_getallattrs(slot);
                let value = |&(at, ty): &(usize, SqlType)| {
                    ty.value(*(*slot).tts_values.add(at), *(*slot).tts_isnull.add(at)).ok()
                };
                columns.iter().map(value).collect()
            };
            let read_all = |store: *mut pg_sys::Tuplestorestate| {
                let mut rows = Vec::new();
                if store.is_null() {
                    return Some(Vec::new());
                }
                if pg_sys::tuplestore_tuple_count(store) as usize > most {
                    return None;
                }
                let slot = pg_sys::MakeSingleTupleTableSlot(
                    descriptor,
                    &raw const pg_sys::TTSOpsMinimalTuple,
                );
                let pointer =
                    pg_sys::tuplestore_alloc_read_pointer(store, pg_sys::EXEC_FLAG_REWIND as i32);
                pg_sys::tuplestore_select_read_pointer(store, pointer);
                pg_sys::tuplestore_rescan(store);
                while pg_sys::tuplestore_gettupleslot(store, true, false, slot) {
                    rows.push(read(slot));
                }
                pg_sys::ExecDropSingleTupleTableSlot(slot);
                rows.into_iter().collect()
            };
            match self.operation() {
                pg_sys::TRIGGER_EVENT_TRUNCATE => None,
                _ if !self.is_for_each_row() => {
                    Some([read_all(self.0.tg_oldtable)?, read_all(self.0.tg_newtable)?])
                }
                pg_sys::TRIGGER_EVENT_INSERT => Some([Vec::new(), vec![read(self.0.tg_trigslot)?]]),
                pg_sys::TRIGGER_EVENT_DELETE => Some([vec![read(self.0.tg_trigslot)?], Vec::new()]),
                _ => Some([vec![read(self.0.tg_trigslot)?], vec![read(self.0.tg_newslot)?]]),
            }
        })
    }
}
