//! Spares a rule a second long search: it is tried again around what has changed since the first.
//!
//! The graph's touches become *seeds*, each a variable of the precondition with an element for it.
//! After a search that failed, every match holds a seed, so the rule fails when they run out. After
//! one that succeeded late, seeds are only the first places to look. A seed stays until it has no
//! match. Whenever seeds would cost more than the search that they replace, that search is done.

mod watches;

use gt_lang::model::{Rule, VarId};
use gt_plan::{Hop, Route, TouchKind, Triggers};
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use crate::graph::{Graph, Handle, Touch};
pub(crate) use watches::Watches;

/// A search of fewer operations than these is simply done again.
const LONG_FAILURE: u64 = 16;
const LONG_SUCCESS: u64 = 128;

/// A rule may lag behind by this many touches, however small the graph or short its search.
const LEAST_SPAN: usize = 64;

/// Beyond that, by at most one touch for this many elements, which bounds the log's size.
const ELEMENTS_PER_TOUCH: usize = 4;

pub(crate) type Seed = (VarId, Handle);

/// What is known of where one rule, called with the same parameters and no partial match,
/// has matches.
#[derive(Default)]
pub(crate) struct Watch {
    pub is_on: bool,
    /// Every match holds a seed, once the touches from `unread` on are read.
    pub is_complete: bool,
    /// The operations that seeds may take in one call.
    allowance: u64,
    /// What seeds took beyond that. No watch starts until whole searches have taken as much.
    debt: u64,
    unread: u64,
    span: usize,
    /// The newest is last.
    seeds: Vec<Seed>,
    known: FxHashSet<Seed>,
    triggers: Option<Triggers>,
}

impl Watch {
    /// Starts afresh from a search of the whole graph that took `work` operations.
    #[inline(always)]
    pub fn note_search(&mut self, has_match: bool, work: u64, graph: &mut Graph) {
        self.debt = self.debt.saturating_sub(work);
        self.is_on = self.debt == 0 && work >= if has_match { LONG_SUCCESS } else { LONG_FAILURE };
        if self.is_on {
            self.restart(!has_match, work, graph);
        }
    }

    #[cold]
    fn restart(&mut self, is_complete: bool, work: u64, graph: &mut Graph) {
        let most = graph.slot_count() / ELEMENTS_PER_TOUCH;
        self.span = LEAST_SPAN + usize::try_from(work).map_or(most, |work| work.min(most));
        self.allowance = work + LEAST_SPAN as u64;
        self.is_complete = is_complete;
        self.unread = graph.log_touches(self.span);
        (self.seeds, self.known) = Default::default();
    }

    /// Turns the unread touches into seeds. Where that cannot be done, the watch ends.
    pub fn catch_up(&mut self, rule: &Rule, graph: &mut Graph) {
        self.is_on = self.read(rule, graph).is_some();
        if self.is_on {
            self.unread = graph.log_touches(self.span);
        }
    }

    /// Ends the watch if one call's seeds have taken more operations than they are allowed.
    pub fn charge(&mut self, work: u64) {
        self.debt = work.saturating_sub(self.allowance);
        self.is_on = self.debt == 0;
    }

    pub fn newest_seed(&self) -> Option<Seed> {
        self.seeds.last().copied()
    }

    pub fn drop_newest_seed(&mut self) {
        if let Some(seed) = self.seeds.pop() {
            self.known.remove(&seed);
        }
    }

    fn read(&mut self, rule: &Rule, graph: &Graph) -> Option<()> {
        let touches = graph.touches_since(self.unread)?;
        let triggers = self.triggers.get_or_insert_with(|| Triggers::new(graph.metamodel(), rule));
        let mut allowance = self.allowance;
        for touch in touches {
            if touch.kind == TouchKind::Rekeyed && triggers.reads_keys {
                return None;
            }
            for route in triggers.routes(touch.ty, touch.kind) {
                let route = route?;
                for element in trace(touch, route, graph, &mut allowance)? {
                    if graph.is_live(element) && self.known.insert((route.goal, element)) {
                        self.seeds.push((route.goal, element));
                    }
                }
                if self.seeds.len() > self.span {
                    return None;
                }
            }
        }
        Some(())
    }
}

/// The elements at the route's goal. `None` if that means crossing more edges than are allowed.
fn trace(
    touch: &Touch,
    route: &Route,
    graph: &Graph,
    allowance: &mut u64,
) -> Option<SmallVec<[Handle; 4]>> {
    let (mut reached, hops): (SmallVec<_>, _) = match route.hops.as_slice() {
        [Hop::ToEnds(ends), rest @ ..] => {
            (ends.iter().map(|end| touch.ends[end.index()]).collect(), rest)
        }
        all => (smallvec![touch.element], all),
    };
    for hop in hops {
        for element in std::mem::take(&mut reached).into_iter().filter(|&it| graph.is_live(it)) {
            match hop {
                Hop::ToEnds(ends) => {
                    if let Some(both) = graph.ends(element) {
                        reached.extend(ends.iter().map(|end| both[end.index()]));
                    }
                }
                Hop::Across(lanes) => {
                    for &(ty, end) in lanes {
                        for edge in graph.edges(element, ty, end) {
                            *allowance = allowance.checked_sub(1)?;
                            reached.push(graph.end(edge, end.other()));
                        }
                    }
                }
            }
        }
    }
    Some(reached)
}
