//! A call of an event trigger: what the command that is about to run renames.

use gt_core::{Error, Result, SqlState};
use pgrx::pg_sys::{self, NodeTag, ObjectType, Oid};

use super::Call;
use super::relation::valid;
use super::text::from_c;

/// Nothing is locked, and nobody has asked whether the command is allowed.
pub enum Renaming {
    /// Or an attribute of a composite type, and so a column of the tables of that type.
    Column {
        relation: Oid,
        old: String,
        new: String,
    },
    Relation {
        relation: Oid,
        new: String,
    },
    Move {
        relation: Oid,
        schema: String,
    },
    Schema {
        old: String,
        new: String,
    },
}

impl Call {
    pub(super) fn event(&self) -> Result<&pg_sys::EventTriggerData> {
        // SAFETY: the cast follows the node's tag, and the data lasts as long as the call.
        unsafe {
            let context = (*self.0).context;
            if context.is_null() || (*context).type_ != NodeTag::T_EventTriggerData {
                let message = "only an event trigger can call this function";
                return Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, message));
            }
            Ok(&*context.cast())
        }
    }

    /// `None` for any other command, and if the relation does not exist.
    pub fn renaming(&self) -> Result<Option<Renaming>> {
        // SAFETY: it is a parse tree.
        Ok(unsafe { read(self.event()?.parsetree) })
    }
}

/// # Safety
/// `name` is NULL, or a node of a parse tree.
pub(super) unsafe fn find_unlocked(name: *mut pg_sys::RangeVar) -> Option<Oid> {
    let (lock, flags) = (pg_sys::NoLock as _, pg_sys::RVROption::RVR_MISSING_OK);
    let argument = std::ptr::null_mut();
    // SAFETY: the caller's promise.
    valid(unsafe { pg_sys::RangeVarGetRelidExtended(name.as_ref()?, lock, flags, None, argument) })
}

/// # Safety
/// `command` is a parse tree.
unsafe fn read(command: *mut pg_sys::Node) -> Option<Renaming> {
    // SAFETY: each cast follows the node's tag. Names are NULL or C strings.
    unsafe {
        if (*command).type_ == NodeTag::T_AlterObjectSchemaStmt {
            let command = &*command.cast::<pg_sys::AlterObjectSchemaStmt>();
            let (relation, schema) = (find_unlocked(command.relation)?, from_c(command.newschema)?);
            return Some(Renaming::Move { relation, schema });
        }
        let is_rename = (*command).type_ == NodeTag::T_RenameStmt;
        let command = is_rename.then(|| &*command.cast::<pg_sys::RenameStmt>())?;
        let (old, new) = (from_c(command.subname), from_c(command.newname)?);
        match command.renameType {
            ObjectType::OBJECT_SCHEMA => Some(Renaming::Schema { old: old?, new }),
            ObjectType::OBJECT_COLUMN | ObjectType::OBJECT_ATTRIBUTE => Some(Renaming::Column {
                relation: find_unlocked(command.relation)?,
                old: old?,
                new,
            }),
            // ALTER INDEX renames a table too.
            ObjectType::OBJECT_TABLE
            | ObjectType::OBJECT_VIEW
            | ObjectType::OBJECT_MATVIEW
            | ObjectType::OBJECT_FOREIGN_TABLE
            | ObjectType::OBJECT_INDEX => {
                Some(Renaming::Relation { relation: find_unlocked(command.relation)?, new })
            }
            _ => None,
        }
    }
}
