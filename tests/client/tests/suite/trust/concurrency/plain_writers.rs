//! INSERT, UPDATE and DELETE beside a run.

use gt_tests::TestDb;

use super::{LEVELS, Waiter, beside_a_run, impatient, on_engines, on_every_engine, outcome};
use crate::contract::fixtures::{counts, load_counter, run};

const PARTS: &str = "
    node Box { v int }
    node Part { v int }
    node Note
    edge uses: Box -> Part
    rule Use { match (b:Box), (p:Part) forbid (b)-[:uses]->(p) create (b)-[:uses]->(p) }
    rule Mark { match (p:Part) where p.v < 10 set p.v = p.v + 10 }
    rule Scrap { match (p:Part) delete p }";

fn load_parts(db: &TestDb) {
    db.define(PARTS);
    db.run("DELETE FROM box; DELETE FROM part");
    db.run("INSERT INTO box VALUES (101, 0); INSERT INTO part VALUES (102, 0)");
}

#[test]
fn a_memory_run_holds_up_the_writers_of_only_the_tables_that_it_touches() {
    on_engines(&["memory", "auto"], |db, _| {
        load_parts(db);
        db.run("BEGIN");
        assert_eq!(run(db, "Use*")["engine"], "memory");
        let other = impatient(db);
        for write in ["DELETE FROM uses", "INSERT INTO part VALUES (103)", "UPDATE box SET v = 1"] {
            assert_eq!(outcome(&other, write), "55P03", "{write}");
        }
        other.run("INSERT INTO note DEFAULT VALUES");
        db.run("COMMIT");
        other.run("DELETE FROM part");
        assert_eq!(db.count("uses"), 0);
    });
}

#[test]
fn an_update_during_a_run_is_made_after_it() {
    on_every_engine(|db, _| {
        load_counter(db);
        let update = beside_a_run(db, "GatedTick{5}", || {
            Waiter::start(db, "UPDATE counter SET n = n * 10 RETURNING n")
        });
        assert_eq!(update.outcome(), "50");
    });
}

#[test]
fn a_run_waits_for_an_update_of_its_match_and_does_not_lose_it() {
    on_every_engine(|db, _| {
        load_counter(db);
        for (level, expected) in
            LEVELS.into_iter().zip([("3", 103), ("40001", 100), ("40001", 100)])
        {
            db.run("UPDATE counter SET n = 0");
            db.run("BEGIN; UPDATE counter SET n = n + 100");
            let call = "SELECT gt_run('Tick{3}') -> 'steps'; COMMIT";
            let ticks = Waiter::start(db, &format!("BEGIN ISOLATION LEVEL {level}; {call}"));
            db.run("COMMIT");
            assert_eq!((ticks.outcome().as_str(), counts(db).0), expected, "{level}");
        }
    });
}

#[test]
fn a_forced_memory_run_waits_for_a_plain_writer_and_heeds_the_nac_that_it_made() {
    on_engines(&["memory"], |db, _| {
        load_parts(db);
        db.run("BEGIN; INSERT INTO uses (src, trg) VALUES (101, 102)");
        let waiter = Waiter::start(db, "SELECT gt_run('Use*') -> 'steps'");
        db.run("COMMIT");
        assert_eq!((waiter.outcome().as_str(), db.count("uses")), ("0", 1));
    });
}

#[test]
fn auto_stays_in_sql_rather_than_wait_for_a_plain_writer() {
    on_engines(&["auto"], |db, _| {
        load_parts(db);
        db.run("BEGIN; INSERT INTO part VALUES (103, 0)");
        let other = impatient(db);
        let report = run(&other, "Mark*");
        assert_eq!((report["engine"].as_str(), report["steps"].as_i64()), (Some("sql"), Some(1)));
        db.run("COMMIT");
        assert_eq!(db.rows("SELECT v FROM part ORDER BY id"), ["10", "0"]);
    });
}

#[test]
fn a_snapshot_older_than_a_plain_write_leaves_no_dangling_edge_and_loses_no_update() {
    on_every_engine(|db, _| {
        let other = db.connect();
        for (write, program) in [
            ("DELETE FROM part", "Use*"),
            ("INSERT INTO uses (src, trg) VALUES (101, 102)", "Scrap*"),
            ("UPDATE part SET v = 5", "Mark*"),
            ("DELETE FROM part", "Mark*"),
        ] {
            for level in &LEVELS[1..] {
                load_parts(db);
                db.run(&format!("BEGIN ISOLATION LEVEL {level}; SELECT FROM part"));
                other.run(write);
                let result = outcome(db, &format!("SELECT gt_run('{program}')"));
                db.run("ROLLBACK");
                assert_eq!(result, "40001", "{program} after {write}, under {level}");
            }
        }
    });
}

/// Each reads what the other writes. Rows and index entries that are stored in bulk must count.
#[test]
fn serializable_finds_write_skew_between_a_run_and_plain_sql() {
    on_every_engine(|db, _| {
        load_counter(db);
        db.define("rule MakeAtZero { match (c:Counter) where c.n = 0 create (:Item) }");
        let other = db.connect();
        for is_indexed in [true, false] {
            db.run("TRUNCATE item; UPDATE counter SET n = 0; SELECT gt_apply('Make')");
            let newest: i64 = db.one("SELECT max(id) FROM item");
            db.run(&format!(
                "BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL enable_seqscan = {}",
                !is_indexed
            ));
            let id = if is_indexed { "id" } else { "id + 0" };
            assert_eq!(db.count(&format!("item WHERE {id} > {newest}")), 0);
            other.run(
                "BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT gt_run('MakeAtZero{100}'); COMMIT",
            );
            assert_eq!(outcome(db, "UPDATE counter SET n = 1; COMMIT"), "40001", "{id}");
            db.run("ROLLBACK");
        }
    });
}

/// The statement holds its table, and its check of the containment waits for the graph's lock.
/// A forced memory run waits for that table, and so is not promised this.
#[test]
fn a_run_does_not_deadlock_with_one_statement_on_a_containment() {
    on_engines(&["sql", "auto"], |db, _| {
        db.define("node Folder  containment edge nests: Folder -> Folder");
        db.define("rule Nest { match (f:Folder) create (f)-[:nests]->(:Folder) }");
        db.run("INSERT INTO folder VALUES (101), (102)");
        db.run("BEGIN; SELECT gt_run('skip')");
        let insert = Waiter::start(db, "INSERT INTO nests (src, trg) VALUES (101, 102)");
        let steps = outcome(db, "SELECT gt_run('Nest{3}') -> 'steps'");
        db.run("COMMIT");
        assert_eq!((steps.as_str(), insert.outcome().as_str()), ("3", ""));
        assert_eq!(db.count("nests"), 4);
    });
}

/// An application consumes the same element as the rule, which must then not count it as its own.
#[test]
fn a_match_that_a_plain_writer_deletes_meanwhile_is_not_rewritten() {
    on_every_engine(|db, _| {
        for (delete, rule) in [
            ("DELETE FROM part", "match (p:Part) delete p create (:Note)"),
            ("DELETE FROM uses", "match (:Box)-[u:uses]->(:Part) delete u create (:Note)"),
            ("DELETE FROM part", "match (p:Part) set p.v = 1 create (:Note)"),
        ] {
            load_parts(db);
            db.run("DELETE FROM note; SELECT gt_apply('Use')");
            db.run(&format!("BEGIN; {delete}"));
            let waiter = Waiter::start(db, &format!("SELECT gt_execute('{rule}')"));
            db.run("COMMIT");
            let result = waiter.outcome();
            assert!(["0", "40001"].contains(&result.as_str()), "{rule}: {result}");
            assert_eq!(db.count("note"), 0, "{rule}");
        }
    });
}
