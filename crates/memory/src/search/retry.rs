//! Spares a rule a second long search: it is tried again around what has changed since the first.
//!
//! The graph's log of touches feeds an [`Agenda`]. Whenever that would cost more than the search
//! that it replaces, the search is done.

use gt_core::{End, Result, TypeId, VarId};
use gt_plan::{Advice, Agenda, Hop, Seeds, Touch};
use gt_run::Value;

use crate::graph::{Graph, Handle};
use crate::plan::CompiledRule;

/// A search of fewer operations than these is simply done again.
const LONG_FAILURE: u64 = 16;
const LONG_SUCCESS: u64 = 128;
/// About what it takes to search around a match that has been rewritten.
const OPERATIONS_PER_MATCH: u64 = 32;
/// A rule may lag behind by this many touches, however small the graph or short its search.
const LEAST_SPAN: usize = 64;
/// Beyond that, by at most one touch for this many elements, which bounds the log's size.
const ELEMENTS_PER_TOUCH: usize = 4;
/// Beyond this many lists of arguments, the one that has gone unused the longest is forgotten.
const MOST_RETRIES: usize = 16;

/// What is known of where a rule has matches, for one list of arguments and no partial match.
#[derive(Default)]
pub(super) struct Retry {
    parameters: Vec<Value>,
    last_call: u64,
    agenda: Option<Agenda<Handle>>,
    /// The operations that the agenda may take in one call.
    pub allowance: u64,
    /// What it took beyond that. No agenda starts until whole searches have taken as much.
    debt: u64,
    /// The number of the first touch that the agenda lacks.
    unread: u64,
    span: usize,
}

impl Retry {
    /// The position of the one for these arguments, which is made if need be. `call` counts calls.
    #[inline(always)]
    pub fn select(all: &mut Vec<Self>, parameters: &[Value], call: u64) -> usize {
        let known = all.iter().position(|it| it.parameters == parameters);
        let position = known.unwrap_or_else(|| Self::assign(all, parameters));
        all[position].last_call = call;
        position
    }

    #[inline(never)]
    fn assign(all: &mut Vec<Self>, parameters: &[Value]) -> usize {
        let position = match all.iter().enumerate().min_by_key(|(_, it)| (it.is_on(), it.last_call))
        {
            Some((at, retry)) if !retry.is_on() || all.len() == MOST_RETRIES => at,
            _ => {
                all.push(Self::default());
                all.len() - 1
            }
        };
        parameters.clone_into(&mut all[position].parameters);
        all[position].agenda = None;
        position
    }

    #[inline(always)]
    pub fn is_on(&self) -> bool {
        self.agenda.is_some() && self.debt == 0
    }

    /// Starts afresh from a search of the whole graph that took `work` operations.
    #[inline(always)]
    pub fn note_search(
        &mut self,
        rule: &CompiledRule,
        has_match: bool,
        work: u64,
        graph: &mut Graph,
    ) {
        self.debt = self.debt.saturating_sub(work);
        if self.debt == 0 && work >= if has_match { LONG_SUCCESS } else { LONG_FAILURE } {
            self.restart(rule, !has_match, work, graph);
        } else if self.agenda.is_some() {
            self.agenda = None;
        }
    }

    /// Starts afresh from a search for all matches. `anchors` has the variable's element in each.
    pub fn note_round(
        &mut self,
        rule: &CompiledRule,
        (variable, anchors): (VarId, &[Handle]),
        work: u64,
        graph: &mut Graph,
    ) {
        self.debt = self.debt.saturating_sub(work);
        self.agenda = None;
        if self.debt == 0 && work >= LONG_FAILURE + OPERATIONS_PER_MATCH * anchors.len() as u64 {
            self.restart(rule, true, work, graph);
            self.note_matches(variable, anchors);
        }
    }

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

    /// For a round whose seeds have taken longer than a whole search.
    pub fn give_up(&mut self) {
        (self.agenda, self.debt) = (None, 4 * self.allowance);
    }

    #[cold]
    fn restart(&mut self, rule: &CompiledRule, is_complete: bool, work: u64, graph: &mut Graph) {
        let most = graph.slot_count() / ELEMENTS_PER_TOUCH;
        self.span = LEAST_SPAN + usize::try_from(work).map_or(most, |work| work.min(most));
        self.allowance = work + LEAST_SPAN as u64;
        self.unread = graph.log_touches(self.span);
        self.agenda = Some(Agenda::new(rule.deltas(graph.metamodel()), is_complete));
    }

    /// Puts the unread touches on the agenda. Where that cannot be done, the agenda ends.
    pub fn catch_up(&mut self, graph: &mut Graph) {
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

fn follow(graph: &Graph, from: Handle, hop: &Hop, crossings: &mut u64) -> Option<Vec<Handle>> {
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
