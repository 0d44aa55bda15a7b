//! Spares a rule a second long search: it is tried again around what has changed since the first.
//!
//! The graph's log of touches feeds an [`Agenda`]. Whenever that would cost more than the search
//! that it replaces, the search is done.

use std::ops::{Index, IndexMut};

use gt_core::{End, Result, TypeId, VarId};
use gt_plan::{Advice, Agenda, Hop, Seeds, Touch};
use gt_run::Value;

use crate::graph::{Graph, Handle};
use crate::plan::CompiledRule;

/// A search of fewer operations than these is simply done again.
const LONG_FAILURE: u64 = 8;
const LONG_SUCCESS: u64 = 48;
/// About what it takes to search around a match that has been rewritten.
const OPERATIONS_PER_MATCH: u64 = 12;
/// Whole searches must take this many times what an agenda has wasted, before there is another.
const PAUSE_AFTER_MISS: u64 = 16;
/// A rule may lag behind by this many touches, however small the graph or short its search.
const LEAST_SPAN: usize = 64;
/// Beyond that, by at most one touch for this many elements, which bounds the log's size.
const ELEMENTS_PER_TOUCH: usize = 4;
/// Beyond this many lists of arguments, the one that has gone unused the longest is forgotten.
const MOST_RETRIES: usize = 16;

#[inline(always)]
pub(super) fn is_long(has_match: bool, work: u64) -> bool {
    work >= if has_match { LONG_SUCCESS } else { LONG_FAILURE }
}

/// One for each list of arguments with which a rule has had a long search. The latest used is last.
#[derive(Default)]
pub(super) struct Retries(Vec<Retry>);

/// What is known of where a rule has matches, for one list of arguments and no partial match.
#[derive(Default)]
pub(super) struct Retry {
    parameters: Vec<Value>,
    agenda: Option<Agenda<Handle>>,
    /// The operations that the agenda may take in one call.
    pub allowance: u64,
    /// What it took beyond that. No agenda starts until whole searches have taken as much.
    debt: u64,
    /// The number of the first touch that the agenda lacks.
    unread: u64,
    span: usize,
}

impl Retries {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The position of the one whose agenda serves these arguments.
    pub fn active(&mut self, parameters: &[Value]) -> Option<usize> {
        let position = self.0.iter().rposition(|it| it.parameters == parameters)?;
        self.0[position..].rotate_left(1);
        self.0.last().filter(|it| it.agenda.is_some() && it.debt == 0).map(|_| self.0.len() - 1)
    }

    /// Starts afresh from a search of the whole graph that took `work` operations.
    #[inline(never)]
    pub fn note_search(
        &mut self,
        rule: &CompiledRule,
        parameters: &[Value],
        has_match: bool,
        work: u64,
        graph: &Graph,
    ) {
        if let Some(retry) =
            self.after_search(parameters, work, is_long(has_match, work) && !rule.is_volatile)
        {
            retry.restart(rule, !has_match, work, graph);
        }
    }

    /// The same for a search for all matches. `anchors` has the variable's element in each.
    pub fn note_round(
        &mut self,
        rule: &CompiledRule,
        parameters: &[Value],
        (variable, anchors): (VarId, &[Handle]),
        work: u64,
        graph: &Graph,
    ) {
        let is_long = work >= LONG_FAILURE + OPERATIONS_PER_MATCH * anchors.len() as u64;
        if let Some(retry) = self.after_search(parameters, work, is_long && !rule.is_volatile) {
            retry.restart(rule, true, work, graph);
            retry.note_matches(variable, anchors);
        }
    }

    /// Ends the old agenda, and returns the retry if it is to get a new one.
    fn after_search(
        &mut self,
        parameters: &[Value],
        work: u64,
        is_long: bool,
    ) -> Option<&mut Retry> {
        let known = self.0.iter().rposition(|it| it.parameters == parameters);
        let debt = known.map_or(0, |position| self.0.remove(position).debt).saturating_sub(work);
        if debt == 0 && !is_long {
            return None;
        }
        if self.0.len() == MOST_RETRIES {
            self.0.remove(0);
        }
        self.0.push(Retry { parameters: parameters.to_vec(), debt, ..Retry::default() });
        self.0.last_mut().filter(|_| debt == 0)
    }
}

impl Index<usize> for Retries {
    type Output = Retry;

    fn index(&self, position: usize) -> &Retry {
        &self.0[position]
    }
}

impl IndexMut<usize> for Retries {
    fn index_mut(&mut self, position: usize) -> &mut Retry {
        &mut self.0[position]
    }
}

impl Retry {
    pub fn note_matches(&mut self, variable: VarId, anchors: &[Handle]) {
        if let Some(agenda) = &mut self.agenda {
            anchors.iter().for_each(|&element| agenda.note_match(variable, element));
        }
    }

    /// `None` where the whole graph must be searched.
    pub fn take_seeds(&mut self, graph: &Graph) -> Result<Option<Seeds<Handle>>> {
        let (Some(agenda), mut crossings) = (&mut self.agenda, self.allowance) else {
            return Ok(None);
        };
        agenda.take_seeds(|from, hop| Ok(follow(graph, from, hop, &mut crossings)))
    }

    /// For a call in which seeds have taken this many operations, and settled nothing.
    pub fn note_miss(&mut self, work: u64) {
        self.debt += if work == 0 { 0 } else { PAUSE_AFTER_MISS * (work + LONG_SUCCESS) };
    }

    /// For a round whose seeds have taken longer than a whole search.
    pub fn give_up(&mut self) {
        (self.agenda, self.debt) = (None, 4 * self.allowance);
    }

    #[cold]
    fn restart(&mut self, rule: &CompiledRule, is_complete: bool, work: u64, graph: &Graph) {
        let most = graph.slot_count() / ELEMENTS_PER_TOUCH;
        self.span = LEAST_SPAN + usize::try_from(work).map_or(most, |work| work.min(most));
        self.allowance = work + LEAST_SPAN as u64;
        self.unread = graph.log_touches(self.span);
        self.agenda = Some(Agenda::new(rule.deltas(graph.metamodel()), is_complete));
    }

    /// Puts the unread touches on the agenda. Where that cannot be done, the agenda ends.
    pub fn catch_up(&mut self, graph: &Graph) {
        let Some(agenda) = &mut self.agenda else { return };
        let add = |it: &Touch<Handle>| {
            agenda.add(it, &[it.ty], |&it| !graph.is_live(it)) && agenda.size() <= self.span
        };
        if graph.touches_since(self.unread).is_some_and(|touches| touches.iter().all(add)) {
            self.unread = graph.log_touches(self.span);
        } else {
            self.agenda = None;
        }
    }

    /// `crossings` is how many more edges the call may follow on its way to seeds.
    pub fn advise(&mut self, graph: &Graph, crossings: &mut u64) -> Result<Advice<Handle>> {
        match &mut self.agenda {
            Some(agenda) if self.debt == 0 || agenda.size() == 0 => {
                agenda.advise(|from, hop| Ok(follow(graph, from, hop, crossings)))
            }
            _ => Ok(Advice::Search),
        }
    }

    /// To be called after each seed, with the operations that the call has taken so far.
    pub fn note_seed(&mut self, has_match: bool, work: u64) {
        self.debt = work.saturating_sub(self.allowance);
        self.agenda.iter_mut().filter(|_| !has_match).for_each(Agenda::drop_seed);
    }
}

pub(super) fn follow(
    graph: &Graph,
    from: Handle,
    hop: &Hop,
    crossings: &mut u64,
) -> Option<Vec<Handle>> {
    let reached = match hop {
        _ if !graph.is_live(from) => Vec::new(),
        Hop::ToEnds(wanted) => graph
            .ends(from)
            .iter()
            .flat_map(|ends| wanted.iter().map(|it| ends[it.index()]))
            .collect(),
        Hop::Across(lanes) => {
            let far = |&(ty, end): &(TypeId, End)| {
                graph.edges(from, ty, end).map(move |it| graph.end(it, end.other()))
            };
            lanes.iter().flat_map(far).take(*crossings as usize + 1).collect()
        }
    };
    *crossings = crossings.checked_sub(reached.len() as u64)?;
    Some(reached)
}
