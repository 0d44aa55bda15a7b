//! The engines against each other, on databases as users have them.
//!
//! ```text
//! seed ─a theme─► Case: tables, constraints, rows, a session, programs ─compare─► sql = memory = auto
//! ```
//! There is no oracle: the SQL engine is the reference, since PostgreSQL enforces its constraints.
//! So no program may depend on a choice that gt leaves open. A rule is applied to all its matches or
//! has at most one, new elements are known by their attributes, and no sequence's value is compared.
//!
//! A theme draws a schema, and lists rules and stories. To cover something new, add to these.

mod adopted;
mod case;
mod compare;
mod coverage;
mod draw;
mod keys;
mod outcome;
mod own;
mod values;

use super::{database, seeds};
use case::Theme;
use coverage::Coverage;

const DEFAULT_CASES: u64 = 30;

#[test]
fn engines_agree_on_adopted_tables() {
    compare_engines(&adopted::THEME);
}

#[test]
fn engines_agree_on_unusual_keys() {
    compare_engines(&keys::THEME);
}

#[test]
fn engines_agree_on_own_tables_with_users_constraints() {
    compare_engines(&own::THEME);
}

#[test]
fn engines_agree_on_values_in_any_session() {
    compare_engines(&values::THEME);
}

fn compare_engines(theme: &'static Theme) {
    let db = database();
    let mut coverage = Coverage::default();
    let mut failures = Vec::new();
    for seed in seeds(DEFAULT_CASES) {
        for failure in compare::case(&db, &draw::case(theme, seed), &mut coverage) {
            println!("seed {seed}: {}", failure.summary);
            if seeds(DEFAULT_CASES).count() == 1 {
                println!("{}", failure.script);
            }
            failures.push((seed, failure));
        }
    }
    println!("{coverage}");
    let count = failures.len();
    if let Some((seed, failure)) = failures.iter().min_by_key(|(_, it)| it.script.len()) {
        let script = &failure.script;
        panic!("{count} failed; repeat the shortest with GT_SEED={seed} GT_CASES=1\n\n{script}");
    }
    if seeds(DEFAULT_CASES).count() as u64 >= DEFAULT_CASES {
        coverage.assert_complete(theme);
    }
}
