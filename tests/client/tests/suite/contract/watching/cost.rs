//! What a change reads, counted in rows, and what `gt_explain` says of it.

use gt_tests::{Connection, TestDb, on_both_engines};

use super::{CHECKS, STORE_CHECKS, assert_current, make_tables, watch, watched_network};
use crate::contract::fixtures::{load_network, run};

const SIZE: u32 = 3000;
const FEW_ROWS: i64 = 150;

/// The rows and index entries that the statement reads, where `#` stands for a number. It is the
/// least of three tries, since planning takes a sample of each table.
pub(super) fn rows_read(db: &Connection, statement: &str) -> i64 {
    let so_far = "SELECT sum(pg_stat_get_xact_tuples_returned(oid))::int8 FROM pg_class
                  WHERE relnamespace = ANY (current_schemas(false)::text[]::regnamespace[])
                    AND relname <> 'gt_catalog'";
    let read = |number: &str| {
        db.run("BEGIN");
        let before: i64 = db.one(so_far);
        db.run(&statement.replace('#', number));
        let after: i64 = db.one(so_far);
        db.run("ROLLBACK");
        after - before
    };
    ["100", "200", "300"].map(read).into_iter().min().unwrap()
}

#[track_caller]
pub(super) fn assert_local(db: &Connection, statements: &[&str]) {
    for statement in statements {
        let read = rows_read(db, statement);
        assert!(read < FEW_ROWS, "{statement} read {read} rows");
    }
}

fn chain() -> TestDb {
    let db = TestDb::new();
    load_network(&db, SIZE);
    db.run(&format!("INSERT INTO link SELECT n, n, n + 1 FROM generate_series(1, {SIZE} - 1) n"));
    db.run("ANALYZE host, link");
    db
}

fn explained(db: &Connection, name: &str) -> Vec<String> {
    db.rows(&format!(
        "SELECT trim(line) FROM gt_explain('{name}') line WHERE line LIKE '%a change to%'"
    ))
}

#[test]
fn work_follows_the_change() {
    let db = chain();
    db.define(
        "pattern Deep {
           match (h:Host)
           where exists { (h)-[:link]->(b) where not exists { (b)-[:link]->(c) where c.v < 0 } }
         }
         pattern Signs { match (h:Host) return distinct h.v > 0 as positive }
         pattern Copies { match (h:Host) return h.v > 0 as positive }",
    );
    watch(&db, CHECKS);
    assert_local(
        &db,
        &[
            "UPDATE host SET v = -1 WHERE id = #",
            "INSERT INTO server (id, v) VALUES (-#, 0)",
            "INSERT INTO link VALUES (-#, #, 7)",
            "DELETE FROM link WHERE id = #",
            "DELETE FROM host WHERE id = #",
        ],
    );
    db.run("SET gt.engine = sql");
    let rewrite = "SELECT gt_execute('match (h:Host) where h.id = # set h.v = -1')";
    assert_local(&db, &[rewrite]);

    watch(&db, "pattern Highest { match (h:Host) forbid (far:Server) where far.v > h.v }");
    assert!(rows_read(&db, "INSERT INTO server (id, v) VALUES (-#, 0)") >= SIZE.into());
}

#[test]
fn a_column_that_no_pattern_reads_costs_no_search() {
    let db = chain();
    let statement = "UPDATE link SET w = 1 WHERE id = #";
    watch(&db, "pattern Last { match (a:Host)-[:link]->(b) order by b.v desc limit 1 }");
    assert!(rows_read(&db, statement) < 10);
    assert!(rows_read(&db, "UPDATE link SET trg = 1 WHERE id = #") >= SIZE.into());
}

#[test]
fn work_follows_the_change_in_adopted_and_partitioned_tables() {
    let db = TestDb::new();
    make_tables(
        &db,
        &format!(
            "CREATE TABLE customer (id int PRIMARY KEY, name text, active bool DEFAULT true);
             CREATE TABLE sale (id int PRIMARY KEY, net int, customer_id int) PARTITION BY HASH (id);
             CREATE TABLE even PARTITION OF sale FOR VALUES WITH (MODULUS 2, REMAINDER 0);
             CREATE TABLE odd PARTITION OF sale FOR VALUES WITH (MODULUS 2, REMAINDER 1);
             CREATE INDEX ON sale (customer_id);
             INSERT INTO customer SELECT generate_series(1, {SIZE});
             INSERT INTO sale SELECT id, id, id FROM customer;
             ANALYZE customer, sale"
        ),
    );
    watch(&db, STORE_CHECKS);
    assert_local(
        &db,
        &[
            "UPDATE customer SET name = 'Ada' WHERE id = #",
            "UPDATE customer SET active = false WHERE id = #",
            "UPDATE sale SET customer_id = 1 WHERE id = #",
            "DELETE FROM sale WHERE id = #",
        ],
    );
}

#[test]
fn apply_takes_its_match_from_the_watch() {
    let db = chain();
    db.define("rule Mend { match (h:Host) forbid (h)-[:link]->() delete h }");
    db.run(&format!("INSERT INTO link VALUES ({SIZE}, {SIZE}, 1)"));
    let apply = "SELECT gt_apply('Mend')";
    // Each gap lies before the last one, so a search that resumes does not come upon it at once.
    let break_and_apply = format!("DELETE FROM link WHERE id = {SIZE} - #; {apply}");
    for statement in [apply, &break_and_apply] {
        assert!(rows_read(&db, statement) > 10 * FEW_ROWS, "{statement}");
    }
    db.run("SELECT gt_watch('Mend')");
    assert_local(&db, &[apply, &break_and_apply]);
    assert!(db.json(apply).is_null());
    db.run("DELETE FROM link WHERE id = 7");
    assert!(db.json("SELECT gt_apply('Mend', '{\"h\": 1}')").is_null());
    assert_eq!(db.json(apply)["h"], 7);
}

#[test]
fn apply_searches_where_the_watch_does_not_answer_the_call() {
    on_both_engines(|db| {
        load_network(db, 2);
        watch(db, "rule Zero(wanted int default 5) { match (h:Host {v: wanted}) set h.v = 0 }");
        assert_eq!(db.json("SELECT gt_apply('Zero', '{\"wanted\": 20}')")["h"], 2);
        watch(db, "rule Five { match (h:Host {v: 5}) set h.v = 6 }");
        db.run("ALTER TABLE host DISABLE TRIGGER USER; UPDATE host SET v = 5 WHERE id = 1");
        assert_eq!(db.json("SELECT gt_apply('Five')")["h"], 1);
    });
}

#[test]
fn auto_still_takes_the_memory_engine() {
    let db = watched_network();
    watch(&db, "rule Down { match (h:Host) where h.v > -5000 set h.v = h.v - 1 }");
    let outcome = run(&db, "Unlinked*; Down*");
    assert_eq!((&outcome["engine"], &outcome["steps"]), (&"memory".into(), &20102.into()));
    assert_current(&db, "a run in memory");
}

#[test]
fn explain_says_which_changes_are_followed_locally() {
    let db = TestDb::new();
    load_network(&db, 2);
    db.define(
        "pattern Negative { match (s:Scrap) where s.v < 0 }
         pattern Lonely { match (h:Host) forbid (h)-[:link]->() }
         pattern Reaches { match (a:Host)-[:link*]->(b) where b.v > 0 }
         pattern Unmatched { match (h:Host) forbid (s:Scrap) where s.v = h.v }
         pattern Above { match (h:Host) forbid (s:Scrap) where s.v > h.v }
         pattern Best { match (h:Host) order by h.v limit 1 }
         pattern ToBest { match (a:Host)-[:link]->(b), Best(b) }",
    );
    assert_eq!(explained(&db, "Negative"), [""; 0]);
    watch(&db, "node Scrap { v int }");
    let (local, full) = ("updated only around a change to", "recomputed in full after a change to");
    assert_eq!(explained(&db, "Negative"), [format!("{local} Scrap")]);
    assert_eq!(explained(&db, "Lonely"), [format!("{local} Host, link")]);
    assert_eq!(explained(&db, "Reaches"), [format!("{local} Host, link")]);
    assert_eq!(explained(&db, "Unmatched"), [format!("{local} Host, Scrap")]);
    assert_eq!(explained(&db, "Above"), [format!("{local} Host"), format!("{full} Scrap")]);
    assert_eq!(explained(&db, "Best"), [format!("{full} Host")]);
    assert_eq!(explained(&db, "ToBest"), [format!("{local} link"), format!("{full} Host")]);
}

#[test]
fn explain_names_the_adopted_tables_that_routes_pass_through() {
    let db = TestDb::new();
    make_tables(
        &db,
        "CREATE TABLE part (id int PRIMARY KEY, code text UNIQUE, twin text REFERENCES part (code));
         CREATE TABLE stop (id int PRIMARY KEY);
         CREATE TABLE route (a int, b int, PRIMARY KEY (a, b))",
    );
    watch(
        &db,
        "node Part from table public.part
         node Stop from table public.stop
         edge twin: Part -> one Part from column (twin)
         edge route: Stop -> Stop from table public.route source (a) target (b)
         pattern Single { match (p:Part) forbid (p)-[:twin]->() }
         pattern Way { match (a:Stop)-[:route*]->(b) }",
    );
    assert_eq!(explained(&db, "Single"), ["updated only around a change to Part, twin"]);
    assert_eq!(explained(&db, "Way"), ["updated only around a change to Stop, route"]);
}
