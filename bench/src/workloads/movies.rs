//! The movie database: couples who have at least three movies in common.

use anyhow::Result;

use super::program::{Program, expect_steps, populated};
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::grgen::RuleSet;
use crate::measurement::Measurement;

const SOURCE: &str = include_str!("../../../examples/movies/movies.gt");

const RIGHTLY_RATED: &str = "couple JOIN (
        SELECT src AS id, avg(rating) AS mean FROM common_movie JOIN movie ON movie.id = trg
        GROUP BY src HAVING count(*) >= 3
    ) common USING (id) WHERE abs(mean_rating - mean) < 1e-6";

pub fn benchmarks() -> Vec<Benchmark> {
    let program = Program {
        name: "movies",
        small: 1_000,
        large: 10_000,
        is_set_at_a_time: true,
        changes_graph: true,
        start: |engine, n| populated(SOURCE, engine, &format!("Generate(n: {n})")),
        call: |_| "FindCouples".into(),
        check,
    };
    vec![program.benchmark(&grgen_rules())]
}

fn grgen_rules() -> RuleSet {
    RuleSet {
        name: "movies",
        model: include_str!("../../grgen/movies.gm"),
        rules: include_str!("../../grgen/movies.grg").into(),
    }
}

fn check(database: &mut Database, n: u64, measurement: &Measurement) -> Result<()> {
    expect_steps(measurement, 10 * n)?;
    for (table, rows) in [("couple", 10), ("partner", 20), ("common_movie", 32)] {
        database.expect_rows(table, rows * n)?;
    }
    database.expect_rows(RIGHTLY_RATED, 10 * n)
}
