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

use gt_lang::model::{Model, RuleId, TypeId, VarId};
use gt_lang::{Name, Result};
use gt_run::Element;
pub use lifecycle::{Outcome, around_change, lock_to_change, set_watched};
pub use pending::{as_one_change, on_firing};
use rustc_hash::FxHashMap;
pub use tables::table_names;
use triggers::Installed;
use watched::Watched;

use crate::graph::catalog::Entry;
use crate::graph::{Graph, Home};
use crate::pg::{self, Oid, Privilege, SearchPath};

pub fn install_hook() {
    pg::enclose_after_triggers(pending::hold, pending::release);
}

/// The definition in which an expression is written.
#[derive(Clone, Copy, PartialEq)]
enum Author {
    Type(TypeId),
    /// By its position among the definitions.
    Other(usize),
}

/// A graph's watches, each compiled when it is first needed.
pub struct Watches {
    names: Vec<Name>,
    /// The graph's schema, and all that the watched definitions need.
    path: SearchPath,
    /// The literals that were read from the clock when they were defined.
    moments: Vec<(Author, String)>,
    compiled: RefCell<FxHashMap<RuleId, Rc<Watched>>>,
    installed: RefCell<Option<Rc<Installed>>>,
}

impl Watches {
    pub fn of(entries: &[Entry], home: &Home, model: &Model) -> Self {
        let watched = || entries.iter().filter(|entry| entry.is_watched);
        let schemas = watched().flat_map(|entry| entry.schema_names(home));
        let moments = |(position, entry): (usize, &Entry)| {
            let author =
                || model.type_of(&entry.definition).map_or(Author::Other(position), Author::Type);
            entry
                .fixed_moments()
                .into_iter()
                .map(|(fixed, _)| (author(), fixed))
                .collect::<Vec<_>>()
        };
        Self {
            names: watched().map(|entry| entry.definition.name.clone()).collect(),
            path: SearchPath::new([home.name.as_str()].into_iter().chain(schemas)),
            moments: entries.iter().enumerate().flat_map(moments).collect(),
            compiled: RefCell::default(),
            installed: RefCell::default(),
        }
    }
}

impl Graph {
    /// `None` for a rule that is not watched.
    fn watch(&self, rule: RuleId) -> Result<Option<Rc<Watched>>> {
        let stored = self.model.rules.get(rule.index());
        let is_named =
            |name: &Name| self.model.named_rules().any(|(id, it)| id == rule && it.name == *name);
        if !stored.is_some_and(|it| self.watches.names.contains(&it.name) && is_named(&it.name)) {
            return Ok(None);
        }
        if let Some(known) = self.watches.compiled.borrow().get(&rule) {
            return Ok(Some(known.clone()));
        }
        let watched = Rc::new(Watched::compile(self, rule)?);
        self.watches.compiled.borrow_mut().insert(rule, watched.clone());
        Ok(Some(watched))
    }

    /// Fails if a changed table has broken one of them, since it would silently go stale.
    fn all_watches(&self) -> Result<Vec<Rc<Watched>>> {
        if let Some((name, cause)) =
            self.watches.names.iter().find_map(|it| Some((it, self.model.fault(it)?)))
        {
            let mut error = cause.clone();
            error.message = format!("the watch on \"{name}\" cannot be kept: {}", error.message);
            return Err(error.with_hint("Define it again, or end the watch with gt_unwatch."));
        }
        self.model.named_rules().filter_map(|(rule, _)| self.watch(rule).transpose()).collect()
    }

    fn installed_triggers(&self) -> Result<Rc<Installed>> {
        if let Some(known) = &*self.watches.installed.borrow() {
            return Ok(known.clone());
        }
        let installed = Rc::new(Installed::read(&self.home)?);
        self.watches.installed.replace(Some(installed.clone()));
        Ok(installed)
    }
}

pub enum Kept {
    Match(Vec<(VarId, Element)>),
    Nothing,
    /// There is no watch, or it may not hold for this caller just now.
    Unknown,
}

/// To be called with the graph's lock.
pub fn any_match(graph: &Graph, rule: RuleId) -> Result<Kept> {
    let Some(watched) = graph.watch(rule)?.filter(|it| !it.reads_parameters && !pending::is_open())
    else {
        return Ok(Kept::Unknown);
    };
    let installed = graph.installed_triggers()?;
    let is_current = |&table: &Oid| {
        installed.guards(table) && !pg::is_in_use(table) && !pg::is_row_security_active(table)
    };
    let [_, keyed] = table_names(&graph.model[rule].name);
    let may_read = pg::find_relation(graph.home.oid, &keyed)?
        .is_some_and(|it| pg::has_privilege(it, Privilege::Select));
    if !may_read || !watched.tables.iter().all(is_current) || watched.is_outdated(graph)? {
        return Ok(Kept::Unknown);
    }
    Ok(tables::Tables::of(graph, &watched).next_match()?.map_or(Kept::Nothing, Kept::Match))
}

/// The tables whose writers take the graph's lock before they write.
pub fn guarded_tables(graph: &Graph) -> Result<Vec<Oid>> {
    if graph.watches.names.is_empty() {
        return Ok(Vec::new());
    }
    let installed = graph.installed_triggers()?;
    let tables = graph.metamodel().type_ids().map(|ty| graph.storage.table(ty));
    Ok(tables.filter(|&table| installed.locks(table)).collect())
}

/// For `gt_explain`.
pub fn describe(graph: &Graph, rule: RuleId) -> Result<Option<Vec<String>>> {
    Ok(graph.watch(rule)?.map(|watched| watched.describe(graph)))
}
