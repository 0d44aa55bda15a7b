//! The turn, in which watches are refreshed at commit.

use gt_tests::{Connection, TestDb};

use super::{LEVELS, Waiter, impatient, on_engines, outcome};

/// A trigger counts the twins in one row.
fn on_counted_twins(test: impl Fn(&TestDb)) {
    on_engines(&["auto"], |db, _| {
        db.define("node Host { v int }  pattern Twins { match (a:Host), (b:Host) where a.v = b.v and a.id < b.id }");
        db.run(
            "INSERT INTO host SELECT n, n FROM generate_series(1, 6) n;
             SELECT gt_watch('Twins', timing => 'commit');
             CREATE TABLE tally (n int); INSERT INTO tally VALUES (0);
             CREATE FUNCTION count_up() RETURNS trigger LANGUAGE plpgsql
               AS 'BEGIN UPDATE tally SET n = n + 1; RETURN NULL; END';
             CREATE TRIGGER count_up AFTER INSERT ON Twins_matches FOR EACH ROW EXECUTE FUNCTION count_up()",
        );
        test(db);
    });
}

fn set(id: u32, v: u32) -> String {
    format!("UPDATE host SET v = {v} WHERE id = {id}")
}

#[track_caller]
fn assert_twins(db: &Connection, count: i64) {
    assert_eq!(db.rows("TABLE Twins_matches ORDER BY 1, 2"), db.rows("TABLE Twins ORDER BY 1, 2"));
    assert_eq!((db.count("Twins"), db.one("SELECT n::int8 FROM tally")), (count, count));
}

#[test]
fn work_that_must_wait_gives_up_the_turn_and_starts_again() {
    for level in &LEVELS[..2] {
        for hold in ["UPDATE tally SET n = n", "LOCK tally", "SELECT FROM tally FOR SHARE"] {
            on_counted_twins(|db| {
                let holder = db.connect();
                holder.run(&format!("BEGIN ISOLATION LEVEL {level}; {hold}; {}", set(3, 4)));
                let waiter = Waiter::start(
                    db,
                    &format!("BEGIN ISOLATION LEVEL {level}; {}; COMMIT", set(1, 2)),
                );
                // Both need the turn.
                db.run(&set(5, 50));
                holder.run("COMMIT");
                assert_eq!(waiter.outcome(), "", "{level}, {hold}");
                assert_twins(db, 2);
            });
        }
    }
}

#[test]
fn work_starts_again_even_if_a_trigger_catches_the_cancel() {
    on_counted_twins(|db| {
        db.run(
            "CREATE OR REPLACE FUNCTION count_up() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
               UPDATE tally SET n = n + 1; RETURN NULL;
             EXCEPTION WHEN query_canceled THEN RETURN NULL;
             END $$",
        );
        let holder = db.connect();
        holder.run("BEGIN; UPDATE tally SET n = n");
        let waiter = Waiter::start(db, &set(1, 2));
        db.run(&set(5, 50));
        holder.run("COMMIT");
        assert_eq!(waiter.outcome(), "");
        assert_twins(db, 1);
    });
}

#[test]
fn a_rebuild_does_not_deadlock_with_a_writer_of_two_tables() {
    for tables in [["host", "link"], ["link", "host"]] {
        on_counted_twins(|db| {
            db.define(
                "edge link: Host -> Host  pattern Links { match (a)-[:link]->(b) where a.v > 0 }",
            );
            db.run("SELECT gt_watch('Links', timing => 'commit')");
            let (writer, write) =
                (db.connect(), tables.map(|it| format!("DELETE FROM {it} WHERE id = 0")));
            writer.run(&format!("BEGIN; {}", write[0]));
            let rebuild = Waiter::start(db, "SELECT FROM gt_watch('Links')");
            writer.run(&format!("{}; COMMIT", write[1]));
            assert_eq!(rebuild.outcome(), "");
        });
    }
}

#[test]
fn gt_refresh_fails_where_its_snapshot_has_notes_that_another_has_taken() {
    on_counted_twins(|db| {
        db.run(&format!("SELECT gt_watch('Twins', timing => 'manual'); {}", set(1, 2)));
        let old = db.connect();
        old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
        db.run("SELECT gt_refresh()");
        assert_eq!(outcome(&old, "SELECT gt_refresh()"), "40001");
    });
}

#[test]
fn a_deferred_key_that_must_wait_does_so_outside_the_turn() {
    on_counted_twins(|db| {
        db.run("ALTER TABLE Twins_matches ADD FOREIGN KEY (b) REFERENCES host INITIALLY DEFERRED");
        let holder = db.connect();
        holder.run(&format!("BEGIN; SELECT FROM host WHERE id = 2 FOR UPDATE; {}", set(3, 4)));
        let waiter = Waiter::start(db, &set(1, 2));
        holder.run("COMMIT");
        assert_eq!(waiter.outcome(), "");
        assert_twins(db, 2);
    });
}

#[test]
fn a_cancel_or_lock_timeout_ends_the_wait_and_statement_timeout_does_not() {
    for hold in ["SELECT gt_refresh()", "LOCK tally"] {
        on_counted_twins(|db| {
            let holder = db.connect();
            holder.run(&format!("BEGIN; {hold}"));
            let hasty = impatient(db);
            assert_eq!(outcome(&hasty, &set(1, 2)), "55P03");

            let cancelled = db.connect();
            let pid: i32 = cancelled.one("SELECT pg_backend_pid()");
            let waiter = Waiter::start_on(db, cancelled, &set(1, 2));
            let waited = format!(
                "clock_timestamp() - interval '100ms' > (SELECT min(waitstart) FROM pg_locks WHERE pid = {pid})"
            );
            db.wait_until(&waited);
            db.run(&format!("SELECT pg_cancel_backend({pid})"));
            assert_eq!(waiter.outcome(), "57014");
            assert_eq!(db.count("Twins"), 0);

            let timed = db.connect();
            timed.run(&format!("BEGIN; {}; SET statement_timeout = '500ms'", set(3, 4)));
            let waiter = Waiter::start_on(db, timed, "COMMIT");
            db.run("SELECT pg_sleep(0.7)");
            holder.run("COMMIT");
            assert_eq!(waiter.outcome(), "");
            hasty.run(&format!("RESET lock_timeout; {}", set(1, 2)));
            assert_twins(db, 2);
        });
    }
}

#[test]
fn the_turn_is_not_the_graphs_lock_and_leaves_no_trace() {
    on_counted_twins(|db| {
        let (holder, lock) = (db.connect(), db.rows("SELECT xmin, xmax FROM gt_graph"));
        db.run(&format!("{}; SELECT gt_refresh()", set(1, 2)));
        assert_eq!(db.rows("SELECT xmin, xmax FROM gt_graph"), lock);
        holder.run("BEGIN; SELECT gt_run('skip')");
        impatient(db).run(&set(3, 4));
        holder.run("COMMIT");
        assert_twins(db, 2);
    });
}

#[test]
fn commits_take_the_turns_of_two_graphs_in_one_order() {
    on_counted_twins(|db| {
        db.run("SELECT gt_copy_graph('g', 'h'); SELECT gt_watch('Twins', 'h', 'commit')");
        let holder = db.connect();
        for held in ["g", "h"] {
            holder.run(&format!("BEGIN; SELECT gt_refresh('{held}')"));
            let waiters = [("g", "h", 1), ("h", "g", 2)].map(|(first, second, id)| {
                let write =
                    |graph: &str| format!("UPDATE {graph}.host SET v = v + 100 WHERE id = {id}");
                Waiter::start(db, &format!("{}; {}", write(first), write(second)))
            });
            holder.run("COMMIT");
            assert_eq!(waiters.map(Waiter::outcome), ["", ""]);
        }
    });
}

#[test]
fn gt_refresh_in_an_old_snapshot_gives_the_views_rows_or_40001() {
    for timing in ["commit", "manual"] {
        for (rival, expected) in [(set(5, 50), ""), (set(3, 2), "40001")] {
            on_counted_twins(|db| {
                db.run(&format!("DROP TRIGGER count_up ON Twins_matches; SELECT gt_watch('Twins', timing => '{timing}')"));
                let old = db.connect();
                old.run(&format!("BEGIN ISOLATION LEVEL REPEATABLE READ; {}", set(1, 2)));
                db.run(&rival);
                assert_eq!(outcome(&old, "SELECT gt_refresh()"), expected, "{timing}, {rival}");
                if expected.is_empty() {
                    assert_eq!(old.rows("TABLE Twins_matches"), ["1|2"]);
                }
                old.run("COMMIT");
            });
        }
    }
}
