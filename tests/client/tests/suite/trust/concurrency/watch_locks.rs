//! Which writers of a `statement` watch's tables wait for each other.

use gt_tests::{Connection, TestDb};

use super::{LEVELS, Waiter, impatient, on_engines, outcome};

const ACCOUNTS: &str = "
    DROP TABLE IF EXISTS public.account CASCADE;
    CREATE TABLE public.account (id int PRIMARY KEY, parent_id int, city text, debt int, seen int);
    INSERT INTO account VALUES (1, NULL, 'Bern', 5, 0), (2, 1, 'Bern', 5, 0), (3, 1, 'Bern', 5, 0)";

const UNDER_DEBTOR: &str = "match (a:Account)-[:parent]->(p) where p.debt > 0";

fn watch(db: &Connection, tables: &str, body: &str) {
    db.run(tables);
    db.define(&format!(
        "node Account from table public.account  edge parent: Account -> one Account from column (parent_id)
         pattern Watched {{ {body} }}"
    ));
    db.run("SELECT gt_watch('Watched')");
}

#[track_caller]
fn assert_current(db: &Connection) {
    let rows = |relation: &str| db.rows(&format!("SELECT it::text FROM {relation} it ORDER BY 1"));
    assert_eq!(rows("Watched_matches"), rows("Watched"));
}

/// What the second statement gives while the transaction of the first is open.
fn beside(db: &TestDb, level: &str, first: &str, second: &str) -> String {
    let [one, other] = [db.connect(), impatient(db)];
    one.run(&format!("BEGIN ISOLATION LEVEL {level}; {first}"));
    let result = outcome(&other, &format!("BEGIN ISOLATION LEVEL {level}; {second}"));
    one.run("COMMIT");
    other.run("COMMIT");
    assert_current(db);
    result
}

fn set(assignment: &str, id: u32) -> String {
    format!("UPDATE account SET {assignment} WHERE id = {id}")
}

#[test]
fn an_update_of_unread_columns_takes_no_lock() {
    on_engines(&["sql"], |db, _| {
        watch(db, ACCOUNTS, UNDER_DEBTOR);
        let lock = db.rows("SELECT xmin FROM gt_graph");
        for level in &LEVELS[..2] {
            assert_eq!(
                beside(db, level, &set("seen = 1", 1), &set("seen = 1, city = 'Chur'", 2)),
                ""
            );
        }
        assert_eq!(db.rows("SELECT xmin FROM gt_graph"), lock);
        assert_eq!(beside(db, LEVELS[1], &set("debt = 0", 1), &set("seen = 2", 2)), "");
        assert_eq!(
            beside(db, LEVELS[0], &set("debt = 1", 1), &set("seen = 2, debt = debt", 2)),
            "55P03"
        );
    });
}

#[test]
fn an_update_that_can_change_a_read_column_some_other_way_locks_first() {
    let fine = "CREATE OR REPLACE FUNCTION public.fine() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN NEW.debt = NEW.seen; RETURN NEW; END'";
    let trigger = |event: &str| {
        format!(
            "{ACCOUNTS}; {fine}; CREATE TRIGGER fine BEFORE {event} ON account FOR EACH ROW EXECUTE FUNCTION fine()"
        )
    };
    for tables in [
        trigger("UPDATE"),
        trigger("UPDATE OF seen"),
        format!(
            "{ACCOUNTS}; ALTER TABLE account DROP debt, ADD debt int GENERATED ALWAYS AS (seen) STORED"
        ),
    ] {
        on_engines(&["sql"], |db, _| {
            watch(db, &tables, UNDER_DEBTOR);
            let first = db.connect();
            first.run(&format!("BEGIN; {}", set("seen = 1", 1)));
            let second = Waiter::start(db, &set("seen = 1", 2));
            // This would deadlock if the second had locked its row already.
            first.run(&format!("{}; COMMIT", set("seen = 0", 2)));
            assert_eq!(second.outcome(), "");
            assert_current(db);
        });
    }
}

#[test]
fn writers_of_a_watch_on_single_rows_run_side_by_side() {
    for body in
        ["match (a:Account) where a.debt > 0", "match (a:Account) where a.debt > 0 return a.city"]
    {
        on_engines(&["sql"], |db, _| {
            watch(db, ACCOUNTS, body);
            for level in &LEVELS[..2] {
                assert_eq!(beside(db, level, &set("debt = 0", 1), &set("debt = 0", 2)), "");
                assert_eq!(beside(db, level, &set("debt = 1", 1), &set("debt = 1", 2)), "");
                let brief = "INSERT INTO account VALUES (9, 1, 'Bern', 1); DELETE FROM account WHERE id = 9";
                assert_eq!(
                    beside(db, level, brief, "UPDATE account SET debt = 0 WHERE id < 9"),
                    ""
                );
                db.run("UPDATE account SET debt = 5");
            }
        });
    }
}

#[test]
fn a_watch_on_single_rows_locks_where_two_rows_can_meet() {
    let deferrable = ACCOUNTS.replace("PRIMARY KEY", "PRIMARY KEY DEFERRABLE");
    for (tables, body) in [
        (ACCOUNTS, "match (a:Account) where a.debt > 0 return distinct a.city"),
        (ACCOUNTS, "match (a:Account) order by a.debt limit 1"),
        (&deferrable, "match (a:Account) where a.debt > 0"),
    ] {
        on_engines(&["sql"], |db, _| {
            watch(db, tables, body);
            assert_eq!(
                beside(db, LEVELS[0], &set("debt = 0", 1), &set("debt = 0", 2)),
                "55P03",
                "{body}"
            );
        });
    }
}

#[test]
fn a_writer_whose_snapshot_is_older_than_a_watch_on_single_rows_keeps_it_right() {
    on_engines(&["sql"], |db, _| {
        let (writer, body) = (db.connect(), "match (a:Account) where a.debt > 0");
        watch(db, ACCOUNTS, body);
        db.run("SELECT gt_unwatch('Watched')");
        writer.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
        db.run("SELECT gt_watch('Watched')");
        writer.run(&format!("{}; COMMIT", set("debt = 0", 1)));
        assert_current(db);
    });
}

#[test]
fn a_run_in_memory_and_a_writer_without_the_lock_wait_for_each_other() {
    on_engines(&["memory"], |db, _| {
        watch(db, ACCOUNTS, UNDER_DEBTOR);
        db.define("rule See { match (a:Account {id: 1}) set a.seen = a.seen + 1 }");
        let (run, write) = ("SELECT FROM gt_run('See')", set("seen = seen + 10", 1));
        let writer = db.connect();
        writer.run(&format!("BEGIN; {write}"));
        let waiter = Waiter::start(db, run);
        writer.run("COMMIT");
        waiter.outcome();
        assert_eq!(db.rows("SELECT seen FROM account WHERE id = 1"), ["11"]);
        assert_eq!(beside(db, LEVELS[0], run, &set("seen = 1", 2)), "55P03");
    });
}

#[test]
fn a_dry_run_fails_no_writer() {
    on_engines(&["sql"], |db, _| {
        watch(db, ACCOUNTS, UNDER_DEBTOR);
        let writer = db.connect();
        writer.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
        db.run("SELECT gt_define('pattern Watched { match (a:Account) }', dry_run => true)");
        db.run(&set("seen = 1", 3));
        writer.run(&format!("{}; COMMIT", set("debt = 0", 1)));
        assert_current(db);
    });
}
