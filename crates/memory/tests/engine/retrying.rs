//! A rule is tried again only around what has changed, and finds what a whole search would.

use std::sync::atomic::{AtomicI64, Ordering};

use gt_core::{RuleId, VarId};
use gt_memory::MemoryEngine;
use gt_run::{Arguments, Engine, Match, Value};

use crate::database::{Database, check};
use crate::random::Random;
use crate::workloads::allow_linear_work;

const TYPES: &str = "node N { v int }  node S extends N  node M { v int }
    edge e: N -> N { w int }  edge f: N -> N  edge g: N -> M  edge note: M -> e";

const EDITS: [&str; 20] = [
    "create (:N {v: 0})",
    "create (:S {v: 1})-[:g]->(:M {v: 0})",
    "match (a:N) create (a)-[:e {w: 0}]->(:N {v: 2})",
    "match (a:N), (b:N) create (a)-[:e {w: 1}]->(b)",
    "match (a:N), (b:N) create (a)-[:f]->(b)",
    "match (a)-[:e]->(b) create (b)-[:f]->(a)",
    "match (a:N) create (a)-[:e {w: 2}]->(a)",
    "match (a:N), (m:M) create (a)-[:g]->(m)",
    "match (a)-[x:e]->(b), (m:M) create (m)-[:note]->(x)",
    "match (a)-[x:e]->(b) delete x",
    "match (a)-[x:f]->(b) delete x",
    "match (a)-[x:g]->(b) delete x",
    "match (m)-[x:note]->(y) delete x",
    "match (m:M) delete m",
    "match (a:N) set a.v = (a.v + 1) % 3",
    "match (m:M) set m.v = (m.v + 1) % 3",
    "match (a)-[x:e]->(b) set x.w = (x.w + 1) % 3",
    "match (a:N) retype a to S",
    "match (a:S) retype a to N",
    "match (a:N), (b:N) merge b into a",
];

/// Each is the precondition of a rule that deletes `a`.
const PRECONDITIONS: [&str; 22] = [
    "(a:N {v: 2})",
    "(a:S) where a.v = 0",
    "(a)-[:e]->(b)-[:f]->(c)",
    "(a)-[x:e]-(b:S) where x.w = b.v",
    "(a:N), (m:M) where a.v = m.v + 2",
    "(a:N) forbid (a)-[:e|f]-(b)",
    "(a:N) forbid (b:S)-[:e]->(a) forbid (a)-[:g]->(m)",
    "(a)-[:e]->(b) forbid (b)-[:f]->(a)",
    "(a)-[:g]->(m) forbid (b)-[:g]->(m) where b.v <> a.v",
    "(a)-[:e]->(b) forbid (b)-[:e|f]-(c)-[:g]->(m) where m.v < 2",
    "(a:N {v: 1}) forbid (m:M {v: 1})",
    "(a:N) where exists { (a)-[:e]->(b)<-[:f]-(c:S) }",
    "(a:N) where exists { (a)-[x:e]-(b), (m)-[:note]->(x) }",
    "(a:N) where exists { (a)-[:g]->(m)-[:note]->(x) where x.w = 1 }",
    "(a)-[x:e]->(b) forbid (m)-[:note]->(x)",
    "(a)-[:f]->(c) forbid (a)-[:e]->(b) where not exists { (b)-[:g]->(m) }",
    "(a:N) where a.v = 2 or not exists { (a)-[:e|f]->(b) }",
    "(a:N) where count { (a)-[:e|f]-(b) } = 2",
    "(a:N) where sum { (a)-[:e]-(b) return b.v } = 2",
    "(a:S)-[:e*2..]->(b:S)",
    "(a:S) forbid (a)-[:e|f*]->(b {v: 0})",
    "(a)-[:f]->(b) where b is S and id(a) < id(b)",
];

/// A call with an argument that is new always searches the whole graph.
fn all_matches(engine: &mut MemoryEngine<Database>, rule: RuleId) -> Vec<Match> {
    matches(engine, rule, &with(vec![unseen()]))
}

fn unseen() -> Value {
    static NEXT: AtomicI64 = AtomicI64::new(0);
    Value::Int(NEXT.fetch_add(1, Ordering::Relaxed))
}

fn with(parameters: Vec<Value>) -> Arguments {
    Arguments { parameters, ..Arguments::default() }
}

fn matches(engine: &mut MemoryEngine<Database>, rule: RuleId, arguments: &Arguments) -> Vec<Match> {
    let mut all = Vec::new();
    let mut collect = |found: &Match| {
        all.push(found.clone());
        Ok(())
    };
    engine.find_all(rule, arguments, &mut collect).unwrap();
    all
}

fn edit(engine: &mut MemoryEngine<Database>, rule: RuleId, random: &mut Random) {
    let choices = all_matches(engine, rule);
    if !choices.is_empty() {
        let elements = choices[random.below(choices.len())].elements.iter().enumerate();
        let variables = elements.filter_map(|(n, it)| Some((VarId(n as u32), it.clone()?)));
        let arguments = Arguments { variables: variables.collect(), ..Arguments::default() };
        assert!(engine.apply(rule, &arguments, None).unwrap());
    }
}

#[test]
fn retries_agree_with_whole_searches() {
    let none = Arguments::default();
    for (number, precondition) in PRECONDITIONS.iter().enumerate() {
        let edits = EDITS.iter().enumerate().map(|(n, body)| format!("rule Edit{n} {{ {body} }} "));
        let edits: String = edits.collect();
        let source = format!("{TYPES} {edits} rule Watched {{ match {precondition} delete a }}");
        let model = check(&source);
        let id = |name: &str| {
            RuleId(model.rules.iter().position(|it| it.name.spelled == name).unwrap() as u32)
        };
        let mut rules: Vec<_> = (0..EDITS.len()).map(|n| id(&format!("Edit{n}"))).collect();
        let watched = id("Watched");
        rules.push(watched);
        let mut outcomes = [0; 2];
        for seed in 0..3 {
            let mut random = Random(100 * number as u64 + seed);
            let mut engine = Database::new(&source).engine(&model, &rules).unwrap();
            let mut marks = 0;
            for step in 0..500 {
                // Now and then, more changes than the log keeps.
                let changes = if step % 200 == 0 { 70 } else { 1 + random.below(3) };
                for _ in 0..changes {
                    edit(&mut engine, rules[random.below(EDITS.len())], &mut random);
                }
                match random.below(12) {
                    0 => {
                        engine.mark().unwrap();
                        marks += 1;
                    }
                    1 | 2 if marks > 0 => {
                        engine.undo().unwrap();
                        marks -= 1;
                    }
                    3 if marks > 0 => {
                        engine.keep().unwrap();
                        marks -= 1;
                    }
                    _ => {}
                }
                let context = format!("{precondition}, seed {seed}, step {step}");
                loop {
                    let expected = all_matches(&mut engine, watched);
                    outcomes[usize::from(expected.is_empty())] += 1;
                    if random.below(8) == 0 {
                        let count = matches(&mut engine, watched, &none).len();
                        assert_eq!(count, expected.len(), "{context}");
                    }
                    let mut found = Match::default();
                    let has_match = engine.apply(watched, &none, Some(&mut found)).unwrap();
                    assert_eq!(has_match, !expected.is_empty(), "{context}");
                    let is_expected = expected.iter().any(|it| it.elements == found.elements);
                    assert!(!has_match || is_expected, "{context}");
                    if !has_match || random.below(8) == 0 {
                        break;
                    }
                }
            }
        }
        assert!(outcomes.iter().all(|&count| count > 5), "{precondition}: {outcomes:?}");
    }
}

const CHAIN: &str = "
    node Cell { v int }  node Marked extends Cell  node Token  node Lock  node Key
    edge next: Cell -> Cell  edge at: Token -> Cell  edge lock: Cell -> Lock  edge key: Lock -> Key
    rule Start { create (:Token)-[:at]->(:Cell {v: 0}) }
    rule Grow { match (t)-[x:at]->(c) delete x
        create (t)-[:at]->(d:Cell {v: 0}), (d)-[:next]->(c), (c)-[:lock]->(:Lock)-[:key]->(:Key) }
";

/// Runs `(Rare | Move)*`, in which each move along a chain gives `Rare` one match.
fn follows_the_token(rare: &str, matched: &str, effect: &str) {
    let n = 1000;
    let mut database = Database::new(&format!(
        "{CHAIN} rule Rare {{ {rare} }}
         rule Loop {{ match (c)-[:next]->(d)-[:next]->(c) delete c }}
         rule Move {{ match (t)-[x:at]->(c)-[:next]->(d){matched} {effect} create (t)-[:at]->(d) }}"
    ));
    database.run(&format!("Start; Grow{{{n}}}")).unwrap();
    allow_linear_work(&mut database, 4 * n);
    assert_eq!(database.run("(Loop | Rare | Move)*").unwrap().outcome.steps, 2 * n as u64);
}

#[test]
fn a_failed_rule_looks_only_at_changed_attributes() {
    follows_the_token("match (c:Cell {v: 1}) set c.v = 2", "", "delete x set d.v = 1");
}

#[test]
fn a_failed_rule_looks_only_at_retyped_elements() {
    let rare = "match (c:Cell {v: 0}) where c is Marked or c.v > 5 set c.v = 2";
    follows_the_token(rare, "", "delete x retype d to Marked");
}

#[test]
fn a_failed_rule_looks_only_where_a_forbidden_pattern_has_gone() {
    let rare = "match (b)-[:next]->(c {v: 0}) forbid (c)-[:lock]->(l)-[:key]->(k) set c.v = 1";
    follows_the_token(rare, "-[:lock]->(l)-[:key]->(k)", "delete x, k");
}

#[test]
fn a_failed_call_is_watched_for_each_list_of_arguments() {
    let n = 1000;
    let mut database = Database::new(&format!(
        "{CHAIN} rule Raise(v int) {{ match (c:Cell {{v: v}}) set c.v = v + 1 }}
         rule Move {{ match (t)-[x:at]->(c)-[:next]->(d) delete x set d.v = 1 create (t)-[:at]->(d) }}"
    ));
    database.run(&format!("Start; Grow{{{n}}}")).unwrap();
    allow_linear_work(&mut database, 4 * n);
    let run = database.run("(Raise(v: 9) | Raise(v: 2) | Raise(v: 1) | Move)*").unwrap();
    assert_eq!(run.outcome.steps, 3 * n as u64);
}

#[test]
fn a_watch_serves_only_its_own_arguments() {
    let source = "node N { v int }  rule New(v int) { create (:N {v: v}) }
        rule Old(v int) { match (n:N {v: v}) delete n }";
    let (model, mut database) = (check(source), Database::new(source));
    database.run("New(v: 99){200}").unwrap();
    let [new, old] = ["New", "Old"].map(|name| {
        RuleId(model.rules.iter().position(|it| it.name.spelled == name).unwrap() as u32)
    });
    // Fewer values than a rule has watches, and more.
    for values in [3, 40] {
        let mut engine = database.engine(&model, &[new, old]).unwrap();
        let (mut random, mut counts) = (Random(1), vec![0; values]);
        for _ in 0..2000 {
            let v = random.below(values);
            let arguments = with(vec![Value::Int(v as i64)]);
            if random.below(3) == 0 {
                assert!(engine.apply(new, &arguments, None).unwrap());
                counts[v] += 1;
            } else {
                assert_eq!(engine.apply(old, &arguments, None).unwrap(), counts[v] > 0);
                counts[v] = usize::saturating_sub(counts[v], 1);
            }
        }
    }
}

#[test]
fn a_volatile_condition_is_asked_again() {
    let mut database = Database::new("node N  rule New { create (:N) }");
    database.run("New{100}").unwrap();
    let (mut engine, rule) = database.engine_for("pattern", "match (n:N) where random()").unwrap();
    for answer in [false, true] {
        let host = engine.host();
        host.answers.insert(
            "(random()) AND true",
            if answer { |_| Value::Bool(true) } else { |_| Value::Bool(false) },
        );
        assert_eq!(engine.find(rule, &Arguments::default(), None).unwrap(), answer);
    }
}
