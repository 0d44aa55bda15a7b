//! The worked costs of Varró, Friedl and Varró's paper (its section 3.3 and example 4.1).
//!
//! The rule, the models and the two plans are in figures that our copy of the paper lacks, so they
//! are reconstructed. The rule follows example 2.2. Model 1 follows example 2.1. Of Model 2 the text
//! says only that other rules made it from Model 1: here they have mapped every class. The text does
//! not give the plans' orders either. They are chosen as greedy traversals, one from a primary key
//! and one from the generalization, that give the paper's costs. No weight is given: all are
//! computed from counts of the models' elements.

use gt_core::{End, Metamodel, TypeId, VarId};
use gt_lang::catalog::NoTables;
use gt_lang::{Accept, revise};

use crate::draft::Draft;
use crate::search_graph::{Move, SearchGraph};
use crate::{Statistics, plan};

/// The paper's search graph has the left-hand side alone, so the rule's NAC is left out.
const SOURCE: &str = "
    node Class
    node Table extends Class
    node Generalization
    node PKey
    node Column
    edge CE: Generalization -> one Class
    edge PE: Generalization -> one Class
    edge Ref: one Class -> one Table
    edge EO: PKey -> one Table
    edge UF: PKey -> Column

    pattern GeneralizationR {
      match (c1:Class)<-[:CE]-(g:Generalization)-[:PE]->(c2:Class),
            (c1)-[:Ref]->(t1:Table)<-[:EO]-(p1:PKey)-[:UF]->(col1:Column),
            (c2)-[:Ref]->(t2:Table)<-[:EO]-(p2:PKey)-[:UF]->(col2:Column)
    }";

/// The order in which each plan binds the nodes.
const FIRST_PLAN: [&str; 9] = ["p1", "t1", "col1", "c1", "g", "c2", "t2", "p2", "col2"];
const SECOND_PLAN: [&str; 9] = ["g", "c1", "t1", "c2", "t2", "p1", "col1", "p2", "col2"];

/// Four classes and two generalizations. A mapped class has a table with a key of one column.
struct Instance {
    model: gt_lang::Checked,
    mapped_classes: f64,
}

impl Instance {
    fn new(mapped_classes: f64) -> Self {
        let model = revise(&[], SOURCE, Accept::Anything, &NoTables).unwrap().model;
        Self { model, mapped_classes }
    }

    fn model_1() -> Self {
        Self::new(1.0)
    }

    fn model_2() -> Self {
        Self::new(4.0)
    }

    fn metamodel(&self) -> &Metamodel {
        &self.model.metamodel
    }

    fn type_named(&self, name: &str) -> TypeId {
        let metamodel = self.metamodel();
        metamodel.type_ids().find(|&ty| metamodel[ty].name.folded == name).unwrap()
    }

    fn variable(&self, name: &str) -> VarId {
        let mut names = self.model.rules[0].variables.iter().map(|variable| &variable.name);
        VarId(names.position(|it| it.as_ref().is_some_and(|it| it.folded == name)).unwrap() as u32)
    }

    /// Scans for the first node, and reaches each other one along its edge from a bound node.
    fn cost(&self, order: [&str; 9]) -> f64 {
        let rule = &self.model.rules[0];
        let query = &rule.query;
        let graph = SearchGraph::new(self.metamodel(), rule, query, self);
        let mut draft = Draft::new(&graph, query.variables());
        draft.take(Move::Scan(self.variable(order[0])));
        for node in order[1..].iter().map(|name| self.variable(name)) {
            let mut arcs =
                (0..query.edges().count()).flat_map(|at| [(at, End::Source), (at, End::Target)]);
            let leads_to_node = |&(edge, from): &(usize, End)| {
                let ends = graph.edges[edge].ends;
                draft.is_bound(ends[from.index()]) && ends[from.other().index()] == node
            };
            let (edge, from) = arcs.find(leads_to_node).unwrap();
            draft.take(Move::Follow(edge, from));
        }
        assert_eq!(draft.unbound().count(), 0);
        draft.plan.cost
    }
}

impl Statistics for Instance {
    fn count(&self, ty: TypeId) -> f64 {
        match self.metamodel()[ty].name.folded.as_str() {
            // A table is a class too.
            "class" => 4.0 + self.mapped_classes,
            "generalization" | "ce" | "pe" => 2.0,
            "table" | "pkey" | "column" | "ref" | "eo" | "uf" => self.mapped_classes,
            other => panic!("no count for {other}"),
        }
    }

    /// The pattern asks for each edge only between its declared ends.
    fn count_between(&self, edge: TypeId, source: TypeId, target: TypeId) -> f64 {
        let declared = &self.metamodel()[edge].edge.as_ref().unwrap().ends;
        assert_eq!([source, target], [declared[0].ty, declared[1].ty]);
        self.count(edge)
    }
}

fn assert_close(found: [f64; 2], expected: [f64; 2]) {
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9);
    assert!(is_close, "{found:?}, not {expected:?}");
}

#[test]
fn model_1_has_the_weights_that_the_text_states() {
    let instance = Instance::model_1();
    let rule = &instance.model.rules[0];
    let query = &rule.query;
    let graph = SearchGraph::new(instance.metamodel(), rule, query, &instance);
    let reference = instance.type_named("ref");
    let edge = query.edges().position(|edge| edge.readings[0].ty == reference).unwrap();
    assert_eq!(graph.count(instance.variable("c2")), 5.0);
    assert_close(graph.edges[edge].follow.map(|it| it.weight), [0.2, 1.0]);
}

#[test]
fn the_first_plan_is_cheaper_on_model_1() {
    let instance = Instance::model_1();
    assert_close([FIRST_PLAN, SECOND_PLAN].map(|order| instance.cost(order)), [5.04, 5.2]);
}

#[test]
fn the_second_plan_is_cheaper_on_model_2() {
    let instance = Instance::model_2();
    assert_close([FIRST_PLAN, SECOND_PLAN].map(|order| instance.cost(order)), [19.5, 8.5]);
}

#[test]
fn the_planner_does_no_worse_than_either_plan() {
    for instance in [Instance::model_1(), Instance::model_2()] {
        let rule = &instance.model.rules[0];
        let ours = plan(instance.metamodel(), rule, &rule.query, &[], &instance).cost;
        let theirs = instance.cost(FIRST_PLAN).min(instance.cost(SECOND_PLAN));
        assert!(ours <= theirs, "{ours} against {theirs}");
    }
}
