//! The triggers on watched tables. All the watches of a graph share them.
//!
//! Each names the graph's `gt_catalog` in a condition that always holds. So it finds its graph after
//! a rename or a restore, and goes when the graph's schema is dropped.

use std::cell::OnceCell;
use std::rc::Rc;

use gt_core::{Error, Result, SqlState, quote};
use serde::Deserialize;

use super::duties::duty;
use crate::graph::catalog::CATALOG_TABLE;
use crate::graph::{Graph, Home};
use crate::pg::system::{oid_array, oid_text, select};
use crate::pg::{self, Oid, SearchPath};

const OBJECT_IN_USE: SqlState = SqlState("55006");

struct Kind {
    name: &'static str,
    event: &'static str,
    scope: &'static str,
    /// As `pg_trigger.tgtype` has it.
    bits: i16,
}

/// Takes the graph's lock, if need be, before any row's. So two writers do not deadlock.
const LOCK: Kind = Kind {
    name: "lock",
    event: "BEFORE INSERT OR UPDATE OR DELETE",
    scope: "FOR EACH STATEMENT",
    bits: 30,
};
const INSERT: Kind = Kind {
    name: "insert",
    event: "AFTER INSERT",
    scope: "REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT",
    bits: 4,
};
const UPDATE: Kind = Kind {
    name: "update",
    event: "AFTER UPDATE",
    scope: "REFERENCING OLD TABLE AS gt_old NEW TABLE AS gt_new FOR EACH STATEMENT",
    bits: 16,
};
const DELETE: Kind = Kind {
    name: "delete",
    event: "AFTER DELETE",
    scope: "REFERENCING OLD TABLE AS gt_old FOR EACH STATEMENT",
    bits: 8,
};
const TRUNCATE: Kind =
    Kind { name: "truncate", event: "AFTER TRUNCATE", scope: "FOR EACH STATEMENT", bits: 32 };
/// A statement on a partition fires no statement trigger of its parent, nor the other way round.
const ROW: Kind = Kind {
    name: "row",
    event: "AFTER INSERT OR UPDATE OR DELETE",
    scope: "FOR EACH ROW",
    bits: 29,
};

/// With `LOCK`, it encloses a statement on a subtype's view.
const END: Kind = Kind {
    name: "end",
    event: "AFTER INSERT OR UPDATE OR DELETE",
    scope: "FOR EACH STATEMENT",
    bits: 28,
};

const OF_PLAIN_TABLE: [&Kind; 5] = [&LOCK, &INSERT, &UPDATE, &DELETE, &TRUNCATE];

#[derive(Deserialize)]
struct Trigger {
    table: u32,
    table_name: String,
    name: String,
    bits: i16,
    /// Under any `session_replication_role`.
    is_enabled: bool,
    /// For ordinary sessions.
    is_disabled: bool,
}

/// A watched table, a partition of one, or a view that writes one.
#[derive(Deserialize)]
struct Table {
    oid: u32,
    name: String,
    is_watched_itself: bool,
    is_view: bool,
    has_relatives: bool,
    /// A table that inherits from it, or a foreign partition.
    obstacle: Option<String>,
    trigger_names: Vec<String>,
}

const TRIGGERS: &str = "SELECT t FROM (
    SELECT tgrelid::int8 AS table, tgrelid::regclass::text AS table_name, tgname AS name, tgtype AS bits,
        tgenabled = 'A' AS is_enabled, tgenabled IN ('D', 'R') AS is_disabled
    FROM pg_depend JOIN pg_trigger ON pg_trigger.oid = objid JOIN pg_proc ON pg_proc.oid = tgfoid
    WHERE (refclassid, refobjid, classid) = ('pg_class'::regclass, $1::oid, 'pg_trigger'::regclass)
        AND tgparentid = 0 AND prosrc = 'gt_watch_trigger') t";

const TABLES: &str = "SELECT t FROM (
    SELECT oid::int8, oid::regclass::text AS name, oid = ANY ($1::oid[]) AS is_watched_itself,
        relkind = 'v' AS is_view, relkind = 'p' OR EXISTS (SELECT FROM pg_inherits WHERE inhrelid = oid) AS has_relatives,
        (SELECT min(child.oid::regclass::text) FROM pg_inherits JOIN pg_class child ON child.oid = inhrelid
            WHERE inhparent = pg_class.oid AND (NOT child.relispartition OR child.relkind = 'f')) AS obstacle,
        ARRAY(SELECT tgname FROM pg_trigger
            WHERE tgrelid = pg_class.oid OR tgrelid IN (SELECT relid FROM pg_partition_tree(pg_class.oid))) AS trigger_names
    FROM pg_class
    WHERE oid = ANY ($1::oid[] || ARRAY(SELECT relid::oid FROM unnest($1::oid[]) AS root, pg_partition_tree(root)))
    ORDER BY oid) t";

const FUNCTION: &str = "SELECT format('%s.gt_watch_trigger', extnamespace::regnamespace) FROM pg_extension WHERE extname = 'gt'";

pub struct Installed(Vec<Trigger>);

impl Installed {
    pub fn read(home: &Home) -> Result<Self> {
        let catalog = oid_text(home.relation(CATALOG_TABLE)?);
        pg::with_latest_snapshot(|| select(TRIGGERS, &[catalog])).map(Self)
    }

    fn find(&self, table: Oid, kind: &Kind) -> Option<&Trigger> {
        self.0.iter().find(|it| it.table == table.to_u32() && it.bits == kind.bits)
    }

    pub fn tables(&self) -> Vec<Oid> {
        self.0.iter().filter(|it| it.bits == TRUNCATE.bits).map(|it| it.table.into()).collect()
    }

    /// Whether gt hears of a statement on the table before it locks a row.
    pub fn locks(&self, table: Oid) -> bool {
        self.find(table, &LOCK).is_some_and(|it| it.is_enabled)
    }

    /// Whether every statement that writes the table is heard of before it, and is followed.
    pub fn guards(&self, table: Oid) -> bool {
        OF_PLAIN_TABLE.iter().all(|kind| self.find(table, kind).is_some_and(|it| it.is_enabled))
    }
}

/// As they were when the graph was opened.
pub fn installed(graph: &Graph) -> Result<Rc<Installed>> {
    let known = graph.cache::<OnceCell<Rc<Installed>>>();
    let found =
        known.get().cloned().map_or_else(|| Installed::read(&graph.home).map(Rc::new), Ok)?;
    Ok(known.get_or_init(|| found).clone())
}

/// Those of the graphs that have triggers on one of these tables.
pub fn schemas_following(tables: &[Oid]) -> Result<Vec<Oid>> {
    let sql = "SELECT DISTINCT relnamespace::int8 FROM pg_trigger t JOIN pg_proc p ON p.oid = tgfoid
        JOIN pg_depend ON (classid, objid, refclassid) = ('pg_trigger'::regclass, t.oid, 'pg_class'::regclass)
        JOIN pg_class c ON c.oid = refobjid
        WHERE tgrelid = ANY ($1::oid[]) AND prosrc = 'gt_watch_trigger' AND relname = $2::name ORDER BY 1";
    let arguments = [oid_array(tables), CATALOG_TABLE.to_owned()];
    Ok(pg::with_latest_snapshot(|| select::<u32>(sql, &arguments))?
        .into_iter()
        .map(Oid::from)
        .collect())
}

fn read_tables(tables: &[Oid]) -> Result<Vec<Table>> {
    pg::with_latest_snapshot(|| select(TABLES, &[oid_array(tables)]))
}

/// Why a write to one of these tables could go unnoticed.
pub fn fault(graph: &Graph, tables: &[Oid]) -> Result<Option<String>> {
    let installed = Installed::read(&graph.home)?;
    let fault = |table: Table| {
        if let Some(child) = &table.obstacle {
            return Some(format!("table {} has the rows of {child} too", table.name));
        }
        table.kinds().into_iter().filter(|it| is_needed(graph, &table, it)).find_map(|kind| {
            match installed.find(table.oid.into(), kind) {
                None => Some(format!("{} lacks a trigger of gt's", table.name)),
                Some(it) if it.is_disabled => {
                    Some(format!("trigger \"{}\" on {} is disabled", it.name, table.name))
                }
                Some(_) => None,
            }
        })
    };
    Ok(read_tables(tables)?.into_iter().find_map(fault))
}

/// What is followed only at commit has nothing to do before a statement, which is spared a call.
fn is_needed(graph: &Graph, table: &Table, kind: &Kind) -> bool {
    kind.bits != LOCK.bits
        || table.is_view
        || !graph.watch_list.watches.is_empty()
        || graph.model.constraints.iter().any(|it| it.is_immediate)
}

fn run(sql: String) -> Result<()> {
    pg::execute(&sql, &SearchPath::system())
}

impl Trigger {
    fn remove(&self) -> Result<()> {
        run(format!("DROP TRIGGER {} ON {}", quote::identifier(&self.name), self.table_name))
    }
}

pub fn remove_all(home: &Home) -> Result<()> {
    Installed::read(home)?.0.iter().try_for_each(Trigger::remove)
}

/// Puts triggers on these tables, which waits for their writers. Takes them off all others, unless
/// `keeps_others`.
pub fn arrange(graph: &Graph, tables: &[Oid], keeps_others: bool) -> Result<()> {
    let (home, installed) = (&graph.home, Installed::read(&graph.home)?);
    let tables = read_tables(tables)?;
    let wanted: Vec<(&Table, &Kind)> = tables
        .iter()
        .flat_map(|table| table.kinds().into_iter().map(move |kind| (table, kind)))
        .collect();
    for trigger in installed.0.iter().filter(|_| !keeps_others) {
        if !wanted.iter().any(|(it, kind)| it.oid == trigger.table && kind.bits == trigger.bits) {
            trigger.remove()?;
        }
    }
    let function: Vec<String> = select(FUNCTION, &[])?;
    let (function, catalog) = (function.concat(), quote::literal(&home.qualify(CATALOG_TABLE)));
    for (table, kind @ Kind { event, scope, .. }) in wanted {
        if let Some(child) = &table.obstacle {
            let message =
                format!("table {} cannot be watched: it has the rows of {child} too", table.name);
            return Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, message)
                .with_detail("Of inheritance, only local partitions can be watched."));
        }
        let present = installed.find(table.oid.into(), kind);
        if present.is_none() && !is_needed(graph, table, kind) {
            continue;
        }
        let name =
            quote::identifier(&present.map_or_else(|| table.free_name(kind), |it| it.name.clone()));
        let Table { name: table, is_view, .. } = table;
        if present.is_none() {
            run(format!(
                "CREATE TRIGGER {name} {event} ON {table} {scope} WHEN ({catalog}::regclass IS NOT NULL) EXECUTE FUNCTION {function}()"
            ))?;
        }
        if !is_view && present.is_none_or(|it| !it.is_enabled) {
            match pg::attempt(|| enable(table, &name)) {
                // The table has deferred keys to check, and cannot be altered until then.
                Err(error) if error.code == OBJECT_IN_USE && present.is_none() => {
                    duty(home.oid).note_new_triggers();
                }
                result => result?,
            }
        }
    }
    Ok(())
}

fn enable(table: &str, trigger: &str) -> Result<()> {
    run(format!("ALTER TABLE {table} ENABLE ALWAYS TRIGGER {trigger}"))
}

/// Has those that fire only in ordinary sessions fire always.
pub fn enable_new(home: &Home) -> Result<()> {
    let installed = Installed::read(home)?;
    let new = installed.0.iter().filter(|it| !it.is_enabled && !it.is_disabled);
    new.filter(|it| !pg::is_view(it.table.into()))
        .try_for_each(|it| enable(&it.table_name, &quote::identifier(&it.name)))
}

impl Table {
    fn kinds(&self) -> Vec<&'static Kind> {
        match (self.is_watched_itself, self.has_relatives) {
            _ if self.is_view => vec![&LOCK, &END],
            (false, _) => vec![&LOCK, &TRUNCATE],
            (true, true) => vec![&LOCK, &ROW, &TRUNCATE],
            (true, false) => OF_PLAIN_TABLE.to_vec(),
        }
    }

    /// Another graph may watch the table too.
    fn free_name(&self, kind: &Kind) -> String {
        let name = format!("gt_watch_{}", kind.name);
        let numbered = (2..).map(|number: usize| format!("{name}_{number}"));
        [name.clone()]
            .into_iter()
            .chain(numbered)
            .find(|it| !self.trigger_names.contains(it))
            .unwrap_or_default()
    }
}
