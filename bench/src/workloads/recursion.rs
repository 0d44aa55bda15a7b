//! Recursive patterns, against `WITH RECURSIVE` and against semi-naive loops in PL/pgSQL.

use super::race::{Race, filled};
use crate::benchmark::Benchmark;
use crate::measurement::Target;

const FOREST: &str = "
node Item
edge parent: Item -> one Item
pattern Parenthood { match (child:Item)-[:parent]->(parent) return parent, child }
pattern Above { match Parenthood(a, b) return a, b union match Above(a, m), Parenthood(m, b) return a, b }
pattern Below(root Item) { match Above(root, b) return b }
pattern Same {
  match (x:Item)-[:parent]->(p)<-[:parent]-(y) return x, y
  union
  match (x:Item)-[:parent]->(p), Same(p, q), (y:Item)-[:parent]->(q) return x, y
}";

const POINTS_TO: &str = include_str!("../../../examples/pointsto/pointsto.gt");
const LOOPS: &str = include_str!("../../plpgsql/semi_naive.sql");

pub fn benchmarks() -> Vec<Benchmark> {
    vec![all_pairs(), from_one_node(), same_generation(), points_to()]
}

/// Trees of `tree` nodes, in which a node has up to three children. Ids start at 0.
fn forest(size: u64, tree: u64) -> String {
    format!(
        "INSERT INTO item SELECT generate_series(0, {size} - 1);
         INSERT INTO parent SELECT {size} + n, n, n - n % {tree} + (n % {tree} - 1) / 3
         FROM generate_series(0, {size} - 1) n WHERE n % {tree} > 0"
    )
}

fn pairs(pattern: &str, [a, b]: [&str; 2]) -> String {
    format!("SELECT (m -> '{a}')::int8, (m -> '{b}')::int8 FROM gt_match('{pattern}') m")
}

fn all_pairs() -> Benchmark {
    let mut benchmark = Benchmark::new("closure/all-pairs");
    let by_hand = "WITH RECURSIVE above (a, b) AS (
        SELECT trg, src FROM parent UNION SELECT a, src FROM above JOIN parent ON trg = b) SELECT * FROM above";
    for size in [10_000, 100_000] {
        let race = Race {
            database: filled(FOREST, forest(size, size)),
            size,
            reference: by_hand.into(),
            rounds: 5,
            times: 1,
        };
        let by_hand = race.enter(&mut benchmark, "by-hand", "sql", by_hand);
        let view = race.enter(&mut benchmark, "view", "sql", "SELECT * FROM above");
        benchmark.compare(&view, &[by_hand], Target::TimesAsLong(1.2));
    }
    benchmark
}

/// Both sides give JSON, as `gt_match` must.
fn from_one_node() -> Benchmark {
    let mut benchmark = Benchmark::new("closure/one-node");
    let by_hand = "WITH RECURSIVE below (b) AS (
        SELECT src FROM parent WHERE trg = 5000 UNION SELECT src FROM below JOIN parent ON trg = b)
        SELECT jsonb_build_object('b', b) FROM below";
    let ours = [100_000, 1_000_000].map(|size| {
        let race = Race {
            database: filled(FOREST, forest(size, 1000)),
            size,
            reference: by_hand.into(),
            rounds: 7,
            times: 20,
        };
        let by_hand = race.enter(&mut benchmark, "by-hand", "sql", by_hand);
        let ours = race.enter(
            &mut benchmark,
            "gt_match",
            "auto",
            r#"SELECT * FROM gt_match('Below', '{"root": 5000}')"#,
        );
        benchmark.compare(&ours, &[by_hand], Target::TimesAsLong(1.2));
        ours
    });
    benchmark.compare(&ours[1], &ours[..1], Target::TimesAsLong(1.2));
    benchmark
}

fn same_generation() -> Benchmark {
    let mut benchmark = Benchmark::new("same-generation");
    for size in [1_210, 12_100] {
        let database = filled(FOREST, format!("{}; {LOOPS}", forest(size, 121)));
        let race = Race {
            database,
            size,
            reference: "SELECT * FROM same_generation()".into(),
            rounds: 3,
            times: 1,
        };
        against_loop(&mut benchmark, &race, "Same", ["x", "y"]);
    }
    benchmark
}

/// Modules of 50 variables and 10 objects, whose statements are drawn by a hash.
fn points_to() -> Benchmark {
    let mut benchmark = Benchmark::new("points-to");
    for size in [5_000, 50_000] {
        let statements = |table: &str, kind: u64, share: u64, field: &str| {
            format!(
                "INSERT INTO {table} SELECT {kind} * {size} + n, n, n - n % 50 + abs(hashint4(n * {kind})) % 50 {field}
                 FROM generate_series(0, {size} - 1) n WHERE abs(hashint4(-n * {kind})) % 100 < {share};"
            )
        };
        let field = ", 'f' || abs(hashint4(n + 1)) % 2";
        let script = format!(
            "INSERT INTO variable SELECT generate_series(0, {size} - 1);
             INSERT INTO object SELECT generate_series({size}, 2 * {size} - 1, 5);
             INSERT INTO allocates SELECT {size} + id, id - {size}, id FROM object;
             {} {} {} {} {LOOPS}",
            statements("copies", 3, 90, ""),
            statements("copies", 7, 50, ""),
            statements("loads", 11, 40, field),
            statements("stores", 13, 40, field),
        );
        let race = Race {
            database: filled(POINTS_TO, script),
            size,
            reference: "SELECT * FROM points_to()".into(),
            rounds: 3,
            times: 1,
        };
        against_loop(&mut benchmark, &race, "PointsTo", ["v", "o"]);
    }
    benchmark
}

fn against_loop(benchmark: &mut Benchmark, race: &Race, pattern: &str, columns: [&str; 2]) {
    let by_hand = race.enter(benchmark, "plpgsql", "sql", &race.reference);
    let view = race.enter(benchmark, "view", "sql", &format!("SELECT * FROM {pattern}"));
    race.enter(benchmark, "gt_match/memory", "memory", &pairs(pattern, columns));
    benchmark.compare(&view, &[by_hand], Target::TimesFaster(1.0));
}
