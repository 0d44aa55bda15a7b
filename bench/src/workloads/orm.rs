//! Object-relational mapping of n classes with an association between every two.

use anyhow::Result;

use super::program::{Program, database_for, expect_steps};
use crate::benchmark::Benchmark;
use crate::grgen::RuleSet;
use crate::measurement::Measurement;

const SOURCE: &str = include_str!("../../../examples/orm/orm.gt");

pub fn benchmarks() -> Vec<Benchmark> {
    let singly = Program {
        name: "orm-singly",
        small: 30,
        large: 100,
        is_set_at_a_time: false,
        measure: |engine, n| measure("Transform", engine, n),
    };
    let at_once = Program {
        name: "orm-at-once",
        is_set_at_a_time: true,
        measure: |engine, n| measure("TransformAtOnce", engine, n),
        ..singly
    };
    [singly, at_once].map(|it| it.benchmark_against_grgen(grgen_rules())).into()
}

fn grgen_rules() -> RuleSet {
    RuleSet {
        name: "orm",
        model: include_str!("../../grgen/orm.gm"),
        rules: include_str!("../../grgen/orm.grg").into(),
    }
}

fn measure(program: &str, engine: &str, n: u64) -> Result<Measurement> {
    let mut database = database_for(SOURCE, engine)?;
    database.populate(&format!("CompleteDiagram(n: {n})"))?;
    let measurement = database.run(program)?;

    let ends = n * (n - 1);
    let tables = n + ends / 2;
    let mapped = 1 + tables + ends;
    expect_steps(&measurement, mapped)?;
    for (table, rows) in [
        ("ref", mapped),
        ("schema", 1),
        ("\"table\"", tables),
        ("pkey", tables),
        ("\"column\"", tables + ends),
        ("uf", tables + ends),
        ("fkey", ends),
        ("krf", ends),
        ("refers_to", ends),
    ] {
        database.expect_rows(table, rows)?;
    }
    Ok(measurement)
}
