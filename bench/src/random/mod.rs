//! Seeded random rules and programs, to find the ones on which `gt.engine = auto` is a trap.
//!
//! A case is a few rules, a program and the outline of a graph. It runs at two sizes under each
//! engine. Every program ends in the same graph whichever matches are chosen, so engines that
//! disagree are a failure.

mod case;
mod cliffs;
mod draw;
mod loops;
mod model;
mod one_pass;
mod race;
mod report;
mod tables;

use std::env;
use std::ops::Range;

use anyhow::{Context, Result};

pub use self::case::Case;
use self::race::Race;
use crate::database::Database;

const SEEDS: Range<u64> = 0..100;
/// Nodes and edges together.
const SMALL: u64 = 1_000;
const LARGE: u64 = 10_000;

/// The known cliffs, and a case for each seed.
pub fn cases() -> Result<Vec<Case>> {
    let seeds = match env::var("GT_BENCH_SEEDS") {
        Ok(text) => parse_range(&text).context("GT_BENCH_SEEDS is not a range such as 100..200")?,
        Err(_) => SEEDS,
    };
    Ok(cliffs::cases().into_iter().chain(seeds.map(Case::drawn)).collect())
}

fn parse_range(text: &str) -> Option<Range<u64>> {
    let (first, end) = text.split_once("..")?;
    Some(first.parse().ok()?..end.parse().ok()?)
}

/// Prints the report, and returns the failures.
pub fn run(cases: &[Case]) -> Result<Vec<anyhow::Error>> {
    let mut database = Database::empty()?;
    database.client.batch_execute("CREATE EXTENSION gt")?;
    let (mut results, mut failures) = (Vec::new(), Vec::new());
    for case in cases {
        eprintln!("running {}", case.name);
        let mut race_at = |elements| {
            Race::run(&mut database, case, elements)
                .with_context(|| format!("{} at {elements} elements", case.name))
        };
        match race_at(SMALL).and_then(|small| Ok((small, race_at(LARGE)?))) {
            Ok((small, large)) => results.push(report::CaseResult { case, small, large }),
            Err(failure) => failures.push(failure),
        }
    }
    print!("{}", report::render(&results));
    Ok(failures)
}

/// A psql script that builds the case's large graph, and times its program under each engine.
pub fn script(case: &Case) -> String {
    let runs = race::ENGINES.map(|engine| {
        format!(
            "\nVACUUM;\nSELECT FROM gt_run('skip');\nBEGIN;\nSET LOCAL gt.engine = {engine};\n\
             SET LOCAL statement_timeout = '30s';\n\\timing on\n{};\n\\timing off\nROLLBACK;\n",
            case.call()
        )
    });
    format!(
        "-- {}\nCREATE EXTENSION IF NOT EXISTS gt;\n{}ANALYZE;\n{}\n{}",
        case.name,
        case.set_up(LARGE),
        race::LOAD_JIT,
        runs.concat()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seed_always_gives_the_same_case() {
        let text = |seed| Case::drawn(seed).set_up(SMALL);
        assert_eq!(text(7), text(7));
        assert_ne!(Case::drawn(7).rules, Case::drawn(8).rules);
    }

    #[test]
    fn the_default_seeds_reach_every_construct() {
        let drawn: String = SEEDS.map(Case::drawn).map(|it| it.rules + &it.program).collect();
        let constructs = [
            "lower(",
            "id(b) = a.ref",
            "between",
            "forbid",
            "exists",
            "avg {",
            "count {",
            "*]",
            ".position",
            "create",
            "delete",
            "merge",
            "retype",
            "foreach",
            "(all R)*",
            "(A | B)*",
            "(A; B)*",
            "for m in",
            "for i in",
        ];
        for construct in constructs {
            assert!(drawn.contains(construct), "no case has {construct}");
        }
    }
}
