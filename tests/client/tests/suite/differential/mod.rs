//! Random metamodels, graphs, rules and programs, run by gt and by a brute-force oracle.
//!
//! ```text
//! seed ─generate─► Case ─probe (asks the oracle)─► calls, each with its allowed outcomes ─check─► gt
//! ```
//! Nothing here uses gt's crates, so the two cannot share a mistake. A new construct takes a node in
//! `ast`, an arm in each of `generate`, `print` and `oracle`, and a feature in `coverage`.
//! `watch` uses the same cases to compare watches with their views. `ordinary` has cases of its
//! own, on which it compares the engines with each other. `queries` has its own cases and oracle, for
//! calls, recursion, shortest paths and order. `serial` compares concurrent calls with a serial order.
//!
//! `GT_SEED` is the seed of the first case and `GT_CASES` the number of cases.

mod ast;
mod check;
mod claims;
mod coverage;
mod generate;
mod graph;
mod oracle;
mod ordinary;
mod portable;
mod print;
mod probe;
mod queries;
mod regressions;
mod serial;
mod watch;

use std::env;
use std::ops::Range;

use gt_tests::TestDb;

use ast::Flavour;
use coverage::Coverage;

fn default_cases(flavour: Flavour) -> u64 {
    if flavour == Flavour::Rich { 100 } else { 200 }
}

fn seeds(default_cases: u64) -> Range<u64> {
    let setting = |name, default| env::var(name).map_or(default, |text| text.parse().expect(name));
    let first = setting("GT_SEED", 1);
    first..first + setting("GT_CASES", default_cases)
}

/// A database for many cases. It has amcheck, which each check of integrity would otherwise install.
fn database() -> TestDb {
    let db = TestDb::new();
    db.run("CREATE EXTENSION amcheck SCHEMA pg_catalog");
    db
}

#[test]
fn views_and_both_engines_agree_with_the_oracle() {
    compare(Flavour::Plain);
}

#[test]
fn rich_graphs_agree_with_the_oracle() {
    compare(Flavour::Rich);
}

fn compare(flavour: Flavour) {
    let db = database();
    // A program that the oracle saw end must not hang the test.
    db.run("SET gt.max_steps = 10000; SET statement_timeout = '2min'; SET jit = off");
    let mut coverage = Coverage::default();
    let mut memory = check::MemoryCalls::default();
    let seeds = seeds(default_cases(flavour));
    for seed in seeds.clone() {
        println!("seed {seed}");
        let case = generate::case(seed, flavour);
        let probes = probe::probes(&case, &mut coverage);
        if let Err(failure) = check::case(&db, &case, &probes, &mut memory) {
            panic!("gt and the oracle disagree; repeat with GT_SEED={seed} GT_CASES=1\n{failure}");
        }
    }
    println!("{memory:?}");
    if seeds.count() as u64 >= default_cases(flavour) {
        let serves_most = flavour == Flavour::Rich || 2 * memory.declined < memory.made;
        assert!(serves_most, "the memory engine must serve most: {memory:?}");
        coverage.assert_complete(flavour);
    }
}

#[test]
fn a_seed_always_gives_the_same_case() {
    for flavour in [Flavour::Plain, Flavour::Rich] {
        let script = |seed| print::set_up(&generate::case(seed, flavour));
        assert_eq!(script(7), script(7));
        assert_ne!(script(7), script(8));
    }
}
