//! Triggers beside the user's own triggers and keys, watches, settings and other graphs.

use super::*;
use crate::contract::fixtures::ids;

const NEED: &str = "INSERT INTO needs VALUES (102, 3, 1)";

#[test]
fn the_users_triggers_see_its_writes_and_it_sees_theirs() {
    for when in ["NOT DEFERRABLE", "INITIALLY DEFERRED"] {
        let db = kept_tasks();
        db.run(&format!(
            "CREATE TABLE log (id bigint);
             CREATE FUNCTION pass_on() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
               INSERT INTO log VALUES (NEW.id);
               INSERT INTO needs SELECT 103, 4, 3 WHERE NEW.id = 3;
               RETURN NULL;
             END $$;
             CREATE CONSTRAINT TRIGGER pass_on AFTER UPDATE ON task {when} FOR EACH ROW EXECUTE FUNCTION pass_on()"
        ));
        db.run(NEED);
        assert_eq!((blocked(&db), ids(&db, "log")), ("2 3 4".into(), "3 4".into()), "{when}");
    }
}

#[test]
fn a_write_that_the_users_trigger_swallows_fails_the_commit() {
    let db = kept_tasks();
    db.run(
        "CREATE FUNCTION swallow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
         CREATE TRIGGER swallow BEFORE UPDATE ON task FOR EACH ROW EXECUTE FUNCTION swallow();
         SET gt.max_trigger_steps = 20",
    );
    db.error(NEED);
    assert_eq!((db.count("needs"), db.count("markblocked")), (1, 0));
}

#[test]
fn deferred_keys_on_what_it_writes_are_checked_at_the_end() {
    let db = TestDb::new();
    db.run(
        "CREATE TABLE sale (id int PRIMARY KEY, buyer int);
         CREATE TABLE account (id int PRIMARY KEY);
         CREATE TABLE invoice (id int PRIMARY KEY REFERENCES sale INITIALLY DEFERRED, account_id int REFERENCES account INITIALLY DEFERRED);
         CREATE SCHEMA g; SET search_path = g, public",
    );
    db.define(
        "node Sale from table public.sale  node Account from table public.account  node Invoice from table public.invoice
         rule Bill { match (s:Sale) forbid (:Invoice {id: s.id}) create (:Invoice {id: s.id, account_id: s.buyer}) }
         rule Open { match (i:Invoice) where i.account_id <> 13 forbid (:Account {id: i.account_id}) create (:Account {id: i.account_id}) }
         trigger Billing { Bill | Open }",
    );
    assert_verdicts(
        &db,
        &[
            ("INSERT INTO sale VALUES (1, 7), (2, 7), (3, 8)", OK),
            ("INSERT INTO sale VALUES (4, 13)", "23503"),
        ],
    );
    assert_eq!((ids(&db, "invoice"), ids(&db, "account")), ("1 2 3".into(), "7 8".into()));
}

#[test]
fn watches_of_every_timing_follow_what_it_writes() {
    let db = kept_tasks();
    db.define("pattern Blocked { match (t:Task {blocked: true}) }");
    for (timing, catch_up) in [("statement", ""), ("commit", ""), ("manual", "SELECT gt_refresh()")]
    {
        db.run(&format!("SELECT gt_watch(name, timing => '{timing}') FROM unnest('{{Blocked, MarkBlocked}}'::text[]) name"));
        for (sql, expected) in
            [(NEED, &["2", "3"][..]), ("DELETE FROM needs WHERE id = 102", &["2"])]
        {
            db.run(sql);
            db.run(catch_up);
            assert_eq!(db.rows("TABLE blocked_matches ORDER BY t"), expected, "{timing}");
            assert_eq!(db.count("markblocked_matches"), 0, "{timing}");
        }
    }
    db.run(&format!("SELECT gt_unwatch(name) FROM gt_watches(); {NEED}"));
    assert_eq!(blocked(&db), "2 3");
}

#[test]
fn a_commit_watch_never_holds_a_match_that_the_trigger_rewrites() {
    let db = kept_tasks();
    db.run(
        "SELECT gt_watch('MarkBlocked', timing => 'commit');
         ALTER TABLE markblocked_matches ADD CHECK (false)",
    );
    assert_verdicts(&db, &[(NEED, OK)]);
}

#[test]
fn what_a_trigger_on_a_watch_writes_is_followed_and_checked() {
    let db = kept_tasks();
    db.define(
        "pattern Noted { match (t:Task) where t.note is not null }
         constraint NoLoop { forbid (t:Task)-[:needs]->(t) }",
    );
    db.run(
        "SELECT gt_watch('Noted', timing => 'commit');
         CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO needs VALUES (200 + NEW.t, NEW.t, 1); RETURN NULL; END';
         CREATE TRIGGER hold AFTER INSERT ON noted_matches FOR EACH ROW EXECUTE FUNCTION hold()",
    );
    assert_verdicts(
        &db,
        &[
            ("UPDATE task SET note = 'n' WHERE id = 4", OK),
            ("UPDATE task SET note = 'n' WHERE id = 1", "NoLoop"),
        ],
    );
    assert_eq!(blocked(&db), "2 4");
}

#[test]
fn the_sessions_engine_and_locking_are_ignored() {
    let db = firm();
    db.define("rule Floor { match (e:Employee) where e.salary < 10 set e.salary = 10 }  trigger Floors { Floor }");
    // The memory engine refuses a table with such a trigger.
    db.run("CREATE TRIGGER quiet BEFORE UPDATE ON employee FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()");
    let lock = || db.rows("SELECT xmin FROM gt_graph");
    let before = lock();
    for setting in ["engine = memory", "engine = sql", "locking = match", "locking = skip_locked"] {
        db.run(&format!("SET gt.{setting}; UPDATE employee SET salary = 0"));
        assert_eq!(db.count("employee WHERE salary = 10"), 4, "{setting}");
    }
    assert_eq!(db.rows("SHOW gt.engine; SHOW gt.locking"), ["sql", "skip_locked"]);
    assert_eq!(lock(), before);
}

#[test]
fn two_graphs_on_the_same_table_settle_together() {
    let db = TestDb::new();
    db.run("CREATE TABLE item (id int PRIMARY KEY, n int)");
    for (graph, rest, most) in [("odd", 1, "i.id <> 13"), ("even", 0, "i.id <> 14")] {
        db.run(&format!(
            "SELECT gt_define('node Item from table public.item
               rule Down {{ match (i:Item) where i.n > 0 and i.n % 2 = {rest} set i.n = i.n - 1 }}
               trigger Countdown {{ Down }}
               constraint Settled {{ match (i:Item) check i.n = 0 }}
               constraint Not_{graph} {{ match (i:Item) check {most} }}
               pattern Zero {{ match (i:Item {{n: 0}}) }}', '{graph}');
             SELECT gt_watch('Zero', '{graph}', 'commit')"
        ));
    }
    assert_verdicts(
        &db,
        &[
            ("INSERT INTO item VALUES (1, 6), (2, 7)", OK),
            ("INSERT INTO item VALUES (13, 2)", "Not_odd"),
            ("INSERT INTO item VALUES (14, 2)", "Not_even"),
        ],
    );
    assert_eq!(
        db.rows("TABLE odd.zero_matches UNION ALL TABLE even.zero_matches ORDER BY 1"),
        ["1", "1", "2", "2"]
    );
    assert_verdicts(
        &db,
        &[
            ("SELECT gt_drop_graph('odd')", OK),
            ("INSERT INTO item VALUES (13, 0)", OK),
            ("INSERT INTO item VALUES (3, 2)", "Settled"),
        ],
    );
}
