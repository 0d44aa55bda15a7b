//! Beginning, redefining, mending and ending watches.

use gt_tests::{TestDb, on_both_engines};

use super::{
    CHECKS, assert_current, assert_follows, load_watched_network, shown, tables_with_triggers,
    watch, watched_network,
};
use crate::contract::fixtures::{call, columns, exists, load_network, refused};

#[test]
fn beginning_and_ending_are_rolled_back() {
    let db = TestDb::new();
    load_network(&db, 4);
    db.define("pattern Low { match (h:Host) where h.v < 25 }");
    db.run("BEGIN; SELECT gt_watch('low'); UPDATE host SET v = 0; ROLLBACK");
    assert!(!exists(&db, "low_matches") && tables_with_triggers(&db).is_empty());
    db.run("UPDATE host SET v = 1 WHERE id = 4; SELECT gt_watch('LOW')");
    db.run("BEGIN; SELECT gt_unwatch('Low'); UPDATE host SET v = 0; ROLLBACK");
    assert_follows(&db, &["UPDATE host SET v = 99 WHERE id = 1"]);
    db.run("BEGIN");
    db.define("pattern Low { match (h:Host) return h.v }");
    db.run("UPDATE host SET v = 0; ROLLBACK");
    assert_follows(&db, &["UPDATE host SET v = 99 WHERE id = 2"]);
    db.run("SELECT gt_unwatch('Low')");
    assert!(!exists(&db, "low_matches") && !exists(&db, "gt_watch_low") && exists(&db, "low"));
}

#[test]
fn a_redefined_rule_keeps_its_table() {
    on_both_engines(|db| {
        load_watched_network(db);
        db.run("CREATE INDEX mine ON Low_matches (h)");
        db.define(
            "pattern Low { match (h:Host) where h.v > 25 forbid homomorphic (h)-[:alias]->() }",
        );
        assert_eq!(shown(db, "Low_matches"), "(3) (4)");
        assert_follows(
            db,
            &[&call("gt_execute", "match (h:Host {v: 30}) create (h)-[:alias]->(h)")],
        );
        assert!(exists(db, "mine"));

        db.take_notices();
        db.define("pattern Low { match (h:Host) return h, h.v }");
        assert!(db.take_notices().iter().any(|it| it.message().contains("low_matches")));
        assert_eq!(columns(db, "Low_matches"), ["h", "v"]);
        assert!(exists(db, "mine"));
        assert_eq!(tables_with_triggers(db), ["host", "link", "router", "server"]);
        assert_follows(db, &["UPDATE host SET v = 1"]);
    });
}

#[test]
fn a_watch_goes_on_through_changes_of_the_types() {
    let db = TestDb::new();
    watch(
        &db,
        "enum Level { LOW }
         node Item { v int, level Level, spare int }
         node Big extends Item
         edge next: Item -> one Item
         pattern Shown { match (i:Item) forbid (i)-[:next]->() return i.v, i.level, type(i) as kind }
         pattern Anything { match (x:_) }",
    );
    db.run(
        "INSERT INTO item VALUES (1, 1, 'LOW'), (2, 2, 'LOW'); INSERT INTO big (id, v) VALUES (3, 3);
         INSERT INTO next VALUES (4, 1, 3)",
    );
    for (change, write) in [
        ("enum Level { LOW, HIGH }", "UPDATE item SET level = 'HIGH'"),
        ("node Item { v bigint, level Level }", "UPDATE item SET v = v + 5000000000"),
        ("node Small extends Item", "INSERT INTO small (id) VALUES (5)"),
        ("node Other", "INSERT INTO other VALUES (6)"),
        ("edge next: Item -> one Item as column", "UPDATE item SET next = 3 WHERE id = 2"),
        ("edge next: Item -> Item", "INSERT INTO next VALUES (70, 5, 3)"),
        (
            "node Thing { v bigint }  node Item extends Thing { level Level }",
            "UPDATE thing SET v = 0",
        ),
    ] {
        db.define(change);
        assert_follows(&db, &[write]);
    }
    assert_follows(&db, &["SELECT gt_drop('Big', cascade => true)"]);
}

#[test]
fn dropping_the_rule_ends_its_watch() {
    let db = watched_network();
    db.run("SELECT gt_drop('Load')");
    assert!(!exists(&db, "load_matches"));
    db.run("SELECT gt_drop('link', cascade => true)");
    assert!(!exists(&db, "uphill_matches") && !exists(&db, "unlinked_matches"));
    assert_follows(&db, &["UPDATE host SET v = 0"]);
    db.run("SELECT gt_drop('Low')");
    db.define("pattern Low { match (h:Host) }");
    assert!(!exists(&db, "low_matches") && tables_with_triggers(&db).is_empty());
}

#[test]
fn a_view_of_the_users_on_the_table_is_not_dropped() {
    let db = watched_network();
    db.run("CREATE VIEW mine AS TABLE Low_matches");
    refused(&db, "SELECT gt_unwatch('Low')", "mine");
    db.define("pattern Low { match (h:Host) where h.v < 15 }");
    assert_eq!(shown(&db, "mine"), "(1)");
}

#[test]
fn a_watch_needs_no_view() {
    let db = watched_network();
    db.run("DROP VIEW Low; UPDATE host SET v = 0 WHERE id = 4");
    assert_eq!(shown(&db, "Low_matches"), "(1) (2) (4)");
}

#[test]
fn watching_again_mends_a_stale_watch() {
    let db = watched_network();
    db.run("CREATE FUNCTION most() RETURNS int IMMUTABLE LANGUAGE sql RETURN 15");
    watch(&db, "pattern Small { match (h:Host) where h.v < most() }");
    for damage in [
        "CREATE OR REPLACE FUNCTION most() RETURNS int IMMUTABLE LANGUAGE sql RETURN 35",
        "ALTER TABLE host DISABLE TRIGGER USER; UPDATE host SET v = v + 10",
        "ALTER TABLE host DISABLE TRIGGER USER; UPDATE host SET v = 0; ALTER TABLE host ENABLE TRIGGER USER",
        "DROP EXTENSION gt CASCADE; DELETE FROM link; CREATE EXTENSION gt",
        "DELETE FROM Low_matches; INSERT INTO Unlinked_matches VALUES (1), (99)",
        "DROP TABLE Low_matches",
    ] {
        println!("after {damage}");
        db.run(damage);
        watch(&db, CHECKS);
        db.run("SET session_replication_role = replica");
        assert_follows(&db, &["INSERT INTO host VALUES (9, 0)", "DELETE FROM host WHERE id = 9"]);
        db.run("RESET session_replication_role");
    }
}

#[test]
fn names_may_be_quoted_or_long() {
    let db = TestDb::new();
    let long = "n".repeat(60);
    db.run("CREATE SCHEMA \"It's\"; SET search_path = \"It's\", public");
    db.define(&format!(
        "node \"An Item\" {{ \"order\" int }}
         pattern \"Big One\" {{ match (\"select\":\"An Item\") return \"select\".\"order\", 1 as c1, 2 as given }}
         pattern {long}_a {{ match (i:\"An Item\") }}
         pattern {long}_b {{ match (i:\"An Item\") }}"
    ));
    db.run(&format!("SELECT gt_watch('Big One'), gt_watch('{long}_a'), gt_watch('{long}_b')"));
    db.run("INSERT INTO \"An Item\" VALUES (1, 5), (2, 6); DELETE FROM \"An Item\" WHERE id = 1");
    assert_eq!(shown(&db, "\"Big One_matches\""), "(6,1,2)");
    let tables = db.rows("SELECT tablename FROM pg_tables WHERE starts_with(tablename, 'nnn')");
    assert_eq!(Vec::from_iter(tables.iter().map(|it| shown(&db, it))), ["(2)", "(2)"]);
}

#[test]
fn another_connection_follows_a_watch_that_it_has_not_seen() {
    let db = watched_network();
    let other = db.connect();
    assert_follows(&other, &["UPDATE host SET v = 0 WHERE id = 3"]);
    watch(&db, "pattern Low { match (h:Host) where h.v > 5 }  pattern Junk { match (s:Scrap) }");
    other.run("SET search_path = pg_catalog; UPDATE public.host SET v = 9; INSERT INTO public.scrap VALUES (1)");
    assert_current(&db, "a write on another search path");
    assert_eq!((db.count("Low_matches"), db.count("Junk_matches")), (4, 1));
}
