//! All matches of a rule whose effects cannot meet, other than that deleting wins.
//!
//! They need no batch: only what the effects read is kept of each, a few handles and values.

use gt_core::{Action, Metamodel, Result, VarId};
use gt_run::Value;

use crate::Host;
use crate::budget::total_bytes;
use crate::graph::Handle;
use crate::plan::CompiledAction;
use crate::rewrite::Rewriter;
use crate::search::Search;

pub(crate) struct MatchList {
    /// The matched variables at which new edges end.
    supports: Vec<VarId>,
    matches: usize,
    deleted: Vec<Handle>,
    /// Match by match, one per support.
    ends: Vec<Handle>,
    /// Match by match, in the order of [`Action::values`].
    values: Vec<Value>,
    value_bytes: usize,
}

impl MatchList {
    /// Asked only about effects that need no batch for a single match. Two assignments may
    /// conflict, and a new relation is given up with any of its mandatory edges.
    pub fn suits(action: &Action, metamodel: &Metamodel) -> bool {
        let mut types = action.creations().map(|creation| creation.ty);
        action.assignments().next().is_none() && !types.any(|ty| metamodel.is_mandatory(ty))
    }

    pub fn new(action: &Action) -> Self {
        let mut supports: Vec<_> =
            action.creations().filter_map(|creation| creation.ends).flatten().collect();
        supports.retain(|&end| action.creations().all(|new| new.variable != end));
        supports.sort_unstable();
        supports.dedup();
        let (deleted, ends, values) = Default::default();
        Self { supports, matches: 0, deleted, ends, values, value_bytes: 0 }
    }

    pub fn bytes(&self) -> usize {
        (self.deleted.len() + self.ends.len()) * size_of::<Handle>() + self.value_bytes
    }

    /// Adds the match at which the search stands.
    pub fn add(&mut self, search: &mut Search<'_>, action: &CompiledAction) -> Result<()> {
        self.matches += 1;
        self.deleted.extend(action.deletions.iter().map(|&it| search.bound(it)));
        self.ends.extend(self.supports.iter().map(|&it| search.bound(it)));
        let start = self.values.len();
        for term in &action.written {
            self.values.push(search.evaluate(term)?);
        }
        self.value_bytes += total_bytes(&self.values[start..]);
        Ok(())
    }

    pub fn apply(
        self,
        action: &CompiledAction,
        rewriter: &mut Rewriter,
        bindings: &mut [Handle],
        host: &mut dyn Host,
    ) -> Result<()> {
        for &element in &self.deleted {
            rewriter.counter.tick(host)?;
            rewriter.delete(element);
        }
        for number in 0..self.matches {
            rewriter.counter.tick(host)?;
            let ends = &self.ends[number * self.supports.len()..];
            for (variable, &end) in self.supports.iter().zip(ends) {
                bindings[variable.index()] = end;
            }
            let values = &self.values[number * action.written.len()..];
            rewriter.create_all(action, bindings, values, host)?;
            rewriter.check_growth(self.bytes())?;
        }
        Ok(())
    }
}
