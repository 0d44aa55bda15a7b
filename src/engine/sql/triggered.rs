//! Rewrites for triggers. They have the turn, which keeps their preconditions from changing. But a
//! writer that changes nothing else can commit at any time, and may update the very rows that they do.

use std::collections::BTreeMap;
use std::time::Duration;

use gt_core::{Effect, ProgramId, Result, Rule, RuleId, TypeId, VarId};
use gt_run::{Arguments, Key, Match};
use gt_sql::Purpose;
use gt_store::RowLock;

use super::SqlEngine;
use super::candidates::{Candidate, read_candidate};
use crate::engine::rehearsal;
use crate::graph::Graph;
use crate::store::lock_rows;
use crate::watch::Rewriter;

pub fn new_rewriter(graph: &Graph) -> Box<dyn Rewriter + '_> {
    Box::new(SqlEngine::new(graph, &graph.model))
}

impl Rewriter for SqlEngine<'_> {
    /// Locks the rows first, and only then computes what to write.
    fn rewrite(&mut self, rule: RuleId, arguments: &Arguments) -> Result<bool> {
        let locks = locks_for(self.graph, &self.model[rule]);
        self.first_match(rule, arguments, |this, arguments| {
            if locks.is_empty() {
                return this.rewrite_first(rule, arguments, &mut Match::default());
            }
            while let Some(elements) = this.lock_first(rule, arguments, &locks)? {
                let locked = Arguments { variables: elements, ..arguments.clone() };
                if this.rewrite_first(rule, &locked, &mut Match::default())? {
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }

    fn first_of(&mut self, rule: RuleId, among: &[Arguments]) -> Result<Option<Arguments>> {
        self.first_among(rule, among)
    }

    fn would_exceed(&self, triggers: &[ProgramId], steps: u64, spent: Duration) -> Option<bool> {
        rehearsal::would_exceed(self.graph, triggers, steps, spent)
    }
}

type Lock = (VarId, TypeId, RowLock);

/// A value that depends on no attribute can be written over anything.
fn locks_for(graph: &Graph, rule: &Rule) -> Vec<Lock> {
    let (metamodel, mut locks) = (graph.metamodel(), Vec::new());
    let reads_attributes = rule.action.parts().attributes().next().is_some();
    for effect in rule.action.parts().effects() {
        let mut whole = |it: VarId, lock| {
            let types = rule[it].types.iter().filter(|&&ty| !metamodel[ty].storage.is_column());
            locks.extend(types.map(|&ty| (it, ty, lock)));
        };
        effect.removes().into_iter().for_each(|it| whole(it, RowLock::Delete));
        match effect {
            Effect::Merge(merge) => whole(merge.into, RowLock::Change),
            Effect::Set(set) if reads_attributes => {
                locks.push((set.variable, metamodel[set.attribute].owner, RowLock::Change));
            }
            _ => {}
        }
    }
    locks.retain(|&(_, ty, _)| !graph.storage.is_view(ty) && !graph.storage.is_foreign(ty));
    locks
}

impl SqlEngine<'_> {
    /// Returns the elements of the match whose rows it has locked.
    fn lock_first(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        locks: &[Lock],
    ) -> Result<Option<Candidate>> {
        // Only the query of the rewrite has the instances of a `foreach`.
        let has_instances = self.model[rule].action.for_each().next().is_some();
        let purpose = if has_instances { Purpose::Rewrite } else { Purpose::Match };
        let search = self.prepare(rule, arguments, purpose, true)?;
        let (mut matched, mut wanted) = (None, BTreeMap::<_, Vec<Key>>::new());
        let count = search.run(arguments, &mut |row| {
            let elements = read_candidate(&search.query, row);
            for (variable, element) in &elements {
                let fits = |it: &&Lock| {
                    it.0 == *variable && self.graph.metamodel()[it.1].family == element.family
                };
                for &(_, ty, lock) in locks.iter().filter(fits) {
                    wanted.entry((ty, lock)).or_default().push(element.key.clone());
                }
            }
            matched.get_or_insert(elements);
            Ok(())
        })?;
        self.note_search(rule, arguments, &search, count)?;
        wanted.iter().try_for_each(|(&(ty, lock), keys)| lock_rows(self.graph, ty, lock, keys))?;
        Ok(matched)
    }
}
