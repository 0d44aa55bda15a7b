//! Object-relational mapping of n classes with an association between every two.

use anyhow::Result;

use super::program::{Program, expect_steps, populated};
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::grgen::RuleSet;
use crate::measurement::Measurement;

const SOURCE: &str = include_str!("../../../examples/orm/orm.gt");

pub fn benchmarks() -> Vec<Benchmark> {
    let singly = Program {
        name: "orm-singly",
        small: 30,
        large: 100,
        is_set_at_a_time: false,
        changes_graph: true,
        start: |engine, n| populated(SOURCE, engine, &format!("CompleteDiagram(n: {n})")),
        call: |_| "Transform".into(),
        check,
    };
    let at_once = Program {
        name: "orm-at-once",
        is_set_at_a_time: true,
        call: |_| "TransformAtOnce".into(),
        ..singly
    };
    [singly, at_once].map(|it| it.benchmark(&grgen_rules())).into()
}

fn grgen_rules() -> RuleSet {
    RuleSet {
        name: "orm",
        model: include_str!("../../grgen/orm.gm"),
        rules: include_str!("../../grgen/orm.grg").into(),
    }
}

fn check(database: &mut Database, n: u64, measurement: &Measurement) -> Result<()> {
    let ends = n * (n - 1);
    let tables = n + ends / 2;
    let mapped = 1 + tables + ends;
    expect_steps(measurement, mapped)?;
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
    Ok(())
}
