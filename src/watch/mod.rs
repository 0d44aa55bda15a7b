//! Watches: tables that always hold what a rule's view shows.
//!
//! ```text
//! changed rows ──changes──► touches ──pending──► seeds ──refresh──► matches that came and went ──tables
//!  (triggers)                                 (a variable, with an element for it)
//! ```
//!
//! Beside the user's table, a second one has each match with the keys of all its variables. The
//! matches that hold a seed are searched again and compared with those. So a seed too many does no
//! harm, and neither does the order in which triggers fire.
//!
//! Invariant: once a statement and all its triggers are done, a watch's table equals the view.

mod changes;
mod creation;
mod lifecycle;
mod owner;
mod pending;
mod refresh;
mod refusal;
mod tables;
mod triggers;
mod watched;

use std::cell::RefCell;
use std::rc::Rc;

use gt_core::{AttrId, Result, RuleId, TypeId, VarId};
use gt_run::Element;
pub use lifecycle::{drop_watch, establish, lock_to_change, tables_read};
pub use pending::{as_one_change, on_firing, suspended};
use rustc_hash::FxHashMap;
pub use tables::table_names;
use triggers::Installed;
use watched::Watched;

use crate::graph::Graph;
use crate::pg::{self, Oid, Privilege};

pub fn install_hook() {
    pg::enclose_after_triggers(pending::hold, pending::release);
}

/// What a graph's watches have prepared, each when it was first needed.
#[derive(Default)]
struct Compiled {
    watches: RefCell<FxHashMap<RuleId, Rc<Watched>>>,
    triggers: RefCell<Option<Rc<Installed>>>,
}

/// `None` for a rule that is not watched.
fn watch(graph: &Graph, rule: RuleId) -> Result<Option<Rc<Watched>>> {
    if !graph.watch_list.rules.contains(&rule) {
        return Ok(None);
    }
    let Compiled { watches, .. } = &*graph.cache();
    if let Some(known) = watches.borrow().get(&rule) {
        return Ok(Some(known.clone()));
    }
    let watched = Rc::new(Watched::compile(graph, rule)?);
    watches.borrow_mut().insert(rule, watched.clone());
    Ok(Some(watched))
}

fn working_watches(graph: &Graph) -> Result<Vec<Rc<Watched>>> {
    graph.watch_list.rules.iter().filter_map(|&rule| watch(graph, rule).transpose()).collect()
}

/// Fails if a changed table has broken one of them, since it would silently go stale.
fn all_watches(graph: &Graph) -> Result<Vec<Rc<Watched>>> {
    let Some((name, mut error)) = graph.watch_list.broken.clone() else {
        return working_watches(graph);
    };
    error.message = format!("the watch on \"{name}\" cannot be kept: {}", error.message);
    Err(error.with_hint("Define it again, or end the watch with gt_unwatch."))
}

fn installed_triggers(graph: &Graph) -> Result<Rc<Installed>> {
    let Compiled { triggers, .. } = &*graph.cache();
    if let Some(known) = &*triggers.borrow() {
        return Ok(known.clone());
    }
    let installed = Rc::new(Installed::read(&graph.home)?);
    triggers.replace(Some(installed.clone()));
    Ok(installed)
}

pub enum Kept {
    Match(Vec<(VarId, Element)>),
    Nothing,
    /// There is no watch, or it may not hold for this caller just now.
    Unknown,
}

/// To be called with the graph's lock.
pub fn any_match(graph: &Graph, rule: RuleId) -> Result<Kept> {
    let Some(watched) =
        watch(graph, rule)?.filter(|it| !it.reads_parameters && !pending::is_open())
    else {
        return Ok(Kept::Unknown);
    };
    let installed = installed_triggers(graph)?;
    let is_current = |&table: &Oid| {
        installed.guards(table) && !pg::is_in_use(table) && !pg::is_row_security_active(table)
    };
    let [_, keyed] = table_names(&graph.model[rule].name);
    let may_read = pg::find_relation(graph.home.oid, &keyed)?
        .is_some_and(|it| pg::has_privilege(it, Privilege::Select));
    if !may_read || !watched.tables.iter().all(is_current) || watched.is_outdated(graph)? {
        return Ok(Kept::Unknown);
    }
    Ok(tables::WatchTables::of(graph, &watched).next_match()?.map_or(Kept::Nothing, Kept::Match))
}

/// The tables whose writers take the graph's lock before they write.
pub fn guarded_tables(graph: &Graph) -> Result<Vec<Oid>> {
    if graph.watch_list.rules.is_empty() && graph.watch_list.broken.is_none() {
        return Ok(Vec::new());
    }
    let installed = installed_triggers(graph)?;
    let tables = graph.metamodel().type_ids().map(|ty| graph.storage.table(ty));
    Ok(tables.filter(|&table| installed.locks(table)).collect())
}

/// For `gt_explain`.
pub fn describe(graph: &Graph, rule: RuleId) -> Result<Option<Vec<String>>> {
    Ok(watch(graph, rule)?.map(|watched| watched.describe(graph)))
}

/// Whether a write to the type's table takes the graph's lock. `set` has the attributes of an
/// UPDATE that changes nothing else.
pub fn takes_graph_lock(graph: &Graph, ty: TypeId, _set: Option<&[AttrId]>) -> Result<bool> {
    Ok(guarded_tables(graph)?.contains(&graph.storage.table(ty)))
}
