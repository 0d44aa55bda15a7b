//! `gt.planner`, `gt_stats`, and storing many rows at once.

use gt_tests::{TestDb, on_both_engines};

use super::fixtures::run;

const TYPES: &str = "
    enum Size { S, L }
    abstract node Part { name text not null default 'part', size Size, code int unique }
    node Bolt extends Part { turns numeric(4, 1) default 2 }
    node Nut extends Part
    node Box
    edge holds: Box -> Part { note text indexed }
    edge fits: Bolt -> one Nut as column
    ordered edge lists: Box -> Bolt
    rule Start { create (:Box) }
    rule Pair(n int) {
      match (x:Box)
      create (x)-[:holds {note: 'n' || n}]->(b:Bolt {code: n})-[:fits]->(:Nut {size: 'L'}),
             (x)-[:lists]->(b)
    }";

const FILL: &str = "Start; for i in 1..300 do Pair(n: i) end";

#[test]
fn many_new_rows_are_whole_indexed_and_counted() {
    on_both_engines(|db| {
        db.define(TYPES);
        run(db, FILL);
        let whole = "holds h JOIN bolt b ON b.id = h.trg JOIN nut n ON n.id = b.fits
            JOIN box x ON x.id = h.src JOIN lists l ON (l.src, l.trg) = (x.id, b.id)
            WHERE h.note = 'n' || b.code AND l.position = b.code AND n.size = 'L'
              AND b.name = 'part' AND b.turns = 2";
        assert_eq!((db.count(whole), db.count("gt_validate()")), (300, 0));
        db.run(
            "CREATE EXTENSION amcheck;
             SELECT bt_index_parent_check(oid, heapallindexed => true) FROM pg_class
             WHERE relkind = 'i' AND relnamespace = 'public'::regnamespace",
        );
        assert_eq!(
            db.rows("SELECT * FROM gt_stats() WHERE type IN ('Part', 'holds') ORDER BY 1, 4"),
            ["edge|holds|Box|Bolt|300", "edge|holds|Box|Part|300", "node|Part|||600"]
        );
    });
}

#[test]
fn many_new_rows_still_meet_the_users_foreign_key() {
    on_both_engines(|db| {
        db.define(TYPES);
        db.run(
            "CREATE TABLE codes (code int PRIMARY KEY); INSERT INTO codes SELECT generate_series(1, 299);
             ALTER TABLE part ADD FOREIGN KEY (code) REFERENCES codes",
        );
        assert_eq!(db.sqlstate(&format!("SELECT gt_run('{FILL}')")), "23503");
        assert_eq!(db.count("part"), 0);
    });
}

#[test]
fn an_old_snapshot_cannot_store_edges_at_a_deleted_node() {
    on_both_engines(|db| {
        db.define(TYPES);
        db.run("INSERT INTO box DEFAULT VALUES");
        db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; TABLE box");
        db.connect().run("DELETE FROM box");
        assert_eq!(db.sqlstate("SELECT gt_run('for i in 1..300 do Pair(n: i) end')"), "40001");
        db.run("ROLLBACK");
    });
}

#[test]
fn every_planner_gives_the_same_result() {
    for planner in ["auto", "gt", "postgres"] {
        let db = TestDb::new();
        db.define(TYPES);
        db.define("rule Loosen { match (:Box)-[h:holds]->(b:Bolt)-[:fits]->(n) delete h }");
        db.run(&format!("SET gt.engine = sql; SET gt.planner = {planner}"));
        run(&db, FILL);
        assert_eq!(db.count("gt_match('Loosen')"), 300, "{planner}");
        let nested = db.count("gt_explain('Loosen') line WHERE line LIKE '%OFFSET 0%'");
        assert_eq!(nested > 0, planner != "postgres", "{planner}");
        assert_eq!(run(&db, "Loosen*")["steps"], 300, "{planner}");
    }
}

const INDEXES_ARE_WHOLE: &str = "SELECT bt_index_parent_check(oid, true, true) FROM pg_class
    WHERE relkind = 'i' AND relnamespace = 'public'::regnamespace";

#[test]
fn whole_pages_of_index_entries_are_in_order_and_unique() {
    on_both_engines(|db| {
        db.define(
            "node N { k bigint not null unique, few bigint not null indexed }
             edge e: N -> N
             rule Add(first int, last int) {
               match (n:N) where n.k between first and last
               create (m:N {k: n.k + last - first + 1, few: n.k / 700})-[:e]->(n), (m)-[:e]->(n)
             }",
        );
        db.run(
            "CREATE EXTENSION amcheck; CREATE INDEX ON n (k DESC); CREATE INDEX ON n (k) INCLUDE (few);
             INSERT INTO n (k, few) SELECT k, 0 FROM generate_series(1, 3000) k",
        );
        db.run("BEGIN; SELECT gt_run('all Add(first: 1, last: 3000)'); ROLLBACK");
        run(db, "all Add(first: 1, last: 3000); all Add(first: 1, last: 6000)");
        db.run("DELETE FROM n WHERE k > 9000");
        db.run("VACUUM");
        run(db, "all Add(first: 1, last: 9000)");
        db.run(INDEXES_ARE_WHOLE);
        db.run("SET enable_seqscan = off");
        assert_eq!((db.count("n WHERE k > 0"), db.count("e WHERE src > 0")), (18_000, 30_000));

        let twice = "match (n:N) create (:N {k: 20000 + least(n.k, 17999), few: 0})";
        assert_eq!(db.sqlstate(&format!("SELECT gt_execute('{twice}')")), "23505");
        db.run(INDEXES_ARE_WHOLE);
    });
}

#[test]
fn a_new_edge_holds_its_ends_until_the_transaction_ends() {
    let db = TestDb::new();
    db.define("node N  edge e: N -> N  rule Loop { match (n:N) create (n)-[:e]->(n) }");
    db.run("INSERT INTO n DEFAULT VALUES");
    db.run("BEGIN; SELECT gt_apply('Loop')");
    assert_eq!(db.connect().sqlstate("SET lock_timeout = 20; DELETE FROM n"), "55P03");
    db.run("COMMIT");
}
