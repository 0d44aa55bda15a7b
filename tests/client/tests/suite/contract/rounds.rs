//! The rounds of a loop of `all` search only around what has changed, on own and on adopted tables.

use gt_tests::{TestDb, on_both_engines};

use super::fixtures::run;

const CELLS: i64 = 20_000;

/// Only the first cells form a chain. The others point at themselves.
fn with_cells(db: &TestDb, is_adopted: bool) {
    if is_adopted {
        db.run(
            "CREATE TABLE cell (id int PRIMARY KEY, lit boolean, visits int, next_id int REFERENCES cell);
             CREATE INDEX ON cell (next_id);
             CREATE TABLE echo (id serial PRIMARY KEY, src int NOT NULL REFERENCES cell, trg int NOT NULL REFERENCES cell);
             CREATE INDEX ON echo (src); CREATE INDEX ON echo (trg)",
        );
        db.define(
            "node Cell from table cell  edge next: Cell -> one Cell from column (next_id)
                   edge echo: Cell -> Cell from table echo source (src) target (trg)",
        );
    } else {
        db.define("node Cell { lit boolean, visits int }  edge next: Cell -> one Cell as column  edge echo: Cell -> Cell");
    }
    let next = if is_adopted { "next_id" } else { "next" };
    db.run(&format!(
        "INSERT INTO cell (id, lit, visits, {next})
         SELECT i, i = 1, 0, CASE WHEN i < 100 THEN i + 1 WHEN i > 100 THEN i END FROM generate_series(1, {CELLS}) i;
         ANALYZE"
    ));
}

fn on_all_tables(rule: &str, program: &str, steps: u64, check: (&str, i64)) {
    for is_adopted in [false, true] {
        on_both_engines(|db| {
            with_cells(db, is_adopted);
            db.define(&format!("rule R {{ {rule} }}"));
            db.run("BEGIN");
            let read = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'cell'";
            let before: i64 = db.one(read);
            assert_eq!(run(db, program)["steps"], steps, "{rule}");
            let rows_read = db.one::<i64>(read) - before;
            assert!(rows_read < 40 * CELLS, "{rule} read {rows_read} rows");
            assert_eq!(db.count(check.0), check.1, "{rule}");
            db.run("COMMIT");
        });
    }
}

#[test]
fn a_round_follows_new_values() {
    let rule = "match (a {lit: true})-[:next]->(b {lit: false}) set b.lit = true";
    on_all_tables(rule, "(all R)*", 99, ("cell WHERE lit", 100));
}

#[test]
fn a_round_follows_lost_edges() {
    let rule = "match (a:Cell) forbid ()-[:next]->(a) forbid (a)-[:next]->(a) delete a";
    on_all_tables(rule, "(all R)*", 100, ("cell", CELLS - 100));
}

#[test]
fn a_round_follows_new_edges() {
    let rule = "match (a)-[:next]->(b) where a.lit or exists { ()-[:echo]->(a) }
        forbid (a)-[:echo]->(b) create (a)-[:echo]->(b)";
    on_all_tables(rule, "(all R)*", 99, ("echo", 99));
}

#[test]
fn a_match_that_outlasts_its_rewrite_counts_once_in_each_round() {
    let rule = "match (a {lit: true})-[:next]->(b) where a.visits + b.visits >= 0
        set a.visits = a.visits + 1, b.visits = b.visits + 1";
    on_all_tables(rule, "(all R){100}", 100, ("cell WHERE visits = 100", 2));
}
