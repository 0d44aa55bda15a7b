//! Retyping and merging, and the net change after them.

use std::collections::BTreeSet;

use gt_core::{ProgramId, RuleId};
use gt_run::{Arguments, ChangeSet, Engine, Value};

use crate::database::{Database, Unobserved, check, code};
use crate::random::Random;

const TYPES: &str =
    "node N { k int }  node A extends N { a int }  node B extends N { b int, a int }
    node C extends A { c int }  node Other { k int, o int }
    edge e: N -> N { w int }  edge sub extends e: A -> N { s int }  edge at_b: N -> B
    edge far: N -> N { w int }";

const RULES: [&str; 22] = [
    "match (x:N {k: i}) retype x to A",
    "match (x:N {k: i}) retype x to B",
    "match (x:N {k: i}) retype x to C",
    "match (x:N {k: i}) retype x to N",
    "match (x:N {k: i}) retype x to Other set x.o = j",
    "match (x:Other) retype x to A",
    "match (x:A {k: i})-[y:e]->() retype y to sub",
    "match (x:N {k: i})-[y:e]->() retype x to A retype y to sub",
    "match (x:A)-[y:sub]->() retype x to B retype y to e",
    "match ()-[y:e {w: i}]->() retype y to far",
    "match ()-[y:far]->() retype y to e",
    "match (x:N {k: i}), (y:N {k: j}) where type(x) = type(y) merge x into y",
    "match (x:N), (y:N) where type(x) = type(y) and x.k <= i merge x into y",
    "match (x:A {k: i}) create (y:A {k: j}) merge x into y",
    "match (x:B) create (y:B {k: j})-[:e {w: i}]->(x) merge x into y",
    "match (x:N {k: i}) delete x",
    "match ()-[y:e {w: i}]->() delete y",
    "match (x:A {k: i}) set x.a = j",
    "match ()-[y:e {w: i}]->() set y.w = j",
    "match (x:N {k: i}), (y:B) create (x)-[:at_b]->(y)",
    "match (x:N {k: i}), (y:N {k: j}) create (x)-[:e {w: j}]->(y)",
    "create (:A {k: i, a: j})-[:sub {s: i}]->(:B {k: j, b: i})",
];

/// Between them, they show all of a graph.
const VIEWS: [&str; 9] = [
    "(x:N) return id(x) as i, type(x) as t, x.k",
    "(x:A) return id(x) as i, x.a",
    "(x:B) return id(x) as i, x.a, x.b",
    "(x:C) return id(x) as i, x.c",
    "(x:Other) return id(x) as i, x.k, x.o",
    "homomorphic (x)-[y:e]->(z) return id(y) as i, type(y) as t, id(x) as s, id(z) as d, y.w",
    "homomorphic (x)-[y:sub]->(z) return id(y) as i, y.s",
    "homomorphic (x)-[y:at_b]->(z) return id(y) as i, id(x) as s, id(z) as d",
    "homomorphic (x)-[y:far]->(z) return id(y) as i, id(x) as s, id(z) as d, y.w",
];

fn source() -> String {
    let rules =
        RULES.iter().zip(0..).map(|(it, n)| format!("rule R{n}(i int, j int) {{ {it} }}\n"));
    let views = VIEWS.iter().zip(0..).map(|(it, n)| format!("pattern V{n} {{ match {it} }}\n"));
    format!("{TYPES} {}", rules.chain(views).collect::<String>())
}

fn call(random: &mut Random, rule: usize) -> String {
    format!("R{rule}(i: {}, j: {})?", random.below(3), random.below(3))
}

fn calls(random: &mut Random, count: usize) -> String {
    let any = |_| {
        let (all, rule) = (random.pick(&["", "", "all "]), random.below(RULES.len()));
        format!("{all}{}", call(random, rule))
    };
    (0..count).map(any).collect::<Vec<_>>().join("; ")
}

fn random_graph(random: &mut Random) -> Database {
    let start = [21, 21, 21, 21, 20, 20, 20, 19, 19, 2, 3].map(|rule| call(random, rule));
    let mut database = Database::new(&source());
    database.run(&start.join("; ")).unwrap();
    database
}

pub fn picture(engine: &mut dyn Engine, views: &[RuleId]) -> BTreeSet<String> {
    let mut rows = BTreeSet::new();
    for &view in views {
        let mut add = |found: &gt_run::Match| {
            assert!(rows.insert(format!("{view:?} {:?}", found.values)));
            Ok(())
        };
        engine.find_all(view, &Arguments::default(), &mut add).unwrap();
    }
    rows
}

/// Runs three sequences of calls: `before`, one that is undone, and `after`. Checks that
/// storing the net change leads to what the rules named `V…` saw in the working copy.
pub fn checked_net_change(
    database: &mut Database,
    source: &str,
    [before, after, undone]: [String; 3],
) -> ChangeSet {
    let programs = format!(
        "program Before {{ {before} }}  program After {{ ({after}) | skip }}
         program Undone {{ ({undone}; fail) | skip }}"
    );
    let model = check(&format!("{source} {programs}"));
    let rules: Vec<_> = (0..model.rules.len() as u32).map(RuleId).collect();
    let mut views = rules.clone();
    views.retain(|&rule| model[rule].name.spelled.starts_with('V'));
    let mut engine = database.engine(&model, &rules).unwrap();
    let mut run = |name: &str| {
        let program = model.programs.iter().position(|it| it.name.spelled == name).unwrap();
        gt_run::run(&model, ProgramId(program as u32), &mut engine, 0, &mut Unobserved)
            .unwrap_or_else(|error| panic!("{error} in {programs}"));
        picture(&mut engine, &views)
    };
    assert_eq!(run("Before"), run("Undone"), "{programs}");
    let expected = run("After");

    let (changes, _) = engine.finish().unwrap();
    database.store(&changes);
    let mut reloaded = database.engine(&model, &rules).unwrap();
    assert_eq!(picture(&mut reloaded, &views), expected, "{programs} {changes:?}");
    changes
}

#[test]
fn the_net_change_leads_to_the_working_copy() {
    let (source, mut all) = (source(), Vec::new());
    for seed in 0..400 {
        let random = &mut Random(seed);
        let mut database = random_graph(random);
        let calls = [8, 8, 6].map(|count| calls(random, count));
        all.push(checked_net_change(&mut database, &source, calls));
    }
    let merges = || all.iter().flat_map(|changes| &changes.merged);
    assert!(merges().any(|it| it.are_survivors_new) && merges().any(|it| !it.are_survivors_new));
    assert!(all.iter().flat_map(|changes| &changes.retyped).any(|it| !it.ends.is_empty()));
}

#[test]
fn a_rule_does_the_same_with_only_its_own_footprint_loaded() {
    let model = check(&source());
    let rules: Vec<_> = (0..model.rules.len() as u32).map(RuleId).collect();
    for seed in 0..20 {
        let random = &mut Random(seed);
        let database = random_graph(random);
        // New ids would depend on the order of the matches.
        for &rule in rules.iter().filter(|&&rule| model[rule].action.creations().next().is_none()) {
            let parameters = [0; 2].map(|_| Value::Int(random.below(3) as i64)).to_vec();
            let arguments = Arguments { parameters, ..Arguments::default() };
            let [narrow, wide] = [&[rule], rules.as_slice()].map(|loaded| {
                let mut engine = database.engine(&model, loaded).unwrap();
                engine.apply_all(rule, &arguments).unwrap();
                engine.finish().unwrap().0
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
fn retyping_keeps_the_id_the_shared_attributes_and_the_edges_that_fit() {
    let mut database = database("(x:A {k: 0, a: 5})-[:sub]->(y:N), (x)-[:e {w: 7}]->(y)");
    database.run("R1(i: 0, j: 0)").unwrap();
    assert_eq!(database.integers("match (x:B)-[y:e]->() return id(x) as i, x.a, y.w"), [[1, 5, 7]]);
    database.run("R4(i: 0, j: 9)").unwrap();
    assert_eq!(database.integers("match (x:Other) return id(x) as i, x.k, x.o"), [[1, 0, 9]]);
    assert_eq!(database.elements.len(), 2);
}

#[test]
fn what_is_lost_and_regained_is_updated() {
    let mut database = database("(:A {k: 0}), (:A {k: 1, a: 5})");
    let there_and_back = |k| format!("R3(i: {k}, j: 0); R0(i: {k}, j: 0)");
    assert_eq!(database.run(&there_and_back(0)).unwrap().changes, ChangeSet::default());
    let changes = database.run(&there_and_back(1)).unwrap().changes;
    assert!(changes.retyped.is_empty());
    assert_eq!(changes.updated[0].values, [Value::Null]);
}

#[test]
fn a_cycle_of_merges_leaves_the_least_id_with_loops() {
    let mut database = database("(x:N {k: 0})-[:e]->(:N {k: 1})-[:e]->(:N {k: 2})-[:e]->(x)");
    database.execute("match (x)-[:e]->(y) merge x into y").unwrap();
    assert_eq!(database.integers("match (x)-[:e]->(x) return x.k"), [[0], [0], [0]]);
    let changes =
        database.execute("match homomorphic (x:N), (y:N) merge x into y").unwrap().changes;
    assert_eq!(changes, ChangeSet::default());
}

#[test]
fn edges_must_fit_and_stay_unique() {
    let mut database = database("(:N {k: 0})-[:at_b]->(:B {k: 1}), (:B)-[:e]->(:N)");
    for rule in [
        "match (x:B {k: 1}), (y:N {k: 0}) merge x into y",
        "match ()-[y:e]->() retype y to sub",
        "match homomorphic (x:B {k: 1}), (y:B {k: 1}) retype x to A create (y)-[:at_b]->(y)",
    ] {
        assert_eq!(code(database.execute(rule)), "23503", "{rule}");
    }
    let mut database = Database::new("node N { k int }  edge boss: N -> one N");
    database.execute("create (:N {k: 0})-[:boss]->(:N), (:N {k: 1})-[:boss]->(:N)").unwrap();
    assert_eq!(code(database.execute("match (x:N {k: 0}), (y:N {k: 1}) merge x into y")), "23505");
}

#[test]
fn a_retyped_element_waits_for_its_unique_value() {
    let mut database = Database::new("node N  node A extends N { u int unique }");
    database.execute("create (:N), (:A {u: 1})").unwrap();
    database.execute("match (x:N), (y:A) retype x to A set x.u = 1, y.u = 2").unwrap();
    assert_eq!(database.integers("match (x:A) return id(x) as i, x.u"), [[1, 1], [2, 2]]);
}

#[test]
fn the_footprint_covers_the_edges_at_merged_nodes() {
    let [read, written] = Database::new(&source()).footprint("R11");
    for label in ["e", "sub", "at_b", "far"].map(String::from) {
        assert!(read.contains(&label) && written.contains(&label));
    }
}
