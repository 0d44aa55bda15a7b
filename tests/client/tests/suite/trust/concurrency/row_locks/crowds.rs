//! Many clients at once, in mixed modes. A deadlock is an error here.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use gt_tests::{Connection, TestDb, describe, project_root};

use super::super::{LEVELS, on_engines};

const MODES: [&str; 8] =
    ["match", "skip_locked", "match", "skip_locked", "match", "skip_locked", "match", "graph"];

/// Runs `work` on a connection for each mode, and gives it its number.
fn in_a_crowd(db: &TestDb, work: impl Fn(&Connection, usize) + Sync) {
    thread::scope(|scope| {
        for (number, mode) in MODES.into_iter().enumerate() {
            let (client, work) = (db.connect(), &work);
            scope.spawn(move || {
                let level = LEVELS[number % 4 % 3];
                client.run(&format!(
                    "SET gt.locking = {mode}; SET default_transaction_isolation = '{level}'"
                ));
                work(&client, number);
            });
        }
    });
}

/// Whether it has rewritten a match. It tries again after 40001.
fn apply(client: &Connection, rule: &str) -> bool {
    loop {
        match client.try_rows(&format!("SELECT gt_apply('{rule}') IS NOT NULL")) {
            Ok(rows) => return rows == ["t"],
            Err(error) => assert_eq!(error.code().code(), "40001", "{rule}: {}", describe(&error)),
        }
    }
}

fn define_mutex(db: &TestDb) {
    db.define(&std::fs::read_to_string(project_root().join("examples/mutex/mutex.gt")).unwrap());
}

#[track_caller]
fn assert_ring(db: &TestDb, n: usize) {
    let reached = "(WITH RECURSIVE reached(id) AS (
        SELECT trg FROM next WHERE src = (SELECT min(id) FROM process)
        UNION SELECT trg FROM next JOIN reached ON src = reached.id) TABLE reached) r";
    assert_eq!(["process", "next", reached].map(|it| db.count(it) as usize), [n; 3]);
}

#[test]
fn a_crowd_moves_every_resource_forward() {
    on_engines(&["sql", "memory"], |db, _| {
        const N: usize = 120;
        define_mutex(db);
        db.run(&format!("SELECT gt_run('HeldRing(n: {N})')"));
        let moved =
            db.rows("SELECT h.src, n.trg FROM held_by h JOIN next n ON n.src = h.trg ORDER BY 1");
        for rule in ["ReleaseR", "GiveR", "RequestSimpleR", "TakeR"] {
            let steps = AtomicUsize::new(0);
            in_a_crowd(db, |client, _| {
                while apply(client, rule) {
                    steps.fetch_add(1, Ordering::Relaxed);
                }
            });
            assert_eq!(steps.into_inner(), N, "{rule}");
        }
        assert_eq!(db.rows("SELECT src, trg FROM held_by ORDER BY 1"), moved);
    });
}

#[test]
fn a_crowd_keeps_the_ring_whole_and_each_resource_in_one_place() {
    on_engines(&["sql", "memory"], |db, _| {
        const RULES: [&str; 9] = [
            "NewR", "KillR", "MountR", "UnmountR", "PassR", "RequestR", "TakeR", "ReleaseR",
            "GiveR",
        ];
        define_mutex(db);
        // The example's own rule would take a process's resources with it.
        db.define(
            "rule KillR {
               match (p:Process)-[:next]->(x:Process)-[:next]->(q:Process)
               forbid ()-[:token|held_by|release]->(x)
               delete x create (p)-[:next]->(q)
             }",
        );
        db.run("SELECT gt_run('Ring(n: 12); MountR{6}')");
        let applied = RULES.map(|_| AtomicUsize::new(0));
        in_a_crowd(db, |client, number| {
            let mut rng = fastrand::Rng::with_seed(number as u64);
            for rule in (0..150).map(|_| rng.usize(..RULES.len())) {
                applied[rule].fetch_add(apply(client, RULES[rule]).into(), Ordering::Relaxed);
            }
        });
        let [new, killed, mounted, unmounted, ..] = applied.map(AtomicUsize::into_inner);
        assert_ring(db, 12 + new - killed);
        assert_eq!(db.count("resource") as usize, 6 + mounted - unmounted);
        let places = "SELECT src FROM token UNION ALL SELECT src FROM held_by UNION ALL SELECT src FROM release";
        assert_eq!(
            db.rows(&format!("{places} ORDER BY 1")),
            db.rows("SELECT id FROM resource ORDER BY 1")
        );
        assert_eq!(db.count("(SELECT FROM request GROUP BY src HAVING count(*) > 1) twice"), 0);
    });
}

#[test]
fn a_crowd_fills_no_worker_past_its_capacity() {
    on_engines(&["auto"], |db, _| {
        db.define(
            "node Job { size int } node Worker edge runs: Worker -> Job
             rule Assign {
               match (j:Job), (w:Worker)
               where j.size + coalesce(sum { (w)-[:runs]->(x) return x.size }, 0) <= 10
               forbid ()-[:runs]->(j)
               create (w)-[:runs]->(j)
             }
             rule Grow {
               match (w)-[:runs]->(j) where sum { (w)-[:runs]->(x) return x.size } < 10
               set j.size = j.size + 1
             }",
        );
        // These ids are far past the sequence, which the first calls then move on all at once.
        db.run("INSERT INTO job SELECT n, 1 FROM generate_series(1, 150) n");
        db.run("INSERT INTO worker SELECT generate_series(1, 12); INSERT INTO runs VALUES (900000, 1, 1)");
        in_a_crowd(db, |client, number| while apply(client, ["Assign", "Grow"][number / 4]) {});
        db.run("SELECT gt_run('Assign*')");
        let loads = db.rows("SELECT sum(size) FROM runs JOIN job ON job.id = trg GROUP BY src");
        assert_eq!(loads, ["10"; 12]);
        assert_eq!(db.count("runs"), db.count("(SELECT DISTINCT trg FROM runs) jobs"));
    });
}
