//! The delta queries of a rule: which changes can give it a new match, and where that match lies.
//!
//! A delta query is the rule's own query with one variable bound. Take
//! `match (p:Process) forbid (p)-[e:request]->(r)`. A new `Process` can be `p`, so the query is run
//! with `p` bound to it. A lost `request` could have been `e`, which is no variable of the match.
//! So `e` has a *route*: from the edge to its source, which is then tried as `p`.
//!
//! A route is followed in the graph as it is now. If one of its edges has changed too, it may lead
//! nowhere. No match is missed: the changed edge nearest to the match has a route that is whole.

use std::collections::BTreeSet;

use gt_core::{
    Atom, AttrId, End, Expr, Metamodel, PatternEdge, PredicateId, Predicates, Query, Rule, TypeId,
    VarId,
};

use crate::reads::{Read, reads};
use crate::{Sense, Statistics};

/// What has happened to an element.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TouchKind {
    Came,
    Went,
    Set(AttrId),
    /// Its type or an end changes. It counts as it was before, and again as it is after.
    Reshaped,
    Rekeyed,
    /// Goes with a `Went` or a `Set`, for a watch. Its element stands for the row's old values.
    Held,
}

/// One step of a route.
#[derive(Clone)]
pub enum Hop {
    /// From an edge to these of its ends.
    ToEnds(Vec<End>),
    /// Over the edges of these exact types that have the element at this end.
    Across(Vec<(TypeId, End)>),
}

#[derive(Clone)]
pub(crate) enum Route {
    /// The variable is one of the match.
    Arrived,
    /// The hop leads to the elements of another variable, which is nearer to the match.
    Through(Hop, VarId),
    /// A change here can bring about a match anywhere.
    Unknown,
}

pub struct Deltas {
    /// By exact type, the touches that matter, each with the variable that the element may stand
    /// for, if there is one.
    by_type: Vec<Vec<(Cause, Option<VarId>)>>,
    /// By variable.
    pub(crate) routes: Vec<Route>,
    reads_keys: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Cause {
    Exactly(TouchKind),
    AnySet,
}

impl Deltas {
    /// For a loop: what can give the rule a match, or move one forward in its order. It counts
    /// the matches beyond a limit too, so these serve no round of `all` under a limit.
    pub fn of_gains(metamodel: &Metamodel, rule: &Rule) -> Self {
        let mut routes = vec![Route::Unknown; rule.variables.len()];
        rule.query.variables().for_each(|it| routes[it.index()] = Route::Arrived);
        let deltas =
            Self { by_type: vec![Vec::new(); metamodel.types.len()], routes, reads_keys: false };
        let mut derivation = Derivation { metamodel, rule, deltas, calls: Vec::new() };
        derivation.atoms(&rule.query, Sense::Gain);
        derivation.with_callees(&rule.predicates)
    }

    /// For a touch of an element of exactly this type, each variable at which a route starts.
    /// `None` stands for a match that can be anywhere.
    pub fn starts(&self, ty: TypeId, kind: TouchKind) -> impl Iterator<Item = Option<VarId>> {
        let fired = self.by_type[ty.index()].iter().filter(move |(cause, _)| match cause {
            Cause::Exactly(wanted) => *wanted == kind,
            Cause::AnySet => matches!(kind, TouchKind::Set(_)),
        });
        let starts = fired.map(|(_, variable)| *variable);
        starts.chain((kind == TouchKind::Rekeyed && self.reads_keys).then_some(None))
    }

    /// The variable by which to find an old match again: the one with the most elements, as each of
    /// those is likely to be in the fewest matches.
    pub fn anchor(rule: &Rule, statistics: &dyn Statistics) -> Option<VarId> {
        let count = |it: VarId| rule[it].types.iter().map(|&ty| statistics.count(ty)).sum::<f64>();
        rule.query.variables().max_by(|&a, &b| count(a).total_cmp(&count(b)))
    }

    fn has_route(&self, variable: VarId) -> bool {
        !matches!(self.routes[variable.index()], Route::Unknown)
    }
}

struct Derivation<'a> {
    metamodel: &'a Metamodel,
    rule: &'a Rule,
    deltas: Deltas,
    /// The predicates whose rows matter.
    calls: Vec<(PredicateId, Sense)>,
}

impl<'a> Derivation<'a> {
    /// No route leads out of a predicate, so a change to what it reads can bring about any match.
    fn with_callees(mut self, predicates: &'a Predicates) -> Deltas {
        let (routes, mut seen) = (std::mem::take(&mut self.deltas.routes), BTreeSet::new());
        while let Some((id, sense)) = self.calls.pop() {
            if !seen.insert((id, sense)) {
                continue;
            }
            if let gt_core::Rows::Shortest(paths) = &predicates[id].rows {
                self.calls.push((paths.steps, Sense::Either));
            }
            for body in predicates[id].bodies() {
                (self.rule, self.deltas.routes) =
                    (body, vec![Route::Unknown; body.variables.len()]);
                self.query(&body.query, sense);
                body.scalar_outputs().for_each(|it| self.expression(it, Sense::Either));
            }
        }
        Deltas { routes, ..self.deltas }
    }

    fn query(&mut self, query: &Query, sense: Sense) {
        self.atoms(query, sense.within(query));
    }

    fn atoms(&mut self, query: &Query, sense: Sense) {
        while query.edges().filter(|edge| self.extend_routes(query, edge)).count() > 0 {}
        for atom in &query.atoms {
            match *atom {
                Atom::Element(variable) => {
                    let is_edge = query.edge_of(variable).is_some();
                    // An end comes before its edge and goes after it, so the edge's touch is enough.
                    let is_end = query.edges().any(|edge| edge.ends.contains(&variable));
                    self.element(variable, Some(sense).filter(|_| is_edge || !is_end));
                    if !is_edge {
                        self.unnamed_ends(&self.rule[variable].types);
                    }
                }
                Atom::Walk(ref walk) => {
                    self.element(walk.edge, Some(sense));
                    self.unnamed_ends(&Vec::from_iter(walk.readings.iter().map(|it| it.ty)));
                    walk.conditions.iter().for_each(|it| self.expression(it, sense));
                }
                Atom::Test(ref test) => self.expression(test, sense),
                Atom::Not(ref inner) => self.query(inner, sense.negated()),
                Atom::Call(ref call) => {
                    self.calls.push((call.predicate, sense));
                    call.parameters.iter().for_each(|it| self.expression(it, Sense::Either));
                }
                // A match that moves forward in the order is as good as a new one.
                Atom::Order(ref order) => {
                    order.expressions().for_each(|it| self.expression(it, Sense::Either))
                }
                Atom::Value(_) | Atom::Outer(_) | Atom::Edge(_) | Atom::Distinct(_) => {}
            }
        }
    }

    fn expression(&mut self, expr: &Expr, sense: Sense) {
        reads(expr, sense, &mut |read| match read {
            Read::Attribute(variable, it) => self.add(variable, Cause::Exactly(TouchKind::Set(it))),
            Read::Key(variable) => {
                // An adopted row's key is among its attributes.
                let mut types = self.rule[variable].types.iter();
                if types.any(|&ty| self.metamodel[ty].storage.is_adopted()) {
                    self.add(variable, Cause::AnySet);
                }
                self.deltas.reads_keys = true;
            }
            // It changes only when an element is reshaped, which always counts.
            Read::Type(_) => {}
            Read::Matches(query, sense) => self.query(query, sense),
        });
    }

    /// Routes the edge and its far end through an end that has a route. True if either is new.
    fn extend_routes(&mut self, query: &Query, edge: &PatternEdge) -> bool {
        let mut has_grown = false;
        for end in End::BOTH {
            let [near, far] = [end, end.other()].map(|it| edge.ends[it.index()]);
            let (mut ends, mut lanes) = (Vec::new(), Vec::new());
            for reading in &edge.readings {
                let stored = reading.stored_end(end);
                if !ends.contains(&stored) {
                    ends.push(stored);
                }
                lanes.extend(
                    self.metamodel[reading.ty].descendants.iter().map(|&ty| (ty, stored.other())),
                );
            }
            for (variable, hop) in [(edge.variable, Hop::ToEnds(ends)), (far, Hop::Across(lanes))] {
                if self.deltas.has_route(near)
                    && !self.deltas.has_route(variable)
                    && query.declares(variable)
                {
                    self.deltas.routes[variable.index()] = Route::Through(hop, near);
                    has_grown = true;
                }
            }
        }
        has_grown
    }

    /// `presence` says whether the element's coming or going matters.
    fn element(&mut self, variable: VarId, presence: Option<Sense>) {
        self.add(variable, Cause::Exactly(TouchKind::Reshaped));
        for (kind, ignored_by) in [(TouchKind::Came, Sense::Loss), (TouchKind::Went, Sense::Gain)] {
            if presence.is_some_and(|sense| sense != ignored_by) {
                self.add(variable, Cause::Exactly(kind));
            }
        }
    }

    /// No variable stands for the ends of these edges. If an end is adopted, a change to its row
    /// can make or end an edge without touching the edge's own row.
    fn unnamed_ends(&mut self, types: &[TypeId]) {
        let mut pending =
            BTreeSet::from_iter(types.iter().flat_map(|&ty| self.metamodel.end_types(ty)));
        // A type comes after those at its ends, so none is met twice.
        while let Some(end) = pending.pop_last() {
            if self.metamodel[end].storage.is_adopted() {
                self.deltas.by_type[end.index()].push((Cause::Exactly(TouchKind::Reshaped), None));
            }
            pending.extend(self.metamodel.end_types(end));
        }
    }

    fn add(&mut self, variable: VarId, cause: Cause) {
        for exact in
            self.rule[variable].types.iter().flat_map(|&ty| &self.metamodel[ty].descendants)
        {
            let start = (cause, Some(variable).filter(|&it| self.deltas.has_route(it)));
            let known = &mut self.deltas.by_type[exact.index()];
            if !known.contains(&start) {
                known.push(start);
            }
        }
    }
}
