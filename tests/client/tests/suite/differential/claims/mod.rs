//! Random constraints and triggers under random transactions, judged by an oracle.
//!
//! A *claim* is the body of a constraint, such as `match (a:N) require (a)-[:e]->()`. `constraints`
//! defines it as one, and `triggers` makes rules that mark the nodes at which it is violated.
//!
//! A *subject* supplies a graph, claims, changes and the oracle. There are two, each with its tests:
//! `check::claims` has random metamodels, and `queries::watches::claims` has cycles and calls.

mod constraints;
mod regressions;
mod session;
mod text;
mod triggers;

use std::collections::{BTreeMap, BTreeSet};

use gt_tests::Connection;

use super::generate::Change;
use super::{database, seeds};
pub use session::Session;
pub use text::{Claim, Demand};

/// In each case.
pub const CLAIMS: usize = 3;
const TRANSACTIONS: usize = 24;

/// The element of each variable of a claim's `match`, named or not.
pub type Violation = BTreeMap<String, String>;

/// The graph at one moment, as the oracle sees it.
#[derive(Clone, Default, PartialEq)]
pub struct State {
    pub contents: String,
    pub size: usize,
    /// Per claim.
    pub violations: Vec<BTreeSet<Violation>>,
    /// Per claim, the nodes whose attribute `mark<number>` is true.
    pub marked: Vec<BTreeSet<String>>,
}

/// Which claims a subject should draw.
#[derive(Clone, Copy, PartialEq)]
pub enum Wish {
    /// Those that hold on its first graph, where it can find them.
    Holding,
    Violated,
    /// Any, also those that have an effect of their own.
    ForTriggers,
}

pub trait Subject {
    fn claims(&self) -> &[Claim];
    /// A change to the graph that was last observed.
    fn change(&mut self) -> Change;
    fn observe(&mut self, db: &Connection) -> Result<State, String>;
}

/// Stores a seed's first graph. The last argument takes the subject, which may borrow from the caller.
pub type Load = fn(&mut Session, u64, Wish, Play) -> Result<(), String>;
pub type Play<'a> = &'a mut dyn FnMut(&mut Session, &mut dyn Subject) -> Result<(), String>;

/// How often each feature has occurred.
#[derive(Default)]
struct Coverage(BTreeMap<String, usize>);

impl Coverage {
    fn note(&mut self, feature: &str, occurred: bool) {
        if occurred {
            *self.0.entry(feature.into()).or_default() += 1;
        }
    }
}

/// `features` are those of the subject's claims and changes that must each cause a refusal.
pub fn test_constraints(load: Load, cases: u64, features: &[&str]) {
    let (db, twin) = (database(), database());
    test(cases, &[features, &constraints::EVENTS].concat(), |seed, coverage| {
        let is_immediate = seed % 2 == 0;
        let wish = if seed / 2 % 2 == 0 { Wish::Holding } else { Wish::Violated };
        let mut session = Session::new(&db, is_immediate.then_some(&*twin), seed);
        let outcome = load(&mut session, seed, wish, &mut |session, subject| {
            constraints::play(session, subject, coverage)
        });
        session.close(outcome)
    });
}

/// `features` must each make a trigger fire.
pub fn test_triggers(load: Load, cases: u64, features: &[&str]) {
    let db = database();
    test(cases, &[features, &triggers::EVENTS].concat(), |seed, coverage| {
        let mut session = Session::new(&db, None, seed);
        let outcome = load(&mut session, seed, Wish::ForTriggers, &mut |session, subject| {
            triggers::play(session, subject, coverage)
        });
        session.close(outcome)
    });
}

fn test(cases: u64, features: &[&str], case: impl Fn(u64, &mut Coverage) -> Result<(), String>) {
    let mut coverage = Coverage::default();
    let failure = |seed| {
        let script = case(seed, &mut coverage).err()?;
        println!("repeat with GT_SEED={seed} GT_CASES=1\n{script}\n");
        Some(seed)
    };
    let failed: Vec<_> = seeds(cases).filter_map(failure).collect();
    println!("{:#?}", coverage.0);
    assert!(failed.is_empty(), "gt and the oracle disagree on the seeds {failed:?}");
    if seeds(cases).count() as u64 >= cases {
        let missing: Vec<_> = features.iter().filter(|&&it| !coverage.0.contains_key(it)).collect();
        assert!(missing.is_empty(), "no case had {missing:?}");
    }
}

impl State {
    /// Whether the graph is still large enough to tell something, and small enough for the oracle.
    fn is_fit(&self, first_size: usize) -> bool {
        (first_size * 2 / 3..=first_size + 12).contains(&self.size)
    }
}

/// What a change is counted as.
fn feature(change: &Change) -> String {
    change.engine.map_or(format!("{:?}", change.kind), |engine| format!("a rule in {engine}"))
}
