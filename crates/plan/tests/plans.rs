//! Plans for random patterns are sound, and plans for telling ones are good.

use gt_core::*;
use gt_plan::Operation::{Follow, Scan, ScanEdges, Test};
use gt_plan::{Operation, Plan, Statistics, Uniform, plan};
use gt_why::describe_plan;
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

        supertypes: vec![],
        ancestors: vec![id],
        descendants: vec![id],
        family: id,
        attributes: vec![],
        edge: ends.map(|ends| EdgeType {
            ends: ends.map(|ty| EndType {
                reference: None,
                ty,
                is_exclusive: false,
                degree: Default::default(),
            }),
            is_unique: false,
            is_unique_both_ways: false,
            is_one_both_ways: false,
            is_containment: false,
            is_mandatory: false,
            position: None,
        }),
        table: name.to_lowercase(),
    });
    let mut metamodel = Metamodel::default();
    metamodel.types = types.collect();
    metamodel
}

/// The nodes are the first variables, and the edges the rest. A condition compares two variables.
fn pattern(nodes: &[TypeId], edges: &[(u32, TypeId, u32)], conditions: &[(u32, u32)]) -> Rule {
    let node = |(at, &ty)| Variable {
        name: Some(Name::unquoted(&format!("n{at}"))),
        types: vec![ty],
        ..Variable::default()
    };
    let unnamed = edges.iter().map(|edge| Variable { types: vec![edge.1], ..Variable::default() });
    let variables: Vec<_> = nodes.iter().enumerate().map(node).chain(unnamed).collect();
    let edges = (nodes.len() as u32..).zip(edges).map(|(at, &(source, ty, target))| PatternEdge {
        variable: VarId(at),
        ends: [VarId(source), VarId(target)],
        readings: vec![Reading { ty, is_reversed: false }],
    });
    let elements = (0..variables.len() as u32).map(VarId).map(Atom::Element);
    let tests = conditions.iter().map(|&(a, b)| Atom::Test(Expr::Same(VarId(a), VarId(b))));
    let query = elements.chain(edges.map(Atom::Edge)).chain(tests).collect();
    Rule::pattern(Name::unquoted("P"), variables, query)
}

/// Its step is no variable of the query, and has no conditions to be read by.
fn walk(source: u32, ty: TypeId, target: u32, min: u32, max: Option<u32>) -> Atom {
    let readings = vec![Reading { ty, is_reversed: false }];
    Atom::Walk(Walk {
        ends: [source, target].map(VarId),
        readings,
        min,
        max,
        edge: VarId(u32::MAX),
        conditions: vec![],
    })
}

/// By address, because two atoms of a query may be equal.
fn position<'a, T: 'a>(mut all: impl Iterator<Item = &'a T>, one: &T) -> usize {
    all.position(|it| std::ptr::eq(it, one)).unwrap()
}

/// Plans, and checks that each variable is bound once and each edge and condition dealt with once.
fn sound_plan<'a>(rule: &'a Rule, given: &[VarId], statistics: &dyn Statistics) -> Plan<'a> {
    let query = &rule.query;
    let plan = plan(&metamodel(), rule, query, given, statistics);
    let mut bound: Vec<bool> = (0..rule.variables.len() as u32)
        .map(|at| given.contains(&VarId(at)) || !query.declares(VarId(at)))
        .collect();
    let (edges, conditions) = (query.edges().count(), Vec::from_iter(query.conditions()));
    let mut visits = vec![0; edges + conditions.len()];
    let mut walks = vec![0; query.walks().count()];
    for step in &plan.steps {
        assert!(step.weight > 0.0 && step.weight.is_finite());
        let is_ready =
            |at: usize| conditions[at].parts().free_variables().iter().all(|v| bound[v.index()]);
        let tests = &visits[edges..];
        let ready = (0..tests.len()).filter(|&at| tests[at] == 0 && is_ready(at));
        let first_ready = ready.min_by_key(|&at| conditions[at].parts().has_query());
        match step.operation {
            Operation::Call { .. } => unreachable!("the patterns have no calls"),
            Scan(variable) => {
                assert!(!bound[variable.index()] && first_ready.is_none());
                bound[variable.index()] = true;
            }
            Operation::Walk(walk, from) => {
                let ends = walk.ends;
                assert!(bound[ends[from.index()].index()]);
                assert!(bound[ends[from.other().index()].index()] || first_ready.is_none());
                ends.iter().for_each(|end| bound[end.index()] = true);
                walks[position(query.walks(), walk)] += 1;
            }
            Test(condition, atom) => {
                assert_eq!(atom, conditions[condition]);
                assert_eq!(Some(condition), first_ready);
                visits[edges + condition] += 1;
            }
            ScanEdges(edge) | Follow(edge, _) | Operation::Ends(edge) => {
                let PatternEdge { variable, ends, .. } = *edge;
                let has_ends = ends.map(|end| bound[end.index()]);
                assert_eq!(bound[variable.index()], step.operation == Operation::Ends(edge));
                if let Follow(_, from) = step.operation {
                    assert!(has_ends[from.index()]);
                    assert!(has_ends == [true; 2] || first_ready.is_none());
                }
                [variable, ends[0], ends[1]].iter().for_each(|v| bound[v.index()] = true);
                visits[position(query.edges(), edge)] += 1;
            }
        }
    }
    assert!(bound.iter().all(|&is_bound| is_bound) && visits.iter().all(|&count| count == 1));
    assert!(walks.iter().all(|&count| count == 1));
    assert!(plan.cost.is_finite());
    plan
}

fn operations<'a>(
    rule: &'a Rule,
    given: &[VarId],
    statistics: &dyn Statistics,
) -> Vec<Operation<'a>> {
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
        for atom in &mut rule.query.atoms {
            if let Atom::Element(variable) = *atom && outer.contains(&variable) {
                *atom = Atom::Outer(variable);
            }
        }
        for (a, ty, b, min, max) in walks {
            let max = max.map(|max| max.max(min));
            rule.query.atoms.push(walk(a % count, ty, b % count, min, max));
        }
        let edges = rule.query.atoms.iter_mut().filter_map(|it| if let Atom::Edge(edge) = it { Some(edge) } else { None });
        for (edge, _) in edges.zip(undirected).filter(|it| it.1) {
            edge.readings.push(Reading { is_reversed: true, ..edge.readings[0] });
        }
        let counts = Counts(counts);
        prop_assert_eq!(sound_plan(&rule, &given, &counts), sound_plan(&rule, &given, &counts));
    }
}

#[test]
fn starts_from_the_one_token_and_checks_from_the_small_side() {
    let rule = pattern(&[RESOURCE, PROCESS], &[(1, REQUEST, 0), (0, TOKEN, 1)], &[(0, 1)]);
    let counts = Counts([1e5, 1.0, 1e5, 1.0, 1e5]);
    sound_plan(&rule, &[], &counts);
    let expected = [
        "1. scan (n0:Resource)-[:token]->(n1:Process), weight 1",
        "2. follow (n1:Process)-[:request]->(n0:Resource) from n1, weight 1",
        "3. test condition 1 on n0, n1, weight 0.1",
        "cost 2",
    ];
    assert_eq!(describe_plan(&metamodel(), &rule, &[], &counts), expected);
}

#[test]
fn scans_a_rare_edge_rather_than_fan_out_from_a_hub() {
    let rule = pattern(&[RESOURCE, PROCESS, PROCESS], &[(1, REQUEST, 0), (1, NEXT, 2)], &[]);
    let edges = Vec::from_iter(rule.query.edges());
    assert_eq!(
        operations(&rule, &[VarId(0)], &Counts([1e5, 1.0, 1.0, 0.0, 1e5])),
        [ScanEdges(edges[1]), Follow(edges[0], End::Source)]
    );
}

#[test]
fn follows_edges_in_a_graph_that_is_about_to_grow() {
    let rule = pattern(&[RESOURCE, PROCESS, PROCESS], &[(0, TOKEN, 1), (1, NEXT, 2)], &[]);
    let edges = Vec::from_iter(rule.query.edges());
    for counts in [[0.0; 5], [2.0, 1.0, 0.0, 2.0, 0.0], [1e5, 0.0, 1e5, 0.0, 0.0]] {
        assert_eq!(
            operations(&rule, &[VarId(0)], &Counts(counts)),
            [0, 1].map(|at| Follow(edges[at], End::Source))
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
    rule.query.atoms.push(walk(0, NEXT, 1, 1, None));
    let counts = Counts([1e5, 1.0, 1e6, 1.0, 0.0]);
    let from = |from| Operation::Walk(rule.query.walks().next().unwrap(), from);
    assert_eq!(operations(&rule, &[VarId(0)], &counts), [from(End::Source)]);
    assert_eq!(operations(&rule, &[VarId(1)], &counts), [from(End::Target)]);
    assert_eq!(operations(&rule, &[VarId(0), VarId(1)], &counts), [from(End::Source)]);

    let mut rule = pattern(&[PROCESS, PROCESS, RESOURCE], &[(2, TOKEN, 1)], &[]);
    rule.query.atoms.push(walk(0, NEXT, 1, 1, None));
    assert_eq!(operations(&rule, &[], &counts).last(), Some(&from(End::Target)));
}

#[test]
fn tests_nested_blocks_last_and_shows_their_plans() {
    let mut rule = pattern(&[PROCESS, PROCESS], &[], &[(0, 0)]);
    let own = rule.query.atoms.remove(1);
    let inner = Query { atoms: vec![own, Atom::Outer(VarId(0)), walk(1, NEXT, 0, 2, Some(3))] };
    rule.query.atoms.insert(1, Atom::Test(Expr::Not(Box::new(Expr::Exists(inner)))));
    let counts = Counts([100.0, 0.0, 200.0, 0.0, 0.0]);
    sound_plan(&rule, &[], &counts);
    let expected = [
        "1. scan (n0:Process), weight 100",
        "2. test condition 2 on n0, weight 0.1",
        "3. test condition 1 on n0, weight 0.5",
        "   exists:",
        "      1. walk (n1:Process)-[:next*2..3]->(n0:Process) from n0, weight 12",
        "      cost 12",
        "cost 100",
    ];
    assert_eq!(describe_plan(&metamodel(), &rule, &[], &counts), expected);
}
