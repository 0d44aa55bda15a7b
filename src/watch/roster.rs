//! Which of a graph's watches work, and what has stopped the others.

use std::cell::RefCell;
use std::ops::Deref;
use std::rc::Rc;

use gt_core::{Error, Name, Result, RuleId, SqlState, TypeId, quote};
use gt_plan::TouchKind;
use rustc_hash::FxHashMap;

use super::creation::relation_names;
use super::locking::is_row_local;
use super::owner::as_owner;
use super::watched::Watched;
use crate::graph::{Graph, Home, Listed, Timing};
use crate::pg;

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

    fn missing_table(&self, home: &Home) -> Result<Option<Error>> {
        let [shown, _, notes] = &self.relations;
        for table in [shown].into_iter().chain((self.timing == Timing::Manual).then_some(notes)) {
            if pg::find_relation(home.oid, table)?.is_none() {
                let message = format!("its table \"{table}\" has been dropped or renamed");
                let error = Error::new(SqlState::UNDEFINED_TABLE, message);
                return Ok(Some(error.with_hint(watch_again(home, &self.name))));
            }
        }
        Ok(None)
    }
}

/// The statement that rebuilds a watch.
pub fn watch_again(home: &Home, name: &Name) -> String {
    let [name, graph] = [name.spelled.as_str(), &quote::identifier(&home.name)].map(quote::literal);
    format!("SELECT gt_watch({name}, {graph})")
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
    match pg::attempt(compile) {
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
    matches!(watch.missing_table(&graph.home), Ok(None)).then_some(watch)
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
                Ok(watch) => watch.missing_table(&graph.home)?.map_or(Ok(watch), Err),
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
