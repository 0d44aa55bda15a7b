//! The memory engine on PostgreSQL: whether it may serve, its locks, loading and storing.

mod aggregate;
mod constraints;
mod facts;
mod host;

use std::time::Duration;

use facts::TableFacts;
pub use facts::TableFactsCache;
use gt_lang::model::{Model, Rule, RuleId, TypeId};
use gt_lang::{Error, Result, SqlState};
use gt_memory::{Footprint, MemoryEngine};
use gt_plan::Statistics;
use gt_run::ChangeSet;
use host::PostgresHost;

use crate::graph::{Estimates, Graph, Referrer};
use crate::pg::{self, Oid, Placement, Privilege, TableLock};
use crate::store::Checks;
use crate::{budget, settings};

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

/// Rules to run on a working copy.
pub struct Job<'a> {
    graph: &'a Graph,
    model: Model,
    rules: Vec<RuleId>,
    length: Length,
    footprint: Footprint,
}

fn cannot_serve(reason: impl std::fmt::Display) -> Error {
    Error::new(
        SqlState::FEATURE_NOT_SUPPORTED,
        format!("the memory engine cannot serve this call: {reason}"),
    )
    .with_hint("Set gt.engine to auto or sql.")
}

impl<'a> Job<'a> {
    pub fn new(graph: &'a Graph, model: &Model, rules: Vec<RuleId>, length: Length) -> Self {
        Self { footprint: Footprint::of(model, &rules), graph, model: model.clone(), rules, length }
    }

    /// Only to match. It takes no lock, and so works on a standby.
    pub fn reading(graph: &'a Graph, model: &Model, rule: RuleId) -> Self {
        let mut model = model.clone();
        std::rc::Rc::make_mut(&mut model.rules[rule.index()]).effects = Default::default();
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
        self.load_locked()
    }

    /// `None` where it would have to wait for a lock. An error from gt says that it cannot serve.
    pub fn try_load(&self) -> Result<Option<WorkingCopy<'a>>> {
        self.require_privileges()?;
        if let Some(&ty) = self.footprint.read.iter().find(|&&ty| !self.may(ty, Privilege::Select))
        {
            return Err(self.denied(ty));
        }
        // Finding out first spares other writers a lock that serves nothing.
        self.prepare()?;
        pg::lock_tables(&self.locks()?, false).then(|| self.load_locked()).transpose()
    }

    fn load_locked(&self) -> Result<WorkingCopy<'a>> {
        for (ty, lock) in self.locks_by_type() {
            if self.graph.storage.placement(ty) != Placement::Local {
                crate::store::lock_on_workers(self.graph, ty, lock)?;
            }
        }
        let mut copy = self.prepare()?;
        pg::with_one_snapshot(|| copy.load())?;
        Ok(copy)
    }

    fn prepare(&self) -> Result<WorkingCopy<'a>> {
        let Footprint { read, written, .. } = &self.footprint;
        let facts = self.graph.table_facts.get(self.graph)?;
        let metamodel = self.graph.metamodel();
        let with_ends = read.iter().chain(written).flat_map(|&ty| {
            let ends = metamodel[ty].edge.iter().flat_map(|edge| &edge.ends);
            ends.map(|end| end.ty).chain([ty])
        });
        for &ty in with_ends.flat_map(|ty| &metamodel[ty].ancestors) {
            if pg::is_row_security_active(self.graph.storage.table(ty)) {
                return Err(cannot_serve(format_args!(
                    "table \"{}\" has row security",
                    self.table_name(ty)
                )));
            }
        }
        for &ty in written {
            if let Some(obstacle) = self.obstacle(ty, &facts)? {
                return Err(cannot_serve(format_args!(
                    "table \"{}\" {obstacle}",
                    self.table_name(ty)
                )));
            }
        }
        let host =
            PostgresHost::new(self.graph, facts, self.footprint.created.clone(), self.length);
        MemoryEngine::prepare(&self.model, &self.rules, host, settings::memory_limit_bytes())
    }

    /// What would tell the net change in a written table from the steps that made it.
    fn obstacle(&self, ty: TypeId, facts: &[TableFacts]) -> Result<Option<String>> {
        let (storage, footprint) = (&self.graph.storage, &self.footprint);
        if let Some(obstacle) = &facts[ty.index()].obstacle {
            return Ok(Some(format!("has {obstacle}")));
        }
        if (storage.is_view(ty) || storage.is_foreign(ty))
            && (self.length == Length::Program || footprint.created.contains(&ty))
        {
            return Ok(Some(
                "is a view or a foreign table, whose constraints and defaults gt cannot see"
                    .to_owned(),
            ));
        }
        if self.length == Length::OneStep {
            return Ok(None);
        }
        let shares_rows = |other: &&TypeId| {
            storage.table(**other) != storage.table(ty)
                && facts[other.index()]
                    .parts
                    .iter()
                    .any(|part| facts[ty.index()].parts.contains(part))
        };
        if let Some(&other) = footprint.read.iter().find(shares_rows) {
            return Ok(Some(format!("is also read through \"{}\"", self.table_name(other))));
        }
        if self.graph.metamodel()[ty].storage.is_column() {
            return Ok(None);
        }
        let referrers = self.graph.referrers(self.graph.metamodel()[ty].family)?;
        let is_affected = |referrer: &&Referrer| {
            footprint
                .deleted
                .iter()
                .any(|&deleted| self.graph.metamodel().is_subtype(deleted, referrer.target))
                || (!referrer.referenced.is_empty() && footprint.updated.contains(&referrer.target))
        };
        let key =
            referrers.iter().filter(is_affected).find_map(|referrer| referrer.outside_key.as_ref());
        Ok(key.map(|key| {
            format!("is the target of foreign key \"{key}\", which is no edge of the graph")
        }))
    }

    /// Whether loading would lock a table that gt did not make.
    pub fn locks_adopted_tables(&self) -> bool {
        let Footprint { read, written, .. } = &self.footprint;
        !written.is_empty()
            && read.iter().chain(written).any(|&ty| self.graph.metamodel()[ty].storage.is_adopted())
    }

    /// The net change may be empty where the steps were not, so storing alone would check too little.
    fn require_privileges(&self) -> Result<()> {
        let metamodel = self.graph.metamodel();
        let inserted =
            self.footprint.created.iter().flat_map(|&ty| metamodel[ty].ancestors.clone());
        let needs = (inserted.map(|ty| (ty, Privilege::Insert)))
            .chain(self.footprint.removed.iter().map(|&ty| (ty, Privilege::Delete)));
        for (ty, privilege) in needs {
            let privilege =
                if metamodel[ty].storage.is_column() { Privilege::Update } else { privilege };
            if metamodel[ty].storage.is_column()
                && self
                    .footprint
                    .created
                    .iter()
                    .any(|&new| metamodel.is_subtype(new, metamodel.row_type(ty)))
            {
                continue;
            }
            if !self.may(ty, privilege)
                && !pg::has_privilege_on_some_column(self.graph.storage.table(ty), privilege)
            {
                return Err(self.denied(ty));
            }
        }
        let levels = self.rules.iter().flat_map(|&rule| self.model[rule].effects.levels());
        let columns = levels.flat_map(|effects| {
            let given = effects.creations.iter().flat_map(|new| &new.values);
            let set = effects.assignments.iter().map(|set| (set.attribute, Privilege::Update));
            given.map(|(attribute, _)| (*attribute, Privilege::Insert)).chain(set)
        });
        for (attribute, privilege) in columns {
            let (ty, column) = (metamodel[attribute].owner, &self.graph.storage.mapping[attribute]);
            if !pg::has_column_privilege(self.graph.storage.table(ty), &column.name, privilege)? {
                return Err(self.denied(ty));
            }
        }
        Ok(())
    }

    /// Plain writers wait for the transaction's end, so the copy stays true. Readers never wait.
    fn locks_by_type(&self) -> Vec<(TypeId, TableLock)> {
        let Footprint { read, written, .. } = &self.footprint;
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

    fn locks(&self) -> Result<Vec<(Oid, TableLock)>> {
        let facts = self.graph.table_facts.get(self.graph)?;
        // The writers of a watched table wait for the graph's lock already, and hold their own meanwhile.
        let guarded = crate::watch::guarded_tables(self.graph)?;
        let storage = &self.graph.storage;
        let tables = self
            .locks_by_type()
            .into_iter()
            .filter(|&(ty, _)| !storage.is_view(ty) && !guarded.contains(&storage.table(ty)));
        Ok(tables
            .flat_map(|(ty, lock)| {
                facts[ty.index()].parts.iter().map(move |&part| (part.into(), lock))
            })
            .collect())
    }

    fn may(&self, ty: TypeId, privilege: Privilege) -> bool {
        pg::has_privilege(self.graph.storage.table(ty), privilege)
    }

    fn denied(&self, ty: TypeId) -> Error {
        Error::new(
            SqlState::INSUFFICIENT_PRIVILEGE,
            format!("permission denied for table {}", self.table_name(ty)),
        )
    }

    fn table_name(&self, ty: TypeId) -> &str {
        &self.graph.storage.mapping[ty].table.name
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

pub fn net_change(copy: WorkingCopy) -> Result<NetChange> {
    let (changes, host) = budget::caught(|| copy.finish())?;
    Ok(NetChange { changes, is_undisturbed: host.own_writes == pg::own_writes() })
}

pub fn store(graph: &Graph, NetChange { changes, is_undisturbed }: &NetChange) -> Result<()> {
    let facts = graph.table_facts.get(graph)?;
    // An older snapshot may have shown the copy a node that was deleted before the tables were locked.
    let is_current = *is_undisturbed && pg::is_snapshot_current();
    let is_plain = |ty: &TypeId| {
        is_current && facts[ty.index()].is_plain && facts[ty.index()].obstacle.is_none()
    };
    let plain_tables: Vec<TypeId> = graph.metamodel().type_ids().filter(is_plain).collect();
    crate::store::store(graph, changes, Checks::Done(&plain_tables)).map(drop)
}
