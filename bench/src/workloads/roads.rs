//! Shortest paths on a weighted grid: by `shortest`, by pgRouting, and by an ordered rule in a loop.

use anyhow::Result;

use super::race::{Race, filled};
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::measurement::{Measurement, Target};

const SOURCE: &str = "
node Place { distance bigint, is_settled boolean not null default false }
edge road: Place -> Place { km int not null }
pattern Route(start Place) { match p = shortest (start)-[s:road* cost s.km]->(goal) return goal, cost(p) as km, nodes(p) as via }
rule Settle {
  match (a:Place) where not a.is_settled and a.distance is not null
  order by a.distance
  set a.is_settled = true
  foreach {
    match (a)-[r:road]->(b) where b.distance is null or b.distance > a.distance + r.km
    set b.distance = a.distance + r.km
  }
}";

pub fn benchmarks() -> Vec<Benchmark> {
    vec![
        shortest("far", |side| side * side - 1),
        shortest("near", |side| 10 * side + 10),
        ordered_loop(),
    ]
}

/// Roads of 1 to 100 km lead both ways between neighbours. Place 0 is a corner.
fn grid(side: u64) -> String {
    format!(
        "INSERT INTO place (id, distance) SELECT n, CASE n WHEN 0 THEN 0 END FROM generate_series(0, {side} * {side} - 1) n;
         INSERT INTO road SELECT {side} * {side} + 4 * n + way, n, n + dx + {side} * dy, 1 + abs(hashint4(4 * n + way)) % 100
         FROM generate_series(0, {side} * {side} - 1) n, (VALUES (0, 1, 0), (1, -1, 0), (2, 0, 1), (3, 0, -1)) v (way, dx, dy)
         WHERE n % {side} + dx BETWEEN 0 AND {side} - 1 AND n / {side} + dy BETWEEN 0 AND {side} - 1 ORDER BY 1"
    )
}

fn has_pgrouting() -> bool {
    Database::empty().and_then(|mut it| it.has_extension("pgrouting")).is_ok_and(|has| has)
}

fn shortest(name: &str, goal: fn(u64) -> u64) -> Benchmark {
    let mut benchmark = Benchmark::new(&format!("shortest/{name}"));
    for side in [159, 501] {
        let (goal, size) = (goal(side), 4 * side * (side - 1));
        let ours = format!(
            r#"SELECT (m -> 'km')::float8 FROM gt_match('Route', '{{"start": 0, "goal": {goal}}}') m"#
        );
        let theirs = format!(
            "SELECT max(agg_cost) FROM pgr_dijkstra('SELECT id, src AS source, trg AS target, km AS cost FROM road', 0, {goal})"
        );
        let race = Race {
            database: filled(SOURCE, grid(side)),
            size,
            reference: ours.clone(),
            rounds: 3,
            times: 1,
        };
        let auto = race.enter(&mut benchmark, "auto", "auto", &ours);
        race.enter(&mut benchmark, "memory", "memory", &ours);
        let (label, database) = (format!("{size}/pgrouting"), race.database.clone());
        benchmark.add(&label, race.rounds, move || {
            if !has_pgrouting() {
                return Ok(None);
            }
            let database = &mut *database.get()?;
            database.client.batch_execute("CREATE EXTENSION IF NOT EXISTS pgrouting CASCADE")?;
            database.expect_same_rows(&ours, &theirs)?;
            database.time_queries(&theirs, 1).map(Some)
        });
        let target =
            if name == "near" { Target::TimesFaster(1.0) } else { Target::TimesAsLong(2.0) };
        benchmark.compare(&auto, &[label], target);
    }
    benchmark
}

/// A step settles one place, so ten times the places may take 1.5 times as long for each.
fn ordered_loop() -> Benchmark {
    let mut benchmark = Benchmark::new("dijkstra");
    for engine in ["auto", "memory", "sql"] {
        let [small, large] = [100, 316].map(|side| {
            let label = format!("{}/{engine}", side * side);
            benchmark.add(&label, if engine == "sql" { 1 } else { 3 }, move || {
                settle_all(side, engine).map(Some)
            });
            label
        });
        benchmark.compare(&large, &[small], Target::TimesAsLong(1.5));
    }
    benchmark
}

fn settle_all(side: u64, engine: &str) -> Result<Measurement> {
    let fixture = filled(SOURCE, grid(side));
    let database = &mut *fixture.get()?;
    database.set("gt.engine", engine)?;
    let measurement = database.run("Settle*")?;
    database.expect_rows("place WHERE is_settled", side * side)?;
    let best =
        "(SELECT min(a.distance + km) FROM road JOIN place a ON a.id = src WHERE trg = b.id)";
    database.expect_rows(&format!("place b WHERE id > 0 AND distance <> {best}"), 0)?;
    Ok(measurement)
}
