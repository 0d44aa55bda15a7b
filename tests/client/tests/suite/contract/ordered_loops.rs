//! A loop over an ordered rule takes its matches in order, while its own steps reorder them.
//!
//! The graphs are large enough that the SQL engine keeps a queue too.

use std::collections::{BTreeMap, BTreeSet};

use gt_tests::{TestDb, on_both_engines};

const JOBS: i64 = 6000;
const STEPS: usize = 400;

const OWN: &str = "
    node Job { rank int, turn int }
    edge delays: Job -> Job { by int }";
const ADOPTED: &str = "
    node Job from table job
    edge delays: Job -> Job from table delays source (src) target (trg)";
const TABLES: &str = "
    CREATE TABLE job (id bigint PRIMARY KEY, rank int, turn int);
    CREATE TABLE delays (id bigint PRIMARY KEY, src bigint REFERENCES job, trg bigint REFERENCES job, by int);
    CREATE INDEX ON delays (src);
    CREATE INDEX ON delays (trg)";
const RULES: &str = "
    rule Take(n int) {
      match (j:Job) where j.turn is null
      order by j.rank desc nulls last
      set j.turn = n
      foreach { match (j)-[d:delays]->(k) set k.rank = coalesce(k.rank, 0) + d.by }
    }
    rule Spoil { match (j:Job) where j.turn is null order by j.rank set j.rank = 1000000 }";

fn rank(job: i64) -> Option<i64> {
    (job % 11 != 0).then_some(job * 7919 % 1000)
}

/// The job that it moves, and how far up or down.
fn delay(job: i64) -> (i64, i64) {
    ((job * 31 + 7) % JOBS, job * 131 % 1500 - 500)
}

fn expected() -> Vec<String> {
    let mut ranks = BTreeMap::from_iter((0..JOBS).map(|job| (job, rank(job))));
    let (mut waiting, mut taken) = (BTreeSet::from_iter(0..JOBS), Vec::new());
    for _ in 0..STEPS {
        let job = *waiting.iter().max_by_key(|&job| (ranks[job], -job)).unwrap();
        waiting.remove(&job);
        taken.push(job.to_string());
        let (other, by) = delay(job);
        if other != job {
            ranks.insert(other, Some(ranks[&other].unwrap_or(0) + by));
        }
    }
    taken
}

fn check(db: &TestDb, types: &str, program: &str) {
    db.define(&format!("{types} {RULES}"));
    db.run(&format!(
        "INSERT INTO job SELECT n, CASE WHEN n % 11 <> 0 THEN n * 7919 % 1000 END FROM generate_series(0, {JOBS} - 1) n;
         INSERT INTO delays SELECT {JOBS} + id, id, (id * 31 + 7) % {JOBS}, id * 131 % 1500 - 500 FROM job"
    ));
    assert_eq!(db.json(&format!("SELECT gt_run('{program}')"))["steps"], STEPS);
    assert_eq!(db.rows("SELECT id FROM job WHERE turn IS NOT NULL ORDER BY turn"), expected());
}

#[test]
fn steps_move_other_matches_up_and_down() {
    on_both_engines(|db| check(db, OWN, "for i in 1..400 do Take(n: i) end"));
}

#[test]
fn the_same_holds_on_adopted_tables() {
    on_both_engines(|db| {
        db.run(TABLES);
        check(db, ADOPTED, "for i in 1..400 do Take(n: i) end");
    });
}

#[test]
fn steps_that_are_undone_leave_no_trace_in_the_order() {
    on_both_engines(|db| {
        check(
            db,
            OWN,
            "for i in 1..8 do (Spoil; Take(n: 0){20}; fail)?; for k in 1..50 do Take(n: 50 * i + k) end end",
        )
    });
}
