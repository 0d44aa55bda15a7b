//! A call of an event trigger: which tables gain or lose a partition by the command.

use gt_core::Result;
use pgrx::PgList;
use pgrx::pg_sys::{self, AlterTableType, NodeTag, Oid};

use super::Call;
use super::renaming::find_unlocked;
use super::text::from_c;
use super::trigger::with_ancestors;

pub struct Partitioning {
    /// The table that gains or loses it, and those that this is a partition of.
    pub parents: Vec<Oid>,
    pub change: PartitionChange,
}

#[derive(Clone, Copy, PartialEq)]
pub enum PartitionChange {
    /// Also a table that inherits.
    Created,
    Attached(Oid),
    Detached(Oid),
    DetachedConcurrently,
    Dropped,
}

impl Call {
    pub fn is_before_command(&self) -> Result<bool> {
        // SAFETY: the name of the event is a C string.
        Ok(unsafe { from_c(self.event()?.event) }.as_deref() == Some("ddl_command_start"))
    }

    /// Before the command nothing is locked, and nobody has asked whether it is allowed. After it, what
    /// it has dropped is not found.
    pub fn partitionings(&self) -> Result<Vec<Partitioning>> {
        // SAFETY: it is a parse tree.
        Ok(unsafe { read(self.event()?.parsetree) })
    }
}

unsafe fn read(command: *mut pg_sys::Node) -> Vec<Partitioning> {
    // SAFETY: each cast follows the node's tag, or what the kind of command says that it holds.
    unsafe {
        let of = |parent, change| {
            Some(Partitioning { parents: with_ancestors(find_unlocked(parent)?), change })
        };
        match (*command).type_ {
            NodeTag::T_CreateStmt | NodeTag::T_CreateForeignTableStmt => {
                let parents = PgList::from_pg((*command.cast::<pg_sys::CreateStmt>()).inhRelations);
                parents.iter_ptr().filter_map(|it| of(it, PartitionChange::Created)).collect()
            }
            NodeTag::T_AlterTableStmt => {
                let command = &*command.cast::<pg_sys::AlterTableStmt>();
                let read_part = |part: *mut pg_sys::AlterTableCmd| {
                    let partition = (*part).def.cast::<pg_sys::PartitionCmd>();
                    let change = match (*part).subtype {
                        AlterTableType::AT_AddInherit => {
                            return of((*part).def.cast(), PartitionChange::Created);
                        }
                        AlterTableType::AT_AttachPartition => {
                            PartitionChange::Attached(find_unlocked((*partition).name)?)
                        }
                        AlterTableType::AT_DetachPartition if (*partition).concurrent => {
                            PartitionChange::DetachedConcurrently
                        }
                        AlterTableType::AT_DetachPartition => {
                            PartitionChange::Detached(find_unlocked((*partition).name)?)
                        }
                        _ => return None,
                    };
                    of(command.relation, change)
                };
                PgList::from_pg(command.cmds).iter_ptr().filter_map(read_part).collect()
            }
            NodeTag::T_DropStmt
                if (*command.cast::<pg_sys::DropStmt>()).removeType
                    == pg_sys::ObjectType::OBJECT_TABLE =>
            {
                let names =
                    PgList::<pg_sys::List>::from_pg((*command.cast::<pg_sys::DropStmt>()).objects);
                let tables = names
                    .iter_ptr()
                    .filter_map(|it| find_unlocked(pg_sys::makeRangeVarFromNameList(it)));
                let parents =
                    tables.map(|it| with_ancestors(it).split_off(1)).filter(|it| !it.is_empty());
                parents
                    .map(|parents| Partitioning { parents, change: PartitionChange::Dropped })
                    .collect()
            }
            _ => Vec::new(),
        }
    }
}
