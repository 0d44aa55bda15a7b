//! Equalities on `indexed` attributes are looked up, and find what a scan would.

use gt_core::RuleId;
use gt_run::{Arguments, Engine, Match};

use crate::database::{Database, check};
use crate::random::Random;
use crate::workloads::allow_linear_work;

#[test]
fn lookups_take_no_scan() {
    let n = 3000;
    let mut database = Database::new(
        "node Counter { n int }  node A { k int indexed }  node B { k bigint }  edge e: A -> B
         rule Start { create (:Counter {n: 0}) }
         rule Grow { match (c:Counter) set c.n = c.n + 1 create (:A {k: c.n}), (:B {k: c.n}) }
         rule Join { match (b:B), (a:A) where a.k = b.k create (a)-[:e]->(b) }
         rule Find(k int) { match (a:A {k: k})-[:e]->(b) set b.k = 0 }",
    );
    database.run(&format!("Start; Grow{{{n}}}")).unwrap();
    allow_linear_work(&mut database, n);
    assert_eq!(database.run("all Join").unwrap().outcome.steps, n as u64);
    allow_linear_work(&mut database, n);
    assert_eq!(database.run("(Find(k: 7); Find(k: 2000)){500}").unwrap().outcome.steps, 1000);
}

/// `n` nodes of each type, numbered from 0 in `k`. Each `A` has an edge to a `B`.
fn numbered(n: usize, attribute: &str, rules: &str) -> Database {
    let mut database = Database::new(&format!(
        "node A {{ k int {attribute}, parity int }}  node B {{ k int, parity int }}  edge e: A -> B
         rule Grow(i int) {{ create (:A {{k: i, parity: i % 2}})-[:e]->(:B {{k: i, parity: i % 2}}) }}
         {rules}"
    ));
    database.run(&format!("for i in 0..{} do Grow(i: i) end", n - 1)).unwrap();
    database
}

#[test]
fn a_unique_attribute_is_looked_up_by_a_computed_key() {
    let n = 3000;
    let join = "rule Join { match (a:A), (b:B) where a.k = b.k + 1 create (a)-[:e]->(b) }";
    let mut database = numbered(n, "unique", join);
    allow_linear_work(&mut database, n);
    assert_eq!(database.run("all Join").unwrap().outcome.steps, n as u64 - 1);
}

#[test]
fn a_key_is_not_evaluated_where_there_is_nothing_to_compare() {
    let mut database = Database::new("node N { k int indexed }");
    database.execute("create (:N {k: 0})").unwrap();
    assert_eq!(database.count("(a:N), (b:N) where b.k = 1 / a.k"), 0);
}

#[test]
fn a_sample_shows_which_equality_is_selective() {
    let n = 3000;
    for condition in ["a.parity = 1 and b.k = 7", "a.k = 7 and b.parity = 1"] {
        let rule = format!("rule Pair {{ match (a:A), (b:B) where {condition} }}");
        let mut database = numbered(n, "", &rule);
        allow_linear_work(&mut database, n);
        assert_eq!(database.run("all Pair").unwrap().outcome.steps, n as u64 / 2);
    }
}

#[test]
fn lookups_agree_with_scans() {
    const EDITS: [&str; 9] = [
        "create (:N {k: 0, copy: 0}), (:S {k: 1, copy: 1}), (:N)",
        "match (a:N) create (a)-[:e {k: a.k, copy: a.k}]->(:N {k: 2, copy: 2})",
        "match (a:N) set a.k = (a.k + 1) % 4, a.copy = (a.k + 1) % 4",
        "match (a:N {k: 3}) set a.k = null, a.copy = null",
        "match (a:N {k: 2}) delete a",
        "match (a:N) delete a",
        "match (a:N {k: 0}) retype a to S",
        "match (a:S) retype a to N",
        "match (a:N {k: 1}), (b:S) merge b into a",
    ];
    const PATTERNS: [&str; 8] = [
        "(a:N {KEY: 1})",
        "(a:N), (b:S) where b.KEY = a.KEY + 1",
        "(a:N) where a.KEY = 2 * a.KEY",
        "(a:S) where 0 = a.KEY",
        "(a:S), (b:N) where a.KEY = b.KEY",
        "(a:N {KEY: 2})-[:e]-(b)",
        "(a)-[x:e {KEY: 1}]->(b)",
        "(a:N) forbid (b:S) where b.KEY = a.KEY",
    ];
    let mut source = "node N { k int indexed, copy int }  node S extends N
        edge e: N -> N { k int indexed, copy int }"
        .to_owned();
    for (n, body) in EDITS.iter().enumerate() {
        source += &format!(" rule Edit{n} {{ {body} }}");
    }
    for (n, pattern) in PATTERNS.iter().enumerate() {
        for key in ["k", "copy"] {
            source += &format!(" pattern By{key}{n} {{ match {} }}", pattern.replace("KEY", key));
        }
    }
    let model = check(&source);
    let id = |name: String| {
        RuleId(model.rules.iter().position(|it| it.name.spelled == name).unwrap() as u32)
    };
    let rules: Vec<_> = (0..model.rules.len() as u32).map(RuleId).collect();
    let none = Arguments::default();
    let mut totals = [0; PATTERNS.len()];
    for seed in 0..4 {
        let mut random = Random(seed);
        let mut engine = Database::new(&source).engine(&model, &rules).unwrap();
        for step in 0..200 {
            match step % 10 {
                3 => engine.mark().unwrap(),
                7 => engine.undo().unwrap(),
                _ => {}
            }
            engine.apply(id(format!("Edit{}", random.below(EDITS.len()))), &none, None).unwrap();
            for (n, total) in totals.iter_mut().enumerate() {
                let [looked_up, scanned] = ["k", "copy"].map(|key| {
                    let mut all = Vec::new();
                    let mut collect = |found: &Match| {
                        all.push(format!("{:?}", found.elements));
                        Ok(())
                    };
                    engine.find_all(id(format!("By{key}{n}")), &none, &mut collect).unwrap();
                    all.sort();
                    all
                });
                assert_eq!(looked_up, scanned, "{}, seed {seed}, step {step}", PATTERNS[n]);
                *total += scanned.len();
            }
        }
    }
    assert!(totals.iter().all(|&total| total > 0), "{totals:?}");
}
