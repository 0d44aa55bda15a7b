//! Where one rule of a trigger may have matches.

use std::collections::VecDeque;
use std::rc::Rc;

use gt_core::Result;
use gt_run::{Arguments, Value};

use super::found::{Found, new_matches};
use super::rewriter::Rewriter;
use crate::graph::Graph;
use crate::watch::comparison::Change;
use crate::watch::duties::Log;
use crate::watch::overlap;
use crate::watch::roster::Watch;
use crate::watch::round::Round;

/// With more matches than this, the engine's own search through the graph finds them.
const MOST_WAITING: usize = 200_000;
/// The same for a rule with an order, whose waiting matches are ranked again before each step.
const MOST_RANKED: usize = 32;

/// Each match of the rule is waiting, or lies near a change that it has yet to follow.
pub struct Agenda {
    pub watch: Rc<Watch>,
    /// The place among the notes up to which it has followed them.
    followed: usize,
    /// Some of them may no longer hold. `None` while a match can be anywhere.
    waiting: Option<VecDeque<Found>>,
}

impl Agenda {
    pub fn new(watch: Rc<Watch>, followed: usize, is_anywhere: bool) -> Self {
        Self { watch, followed, waiting: (!is_anywhere).then(VecDeque::new) }
    }

    /// For a new agenda, whose waiting matches all still hold.
    pub fn has_match(mut self, graph: &Rc<Graph>, log: &Log) -> Result<bool> {
        Ok(self.may_match(graph, log)?
            && (self.waiting.is_some()
                || !new_matches(graph, &self.watch, Change::Anywhere, 0)?.0.is_empty()))
    }

    fn is_ordered(&self, graph: &Graph) -> bool {
        graph.model[self.watch.rule].query.order().is_some()
    }

    /// Follows the notes if it must. Returns false only where the rule has no match.
    pub fn may_match(&mut self, graph: &Rc<Graph>, log: &Log) -> Result<bool> {
        let is_ordered = self.is_ordered(graph);
        let Some(waiting) = &mut self.waiting else { return Ok(true) };
        let places = self.followed..log.open_places().end;
        if places.is_empty() || !waiting.is_empty() && !is_ordered {
            return Ok(!waiting.is_empty());
        }
        self.followed = places.end;
        let (most, mut has_all) = (if is_ordered { MOST_RANKED } else { MOST_WAITING }, true);
        let (watches, notes) = (vec![self.watch.clone()], log.notes.clone());
        let round = Round { graph: graph.clone(), watches, notes, places };
        round.each_change(Some(overlap::noted()), |watch, change| {
            has_all &= !matches!(change, Change::Anywhere) && waiting.len() <= most;
            if has_all {
                let (mut found, is_whole) = new_matches(graph, watch, change, most)?;
                found.retain(|it| !is_ordered || !waiting.contains(it));
                waiting.extend(found);
                has_all = is_whole;
            }
            Ok(())
        })?;
        self.waiting.take_if(|_| !has_all);
        Ok(self.waiting.as_ref().is_none_or(|it| !it.is_empty()))
    }

    /// Rewrites one match, if there is one.
    pub fn apply(
        &mut self,
        (graph, log): (&Rc<Graph>, &Log),
        rewriter: &mut dyn Rewriter,
        parameters: &[Value],
    ) -> Result<bool> {
        let (rule, is_ordered) = (self.watch.rule, self.is_ordered(graph));
        let binding = |found: &Found| Arguments::new(parameters.to_vec(), found.clone());
        while self.may_match(graph, log)? {
            let Some(waiting) = &mut self.waiting else {
                if rewriter.rewrite(rule, &binding(&Vec::new()))? {
                    return Ok(true);
                }
                (self.followed, self.waiting) = (log.open_places().end, Some(VecDeque::new()));
                continue;
            };
            let first = match is_ordered {
                true => rewriter.first_of(rule, &Vec::from_iter(waiting.iter().map(binding)))?,
                false => waiting.front().map(binding),
            };
            // It keeps its place, for a rewrite need not end its own match.
            match first {
                Some(first) if rewriter.rewrite(rule, &first)? => return Ok(true),
                Some(first) => {
                    let is_it = |it: &Found| it.iter().all(|part| first.variables.contains(part));
                    waiting.remove(waiting.iter().position(is_it).unwrap_or(0));
                }
                None => waiting.clear(),
            }
        }
        Ok(false)
    }
}
