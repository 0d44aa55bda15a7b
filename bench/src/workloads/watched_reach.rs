//! What one changed edge costs under a watched walk or recursion, and at a hub.

use std::rc::Rc;

use anyhow::Result;

use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::Target;

const REPEATS: usize = 5;

const TYPES: &str = "node Item { v int } edge inside: Item -> Item edge marks: Item -> Item";

/// Each is named `Watched`.
const PATTERNS: [(&str, &str); 4] = [
    ("walk", "match (a:Item)-[:inside*]->(b)"),
    ("upturned", "match (a:Item)<-[:inside*]-(b)"),
    (
        "linear",
        "match (a:Item)-[:inside]->(b) return a, b union match Watched(a, m), (m)-[:inside]->(b) return a, b",
    ),
    (
        "non-linear",
        "match (a:Item)-[:inside]->(b) return a, b union match Watched(a, m), Watched(m, b) return a, b",
    ),
];

/// Item 0 has no edge otherwise.
const NEW_LEAF: &str = "INSERT INTO inside VALUES (0, 0, 17); DELETE FROM inside WHERE id = 0";

pub fn benchmarks() -> Vec<Benchmark> {
    vec![components(), one_tree(), hub()]
}

fn components() -> Benchmark {
    let mut benchmark = Benchmark::new("watched/components");
    for (name, body) in PATTERNS {
        let labels = [20, 2000].map(|trees| {
            let label = format!("{name}/{trees}");
            add(&mut benchmark, &label, &watched(body, forest(trees, 40)), NEW_LEAF, 50);
            label
        });
        benchmark.compare(&labels[1], &labels[..1], Target::TimesAsLong(2.0));
    }
    benchmark
}

fn one_tree() -> Benchmark {
    let mut benchmark = Benchmark::new("watched/leaf");
    for (name, body) in PATTERNS {
        let database = watched(body, forest(1, 20_000));
        against_view(&mut benchmark, name, &database, NEW_LEAF, Target::TimesFaster(5.0));
    }
    benchmark
}

/// Two writes, each of which reaches all 100,000 items and changes a hundred matches.
fn hub() -> Benchmark {
    let mut benchmark = Benchmark::new("watched/hub");
    let star = "INSERT INTO item SELECT n, n % 1000 FROM generate_series(0, 100000) n;
        INSERT INTO inside SELECT id, id, 1 FROM item WHERE id > 1";
    let writes = "INSERT INTO marks VALUES (0, 1, 0); DELETE FROM marks";
    for (name, body) in [
        ("nac", "match (a:Item {v: 7}) forbid (a)-[:inside]->()-[:marks]->()"),
        ("walk", "match (a:Item {v: 7}) where exists { (a)-[:inside*]->()-[:marks]->() }"),
    ] {
        let database = watched(body, star.into());
        against_view(&mut benchmark, name, &database, writes, Target::TimesAsLong(8.0));
    }
    benchmark
}

/// Trees of `size` items, in which an item has up to eight children.
fn forest(trees: u64, size: u64) -> String {
    format!(
        "INSERT INTO item SELECT generate_series(0, {trees} * {size});
         INSERT INTO inside SELECT id, id, id - (id - 1) % {size} + ((id - 1) % {size} - 1) / 8
         FROM item WHERE (id - 1) % {size} > 0"
    )
}

fn watched(body: &'static str, rows: String) -> Rc<Fixture<Database>> {
    Fixture::new(move || -> Result<Database> {
        let mut database =
            Database::with_graph(&format!("{TYPES} pattern Watched {{ {body} }}"), "auto")?;
        database.client.batch_execute(&format!("{rows}; ANALYZE; SELECT gt_watch('Watched')"))?;
        database.client.batch_execute("VACUUM ANALYZE")?;
        database.set("synchronous_commit", "off")?;
        Ok(database)
    })
}

fn add(
    benchmark: &mut Benchmark,
    label: &str,
    database: &Rc<Fixture<Database>>,
    sql: &'static str,
    times: u64,
) {
    let database = Rc::clone(database);
    benchmark.add(label, REPEATS, move || {
        let database = &mut *database.get()?;
        let measurement = database.time_queries(sql, times)?;
        database.expect_same_rows("TABLE Watched_matches", "TABLE Watched")?;
        Ok(Some(measurement))
    });
}

fn against_view(
    benchmark: &mut Benchmark,
    name: &str,
    database: &Rc<Fixture<Database>>,
    writes: &'static str,
    target: Target,
) {
    let labels = ["writes", "view"].map(|it| format!("{name}/{it}"));
    add(benchmark, &labels[0], database, writes, 3);
    add(benchmark, &labels[1], database, "SELECT count(it) FROM Watched it", 1);
    benchmark.compare(&labels[0], &labels[1..], target);
}
