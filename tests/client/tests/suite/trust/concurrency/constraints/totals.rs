//! A plain `UPDATE` that comes between a trigger's reading a value and its writing the next one.

use std::thread;

use super::super::{LEVELS, on_engines, outcome};

/// Halts while advisory lock 1 is held. It polls, since a trigger that waits for a lock starts again.
const PAUSE: &str = "
    CREATE FUNCTION pause(n int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
      WHILE NOT pg_try_advisory_xact_lock_shared(1) LOOP PERFORM pg_sleep(0.005); END LOOP;
      RETURN n;
    END $$";

const SOURCE: &str = "
    node Account { total int }
    node Entry { amount int, posted boolean default false }
    edge booked_to: Entry -> one Account as column
    rule Post {
      match (x:Entry)-[:booked_to]->(a) where not x.posted
      set a.total = pause(a.total + x.amount), x.posted = true
    }
    trigger Posting { Post }";

#[test]
fn an_update_while_a_trigger_computes_a_total_is_not_lost() {
    on_engines(&["auto"], |db, _| {
        db.run(PAUSE);
        db.define(SOURCE);
        db.run("INSERT INTO account VALUES (1, 0)");
        let start = |sql: String| {
            let connection = db.connect();
            let pid: i32 = connection.one("SELECT pg_backend_pid()");
            (pid, thread::spawn(move || outcome(&connection, &sql)))
        };
        for level in LEVELS {
            db.run("UPDATE account SET total = 0; SELECT pg_advisory_lock(1)");
            let enter = "INSERT INTO entry (amount, booked_to) VALUES (10, 1)";
            let (pid, entry) = start(format!("BEGIN ISOLATION LEVEL {level}; {enter}; COMMIT"));
            db.wait_until(&format!(
                "SELECT wait_event = 'PgSleep' FROM pg_stat_get_activity({pid})"
            ));

            // It either commits now, or waits because the trigger has locked the row.
            let (pid, update) = start("UPDATE account SET total = total + 1".into());
            db.wait_until(&format!(
                "pg_blocking_pids({pid}) <> '{{}}' OR (SELECT total FROM account) = 1"
            ));
            db.run("SELECT pg_advisory_unlock(1)");

            let [entry, update] = [entry, update].map(|it| it.join().unwrap());
            let must_retry = level == "SERIALIZABLE" && entry == "40001";
            assert!(
                update.is_empty() && (entry.is_empty() || must_retry),
                "{level}: {entry} {update}"
            );
            let total: i32 = db.one("SELECT total FROM account");
            assert_eq!(total, if must_retry { 1 } else { 11 }, "{level}");
        }
    });
}
