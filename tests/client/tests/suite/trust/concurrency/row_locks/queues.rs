//! `skip_locked` as a work queue.

use gt_tests::{Connection, TestDb};

use super::super::{Waiter, on_engines, on_every_engine};
use super::{apply, client};

fn load(db: &TestDb, jobs: usize) {
    db.define(
        "node Queue { taken int default 0 }
         node Job { state text default 'ready', priority int indexed }
         edge waits_in: Job -> Queue
         rule Take { match (j:Job) where j.state = 'ready' set j.state = 'done' }
         rule TakeFirst { match (j:Job) where j.state = 'ready' order by j.priority set j.state = 'done' }
         rule Pop(most int default 1) { match (j:Job) order by j.priority limit most delete j }
         rule TakeFrom(q Queue) {
           match (j)-[:waits_in]->(q) where j.state = 'ready' order by j.priority set j.state = 'done'
         }
         rule Count { match (j:Job)-[:waits_in]->(q) set j.state = 'done', q.taken = q.taken + 1 }",
    );
    db.run(&format!(
        "INSERT INTO queue (id) VALUES (1), (2);
         INSERT INTO job (id, priority) SELECT n, -n FROM generate_series(1, {jobs}) n;
         INSERT INTO waits_in SELECT id, id, 1 FROM job; ANALYZE job, waits_in, queue"
    ));
}

fn worker(db: &TestDb) -> Connection {
    let worker = client(db, "skip_locked");
    worker.run("BEGIN");
    worker
}

fn job(worker: &Connection, call: &str) -> Option<i64> {
    let found = apply(worker, call);
    (!found.is_empty()).then(|| {
        serde_json::from_str::<serde_json::Value>(&found).unwrap()["j"].as_i64().expect(&found)
    })
}

#[test]
fn each_worker_takes_the_first_job_that_is_free() {
    on_every_engine(|db, _| {
        load(db, 3);
        for (call, expected) in [
            ("Take", [1, 2, 3]),
            ("TakeFirst", [3, 2, 1]),
            ("Pop", [3, 2, 1]),
            ("TakeFrom q:1", [3, 2, 1]),
        ] {
            let workers = [(); 4].map(|()| worker(db));
            let jobs = workers.each_ref().map(|it| job(it, call));
            assert_eq!((&jobs[..3], jobs[3]), (&expected.map(Some)[..], None), "{call}");
            workers[0].run("ROLLBACK");
            assert_eq!(job(&workers[3], call), Some(expected[0]), "{call}");
            workers[1..].iter().for_each(|it| it.run("ROLLBACK"));
        }
        assert_eq!(job(&worker(db), "Pop most:0"), None);
    });
}

#[test]
fn any_number_of_held_jobs_is_passed_over() {
    on_every_engine(|db, _| {
        load(db, 300);
        for (call, free) in [("Take", 290), ("TakeFirst", 10)] {
            db.run(&format!("BEGIN; SELECT FROM job WHERE id <> {free} FOR UPDATE"));
            let worker = worker(db);
            assert_eq!([job(&worker, call), job(&worker, call)], [Some(free), None], "{call}");
            db.run("ROLLBACK");
            worker.run("ROLLBACK");
        }
    });
}

#[test]
fn a_job_before_the_last_one_taken_is_not_forgotten() {
    on_every_engine(|db, _| {
        load(db, 3);
        let worker = client(db, "skip_locked");
        assert_eq!([job(&worker, "Take"), job(&worker, "Take")], [Some(1), Some(2)]);
        db.run("UPDATE job SET state = 'ready' WHERE id = 1");
        db.run("BEGIN; SELECT FROM job WHERE id = 3 FOR UPDATE");
        assert_eq!(job(&worker, "Take"), Some(1));
        db.run("ROLLBACK");
    });
}

#[test]
fn a_match_that_is_passed_over_stays_unlocked() {
    on_every_engine(|db, _| {
        load(db, 3);
        db.run("UPDATE waits_in SET trg = 2 WHERE src = 3");
        db.run("BEGIN; SELECT FROM waits_in WHERE src < 3 FOR UPDATE");
        let worker = worker(db);
        assert_eq!(job(&worker, "Count"), Some(3));
        assert_eq!(db.rows("SELECT id FROM job ORDER BY id FOR UPDATE SKIP LOCKED"), ["1", "2"]);
        assert_eq!(db.rows("SELECT id FROM queue FOR UPDATE SKIP LOCKED"), ["1"]);
        db.run("ROLLBACK");
        worker.run("ROLLBACK");
    });
}

#[test]
fn after_a_wait_match_takes_what_is_then_the_first() {
    on_every_engine(|db, _| {
        load(db, 3);
        db.run("BEGIN; UPDATE job SET priority = 9 WHERE id = 3");
        let waiter = Waiter::start(db, "SET gt.locking = match; SELECT gt_apply('TakeFirst')");
        db.run("COMMIT");
        assert_eq!(waiter.outcome(), r#"{"j": 2}"#);
    });
}

#[test]
fn a_long_queue_is_not_read_whole() {
    on_engines(&["auto"], |db, _| {
        load(db, 20_000);
        for call in ["Take", "TakeFirst", "Pop", "TakeFrom q:1"] {
            let (busy, worker) = (worker(db), worker(db));
            assert!(job(&busy, call).is_some() && job(&worker, call).is_some());
            let rows =
                "SELECT sum(seq_tup_read + idx_tup_fetch)::int FROM pg_stat_xact_user_tables";
            let before: i32 = worker.one(rows);
            assert!(job(&worker, call).is_some());
            let read = worker.one::<i32>(rows) - before;
            assert!(read < 300, "{call} has read {read} rows");
            [busy, worker].iter().for_each(|it| it.run("ROLLBACK"));
        }
    });
}

#[test]
fn a_job_that_moves_to_another_partition_is_no_conflict() {
    on_engines(&["auto"], |db, _| {
        db.run(
            "CREATE TABLE job (id int NOT NULL, state text NOT NULL) PARTITION BY LIST (state);
             CREATE TABLE ready PARTITION OF job FOR VALUES IN ('ready');
             CREATE TABLE rest PARTITION OF job DEFAULT;
             INSERT INTO job VALUES (1, 'ready'), (2, 'ready')",
        );
        db.define(
            "node Job from table job key (id)
             rule Take { match (j:Job) where j.state = 'ready' order by j.id set j.state = 'done' }",
        );
        let first = worker(db);
        assert_eq!(job(&first, "Take"), Some(1));
        let second = Waiter::start(db, "SET gt.locking = match; SELECT gt_apply('Take')");
        first.run("COMMIT");
        assert_eq!(second.outcome(), r#"{"j": 2}"#);
    });
}

#[test]
fn a_job_whose_unique_column_cannot_be_set_at_once_is_passed_over() {
    on_engines(&["auto"], |db, _| {
        db.define(
            "node Job { ticket int unique } edge needs: Job -> Job
             rule Take { match (j:Job) where j.ticket is null order by id(j) set j.ticket = id(j) }",
        );
        db.run("INSERT INTO job (id) VALUES (1), (2)");
        db.run("BEGIN; INSERT INTO needs VALUES (3, 1, 1)");
        assert_eq!(job(&worker(db), "Take"), Some(2));
        db.run("ROLLBACK");
    });
}
