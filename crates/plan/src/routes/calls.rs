//! The legs that lead out of a predicate, and through it.
//!
//! The arguments that have a way to the match are the call's *anchors*. The callee's bodies get
//! their stations as inner patterns do, with the variables of those columns in the place of the
//! match's. The other arguments then get to the match through the bodies.

use gt_core::{
    Atom, CallKind, Expr, OutputValue, PatternCall, Predicate, PredicateId, Query, Rows, Rule,
    Shortest, VarId,
};

use super::derivation::{Derivation, Scope, Way};
use super::equations::Term;
use super::{ANYWHERE, StationId};
use crate::Sense;

/// Beyond so many, calls of one predicate share its stations. Their routes then lead further.
const MOST_INSTANCES: usize = 256;

#[derive(Default)]
pub(super) struct Instances {
    /// Those that a call may share: at first, only those of the recursions that it is inside of.
    shared: Vec<Instance>,
    count: usize,
}

/// The stations of a predicate's bodies, for one list of anchors.
#[derive(Clone)]
struct Instance {
    predicate: PredicateId,
    /// Each anchored column with the station at which routes leave. The first is preferred.
    exits: Vec<(usize, StationId)>,
    /// By column, the station at which they enter.
    entries: Vec<StationId>,
}

/// What ties a callee to the match by values.
#[derive(Default)]
struct Terms {
    parameters: Vec<Option<Term>>,
    columns: Vec<(usize, Term)>,
}

impl Terms {
    fn first(&self) -> Option<&Term> {
        self.parameters.iter().flatten().chain(self.columns.iter().map(|it| &it.1)).next()
    }
}

/// The arguments that can be anchors, with their columns. Under a limit, a change to one row can
/// bring about any other that has the same inputs.
pub(super) fn open_arguments(call: &PatternCall) -> impl Iterator<Item = (usize, VarId)> {
    let count = if call.kind == CallKind::Limited { call.inputs } else { call.arguments.len() };
    call.arguments[..count].iter().enumerate().filter_map(|(at, it)| Some((at, (*it)?)))
}

impl<'a> Derivation<'a> {
    pub(super) fn call(&mut self, scope: &mut Scope, query: &Query, call: &PatternCall) {
        let anchors =
            open_arguments(call).filter_map(|(at, it)| Some((at, scope.way(it)?.clone())));
        let mut anchors = Vec::from_iter(anchors);
        if let Some(nearest) = (0..anchors.len()).min_by_key(|&at| anchors[at].1.distance) {
            anchors[..=nearest].rotate_right(1);
        }
        let terms = self.terms(scope, query, call);
        let near = anchors.first().map(|it| &it.1).or(terms.first().map(|it| &it.way)).cloned();
        let anchors = Vec::from_iter(anchors.into_iter().map(|(at, way)| (at, way.station)));
        let entries = self.enter(call.predicate, &anchors, &terms);
        for (argument, entry) in call.arguments.iter().zip(entries) {
            if let Some((variable, near)) =
                argument.filter(|&it| !scope.rule[it].is_value()).zip(near.as_ref())
            {
                scope.offer(variable, near.from(entry));
            }
        }
    }

    pub(super) fn has_term(&self, scope: &Scope, query: &Query, call: &PatternCall) -> bool {
        self.terms(scope, query, call).first().is_some()
    }

    /// None for an instance that may be shared, as they hold for one call only.
    fn terms(&self, scope: &Scope, query: &Query, call: &PatternCall) -> Terms {
        let predicate = &self.predicates[call.predicate];
        let Rows::Union(bodies) = &predicate.rows else { return Terms::default() };
        if !predicate.cycle.is_empty() || self.instances.count >= MOST_INSTANCES {
            return Terms::default();
        }
        let declared = bodies.iter().take(1).flat_map(|body| &body.parameters);
        let parameters = call.parameters.iter().zip(declared).map(|(value, parameter)| {
            let mut term = self.term(scope, value)?;
            if !parameter.ty.is_inferred() {
                term.value = Expr::Cast(Box::new(term.value), parameter.ty.clone());
            }
            (!Atom::Test(term.value.clone()).can_fail(self.metamodel)).then_some(term)
        });
        let values = open_arguments(call)
            .filter(|&(at, it)| scope.rule[it].is_value() && self.is_never_converted(bodies, at));
        let columns =
            values.filter_map(|(at, it)| Some((at, self.term_equal_to(scope, query, it)?)));
        Terms { parameters: parameters.collect(), columns: columns.collect() }
    }

    /// A union converts its bodies' values to one type, which may compare them differently.
    fn is_never_converted(&self, bodies: &[Rule], column: usize) -> bool {
        let types = bodies.iter().map(|body| match &body.outputs[column].value {
            OutputValue::Scalar(Expr::Attribute(_, among)) => {
                Some(&self.metamodel[*among.first()?].ty)
            }
            OutputValue::Scalar(_) | OutputValue::Element(_) => None,
        });
        Vec::from_iter(types).windows(2).all(|pair| pair[0].is_some() && pair[0] == pair[1])
    }

    /// Leads the routes out of the predicate to the anchors' stations, and returns its entries.
    fn enter(
        &mut self,
        id: PredicateId,
        anchors: &[(usize, StationId)],
        terms: &Terms,
    ) -> Vec<StationId> {
        let fits = |it: &&Instance| {
            it.predicate == id && it.exits.iter().map(|it| it.0).eq(anchors.iter().map(|it| it.0))
        };
        let known = self.instances.shared.iter().find(fits).cloned();
        let instance = known.unwrap_or_else(|| self.instantiate(id, anchors, terms));
        for (exit, anchor) in instance.exits.iter().zip(anchors) {
            self.leg(exit.1, None, anchor.1);
        }
        instance.entries
    }

    fn instantiate(
        &mut self,
        id: PredicateId,
        anchors: &[(usize, StationId)],
        terms: &Terms,
    ) -> Instance {
        let predicate: &'a Predicate = &self.predicates[id];
        let exits = anchors.iter().map(|anchor| (anchor.0, self.station())).collect();
        let entries = predicate.columns.iter().map(|_| self.station()).collect();
        let instance = Instance { predicate: id, exits, entries };
        let Instances { shared, count } = &mut self.instances;
        let is_inside = shared.iter().any(|it| predicate.cycle.contains(&it.predicate));
        let (earlier, stays) = (shared.len(), is_inside || *count >= MOST_INSTANCES);
        *count += 1;
        shared.push(instance.clone());
        match &predicate.rows {
            Rows::Union(bodies) => bodies.iter().for_each(|it| self.body(it, &instance, terms)),
            Rows::Shortest(paths) => self.paths(paths, predicate.inputs, &instance),
        }
        if !stays && self.instances.count < MOST_INSTANCES {
            self.instances.shared.truncate(earlier);
        } else if terms.first().is_some() {
            self.instances.shared.remove(earlier);
        }
        instance
    }

    fn body(&mut self, body: &'a Rule, instance: &Instance, terms: &Terms) {
        let scope = &mut Scope::new(body);
        for (rank, &(column, exit)) in instance.exits.iter().enumerate() {
            if let Some(variable) = body.output_variable(column) {
                scope.offer(variable, Way::new(exit, rank > 0));
            }
        }
        scope.parameters.clone_from(&terms.parameters);
        for (column, term) in &terms.columns {
            if let OutputValue::Scalar(value) = &body.outputs[*column].value {
                scope.equated.push((value, term.clone()));
            }
        }
        self.query(scope, &body.query, Sense::Either);
        body.scalar_outputs().for_each(|it| self.expression(scope, it, Sense::Either));
        for (output, &entry) in body.outputs.iter().zip(&instance.entries) {
            if let OutputValue::Element(variable) = output.value {
                self.leg(entry, None, scope.station(variable));
            }
        }
    }

    /// If a shortest path has changed, so has a step of the old one or of the new one. So the routes
    /// are those of a walk.
    fn paths(&mut self, paths: &'a Shortest, inputs: usize, instance: &Instance) {
        let (ends, given): (Vec<_>, Vec<_>) = instance.exits.iter().partition(|it| it.0 >= inputs);
        let (near, exit) = ends.first().copied().unwrap_or((inputs, ANYWHERE));
        let (far, inside) = (if near == inputs { inputs + 1 } else { inputs }, self.station());
        self.leg(inside, None, exit);
        let steps =
            self.enter(paths.steps, &[vec![(near, inside)], given].concat(), &Terms::default());
        self.leg(inside, None, steps[far]);
        for (column, &entry) in instance.entries.iter().enumerate() {
            self.leg(entry, None, if column == far { inside } else { ANYWHERE });
        }
        let scope = &mut Scope::new(&paths.node_id);
        paths.node_id.query.variables().for_each(|it| scope.offer(it, Way::new(inside, false)));
        self.query(scope, &paths.node_id.query, Sense::Either);
        paths.node_id.scalar_outputs().for_each(|it| self.expression(scope, it, Sense::Either));
    }
}
