//! Finds the elements that go along with others, so that deletion wins over effects on them too.
//!
//! The engine removes them itself, so they are not listed as deletions. It is asked for edges a
//! round at a time, and only for those that can lead to an element which the effects use.

use std::hash::Hash;
use std::ops::Range;

use gt_core::{End, Entails, Loss, Metamodel, Result, Storage, TypeId};
use rustc_hash::FxHashSet;

use super::resolution::fits;
use super::{Batch, Deletion, Resolver};

/// An edge type's end, by which a loss spreads to the edges there, and perhaps beyond them.
#[derive(Clone, Copy)]
pub(super) struct Route {
    edge: TypeId,
    end: End,
    /// The type at that end.
    from: TypeId,
    /// The type at the other end, if the element there goes too.
    victim: Option<TypeId>,
}

/// How far the losses of one rewrite have been followed.
pub(super) struct Cascade<H> {
    routes: Vec<Route>,
    /// What the rewrite deletes itself. Such an edge takes nothing at its other end with it.
    listed: FxHashSet<H>,
    /// The number of deletions that are in `listed`.
    listed_count: usize,
    reached: FxHashSet<H>,
    /// Lost elements whose edges are still to be asked for, with their types.
    frontier: Vec<(H, Range<u32>)>,
}

impl<H: Clone + Eq + Hash> Batch<H> {
    /// `None` if no loss can reach what the effects use, but through the edges of the pattern.
    pub(super) fn plan_cascade(&self, metamodel: &Metamodel) -> Option<Cascade<H>> {
        let has_other_effects = !(self.assignments.is_empty()
            && self.creations.is_empty()
            && self.merge_requests.is_empty());
        if self.retypings.is_empty() && (self.deletions.is_empty() || !has_other_effects) {
            return None;
        }
        let is_far_reaching = |Loss { edge, end, entails, .. }| {
            entails == Entails::Cascade
                || !metamodel[edge].supertypes.is_empty()
                || metamodel[metamodel.end_type(edge, end)].edge.is_some()
        };
        if !metamodel.losses().any(is_far_reaching) {
            return None;
        }
        let routes =
            useful_routes(metamodel, self.used_families(metamodel), !self.retypings.is_empty());
        (!routes.is_empty()).then(|| Cascade {
            routes,
            listed: FxHashSet::default(),
            listed_count: 0,
            reached: FxHashSet::default(),
            frontier: Vec::new(),
        })
    }

    /// By family, whether an effect other than deletion may concern a stored element of it.
    fn used_families(&self, metamodel: &Metamodel) -> Vec<bool> {
        let assigned = self.assignments.iter().map(|set| metamodel[set.attribute].owner);

        let merged = self.merge_requests.iter().flatten().map(|member| &member.types);
        let spans = merged.chain(self.transitions.iter().map(|(from, _)| from));
        let mut is_used = vec![false; metamodel.types.len()];
        assigned
            .chain(self.shapes.iter().flat_map(|shape| metamodel.end_types(shape.ty)))
            .chain(spans.flat_map(|span| self.types_in(span)).copied())
            .for_each(|ty| is_used[metamodel[ty].family.index()] = true);
        // An edge that goes with its other end is in no conflict.
        for edge in
            [self.edge_types_to_reconcile(metamodel), self.containment_types_of_merged(metamodel)]
                .concat()
        {
            metamodel.end_types(edge).for_each(|ty| is_used[metamodel[ty].family.index()] = true);
        }
        is_used
    }

    pub(super) fn types_in(&self, span: &Range<u32>) -> &[TypeId] {
        &self.types[span.start as usize..span.end as usize]
    }

    fn may_be(&self, metamodel: &Metamodel, span: &Range<u32>, ty: TypeId) -> bool {
        metamodel.can_be(self.types_in(span), ty)
    }

    /// Follows the deletions that are new since the last call, and whatever else is in the frontier.
    pub(super) fn follow_losses(
        &mut self,
        metamodel: &Metamodel,
        cascade: &mut Cascade<H>,
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        for Deletion { element, types } in &self.deletions[cascade.listed_count..] {
            cascade.listed.insert(element.clone());
            if cascade.reached.insert(element.clone()) {
                cascade.frontier.push((element.clone(), types.clone()));
            }
        }
        cascade.listed_count = self.deletions.len();
        // Its supertype's answer includes a subtype's edges.
        let mut routes = cascade.routes.clone();
        routes.retain(|route| {
            !cascade.routes.iter().any(|other| {
                (other.end, other.victim.is_some()) == (route.end, route.victim.is_some())
                    && metamodel[route.edge].supertypes.contains(&other.edge)
            })
        });
        while !cascade.frontier.is_empty() {
            let lost = std::mem::take(&mut cascade.frontier);
            for &route in &routes {
                let fitting = lost.iter().filter(|it| self.may_be(metamodel, &it.1, route.from));
                let elements: Vec<H> = fitting.map(|it| it.0.clone()).collect();
                if !elements.is_empty() {
                    let mut edges = resolver.edges_at(route.edge, route.end, &elements)?;
                    if metamodel[route.edge].storage == Storage::AdoptedColumn {
                        let repointed = self.new_sources(route.edge);
                        edges.retain(|[_, source, _]| !repointed.contains(source));
                    }
                    self.lose_edges(cascade, route, edges);
                }
            }
        }
        Ok(())
    }

    /// The sources of new edges of a type, unless their targets are lost too. A row whose column
    /// gets such an edge no longer refers to what it did.
    fn new_sources(&self, edge: TypeId) -> FxHashSet<&H> {
        let new = self.creations.iter().filter(|it| self.shapes[it.shape as usize].ty == edge);
        let ends = new.filter_map(|creation| creation.ends.as_ref());
        ends.filter(|[_, target]| !self.gone.contains(target)).map(|[source, _]| source).collect()
    }

    /// Puts into the frontier the edges that no longer fit, and the relations that needed them.
    ///
    /// A containment edge among them is listed as a deletion: the container's rows go, and would
    /// otherwise take the contents with them.
    pub(super) fn lose_unfit_edges(
        &mut self,
        metamodel: &Metamodel,
        cascade: &mut Cascade<H>,
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        for route in cascade.routes.clone() {
            let leaves = |(from, to): &&(Range<u32>, TypeId)| {
                self.may_be(metamodel, from, route.from)
                    && !fits(metamodel, *to, route.edge, route.end)
            };
            let unfit: Vec<TypeId> =
                self.transitions.iter().filter(leaves).map(|it| it.1).collect();
            let retyped = self.retypings.iter().filter(|it| unfit.contains(&it.ty));
            let elements: Vec<H> = retyped.map(|it| it.element.clone()).collect();
            if elements.is_empty() {
                continue;
            }
            let mut edges = resolver.edges_at(route.edge, route.end, &elements)?;
            edges.retain(|[edge, ..]| !self.new_types.contains_key(edge));
            if is_container_end(metamodel, route) {
                let types = self.intern_types(&[route.edge]);
                for [edge, ..] in &edges {
                    if cascade.listed.insert(edge.clone()) {
                        self.deletions
                            .push(Deletion { element: edge.clone(), types: types.clone() });
                    }
                }
            }
            self.lose_edges(cascade, route, edges);
        }
        Ok(())
    }

    fn lose_edges(&mut self, cascade: &mut Cascade<H>, route: Route, edges: Vec<[H; 3]>) {
        let edge_types = self.intern_types(&[route.edge]);
        let victim_types = route.victim.map(|ty| self.intern_types(&[ty]));
        for [edge, source, target] in edges {
            gt_core::checkpoint();
            let beyond = if route.end == End::Source { target } else { source };
            let victim = victim_types.as_ref().filter(|_| !cascade.listed.contains(&edge));
            for (element, types) in
                victim.map(|it| (beyond, it)).into_iter().chain([(edge, &edge_types)])
            {
                if cascade.reached.insert(element.clone()) {
                    self.gone.insert(element.clone());
                    cascade.frontier.push((element, types.clone()));
                }
            }
        }
    }
}

fn is_container_end(metamodel: &Metamodel, route: Route) -> bool {
    route.end == End::Source && metamodel.is_containment(route.edge)
}

/// The routes from which a used family can be reached.
fn useful_routes(metamodel: &Metamodel, mut is_used: Vec<bool>, has_retypings: bool) -> Vec<Route> {
    let family = |ty: TypeId| metamodel[ty].family.index();
    let mut is_end = vec![false; is_used.len()];
    let mut unused = Vec::new();
    for Loss { edge, end, entails, .. } in metamodel.losses() {
        let [from, other] = [end, end.other()].map(|end| metamodel.end_type(edge, end));
        is_end[family(from)] = true;
        unused.push(Route {
            edge,
            end,
            from,
            victim: (entails == Entails::Cascade).then_some(other),
        });
    }
    unused.sort_by_key(|route| route.edge);
    let mut useful = Vec::new();
    loop {
        let known = useful.len();
        useful.extend(unused.extract_if(.., |route| {
            // A pattern shows an edge's ends, unless the edge stands at an end itself. It does not
            // show whether the edge is of a subtype with narrower ends.
            let is_unseen = is_end[family(route.edge)]
                || (has_retypings && !metamodel[route.edge].supertypes.is_empty());
            let leads_on = (is_unseen && is_used[family(route.edge)])
                || route.victim.is_some_and(|victim| is_used[family(victim)]);
            is_used[family(route.from)] |= leads_on;
            leads_on || (has_retypings && is_container_end(metamodel, *route))
        }));
        if useful.len() == known {
            return useful;
        }
    }
}
