//! Indexes and kept results give what plain searches would, however the graph changes.

use gt_core::RuleId;
use gt_run::{Arguments, Engine, Match};

use crate::database::{Database, check};
use crate::random::Random;

const TYPES: &str = "node N { k int, r float8, t text }  node S extends N
    edge e: N -> N { k int }  edge u: N <-> N { k int }";

/// `n` is a random number, and `m` another.
const EDITS: [&str; 14] = [
    "create (:N {k: n, r: m - 3, t: case when n < 3 then 'a'::text else 'b' end}), (:S {k: m, r: 0}), (:N)",
    "match (a:N) where id(a) <= 3 + m % 2 create (a)-[:e {k: m}]->(:N {k: n, r: n})",
    "match (a:N), (b:N {k: n}) where id(a) <= 3 create (a)-[:e {k: m}]->(b), (b)-[:u {k: n}]->(a)",
    "match (a:N) where id(a) <= 3 create (a)-[:u {k: n}]->(a), (a)-[:e]->(:S {k: m})",
    "match (a:N {k: n}) set a.k = m",
    "match (a:N {k: n}) set a.r = -a.r",
    "match (a:N {k: n}) where id(a) > 6 set a.k = null",
    "match (a)-[x:e {k: n}]->(b) set x.k = m",
    "match (a)-[x:e {k: n}]->(b {k: m}) delete x",
    "match (a)-[x:u {k: n}]->(b {k: m}) delete x",
    "match (a:N {k: n}) where id(a) > 6 delete a",
    "match (a:N {k: n}) retype a to S",
    "match (a:S {k: n}) retype a to N",
    "match (a:N {k: n}), (b:N {k: m}) where id(b) > 6 merge b into a",
];

/// Each `«…»` is a condition, and each `‹…›` the value of an aggregate.
const PATTERNS: [&str; 20] = [
    "(a:N {k: 1}), (b:S) where «b.k = 2»",
    "(a:N), (b:S) where «b.k = a.k + 1»",
    "(a:N), (b:N) where «a.k % 3 = b.k % 3» and «a.t = b.t» and «b.k > 4»",
    "(a:N), (b:N) where «a.r = b.k»",
    "(a:S), (b:N) where «a.r = b.r»",
    "(a:N), (b:N) where «id(b) = a.k»",
    "(a:S), (b:N) where «b.k between a.k - 1 and a.k»",
    "(a:S), (b:N) where «b.r < a.r» and «b.k = a.k»",
    "(a:N) forbid (b:S) where «b.k > a.k»",
    "(a:N) forbid (b:N) where «b.r < a.r»",
    "(a)-[x:e]->(b) forbid (a)-[y:e]->(c) where «y.k < x.k»",
    "(a)-[x:e]->(b) forbid (a)-[:e]->(c:S) where «c.k >= b.k»",
    "(b)<-[:e]-(a)-[:e]->(c) where «b.k = c.k»",
    "(b)-[x:u]-(a)-[y:u]-(c) where «x.k = y.k» and «c.k < b.k»",
    "(a:S), (b)-[x:e]->(c) where «(x.k + coalesce(b.k, 0) + c.k) % 7 = a.k»",
    "(a:N) where «a.k = min { (b:S) return ‹b.k› }»",
    "(a:N) where «a.r >= max { (b:N) where «b.k = a.k» return ‹b.r› }»",
    "(a)-[x:e]->(b) where «x.k = max { (a)-[y:e]->(c:S) return ‹y.k› }»",
    "(a:S) where «a.k < count { (b:N) where «b.k = a.k» }»",
    "(b)<-[:e]-(a) where «b.k * 10 < sum { (a)-[:e]->(c) return ‹c.k› }»",
];

/// A volatile part keeps a condition from indexes, and its query from being recalled.
fn plain(pattern: &str) -> String {
    let conditions =
        pattern.replace('«', "(true or random()) and (false or (true or random()) and ");
    conditions
        .replace('»', ")")
        .replace('‹', "case when true or random() then ")
        .replace('›', " end")
}

#[test]
fn indexes_and_kept_results_agree_with_plain_searches() {
    for (number, pattern) in PATTERNS.iter().enumerate() {
        let edits = EDITS
            .iter()
            .enumerate()
            .map(|(n, body)| format!("rule Edit{n}(n int, m int) {{ {body} }} "));
        let source = format!(
            "{TYPES} {} pattern Quick(fresh int) {{ match {} }} pattern Plain {{ match {} }}",
            edits.collect::<String>(),
            pattern.replace(['«', '»', '‹', '›'], ""),
            plain(pattern)
        );
        let model = check(&source);
        let id = |name: &str| {
            RuleId(model.rules.iter().position(|it| it.name.spelled == name).unwrap() as u32)
        };
        let rules: Vec<_> = (0..model.rules.len() as u32).map(RuleId).collect();
        let with = |numbers: &[usize]| Arguments {
            parameters: numbers.iter().map(|&it| gt_run::Value::Int(it as i64)).collect(),
            ..Arguments::default()
        };
        let mut engine = Database::new(&source).engine(&model, &rules).unwrap();
        let (mut random, mut total) = (Random(number as u64), 0);
        for step in 0..150 {
            match step % 10 {
                3 => engine.mark().unwrap(),
                7 => engine.undo().unwrap(),
                _ => {}
            }
            // Now and then, more changes than an index may lag behind.
            for _ in 0..if step % 50 == 0 { 40 } else { 1 + random.below(2) } {
                let edit = if step % 50 == 0 { random.below(6) } else { random.below(EDITS.len()) };
                let arguments = with(&[random.below(7), random.below(7)]);
                engine.apply(id(&format!("Edit{edit}")), &arguments, None).unwrap();
            }
            // A new argument has the whole graph searched, and an old one only the changes.
            let quick = with(&[if step < 100 { step } else { 0 }]);
            let [quick_matches, plain_matches] =
                [("Quick", &quick), ("Plain", &with(&[]))].map(|(name, arguments)| {
                    let mut all = Vec::new();
                    let mut collect = |found: &Match| {
                        all.push(format!("{:?}", found.elements));
                        Ok(())
                    };
                    engine.find_all(id(name), arguments, &mut collect).unwrap();
                    all.sort();
                    all
                });
            assert_eq!(quick_matches, plain_matches, "{pattern}, step {step}");
            let has_match = engine.find(id("Quick"), &quick, None).unwrap();
            assert_eq!(has_match, !plain_matches.is_empty(), "{pattern}, step {step}");
            total += plain_matches.len();
        }
        assert!(total > 0, "{pattern}");
    }
}
