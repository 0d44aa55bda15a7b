//! The movie database: couples who have at least three movies in common.

use anyhow::Result;

use super::program::{Program, database_for, expect_steps};
use crate::benchmark::Benchmark;
use crate::grgen::RuleSet;
use crate::measurement::Measurement;

const SOURCE: &str = include_str!("../../../examples/movies/movies.gt");

const RIGHTLY_RATED: &str = "couple JOIN (
        SELECT src AS id, avg(rating) AS mean FROM common_movie JOIN movie ON movie.id = trg
        GROUP BY src HAVING count(*) >= 3
    ) common USING (id) WHERE abs(mean_rating - mean) < 1e-6";

pub fn benchmarks() -> Vec<Benchmark> {
    let program =
        Program { name: "movies", small: 1_000, large: 10_000, is_set_at_a_time: true, measure };
    vec![program.benchmark_against_grgen(grgen_rules())]
}

fn grgen_rules() -> RuleSet {
    RuleSet {
        name: "movies",
        model: include_str!("../../grgen/movies.gm"),
        rules: include_str!("../../grgen/movies.grg").into(),
    }
}

fn measure(engine: &str, n: u64) -> Result<Measurement> {
    let mut database = database_for(SOURCE, engine)?;
    database.populate(&format!("Generate(n: {n})"))?;
    let measurement = database.run("FindCouples")?;
    expect_steps(&measurement, 10 * n)?;
    for (table, rows) in [("couple", 10), ("partner", 20), ("common_movie", 32)] {
        database.expect_rows(table, rows * n)?;
    }
    database.expect_rows(RIGHTLY_RATED, 10 * n)?;
    Ok(measurement)
}
