//! Watches on the user's own tables.

use gt_tests::{TestDb, on_both_engines};

use super::{
    STORE_CHECKS, assert_follows, load_watched_store, make_tables, shown, tables_with_triggers,
    watch, watched_store,
};
use crate::contract::fixtures::call;

/// One partition has its columns in another order, and one has partitions of its own.
pub const PARTITIONED: &str = "
    CREATE TABLE reading (id int PRIMARY KEY, v int, previous int) PARTITION BY RANGE (id);
    CREATE TABLE early (previous int, v int, id int NOT NULL);
    ALTER TABLE reading ATTACH PARTITION early FOR VALUES FROM (0) TO (10);
    CREATE TABLE late PARTITION OF reading FOR VALUES FROM (10) TO (30) PARTITION BY RANGE (id);
    CREATE TABLE teens PARTITION OF late FOR VALUES FROM (10) TO (20);
    CREATE TABLE twenties PARTITION OF late FOR VALUES FROM (20) TO (30)";

pub const READINGS: &str = "
    node Reading from table public.reading
    edge after: Reading -> one Reading from column (previous)
    pattern Fall { match (b)-[:after]->(a) where b.v < a.v }
    rule Last { match (r:Reading) forbid ()-[:after]->(r) delete r }";

#[test]
fn statements_cascades_and_rules_are_followed() {
    on_both_engines(|db| {
        load_watched_store(db);
        assert_eq!(shown(db, "Large_matches"), "(2,Ben)");
        assert_follows(
            db,
            &[
                "INSERT INTO sale VALUES (4, 20, 3), (5, 20, NULL)",
                "UPDATE sale SET customer_id = 1 WHERE id = 5",
                "UPDATE sale SET customer_id = NULL WHERE id = 4",
                "UPDATE customer SET name = 'Bea' WHERE id = 2",
                "UPDATE customer SET active = false WHERE id > 1",
                "UPDATE customer SET active = true",
                "UPDATE customer SET id = id + 10",
                &call(
                    "gt_execute",
                    "match (c:Customer) create (:Sale {id: c.id, net: 30})-[:buyer]->(c)",
                ),
                &call("gt_execute", "match (c:Customer {name: 'Ada'}) delete c"),
                "ALTER TABLE sale ADD note text; UPDATE sale SET net = 0 WHERE id = 2",
                "DELETE FROM customer WHERE id = 12",
                "TRUNCATE sale",
            ],
        );
    });
}

#[test]
fn keys_and_references_of_any_shape_are_followed() {
    let db = TestDb::new();
    make_tables(
        &db,
        "CREATE TABLE part (maker text, number numeric, code text UNIQUE, live bool DEFAULT true,
           PRIMARY KEY (maker, number));
         CREATE TABLE shelf (id int PRIMARY KEY, code text REFERENCES part (code) DEFERRABLE);
         CREATE TABLE route (a bigint, b bigint, PRIMARY KEY (a, b))",
    );
    db.define(
        "node Part from table public.part where live
         node Shelf from table public.shelf
         node Note
         edge holds: Shelf -> one Part from column (code)
         edge route: Shelf -> Shelf from table public.route source (a) target (b)
         edge about: Note -> Part",
    );
    watch(
        &db,
        "pattern Bare { match (s:Shelf) forbid (s)-[:holds]->() }
         pattern Held { match (s)-[:holds]->(p) }
         pattern Way { match (a:Shelf)-[:route*]->(b) }
         pattern DeadEnd { match (a:Shelf) forbid (a)-[:route]->() }
         pattern Stray { match (n:Note) forbid (n)-[:about]->() }",
    );
    assert_follows(
        &db,
        &[
            "INSERT INTO part VALUES ('m', 1, 'x'), ('m', 2, 'y'); INSERT INTO note VALUES (1);
             INSERT INTO shelf VALUES (1, 'x'), (2, NULL), (3, NULL)",
            "INSERT INTO about VALUES (2, 1, 'm', 1.0)",
            "INSERT INTO route VALUES (1, 2), (2, 3), (3, 4)",
            "INSERT INTO shelf VALUES (4, 'y')",
            "DELETE FROM shelf WHERE id = 2",
            "UPDATE part SET number = 1.00 WHERE number = 1",
            "BEGIN; SET CONSTRAINTS ALL DEFERRED; UPDATE part SET code = 'z' WHERE code = 'x'",
            "UPDATE part SET code = 'x' WHERE code = 'z'; COMMIT",
            "UPDATE part SET live = false",
            "UPDATE part SET live = true",
            "UPDATE part SET maker = 'n'",
        ],
    );
}

#[test]
fn partitions_are_followed_whichever_table_is_named() {
    on_both_engines(|db| {
        make_tables(db, PARTITIONED);
        watch(db, READINGS);
        assert_follows(
            db,
            &[
                "INSERT INTO reading VALUES (1, 9, NULL), (11, 5, 1), (21, 7, 11), (22, 0, 2)",
                "INSERT INTO early (id, v) VALUES (2, 3)",
                "UPDATE late SET v = 1 WHERE id = 21",
                "UPDATE teens SET v = 10",
                "UPDATE reading SET id = 3 WHERE id = 21",
                "SELECT gt_apply('Last', '{\"r\": 3}')",
                "TRUNCATE twenties",
                "SELECT gt_run('Last')",
                "TRUNCATE reading",
            ],
        );
        db.run("SELECT gt_unwatch('Fall'), gt_unwatch('Last')");
        assert_eq!(tables_with_triggers(db), [""; 0]);
    });
}

#[test]
fn an_adopted_partition_follows_writes_to_its_parent() {
    let db = TestDb::new();
    make_tables(&db, PARTITIONED);
    watch(&db, "node Teen from table public.teens  pattern High { match (t:Teen) where t.v > 0 }");
    assert_follows(
        &db,
        &[
            "INSERT INTO reading VALUES (1, 1), (11, 1)",
            "UPDATE reading SET id = 12 WHERE id = 1",
            "DELETE FROM late WHERE id = 11",
            "TRUNCATE reading",
        ],
    );
}

#[test]
fn watching_again_takes_in_changed_partitions() {
    let db = TestDb::new();
    make_tables(&db, PARTITIONED);
    watch(&db, READINGS);
    db.run(
        "INSERT INTO reading VALUES (1, 9, NULL), (11, 5, 1);
         ALTER TABLE reading DETACH PARTITION early;
         CREATE TABLE public.more (LIKE reading); INSERT INTO more VALUES (31, 0, 11);
         ALTER TABLE reading ATTACH PARTITION more FOR VALUES FROM (30) TO (40)",
    );
    watch(&db, READINGS);
    assert_eq!(shown(&db, "Fall_matches"), "(31,11)");
    assert_eq!(tables_with_triggers(&db), ["late", "more", "reading", "teens", "twenties"]);
    assert_follows(&db, &["TRUNCATE more"]);
}

#[test]
fn triggers_go_with_the_last_watch_that_needs_them_and_with_the_graph() {
    let db = watched_store();
    db.define("pattern Named { match (c:Customer) return c.name }");
    db.run("SELECT gt_watch('Named'), gt_unwatch('Large')");
    assert_eq!(tables_with_triggers(&db), ["customer", "sale"]);
    db.run("SELECT gt_unwatch('Idle')");
    assert_eq!(tables_with_triggers(&db), ["customer"]);
    db.run("SELECT gt_unwatch('Named')");
    assert_eq!(db.count("pg_trigger WHERE NOT tgisinternal"), 0);
    for drop in ["SELECT gt_drop_graph('g')", "DROP SCHEMA g CASCADE"] {
        watch(&db, STORE_CHECKS);
        db.run(drop);
        assert_eq!(db.count("pg_trigger WHERE NOT tgisinternal"), 0, "{drop}");
        assert_eq!(db.count("pg_tables WHERE schemaname = 'g'"), 0, "{drop}");
    }
}

#[test]
fn two_graphs_watch_one_table() {
    let db = watched_store();
    db.run("CREATE SCHEMA h; SET search_path = h, public");
    watch(&db, STORE_CHECKS);
    assert_follows(&db, &["UPDATE sale SET net = 20"]);
    db.run("SELECT gt_drop_graph('h'); SET search_path = g, public");
    assert_follows(&db, &["DELETE FROM customer WHERE id = 1"]);
}
