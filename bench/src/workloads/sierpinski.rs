//! Sierpinski triangles: nearly all of the work is making and storing elements.

use anyhow::Result;

use super::program::{Program, database_for, expect_steps};
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::grgen::RuleSet;
use crate::measurement::Measurement;

const SOURCE: &str = include_str!("../../../examples/sierpinski/sierpinski.gt");

pub fn benchmarks() -> Vec<Benchmark> {
    let program = Program {
        name: "sierpinski",
        small: 10,
        large: 12,
        is_set_at_a_time: true,
        changes_graph: true,
        start: |engine, _| one_triangle(engine),
        call: |generations| format!("Generations(g: {generations})"),
        check,
    };
    vec![program.benchmark(&grgen_rules())]
}

fn grgen_rules() -> RuleSet {
    RuleSet {
        name: "sierpinski",
        model: include_str!("../../grgen/sierpinski.gm"),
        rules: include_str!("../../grgen/sierpinski.grg").into(),
    }
}

fn one_triangle(engine: &str) -> Result<Database> {
    let mut database = database_for(SOURCE, engine)?;
    let triangle = "create (t:Corner)-[:left]->(l:Corner)-[:conn]->(r:Corner)<-[:right]-(t)";
    database.client.execute("SELECT gt_execute($1)", &[&triangle])?;
    Ok(database)
}

fn check(database: &mut Database, generations: u64, measurement: &Measurement) -> Result<()> {
    let triangles = 3_u64.pow(generations.try_into()?);
    expect_steps(measurement, (triangles - 1) / 2)?;
    database.expect_rows("corner", (3 * triangles + 3) / 2)?;
    for edges in ["\"left\"", "\"right\"", "conn"] {
        database.expect_rows(edges, triangles)?;
    }
    let closed = r#""left" l JOIN "right" r USING (src)
                    JOIN conn c ON (c.src, c.trg) = (l.trg, r.trg)"#;
    database.expect_rows(closed, triangles)
}
