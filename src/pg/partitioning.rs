//! A call of an event trigger: which tables gain or lose a partition by the command.

use gt_core::Result;
use pgrx::PgList;
use pgrx::pg_sys::{self, AlterTableType, NodeTag, Oid};

use super::renaming::find_unlocked;
use super::system::select;
use super::text::from_c;
use super::trigger::with_ancestors;
use super::{Call, with_latest_snapshot};

pub struct Partitioning {
    /// The table that it concerns, and those that this is a partition of.
    pub tables: Vec<Oid>,
    pub change: PartitionChange,
}

#[derive(Clone, Copy, PartialEq)]
pub enum PartitionChange {
    /// It has a new parent, or a new child, and its rows are the same.
    Joined,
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
        unsafe { read(self.event()?.parsetree) }
    }
}

unsafe fn read(command: *mut pg_sys::Node) -> Result<Vec<Partitioning>> {
    use PartitionChange::{Attached, Detached, DetachedConcurrently, Dropped, Joined};
    // SAFETY: each cast follows the node's tag, or what the kind of command says that it holds.
    unsafe {
        let of = |parent, change| {
            Some(Partitioning { tables: with_ancestors(find_unlocked(parent)?), change })
        };
        Ok(match (*command).type_ {
            NodeTag::T_CreateStmt | NodeTag::T_CreateForeignTableStmt => {
                let parents = PgList::from_pg((*command.cast::<pg_sys::CreateStmt>()).inhRelations);
                parents.iter_ptr().filter_map(|it| of(it, Joined)).collect()
            }
            NodeTag::T_AlterTableStmt => {
                let command = &*command.cast::<pg_sys::AlterTableStmt>();
                let read_part = |part: *mut pg_sys::AlterTableCmd| {
                    let (own, partition) =
                        (command.relation, (*part).def.cast::<pg_sys::PartitionCmd>());
                    let with =
                        |change: fn(Oid) -> _| of(own, change(find_unlocked((*partition).name)?));
                    match (*part).subtype {
                        AlterTableType::AT_AddInherit => {
                            [of((*part).def.cast(), Joined), of(own, Joined)]
                        }
                        AlterTableType::AT_AttachPartition => {
                            [with(Attached), of((*partition).name, Joined)]
                        }
                        AlterTableType::AT_DetachPartition if (*partition).concurrent => {
                            [of(own, DetachedConcurrently), None]
                        }
                        AlterTableType::AT_DetachPartition => [with(Detached), None],
                        _ => [None, None],
                    }
                };
                PgList::from_pg(command.cmds).iter_ptr().flat_map(read_part).flatten().collect()
            }
            NodeTag::T_CreateSchemaStmt => {
                let parts =
                    PgList::from_pg((*command.cast::<pg_sys::CreateSchemaStmt>()).schemaElts);
                parts
                    .iter_ptr()
                    .map(|it| read(it))
                    .collect::<Result<Vec<_>>>()?
                    .into_iter()
                    .flatten()
                    .collect()
            }
            NodeTag::T_DropStmt => {
                let parents = dropped(&*command.cast())?
                    .into_iter()
                    .map(|it| with_ancestors(it).split_off(1));
                parents
                    .filter(|it| !it.is_empty())
                    .map(|tables| Partitioning { tables, change: Dropped })
                    .collect()
            }
            _ => Vec::new(),
        })
    }
}

/// The tables that it names, or the partitions in the schemas that it names.
unsafe fn dropped(command: &pg_sys::DropStmt) -> Result<Vec<Oid>> {
    const PARTITIONS: &str =
        "SELECT c.oid::int8 FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE nspname = $1::name AND relispartition AND relkind IN ('r', 'p')";
    let mut tables = Vec::new();
    // SAFETY: a table's name is a list, and a schema's is a string node.
    unsafe {
        for name in PgList::<pg_sys::Node>::from_pg(command.objects).iter_ptr() {
            match command.removeType {
                pg_sys::ObjectType::OBJECT_TABLE => {
                    tables.extend(find_unlocked(pg_sys::makeRangeVarFromNameList(name.cast())));
                }
                pg_sys::ObjectType::OBJECT_SCHEMA => {
                    let name = from_c((*name.cast::<pg_sys::String>()).sval).unwrap_or_default();
                    let found = with_latest_snapshot(|| select::<u32>(PARTITIONS, &[name]))?;
                    tables.extend(found.into_iter().map(Oid::from));
                }
                _ => {}
            }
        }
    }
    Ok(tables)
}
