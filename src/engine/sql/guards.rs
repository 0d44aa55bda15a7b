//! Locks the rows that a rewrite depends on, where an application may be changing them too.

use std::collections::BTreeMap;

use gt_lang::Result;
use gt_lang::model::{Block, Effects, Expr, Rule, TypeId, VarId};
use gt_run::{Element, Key};
use rustc_hash::FxHashSet;

use crate::graph::Graph;
use crate::pg::{self, Privilege};
use crate::store::{RowLock, lock_rows};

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
    let levels = rule.effects.levels();
    let blocks: Vec<&Block> = [&rule.precondition]
        .into_iter()
        .chain(levels.iter().flat_map(|it| &it.foreach).map(|it| &it.block))
        .collect();
    let mut read = FxHashSet::default();
    let conditions = blocks.iter().flat_map(|block| block.expressions());
    for expression in
        conditions.chain(levels.iter().flat_map(|it| it.values()).map(|(_, value)| value))
    {
        expression.visit(&mut |part| {
            if let Expr::Attribute(variable, attributes) = part {
                read.extend(
                    attributes.iter().map(|&attribute| (*variable, metamodel[attribute].owner)),
                );
            }
        });
    }
    let mut guards = Vec::new();
    for &variable in
        blocks.iter().flat_map(|block| &block.variables).filter(|_| !rule.effects.is_empty())
    {
        let lock = levels
            .iter()
            .map(|effects| lock_for(graph, rule, &blocks, effects, variable))
            .max()
            .unwrap_or(RowLock::Read);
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
    graph: &Graph,
    rule: &Rule,
    blocks: &[&Block],
    effects: &Effects,
    variable: VarId,
) -> RowLock {
    let is_column = |ty: &TypeId| graph.metamodel()[*ty].storage.is_column();
    let mut unlinked = blocks.iter().flat_map(|block| &block.edges).filter(|edge| {
        effects.deletions.contains(&edge.variable)
            && rule[edge.variable].types.iter().any(is_column)
    });
    if effects.deletions.contains(&variable)
        || effects.merges.iter().any(|merge| merge.variable == variable)
        || effects.retypings.iter().any(|retyping| retyping.variable == variable)
    {
        RowLock::Delete
    } else if effects.assignments.iter().any(|assignment| assignment.variable == variable)
        || effects
            .creations
            .iter()
            .any(|it| is_column(&it.ty) && it.ends.is_some_and(|ends| ends[0] == variable))
        || unlinked.any(|edge| {
            edge.readings.iter().any(|it| edge.ends[usize::from(it.is_reversed)] == variable)
        })
    {
        RowLock::Change
    } else {
        RowLock::Read
    }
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
