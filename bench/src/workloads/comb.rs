//! All matches of a large pattern on a grid. A step is one match, and the size is the grid's height.

use anyhow::Result;

use super::program::{Program, database_for, expect_steps};
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::grgen::RuleSet;
use crate::measurement::{Measurement, Target};

const SOURCE: &str = include_str!("../../../examples/comb/comb.gt");
const WIDTH: u64 = 100;

pub fn benchmarks() -> Vec<Benchmark> {
    let ten = Program {
        name: "comb-10",
        small: 11,
        large: 100,
        is_set_at_a_time: true,
        changes_graph: false,
        start: |engine, height| grid(10, engine, height),
        call: |_| "all FindComb".into(),
        check: |database, height, measurement| check(10, database, height, measurement),
    };
    let fifty = Program {
        name: "comb-50",
        start: |engine, height| grid(50, engine, height),
        check: |database, height, measurement| check(50, database, height, measurement),
        ..ten
    };
    let mut long = fifty.benchmark(&grgen_rules("comb50", 50));
    let [auto, grgen] = ["auto", "grgen"].map(|it| fifty.label(fifty.large, it));
    long.compare(&auto, &[grgen], Target::TimesAsLong(3.0));
    vec![ten.benchmark(&grgen_rules("comb10", 10)), long]
}

/// The example's `Comb`, with any number of teeth, as a rule that changes nothing.
fn rule(teeth: u64) -> String {
    let tooth = |i| format!("(s{i}:Point)-[:ver]->(t{i})");
    let spine: String =
        (1..teeth).map(|i| format!("{}, (s{i})-[:hor]->(s{}), ", tooth(i), i + 1)).collect();
    format!("rule FindComb {{ match {spine}{} }}", tooth(teeth))
}

/// The same for GrGen, which searches from one end of the spine.
fn grgen_rules(name: &'static str, teeth: u64) -> RuleSet {
    let spine: String = (2..=teeth)
        .map(|i| format!("  s{} -:hor-> s{i}:Point -:ver-> t{i}:Point;\n", i - 1))
        .collect();
    let first = "s1[prio=10000]:Point -:ver-> t1:Point;";
    let rules = format!("#using \"{name}.gm\"\ntest FindComb {{\n  {first}\n{spine}}}\n");
    RuleSet { name, model: include_str!("../../grgen/comb.gm"), rules }
}

fn grid(teeth: u64, engine: &str, height: u64) -> Result<Database> {
    let mut database = database_for(SOURCE, engine)?;
    database.client.execute("SELECT gt_define($1::text)", &[&rule(teeth)])?;
    database.populate(&format!("Grid(width: {WIDTH}, height: {height})"))?;
    Ok(database)
}

fn check(
    teeth: u64,
    database: &mut Database,
    height: u64,
    measurement: &Measurement,
) -> Result<()> {
    expect_steps(measurement, (WIDTH - teeth + 1) * (height - 1))?;
    database.expect_rows("point", WIDTH * height)?;
    database.expect_rows("hor", (WIDTH - 1) * height)?;
    database.expect_rows("ver", WIDTH * (height - 1))
}
