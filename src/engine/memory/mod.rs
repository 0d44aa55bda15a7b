//! The memory engine on PostgreSQL: its locks, loading and storing.

mod admission;
mod constraints;

mod hidden_referrers;
mod host;
mod probes;

use std::rc::Rc;
use std::time::Duration;

use gt_core::{Error, Model, Result, Rule, RuleId, SqlState, TypeId};
use gt_memory::{Footprint, MemoryEngine, cannot_serve};
use gt_plan::Statistics;
use gt_run::ChangeSet;
use host::PostgresHost;

use crate::graph::Graph;
use crate::pg::{self, Oid, Placement, Privilege, TableLock, budget, settings};
use crate::query::Estimates;
use crate::store::Origin;

pub type WorkingCopy<'a> = MemoryEngine<PostgresHost<'a>>;

/// Measured on the benchmarks, and needed only to within a factor of two.
const TIME_TO_PREPARE: Duration = Duration::from_micros(500);
const TIME_TO_LOAD_ROW: Duration = Duration::from_nanos(250);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Length {
    /// The tables are current whenever an expression is evaluated.
    OneStep,
    Program,
}

/// What a job that need not run in memory waits for.
#[derive(Clone, Copy)]
pub enum Patience {
    None,
    ForAutovacuum,
}

/// Rules to run on a working copy.
pub struct Job<'a> {
    graph: &'a Graph,
    model: Rc<Model>,
    rules: Vec<RuleId>,
    length: Length,
    footprint: Rc<Footprint>,
}

fn may_read_tables(function: &str) -> Error {
    cannot_serve(format_args!("function {function} may read tables"))
        .with_hint("Declare it IMMUTABLE if it does not, or set gt.engine to auto or sql.")
}

impl<'a> Job<'a> {
    pub fn new(graph: &'a Graph, model: &Model, rules: Vec<RuleId>, length: Length) -> Self {
        Self {
            footprint: Rc::new(Footprint::of(model, &rules)),
            graph,
            model: Rc::new(model.clone()),
            rules,
            length,
        }
    }

    /// Only to match. It takes no lock, and so works on a standby.
    pub fn reading(graph: &'a Graph, model: &Model, rule: RuleId) -> Self {
        let mut model = model.clone();
        Rc::make_mut(&mut model.rules[rule.index()]).action = Default::default();
        Self::new(graph, &model, vec![rule], Length::OneStep)
    }

    pub fn rule(&self, id: RuleId) -> &Rule {
        &self.model[id]
    }

    pub fn estimated_load_time(&self, estimates: &Estimates) -> Duration {
        let rows: f64 = self.footprint.read.iter().map(|&ty| estimates.count(ty)).sum();
        TIME_TO_PREPARE + TIME_TO_LOAD_ROW.mul_f64(rows)
    }

    /// Waits for the tables' locks.
    pub fn load(&self) -> Result<WorkingCopy<'a>> {
        self.require_privileges()?;
        pg::lock_tables(&self.locks()?, true);
        self.keep_bypassers_out(true)?;
        self.load_locked()
    }

    /// `None` where it would have to wait for a lock. An error from gt says that it cannot serve.
    pub fn try_load(&self, patience: Patience) -> Result<Option<WorkingCopy<'a>>> {
        self.require_privileges()?;
        if let Some(&ty) = self.footprint.read.iter().find(|&&ty| !self.may(ty, Privilege::Select))
        {
            return Err(self.denied(ty));
        }
        // Finding out first spares other writers a lock that serves nothing.
        self.prepare()?;
        let is_locked = match patience {
            Patience::None => pg::lock_tables(&self.locks()?, false),
            Patience::ForAutovacuum => pg::lock_tables_past_autovacuum(&self.locks()?)?,
        };
        (is_locked && self.keep_bypassers_out(false)?).then(|| self.load_locked()).transpose()
    }

    /// For a copy that will never be stored, and so needs no lock.
    pub fn load_to_discard(&self) -> Result<WorkingCopy<'a>> {
        let mut copy = self.prepare()?;
        self.graph.with_one_snapshot(self.footprint.read.iter().copied(), || copy.load())?;
        Ok(copy)
    }

    fn load_locked(&self) -> Result<WorkingCopy<'a>> {
        for (ty, lock) in self.locks_by_type() {
            if self.graph.storage.placement(ty) != Placement::Local {
                crate::store::lock_on_workers(self.graph, ty, lock)?;
            }
        }
        let mut copy = self.prepare()?;
        self.graph.with_one_snapshot(self.footprint.read.iter().copied(), || {
            self.require_no_hidden_referrer()?;
            copy.load()
        })?;
        Ok(copy)
    }

    fn prepare(&self) -> Result<WorkingCopy<'a>> {
        self.require_no_obstacle()?;
        let host =
            PostgresHost::new(self.graph, self.model.clone(), self.footprint.clone(), self.length);
        MemoryEngine::prepare(&self.model, &self.rules, host, settings::memory_limit_bytes())
    }

    /// Whether loading would lock a table that gt did not make.
    pub fn locks_adopted_tables(&self) -> bool {
        let Footprint { read, written, .. } = &*self.footprint;
        !written.is_empty()
            && read.iter().chain(written).any(|&ty| self.graph.metamodel()[ty].storage.is_adopted())
    }

    /// Plain writers wait for the transaction's end, so the copy stays true. Readers never wait.
    fn locks_by_type(&self) -> Vec<(TypeId, TableLock)> {
        let Footprint { read, written, .. } = &*self.footprint;
        // As with LOCK TABLE, the right to read a table gives no right to hold up its writers.
        let may_lock =
            |ty: TypeId| self.may(ty, Privilege::Update) || self.may(ty, Privilege::Delete);
        let only_read = read
            .iter()
            .filter(|&&ty| !written.is_empty() && !written.contains(&ty) && may_lock(ty));
        let locks = written.iter().map(|&ty| (ty, TableLock::ShareRowExclusive));
        let mut locks: Vec<_> = locks.chain(only_read.map(|&ty| (ty, TableLock::Share))).collect();
        locks.sort_by_key(|(ty, _)| *ty);
        locks
    }

    /// Some writers of a watched table go without the graph's lock. Returns whether they are kept out.
    fn keep_bypassers_out(&self, may_wait: bool) -> Result<bool> {
        let guarded = crate::watch::guarded_tables(self.graph)?;
        let tables = self.locks_by_type().into_iter().map(|(ty, _)| self.graph.storage.table(ty));
        Ok(tables
            .filter(|it| guarded.contains(it))
            .all(|it| pg::OwnLock::NoBypass(it).take(may_wait)))
    }

    fn locks(&self) -> Result<Vec<(Oid, TableLock)>> {
        // The writers of a watched table wait for the graph's lock already, and hold their own meanwhile.
        let guarded = crate::watch::guarded_tables(self.graph)?;
        let storage = &self.graph.storage;
        let tables = self
            .locks_by_type()
            .into_iter()
            .filter(|&(ty, _)| !storage.is_view(ty) && !guarded.contains(&storage.table(ty)));
        let mut locks = Vec::new();
        for (ty, lock) in tables {
            locks.extend(self.graph.parts(ty)?.into_iter().map(|part| (part, lock)));
        }
        Ok(locks)
    }
}

/// Whether the error only says that this is a job for SQL.
pub fn is_obstacle(error: &Error) -> bool {
    [
        SqlState::FEATURE_NOT_SUPPORTED,
        SqlState::INSUFFICIENT_PRIVILEGE,
        SqlState::CONFIGURATION_LIMIT_EXCEEDED,
    ]
    .contains(&error.code)
}

pub struct NetChange {
    changes: ChangeSet,
    /// No function that an expression called has written behind the copy's back.
    is_undisturbed: bool,
}

pub fn net_change(mut copy: WorkingCopy) -> Result<NetChange> {
    copy.host().referee = None;
    let (changes, host) = budget::caught(|| copy.finish())?;
    Ok(NetChange { changes, is_undisturbed: host.own_writes == pg::own_writes() })
}

pub fn store(graph: &Graph, NetChange { changes, is_undisturbed }: &NetChange) -> Result<()> {
    // An older snapshot may have shown the copy a node that was deleted before the tables were locked.
    let is_current = *is_undisturbed && pg::is_snapshot_current();
    let mut plain_tables = Vec::new();
    let new = changes.created.iter().map(|it| it.ty).chain(changes.retyped.iter().map(|it| it.to));
    for &ty in new.filter(|_| is_current).flat_map(|ty| &graph.metamodel()[ty].ancestors) {
        let facts = graph.facts(ty)?;
        plain_tables.extend((facts.is_plain && facts.obstacle.is_none()).then_some(ty));
    }
    super::store(graph, changes, Origin::WorkingCopy(&plain_tables)).map(drop)
}
