//! Calls, unions, recursion, derived edges, shortest paths and order, against an oracle of their own.
//!
//! ```text
//! seed ─generate─► source ─parse─► definitions ─probe (asks the oracle)─► statements ─check─► gt
//! ```
//! The metamodel is fixed. The graph is random, and so are the patterns, which are drawn from
//! `templates.txt` and call the ones before them. A new construct takes a template there, and its
//! meaning in `parse` and the oracle.

mod ast;
mod check;
mod expr;
mod generate;
mod graph;
mod oracle;
mod parse;
mod probe;
mod regressions;
mod rewrite;
mod walks;
mod watches;

use std::collections::BTreeSet;

use graph::Storage;

const CASES: u64 = 120;

/// Cases take these in turn.
const STORAGES: [Storage; 5] =
    [Storage::Own, Storage::IntKeys, Storage::Own, Storage::TextKeys, Storage::CompositeKeys];

/// Each must give a telling answer on each storage.
const PROBES: [&str; 13] = [
    "view",
    "match",
    "first end",
    "second end",
    "both ends",
    "watch",
    "all",
    "rounds",
    "first match",
    "loop",
    "for",
    "let",
    "watch after a rule",
];

/// Choices within templates that must occur in a pattern with matches.
const WORDS: [&str; 10] = [
    "homomorphic",
    "nulls first",
    "desc nulls last",
    "return distinct",
    "cost s.c",
    "cost 0",
    "*0..",
    "*2..3",
    "s:u*",
    "s:e|f*",
];

#[test]
fn queries_agree_with_the_oracle() {
    let db = super::database();
    db.run("SET gt.max_steps = 100000; SET statement_timeout = '2min'; SET jit = off");
    let (seeds, mut covered) = (super::seeds(CASES), BTreeSet::new());
    let failure = |seed| {
        let script = check::case(&db, seed, &mut covered).err()?;
        println!("repeat with GT_SEED={seed} GT_CASES=1\n{script}\n");
        Some(seed)
    };
    let failed: Vec<_> = seeds.clone().filter_map(failure).collect();
    assert!(failed.is_empty(), "gt and the oracle disagree on the seeds {failed:?}");
    if seeds.count() as u64 >= CASES {
        let titles = generate::templates().into_iter().map(|(title, _)| title);
        let probes = STORAGES.iter().flat_map(|on| PROBES.map(|kind| format!("{kind} on {on:?}")));
        let wanted = titles.chain(WORDS).map(String::from).chain(probes);
        let missing: Vec<_> = wanted.filter(|feature| !covered.contains(feature)).collect();
        assert!(missing.is_empty(), "no case had a match for {missing:?}");
    }
}
