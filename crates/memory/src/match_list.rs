//! All matches of a rule whose effects cannot meet, other than that deleting wins.
//!
//! They need no batch: only what the effects read is kept of each, a few handles and values.

use gt_core::{Action, Effect, Metamodel, Result};
use gt_run::Value;

use crate::Host;
use crate::budget::total_bytes;
use crate::graph::Handle;
use crate::plan::CompiledAction;
use crate::rewrite::Rewriter;
use crate::search::Search;

/// Elements are deleted this many at a time, between chances to cancel.
const DELETIONS_PER_TICK: usize = 4;

#[derive(Default)]
pub(crate) struct MatchList {
    matches: usize,
    deleted: Vec<Handle>,
    /// Match by match, one per support. Then, for each `foreach`, its number of matches and the same of those.
    supports: Vec<Handle>,
    /// In the same order, those of [`Action::values`].
    values: Vec<Value>,
    value_bytes: usize,
}

/// What is left to apply.
struct Rest<'a> {
    supports: std::slice::Iter<'a, Handle>,
    values: &'a [Value],
    bytes: usize,
}

impl MatchList {
    /// Two assignments may conflict, new edges may go to one place in a list, and a new relation is
    /// given up with any of its mandatory edges.
    pub fn suits(action: &Action, metamodel: &Metamodel) -> bool {
        action.parts().effects().all(|effect| match effect {
            Effect::Delete(_) | Effect::ForEach(..) => true,
            Effect::Create(creation) => {
                creation.place.is_none() && !metamodel.is_mandatory(creation.ty)
            }
            Effect::Set(_) | Effect::Retype(..) | Effect::Merge(_) => false,
        })
    }

    fn bytes(&self) -> usize {
        (self.deleted.len() + self.supports.len()) * size_of::<Handle>() + self.value_bytes
    }

    /// Adds the match at which the search stands. The working copy takes `other_bytes`.
    #[inline]
    pub fn add(
        &mut self,
        search: &mut Search<'_>,
        action: &CompiledAction,
        other_bytes: usize,
    ) -> Result<()> {
        self.matches += 1;
        self.add_level(search, action, other_bytes)
    }

    fn add_level(
        &mut self,
        search: &mut Search<'_>,
        action: &CompiledAction,
        other_bytes: usize,
    ) -> Result<()> {
        action.deletions.iter().for_each(|&it| self.deleted.push(search.bound(it)));
        action.supports.iter().for_each(|&it| self.supports.push(search.bound(it)));
        for term in &action.written {
            let value = search.evaluate(term)?;
            self.value_bytes += total_bytes(std::slice::from_ref(&value));
            self.values.push(value);
        }
        for (query, inner) in &action.for_each {
            let count = self.supports.len();
            self.supports.push(0);
            search.for_each_match(*query, |search| {
                self.supports[count] =
                    self.supports[count].checked_add(1).ok_or_else(crate::gather::too_many)?;
                self.add_level(search, inner, other_bytes)
            })?;
        }
        search.limit.check(other_bytes + self.bytes())
    }

    pub fn apply(
        self,
        action: &CompiledAction,
        rewriter: &mut Rewriter,
        bindings: &mut [Handle],
        host: &mut dyn Host,
    ) -> Result<()> {
        for elements in self.deleted.chunks(DELETIONS_PER_TICK) {
            rewriter.counter.tick(host)?;
            rewriter.delete_all(elements.iter().copied());
        }
        let mut rest =
            Rest { supports: self.supports.iter(), values: &self.values, bytes: self.bytes() };
        rest.create(self.matches, action, rewriter, bindings, host)
    }
}

impl Rest<'_> {
    fn create(
        &mut self,
        matches: usize,
        action: &CompiledAction,
        rewriter: &mut Rewriter,
        bindings: &mut [Handle],
        host: &mut dyn Host,
    ) -> Result<()> {
        for _ in 0..matches {
            rewriter.counter.tick(host)?;
            for (variable, &end) in action.supports.iter().zip(&mut self.supports) {
                bindings[variable.index()] = end;
            }
            let (values, rest) = self.values.split_at(action.written.len());
            self.values = rest;
            rewriter.create_all(action, bindings, values, host)?;
            rewriter.check_growth(self.bytes)?;
            for (_, inner) in &action.for_each {
                let matches = self.supports.next().map_or(0, |&count| count as usize);
                self.create(matches, inner, rewriter, bindings, host)?;
            }
        }
        Ok(())
    }
}
