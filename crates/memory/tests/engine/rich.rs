//! Relations, containment, and edges that are ordered, undirected or end at edges.

use gt_core::RuleId;
use gt_run::{Arguments, ChangeSet, Engine, Value};

use crate::database::{Database, check, code};
use crate::random::Random;
use crate::reshaping::checked_net_change;

const TYPES: &str = "node N { k int }  node A extends N  node Other { k int }
    edge e: N -> N  edge on_e: N -> e  edge sub extends e: A -> N
    containment edge holds: N -> N  containment edge keeps: A -> N  containment edge wraps: N -> e
    ordered edge list: N -> N  unique edge knows: N <-> N  edge wed: N <-> one N
    relation Deal (buyer: A, seller: N) { k int }  relation Note (about: e)
    containment edge files: Deal -> Other";

/// None of them can break a constraint, applied to one match.
const RULES: [&str; 22] = [
    "create (:A {k: i})-[:holds]->(:N {k: j})-[:holds]->(:A {k: j})-[:keeps]->(:A {k: i})",
    "match (x:N {k: i}), (y:N {k: j}) create (x)-[:e]->(y)",
    "match (x:A {k: i}), (y:N) create (x)-[z:sub]->(y), (y)-[:on_e]->(z), (:N {k: j})-[:wraps]->(z)",
    "match (x:A {k: i}), (y:N {k: j})
     create (x)<-[:buyer]-(d:Deal {k: i})-[:seller]->(y), (d)-[:files]->(:Other {k: j})",
    "match (:N {k: i})-[z:e]->() create (:Note)-[:about]->(z)",
    "match (x:N {k: i}), (y:N {k: j}) create (x)-[:list]->(y)",
    "match (x:N {k: i}) delete x",
    "match (:N {k: i})-[z:e]->() delete z",
    "match (:N {k: i})-[z:holds]->() delete z",
    "match (x:N {k: i})-[z:holds]->(y) delete x, z create (:N {k: j})-[:holds]->(y)",
    "match (:N {k: i})-[z:wraps]->() delete z",
    "match (d:Deal)-[z:seller]->(), (y:N {k: j}) delete z create (d)-[:seller]->(y)",
    "match (d:Deal)-[z:seller]->(x) delete x, z create (d)-[:seller]->(:N {k: j})",
    "match (d:Note)-[z:about]->(), (:N {k: j})-[y:e]->() delete z create (d)-[:about]->(y)",
    "match (d:Deal {k: i}) delete d",
    "match (x:A {k: i}) retype x to N",
    "match (x:N {k: i}) retype x to A",
    "match (x:N {k: i}) retype x to Other",
    "match (x:A {k: i}) create (y:A {k: j}) merge x into y",
    "match (:N {k: i})-[z:list]->() delete z",
    "match (x:N {k: i}), (y:A {k: j}) delete x create (y)<-[:buyer]-(:Deal)-[:seller]->(y)",
    "match (:A {k: i})-[z:e]->() retype z to sub",
];

const VIEWS: [&str; 4] = [
    "(x:_) return id(x) as i, type(x) as t",
    "homomorphic (x)-[y:e|holds|keeps|list|buyer|seller|files]->(z)
     return id(y) as i, type(y) as t, id(x) as s, id(z) as d",
    "homomorphic (x)-[y:on_e|wraps|about]->(z)
     return id(y) as i, type(y) as t, id(x) as s, id(z) as d",
    "()-[y:list]->() return id(y) as i, y.position",
];

fn source() -> String {
    let rules =
        RULES.iter().zip(0..).map(|(it, n)| format!("rule R{n}(i int, j int) {{ {it} }}\n"));
    let views = VIEWS.iter().zip(0..).map(|(it, n)| format!("pattern V{n} {{ match {it} }}\n"));
    format!("{TYPES} {}", rules.chain(views).collect::<String>())
}

/// The first six rules only create.
fn calls(random: &mut Random, count: usize, rules: usize) -> String {
    let call =
        |_| format!("R{}(i: {}, j: {})?", random.below(rules), random.below(3), random.below(3));
    (0..count).map(call).collect::<Vec<_>>().join("; ")
}

fn random_graph(random: &mut Random) -> Database {
    let mut database = Database::new(&source());
    database.run(&format!("{}; {}", calls(random, 3, 1), calls(random, 20, 6))).unwrap();
    database
}

#[test]
fn the_net_change_leads_to_the_working_copy() {
    for seed in 0..120 {
        let random = &mut Random(seed);
        let mut database = random_graph(random);
        let calls = [6, 6, 6].map(|count| calls(random, count, RULES.len()));
        checked_net_change(&mut database, &source(), calls);
    }
}

#[test]
fn a_rule_does_the_same_with_only_its_own_footprint_loaded() {
    let model = check(&source());
    let rules: Vec<_> = (0..model.rules.len() as u32).map(RuleId).collect();
    for seed in 0..20 {
        let random = &mut Random(seed);
        let database = random_graph(random);
        for &rule in rules.iter().filter(|&&rule| model[rule].action.creations().next().is_none()) {
            let parameters = [0; 2].map(|_| Value::Int(random.below(3) as i64)).to_vec();
            let arguments = Arguments { parameters, ..Arguments::default() };
            let [narrow, wide] = [&[rule], rules.as_slice()].map(|loaded| {
                let mut engine = database.engine(&model, loaded).unwrap();
                engine.apply_all(rule, &arguments).unwrap();
                let (changes, mut after) = engine.finish().unwrap();
                after.store(&changes);
                after.elements
            });
            assert_eq!(narrow, wide, "{} with seed {seed}", model[rule].name);
        }
    }
}

fn database(graph: &str) -> Database {
    let mut database = Database::new(&source());
    database.execute(&format!("create {graph}")).unwrap();
    database
}

#[test]
fn contents_go_with_their_container_unless_moved_out() {
    let graph = "(:A {k: 0})-[:keeps]->(:N {k: 1})-[:holds]->(:N {k: 2})-[:holds]->(:N {k: 3})";
    let mut emptied = database(graph);
    emptied.run("R6(i: 0, j: 0)").unwrap();
    assert!(emptied.elements.is_empty());
    let mut moved = database(graph);
    moved.execute("match (x:N {k: 0}), (:N {k: 1})-[z:holds]->() delete x, z").unwrap();
    assert_eq!(moved.integers("match (x:N) return x.k"), [[2], [3]]);
}

#[test]
fn containment_stays_a_forest() {
    let mut database =
        database("(:A {k: 0})-[:keeps]->(:N {k: 1})-[:holds]->(:N {k: 2}), (:N {k: 3})");
    for (i, j, effect, expected) in [
        (3, 1, "create (x)-[:holds]->(y)", "23505"),
        (2, 0, "create (x)-[:holds]->(y)", "23514"),
        (3, 2, "create (x)-[:holds]->(x)", "23514"),
        (2, 1, "merge x into y", "23505"),
        (2, 0, "merge x into y", "23514"),
    ] {
        let rule = format!("match (x:N {{k: {i}}}), (y:N {{k: {j}}}) {effect}");
        assert_eq!(code(database.execute(&rule)), expected, "{rule}");
    }
}

#[test]
fn a_relation_needs_its_participants() {
    let graph = "(:N {k: 0})-[:holds]->(:A {k: 1})<-[:buyer]-(:Deal)-[:seller]->(:N {k: 2})";
    assert_eq!(code(database(graph).execute("match (:Deal)-[z:seller]->() delete z")), "23502");
    assert_eq!(code(database(graph).execute("match ()-[z:seller]->(x) delete z, x")), "23502");
    let create = "create (y)<-[:buyer]-(:Deal)-[:seller]->(y)";
    for rule in [
        "match (x:N {k: 0}) delete x",
        "match (x:A) retype x to N",
        "match (x:N {k: 2}) retype x to Other",
        &format!("match (x:N {{k: 0}}), (y:A) delete x {create}"),
        &format!("match homomorphic (x:A), (y:A) delete x {create}"),
    ] {
        let mut database = database(graph);
        database.execute(rule).unwrap();
        assert_eq!(database.count("(:Deal)"), 0, "{rule}");
    }
}

#[test]
fn undirected_edges_count_in_both_orientations() {
    let mut database =
        database("(x:N {k: 0})-[:knows]->(y:N {k: 1}), (x)-[:wed]->(y), (:N {k: 2})");
    for (i, j, label) in [(0, 1, "knows"), (1, 0, "knows"), (1, 2, "wed"), (2, 0, "wed")] {
        let rule = format!("match (x:N {{k: {i}}}), (y:N {{k: {j}}}) create (x)-[:{label}]->(y)");
        assert_eq!(code(database.execute(&rule)), "23505", "{rule}");
    }
    database.execute("match (x:N {k: 2}) create (x)-[:wed]->(x), (x)-[:knows]->(x)").unwrap();
}

#[test]
fn ordered_edges_are_appended_after_deletions_and_undoing() {
    let mut database = Database::new(
        "node N  ordered edge list: N -> N
         rule Add { match (x:N) create (x)-[:list]->(x) }
         rule Put(p int) { match (x:N) create (x)-[:list {position: p}]->(x) }
         rule Drop(p int) { match (x)-[z:list {position: p}]->(x) delete z }",
    );
    database.execute("create (:N)").unwrap();
    database.run("Add{40}; Put(p: 50); (Drop(p: 50); Add; fail) | skip; Add").unwrap();
    database.run("Add; Drop(p: 52); Drop(p: 51); Add").unwrap();
    let expected: Vec<_> = (1..=40).chain([50, 51]).map(|it| vec![it]).collect();
    assert_eq!(database.integers("match (x)-[z:list]->(x) return z.position"), expected);
}

#[test]
fn long_lists_and_deep_nests_are_built_and_deleted() {
    let source = "node N { k int }  ordered edge list: N -> N  containment edge holds: N -> N
        node Cursor  edge at: Cursor -> N
        rule Start { create (:Cursor)-[:at]->(:N {k: 0}) }
        rule Add { match (x:N {k: 0}) create (x)-[:list]->(x) }
        rule Nest { match (c:Cursor)-[z:at]->(x) delete z create (x)-[:holds]->(:N)<-[:at]-(c) }
        rule Clear { match (x:N {k: 0}), (c:Cursor) delete x, c }";
    let run = Database::new(source).run("Start; Add{100000}; Clear; Start; Nest{100000}; Clear");
    assert_eq!(run.unwrap().changes, ChangeSet::default());
}
