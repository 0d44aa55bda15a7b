//! The oracle against answers worked out from the language's description.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::super::ast::*;
use super::super::graph::{Element, Graph, Key};
use super::{Application, Ending, run};

const NODE: TypeId = 0;
const EDGE: TypeId = 1;
/// Variables 0 to 2 are the nodes `a`, `b` and `c`; 3 and 4 are the edges `e` and `f`.
const NAMES: [&str; 5] = ["a", "b", "c", "e", "f"];

/// `node N { v int }  edge link: N -> N`
fn metamodel() -> Metamodel {
    let edge = Some(EdgeType { ends: [NODE; 2], ..EdgeType::default() });
    let v = Attribute {
        name: "v".into(),
        owner: NODE,
        domain: Domain::Int,
        default: None,
        not_null: false,
        unique: false,
    };
    let types = vec![Type::default(), Type { edge, ..Type::default() }];
    Metamodel { enums: vec![], types, attributes: vec![v] }
}

fn node(id: i64) -> Key {
    Key { family: NODE, id }
}

/// Nodes with their `v`, and edges with their ends.
fn graph(nodes: &[(i64, i64)], edges: &[(i64, [i64; 2])]) -> Graph {
    let nodes = nodes.iter().map(|&(id, v)| {
        (node(id), Element { ty: NODE, ends: None, values: [(0, Value::Int(v))].into() })
    });
    let edges = edges.iter().map(|&(id, ends)| {
        let edge = Element { ty: EDGE, ends: Some(ends.map(node)), values: BTreeMap::new() };
        (Key { family: EDGE, id }, edge)
    });
    Graph { elements: nodes.chain(edges).collect(), ..Graph::default() }
}

fn mention(variable: VariableId) -> Mention {
    Mention { variable, written_type: None, attributes: vec![] }
}

fn arrow(source: VariableId, edge: VariableId, target: VariableId) -> Path {
    let step = Step {
        edge: mention(edge),
        direction: Direction::Forward,
        walk: None,
        node: mention(target),
    };
    Path { start: mention(source), steps: vec![step] }
}

/// `match (a)-[e]->(b)`, with these effects.
fn rule(effects: Vec<Effect>) -> Rule {
    let variable = |(i, name): (usize, &str)| Variable {
        name: Some(name.into()),
        ty: if i < 3 { NODE } else { EDGE },
        alternatives: vec![],
        spelling: Spelling::Name,
    };
    let lhs = Block { paths: vec![arrow(0, 3, 1)], ..Block::default() };
    let variables = NAMES.into_iter().enumerate().map(variable).collect();
    Rule { variables, lhs, effects, ..Rule::default() }
}

fn call(rule: RuleId) -> Statement {
    Statement::Call(Call { callee: Callee::Once(rule), arguments: vec![], elements: vec![] })
}

fn apply<'a>(metamodel: &'a Metamodel, rule: &'a Rule, graph: &'a Graph) -> Application<'a> {
    Application { metamodel, rule, arguments: vec![], graph }
}

fn apply_all(
    metamodel: &Metamodel,
    rule: &Rule,
    graph: &Graph,
) -> (Option<Graph>, Vec<&'static str>) {
    let application = apply(metamodel, rule, graph);
    let rewrite = application.rewrite(&application.matches());
    (rewrite.graph, rewrite.errors.into_iter().collect())
}

#[test]
fn parallel_edges_match_separately_and_loops_only_homomorphically() {
    let graph = graph(&[(1, 0), (2, 0)], &[(1, [1, 2]), (2, [1, 2]), (3, [2, 2])]);
    let (metamodel, mut rule) = (metamodel(), rule(vec![]));
    let application = apply(&metamodel, &rule, &graph);
    assert_eq!(
        application.rows(&application.matches()),
        [json!({"a": 1, "e": 1, "b": 2}), json!({"a": 1, "e": 2, "b": 2})]
    );
    rule.lhs.homomorphic = true;
    assert_eq!(apply(&metamodel, &rule, &graph).matches().len(), 3);
}

#[test]
fn an_outer_variable_joins_injectivity_only_when_named() {
    let cycle = graph(&[(1, 0), (2, 0)], &[(1, [1, 2]), (2, [2, 1])]);
    let (metamodel, mut rule) = (metamodel(), rule(vec![]));
    rule.forbids.push(Block { paths: vec![arrow(1, 4, 2)], ..Block::default() });
    assert_eq!(apply(&metamodel, &rule, &cycle).matches().len(), 0);
    rule.forbids[0].paths.push(Path { start: mention(0), steps: vec![] });
    assert_eq!(apply(&metamodel, &rule, &cycle).matches().len(), 2);
}

#[test]
fn deletion_removes_dangling_edges_and_wins() {
    let chain = graph(&[(1, 1), (2, 2), (3, 3)], &[(1, [1, 2]), (2, [2, 3])]);
    let rule = rule(vec![
        Effect::Create(vec![arrow(1, 4, 1)]),
        Effect::Set(vec![(1, 0, Expr::Attribute(0, 0))]),
        Effect::Delete(vec![0]),
    ]);
    let result = apply_all(&metamodel(), &rule, &chain).0.unwrap();
    assert!(result.equals_up_to_new_ids(&graph(&[(3, 2)], &[(9, [3, 3])]), &BTreeMap::new()));
}

#[test]
fn only_different_values_conflict() {
    let copy = rule(vec![Effect::Set(vec![(1, 0, Expr::Attribute(0, 0))])]);
    let fan_in = |v| graph(&[(1, 7), (2, v), (3, 0)], &[(1, [1, 3]), (2, [2, 3])]);
    assert_eq!(apply_all(&metamodel(), &copy, &fan_in(8)), (None, vec!["21000"]));
    assert!(apply_all(&metamodel(), &copy, &fan_in(7)).1.is_empty());
}

#[test]
fn a_swap_reads_the_old_values_and_may_be_refused_if_unique() {
    let swap = [(0, 1), (1, 0)].map(|(to, from)| (to, 0, Expr::Attribute(from, 0)));
    let swap = rule(vec![Effect::Set(swap.into())]);
    let pair = |a, b| graph(&[(1, a), (2, b)], &[(1, [1, 2])]);
    let mut metamodel = metamodel();
    assert_eq!(apply_all(&metamodel, &swap, &pair(5, 6)), (Some(pair(6, 5)), vec![]));
    metamodel.attributes[0].unique = true;
    assert_eq!(apply_all(&metamodel, &swap, &pair(5, 6)), (Some(pair(6, 5)), vec!["23505"]));
}

#[test]
fn one_before_the_target_limits_edges_per_source() {
    let mut metamodel = metamodel();
    metamodel.types[EDGE].edge.as_mut().unwrap().one = [false, true];
    let pair = graph(&[(1, 0), (2, 0)], &[(1, [1, 2])]);
    let add_loop = |at| rule(vec![Effect::Create(vec![arrow(at, 4, at)])]);
    assert_eq!(apply_all(&metamodel, &add_loop(0), &pair), (None, vec!["23505"]));
    assert!(apply_all(&metamodel, &add_loop(1), &pair).1.is_empty());
}

#[test]
fn a_merge_keeps_the_end_of_a_chain_and_the_least_of_a_cycle() {
    let nodes = [(1, 1), (2, 2), (3, 3)];
    let merged =
        |edges| apply_all(&metamodel(), &rule(vec![Effect::Merge(0, 1)]), &graph(&nodes, edges)).0;
    let chain = [(1, [1, 2]), (2, [2, 3])];
    assert_eq!(merged(&chain), Some(graph(&[(3, 3)], &[(1, [3, 3]), (2, [3, 3])])));
    let cycle = [(1, [2, 3]), (2, [3, 2])];
    assert_eq!(merged(&cycle), Some(graph(&nodes[..2], &[(1, [2, 2]), (2, [2, 2])])));
}

#[test]
fn a_walk_yields_each_pair_of_different_ends_once() {
    let triangle = graph(&[(1, 0), (2, 0), (3, 0)], &[(1, [1, 2]), (2, [2, 3]), (3, [3, 1])]);
    let pairs = |walk| {
        let mut rule = rule(vec![]);
        rule.lhs.paths[0].steps[0].walk = Some(walk);
        apply(&metamodel(), &rule, &triangle).matches().len()
    };
    let walks = [Walk::AtLeast(0), Walk::Exactly(3), Walk::Exactly(4), Walk::Between(2, 4)];
    assert_eq!(walks.map(pairs), [6, 0, 3, 6]);
}

#[test]
fn dpo_refuses_only_edges_that_the_rule_does_not_delete() {
    let chain = graph(&[(1, 0), (2, 0), (3, 0)], &[(1, [1, 2]), (2, [2, 3])]);
    let (metamodel, rule) =
        (metamodel(), Rule { is_dpo: true, ..rule(vec![Effect::Delete(vec![0, 3])]) });
    let application = apply(&metamodel, &rule, &chain);
    assert_eq!(application.rows(&application.matches()), [json!({"a": 1, "e": 1, "b": 2})]);
}

#[test]
fn programs_explore_every_choice_and_undo_failures() {
    let cut = || call(0);
    let thrice = || Statement::Repeat(cut().into(), Operand::Literal(Value::Int(3)), None);
    let edges_left = |body| -> BTreeSet<Option<Vec<i64>>> {
        let definitions = Definitions {
            metamodel: metamodel(),
            rules: vec![rule(vec![Effect::Delete(vec![3])]), rule(vec![])],
            programs: vec![Program { name: "P".into(), parameters: vec![], nodes: vec![], body }],
        };
        let start = graph(&[(1, 0), (2, 0)], &[(1, [1, 2]), (2, [2, 1])]);
        let ids = |graph: Graph| {
            graph.instances(&definitions.metamodel, EDGE).iter().map(|key| key.id).collect()
        };
        let endings = run(&definitions, 0, &[], &[], &start).unwrap().into_iter();
        let left = |ending| match ending {
            Ending::Succeeded(state) => Some(ids(state.graph)),
            Ending::Failed => None,
            Ending::Error(code) => panic!("{code}"),
        };
        endings.map(left).collect()
    };
    assert_eq!(edges_left(cut()), [Some(vec![1]), Some(vec![2])].into());
    assert_eq!(edges_left(Statement::Star(cut().into())), [Some(vec![])].into());
    assert_eq!(edges_left(thrice()), [None].into());
    assert_eq!(edges_left(Statement::Optional(thrice().into())), [Some(vec![1, 2])].into());
    let no_effects = call(1);
    assert_eq!(edges_left(Statement::Plus(no_effects.into())), [Some(vec![1, 2])].into());
}

#[test]
fn comparison_ignores_new_ids_and_nothing_else() {
    let expected = graph(&[(1, 0), (-1, 5), (-2, 6)], &[(-3, [1, -1])]);
    let equals = |actual: &Graph| expected.equals_up_to_new_ids(actual, &BTreeMap::new());
    let renumbered = graph(&[(1, 0), (8, 5), (7, 6)], &[(9, [1, 8])]);
    assert!(equals(&renumbered));
    assert!(!equals(&graph(&[(1, 0), (8, 5), (7, 6)], &[(9, [1, 7])])), "another target");
    assert!(!equals(&graph(&[(1, 0), (8, 5), (7, 6)], &[(9, [8, 1])])), "reversed");
    assert!(!equals(&graph(&[(2, 0), (8, 5), (7, 6)], &[(9, [2, 8])])), "an old id changed");
    assert!(expected.equals_up_to_new_ids(&renumbered, &[(node(-1), 8)].into()));
    assert!(!expected.equals_up_to_new_ids(&renumbered, &[(node(-1), 7)].into()));
}
