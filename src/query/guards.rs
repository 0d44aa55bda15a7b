//! Locks the rows that a rewrite depends on, where an application may be changing them too.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use gt_core::{Action, Effect, Metamodel, PatternEdge, Query, Result, Rule, TypeId, VarId};
use gt_run::{Element, Key};
use gt_store::RowLock;
use rustc_hash::FxHashSet;

use crate::graph::Graph;
use crate::pg::{self, Privilege};
use crate::store::lock_rows;

/// A variable whose row in a type's table must not change between matching and writing.
pub struct Guard {
    pub variable: VarId,
    family: TypeId,
    pub table: TypeId,
    lock: RowLock,
}

/// Every adopted row that a match binds, and gt's own rows where the rule both reads and writes.
pub fn guards(graph: &Graph, rule: &Rule) -> Vec<Guard> {
    let metamodel = graph.metamodel();
    let searches = rule.action.levels().into_iter().flat_map(Action::for_each).map(|it| it.0);
    let queries = Vec::from_iter([&rule.query].into_iter().chain(searches));
    let read =
        FxHashSet::from_iter(rule.parts().attributes().map(|(it, id)| (it, metamodel[id].owner)));
    let mut guards = Vec::new();
    for variable in
        queries.iter().flat_map(|query| query.variables()).filter(|_| !rule.action.is_empty())
    {
        let locks =
            rule.action.parts().effects().map(|it| lock_for(metamodel, &queries, it, variable));
        let lock = locks.max().unwrap_or(RowLock::Read);
        let adopted =
            rule[variable].types.iter().copied().filter(|&ty| metamodel[ty].storage.is_adopted());
        let own = read.iter().filter(|(it, ty)| {
            *it == variable && lock > RowLock::Read && !metamodel[*ty].storage.is_adopted()
        });
        for ty in adopted.chain(own.map(|(_, ty)| *ty)) {
            // Deleting a column edge only updates its row.
            let lock =
                if metamodel[ty].storage.is_column() { lock.min(RowLock::Change) } else { lock };
            if lock > RowLock::Read || !graph.storage.is_view(ty) {
                guards.push(Guard {
                    variable,
                    family: metamodel[ty].family,
                    table: metamodel.row_type(ty),
                    lock,
                });
            }
        }
    }
    guards
}

fn lock_for(
    metamodel: &Metamodel,
    queries: &[&Query],
    effect: &Effect,
    variable: VarId,
) -> RowLock {
    let is_column = |ty: TypeId| metamodel[ty].storage.is_column();
    // A column edge lies in its source's row.
    let is_in_row = |edge: &PatternEdge| {
        edge.readings.iter().any(|it| is_column(it.ty))
            && edge.readings.iter().any(|it| edge.ends[usize::from(it.is_reversed)] == variable)
    };
    let changes_row = match effect {
        _ if effect.removes() == Some(variable) => return RowLock::Delete,
        Effect::Set(set) => set.variable == variable,
        Effect::Create(new) => is_column(new.ty) && new.ends.is_some_and(|it| it[0] == variable),
        Effect::Delete(edge) => queries.iter().filter_map(|it| it.edge_of(*edge)).any(is_in_row),
        Effect::Merge(merge) => merge.into == variable && !merge.clauses.combined.is_empty(),
        Effect::Retype(..) | Effect::ForEach(..) => false,
    };
    if changes_row { RowLock::Change } else { RowLock::Read }
}

/// Rows are locked this many at a time.
const MOST_WANTED: usize = 1 << 18;

/// The rows that one rewrite has locked so far, and those that it has yet to.
pub struct RowLocks<'a> {
    graph: &'a Graph,
    tables: BTreeMap<(TypeId, Reverse<RowLock>), Rows>,
    /// Since the last call of `take`.
    has_taken: bool,
}

/// There may be millions, so a key that is no integer is known by a digest.
#[derive(Default)]
struct Rows {
    integers: FxHashSet<i64>,
    digests: FxHashSet<[u64; 2]>,
    wanted: Vec<Key>,
}

impl<'a> RowLocks<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, tables: BTreeMap::new(), has_taken: false }
    }

    pub fn want(&mut self, guard: &Guard, element: &Element) -> Result<()> {
        if element.family != guard.family {
            return Ok(());
        }
        let rows = self.tables.entry((guard.table, Reverse(guard.lock))).or_default();
        let is_new =
            match &element.key {
                Key::Int(id) => rows.integers.insert(*id),
                key => rows.digests.insert([0, 1].map(|seed: u8| {
                    BuildHasherDefault::<DefaultHasher>::new().hash_one((seed, key))
                })),
            };
        rows.wanted.extend(is_new.then(|| element.key.clone()));
        if rows.wanted.len() < MOST_WANTED { Ok(()) } else { self.lock_wanted() }
    }

    /// Returns whether there were any to take.
    pub fn take(&mut self) -> Result<bool> {
        self.lock_wanted()?;
        Ok(std::mem::take(&mut self.has_taken))
    }

    fn lock_wanted(&mut self) -> Result<()> {
        for (&(ty, Reverse(lock)), rows) in
            self.tables.iter_mut().filter(|(_, it)| !it.wanted.is_empty())
        {
            let keys = std::mem::take(&mut rows.wanted);
            self.has_taken = true;
            // PostgreSQL lets only those lock a row who may update it.
            if pg::has_privilege_on_some_column(self.graph.storage.table(ty), Privilege::Update) {
                lock_rows(self.graph, ty, lock, &keys)?;
            }
        }
        Ok(())
    }
}
