//! All matches of a rule whose effects cannot meet, other than that deleting wins.
//!
//! They need no batch: only what the effects read is kept of each, a few handles and values.

use gt_lang::Result;
use gt_lang::model::{Effects, Metamodel, VarId};
use gt_run::Value;

use crate::Host;
use crate::budget::total_bytes;
use crate::expression::Term;
use crate::graph::Handle;
use crate::matcher::Search;
use crate::rewrite::Rewriter;

pub(crate) struct MatchList<'a> {
    effects: &'a Effects,
    /// The matched variables at which new edges end.
    supports: Vec<VarId>,
    matches: usize,
    deleted: Vec<Handle>,
    /// Match by match, one per support.
    ends: Vec<Handle>,
    /// Match by match, in the order of [`Effects::values`].
    values: Vec<Value>,
    value_bytes: usize,
}

impl<'a> MatchList<'a> {
    /// Asked only about effects that need no batch for a single match. Two assignments may
    /// conflict, and a new relation is given up with any of its mandatory edges.
    pub fn suits(effects: &Effects, metamodel: &Metamodel) -> bool {
        let mut types = effects.creations.iter().map(|creation| creation.ty);
        effects.assignments.is_empty() && !types.any(|ty| metamodel.is_mandatory(ty))
    }

    pub fn new(effects: &'a Effects) -> Self {
        let mut supports: Vec<_> =
            effects.creations.iter().filter_map(|creation| creation.ends).flatten().collect();
        supports.retain(|&end| effects.creations.iter().all(|new| new.variable != end));
        supports.sort_unstable();
        supports.dedup();
        let (deleted, ends, values) = Default::default();
        Self { effects, supports, matches: 0, deleted, ends, values, value_bytes: 0 }
    }

    pub fn bytes(&self) -> usize {
        (self.deleted.len() + self.ends.len()) * size_of::<Handle>() + self.value_bytes
    }

    /// Adds the match at which the search stands.
    pub fn add(&mut self, search: &mut Search<'_>, written: &[Term]) -> Result<()> {
        self.matches += 1;
        self.deleted.extend(self.effects.deletions.iter().map(|&it| search.bound(it)));
        self.ends.extend(self.supports.iter().map(|&it| search.bound(it)));
        let start = self.values.len();
        for term in written {
            self.values.push(search.evaluate(term)?);
        }
        self.value_bytes += total_bytes(&self.values[start..]);
        Ok(())
    }

    pub fn apply(
        self,
        rewriter: &mut Rewriter,
        bindings: &mut [Handle],
        host: &mut dyn Host,
    ) -> Result<()> {
        for &element in &self.deleted {
            rewriter.pulse.tick(host)?;
            rewriter.delete(element);
        }
        let values_per_match = self.effects.values().count();
        for number in 0..self.matches {
            rewriter.pulse.tick(host)?;
            let ends = &self.ends[number * self.supports.len()..];
            for (variable, &end) in self.supports.iter().zip(ends) {
                bindings[variable.index()] = end;
            }
            let values = &self.values[number * values_per_match..];
            rewriter.create_all(self.effects, bindings, values, host)?;
            rewriter.check_growth(self.bytes())?;
        }
        Ok(())
    }
}
