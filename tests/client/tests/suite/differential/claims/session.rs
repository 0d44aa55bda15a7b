//! A connection that records what it runs.

use fastrand::Rng;
use gt_tests::{Connection, DbError, describe, literal};

use super::super::generate::Change;

const SETTINGS: &str = "RESET ALL; SET statement_timeout = '2min'; SET jit = off;
CREATE SCHEMA graph; SET search_path = graph, public";
const CLEAN_UP: &str = "ROLLBACK; DROP SCHEMA IF EXISTS graph, app CASCADE";

pub type Outcome = Result<Vec<String>, Box<DbError>>;

pub struct Session<'a> {
    pub db: &'a Connection,
    /// A database that gets the same changes, and has no constraints. It shows what a statement
    /// would have done if an `immediate` constraint had not refused it.
    pub twin: Option<&'a Connection>,
    pub random: Rng,
    script: String,
}

impl<'a> Session<'a> {
    pub(super) fn new(db: &'a Connection, twin: Option<&'a Connection>, seed: u64) -> Self {
        let mut session = Self { db, twin, random: Rng::with_seed(seed), script: String::new() };
        session.run(SETTINGS).expect("the last case has cleaned up");
        session
    }

    /// On the twin too.
    pub fn run(&mut self, sql: &str) -> Result<(), String> {
        let outcomes =
            self.twin.map(|twin| twin.try_rows(sql)).into_iter().chain([self.attempt(sql)]);
        outcomes.into_iter().try_for_each(|it| it.map(drop).map_err(|error| describe(&error)))
    }

    /// Not on the twin.
    pub(super) fn attempt(&mut self, sql: &str) -> Outcome {
        self.script += &format!("{sql};\n");
        self.db.try_rows(sql)
    }

    pub(super) fn define(&mut self, source: &str) -> Outcome {
        self.attempt(&format!("SELECT count(*) FROM gt_define({})", literal(source)))
    }

    pub(super) fn chance(&mut self, percent: u32) -> bool {
        self.random.u32(..100) < percent
    }

    pub(super) fn begin(&mut self) -> Result<(), String> {
        let levels = ["READ COMMITTED", "READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"];
        let level = levels[self.random.u32(..4) as usize];
        self.run(&format!("BEGIN ISOLATION LEVEL {level}"))
    }

    /// Mostly few, lest one violation hide that another was missed.
    pub(super) fn number_of_changes(&mut self) -> u32 {
        [1, 1, 1, 2, 2, 4][self.random.u32(..6) as usize]
    }

    /// Sets the savepoint `step`, and the change's engine.
    pub(super) fn prepare(&mut self, change: &Change) -> Result<(), String> {
        self.run(&format!("SAVEPOINT step; SET gt.engine = {}", change.engine.unwrap_or("auto")))
    }

    /// On failure, returns the script that shows it.
    pub(super) fn close(self, outcome: Result<(), String>) -> Result<(), String> {
        let mut outcome = outcome;
        for db in self.twin.into_iter().chain([self.db]) {
            outcome =
                outcome.and(db.try_rows(CLEAN_UP).map(drop).map_err(|error| describe(&error)));
            db.take_notices();
        }
        outcome.map_err(|problem| format!("{}-- {}", self.script, problem.replace('\n', "\n-- ")))
    }
}

/// Accepts an error that a random change can raise in a graph without constraints and triggers.
pub fn expect_ordinary(change: &Change, error: &DbError) -> Result<(), String> {
    let codes = ["21000", "22004", "22023", "54000", "54001", "0A000", "27000", "40001"];
    let is_ordinary = is_of_a_table(error) || codes.contains(&error.code().code());
    if is_ordinary { Ok(()) } else { Err(format!("{:?}: {}", change.kind, describe(error))) }
}

/// Whether it comes from a key or another constraint that is not a claim.
pub fn is_of_a_table(error: &DbError) -> bool {
    error.code().code().starts_with("23") && refusing_claim(error).is_none()
}

/// The number of the claim that has refused a write.
pub fn refusing_claim(error: &DbError) -> Option<usize> {
    let name = error.constraint().filter(|_| error.code().code() == "23514")?;
    name.strip_prefix("Claim")?.parse().ok()
}
