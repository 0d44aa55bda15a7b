//! Clients write at random under constraints and triggers. Meanwhile a reader checks that no
//! snapshot has a violation, or a match of a trigger's rule.
//!
//! `GT_STRESS_SEED` chooses the transactions.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use gt_tests::{Connection, DbError, ENGINES, TestDb, describe};

use super::super::{LEVELS, on_engines};
use super::workload::{self, ADOPTED, CLIENTS, CONSTRAINTS, Client, OWN, Transaction};

/// For each client. It goes on, up to the most, while an event that the test needs has not occurred.
const LEAST_TRANSACTIONS: usize = 100;
const MOST_TRANSACTIONS: usize = 2000;

/// What is wrong in a snapshot. It is plain SQL, so that it shares no mistake with gt's views.
const FAULTS: &str = "
    WITH RECURSIVE above (id, boss) AS (
      SELECT id, manager FROM employee
      UNION SELECT above.id, e.manager FROM above JOIN employee e ON e.id = boss)
    SELECT 'a cycle', id FROM above WHERE id = boss
    UNION ALL SELECT 'nobody on call', id FROM dept d
      WHERE NOT EXISTS (SELECT FROM employee WHERE in_dept = d.id AND on_call)
    UNION ALL SELECT 'over budget', id FROM dept d
      WHERE budget < (SELECT sum(salary) FROM employee WHERE in_dept = d.id)
    UNION ALL SELECT 'a wrong status', id FROM job j
      WHERE done = EXISTS (SELECT FROM part p WHERE part_of = j.id AND NOT p.done)
    UNION ALL SELECT 'not posted', id FROM entry WHERE NOT posted
    UNION ALL SELECT 'a wrong total', id FROM account
      WHERE total <> bumps + (SELECT coalesce(sum(amount), 0) FROM entry)";

const OWN_VIOLATIONS: &str =
    "SELECT FROM NoCycle UNION SELECT FROM OnCall UNION SELECT FROM Budget";

const COMMIT: &str = "a commit";
const OVERLAP: &str = "a commit while another had written";
const SKEW: &str = "a refusal of what was right in its own snapshot";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Rule,
    Statement,
    Commit,
}

struct Race {
    seed: u64,
    is_immediate: bool,
    /// How often each event has occurred. Those that the test needs are there from the start.
    events: Mutex<BTreeMap<String, usize>>,
}

impl Race {
    fn new(is_immediate: bool) -> Self {
        let seed = std::env::var("GT_STRESS_SEED").map_or(1, |it| it.parse().unwrap());
        let mut needed = Vec::from(CONSTRAINTS.map(|name| format!("a refusal by {name}")));
        needed.extend(LEVELS.map(|level| format!("a commit at {level}")));
        needed.extend(ENGINES.map(|engine| format!("a commit of a rule in {engine}")));
        needed.push(OVERLAP.into());
        needed.extend((!is_immediate).then(|| SKEW.into()));
        Self {
            seed,
            is_immediate,
            events: Mutex::new(needed.into_iter().map(|it| (it, 0)).collect()),
        }
    }

    fn note(&self, event: &str) {
        *self.events.lock().unwrap().entry(event.into()).or_default() += 1;
    }

    fn count(&self, event: &str) -> usize {
        self.events.lock().unwrap().get(event).copied().unwrap_or(0)
    }

    fn lacks_an_event(&self) -> bool {
        self.events.lock().unwrap().values().any(|&count| count == 0)
    }

    fn write(&self, db: &Connection, number: u32) {
        let random = Rng::with_seed(self.seed * 100 + u64::from(number));
        let mut client = Client { random, number };
        for done in 0..MOST_TRANSACTIONS {
            if done >= LEAST_TRANSACTIONS && !self.lacks_an_event() {
                break;
            }
            let transaction = client.transaction();
            if let Err((stage, error)) = self.attempt(db, &transaction) {
                db.run("ROLLBACK");
                let (Transaction { level, rule, statements, .. }, seed) = (&transaction, self.seed);
                assert!(
                    self.may_fail(&transaction, stage, &error),
                    "seed {seed}, {level}, {rule:?}, {statements:#?}\n{stage:?}: {}",
                    describe(&error)
                );
                self.note(&match error.constraint() {
                    Some(name) => format!("a refusal by {name}"),
                    None => format!("{} at {level}", error.code().code()),
                });
            }
        }
    }

    fn attempt(&self, db: &Connection, it: &Transaction) -> Result<(), (Stage, Box<DbError>)> {
        let run = |stage, sql: &str| db.try_rows(sql).map_err(|error| (stage, error));
        db.run(&format!("BEGIN ISOLATION LEVEL {}", it.level));
        if let Some((call, engine)) = &it.rule {
            run(Stage::Rule, &format!("SET LOCAL gt.engine = {engine}; {call}"))?;
        }
        for sql in &it.statements {
            run(Stage::Statement, sql)?;
        }
        let commits_before = self.count(COMMIT);
        let seems_right = it.level == "REPEATABLE READ" && db.rows(OWN_VIOLATIONS).is_empty();
        // So that transactions overlap even on one core.
        thread::sleep(Duration::from_millis(3));
        if !it.commits {
            db.run("ROLLBACK");
            return Ok(());
        }
        let has_overlapped = self.count(COMMIT) > commits_before;
        run(Stage::Commit, "COMMIT").inspect_err(|_| {
            if seems_right {
                self.note(SKEW);
            }
        })?;
        self.note(COMMIT);
        self.note(&format!("a commit at {}", it.level));
        if has_overlapped {
            self.note(OVERLAP);
        }
        if let Some((_, engine)) = it.rule {
            self.note(&format!("a commit of a rule in {engine}"));
        }
        Ok(())
    }

    fn may_fail(&self, it: &Transaction, stage: Stage, error: &DbError) -> bool {
        let is_breakable = error.constraint().is_some_and(|name| CONSTRAINTS.contains(&name));
        let takes_graph_lock = stage == Stage::Rule || self.is_immediate && stage != Stage::Commit;
        match error.code().code() {
            "23514" if self.is_immediate => {
                is_breakable && stage != Stage::Commit && !it.is_always_harmless
            }
            "23514" => is_breakable && stage == Stage::Commit && !it.is_harmless,
            "40001" => {
                it.level == "SERIALIZABLE" || it.level == "REPEATABLE READ" && takes_graph_lock
            }
            _ => false,
        }
    }

    fn read(&self, db: &Connection, is_over: &AtomicBool) {
        db.run("SET jit = off");
        loop {
            let is_last = is_over.load(SeqCst);
            assert_eq!(db.rows(FAULTS), [""; 0], "seed {}", self.seed);
            self.note("a snapshot");
            if is_last {
                break;
            }
        }
    }

    fn run(&self, db: &TestDb) {
        let is_over = &AtomicBool::new(false);
        thread::scope(|scope| {
            let connection = db.connect();
            let reader = scope.spawn(move || self.read(&connection, is_over));
            let start = |number| {
                let connection = db.connect();
                scope.spawn(move || self.write(&connection, number))
            };
            let clients = Vec::from_iter((0..CLIENTS).map(start));
            let ended = Vec::from_iter(clients.into_iter().map(|client| client.join()));
            is_over.store(true, SeqCst);
            assert!(reader.join().is_ok() && ended.iter().all(Result::is_ok));
        });
    }
}

fn stress(tables: &str, is_immediate: bool) {
    on_engines(&["auto"], |db, _| {
        db.run(tables);
        db.run(&workload::first_rows());
        db.define(&workload::source(if is_immediate {
            "immediate constraint"
        } else {
            "constraint"
        }));
        let race = Race::new(is_immediate);
        race.run(db);

        let flips: i64 = db.one("SELECT sum(flips) FROM job");
        let (posted, bumps) = (db.count("entry"), db.one::<i32>("SELECT bumps FROM account"));
        println!(
            "{flips} flips, {posted} posted, {bumps} bumps, {:#?}",
            race.events.lock().unwrap()
        );
        assert!(!race.lacks_an_event() && race.count("a snapshot") > 10);
        assert!(flips > 10 && posted > 10 && bumps > 10);
    });
}

#[test]
fn deferred_on_adopted_tables() {
    stress(ADOPTED, false);
}

#[test]
fn deferred_on_own_tables() {
    stress(OWN, false);
}

#[test]
fn immediate_on_adopted_tables() {
    stress(ADOPTED, true);
}
