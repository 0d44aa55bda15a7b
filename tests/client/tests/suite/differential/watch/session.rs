//! A connection that records what it runs, with an audit trigger on each watch's table.

use std::fmt::{self, Display};

use gt_tests::{Connection, DbError, describe};

use super::super::ast::{Case, Definitions, RuleId};
use super::super::print;
use super::state::State;

/// Programs that ended on the case's first graph need not end on later ones.
const SETTINGS: &str = "SET gt.max_steps = 25; SET statement_timeout = '2min'; SET jit = off;
CREATE SCHEMA graph; SET search_path = graph, public;\n";

const AUDIT: &str = "CREATE TABLE audit (rule int, operation text, written jsonb);
CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN
  IF current_setting('audit.refuses', true) = 'on' THEN RAISE check_violation USING MESSAGE = 'refused'; END IF;
  INSERT INTO graph.audit VALUES (TG_ARGV[0]::int, TG_OP, coalesce(to_jsonb(NEW), to_jsonb(OLD)));
  RETURN NULL;
END$$";

const CLEAN_UP: &str = "ROLLBACK; DEALLOCATE ALL; DROP SCHEMA IF EXISTS graph, app CASCADE";

pub struct Failure {
    pub script: String,
    pub problem: String,
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "\n{}EXECUTE state;\n{CLEAN_UP};\n", self.script)?;
        self.problem.lines().try_for_each(|line| writeln!(f, "-- {line}"))
    }
}

pub struct Session<'a> {
    db: &'a Connection,
    script: String,
    lesser_failure: Option<Failure>,
}

impl<'a> Session<'a> {
    pub fn new(db: &'a Connection) -> Self {
        Self { db, script: String::new(), lesser_failure: None }
    }

    /// Leaves a transaction open.
    pub fn load(&mut self, case: &Case) -> Result<(), String> {
        self.run(&format!("BEGIN; {SETTINGS}{}{AUDIT}", print::set_up(case)))
    }

    pub fn watch(
        &mut self,
        definitions: &Definitions,
        rules: &[RuleId],
        timing: &str,
    ) -> Result<(), String> {
        for &rule in rules {
            let name = &definitions.rules[rule].name;
            self.run(&format!(
                "SELECT gt_watch('{name}', timing => '{timing}'); CREATE TRIGGER audit AFTER INSERT OR UPDATE OR DELETE \
                 ON {name}_matches FOR EACH ROW EXECUTE FUNCTION audit({rule})"
            ))?;
        }
        self.run(&format!("PREPARE state AS {}", State::query(definitions, rules)))
    }

    pub fn run(&mut self, sql: &str) -> Result<(), String> {
        self.try_rows(sql).map(drop).map_err(|error| describe(&error))
    }

    pub fn try_rows(&mut self, sql: &str) -> Result<Vec<String>, Box<DbError>> {
        self.script += &format!("{sql};\n");
        self.db.try_rows(sql)
    }

    pub fn state(&self, definitions: &Definitions) -> Result<State, String> {
        let rows = self.db.try_rows("EXECUTE state").map_err(|error| describe(&error))?;
        Ok(State::parse(definitions, &rows))
    }

    pub fn check_integrity(&self) -> Result<(), String> {
        self.db.check_integrity()
    }

    /// For a problem that leaves the tables right, so that a worse one may still be found.
    pub fn fail_later(&mut self, problem: String) {
        self.lesser_failure.get_or_insert_with(|| Failure { script: self.script.clone(), problem });
    }

    pub fn close(self, outcome: Result<(), String>) -> Result<(), Failure> {
        let cleaned = self.db.try_rows(CLEAN_UP).map(drop).map_err(|error| describe(&error));
        self.db.take_notices();
        outcome.and(cleaned).map_err(|problem| Failure { script: self.script, problem })?;
        self.lesser_failure.map_or(Ok(()), Err)
    }
}
