//! The kinds of change that altered a watch, and the constructs of the watches that they altered.

use std::collections::BTreeMap;

use gt_tests::ENGINES;

use super::super::ast::{Block, Expr, Metamodel, Rule, Spelling, Storage, TypeId};
use super::super::generate::{Change, Kind};
use super::assert_none_rare;

pub struct WatchCoverage(BTreeMap<String, usize>);

fn name(kind: Kind, engine: Option<&str>) -> String {
    engine.map_or(format!("{kind:?}"), |engine| format!("{kind:?} in {engine}"))
}

impl Default for WatchCoverage {
    fn default() -> Self {
        let names = Kind::ALL.into_iter().flat_map(|(kind, _)| {
            ENGINES.map(|engine| name(kind, kind.uses_engine().then_some(engine)))
        });
        Self(names.map(|name| (name, 0)).collect())
    }
}

impl WatchCoverage {
    /// Noting a feature requires it, whether or not it `occurred` this time.
    pub fn note(&mut self, feature: &str, occurred: bool) {
        *self.0.entry(feature.into()).or_default() += usize::from(occurred);
    }

    pub fn assert_complete(&self) {
        assert_none_rare(&self.0);
    }

    pub fn note_change(&mut self, change: &Change, altered_a_watch: bool) {
        self.note(&name(change.kind, change.engine), altered_a_watch);
    }

    pub fn note_altered(&mut self, metamodel: &Metamodel, rule: &Rule) {
        self.note("a rule", !rule.is_pattern);
        self.note("dpo", rule.is_dpo);
        self.note("forbid", !rule.forbids.is_empty());
        self.note("homomorphic", rule.blocks().any(|block| block.homomorphic));
        self.note("return", rule.returns.as_ref().is_some_and(|it| !it.distinct));
        self.note("return distinct", rule.returns.as_ref().is_some_and(|it| it.distinct));

        let uses = |test: &dyn Fn(&Expr) -> bool| rule.expressions().any(|e| e.contains(&test));
        let nests =
            |block: &Block| block.expressions().any(|e| e.contains(&|e| e.block().is_some()));
        self.note("a parameter", uses(&|e| matches!(e, Expr::Parameter(_))));
        self.note("a type test", uses(&|e| matches!(e, Expr::Is(..) | Expr::TypeName(_))));
        self.note("exists", uses(&|e| matches!(e, Expr::Exists(_))));
        self.note("count", uses(&|e| matches!(e, Expr::Count(_))));
        self.note("an aggregate", uses(&|e| matches!(e, Expr::Aggregate(..))));
        let nests_twice = rule.forbids.iter().any(nests) || uses(&|e| e.block().is_some_and(nests));
        self.note("a block in a block", nests_twice);

        let walks = |block: &Block| block.hops().any(|(step, _)| step.walk.is_some());
        self.note("a walk", walks(&rule.lhs));
        self.note("a walk in a forbid", rule.forbids.iter().any(walks));
        let variables = rule.blocks().flat_map(Block::variables).map(|x| &rule.variables[x]);
        let variables = Vec::from_iter(variables);
        self.note("a wildcard", variables.iter().any(|x| x.spelling == Spelling::Wildcard));
        self.note_types(metamodel, &Vec::from_iter(variables.iter().flat_map(|x| x.types())));
    }

    fn note_types(&mut self, metamodel: &Metamodel, types: &[TypeId]) {
        let has = |test: &dyn Fn(TypeId) -> bool| types.iter().copied().any(test);
        let stores = |test: fn(Storage) -> bool| has(&|ty| test(metamodel.storage(ty)));
        self.note("a subtype", has(&|ty| !metamodel.types[ty].supertypes.is_empty()));
        self.note("as column", stores(|s| s == Storage::OwnColumn));
        self.note("from column", stores(|s| matches!(s, Storage::Column { .. })));
        self.note("an adopted edge table", stores(|s| matches!(s, Storage::Edges { .. })));
        self.note("a filter", stores(|s| matches!(s, Storage::Nodes { filter: Some(_), .. })));
        self.note("a role", has(&|ty| metamodel.kind(ty).is_role));
        self.note("containment", has(&|ty| metamodel.kind(ty).is_containment));
        self.note("an undirected edge", has(&|ty| metamodel.kind(ty).is_undirected));
        self.note("an edge that bears edges", has(&|ty| metamodel.bears_edges(ty)));
    }
}
