//! The features of relations, the rich kinds of edge, and wildcards.

use super::super::ast::{Spelling, Storage, TypeId};
use super::super::oracle::{Application, Binding, Event, Rewrite};
use super::Coverage;

impl Coverage {
    /// As `note`, for a feature that only rich cases have.
    pub fn note_rich(&mut self, feature: &'static str, occurred: bool) {
        *self.rich_counts.entry(feature).or_default() += usize::from(occurred);
    }

    pub(super) fn note_rich_matches(&mut self, application: &Application, matches: &[Binding]) {
        let Application { metamodel, graph, rule, .. } = application;
        let types = matches.iter().flatten().flatten().map(|key| graph.elements[key].ty);
        let types: Vec<_> = types.collect();
        let has = |test: &dyn Fn(TypeId) -> bool| types.iter().copied().any(test);
        let is_edge = |ty: TypeId| metamodel.types[ty].edge.is_some();
        let ends = |ty: TypeId| metamodel.types[ty].edge.into_iter().flat_map(|edge| edge.ends);
        let (kind, storage) = (|ty| metamodel.kind(ty), |ty| metamodel.storage(ty));
        self.note_rich("a mandatory role", has(&|t| storage(t) == Storage::Role));
        self.note_rich("a bounded role", has(&|t| kind(t).is_role && storage(t) == Storage::Own));
        self.note_rich("containment", has(&|t| kind(t).is_containment));
        self.note_rich(
            "an edge contained",
            has(&|t| kind(t).is_containment && ends(t).any(is_edge)),
        );
        self.note_rich("an edge on an edge", has(&|t| ends(t).any(is_edge)));
        self.note_rich("an undirected edge", has(&|t| kind(t).is_undirected));
        self.note_rich("an ordered edge", has(&|t| kind(t).is_ordered));
        self.note_rich("an edge subtype", has(&|t| is_edge(t) && metamodel.family(t) != t));
        let variables =
            Vec::from_iter(rule.lhs.variables().into_iter().map(|x| &rule.variables[x]));
        let is_abstract = |ty: TypeId| is_edge(ty) && metamodel.types[ty].is_abstract;
        self.note_rich("an abstract edge", variables.iter().any(|x| is_abstract(x.ty)));
        for (feature, spelling, edge) in [
            ("an opposite label", Spelling::Opposite, true),
            ("a wildcard edge", Spelling::Wildcard, true),
            ("a wildcard node", Spelling::Wildcard, false),
        ] {
            let occurs = variables.iter().any(|x| x.spelling == spelling && is_edge(x.ty) == edge);
            self.note_rich(feature, occurs);
        }
    }

    pub(super) fn note_rich_rewrite(&mut self, rewrite: &Rewrite) {
        self.note_rich("a containment cycle", rewrite.errors.contains("23514"));
        for (feature, event) in [
            ("contents deleted", Event::ContentDeleted),
            ("contents moved out", Event::ContentMovedOut),
            ("an edge deleted with an edge", Event::EdgeWentWithEdge),
            ("a relation deleted with a participant", Event::RelationDeleted),
            ("a relation deleted by a retype", Event::RelationUnfit),
            ("an edge appended", Event::Appended),
        ] {
            self.note_rich(feature, rewrite.graph.is_some() && rewrite.events.contains(&event));
        }
    }
}
