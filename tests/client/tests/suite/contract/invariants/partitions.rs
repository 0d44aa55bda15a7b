//! Constraints and triggers on partitioned tables.

use super::*;

/// One partition has its columns in another order, and one has partitions of its own.
const LEDGER: &str = "
    CREATE SCHEMA app; CREATE SCHEMA g; SET search_path = g, app, public;
    CREATE TABLE app.entry (id int PRIMARY KEY, lines int DEFAULT 0);
    CREATE TABLE app.line (id int PRIMARY KEY, entry_id int REFERENCES entry, amount int) PARTITION BY RANGE (id);
    CREATE TABLE app.early (amount int, entry_id int, id int NOT NULL);
    ALTER TABLE line ATTACH PARTITION early FOR VALUES FROM (0) TO (100);
    CREATE TABLE app.late PARTITION OF line FOR VALUES FROM (100) TO (300) PARTITION BY RANGE (id);
    CREATE TABLE app.late_a PARTITION OF late FOR VALUES FROM (100) TO (200);
    CREATE TABLE app.late_b PARTITION OF late FOR VALUES FROM (200) TO (300);
    CREATE INDEX ON line (entry_id);
    INSERT INTO entry VALUES (1), (2);
    INSERT INTO line VALUES (1, 1, 5), (101, 1, -5)";

fn load_ledger(db: &Connection, timing: &str) {
    db.run(LEDGER);
    db.define(&format!(
        "node Entry from table app.entry
         node Line from table app.line
         edge of: Line -> one Entry from column (entry_id)
         {timing} constraint Balanced {{ match (e:Entry) check sum {{ (l)-[:of]->(e) return l.amount }} = 0 }}"
    ));
}

#[test]
fn writes_through_the_parent_and_straight_to_a_partition_are_checked() {
    under_both_timings(|db, timing| {
        load_ledger(db, timing);
        assert_verdicts(
            db,
            &[
                ("INSERT INTO line VALUES (2, 2, 1)", "Balanced"),
                ("INSERT INTO early VALUES (1, 2, 2)", "Balanced"),
                ("INSERT INTO late VALUES (202, 2, 1)", "Balanced"),
                ("UPDATE late_a SET amount = 0", "Balanced"),
                ("DELETE FROM early", "Balanced"),
                ("TRUNCATE late_a", "Balanced"),
                ("TRUNCATE late", "Balanced"),
                ("UPDATE line SET id = 202, entry_id = 2 WHERE id = 1", "Balanced"),
                ("INSERT INTO line VALUES (2, 2, 1), (202, 2, -1)", OK),
                ("INSERT INTO early VALUES (1, 2, 3), (-1, 2, 4)", OK),
                ("INSERT INTO late VALUES (103, 2, 1), (203, 2, -1)", OK),
                ("UPDATE line SET amount = 2 * amount", OK),
                ("UPDATE line SET id = 299 - id", OK),
                ("DELETE FROM line WHERE entry_id = 2", OK),
                ("TRUNCATE line", OK),
            ],
        );
        let copy = |rows: &str| {
            db.try_psql(&["-q"], &format!("COPY app.line FROM stdin CSV;\n{rows}\\.\n"))
        };
        assert_mentions(&copy("1,1,5\n201,1,-4\n").unwrap_err(), &["Balanced"]);
        copy("1,1,5\n201,1,-5\n").unwrap();
    });
}

#[test]
fn a_partition_that_is_added_later_is_checked() {
    under_both_timings(|db, timing| {
        load_ledger(db, timing);
        db.run("CREATE TABLE app.rest PARTITION OF line DEFAULT");
        assert_verdicts(
            db,
            &[
                ("INSERT INTO line VALUES (301, 2, 1)", "Balanced"),
                ("INSERT INTO rest VALUES (301, 2, 1)", "Balanced"),
                ("INSERT INTO rest VALUES (301, 2, 1), (302, 2, -1)", OK),
                ("INSERT INTO line VALUES (303, 2, 1), (3, 2, -1)", OK),
                ("DELETE FROM rest", "Balanced"),
            ],
        );
    });
}

#[test]
fn a_trigger_follows_a_write_to_a_partition() {
    let db = TestDb::new();
    load_ledger(&db, "");
    db.define(
        "rule Recount { match (e:Entry) where e.lines <> count { ()-[:of]->(e) } set e.lines = count { ()-[:of]->(e) } }
         trigger Counting { Recount }",
    );
    for (sql, lines) in [
        ("INSERT INTO late_b VALUES (201, 2, 0)", ["2", "1"]),
        ("UPDATE line SET id = 2, entry_id = 1 WHERE id = 201", ["3", "0"]),
        (
            "ALTER TABLE late DETACH PARTITION late_b; INSERT INTO late_b VALUES (202, 2, 0)",
            ["3", "0"],
        ),
        ("ALTER TABLE late ATTACH PARTITION late_b DEFAULT", ["3", "1"]),
        ("DROP TABLE late_b", ["3", "0"]),
        ("TRUNCATE early, late_a", ["0", "0"]),
    ] {
        db.run(sql);
        assert_eq!(db.rows("SELECT lines FROM entry ORDER BY id"), lines, "{sql}");
    }
}

#[test]
fn a_partition_that_is_added_later_may_not_be_truncated() {
    under_both_timings(|db, timing| {
        load_ledger(db, timing);
        for (add, id) in [
            ("CREATE TABLE app.new PARTITION OF line FOR VALUES FROM (300) TO (400)", 300),
            ("CREATE TABLE app.new (LIKE line); ALTER TABLE line ATTACH PARTITION new DEFAULT", 400),
            (
                "CREATE TABLE app.mid PARTITION OF line FOR VALUES FROM (500) TO (600) PARTITION BY RANGE (id);
                 CREATE TABLE app.new PARTITION OF mid DEFAULT",
                500,
            ),
        ] {
            db.run(&format!("{add}; INSERT INTO line VALUES ({id}, 2, 1), (2, 2, -1)"));
            assert_eq!(db.rows("SELECT * FROM gt_check()"), [""; 0], "{add}");
            assert_verdicts(
                db,
                &[("TRUNCATE new", "Balanced"), ("DELETE FROM line WHERE entry_id = 2; DROP TABLE new", OK)],
            );
        }
    });
}

#[test]
fn the_rows_of_a_partition_that_comes_or_goes_are_checked() {
    under_both_timings(|db, timing| {
        load_ledger(db, timing);
        db.run("CREATE TABLE app.rest (LIKE line); INSERT INTO rest VALUES (301, 2, 1)");
        let attach = "ALTER TABLE line ATTACH PARTITION rest FOR VALUES FROM (300) TO (400)";
        assert_verdicts(
            db,
            &[
                (attach, "Balanced"),
                (&format!("INSERT INTO rest VALUES (302, 2, -1); {attach}"), OK),
                ("ALTER TABLE line DETACH PARTITION early", "Balanced"),
                ("ALTER TABLE late DETACH PARTITION late_a", "Balanced"),
                ("DROP TABLE late_a", "Balanced"),
                ("DROP TABLE late", "Balanced"),
                ("DROP TABLE late_b", OK),
                ("ALTER TABLE line DETACH PARTITION rest", OK),
                ("DELETE FROM rest WHERE id = 301; TRUNCATE rest", OK),
            ],
        );
        assert_eq!(db.count("pg_trigger WHERE tgrelid = 'rest'::regclass AND NOT tgisinternal"), 0);
        assert_eq!(db.sqlstate("ALTER TABLE line DETACH PARTITION early CONCURRENTLY"), "0A000");
        assert_verdicts(db, &[("DELETE FROM line WHERE id = 1", "Balanced")]);
    });
}

#[test]
fn no_table_may_inherit_from_one_that_a_constraint_reads() {
    let db = guarded_firm("");
    assert_verdicts(
        &db,
        &[
            ("CREATE TABLE app.archive () INHERITS (project)", "0A000"),
            ("CREATE TABLE app.archive (LIKE project)", OK),
            ("ALTER TABLE archive INHERIT project", "0A000"),
        ],
    );
}

#[test]
fn a_partition_is_checked_when_it_comes_or_goes_with_its_schema() {
    let db = TestDb::new();
    load_ledger(&db, "");
    assert_verdicts(
        &db,
        &[
            ("CREATE SCHEMA archive CREATE TABLE old PARTITION OF app.line DEFAULT", OK),
            ("UPDATE line SET id = -1 WHERE id = 1", OK),
            ("TRUNCATE archive.old", "Balanced"),
            ("DROP SCHEMA archive CASCADE", "Balanced"),
        ],
    );
}

/// gt may refuse the new parent, or check what is written through it.
#[test]
fn a_table_that_gets_a_parent_takes_no_violation_through_it() {
    let db = guarded_firm("");
    for adopt in [
        "CREATE TABLE app.parent (LIKE project) PARTITION BY RANGE (id); ALTER TABLE parent ATTACH PARTITION project DEFAULT",
        "CREATE TABLE app.parent (active bool); ALTER TABLE project INHERIT parent",
    ] {
        let got = verdict(&db, &format!("{adopt}; UPDATE parent SET active = true"));
        assert!(got == "Staffed" || got.starts_with("0A000"), "{adopt}\n{got}");
    }
}
