//! A pattern that is split into calls, against the same pattern written out.

use super::race::{Race, filled};
use crate::benchmark::Benchmark;
use crate::measurement::Target;

const SOURCE: &str = "
node Person { age int not null }
node Firm { size int not null }
edge knows: Person -> Person
edge works_at: Person -> one Firm

pattern Adult { match (p:Person) where p.age >= 18 }
pattern WorksAtLarge(least int) { match (p:Person)-[:works_at]->(f) where f.size >= least }
pattern Friends { match (a:Person)-[k:knows]->(b), Adult(a), Adult(b) }
pattern Split {
  match Friends(a, k, b), WorksAtLarge(50, a, f) forbid WorksAtLarge(0, b, f) return a, b, f
}
pattern Whole {
  match (f:Firm)<-[:works_at]-(a:Person)-[k:knows]->(b) where a.age >= 18 and b.age >= 18 and f.size >= 50
  forbid (b)-[:works_at]->(f) where f.size >= 0
  return a, b, f
}";

pub fn benchmarks() -> Vec<Benchmark> {
    let mut benchmark = Benchmark::new("calls");
    for size in [10_000, 100_000] {
        let script = format!(
            "INSERT INTO person SELECT n, n * 7 % 80 FROM generate_series(1, {size}) n;
             INSERT INTO firm SELECT {size} + n, n FROM generate_series(1, 100) n;
             INSERT INTO works_at SELECT 2 * {size} + n, n, {size} + 1 + n * 13 % 100 FROM generate_series(1, {size}) n;
             INSERT INTO knows SELECT 4 * {size} + n, 1 + n % {size}, 1 + abs(hashint4(n)) % {size}
             FROM generate_series(1, 3 * {size}) n"
        );
        let reference = "SELECT * FROM whole".to_owned();
        let race = Race { database: filled(SOURCE, script), size, reference, rounds: 7, times: 1 };
        let view = |name: &str| format!("SELECT * FROM {name}");
        let matched = |name: &str| {
            format!(
                "SELECT (m -> 'a')::int8, (m -> 'b')::int8, (m -> 'f')::int8 FROM gt_match('{name}') m"
            )
        };
        for (way, engine, query) in
            [("view", "sql", &view as &dyn Fn(&str) -> String), ("memory", "memory", &matched)]
        {
            let [split, whole] = ["split", "whole"].map(|name| {
                race.enter(&mut benchmark, &format!("{way}/{name}"), engine, &query(name))
            });
            benchmark.compare(&split, &[whole], Target::TimesAsLong(1.1));
        }
    }
    vec![benchmark]
}
