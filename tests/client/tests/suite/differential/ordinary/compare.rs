//! Runs a case's programs on each engine, and shortens those on which the engines disagree.

use gt_tests::{Connection, TestDb};

use super::case::Case;
use super::coverage::Coverage;
use super::outcome::{self, Outcome};

pub struct Failure {
    pub summary: String,
    /// For psql.
    pub script: String,
}

pub fn case(db: &TestDb, case: &Case, coverage: &mut Coverage) -> Vec<Failure> {
    case.statements(&case.programs.concat()).iter().for_each(|sql| db.run(sql));
    let session = db.connect();
    session.run(&case.session.join("; "));
    session.run("SET statement_timeout = '2min'");
    let comparison = Comparison { db: &session, case };
    let failures = case.programs.iter().filter_map(|steps| {
        let problem = comparison.check(steps, coverage).err()?;
        Some(comparison.shorten(steps.clone(), problem))
    });
    let failures = failures.collect();
    assert_eq!(db.check_integrity(), Ok(()));
    db.run("DROP SCHEMA g CASCADE");
    db.take_notices();
    failures
}

struct Comparison<'a> {
    db: &'a Connection,
    case: &'a Case,
}

impl Comparison<'_> {
    fn run(&self, steps: &[String], engine: &str) -> Outcome {
        Outcome::of(self.db, self.case, steps, engine)
    }

    fn check(&self, steps: &[String], coverage: &mut Coverage) -> Result<(), String> {
        let [sql, memory, auto] = ["sql", "memory", "auto"].map(|engine| self.run(steps, engine));
        coverage.note(self.case, steps, [&sql, &memory, &auto]);
        for (engine, other) in [("memory", &memory), ("auto", &auto)] {
            if sql.agrees_with(other) || engine == "memory" && other.is_refusal() {
                continue;
            }
            if !self.breaks_two_constraints(steps, &sql, engine, other) {
                let (ours, theirs) = (sql.beside(other), other.beside(&sql));
                return Err(format!("sql gives {ours}, but {engine} {theirs}"));
            }
            coverage.note_two_errors();
        }
        match sql.sqlstate() {
            Some(code) if !self.case.may_raise(steps, code) => {
                Err(format!("no rule may give {sql}"))
            }
            _ => Ok(()),
        }
    }

    /// One rewrite may break two constraints, and then either error is right. Both engines must
    /// fail at the same step, with errors that are both listed for that step's rule.
    fn breaks_two_constraints(
        &self,
        steps: &[String],
        sql: &Outcome,
        engine: &str,
        other: &Outcome,
    ) -> bool {
        let (Outcome::Error(ours), Outcome::Error(theirs)) = (sql, other) else { return false };
        let failing_step = |engine| {
            (0..steps.len())
                .find(|&at| matches!(self.run(&steps[..=at], engine), Outcome::Error(_)))
        };
        let Some(at) = failing_step("sql") else { return false };
        [ours, theirs].iter().all(|it| self.case.may_raise(&steps[at..=at], it.code().code()))
            && failing_step(engine) == Some(at)
    }

    /// Leaves out each step without which there is still a problem.
    fn shorten(&self, mut steps: Vec<String>, mut problem: String) -> Failure {
        for at in (0..steps.len()).rev() {
            let fewer = [&steps[..at], &steps[at + 1..]].concat();
            if !fewer.is_empty()
                && let Err(remaining) = self.check(&fewer, &mut Coverage::default())
            {
                (steps, problem) = (fewer, remaining);
            }
        }
        let script = format!(
            "{};\n\\connect\n{};\n-- {problem}\nBEGIN;\n{};\n{};\nROLLBACK;\n",
            self.case.statements(&steps).join(";\n"),
            self.case.session.join(";\n"),
            outcome::call(&steps),
            outcome::state_query(self.case),
        );
        Failure { summary: format!("{}: {problem}", steps.join("; ")), script }
    }
}
