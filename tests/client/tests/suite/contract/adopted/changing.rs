//! Tables that change underneath a graph.

use gt_tests::Connection;

use super::{found, in_shop, rewrite, rows, shop};
use crate::contract::fixtures::{exists, refused, run};

const RULES: &str = "
    rule Reward { match (c:customer) set c.credit = c.credit + 1 }
    pattern Rich { match (c:customer) where c.credit > 5 }
    pattern Led { match (s:staff)-[:boss]->(b) }";

#[track_caller]
fn assert_explained(db: &Connection, sql: &str, cause: &str) {
    let error = refused(db, sql, cause);
    assert_eq!(error.code().code(), "55000", "{error}");
    assert!(error.hint().is_some(), "no cure in {error}");
}

#[test]
fn columns_that_no_definition_names_may_come_and_go() {
    in_shop(|db| {
        db.define(RULES);
        run(db, "all Reward");
        db.connect().run(
            "ALTER TABLE customer ADD city text NOT NULL DEFAULT 'Rome', DROP name;
             ALTER TABLE staff RENAME name TO called",
        );
        assert_eq!(run(db, "all Reward")["steps"], 3);
        rewrite(db, "create (:customer {city: 'Oslo'})");
        assert_eq!(found(db, "match (c:customer {credit: 10}) return c.city as v"), "Oslo");
        assert_eq!(found(db, "match (s:staff {id: 1}) return s.called as v"), "Mia");
    });
}

#[test]
fn a_dropped_column_stops_only_the_rules_that_name_it() {
    in_shop(|db| {
        db.define(RULES);
        run(db, "all Reward");
        db.connect().run("ALTER TABLE customer DROP credit CASCADE, ADD points int DEFAULT 11");
        assert_explained(db, "SELECT gt_apply('Reward')", "credit");
        assert_eq!(db.count("gt_match('Led')"), 2);
        db.define(&RULES.replace("credit", "points"));
        run(db, "all Reward");
        assert_eq!(rows(db, "SELECT points FROM customer"), "12 12 12");
    });
}

#[test]
fn a_dropped_link_column_is_named_and_its_edge_type_can_be_dropped() {
    in_shop(|db| {
        db.define(RULES);
        db.run("ALTER TABLE staff DROP boss_id CASCADE");
        assert_explained(db, "SELECT gt_match('Led')", "boss_id");
        assert_eq!(run(db, "all Reward")["steps"], 3);
        db.run("SELECT gt_drop('boss', cascade => true)");
        assert_eq!(db.count("gt_definitions() WHERE name IN ('boss', 'Led')"), 0);
    });
}

#[test]
fn a_dropped_table_is_named_and_can_be_declared_again() {
    in_shop(|db| {
        db.define(RULES);
        db.run(
            "CREATE TABLE public.crew (LIKE staff INCLUDING ALL); INSERT INTO crew TABLE staff;
             DROP TABLE staff CASCADE",
        );
        assert_explained(db, "SELECT gt_match('Led')", "staff");
        db.define("node staff from table public.crew");
        assert_eq!(db.count("gt_match('Led')"), 2);
        db.run("DROP TABLE crew CASCADE; SELECT gt_drop_graph('g')");
        assert_eq!(db.count("customer"), 3);
    });
}

#[test]
fn views_block_a_migration_until_they_are_dropped() {
    let db = shop();
    db.define("pattern Named { match (s:staff) where s.name <> '' }");
    let migration = "ALTER TABLE staff ALTER name TYPE varchar(20)";
    assert_eq!(db.sqlstate("ALTER TABLE staff DROP name"), "2BP01");
    assert_eq!(db.sqlstate(migration), "0A000");
    db.run(&format!("DROP VIEW Named; {migration}"));
    assert_eq!((db.count("gt_match('Named')"), exists(&db, "Named")), (3, false));
    db.run("SELECT gt_define(gt_source())");
    assert_eq!(db.count("Named"), 3);
}
