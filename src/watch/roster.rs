//! Which of a graph's watches, constraints and triggers work, and what has stopped the others.

use std::cell::RefCell;
use std::ops::Deref;
use std::rc::Rc;

use gt_core::{Error, Name, ProgramId, Result, RuleId, SqlState, TypeId, quote};
use gt_plan::{Aim, TouchKind};
use gt_sql::Purpose;
use rustc_hash::FxHashMap;

use super::creation::relation_names;
use super::duties::Stage;
use super::locking::is_row_local;
use super::owner::{as_owner, owner};
use super::watched::Watched;
use crate::graph::{Graph, Home, Invariant, Listed, Role, Timing};
use crate::pg::{self, Oid, Privilege};
use crate::query::{Queries, Question};

/// A watch, a constraint, or one rule of a trigger. It can be used as its [`Watched`].
pub struct Watch {
    watched: Watched,
    pub name: Name,
    pub role: Role,
    pub timing: Timing,
    /// The shown table, the one with the keys, and the one with the notes.
    pub relations: [String; 3],
    /// For a trigger's rule: the values that it writes depend only on what is stored.
    pub has_steady_effects: bool,
}

impl Deref for Watch {
    type Target = Watched;

    fn deref(&self) -> &Watched {
        &self.watched
    }
}

impl Watch {
    fn compile(graph: &Graph, listed: &Listed, rule: RuleId) -> Result<Self> {
        let Listed { name, role, timing, .. } = listed;
        let aim = match role {
            Role::Constraint(it) if it.is_not_valid => Aim::ChangesByOwnVariables,
            Role::Constraint(_) => Aim::FirstMatch,
            // A write that ends a match takes the turn too, as a rewrite of that match may be under way.
            Role::Watch | Role::Trigger(_) => Aim::Changes,
        };
        let mut watched = Watched::compile(graph, rule, aim)?;
        watched.is_row_local = *timing == Timing::Statement && is_row_local(graph, &watched)?;
        let relations = relation_names(name);
        pg::follow_relations(pg::find_relation(graph.home.oid, &relations[2])?);
        let mut has_steady_effects = false;
        if let Role::Trigger(_) = role {
            let variables = graph.model[rule].query.variables();
            let question = Question::binding(rule, variables, Purpose::Rewrite, true);
            has_steady_effects =
                Queries::default().get(graph, &graph.model, question)?.is_repeatable();
        }
        Ok(Self {
            watched,
            name: name.clone(),
            role: role.clone(),
            timing: *timing,
            relations,
            has_steady_effects,
        })
    }

    /// `None` for a watch that keeps its notes elsewhere.
    pub fn stage(&self) -> Option<Stage> {
        match (&self.role, self.timing) {
            (Role::Trigger(_), _) => Some(Stage::Triggers),
            (Role::Constraint(_), Timing::Statement) => Some(Stage::Immediate),
            (Role::Constraint(_), _) => Some(Stage::Deferred),
            (Role::Watch, timing) => (timing == Timing::Commit).then_some(Stage::Watches),
        }
    }

    /// When it runs, in the words of `gt_explain`.
    pub fn when(&self) -> &'static str {
        match self.timing {
            Timing::Statement if self.is_row_local => "after each statement, without a lock",
            Timing::Statement => "after each statement, under the graph's lock",
            Timing::Commit => "at commit, in the graph's turn",
            Timing::Manual => "by gt_refresh",
        }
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
        self.hidden_table(graph)
    }

    fn hidden_table(&self, graph: &Graph) -> Result<Option<Error>> {
        let may_read = |table: &&Oid| pg::has_privilege_on_some_column(**table, Privilege::Select);
        let hidden =
            pg::as_role(owner(&graph.home)?, || self.tables.iter().find(|it| !may_read(it)));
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

fn stopped(message: String, cure: String) -> Result<Option<Error>> {
    Ok(Some(Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message).with_hint(cure)))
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
struct Compiled(RefCell<FxHashMap<RuleAndTrigger, Result<Rc<Watch>>>>);

type RuleAndTrigger = (RuleId, Option<ProgramId>);

/// The inner error says why the watch has stopped. Its tables need not exist.
pub fn compile(graph: &Graph, listed: &Listed) -> Result<Result<Rc<Watch>>> {
    let rule = match &listed.rule {
        Ok(rule) => *rule,
        Err(fault) => return Ok(Err(fault.clone())),
    };
    let Compiled(known) = &*graph.cache();
    let key = (rule, listed.role.program());
    if let Some(known) = known.borrow().get(&key) {
        return Ok(known.clone());
    }
    let compile = || as_owner(&graph.home, || Watch::compile(graph, listed, rule).map(Rc::new));
    // Undoing it frees its locks on the tables that this transaction has no other use for.
    match pg::undone(|| pg::attempt(compile)) {
        Err(error) if !is_breakage(&error) && error.code != SqlState::FEATURE_NOT_SUPPORTED => {
            Err(error)
        }
        result => Ok(known.borrow_mut().entry(key).or_insert(result).clone()),
    }
}

/// The same for all the rules of a constraint or a trigger.
pub fn compile_invariant(graph: &Graph, invariant: &Invariant) -> Result<Result<Vec<Rc<Watch>>>> {
    let rules = match &invariant.rules {
        Ok(rules) => rules.iter().map(|it| compile(graph, it)).collect::<Result<Vec<_>>>()?,
        Err(fault) => return Ok(Err(fault.clone())),
    };
    Ok(rules.into_iter().collect())
}

/// All that can be compiled, whether or not the graph is suspended.
pub fn compile_all(graph: &Graph) -> Result<Vec<Rc<Watch>>> {
    let mut all = Vec::new();
    for listed in &graph.watch_list.watches {
        all.extend(compile(graph, listed)?);
    }
    for invariant in &graph.watch_list.invariants {
        all.extend(compile_invariant(graph, invariant)?.into_iter().flatten());
    }
    Ok(all)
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
    /// The constraints that work, and the rules of the triggers that do.
    pub invariants: Vec<Rc<Watch>>,
    /// The positions of the others in the graph's list, each with the cause.
    pub broken: Vec<(usize, Error)>,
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
        let invariants = graph.watch_list.invariants.iter().enumerate();
        for (position, invariant) in invariants.filter(|_| !graph.watch_list.is_suspended) {
            let mut rules = compile_invariant(graph, invariant)?;
            let hidden = rules.iter().flatten().find_map(|it| it.hidden_table(graph).transpose());
            rules = hidden.transpose()?.map_or(rules, Err);
            match rules {
                Ok(rules) => roster.invariants.extend(rules),
                Err(cause) => roster.broken.push((position, cause)),
            }
        }
        Ok(roster)
    }

    /// The watches and the invariants that work.
    pub fn all(&self) -> impl Iterator<Item = &Rc<Watch>> + Clone {
        self.working.iter().chain(&self.invariants)
    }
}
