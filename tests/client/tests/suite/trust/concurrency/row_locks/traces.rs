//! A snapshot that misses a sharer's commit cannot take the graph's lock.

use gt_tests::{Cluster, Connection};

use super::super::{LEVELS, outcome};
use super::apply;

const ITEMS: &str = "node Item { n int default 0 } rule Bump(i Item) { set i.n = i.n + 1 }";

/// The commits of other tests could cause a needless 40001, and their snapshots hold `VACUUM` back.
fn quiet_server() -> (Cluster, Connection) {
    let cluster = Cluster::new(&["autovacuum=off"]);
    cluster.create_database("traces").run("CREATE SCHEMA g");
    let db = client(&cluster);
    (cluster, db)
}

fn client(cluster: &Cluster) -> Connection {
    let client = cluster.connect("traces");
    client.run("SET search_path = g, public; SET gt.locking = match; SET lock_timeout = '30s'");
    client
}

#[test]
fn a_snapshot_older_than_a_sharers_commit_must_retry_to_take_the_lock() {
    let (cluster, db) = quiet_server();
    db.define(ITEMS);
    db.run("INSERT INTO item (id) VALUES (1), (2)");
    let (sharer, late) = (client(&cluster), client(&cluster));
    let share = r#"SELECT gt_apply('Bump', '{"i": 1}')"#;
    let run = "SELECT gt_run('skip') -> 'ok'";
    for level in &LEVELS[1..] {
        for (meanwhile, expected) in [
            (share.to_owned(), "40001"),
            (format!("BEGIN; {share}; COMMIT; BEGIN; {share}; ROLLBACK"), "40001"),
            ("UPDATE item SET n = 0 WHERE id = 1".to_owned(), "true"),
            (r#"SELECT gt_apply('Bump', '{"i": 3}')"#.to_owned(), "true"),
        ] {
            sharer.run(share);
            late.run(&format!("BEGIN ISOLATION LEVEL {level}; SELECT 1"));
            sharer.run(&meanwhile);
            db.run("VACUUM gt_catalog");
            assert_eq!(outcome(&late, run), expected, "{meanwhile}");
            late.run("ROLLBACK");
        }
    }
}

#[test]
fn a_sharers_own_trace_does_not_hide_an_earlier_one() {
    let (cluster, db) = quiet_server();
    db.define(ITEMS);
    db.run("INSERT INTO item (id) VALUES (1), (2)");
    // Of three connections, two leave their traces in the same one of the two definitions.
    let clients = [(); 3].map(|()| client(&cluster));
    for (sharer, late) in [(0, 1), (0, 2), (1, 2)].map(|(a, b)| (&clients[a], &clients[b])) {
        late.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
        assert_eq!(
            [apply(sharer, "Bump i:1"), apply(late, "Bump i:2")],
            [r#"{"i": 1}"#, r#"{"i": 2}"#]
        );
        assert_eq!(outcome(late, "SELECT gt_run('skip')"), "40001");
        late.run("ROLLBACK");
    }
}

#[test]
fn a_rename_fails_no_older_snapshot_and_hides_no_sharer() {
    let (cluster, db) = quiet_server();
    db.run("CREATE TABLE job (id int PRIMARY KEY, n0 int); INSERT INTO job VALUES (1, 0)");
    db.define("node Job from table job rule Bump { match (j:Job) set j.n0 = j.n0 + 1 }");
    // Each connection leaves its traces in one of the two definitions, and only the rule's is rewritten.
    let (sharers, late) = ([(); 4].map(|()| client(&cluster)), client(&cluster));
    let run = "SELECT gt_run('skip') -> 'ok'";
    let unshared = [(None, run, "true"), (None, "SELECT gt_apply('Bump') -> 'j'", "1")];
    let shared = sharers.iter().map(|it| (Some(it), run, "40001"));
    for (n, (sharer, call, expected)) in unshared.into_iter().chain(shared).enumerate() {
        late.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
        sharer.iter().for_each(|it| it.run("SELECT gt_apply('Bump')"));
        db.run(&format!("ALTER TABLE job RENAME n{n} TO n{}", n + 1));
        assert_eq!(outcome(&late, call), expected, "{call}");
        late.run("ROLLBACK");
    }
}

#[test]
fn no_vacuum_hides_sharers_that_overlapped() {
    let (cluster, db) = quiet_server();
    db.define(ITEMS);
    db.run("INSERT INTO item (id) VALUES (1), (2)");
    // Of three connections, two leave their traces in the same one of the two definitions.
    let (clients, late) = ([(); 3].map(|()| client(&cluster)), client(&cluster));
    let take_snapshot = || late.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    for vacuum in ["VACUUM", "VACUUM FREEZE", "VACUUM FULL"] {
        for (slow, quick) in [(0, 1), (0, 2), (1, 2)].map(|(a, b)| (&clients[a], &clients[b])) {
            for (step, expected) in ["40001", "40001", "40001", "true"].into_iter().enumerate() {
                let steps: [&dyn Fn(); 4] = [
                    &|| slow.run(r#"BEGIN; SELECT gt_apply('Bump', '{"i": 1}')"#),
                    &|| quick.run(r#"SELECT gt_apply('Bump', '{"i": 2}')"#),
                    &|| slow.run("COMMIT"),
                    &|| db.run(&format!("{vacuum} gt_catalog")),
                ];
                steps[..step].iter().for_each(|it| it());
                take_snapshot();
                steps[step..].iter().for_each(|it| it());
                db.run("UPDATE item SET n = 0");
                let result = outcome(&late, "SELECT gt_run('skip') -> 'ok'");
                assert_eq!(result, expected, "{vacuum}, with a snapshot before step {step}");
                late.run("ROLLBACK");
            }
        }
    }
}

#[test]
fn a_sharers_own_trace_does_not_count_against_it() {
    let (cluster, db) = quiet_server();
    db.define(ITEMS);
    db.run("INSERT INTO item (id) VALUES (1), (2)");
    let late = client(&cluster);
    db.run("BEGIN; UPDATE item SET n = 5 WHERE id = 2");
    late.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    db.run("COMMIT");
    assert_eq!([apply(&late, "Bump i:1"), apply(&late, "Bump i:1")], [r#"{"i": 1}"#; 2]);
    assert_eq!(outcome(&late, "SELECT gt_run('skip') -> 'ok'"), "true");
}

#[test]
fn a_definition_that_is_rolled_back_fails_no_older_snapshot_and_hides_no_sharer() {
    let (cluster, db) = quiet_server();
    db.define(ITEMS);
    db.run("INSERT INTO item (id) VALUES (1)");
    let (sharers, late) = ([(); 4].map(|()| client(&cluster)), client(&cluster));
    for sharer in [None].into_iter().chain(sharers.iter().map(Some)) {
        late.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
        sharer.iter().for_each(|it| _ = apply(it, "Bump i:1"));
        db.run("BEGIN");
        db.define("rule Bump(i Item) { set i.n = 0 }");
        db.run("ROLLBACK");
        db.run("UPDATE item SET n = 0");
        let expected = if sharer.is_some() { "40001" } else { "true" };
        assert_eq!(outcome(&late, "SELECT gt_run('skip') -> 'ok'"), expected);
        late.run("ROLLBACK");
    }
}
