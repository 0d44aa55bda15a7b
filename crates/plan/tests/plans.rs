//! Plans for random patterns are sound, and plans for telling ones are good.

use gt_core::*;
use gt_plan::Operation::{Follow, Scan, ScanEdges, Test};
use gt_plan::{Operation, Plan, Statistics, Uniform, plan};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const PROCESS: TypeId = TypeId(0);
const RESOURCE: TypeId = TypeId(1);
const NEXT: TypeId = TypeId(2);
const TOKEN: TypeId = TypeId(3);
const REQUEST: TypeId = TypeId(4);

/// By type.
struct Counts([f64; 5]);

impl Statistics for Counts {
    fn count(&self, ty: TypeId) -> f64 {
        self.0[ty.index()]
    }

    fn count_between(&self, edge: TypeId, _: TypeId, _: TypeId) -> f64 {
        self.count(edge)
    }
}

fn metamodel() -> Metamodel {
    let types = [
        ("Process", None),
        ("Resource", None),
        ("next", Some([PROCESS, PROCESS])),
        ("token", Some([RESOURCE, PROCESS])),
        ("request", Some([PROCESS, RESOURCE])),
    ];
    let types = (0..).map(TypeId).zip(types).map(|(id, (name, ends))| Type {
        storage: gt_core::Storage::Table,
        name: Name::unquoted(name),
        comment: None,
        is_abstract: false,
        is_relation: false,
        supertypes: vec![],
        ancestors: vec![id],
        descendants: vec![id],
        family: id,
        attributes: vec![],
        edge: ends.map(|ends| EdgeType {
            is_turned: false,
            ends: ends.map(|ty| EndType {
                reference: None,
                ty,
                is_exclusive: false,
                degree: Default::default(),
            }),
            is_unique: false,
            kind: Default::default(),
        }),
        table: name.to_lowercase(),
    });
    Metamodel { types: types.collect(), ..Metamodel::default() }
}

/// The nodes are the first variables, and the edges the rest. A condition compares two variables.
fn pattern(nodes: &[TypeId], edges: &[(u32, TypeId, u32)], conditions: &[(u32, u32)]) -> Rule {
    let node = |(at, &ty)| Variable {
        name: Some(Name::unquoted(&format!("n{at}"))),
        types: vec![ty],
        shows_type: false,
    };
    let unnamed =
        edges.iter().map(|edge| Variable { name: None, types: vec![edge.1], shows_type: false });
    let variables: Vec<_> = nodes.iter().enumerate().map(node).chain(unnamed).collect();
    let edges = (nodes.len() as u32..).zip(edges).map(|(at, &(source, ty, target))| PatternEdge {
        variable: VarId(at),
        ends: [VarId(source), VarId(target)],
        readings: vec![Reading { ty, is_reversed: false }],
    });
    Rule {
        name: Name::unquoted("P"),
        kind: RuleKind::Pattern,
        comment: None,
        parameters: vec![],
        precondition: Query {
            variables: (0..variables.len() as u32).map(VarId).collect(),
            edges: edges.collect(),
            conditions: conditions.iter().map(|&(a, b)| Expr::Same(VarId(a), VarId(b))).collect(),
            ..Query::default()
        },
        variables,
        effects: Action::default(),
        required: vec![],
        outputs: vec![],
        is_distinct: false,
        origin: None,
    }
}

/// Its step is no variable of the query, and has no conditions to be read by.
fn walk(source: u32, ty: TypeId, target: u32, min: u32, max: Option<u32>) -> Walk {
    let readings = vec![Reading { ty, is_reversed: false }];
    Walk {
        ends: [source, target].map(VarId),
        readings,
        min,
        max,
        edge: VarId(u32::MAX),
        conditions: vec![],
    }
}

fn has_block(expr: &Expr) -> bool {
    expr.query().is_some() || expr.operands().into_iter().any(has_block)
}

/// Plans, and checks that each variable is bound once and each edge and condition dealt with once.
fn sound_plan(rule: &Rule, given: &[VarId], statistics: &dyn Statistics) -> Plan {
    let query = &rule.query;
    let plan = plan(&metamodel(), rule, query, given, statistics);
    let mut bound: Vec<bool> = (0..rule.variables.len() as u32)
        .map(|at| given.contains(&VarId(at)) || !query.variables.contains(&VarId(at)))
        .collect();
    let mut visits = vec![0; query.edges.len() + query.conditions.len()];
    let mut walks = vec![0; query.walks.len()];
    for step in &plan.steps {
        assert!(step.weight > 0.0 && step.weight.is_finite());
        let is_ready = |at: usize| {
            query.conditions[at].parts().free_variables().iter().all(|v| bound[v.index()])
        };
        let tests = &visits[query.edges.len()..];
        let ready = (0..tests.len()).filter(|&at| tests[at] == 0 && is_ready(at));
        let first_ready = ready.min_by_key(|&at| has_block(&query.conditions[at]));
        match step.operation {
            Scan(variable) => {
                assert!(!bound[variable.index()] && first_ready.is_none());
                bound[variable.index()] = true;
            }
            Operation::Walk { walk, from } => {
                let ends = query.walks[walk].ends;
                assert!(bound[ends[from.index()].index()]);
                assert!(bound[ends[from.other().index()].index()] || first_ready.is_none());
                ends.iter().for_each(|end| bound[end.index()] = true);
                walks[walk] += 1;
            }
            Test { condition } => {
                assert_eq!(Some(condition), first_ready);
                visits[query.edges.len() + condition] += 1;
            }
            ScanEdges { edge } | Follow { edge, .. } | Operation::Ends { edge } => {
                let PatternEdge { variable, ends, .. } = query.edges[edge];
                let has_ends = ends.map(|end| bound[end.index()]);
                assert_eq!(bound[variable.index()], step.operation == Operation::Ends { edge });
                if let Follow { from, .. } = step.operation {
                    assert!(has_ends[from.index()]);
                    assert!(has_ends == [true; 2] || first_ready.is_none());
                }
                [variable, ends[0], ends[1]].iter().for_each(|v| bound[v.index()] = true);
                visits[edge] += 1;
            }
        }
    }
    assert!(bound.iter().all(|&is_bound| is_bound) && visits.iter().all(|&count| count == 1));
    assert!(walks.iter().all(|&count| count == 1));
    assert!(plan.cost.is_finite());
    plan
}

fn operations(rule: &Rule, given: &[VarId], statistics: &dyn Statistics) -> Vec<Operation> {
    sound_plan(rule, given, statistics).steps.iter().map(|step| step.operation).collect()
}

fn bound() -> impl Strategy<Value = u32> {
    prop::sample::select(&[0, 1, 3, 5000, u32::MAX][..])
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn random_plans_are_sound(
        nodes in prop::collection::vec((0..2u32).prop_map(TypeId), 1..7),
        edges in prop::collection::vec((0..60u32, (2..5u32).prop_map(TypeId), 0..60u32), 0..9),
        conditions in prop::collection::vec((0..60u32, 0..60u32), 0..4),
        walks in prop::collection::vec((0..60u32, (2..5u32).prop_map(TypeId), 0..60u32, bound(), prop::option::of(bound())), 0..3),
        undirected in prop::collection::vec(any::<bool>(), 9),
        given in prop::collection::vec((0..16u32).prop_map(VarId), 0..3),
        outer in prop::collection::vec((0..16u32).prop_map(VarId), 0..3),
        counts in prop::array::uniform5(prop::sample::select(&[0.0, 1.0, 7.0, 1e3, 1e9, -1.0, f64::NAN][..])),
    ) {
        // Now and then an edge ends at an earlier edge.
        let count = nodes.len() as u32;
        let end = |pick: u32, at: u32| pick % if pick < 48 { count } else { count + at };
        let edges: Vec<_> = (0..).zip(edges).map(|(at, (a, ty, b))| (end(a, at), ty, end(b, at))).collect();
        let all = count + edges.len() as u32;
        let conditions: Vec<_> = conditions.iter().map(|(a, b)| (a % all, b % all)).collect();
        let mut rule = pattern(&nodes, &edges, &conditions);
        rule.query.variables.retain(|variable| !outer.contains(variable));
        for (a, ty, b, min, max) in walks {
            let max = max.map(|max| max.max(min));
            rule.query.walks.push(walk(a % count, ty, b % count, min, max));
        }
        for (edge, _) in rule.query.edges.iter_mut().zip(undirected).filter(|it| it.1) {
            edge.readings.push(Reading { is_reversed: true, ..edge.readings[0] });
        }
        let counts = Counts(counts);
        prop_assert_eq!(sound_plan(&rule, &given, &counts), sound_plan(&rule, &given, &counts));
    }
}

#[test]
fn starts_from_the_one_token_and_checks_from_the_small_side() {
    let rule = pattern(&[RESOURCE, PROCESS], &[(1, REQUEST, 0), (0, TOKEN, 1)], &[(0, 1)]);
    let plan = sound_plan(&rule, &[], &Counts([1e5, 1.0, 1e5, 1.0, 1e5]));
    let expected = [
        "1. scan (n0:Resource)-[:token]->(n1:Process), weight 1",
        "2. follow (n1:Process)-[:request]->(n0:Resource) from n1, weight 1",
        "3. test condition 1 on n0, n1, weight 0.1",
        "cost 2",
    ];
    assert_eq!(describe(&metamodel(), &rule, &rule.query, &plan), expected);
}

#[test]
fn scans_a_rare_edge_rather_than_fan_out_from_a_hub() {
    let rule = pattern(&[RESOURCE, PROCESS, PROCESS], &[(1, REQUEST, 0), (1, NEXT, 2)], &[]);
    assert_eq!(
        operations(&rule, &[VarId(0)], &Counts([1e5, 1.0, 1.0, 0.0, 1e5])),
        [ScanEdges { edge: 1 }, Follow { edge: 0, from: End::Source }]
    );
}

#[test]
fn follows_edges_in_a_graph_that_is_about_to_grow() {
    let rule = pattern(&[RESOURCE, PROCESS, PROCESS], &[(0, TOKEN, 1), (1, NEXT, 2)], &[]);
    for counts in [[0.0; 5], [2.0, 1.0, 0.0, 2.0, 0.0], [1e5, 0.0, 1e5, 0.0, 0.0]] {
        assert_eq!(
            operations(&rule, &[VarId(0)], &Counts(counts)),
            [0, 1].map(|edge| Follow { edge, from: End::Source })
        );
    }
}

#[test]
fn scans_the_smaller_part_first() {
    let rule = pattern(&[PROCESS, RESOURCE], &[], &[]);
    let counts = Counts([1e5, 1.0, 0.0, 0.0, 0.0]);
    assert_eq!(operations(&rule, &[], &counts), [Scan(VarId(1)), Scan(VarId(0))]);
}

#[test]
fn a_comb_of_a_hundred_nodes_takes_one_scan() {
    let spine = (0..49).map(|at| (at, NEXT, at + 1));
    let edges: Vec<_> = spine.chain((0..50).map(|at| (at, REQUEST, 50 + at))).collect();
    let rule = pattern(&[[PROCESS; 50], [RESOURCE; 50]].concat(), &edges, &[]);
    let statistics: [&dyn Statistics; 4] = [
        &Uniform,
        &Counts([1e4, 1e4, 9900.0, 0.0, 9900.0]),
        &Counts([0.0; 5]),
        &Counts([1.0, 1.0, 1e9, 0.0, 1e9]),
    ];
    for statistics in statistics {
        let operations = operations(&rule, &[], statistics);
        assert!(operations[1..].iter().all(|operation| matches!(operation, Follow { .. })));
    }
}

#[test]
fn walks_from_the_end_that_is_bound_or_rare() {
    let mut rule = pattern(&[PROCESS, PROCESS], &[], &[]);
    rule.query.walks.push(walk(0, NEXT, 1, 1, None));
    let counts = Counts([1e5, 1.0, 1e6, 1.0, 0.0]);
    let from = |from| Operation::Walk { walk: 0, from };
    assert_eq!(operations(&rule, &[VarId(0)], &counts), [from(End::Source)]);
    assert_eq!(operations(&rule, &[VarId(1)], &counts), [from(End::Target)]);
    assert_eq!(operations(&rule, &[VarId(0), VarId(1)], &counts), [from(End::Source)]);

    let mut rule = pattern(&[PROCESS, PROCESS, RESOURCE], &[(2, TOKEN, 1)], &[]);
    rule.query.walks.push(walk(0, NEXT, 1, 1, None));
    assert_eq!(operations(&rule, &[], &counts).last(), Some(&from(End::Target)));
}

#[test]
fn tests_nested_blocks_last_and_shows_their_plans() {
    let mut rule = pattern(&[PROCESS, PROCESS], &[], &[(0, 0)]);
    let inner = Query {
        variables: rule.query.variables.split_off(1),
        shared: vec![VarId(0)],
        walks: vec![walk(1, NEXT, 0, 2, Some(3))],
        ..Query::default()
    };
    rule.query.conditions.insert(0, Expr::Not(Box::new(Expr::Exists(Box::new(inner)))));
    let counts = Counts([100.0, 0.0, 200.0, 0.0, 0.0]);
    let plan = sound_plan(&rule, &[], &counts);
    let expected = [
        "1. scan (n0:Process), weight 100",
        "2. test condition 2 on n0, weight 0.1",
        "3. test condition 1 on n0, weight 0.5",
        "   exists:",
        "      1. walk (n1:Process)-[:next*2..3]->(n0:Process) from n0, weight 12",
        "      cost 12",
        "cost 100",
    ];
    assert_eq!(describe_with(&metamodel(), &rule, &rule.query, &plan, &counts), expected);
}
