//! Finds all of a call's matches. In a loop, each round searches only around what has changed.

use gt_core::{Result, VarId};
use gt_plan::Deltas;

use super::{Finder, Search};
use crate::graph::Handle;

/// A round of more matches than these, and than one for this many elements, is not worth noting.
const FEW_MATCHES: usize = 64;
const ELEMENTS_PER_MATCH: usize = 8;

impl Finder<'_> {
    /// Visits each match with the search standing at it, and returns their number.
    pub fn for_each_match(
        mut self,
        mut visit: impl FnMut(&mut Search<'_>) -> Result<()>,
    ) -> Result<u64> {
        let (rule, is_repeated) =
            (self.rule, std::mem::replace(&mut self.state.has_had_round, true));
        // A list of matches keeps neither their order nor their values.
        let is_plain = !rule.is_ordered && rule.queries[rule.query].value_variables.is_empty();
        let may_be_noted = is_repeated && is_plain && self.arguments.binds_nothing();
        let anchor = may_be_noted.then(|| Deltas::anchor(&rule.rule, self.graph)).flatten();
        if let Some((anchor, retry)) = anchor.zip(self.active_retry())
            && let Some(matches) = self.list_around_changes(retry)?
        {
            return self.replay(&matches, retry, anchor, visit);
        }

        let Some(matcher) = self.start() else { return Ok(0) };
        let most_anchors = FEW_MATCHES + self.graph.slot_count() / ELEMENTS_PER_MATCH;
        let (before, mut anchors, mut count) = (self.counter.operations(), Vec::new(), 0);
        self.search(matcher).for_each_match(rule.query, |search| {
            count += 1;
            anchors.extend(anchor.filter(|_| count <= most_anchors).map(|it| search.bound(it)));
            visit(search)
        })?;
        if let Some(anchor) = anchor.filter(|_| count <= most_anchors) {
            let work = self.counter.operations() - before;
            self.state.retries.note_round(
                rule,
                &self.arguments.parameters,
                (anchor, &anchors),
                work,
                self.graph,
            );
        }
        Ok(count as u64)
    }

    /// Match by match, one element per variable. `None` where the whole graph must be searched.
    fn list_around_changes(&mut self, retry: usize) -> Result<Option<Vec<Handle>>> {
        let (rule, state) = (self.rule, &mut self.state.retries[retry]);
        state.catch_up(self.graph);
        let Some(seeds) = state.take_seeds(self.graph)? else { return Ok(None) };
        let deadline = self.counter.operations() + state.allowance;
        let (variables, mut matches) = (&rule.queries[rule.query].variables, Vec::new());
        for (position, &(variable, element)) in seeds.iter().enumerate() {
            let Some(matcher) = self.matcher_for([variable].into_iter()) else { return Ok(None) };
            self.bindings[variable.index()] = element;
            let mut search = self.search(matcher);
            let mut has_match = search.graph.is_live(element) && search.has_match(rule.query)?;
            while has_match && search.counter.operations() <= deadline {
                let found = variables.iter().map(|&it| (it, search.bound(it)));
                if seeds.is_first(position, found.clone()) {
                    matches.extend(found.map(|(_, element)| element));
                }
                has_match = search.has_another_match(rule.query)?;
            }
            if self.counter.operations() > deadline {
                self.state.retries[retry].give_up();
                return Ok(None);
            }
        }
        Ok(Some(matches))
    }

    fn replay(
        &mut self,
        matches: &[Handle],
        retry: usize,
        anchor: VarId,
        mut visit: impl FnMut(&mut Search<'_>) -> Result<()>,
    ) -> Result<u64> {
        let variables = &self.rule.queries[self.rule.query].variables;
        let Some(matcher) = self.start() else { return Ok(0) };
        let (mut search, mut anchors) = (self.search(matcher), Vec::new());
        for found in matches.chunks(variables.len()) {
            variables
                .iter()
                .zip(found)
                .for_each(|(it, &element)| search.bindings[it.index()].set(element));
            anchors.push(search.bound(anchor));
            visit(&mut search)?;
        }
        self.state.retries[retry].note_matches(anchor, &anchors);
        Ok(anchors.len() as u64)
    }
}
