//! Several transactions on one graph, and calls of gt inside calls of gt.

mod constraints;
mod defining;
mod pgbench;
mod plain_writers;
mod readers;
mod reentry;
mod row_locks;
mod turn;
mod watch_locks;
mod watch_stress;
mod writers;

use std::thread::{self, JoinHandle};
use std::time::Duration;

use gt_tests::{Connection, TestDb, describe};

const LEVELS: [&str; 3] = ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"];
const EVERY_ENGINE: [&str; 3] = ["sql", "memory", "auto"];

/// Runs `test` on each engine, with an empty schema `g` first on every connection's path.
fn on_engines(engines: &[&str], test: impl Fn(&TestDb, &str)) {
    let db = TestDb::new();
    db.run(&format!("ALTER DATABASE {} SET search_path = g, public", db.name()));
    // A wait that should not happen then fails the test, and does not hang it.
    db.run(&format!("ALTER DATABASE {} SET lock_timeout = '30s'", db.name()));
    db.run("SET search_path = g, public; SET lock_timeout = '30s'");
    for engine in engines {
        println!("with gt.engine = {engine}");
        db.use_engine(engine);
        db.run("DROP SCHEMA IF EXISTS g CASCADE; CREATE SCHEMA g");
        test(&db, engine);
    }
}

fn on_every_engine(test: impl Fn(&TestDb, &str)) {
    on_engines(&EVERY_ENGINE, test);
}

/// A connection on which any wait for a lock is error 55P03.
fn impatient(db: &TestDb) -> Connection {
    let connection = db.connect();
    connection.run("SET lock_timeout = '20ms'");
    connection
}

/// The rows, joined by spaces, or else the SQLSTATE.
fn outcome(connection: &Connection, sql: &str) -> String {
    connection.try_rows(sql).map_or_else(
        |error| {
            println!("{sql}\n{}", describe(&error));
            error.code().code().to_owned()
        },
        |rows| rows.join(" "),
    )
}

/// Statements that are waiting for another transaction's lock.
struct Waiter(JoinHandle<String>);

impl Waiter {
    #[track_caller]
    fn start(db: &TestDb, sql: &str) -> Self {
        Self::start_on(db, db.connect(), sql)
    }

    #[track_caller]
    fn start_on(db: &TestDb, connection: Connection, sql: &str) -> Self {
        let pid: i32 = connection.one("SELECT pg_backend_pid()");
        let statements = sql.to_owned();
        let thread = thread::spawn(move || outcome(&connection, &statements));
        while db.one(&format!("SELECT pg_blocking_pids({pid}) = '{{}}'")) {
            assert!(!thread.is_finished(), "{sql}\ndid not wait: {:?}", thread.join());
            thread::sleep(Duration::from_millis(5));
        }
        Self(thread)
    }

    fn outcome(self) -> String {
        self.0.join().expect("the server kept the connection")
    }
}

/// `gate(n)` is `n`, and waits at 2 while advisory lock 1 is held: it halts a run half way.
/// As `IMMUTABLE`, it does not keep the run from the memory engine.
const GATE: &str = "
    CREATE FUNCTION gate(n int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
      IF n = 2 THEN PERFORM pg_advisory_xact_lock_shared(1); END IF;
      RETURN n;
    END $$";

/// Runs `meanwhile` while `program`, on a graph with `COUNTER`, is halted in its third `GatedTick`.
fn beside_a_run<T>(db: &TestDb, program: &str, meanwhile: impl FnOnce() -> T) -> T {
    db.run(GATE);
    db.define("rule GatedTick { match (c:Counter) set c.n = gate(c.n) + 1 }");
    db.run("SELECT pg_advisory_lock(1)");
    let run = Waiter::start(db, &format!("SELECT gt_run('{program}') -> 'ok'"));
    let result = meanwhile();
    db.run("SELECT pg_advisory_unlock(1)");
    assert_eq!(run.outcome(), "true");
    result
}
