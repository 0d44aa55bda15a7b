//! Schemas that are renamed, dropped and made again, under connections that have their graph cached.

use gt_tests::{Connection, TestDb, on_both_engines};

use crate::trust::faults::shop::{self, DAY, assert_whole, assert_working, contents, objects};

fn other_user_of(db: &TestDb) -> Connection {
    let other = db.connect();
    other.run("SET search_path = shop, public; SELECT gt_run('Hire; Hold')");
    other
}

#[test]
fn a_renamed_graph_works_and_leaves_its_name_to_another() {
    on_both_engines(|db| {
        shop::load(db, shop::SMALL);
        let other = other_user_of(db);
        db.run("ALTER SCHEMA shop RENAME TO \"Old Shop\"");
        assert_eq!(other.sqlstate("SELECT gt_apply('Hire', graph => 'shop')"), "3F000");
        db.run("SELECT gt_define('node Clerk rule Hire { create (:Clerk) }', graph => 'shop')");
        for connection in [db, &other] {
            connection.run("SET search_path = \"Old Shop\", public");
            assert_working(connection);
            connection.run("SELECT gt_apply('Hire', graph => 'shop')");
        }
        assert_eq!((db.count("shop.clerk"), db.count("clerk")), (2, 4));
        db.run("CALL audit.check_definable()");
        assert_whole(db);
    });
}

#[test]
fn a_renamed_graph_keeps_the_adopted_tables_of_its_own_schema() {
    on_both_engines(|db| {
        db.run(
            "CREATE SCHEMA depot;
             CREATE TABLE depot.van (van_no int PRIMARY KEY, fuel int);
             INSERT INTO depot.van VALUES (1, 0), (2, 0);
             SELECT gt_adopt('depot', graph => 'depot');
             SELECT gt_define('rule Fill { match (v:van) where v.fuel = 0 set v.fuel = 9 }', graph => 'depot');
             SELECT gt_watch('Fill', graph => 'depot');
             ALTER SCHEMA depot RENAME TO yard",
        );
        db.run("INSERT INTO yard.van VALUES (3, 0)");
        assert_eq!(db.count("yard.fill_matches"), 3);
        assert_eq!(db.json("SELECT gt_run('Fill*', graph => 'yard')")["steps"], 3);
    });
}

#[test]
fn a_renamed_schema_of_adopted_tables_is_followed() {
    on_both_engines(|db| {
        shop::load(db, shop::SMALL);
        db.run("ALTER SCHEMA crm RENAME TO sales");
        let source = db.one::<String>("SELECT gt_source('Customer')");
        assert!(source.contains("from table sales.customer"), "{source}");
        assert_working(db);
    });
}

#[test]
fn a_renamed_schema_of_functions_is_reported_until_the_rule_is_defined_again() {
    on_both_engines(|db| {
        const GROW: &str = "node Tree { age int } rule Grow { create (:Tree {age: first_age()}) }";
        db.run("CREATE SCHEMA lib; CREATE FUNCTION lib.first_age() RETURNS int IMMUTABLE RETURN 7");
        db.run("SET search_path = public, lib");
        db.define(GROW);
        db.run("SELECT gt_apply('Grow')");
        db.run("ALTER SCHEMA lib RENAME TO library; SET search_path = public, library");
        let error = db.connect().error("SELECT gt_apply('Grow')");
        assert!(error.message().contains("first_age"), "{error}");
        db.define(GROW);
        db.connect().run("SELECT gt_apply('Grow')");
        assert_eq!(db.rows("SELECT age FROM tree"), ["7", "7"]);
    });
}

#[test]
fn a_dropped_schema_leaves_nothing_and_can_be_made_again() {
    on_both_engines(|db| {
        shop::load(db, shop::SMALL);
        let fresh = objects(db);
        let other = other_user_of(db);
        db.run("DROP SCHEMA shop CASCADE");
        assert_eq!(db.count("gt_graphs"), 0);
        assert_eq!(db.count("pg_trigger"), 0);
        assert_eq!(other.sqlstate(DAY), "3F000");
        assert_eq!(other.rows("UPDATE crm.customer SET credit = 0 RETURNING 1").len(), 20);

        db.run("DROP SCHEMA crm, audit CASCADE");
        shop::load(db, shop::SMALL);
        assert_eq!(objects(db), fresh);
        assert_working(&other);
        assert_whole(db);
    });
}

#[test]
fn a_rename_or_a_drop_that_is_rolled_back_changes_nothing() {
    on_both_engines(|db| {
        shop::load(db, shop::SMALL);
        let before = contents(db);
        db.run(
            "BEGIN;
             ALTER SCHEMA shop RENAME TO store;
             SELECT gt_run('Hire; Hold', graph => 'store');
             DROP SCHEMA store CASCADE;
             SELECT gt_define('node Clerk rule Hire { create (:Clerk) }', graph => 'shop');
             SELECT gt_run('Hire', graph => 'shop');
             ROLLBACK",
        );
        assert_eq!(contents(db), before);
        assert_working(db);
    });
}

#[test]
fn a_graph_can_be_dropped_after_the_schema_of_its_adopted_tables() {
    on_both_engines(|db| {
        shop::load(db, shop::SMALL);
        db.run("DROP SCHEMA crm CASCADE");
        assert_eq!(db.sqlstate(DAY), "55000");
        db.run("SELECT gt_drop_graph('shop')");
        assert_eq!(db.rows("SELECT relname FROM audit.relations()"), ["extent"]);
        let functions = "SELECT proname FROM pg_proc WHERE pronamespace = 'shop'::regnamespace";
        assert_eq!(db.rows(functions), ["with_fee"]);
    });
}
