//! Which of a graph's watches work, and what has stopped the others.

use std::cell::RefCell;
use std::ops::Deref;
use std::rc::Rc;

use gt_core::{Error, Name, Result, RuleId, SqlState, TypeId, quote};
use gt_plan::TouchKind;
use rustc_hash::FxHashMap;

use super::creation::relation_names;
use super::locking::is_row_local;
use super::owner::{as_owner, owner};
use super::watched::Watched;
use crate::graph::{Graph, Home, Listed, Timing};
use crate::pg::{self, Oid, Privilege};

/// It can be used as its [`Watched`].
pub struct Watch {
    watched: Watched,
    pub name: Name,
    pub timing: Timing,
    /// The shown table, the one with the keys, and the one with the notes.
    pub relations: [String; 3],
}

impl Deref for Watch {
    type Target = Watched;

    fn deref(&self) -> &Watched {
        &self.watched
    }
}

impl Watch {
    fn compile(graph: &Graph, listed: &Listed, rule: RuleId) -> Result<Self> {
        let (mut watched, Listed { name, timing, .. }) = (Watched::compile(graph, rule)?, listed);
        watched.is_row_local = *timing == Timing::Statement && is_row_local(graph, &watched)?;
        let relations = relation_names(name);
        Ok(Self { watched, name: name.clone(), timing: *timing, relations })
    }

    /// Whether its writers take the graph's lock.
    pub fn is_locking(&self) -> bool {
        self.timing == Timing::Statement && !self.is_row_local
    }

    pub fn heeds(&self, graph: &Graph, ty: TypeId, kind: TouchKind) -> bool {
        self.starts(graph, ty, kind).next().is_some()
    }

    /// A watch that has missed a write is marked by the loss of its table of keys.
    pub fn needs_rebuild(&self, graph: &Graph) -> Result<bool> {
        let keyed = pg::find_relation(graph.home.oid, &self.relations[1])?;
        Ok(keyed.is_none() || self.is_outdated(graph)?)
    }

    /// What keeps it from working, though its rule holds.
    fn obstacle(&self, graph: &Graph) -> Result<Option<Error>> {
        let (home, [shown, _, notes]) = (&graph.home, &self.relations);
        let stopped = |message: String, cure: String| {
            Ok(Some(
                Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message).with_hint(cure),
            ))
        };
        let rebuild = |message| stopped(message, watch_again(home, &self.name));
        let gone = |table| rebuild(format!("its table \"{table}\" has been dropped or renamed"));
        let found = pg::find_relation(home.oid, shown)?.map(pg::describe).transpose()?;
        let Some(table) = found.flatten() else { return gone(shown) };
        if self.timing == Timing::Manual && pg::find_relation(home.oid, notes)?.is_none() {
            return gone(notes);
        }
        let mut outputs = graph.model[self.rule].outputs.iter().map(|it| &it.name.folded);
        if let Some(name) = outputs.find(|&name| table.columns.iter().all(|it| it.name != *name)) {
            return rebuild(format!("column \"{name}\" of its table has been dropped or renamed"));
        }
        let may_read = |table: &&Oid| pg::has_privilege_on_some_column(**table, Privilege::Select);
        let hidden = pg::as_role(owner(home)?, || self.tables.iter().find(|it| !may_read(it)));
        match hidden.map(|&it| pg::describe(it)).transpose()?.flatten() {
            Some(table) => {
                let table = quote::qualified(&table.schema, &table.name);
                let cure = format!("Grant SELECT on {table} to the graph's owner.");
                stopped(format!("the graph's owner may not read {table}"), cure)
            }
            None => Ok(None),
        }
    }

    /// Without its view, nothing keeps a column from being replaced, which fires no trigger.
    pub fn has_view(&self, home: &Home) -> Result<bool> {
        Ok(pg::find_relation(home.oid, &self.name.folded)?.is_some())
    }
}

/// The statement that rebuilds a watch.
pub fn watch_again(home: &Home, name: &Name) -> String {
    format!("SELECT {}", home.call("gt_watch", &[&quote::literal(&name.spelled)]))
}

/// Whether the error says that a definition no longer fits the database.
pub fn is_breakage(error: &Error) -> bool {
    error.code != SqlState::INSUFFICIENT_PRIVILEGE
        && ["22", "3F", "42", "55000"].iter().any(|class| error.code.0.starts_with(class))
}

#[derive(Default)]
struct Compiled(RefCell<FxHashMap<RuleId, Result<Rc<Watch>>>>);

/// The inner error says why the watch has stopped. Its tables need not exist.
pub fn compile(graph: &Graph, listed: &Listed) -> Result<Result<Rc<Watch>>> {
    let rule = match &listed.rule {
        Ok(rule) => *rule,
        Err(fault) => return Ok(Err(fault.clone())),
    };
    let Compiled(known) = &*graph.cache();
    if let Some(known) = known.borrow().get(&rule) {
        return Ok(known.clone());
    }
    let compile = || as_owner(&graph.home, || Watch::compile(graph, listed, rule).map(Rc::new));
    // Undoing it frees its locks on the tables that this transaction has no other use for.
    match pg::undone(|| pg::attempt(compile)) {
        Err(error) if !is_breakage(&error) && error.code != SqlState::FEATURE_NOT_SUPPORTED => {
            Err(error)
        }
        result => Ok(known.borrow_mut().entry(rule).or_insert(result).clone()),
    }
}

/// `None` unless the rule has a watch that works.
pub fn of_rule(graph: &Graph, rule: RuleId) -> Option<Rc<Watch>> {
    let mut watches = graph.watch_list.watches.iter().filter(|_| !graph.watch_list.is_suspended);
    let listed = watches.find(|it| it.rule.as_ref().is_ok_and(|&it| it == rule))?;
    let watch = compile(graph, listed).ok()?.ok()?;
    matches!(watch.obstacle(graph), Ok(None)).then_some(watch)
}

#[derive(Default)]
pub struct Roster {
    pub working: Vec<Rc<Watch>>,
    /// Each with the cause.
    pub stopped: Vec<(Name, Error)>,
}

impl Roster {
    /// Empty while the graph is suspended.
    pub fn of(graph: &Graph) -> Result<Self> {
        let mut roster = Self::default();
        for listed in graph.watch_list.watches.iter().filter(|_| !graph.watch_list.is_suspended) {
            let watch = match compile(graph, listed)? {
                Ok(watch) => watch.obstacle(graph)?.map_or(Ok(watch), Err),
                Err(cause) => Err(cause),
            };
            match watch {
                Ok(watch) => roster.working.push(watch),
                Err(cause) => roster.stopped.push((listed.name.clone(), cause)),
            }
        }
        Ok(roster)
    }
}
