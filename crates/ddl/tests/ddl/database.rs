//! A database of a test's own, with one graph in schema `g`.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};

use gt_core::Metamodel;
use gt_core::quote::literal;
use gt_ddl::{Step, migrate};

use crate::types::types;

const INTEGRITY_CHECK: &str = include_str!("../../../../tests/client/src/integrity.sql");

pub struct Database {
    pub name: String,
    current: Metamodel,
}

fn psql(database: Option<&str>, script: &str) -> Result<String, String> {
    let mut child = Command::new("psql")
        .args(["-XqAt", "-v", "ON_ERROR_STOP=1", "-v", "VERBOSITY=verbose"])
        .args(database)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // psql stops reading at the first error, which the status reports.
    let _ = child.stdin.take().unwrap().write_all(script.as_bytes());
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
}

/// A migration as a psql script.
pub fn script(old: &Metamodel, new: &Metamodel, schema: &str, may_lose: bool) -> String {
    let steps = migrate(old, new, schema, may_lose).unwrap().steps;
    let print = |step| match step {
        Step::Run { sql, .. } => format!("{sql};\n"),
        Step::RefuseIfAny { query, error } => format!(
            "DO $$ BEGIN IF EXISTS ({query}) THEN\n  RAISE USING MESSAGE = {};\nEND IF; END $$;\n",
            literal(&error.to_string())
        ),
    };
    steps.into_iter().map(print).collect()
}

impl Database {
    pub fn with(source: &str) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let name = format!("ddl_{}_{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        psql(None, &format!("CREATE DATABASE {name}")).unwrap();
        let mut database = Self { name, current: types("") };
        database.run("CREATE SCHEMA g; CREATE SEQUENCE g.gt_ids START 100");
        database.run("CREATE TABLE gt_graph AS SELECT NULL::varchar(64) AS writer");
        database.define(source);
        database
    }

    pub fn attempt(&self, sql: &str) -> Result<String, String> {
        psql(Some(&self.name), &format!("SET search_path = g;\n{sql}"))
    }

    #[track_caller]
    pub fn run(&self, sql: &str) -> String {
        self.attempt(sql).unwrap_or_else(|error| panic!("{error}"))
    }

    #[track_caller]
    pub fn gives(&self, sql: &str, expected: &str) {
        assert_eq!(self.run(sql), expected);
    }

    #[track_caller]
    pub fn fails(&self, sql: &str, expected: &str) {
        let error = self.attempt(sql).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }

    fn change(&self, to: &str, may_lose: bool) -> String {
        let script = script(&self.current, &types(to), "g", may_lose);
        format!("SET search_path = pg_catalog; BEGIN;\n{script}COMMIT;")
    }

    #[track_caller]
    pub fn define(&mut self, to: &str) {
        self.run(&self.change(to, false));
        self.current = types(to);
    }

    #[track_caller]
    pub fn drop_to(&mut self, to: &str) {
        self.run(&self.change(to, true));
        self.current = types(to);
    }

    #[track_caller]
    pub fn refuses(&self, to: &str, expected: &str) {
        self.fails(&self.change(to, false), expected);
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        let checked = psql(Some(&self.name), INTEGRITY_CHECK);
        if let Err(error) = psql(None, &format!("DROP DATABASE {}", self.name)) {
            eprintln!("{error}");
        }
        assert!(checked.is_ok() || std::thread::panicking(), "{checked:?}");
    }
}
