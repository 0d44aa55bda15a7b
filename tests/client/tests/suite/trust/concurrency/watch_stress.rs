//! Writers at random, with savepoints, rollbacks, prepared transactions and a crash. Meanwhile a
//! reader checks that in each snapshot every watch's table equals its view.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

use fastrand::Rng;
use gt_tests::{Cluster, Connection, describe};

use super::LEVELS;

const DATABASE: &str = "boxes";
const WRITERS: u64 = 6;
const TRANSACTIONS: usize = 70;
const NODES: u64 = 6 * WRITERS;

const TABLES: &str = "
    CREATE TABLE box (id int PRIMARY KEY, parent_id int, v int, seen int);
    CREATE TABLE wire (id serial PRIMARY KEY, a int, b int);
    CREATE INDEX ON box (parent_id); CREATE INDEX ON wire (a); CREATE INDEX ON wire (b);
    CREATE TABLE tally (n int); INSERT INTO tally VALUES (0);
    CREATE FUNCTION tally() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      UPDATE public.tally SET n = n + CASE TG_OP WHEN 'INSERT' THEN 1 ELSE -1 END;
      RETURN NULL;
    END $$";

const SOURCE: &str = "
    node Box from table public.box where v < 5
    edge parent: Box -> one Box from column (parent_id)
    edge wire: Box -> Box from table public.wire source (a) target (b)
    pattern Low { match (x:Box) where x.v < 2 return x.v }
    pattern Uphill { match (x:Box)-[:wire]->(y) where x.v < y.v return distinct x, y.v }
    pattern Bare { match (x:Box) forbid (x)-[:wire]->() }
    pattern Load { match (x:Box) return x, sum { (c)-[:parent]->(x) return c.v } as total }
    pattern Above { match (x:Box)-[:parent*]->(y) }
    pattern Fed { match (x:Box)-[:wire]->(y) union match (x:Box)-[:wire]->(m), Fed(m, y) return x, y }";

const NAMES: [&str; 6] = ["Low", "Uphill", "Bare", "Load", "Above", "Fed"];

/// A writer changes only rows of its own, so it can wait for no other but through gt. Its edges lead
/// anywhere.
fn change(random: &mut Rng, writer: u64) -> String {
    let (own, any, v) =
        (random.u64(..NODES / WRITERS) * WRITERS + writer, random.u64(..NODES), random.u32(..6));
    match random.u32(..9) {
        0 | 1 => format!("UPDATE box SET v = {v} WHERE id = {own}"),
        2 => format!("UPDATE box SET parent_id = {any} WHERE id = {own}"),
        3 => format!("UPDATE box SET seen = {v} WHERE id = {own}"),
        4 => format!("INSERT INTO wire (a, b) VALUES ({own}, {any})"),
        5 => format!("DELETE FROM wire WHERE a = {own}"),
        6 => format!("DELETE FROM box WHERE id = {own}"),
        _ => format!(
            "INSERT INTO box VALUES ({own}, {any}, {v}) ON CONFLICT (id) DO UPDATE SET v = {v}"
        ),
    }
}

fn transaction(random: &mut Rng, writer: u64, level: &str) -> Vec<String> {
    let mut steps = vec![format!("BEGIN ISOLATION LEVEL {level}; SAVEPOINT s")];
    for _ in 0..random.u32(1..6) {
        steps.push(match random.u32(..10) {
            0 => "SAVEPOINT s".to_owned(),
            1 => "ROLLBACK TO s".to_owned(),
            _ => change(random, writer),
        });
    }
    let prepared = |end: &str| {
        [format!("PREPARE TRANSACTION '{writer}'"), format!("{end} PREPARED '{writer}'")]
    };
    match random.u32(..10) {
        0 => steps.push("ROLLBACK".to_owned()),
        1 => steps.extend(prepared("COMMIT")),
        2 => steps.extend(prepared("ROLLBACK")),
        _ => steps.push("COMMIT".to_owned()),
    }
    steps
}

/// Returns the number of transactions that ran to their end.
fn write(db: &Connection, seed: u64, writer: u64, timing: &str) -> usize {
    let mut random = Rng::with_seed(seed * 100 + writer);
    let mut run = || {
        let level = random.choice(LEVELS).unwrap();
        let may_fail =
            level == "SERIALIZABLE" || timing == "statement" && level != "READ COMMITTED";
        let result = transaction(&mut random, writer, level)
            .iter()
            .try_for_each(|it| db.try_rows(it).map(drop));
        if let Err(error) = &result {
            assert!(
                may_fail && error.code().code() == "40001",
                "seed {seed}, {level}: {}",
                describe(error)
            );
            db.run("ROLLBACK");
        }
        result.is_ok()
    };
    (0..TRANSACTIONS).filter(|_| run()).count()
}

/// Returns whether it has judged all: a `manual` watch that lags cannot be.
#[track_caller]
fn check(db: &Connection) -> bool {
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
    let current = db.rows("SELECT name FROM gt_watches() WHERE NOT pending");
    for name in &current {
        let rows =
            |relation: &str| db.rows(&format!("SELECT it::text FROM {relation} it ORDER BY 1"));
        assert_eq!(rows(&format!("{name}_matches")), rows(name), "{name}");
    }
    assert_eq!(db.one::<i64>("SELECT n::int8 FROM tally"), db.count("Uphill_matches"));
    db.run("COMMIT");
    current.len() == NAMES.len()
}

fn race(cluster: &Cluster, timing: &str, seed: u64) {
    let is_over = AtomicBool::new(false);
    thread::scope(|scope| {
        let reader = scope.spawn(|| {
            let db = cluster.connect(DATABASE);
            while !is_over.load(SeqCst) {
                if timing == "manual" {
                    db.run("SELECT gt_refresh()");
                }
                check(&db);
            }
        });
        let start =
            |writer| scope.spawn(move || write(&cluster.connect(DATABASE), seed, writer, timing));
        let ended =
            Vec::from_iter(Vec::from_iter((0..WRITERS).map(start)).into_iter().map(|it| it.join()));
        is_over.store(true, SeqCst);
        reader.join().unwrap();
        assert!(ended.into_iter().all(|count| count.unwrap() > TRANSACTIONS / 6));
    });
}

fn stress(timing: &str) {
    let cluster = Cluster::new(&[
        "max_prepared_transactions = 10",
        "lock_timeout = 60s",
        "search_path = 'g, public'",
    ]);
    let db = cluster.create_database(DATABASE);
    db.run(&format!("{TABLES}; CREATE SCHEMA g"));
    db.define(SOURCE);
    NAMES
        .iter()
        .for_each(|name| db.run(&format!("SELECT gt_watch('{name}', timing => '{timing}')")));
    db.run("CREATE TRIGGER tally AFTER INSERT OR DELETE ON Uphill_matches FOR EACH ROW EXECUTE FUNCTION tally()");
    let seed = std::env::var("GT_STRESS_SEED").map_or(1, |it| it.parse().unwrap());
    race(&cluster, timing, seed);

    // One transaction is prepared and another is under way when the server stops.
    db.run("BEGIN; INSERT INTO box VALUES (100, 0, 0), (101, 100, 1); INSERT INTO wire (a, b) VALUES (100, 101)");
    db.run("PREPARE TRANSACTION 'kept'; BEGIN; UPDATE box SET seen = 9 WHERE id < 100");
    cluster.stop_immediately();
    cluster.start();
    let (db, hasty) = (cluster.connect(DATABASE), cluster.connect(DATABASE));
    check(&db);
    let beside = hasty.try_rows("SET lock_timeout = '50ms'; INSERT INTO box VALUES (102, 101, 3)");
    assert_eq!(
        beside.err().map(|it| it.code().code().to_owned()).as_deref(),
        (timing != "manual").then_some("55P03")
    );
    db.run("COMMIT PREPARED 'kept'");
    check(&db);

    race(&cluster, timing, seed + 1);
    db.run("SELECT gt_refresh()");
    assert!(check(&db) && db.count("Uphill_matches WHERE x = 100") == 1);
}

#[test]
fn statement() {
    stress("statement");
}

#[test]
fn commit() {
    stress("commit");
}

#[test]
fn manual() {
    stress("manual");
}
