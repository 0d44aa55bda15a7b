//! Rows that are stored in bulk are in every index, whatever the index held before.

use gt_tests::{TestDb, on_both_engines};

/// NULLs sort last, so their dead entries fill the rightmost leaves.
fn make_readings_with_dead_nulls(db: &TestDb, option: &str) {
    db.define(&format!(
        "node Tick {{ at int }}  node Reading {{ serial bigint {option} }}
         rule Record {{ match (t:Tick) create (:Reading {{serial: t.at}}) }}"
    ));
    db.run(
        "ALTER TABLE reading SET (autovacuum_enabled = off);
         INSERT INTO tick (at) SELECT generate_series(1, 2500);
         INSERT INTO reading (serial) SELECT NULL FROM generate_series(1, 700)",
    );
    db.run("DELETE FROM reading");
    db.define(&format!("node Reading {{ serial bigint not null {option} }}"));
    db.run("SELECT gt_run('all Record'); SET enable_seqscan = off");
}

#[test]
fn a_range_scan_finds_them() {
    on_both_engines(|db| {
        make_readings_with_dead_nulls(db, "indexed");
        assert_eq!(db.count("reading WHERE serial BETWEEN 1 AND 2500"), 2500);
        db.check_integrity().unwrap();
    });
}

#[test]
fn a_unique_index_refuses_their_values() {
    on_both_engines(|db| {
        make_readings_with_dead_nulls(db, "unique");
        db.run(
            "INSERT INTO reading (serial) SELECT generate_series(1, 2500) ON CONFLICT DO NOTHING",
        );
        assert_eq!(db.count("reading"), 2500);
    });
}

#[test]
fn indexes_of_every_form_hold_them() {
    on_both_engines(|db| {
        db.define(
            "node Tick { at int }  node Reading { serial bigint, tags int[], note text }
             rule Record {
               match (t:Tick)
               create (:Reading {serial: 3000 - t.at, tags: array_fill(t.at % 7, '{1}'::int[]), note: t.at::text})
             }",
        );
        db.run(
            "INSERT INTO tick (at) SELECT generate_series(1, 2100);
             CREATE INDEX ON reading (serial DESC NULLS LAST) INCLUDE (note);
             CREATE INDEX ON reading ((-serial)) WHERE serial % 2 = 0;
             CREATE INDEX ON reading USING hash (note);
             CREATE INDEX ON reading USING gin (tags);
             SELECT gt_run('all Record');
             SET enable_seqscan = off",
        );
        assert_eq!(db.count("reading WHERE serial > 0"), 2100);
        assert_eq!(db.count("reading WHERE -serial < 0 AND serial % 2 = 0"), 1050);
        assert_eq!(db.count("reading WHERE note = '2100'"), 1);
        assert_eq!(db.count("reading WHERE tags @> '{3}'"), 300);
    });
}
