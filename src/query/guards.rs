//! Locks the rows that a rewrite depends on, where an application may be changing them too.

use std::collections::BTreeMap;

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
        Effect::Retype(..) | Effect::Merge { .. } | Effect::ForEach(..) => false,
    };
    if changes_row { RowLock::Change } else { RowLock::Read }
}

/// The rows that one rewrite has locked so far, and those that it has yet to.
#[derive(Default)]
pub struct RowLocks {
    known: FxHashSet<(TypeId, RowLock, Key)>,
    wanted: BTreeMap<(TypeId, std::cmp::Reverse<RowLock>), Vec<Key>>,
}

impl RowLocks {
    pub fn want(&mut self, guard: &Guard, element: &Element) {
        if element.family == guard.family
            && self.known.insert((guard.table, guard.lock, element.key.clone()))
        {
            self.wanted
                .entry((guard.table, std::cmp::Reverse(guard.lock)))
                .or_default()
                .push(element.key.clone());
        }
    }

    /// Returns whether there were any to take.
    pub fn take(&mut self, graph: &Graph) -> Result<bool> {
        let wanted = std::mem::take(&mut self.wanted);
        for ((ty, lock), keys) in &wanted {
            // PostgreSQL lets only those lock a row who may update it.
            let table = graph.storage.table(*ty);
            if pg::has_privilege_on_some_column(table, Privilege::Update) {
                lock_rows(graph, *ty, lock.0, keys)?;
            }
        }
        Ok(!wanted.is_empty())
    }
}
