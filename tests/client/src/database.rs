use std::io::{Read, Write, pipe};
use std::ops::Deref;
use std::process::{self, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, thread};

use crate::integrity::check_then_clean_up;
use crate::{Connection, project_root};

/// The values of `gt.engine` that force one.
pub const ENGINES: [&str; 2] = ["sql", "memory"];

/// A database of a test's own, checked and dropped with this value. It derefs to a connection to it.
pub struct TestDb {
    name: String,
    connection: Connection,
}

impl TestDb {
    /// A fresh database with gt installed.
    #[expect(clippy::new_without_default, reason = "creating a database is no default value")]
    pub fn new() -> Self {
        let db = Self::without_extension();
        db.run("CREATE EXTENSION gt");
        db
    }

    pub fn without_extension() -> Self {
        static CREATED: AtomicUsize = AtomicUsize::new(0);
        let name = format!("gt_test_{}_{}", process::id(), CREATED.fetch_add(1, Ordering::Relaxed));
        maintenance().run(&format!("CREATE DATABASE {name} TEMPLATE template0"));
        Self { connection: Connection::open(&name), name }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Sets `gt.engine` for this connection and for later ones, psql's included.
    pub fn use_engine(&self, engine: &str) {
        self.run(&format!("SET gt.engine = {engine}"));
        self.run(&format!("ALTER DATABASE {} SET gt.engine = {engine}", self.name));
    }

    /// Another connection to this database.
    pub fn connect(&self) -> Connection {
        Connection::open(&self.name)
    }

    /// Runs a script in `psql -qAt` from the project's root, and returns what it printed.
    #[track_caller]
    pub fn psql(&self, script: &str) -> String {
        match self.try_psql(&["-qAt"], script) {
            Ok(printed) => printed,
            Err(printed) => panic!("{script}\n{printed}"),
        }
    }

    /// Runs a script in psql with `ON_ERROR_STOP`. Either result holds both output streams.
    pub fn try_psql(&self, options: &[&str], script: &str) -> Result<String, String> {
        let (mut output, writer) = pipe().expect("a pipe");
        let mut psql = Command::new("psql")
            .args(["-X", "-v", "ON_ERROR_STOP=1", "-d", &self.name])
            .args(options)
            .env("PGCLIENTENCODING", "UTF8")
            .current_dir(project_root())
            .stdin(Stdio::piped())
            .stdout(writer.try_clone().expect("a pipe"))
            .stderr(writer)
            .spawn()
            .expect("psql is on PATH");
        let mut input = psql.stdin.take().expect("stdin is piped");
        let mut printed = String::new();
        thread::scope(|scope| {
            // psql stops reading at an error, which its exit status reports.
            scope.spawn(move || input.write_all(script.as_bytes()).ok());
            output.read_to_string(&mut printed).expect("psql prints UTF-8");
        });
        if psql.wait().expect("psql ran").success() { Ok(printed) } else { Err(printed) }
    }
}

impl Deref for TestDb {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.connection
    }
}

impl Drop for TestDb {
    fn drop(&mut self) {
        let sql = format!("DROP DATABASE {} WITH (FORCE)", self.name);
        let drop_database = |has_failed| {
            if has_failed {
                // The server may have crashed, and a second panic here would abort all the tests.
                thread::spawn(move || maintenance().run(&sql)).join().ok();
            } else {
                maintenance().run(&sql);
            }
        };
        check_then_clean_up(|| self.connect().check_at_end(), drop_database);
    }
}

fn maintenance() -> Connection {
    Connection::open(&env::var("PGDATABASE").unwrap_or_else(|_| "postgres".into()))
}

/// Runs `test` twice, each time in a fresh database: with `gt.engine` at `sql`, then at `memory`.
pub fn on_both_engines(test: impl Fn(&TestDb)) {
    for engine in ENGINES {
        println!("with gt.engine = {engine}");
        let db = TestDb::new();
        db.use_engine(engine);
        test(&db);
    }
}
