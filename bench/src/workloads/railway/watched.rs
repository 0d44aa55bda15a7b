//! The Train Benchmark's inject and repair rounds under watches. A step changes ten elements in one
//! transaction, and then reads the rows of all six results.

use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::faults::FAULTS;
use super::{SEED, model};
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::{Measurement, Target};

const REPEATS: usize = 3;

const LENGTHEN: &str = "rule Lengthen {
    match  (a:Segment)-[c:connectsTo]->(b:Segment), (a)-[:monitoredBy]->(sensor)
    delete c
    create (a)-[:connectsTo]->(new:Segment {length: 1})-[:connectsTo]->(b), (new)-[:monitoredBy]->(sensor)
}";

/// Per fault, the elements that it can be put into, and the statement that does so for the ids in `$1`.
const INJECTIONS: [(&str, &str); 6] = [
    ("segment_own WHERE length > 0", "UPDATE segment_own SET length = 0 WHERE id = ANY ($1)"),
    ("switch_own", "DELETE FROM monitoredby WHERE src = ANY ($1)"),
    ("requires", "DELETE FROM requires WHERE id = ANY ($1)"),
    ("switch_own WHERE id IN (SELECT t.trg FROM target t JOIN follows f ON f.trg = t.src
            JOIN route r ON r.id = f.src JOIN entry e ON e.src = r.id JOIN semaphore s ON s.id = e.trg
            WHERE r.active AND s.signal = 'GO')", "UPDATE switch_own SET currentposition = 'FAILURE' WHERE id = ANY ($1)"),
    (
        "connectsto WHERE src IN (SELECT id FROM segment_own) AND trg IN (SELECT id FROM segment_own)",
        "SELECT gt_apply('Lengthen', jsonb_build_object('c', c)) FROM unnest($1::bigint[]) c",
    ),
    ("entry", "DELETE FROM entry WHERE id = ANY ($1)"),
];

struct Model {
    database: Database,
    rounds: i64,
}

pub fn benchmarks() -> Vec<Benchmark> {
    let mut benchmark = Benchmark::new("railway/watched");
    let label = |elements: u64, what: &str| format!("{elements}/{what}");
    let (small, large) = (10_000, 1_000_000);
    let models =
        [small, large].map(|elements| (elements, Fixture::new(move || watched_model(elements))));
    for (phase, is_repair) in [("inject", false), ("repair", true)] {
        for (elements, model) in &models {
            let model = Rc::clone(model);
            benchmark.add(&label(*elements, phase), REPEATS, move || {
                round(&mut *model.get()?, is_repair).map(Some)
            });
        }
        benchmark.compare(&label(large, phase), &[label(small, phase)], Target::TimesAsLong(2.0));
        benchmark.compare(
            &label(large, phase),
            &[label(large, "views")],
            Target::TimesFaster(100.0),
        );
    }
    for (elements, model) in models {
        benchmark.add(&label(elements, "views"), REPEATS, move || {
            let database = &mut model.get()?.database;
            for fault in &FAULTS {
                database
                    .expect_same_rows(&format!("TABLE {}_matches", fault.pattern), fault.query)?;
            }
            database.time_queries(&reading(""), 1).map(Some)
        });
    }
    vec![benchmark]
}

fn reading(suffix: &str) -> String {
    FAULTS.iter().map(|fault| format!("SELECT * FROM {}{suffix};", fault.pattern)).collect()
}

fn watched_model(elements: u64) -> Result<Model> {
    let mut database = model::generate(elements, SEED)?;
    database.client.execute("SELECT gt_define($1::text)", &[&LENGTHEN])?;
    for fault in &FAULTS {
        database.client.execute("SELECT gt_watch($1)", &[&fault.pattern])?;
    }
    database.client.batch_execute("VACUUM ANALYZE")?;
    Ok(Model { database, rounds: 0 })
}

/// Injects and then repairs each fault, and times one of the two. The elements are chosen beforehand.
fn round(model: &mut Model, times_repair: bool) -> Result<Measurement> {
    model.rounds += 1;
    let (client, seed) = (&mut model.database.client, model.rounds);
    let (read, mut time) = (reading("_matches"), Duration::ZERO);
    let steps = FAULTS.iter().zip(INJECTIONS).flat_map(|step| [(step, false), (step, true)]);
    for ((fault, (candidates, injection)), is_repair) in steps {
        let pattern = fault.pattern;
        let (choice, change) = if is_repair {
            (
                format!(
                    "SELECT ARRAY(SELECT to_jsonb(m) FROM {pattern}_matches m ORDER BY hash_record_extended(m, $1) LIMIT 10)::text"
                ),
                format!("SELECT gt_apply('Repair{pattern}', m) FROM unnest($1::text::jsonb[]) m"),
            )
        } else {
            (
                format!(
                    "SELECT ARRAY(SELECT id FROM {candidates} ORDER BY hashint8extended(id, $1) LIMIT 10)::text"
                ),
                injection.replace("$1", "$1::text::bigint[]"),
            )
        };
        let chosen: String = client.query_one(&choice, &[&seed])?.try_get(0)?;
        let start = Instant::now();
        let changed = client.execute(&change, &[&chosen])?;
        client.batch_execute(&read)?;
        if is_repair == times_repair {
            time += start.elapsed();
        }
        ensure!(changed > 0, "nothing was changed for {pattern}");
    }
    Ok(Measurement::plain(FAULTS.len() as u64, time))
}
