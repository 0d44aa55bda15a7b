//! A connection reads a graph again when it must, and only then.

use gt_tests::{Connection, TestDb};

use super::{adopted_tables, rise};

const MATCH: &str = "SELECT gt_match('P')";

/// Of the calls that only read, just one that loads the definitions looks at `gt_graph`.
fn reloads(db: &Connection) -> bool {
    rise(db, "SELECT pg_stat_get_xact_numscans('gt_graph'::regclass)", MATCH) > 0
}

fn scans_of(index: &str) -> String {
    format!("SELECT pg_stat_get_xact_numscans('{index}'::regclass)")
}

#[test]
fn unrelated_changes_cause_no_reload() {
    let db = adopted_tables(40);
    let other = db.connect();
    assert!(reloads(&db.connect()));
    for change in [
        "CREATE TEMP TABLE scratch (x int PRIMARY KEY); DROP TABLE scratch",
        "CREATE TABLE IF NOT EXISTS app.other (x int PRIMARY KEY)",
        "CREATE SCHEMA elsewhere; DROP SCHEMA elsewhere",
        "CREATE OR REPLACE FUNCTION app.f() RETURNS int RETURN 1",
        "CREATE TYPE app.mood AS ENUM ('ok'); DROP TYPE app.mood",
        "INSERT INTO app.t30 SELECT coalesce(max(id), 0) + 1 FROM app.t30; ANALYZE app.t30",
        "ANALYZE app.t2",
        "VACUUM app.t2",
        "GRANT SELECT ON app.t3 TO PUBLIC",
    ] {
        for author in [&other, &*db] {
            db.run(MATCH);
            author.run(change);
            let tables_read = rise(&db, &scans_of("pg_index_indrelid_index"), MATCH);
            assert!(tables_read < 10, "{change}: {tables_read}");
            author.run(change);
            assert!(!reloads(&db), "{change}");
        }
    }
}

#[test]
fn a_first_call_asks_no_more_of_the_catalogs_for_tables_that_it_does_not_use() {
    let [few, many] = [3, 40].map(adopted_tables);
    for call in [MATCH, "SELECT gt_apply('R')", "SELECT gt_run('R*')"] {
        for engine in ["sql", "memory"] {
            let call = format!("SET LOCAL gt.engine = {engine}; {call}");
            let triggers_read = |db: &TestDb| {
                rise(&db.connect(), &scans_of("pg_trigger_tgrelid_tgname_index"), &call)
            };
            assert!(triggers_read(&many) <= triggers_read(&few) + 5, "{call}");
        }
    }
}

#[test]
fn what_a_writer_must_know_of_a_table_is_looked_up() {
    let db = adopted_tables(100);
    db.run("ANALYZE pg_constraint; SET gt.engine = memory; SELECT gt_apply('R')");
    let rows_read = "SELECT sum(pg_stat_get_xact_tuples_returned(indexrelid))::int8 FROM pg_index
                     WHERE indrelid = 'pg_constraint'::regclass";
    let read = rise(&db, rows_read, "SELECT gt_execute('match (x:t5) set x.a = null')");
    assert!(read < 50, "{read}");
}

#[test]
fn each_change_to_a_table_is_seen() {
    let db = adopted_tables(3);
    let other = db.connect();
    other.run(
        "CREATE SCHEMA kinds; CREATE DOMAIN kinds.size AS int; ALTER TABLE app.t3 ADD s kinds.size;
         CREATE TABLE app.parted (id int PRIMARY KEY, t int) PARTITION BY RANGE (id);
         CREATE TABLE app.low PARTITION OF app.parted FOR VALUES FROM (0) TO (10);
         CREATE TABLE app.outside (id int PRIMARY KEY);
         SELECT gt_define('node parted from table app.parted')",
    );
    for change in [
        "ALTER TABLE app.t3 ADD b int",
        "ALTER TABLE app.t3 ALTER b TYPE bigint",
        "ALTER TABLE app.t3 ALTER b SET NOT NULL",
        "ALTER TABLE app.t3 RENAME b TO c",
        "ALTER TABLE app.t3 ALTER a TYPE text COLLATE \"C\"",
        "CREATE UNIQUE INDEX ON app.t3 (c)",
        "DROP INDEX app.t3_c_idx",
        "ALTER TABLE app.t3 ALTER CONSTRAINT t3_up_id_fkey DEFERRABLE",
        "ALTER TABLE app.t3 RENAME CONSTRAINT t3_up_id_fkey TO renamed",
        "ALTER TABLE app.t3 DROP CONSTRAINT renamed",
        "ALTER TABLE app.t3 ADD CONSTRAINT k FOREIGN KEY (c) REFERENCES app.outside NOT VALID",
        "ALTER TABLE app.t3 VALIDATE CONSTRAINT k",
        "ALTER TABLE app.outside RENAME TO beyond",
        "ALTER TABLE app.t3 ENABLE ROW LEVEL SECURITY",
        "ALTER DOMAIN kinds.size RENAME TO extent",
        "ALTER SCHEMA kinds RENAME TO sorts",
        "ALTER TABLE app.low ADD FOREIGN KEY (t) REFERENCES app.t1",
        "CREATE TABLE app.high PARTITION OF app.parted FOR VALUES FROM (10) TO (20)",
        "ALTER TABLE app.parted DETACH PARTITION app.high",
        "CREATE INDEX whole ON ONLY app.parted (t); CREATE INDEX part ON app.low (t)",
        "ALTER INDEX app.whole ATTACH PARTITION app.part",
        "ALTER SEQUENCE gt_ids CACHE 5",
    ] {
        db.run(MATCH);
        other.run(change);
        assert!(reloads(&db), "{change}");
    }
}

#[test]
fn a_change_that_is_undone_leaves_nothing_behind() {
    let db = adopted_tables(3);
    let query = "SELECT gt_query('match (x:t2) return x.b')";
    db.run(&format!("BEGIN; SAVEPOINT s; ALTER TABLE app.t2 ADD b int; {query}; ROLLBACK TO s"));
    assert_eq!(db.sqlstate(query), "42703");
    db.run("ROLLBACK; BEGIN; SELECT gt_define('pattern P { match (x:t3) }')");
    assert_eq!(db.count("gt_match('P')"), 0);
    db.run("ROLLBACK");
    assert_eq!(db.count("gt_match('P')"), 2);
}

#[test]
fn a_rule_that_is_added_leaves_the_others_alone() {
    let work = |rules: u32| {
        let db = TestDb::new();
        let rule = |n| format!("rule R{n} {{ match (a:N) where a.v = {n} delete a }}");
        db.define(&format!("node N {{ v int }} {}", String::from_iter((1..=rules).map(rule))));
        db.define("pattern First { match (a:N) }");
        let rows_read = "SELECT sum(pg_stat_get_xact_tuples_returned(oid))::int8 FROM pg_class
                         WHERE oid IN ('pg_class'::regclass, 'pg_class_relname_nsp_index'::regclass)";
        let add = "SELECT gt_define('pattern Second { match (a:N) }')";
        rise(&db, rows_read, add) - rise(&db, rows_read, "SELECT")
    };
    let (few, many) = (work(2), work(100));
    assert!(many < few + 50, "{few} and {many} rows of pg_class");
}
