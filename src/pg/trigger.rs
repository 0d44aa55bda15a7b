//! A call of a trigger function: why it was fired, and the rows that have changed.

use std::ffi::CStr;
use std::ptr::null_mut;

use gt_core::{Error, Result, SqlState};
use gt_run::Value;
use pgrx::pg_sys::{self, NodeTag, Oid};
use pgrx::{PgList, PgTupleDesc};

use super::memory::{Context, in_scratch};
use super::text::from_c;
use super::types::SqlType;
use super::{Call, check_for_interrupts};

// pgrx has no bindings for catalog/partition.h.
unsafe extern "C-unwind" {
    fn get_partition_ancestors(partition: Oid) -> *mut pg_sys::List;
}

/// A generated column that is computed when it is read.
const VIRTUAL_COLUMN: u8 = b'v';

type Slot = *mut pg_sys::TupleTableSlot;
type OnChange<'a> = &'a mut dyn FnMut(Option<&[Value]>, Option<&[Value]>) -> Result<bool>;

/// The position and the type of some columns, in the rows of one table or partition.
pub struct RowColumns(Vec<(usize, SqlType)>);

pub struct Firing<'a>(&'a pg_sys::TriggerData);

/// The table, and those that it is a partition of.
pub(super) fn with_ancestors(table: Oid) -> Vec<Oid> {
    // SAFETY: catalog look-ups, whose result is a new list of OIDs.
    unsafe {
        if !pg_sys::get_rel_relispartition(table) {
            return vec![table];
        }
        in_scratch(|| {
            let above = pg_sys::ffi::pg_guard_ffi_boundary(|| get_partition_ancestors(table));
            [table].into_iter().chain(PgList::<()>::from_pg(above).iter_oid()).collect()
        })
    }
}

/// Under `session_replication_role = replica`, where ordinary triggers and keys are off.
pub fn is_replica() -> bool {
    // SAFETY: reads a global.
    unsafe { pg_sys::SessionReplicationRole == pg_sys::SESSION_REPLICATION_ROLE_REPLICA as i32 }
}

/// Any client can say so of itself.
pub fn is_pg_restore() -> bool {
    // SAFETY: the setting is NULL or a C string.
    unsafe {
        pg_sys::application_name.as_ref().is_some_and(|it| CStr::from_ptr(it) == c"pg_restore")
    }
}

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
        with_ancestors(self.table())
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

    /// The columns that an UPDATE sets, with those that are generated from them. `None` for any
    /// other statement.
    pub fn updated_columns(&self) -> Option<Vec<String>> {
        let is_known = self.is_update() && !self.0.tg_updatedcols.is_null();
        // SAFETY: the set has the numbers of the table's own columns, with an offset.
        is_known.then(|| unsafe {
            let all = PgTupleDesc::from_pg_unchecked((*self.0.tg_relation).rd_att);
            let is_updated = |column: &&pg_sys::FormData_pg_attribute| {
                let member = i32::from(column.attnum) - pg_sys::FirstLowInvalidHeapAttributeNumber;
                pg_sys::bms_is_member(member, self.0.tg_updatedcols)
            };
            all.iter()
                .filter(is_updated)
                .filter_map(|it| from_c(it.attname.data.as_ptr()))
                .collect()
        })
    }

    /// `None` after a TRUNCATE.
    pub fn count_rows(&self) -> Option<u64> {
        let stores = [self.0.tg_oldtable, self.0.tg_newtable].into_iter();
        // SAFETY: reads the counter of a store that lasts as long as the call.
        let count = |store| unsafe { pg_sys::tuplestore_tuple_count(store) }.unsigned_abs();
        if self.is_for_each_row() {
            Some(1)
        } else {
            stores.filter(|it| !it.is_null()).map(count).max()
        }
    }

    /// Whether it has rows both as they were and as they are.
    pub fn is_update(&self) -> bool {
        self.operation() == pg_sys::TRIGGER_EVENT_UPDATE
    }

    /// Visits these columns of each row as it was and as it is, for as long as `visit` returns true.
    /// Returns whether it has visited all, which it cannot after a TRUNCATE.
    pub fn each_row(&self, RowColumns(columns): &RowColumns, visit: OnChange) -> Result<bool> {
        let scratch = Context::new();
        // SAFETY: each slot is NULL, or holds a row of the table's own descriptor.
        let mut visit_slots = |old: Slot, new: Slot| unsafe {
            let read = |slot: Slot| {
                pg_sys::slot_getallattrs(slot);
                let value = |&(at, ty): &(usize, SqlType)| {
                    ty.value(*(*slot).tts_values.add(at), *(*slot).tts_isnull.add(at))
                };
                columns.iter().map(value).collect::<Result<Vec<_>>>()
            };
            let [old, new] =
                scratch.discard(|| [old, new].map(|it| (!it.is_null()).then(|| read(it))));
            match (old.transpose(), new.transpose()) {
                (Ok(old), Ok(new)) => visit(old.as_deref(), new.as_deref()),
                _ => Ok(false),
            }
        };
        let row = self.0.tg_trigslot;
        match self.operation() {
            pg_sys::TRIGGER_EVENT_TRUNCATE => Ok(false),
            _ if !self.is_for_each_row() => self.each_stored_row(&mut visit_slots),
            pg_sys::TRIGGER_EVENT_INSERT => visit_slots(null_mut(), row),
            pg_sys::TRIGGER_EVENT_DELETE => visit_slots(row, null_mut()),
            _ => visit_slots(row, self.0.tg_newslot),
        }
    }

    pub fn table(&self) -> Oid {
        // SAFETY: the relation is open.
        unsafe { (*self.0.tg_relation).rd_id }
    }

    /// `None` where the rows do not hold a column's values.
    pub fn columns(&self, names: &[String]) -> Option<RowColumns> {
        // SAFETY: the relation is open.
        let all = unsafe { PgTupleDesc::from_pg_unchecked((*self.0.tg_relation).rd_att) };
        let column = |name: &String| {
            // SAFETY: a name is a C string.
            let is_named = |it: &&pg_sys::FormData_pg_attribute| unsafe {
                from_c(it.attname.data.as_ptr()).as_ref() == Some(name)
            };
            let found =
                all.iter().find(is_named).filter(|it| it.attgenerated as u8 != VIRTUAL_COLUMN);
            found.map(|it| (it.attnum as usize - 1, SqlType::of(it.atttypid)))
        };
        in_scratch(|| names.iter().map(column).collect::<Option<_>>().map(RowColumns))
    }

    /// Goes through the old and the new rows of a statement side by side.
    fn each_stored_row(&self, visit: &mut dyn FnMut(Slot, Slot) -> Result<bool>) -> Result<bool> {
        let stores = [self.0.tg_oldtable, self.0.tg_newtable];
        // SAFETY: the stored rows are of the table's own descriptor. Each store is read through a
        // pointer of our own, as the executor does, since other triggers share it.
        in_scratch(|| unsafe {
            let readers = stores.map(|store| {
                if !store.is_null() {
                    let flags = pg_sys::EXEC_FLAG_REWIND as i32;
                    let pointer = pg_sys::tuplestore_alloc_read_pointer(store, flags);
                    pg_sys::tuplestore_select_read_pointer(store, pointer);
                    pg_sys::tuplestore_rescan(store);
                }
                let kind = &raw const pg_sys::TTSOpsMinimalTuple;
                (store, pg_sys::MakeSingleTupleTableSlot((*self.0.tg_relation).rd_att, kind))
            });
            let next = |(store, slot): (*mut pg_sys::Tuplestorestate, Slot)| {
                let has_row =
                    !store.is_null() && pg_sys::tuplestore_gettupleslot(store, true, false, slot);
                if has_row { slot } else { null_mut() }
            };
            let is_whole = loop {
                check_for_interrupts();
                let [old, new] = readers.map(next);
                if old.is_null() && new.is_null() {
                    break Ok(true);
                }
                match visit(old, new) {
                    Ok(true) => {}
                    other => break other,
                }
            };
            readers.into_iter().for_each(|(_, slot)| pg_sys::ExecDropSingleTupleTableSlot(slot));
            is_whole
        })
    }
}
