//! Sierpinski triangles: nearly all of the work is making and storing elements.

use anyhow::Result;

use super::program::{Program, add_best_of_three, database_for, expect_steps};
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::grgen::RuleSet;
use crate::measurement::{Measurement, Target};

const SOURCE: &str = include_str!("../../../examples/sierpinski/sierpinski.gt");
const TABLES: [&str; 4] = ["corner", "\"left\"", "\"right\"", "conn"];

pub fn benchmarks() -> Vec<Benchmark> {
    let program =
        Program { name: "sierpinski", small: 10, large: 12, is_set_at_a_time: true, measure };
    let mut benchmark = program.benchmark_against_grgen(grgen_rules());
    for generations in [program.small, program.large] {
        let plain = program.label(generations, "store-only");
        add_best_of_three(&mut benchmark, &plain, move || store_only(generations).map(Some));
        if generations == program.large {
            let ours = program.label(generations, "auto");
            benchmark.compare(&ours, &[plain], Target::TimesAsLong(1.0));
        }
    }
    program.compare_with_grgen(&mut benchmark, "auto", Target::TimesAsLong(1.0));
    vec![benchmark]
}

fn grgen_rules() -> RuleSet {
    RuleSet {
        name: "sierpinski",
        model: include_str!("../../grgen/sierpinski.gm"),
        rules: include_str!("../../grgen/sierpinski.grg").into(),
    }
}

fn measure(engine: &str, generations: u64) -> Result<Measurement> {
    grow(engine, generations).map(|(_, measurement)| measurement)
}

fn grow(engine: &str, generations: u64) -> Result<(Database, Measurement)> {
    let mut database = database_for(SOURCE, engine)?;
    let triangle = "create (t:Corner)-[:left]->(l:Corner)-[:conn]->(r:Corner)<-[:right]-(t)";
    database.client.execute("SELECT gt_execute($1)", &[&triangle])?;
    let measurement = database.run(&format!("Generations(g: {generations})"))?;

    let triangles = 3_u64.pow(generations.try_into()?);
    expect_steps(&measurement, (triangles - 1) / 2)?;
    database.expect_rows("corner", (3 * triangles + 3) / 2)?;
    for edges in &TABLES[1..] {
        database.expect_rows(edges, triangles)?;
    }
    let closed = r#""left" l JOIN "right" r USING (src)
                    JOIN conn c ON (c.src, c.trg) = (l.trg, r.trg)"#;
    database.expect_rows(closed, triangles)?;
    Ok((database, measurement))
}

/// Copies the final graph into empty tables with the same indexes, and checks no foreign key.
fn store_only(generations: u64) -> Result<Measurement> {
    let (mut database, grown) = grow("memory", generations)?;
    database.client.batch_execute("CREATE SCHEMA plain; SET session_replication_role = replica")?;
    let tables = TABLES.map(|it| format!("CREATE TABLE plain.{it} (LIKE {it} INCLUDING ALL);"));
    database.client.batch_execute(&tables.concat())?;
    let inserts = TABLES.map(|it| format!("INSERT INTO plain.{it} SELECT * FROM {it};")).concat();
    let ((), time) = database.time(|client| client.batch_execute(&inserts))?;
    Ok(Measurement::plain(grown.steps, time))
}
