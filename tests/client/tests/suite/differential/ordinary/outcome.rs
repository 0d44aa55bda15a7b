//! Runs a program on one engine, and undoes it.

use std::fmt::{self, Display};

use gt_tests::{Connection, DbError, describe, literal};
use serde_json::Value;

use super::case::Case;

/// So that the state is printed in full, and alike in every session.
const PLAIN_OUTPUT: &str = "SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = ISO; \
    SET LOCAL IntervalStyle = postgres; SET LOCAL extra_float_digits = 1";

pub enum Outcome {
    Error(Box<DbError>),
    /// The program succeeded, and a deferred constraint then failed.
    ErrorAtCommit(Box<DbError>),
    Damaged(String),
    /// `lines` has the report and the rows.
    Done {
        report: Value,
        lines: Vec<String>,
    },
}

pub fn call(steps: &[String]) -> String {
    format!("SELECT gt_run({})", literal(&steps.join("; ")))
}

pub fn state_query(case: &Case) -> String {
    let select = |from: &&str| format!("SELECT '{}', t::text FROM {from} t", label(from));
    let selects: Vec<_> = case.theme.state.iter().map(select).collect();
    format!("{} ORDER BY 1, 2", selects.join("\nUNION ALL "))
}

/// The first table that is read.
fn label(from: &str) -> &str {
    let table = from.split_once("FROM ").map_or(from, |it| it.1);
    table.split([' ', ')']).next().unwrap_or(table)
}

impl Outcome {
    pub fn of(db: &Connection, case: &Case, steps: &[String], engine: &str) -> Self {
        db.run(&format!("BEGIN; SET LOCAL gt.engine = {engine}"));
        let outcome = Self::in_transaction(db, case, steps, engine);
        db.run("ROLLBACK");
        outcome
    }

    fn in_transaction(db: &Connection, case: &Case, steps: &[String], engine: &str) -> Self {
        let report: Value = match db.try_rows(&call(steps)) {
            Ok(rows) => serde_json::from_str(&rows[0]).expect("gt_run returns JSON"),
            Err(error) => return Self::Error(error),
        };
        if let Err(error) = db.try_rows("SET CONSTRAINTS ALL IMMEDIATE") {
            return Self::ErrorAtCommit(error);
        }
        // The check takes as long as the run, and `auto` often repeats what the SQL engine did.
        let is_repetition = engine == "auto" && report["engine"] == "sql";
        if !is_repetition && let Err(problem) = db.check_integrity() {
            return Self::Damaged(problem);
        }
        let mut lines = db.rows(&format!("{PLAIN_OUTPUT}; {}", state_query(case)));
        lines.push(format!("ok: {}", report["ok"]));
        lines.extend(applied(&report).map(|(rule, times)| format!("{rule} applied {times} times")));
        lines.sort();
        Self::Done { report, lines }
    }

    pub fn sqlstate(&self) -> Option<&str> {
        match self {
            Self::Error(error) | Self::ErrorAtCommit(error) => Some(error.code().code()),
            Self::Damaged(_) | Self::Done { .. } => None,
        }
    }

    pub fn is_refusal(&self) -> bool {
        matches!(self, Self::Error(error) if error.code().code() == "0A000")
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Error(ours), Self::Error(theirs))
            | (Self::ErrorAtCommit(ours), Self::ErrorAtCommit(theirs)) => {
                ours.code() == theirs.code()
            }
            (Self::Done { lines: ours, .. }, Self::Done { lines: theirs, .. }) => ours == theirs,
            _ => false,
        }
    }

    /// Like `to_string`, but with the lines that the other outcome has less often.
    pub fn beside(&self, other: &Self) -> String {
        let (Self::Done { lines, .. }, Self::Done { lines: others, .. }) = (self, other) else {
            return self.to_string();
        };
        let times = |lines: &[String], line| lines.iter().filter(|it| *it == line).count();
        let own = lines.iter().filter(|line| times(lines, *line) > times(others, *line));
        format!("[{}]", own.map(String::as_str).collect::<Vec<_>>().join(", "))
    }
}

/// The rules that a report lists as applied, and how often.
pub fn applied(report: &Value) -> impl Iterator<Item = (&String, &Value)> {
    report["applied"].as_object().into_iter().flatten().filter(|(_, times)| **times != 0)
}

impl Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let line = |error| describe(error).replace('\n', " ");
        match self {
            Self::Error(error) => write!(f, "{}", line(error)),
            Self::ErrorAtCommit(error) => write!(f, "at commit {}", line(error)),
            Self::Damaged(problem) => write!(f, "{}", problem.replace('\n', " ")),
            Self::Done { .. } => write!(f, "no error"),
        }
    }
}
