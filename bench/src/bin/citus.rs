//! The same work on a coordinator's own tables, and on two Citus workers beside it.

use std::time::Instant;

use gt_tests::{Citus, Connection};

const REPEATS: usize = 3;

fn main() {
    let citus = Citus::start();
    let rings = [("local_ring", false), ("moved_ring", true)].map(|(name, is_distributed)| {
        let db = citus.connect();
        db.run(&format!("SELECT gt_example('mutex', '{name}'); SET search_path = {name}, public"));
        if is_distributed {
            db.run(&format!("SELECT citus_schema_distribute('{name}')"));
        }
        db.run(
            "SELECT gt_clear(), gt_execute('create (a:Process)-[:next]->(:Process)-[:next]->(a)')",
        );
        db
    });
    let shops = [("local_shop", false), ("spread_shop", true)]
        .map(|(name, is_distributed)| citus.shop(name, 25_000, is_distributed));

    println!("| Work | Result | Local ms | Distributed ms |\n|---|--:|--:|--:|");
    for (graphs, engine, query) in [
        (&rings, "sql", "gt_run('Sts(n: 200)') -> 'steps'"),
        (&rings, "memory", "gt_run('Sts(n: 100000)') -> 'steps'"),
        (&shops, "sql", "count(*) FROM hold"),
        (&shops, "sql", "gt_apply_all('Hold')"),
    ] {
        let [(result, local), (other, distributed)] =
            graphs.each_ref().map(|db| best(db, engine, query));
        assert_eq!(result, other, "{query}");
        println!("| {query}, {engine} | {result} | {local:.0} | {distributed:.0} |");
    }
    println!("\nBytes per edge, with its indexes: {}", bytes_per_edge(&rings[0]));
}

/// The query's result, and its least time in milliseconds. It is rolled back each time.
fn best(db: &Connection, engine: &str, query: &str) -> (String, f64) {
    let runs = (0..REPEATS).map(|_| {
        db.run(&format!("BEGIN; SET LOCAL gt.engine = {engine}"));
        let start = Instant::now();
        let result = db.rows(&format!("SELECT {query}")).concat();
        let time = start.elapsed().as_secs_f64() * 1e3;
        db.run("ROLLBACK");
        (result, time)
    });
    runs.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}

fn bytes_per_edge(ring: &Connection) -> i64 {
    ring.run("VACUUM FULL next");
    ring.run("SELECT gt_run('Sts(n: 100000)')");
    ring.one("SELECT pg_total_relation_size('next') / count(*) FROM next")
}
