//! The edges that a rule creates.
//!
//! EMF's references are not gt's edges. Adding a target that a reference has already does nothing.
//! Setting a single-valued reference drops its old target, and giving an object a container takes
//! it out of the old one. gt would make a parallel edge or fail, so the rule gets a `foreach` for
//! each of these cases, unless its pattern rules the case out.

use gt_core::{End, TypeId};
use gt_lang::print::outline::{self, Body, Operator, Pattern, Phrase};

use super::Builder;
use super::formulas::holds;
use super::scope::{Link, Scope, Var};
use crate::model::Rule;

impl Builder<'_> {
    pub(super) fn create_links(
        &mut self,
        rule: &Rule,
        links: &[Link],
        scope: &Scope,
        body: &mut Body,
    ) {
        // The lists to which a `foreach` appends. What the rule appends later must come after that.
        let mut deferred = Vec::new();
        for &link in links {
            let is_ordered = self.metamodel.position(link.ty).is_some();
            let may_exist = self.make_room(link, is_ordered, scope, body);
            let forbidden = Vec::from_iter(may_exist.then(|| self.existing(link, scope)));
            self.note_creation(rule, link, may_exist, scope);
            let (list, edge) = ((link.ty, link.ends[0]), self.edge(link, None));
            let depth = self.depth_of_creation(&link.ends);
            let is_repeated = !self.decide_match(&link.ends, depth, scope);
            if !(may_exist || is_repeated || deferred.contains(&list)) {
                body.created.edges.push(edge);
                continue;
            }
            deferred.extend(is_ordered.then_some(list));
            let created = Pattern { edges: vec![edge], ..Pattern::default() };
            let creation = Body { forbidden, created, ..Body::default() };
            if is_repeated {
                self.hoist(link, depth, scope, creation)
            } else {
                body.each.push(creation)
            }
        }
    }

    /// Deletes the edges that the link replaces, and returns whether it may then be there already.
    /// If it `keeps_place`, an edge that it would only replace by the same one stays where it is in
    /// its list.
    pub(super) fn make_room(
        &self,
        link: Link,
        keeps_place: bool,
        scope: &Scope,
        body: &mut Body,
    ) -> bool {
        let is_old = link.ends.map(|it| !self.variables[it].is_created);
        let mut may_exist = is_old == [true; 2]
            && !scope.absent.contains(&link)
            && scope.deleted.iter().all(|it| it.0 != link);
        for end in End::BOTH.into_iter().filter(|it| is_old[it.index()]) {
            let variable = link.ends[end.index()];
            let rivals = self.rivals(link, end);
            let is_there = |it: &Link| match self.metamodel.surface(it.ty).is_undirected {
                true => it.ends.contains(&variable),
                false => it.ends[end.index()] == variable,
            };
            if scope.deleted.iter().any(|it| rivals.contains(&it.0.ty) && is_there(&it.0)) {
                may_exist = false;
                continue;
            }
            for ty in rivals {
                let [edge, other] = self.spare_names(["replaced", "other"]);
                let spares_same = may_exist && keeps_place && ty == link.ty;
                let mut matched =
                    self.edges_at((variable, end), ty, &edge, spares_same.then_some(&other));
                if spares_same {
                    let own = self.phrase(link.ends[end.other().index()]);
                    matched.conditions.push(Phrase::variable(&other).join(Operator::Unequal, &own));
                }
                may_exist &= keeps_place;
                body.each.push(Body { matched, deleted: vec![edge], ..Body::default() });
            }
        }
        may_exist
    }

    /// The types of the edges that cannot stand beside the link at this end.
    pub(super) fn rivals(&self, link: Link, end: End) -> Vec<TypeId> {
        let (metamodel, own) = (self.metamodel, self.variables[link.ends[end.index()]].ty);
        if end == End::Target && metamodel.is_containment(link.ty) {
            let holders = metamodel.edge_types().filter(|it| it.1.is_containment);
            return holders
                .filter(|it| metamodel.overlap(it.1.ends[1].ty, own))
                .map(|it| it.0)
                .collect();
        }
        Vec::from_iter(self.is_single(link.ty, end).then_some(link.ty))
    }

    /// Whether a node stands at this end of at most one edge of the type.
    pub(super) fn is_single(&self, ty: TypeId, end: End) -> bool {
        self.metamodel[ty].edge.as_ref().is_some_and(|it| {
            it.ends[end.index()].is_exclusive
                || it.is_one_both_ways
                || (it.is_containment && end == End::Target)
        })
    }

    /// The link, as an edge that is there and that the rule does not delete.
    fn existing(&self, link: Link, scope: &Scope) -> Pattern {
        let [own] = self.spare_names(["existing"]);
        let deleted = scope.deleted.iter().filter(|it| self.may_be_same(it.0, link));
        let conditions =
            Vec::from_iter(deleted.map(|it| {
                Phrase::variable(&own).join(Operator::Unequal, &Phrase::variable(&it.1))
            }));
        let [source, target] = link.ends;
        Pattern {
            is_homomorphic: source != target && self.may_coincide(source, target),
            edges: vec![self.edge(link, (!conditions.is_empty()).then_some(own))],
            conditions,
            ..Pattern::default()
        }
    }

    pub(super) fn may_be_same(&self, a: Link, b: Link) -> bool {
        let meets = |ends: [Var; 2]| (0..2).all(|end| self.may_coincide(ends[end], b.ends[end]));
        let is_undirected = self.metamodel.surface(a.ty).is_undirected;
        a.ty == b.ty && (meets(a.ends) || (is_undirected && meets([a.ends[1], a.ends[0]])))
    }

    /// The innermost multi-rule that creates one of the variables, or else the rule itself.
    pub(super) fn depth_of_creation(&self, variables: &[Var]) -> usize {
        let created = variables.iter().map(|&it| &self.variables[it]).filter(|it| it.is_created);
        created.map(|it| it.depth).max().unwrap_or(0)
    }

    /// Whether no two matches of the multi-rules below `depth` agree on these variables.
    pub(super) fn decide_match(&self, variables: &[Var], depth: usize, scope: &Scope) -> bool {
        let is_open = |it: &Var| self.variables[*it].depth > depth && !variables.contains(it);
        let mut open = Vec::from_iter(scope.matched.iter().copied().filter(is_open));
        let step = |open: &[Var]| {
            let mut ways = scope.links.iter().flat_map(|it| End::BOTH.map(|end| (it.0, end)));
            ways.find_map(|(link, end)| {
                let [from, to] = [end, end.other()].map(|it| link.ends[it.index()]);
                let place = open.iter().position(|&it| it == to)?;
                (!open.contains(&from) && self.is_single(link.ty, end)).then_some(place)
            })
        };
        while let Some(place) = step(&open) {
            gt_core::checkpoint();
            open.swap_remove(place);
        }
        open.is_empty()
    }

    /// Creates the link once for each pair of ends that some match has, and not once for each
    /// match.
    fn hoist(&mut self, link: Link, depth: usize, scope: &Scope, mut creation: Body) {
        let mut levels = self.levels[depth + 1..].iter().rev().map(|it| it.precondition.clone());
        let innermost = levels.next().unwrap_or_default();
        let whole = levels.fold(innermost, |inner, mut outer| {
            outer.conditions.push(holds(&inner));
            outer
        });
        let is_own = |it: &&Var| link.ends.contains(it) && self.variables[**it].depth > depth;
        let nodes = Vec::from_iter(scope.matched.iter().filter(is_own).map(|&it| outline::Node {
            ty: Some(self.type_name(self.variables[it].ty)),
            ..self.mention(it)
        }));
        if nodes.is_empty() {
            let ends = link.ends.iter().filter(|it| !self.variables[**it].is_created);
            creation.matched.nodes.extend(ends.take(1).map(|&it| self.mention(it)));
        } else {
            creation.matched =
                Pattern { is_homomorphic: nodes.len() > 1, nodes, ..Pattern::default() };
        }
        creation.matched.conditions.push(holds(&whole));
        let outer = scope.matched.iter().copied().filter(|&it| self.variables[it].depth <= depth);
        self.anchor(&mut creation.matched, &Scope { matched: outer.collect(), ..Scope::default() });
        creation.comment = Some("Once, however many matches ask for this edge.".to_owned());
        self.levels[depth].hoisted.push(creation);
    }
}
