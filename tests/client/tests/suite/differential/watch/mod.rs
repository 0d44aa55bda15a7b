//! Watches a case's rules and patterns, changes its graph at random, and compares after each change.
//!
//! The views are the reference here, as the other tests compare them with the oracle.

mod history;
mod session;
mod state;

use super::ast::Flavour;
use super::coverage::WatchCoverage;
use super::{database, generate, seeds};
use history::History;

const DEFAULT_CASES: u64 = 24;

#[test]
fn watches_follow_random_changes() {
    let db = database();
    let mut coverage = WatchCoverage::default();
    let mut failures = Vec::new();
    for seed in seeds(DEFAULT_CASES) {
        println!("seed {seed}");
        let case = generate::case(seed, if seed % 3 == 0 { Flavour::Rich } else { Flavour::Plain });
        if let Err(failure) = History::play(&db, seed, &case, &mut coverage) {
            println!("{}", failure.problem);
            failures.push((seed, failure));
        }
    }
    let count = failures.len();
    if let Some((seed, failure)) = failures.iter().min_by_key(|(_, it)| it.script.len()) {
        panic!(
            "{count} case(s) failed; repeat the shortest with GT_SEED={seed} GT_CASES=1\n{failure}"
        );
    }
    if seeds(DEFAULT_CASES).count() as u64 >= DEFAULT_CASES {
        coverage.assert_complete();
    }
}
