//! Readers never wait for a run, and see all of it or none.

use gt_tests::Connection;

use super::{LEVELS, Waiter, beside_a_run, impatient, on_every_engine, outcome};
use crate::contract::fixtures::{counts, load_counter};

const READS: [&str; 14] = [
    "SELECT n, (SELECT count(*) FROM item) FROM counter",
    "SELECT * FROM down",
    "SELECT gt_match('Down')",
    "SELECT gt_query('match (c:Counter) return c.n, count { (:Item) } as items')",
    "SELECT gt_why_not('Down')",
    "SELECT count(*) > 0 FROM gt_explain('Down')",
    "SELECT * FROM gt_stats()",
    "SELECT * FROM gt_validate()",
    "SELECT * FROM gt_elements()",
    "SELECT gt_export()",
    "SELECT gt_source('Down'), gt_draw('Down', 'dot')",
    "SELECT name FROM gt_definitions() WHERE kind = 'node'",
    "SELECT count(*) FROM gt_graphs",
    "SAVEPOINT s; SELECT gt_copy_graph('g', 'twin'); TABLE twin.counter; ROLLBACK TO s",
];

fn read_all(reader: &Connection) -> Vec<Vec<String>> {
    reader.run("BEGIN");
    let seen = READS.iter().map(|sql| reader.rows(sql)).collect();
    reader.run("COMMIT");
    seen
}

#[test]
fn no_reader_waits_for_a_run_that_is_under_way() {
    on_every_engine(|db, _| {
        load_counter(db);
        let before = read_all(db);
        // A new connection has to load the definitions first.
        let during = beside_a_run(db, "Make{3}; GatedTick{5}", || read_all(&impatient(db)));
        assert_eq!(during, before);
        assert_eq!(counts(db), (5, 3));
    });
}

#[test]
fn no_reader_waits_for_a_writers_commit_or_for_the_writers_queued_behind_it() {
    on_every_engine(|db, _| {
        load_counter(db);
        let reader = impatient(db);
        let before = read_all(&reader);
        db.run(
            "BEGIN; SELECT gt_clear(); INSERT INTO counter DEFAULT VALUES;
             SELECT gt_run('Tick{3}; Make{3}; all Split; Remove');
             SELECT gt_import_csv('Item', E'v\\n1')",
        );
        let queued = Waiter::start(db, "SELECT gt_apply_all('Remove')");
        assert_eq!(read_all(&reader), before);
        db.run("COMMIT");
        assert_eq!(queued.outcome(), "6");
        assert_eq!(counts(&reader), (3, 0));
    });
}

#[test]
fn no_run_waits_for_a_reader_whose_snapshot_stays_as_it_was() {
    on_every_engine(|db, _| {
        load_counter(db);
        let writer = impatient(db);
        for level in &LEVELS[1..] {
            db.run(&format!("BEGIN ISOLATION LEVEL {level} READ ONLY"));
            let reads = READS[..READS.len() - 1].join("; ");
            let before = db.rows(&reads);
            assert_eq!(outcome(&writer, "SELECT gt_run('Tick{3}; Make{200}') -> 'steps'"), "203");
            assert_eq!(db.rows(&reads), before, "{level}");
            db.run("COMMIT");
            assert_eq!(counts(db), (3, 200));
            db.run("UPDATE counter SET n = 0; DELETE FROM item");
        }
    });
}
