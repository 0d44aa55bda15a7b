//! The claims as constraints: a write is refused exactly when the oracle finds a new violation.

use std::collections::BTreeSet;

use gt_tests::describe;

use super::super::generate::{Change, Kind};
use super::session::{Outcome, expect_ordinary, is_of_a_table, refusing_claim};
use super::{Coverage, Session, State, Subject, TRANSACTIONS, Violation, feature};

/// Each must occur, whatever the subject.
pub const EVENTS: [&str; 6] = [
    "a refusal by a valid constraint",
    "a refusal by a valid immediate constraint",
    "a refusal by a not valid constraint",
    "a refusal by a not valid immediate constraint",
    "a refusal by gt_refresh",
    "a tolerated violation that is mended",
];

/// The constraints are `immediate` if the session has a twin.
pub fn play(
    session: &mut Session,
    subject: &mut dyn Subject,
    coverage: &mut Coverage,
) -> Result<(), String> {
    let state = subject.observe(session.db)?;
    let (first, tolerated) = (state.clone(), state.violations.clone());
    let mut history =
        History { session, subject, coverage, first, state, tolerated, causes: vec![] };
    history.define()?;
    (0..TRANSACTIONS).try_for_each(|_| history.transaction())?;
    history.session.db.check_integrity()
}

struct History<'a, 'db> {
    session: &'a mut Session<'db>,
    subject: &'a mut dyn Subject,
    coverage: &'a mut Coverage,
    first: State,
    state: State,
    /// Per claim, those of the first violations that every check so far has found again.
    tolerated: Vec<BTreeSet<Violation>>,
    /// The changes since the last check that have made a violation.
    causes: Vec<String>,
}

impl History<'_, '_> {
    fn kind(&self) -> &'static str {
        if self.session.twin.is_some() { "immediate " } else { "" }
    }

    fn define(&mut self) -> Result<(), String> {
        for (number, claim) in self.subject.claims().iter().enumerate() {
            let (kind, body) = (self.kind(), claim.constraint_body());
            let source = |words| format!("{kind}{words} Claim{number} {{ {body} }}");
            let violations = &self.first.violations[number];
            match (self.session.define(&source("constraint")), violations.is_empty()) {
                (Ok(_), true) => {}
                (Ok(_), false) => return Err(format!("it was defined despite {violations:?}")),
                (Err(error), false) if error.code().code() == "23514" => {
                    let defined = self.session.define(&source("not valid constraint"));
                    defined.map_err(|error| describe(&error))?;
                }
                (Err(error), _) => return Err(describe(&error)),
            }
        }
        self.expect_tolerated_listed()
    }

    fn transaction(&mut self) -> Result<(), String> {
        let before = (self.state.clone(), self.tolerated.clone());
        self.causes.clear();
        self.session.begin()?;
        for _ in 0..self.session.number_of_changes() {
            if self.state.is_fit(self.first.size) {
                self.change()?;
            }
            if self.session.chance(5) {
                self.refresh()?;
            }
        }
        let has_committed = if self.state.is_fit(self.first.size) {
            self.commit()?
        } else {
            self.refresh()?;
            self.session.run("ROLLBACK")?;
            false
        };
        let expected = if has_committed { self.state.clone() } else { before.0 };
        if !has_committed {
            self.tolerated = before.1;
        }
        self.state = self.subject.observe(self.session.db)?;
        if self.state != expected {
            return Err(format!(
                "the graph is {}\nand not {}",
                self.state.contents, expected.contents
            ));
        }
        self.expect_tolerated_listed()
    }

    fn change(&mut self) -> Result<(), String> {
        let mut change = self.subject.change();
        // An `immediate` constraint checks each of its two statements, and the twin shows only the end.
        while change.kind == Kind::Caught && self.session.twin.is_some() {
            change = self.subject.change();
        }
        let before = (self.state.clone(), self.tolerated.clone(), self.causes.clone());
        self.session.prepare(&change)?;
        let outcome = self.session.attempt(&change.sql);
        let twin_outcome = self.session.twin.map(|twin| twin.try_rows(&change.sql));
        let is_kept = match (twin_outcome, &outcome) {
            (None, Err(error)) => expect_ordinary(&change, error).map(|()| false)?,
            (Some(Err(_)), Err(_)) => false,
            (Some(Err(error)), Ok(_)) => return Err(format!("the twin gave {}", describe(&error))),
            (None, Ok(_)) => self.follow(&change).map(|()| true)?,
            (Some(Ok(_)), _) => self.follow(&change).and_then(|()| self.judge(&outcome))?,
        };
        if is_kept && !self.session.chance(8) {
            return self.session.run("RELEASE step");
        }
        self.coverage.note("a violation that is undone", is_kept && self.causes != before.2);
        (self.state, self.tolerated, self.causes) = before;
        self.session.run("ROLLBACK TO step")?;
        self.subject.observe(self.session.db).map(drop)
    }

    /// Reads the graph that a change has left.
    fn follow(&mut self, change: &Change) -> Result<(), String> {
        let state = self.subject.observe(self.session.twin.unwrap_or(self.session.db))?;
        let mut pairs = state.violations.iter().zip(&self.state.violations);
        if pairs.any(|(now, before)| !now.is_subset(before)) {
            self.causes.push(feature(change));
        }
        self.state = state;
        Ok(())
    }

    /// A refresh that fails must leave the changes for the commit to check.
    fn refresh(&mut self) -> Result<(), String> {
        self.session.run("SAVEPOINT refresh")?;
        let outcome = self.session.attempt("SELECT gt_refresh()");
        let has_passed = self.judge(&outcome)?;
        self.coverage.note("a refusal by gt_refresh", !has_passed);
        self.session.run(if has_passed { "RELEASE refresh" } else { "ROLLBACK TO refresh" })
    }

    fn commit(&mut self) -> Result<bool, String> {
        let outcome = self.session.attempt("COMMIT");
        if let Some(twin) = self.session.twin {
            twin.run(if outcome.is_ok() { "COMMIT" } else { "ROLLBACK" });
        }
        match &outcome {
            Err(error) if is_of_a_table(error) => Ok(false),
            _ => self.judge(&outcome),
        }
    }

    /// Holds the outcome of a check against the oracle, and returns whether the check has passed.
    fn judge(&mut self, outcome: &Outcome) -> Result<bool, String> {
        let pairs = self.state.violations.iter().zip(&self.tolerated);
        let new = Vec::from_iter(pairs.map(|(violations, tolerated)| violations - tolerated));
        let Err(error) = outcome else {
            if let Some(number) = new.iter().position(|new| !new.is_empty()) {
                return Err(format!("gt missed violations of Claim{number}: {:?}", new[number]));
            }
            self.coverage
                .note("a violation that is mended before the check", !self.causes.is_empty());
            self.coverage.note(
                "a tolerated violation that is mended",
                self.tolerated != self.state.violations,
            );
            self.tolerated.clone_from(&self.state.violations);
            self.causes.clear();
            return Ok(true);
        };
        let Some(number) = refusing_claim(error).filter(|&number| !new[number].is_empty()) else {
            return Err(format!("{}\nbut the new violations are {new:?}", describe(error)));
        };
        let first = &self.first.violations[number];
        let validity = if first.is_empty() { "valid" } else { "not valid" };
        self.coverage.note(&format!("a refusal by a {validity} {}constraint", self.kind()), true);
        self.coverage.note("a refusal of what was once tolerated", new[number].is_subset(first));
        for feature in self.subject.claims()[number].features.iter().chain(&self.causes) {
            self.coverage.note(feature, true);
        }
        Ok(false)
    }

    /// Between transactions, the violations are just the tolerated ones.
    fn expect_tolerated_listed(&mut self) -> Result<(), String> {
        for (number, tolerated) in self.tolerated.iter().enumerate() {
            let is_valid = self.first.violations[number].is_empty();
            let table = (!is_valid).then(|| format!("gt_tolerated_claim{number}"));
            for relation in [format!("Claim{number}")].into_iter().chain(table) {
                let rows = self.session.db.try_rows(&format!("TABLE {relation}"));
                let rows = rows.map_err(|error| describe(&error))?;
                if rows.len() != tolerated.len() {
                    return Err(format!("{relation} has {rows:?}, and the oracle {tolerated:?}"));
                }
            }
        }
        Ok(())
    }
}
