//! The graph's lock: who shares it, who takes it whole, and how the two meet.

use gt_tests::{Cluster, Connection, TestDb};

use super::super::{Waiter, impatient, on_engines, on_every_engine, outcome};
use super::{apply, assert_conflicts, client, obstacle};

const ITEMS: &str = "
    node Item { n int default 0 }
    edge next: Item -> Item
    rule Bump(i Item) { set i.n = i.n + 1 }
    rule Last(i Item) { forbid (i)-[:next*]->() set i.n = 9 }";

fn load(db: &Connection) {
    db.define(ITEMS);
    db.run("INSERT INTO item (id) VALUES (1), (2)");
}

#[track_caller]
fn assert_runs_alone(db: &TestDb, call: &str, reason: &str) {
    let found = obstacle(db, call).unwrap_or_default();
    assert!(found.contains(reason), "{call}: {found:?}");
    assert_conflicts(db, &[(call, "Bump i:2", true)]);
}

#[test]
fn what_rows_cannot_protect_takes_the_graphs_lock_and_says_why() {
    on_engines(&["auto"], |db, _| {
        load(db);
        db.run(
            "CREATE FUNCTION items() RETURNS int STABLE LANGUAGE sql AS 'SELECT count(*)::int FROM g.item';
             CREATE TABLE job (id int PRIMARY KEY, boss int REFERENCES job, n int);
             CREATE VIEW easy AS TABLE job;
             INSERT INTO job VALUES (1), (2)",
        );
        db.define(
            "containment edge holds: Item -> Item
             node Job from table job
             node Easy from table easy key (id)
             edge under: Job -> one Job from column (boss)
             rule Only(i Item) { forbid (other:Item) where other.n > 5 set i.n = 6 }
             rule Count(i Item) { set i.n = items() }
             rule Pack(i Item) { create (i)-[:holds]->(:Item) }
             rule Ease(e Easy) { set e.n = 1 }
             rule Assign(j Job) { set j.boss = 2 }",
        );
        assert_eq!(obstacle(db, "Assign j:1"), None);
        db.define("rule Idle(j Job) { forbid ()-[:under]->(j) set j.n = 0 }");
        assert_eq!(obstacle(db, "Idle j:1"), None);
        assert_runs_alone(db, "Assign j:1", "rule \"Idle\" reads those");
        assert_runs_alone(db, "Last i:1", "a walk");
        assert_runs_alone(db, "Only i:1", "no edge joins \"other\"");
        assert_runs_alone(db, "Count i:1", "function items");
        assert_runs_alone(db, "Pack i:1", "table \"holds\" is checked");
        assert_runs_alone(db, "Ease e:1", "\"easy\" is a view");
    });
}

#[test]
fn only_a_watch_that_takes_the_graphs_lock_makes_a_rule_take_it() {
    on_every_engine(|db, _| {
        load(db);
        db.define("pattern Rising { match (a)-[:next]->(b) where a.n < b.n }");
        db.run("INSERT INTO next (src, trg) VALUES (1, 2); SELECT gt_watch('Rising')");
        assert_runs_alone(db, "Bump i:1", "a watch");
        db.run("SELECT gt_watch('Rising', timing => 'commit')");
        let workers = [client(db, "match"), client(db, "match")];
        for (worker, call) in workers.iter().zip(["Bump i:1", "Bump i:2"]) {
            worker.run("BEGIN");
            assert!(apply(worker, call).starts_with('{'));
        }
        workers[1].run("COMMIT");
        assert_eq!(db.count("rising_matches"), 1);
        workers[0].run("COMMIT");
        assert_eq!(db.count("rising_matches"), 0);
    });
}

#[test]
fn a_caller_who_cannot_lock_the_rows_takes_the_graphs_lock() {
    let cluster = Cluster::new(&[]);
    let db = cluster.create_database("rights");
    db.run("CREATE SCHEMA g; SET search_path = g, public; SET gt.locking = match");
    load(&db);
    db.define("node Note rule Copy(i Item) { create (:Note) }");
    db.run(
        "CREATE ROLE worker; GRANT USAGE ON SCHEMA g TO worker; GRANT USAGE ON gt_ids TO worker;
         GRANT SELECT ON ALL TABLES IN SCHEMA g TO worker; GRANT INSERT ON note TO worker; SET ROLE worker",
    );
    assert_eq!(apply(&db, "Copy i:1"), "42501");
    let as_owner = |sql: &str| db.run(&format!("RESET ROLE; {sql}; SET ROLE worker"));
    for (change, reason) in [
        (
            "GRANT UPDATE (writer) ON gt_graph TO worker",
            Some("locking rows takes the UPDATE privilege on table \"item\"."),
        ),
        ("GRANT UPDATE (n) ON item TO worker", None),
        (
            "ALTER TABLE item ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON item FOR SELECT USING (true)",
            Some("table \"item\" has row security."),
        ),
    ] {
        as_owner(change);
        assert_eq!(obstacle(&db, "Copy i:1").as_deref(), reason);
        let version = db.rows("SELECT xmin FROM gt_graph");
        assert_eq!(apply(&db, "Copy i:1"), r#"{"i": 1}"#);
        assert_eq!(db.rows("SELECT xmin FROM gt_graph") != version, reason.is_some(), "{change}");
    }
}

#[test]
fn sharing_makes_no_row_versions() {
    on_every_engine(|db, _| {
        load(db);
        let versions = || {
            db.rows("SELECT xmin, ctid FROM gt_graph UNION ALL SELECT xmin, ctid FROM gt_catalog")
        };
        let before = versions();
        for locking in ["match", "skip_locked"] {
            assert_eq!(apply(&client(db, locking), "Bump i:1"), r#"{"i": 1}"#);
        }
        assert_eq!(versions(), before);
    });
}

#[test]
fn a_sharer_goes_by_the_latest_definitions() {
    on_every_engine(|db, _| {
        load(db);
        let late = client(db, "match");
        late.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
        db.run("BEGIN");
        db.define("rule Bump(i Item) { set i.n = i.n + 100 }");
        let waiter =
            Waiter::start(db, r#"SET gt.locking = match; SELECT gt_apply('Bump', '{"i": 1}')"#);
        db.run("COMMIT");
        assert_eq!(waiter.outcome(), r#"{"i": 1}"#);
        assert_eq!(apply(&late, "Bump i:2"), "40001");
        late.run("ROLLBACK");
        assert_eq!(db.rows("SELECT n FROM item ORDER BY id"), ["100", "0"]);
    });
}

#[test]
fn whoever_holds_the_lock_goes_on_past_those_who_wait_for_it() {
    on_every_engine(|db, _| {
        load(db);
        let holder = client(db, "match");
        let share = r#"SELECT gt_apply('Bump', '{"i": 1}')"#;
        for (first, second) in [
            ("SELECT gt_run('skip')", share),
            ("UPDATE gt_graph SET writer = NULL", share),
            (share, "SELECT gt_run('skip')"),
        ] {
            holder.run(&format!("BEGIN; {first}"));
            let waiter = Waiter::start(db, "SELECT gt_run('skip') -> 'ok'");
            holder.run(&format!("{second}; COMMIT"));
            assert_eq!(waiter.outcome(), "true");
        }
    });
}

#[test]
fn making_a_watch_does_not_deadlock_with_a_sharer() {
    on_engines(&["auto"], |db, _| {
        load(db);
        db.define("pattern Linked { match (a)-[:next]->(b) where a.n < b.n }");
        let (plain, sharer) = (db.connect(), db.connect());
        plain.run("BEGIN; UPDATE item SET n = 1 WHERE id = 2");
        let watcher = Waiter::start(db, "SELECT FROM gt_watch('Linked', timing => 'commit')");
        // It shares the graph's lock, and then queues for the table behind the watcher.
        let sharing = Waiter::start_on(
            db,
            sharer,
            r#"SET gt.locking = match; SELECT gt_apply('Bump', '{"i": 1}')"#,
        );
        plain.run("COMMIT");
        assert_eq!([watcher.outcome(), sharing.outcome()], ["", r#"{"i": 1}"#]);
    });
}

#[test]
fn the_locks_go_with_a_savepoint_and_stay_with_a_prepared_transaction() {
    on_engines(&["auto"], |db, _| {
        load(db);
        let sharer = client(db, "match");
        sharer.run("BEGIN; SAVEPOINT s");
        apply(&sharer, "Bump i:1");
        assert_eq!(outcome(&impatient(db), "SELECT gt_run('skip') -> 'ok'"), "55P03");
        sharer.run("ROLLBACK TO s");
        assert_eq!(apply(&impatient(db), "Bump i:1"), r#"{"i": 1}"#);
        sharer.run("COMMIT");
    });
    let cluster = Cluster::new(&["max_prepared_transactions=1"]);
    let db = cluster.create_database("prepared");
    db.run("CREATE SCHEMA g; SET search_path = g, public");
    load(&db);
    db.run("SET gt.locking = match; SET lock_timeout = '20ms'; BEGIN");
    apply(&db, "Bump i:1");
    db.run("PREPARE TRANSACTION 'bump'");
    assert_eq!(
        ["Bump i:1", "Last i:2", "Bump i:2"].map(|it| apply(&db, it)),
        ["55P03", "55P03", r#"{"i": 2}"#]
    );
    db.run("COMMIT PREPARED 'bump'");
    assert_eq!(apply(&db, "Last i:2"), r#"{"i": 2}"#);
}

#[test]
fn a_sharer_goes_on_after_a_rename_that_it_has_waited_for() {
    on_engines(&["auto"], |db, _| {
        db.run("CREATE TABLE job (id int PRIMARY KEY, n int); INSERT INTO job VALUES (1, 0)");
        db.define("node Job from table job rule Bump { match (j:Job) set j.n = j.n + 1 }");
        db.run("BEGIN; ALTER TABLE job RENAME n TO tries");
        let waiter = Waiter::start(db, "SET gt.locking = skip_locked; SELECT gt_apply('Bump')");
        db.run("COMMIT");
        assert_eq!(waiter.outcome(), r#"{"j": 1}"#);
        assert_eq!(db.rows("SELECT tries FROM job"), ["1"]);
    });
}
