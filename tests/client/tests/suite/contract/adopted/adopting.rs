//! What `gt_adopt` declares and reports, and that gt leaves no mark on the tables.

use gt_tests::{TestDb, on_both_engines};

use super::{SHOP, adopt, found, rewrite, shop, snapshot};
use crate::contract::fixtures::{exists, refused};

#[test]
fn it_returns_what_it_defined_and_the_same_again() {
    let db = TestDb::new();
    let source = adopt(&db, SHOP);
    for line in [
        "node customer from table public.customer",
        "edge boss: staff -> one staff from column (boss_id)",
        "unique edge tagged: customer -> tag from table public.tagged source (customer_id) target (code)",
    ] {
        assert!(source.lines().any(|it| it == line), "no {line} in\n{source}");
    }
    let defined = db.rows("SELECT gt_source()");
    assert_eq!(db.one::<String>("SELECT gt_adopt('public')"), source);
    assert_eq!(db.rows("SELECT gt_source()"), defined);
    assert!(!exists(&db, "g.customer") && !exists(&db, "g.boss"));
    refused(&db, "SELECT gt_adopt('nowhere')", "nowhere");
}

#[test]
fn it_reports_what_it_skips_and_missing_indexes() {
    let db = TestDb::new();
    adopt(
        &db,
        "CREATE SCHEMA far; CREATE TABLE far.land (id int PRIMARY KEY);
         CREATE TABLE city (id int PRIMARY KEY, land_id int REFERENCES far.land);
         CREATE TABLE road (id int PRIMARY KEY, a int REFERENCES city, b int REFERENCES city);
         CREATE INDEX ON road (a);
         CREATE TABLE log (line text);
         CREATE VIEW cities AS TABLE city",
    );
    let notices = db.take_notices();
    let told = |text: &str| notices.iter().filter(|it| it.message().contains(text)).count();
    for text in [
        "skipped table public.log: it has no primary key",
        "skipped view public.cities",
        "far.land is not adopted",
        "CREATE INDEX ON public.road (b);",
        "CREATE INDEX",
    ] {
        assert_eq!(told(text), 1, "{text}: {notices:?}");
    }
}

#[test]
fn it_keeps_unrelated_types_and_tailored_ones() {
    let db = TestDb::new();
    db.run("SELECT gt_define('node tag { colour text }', graph => 'g')");
    let source = adopt(&db, SHOP);
    assert!(source.contains("node public_tag from table public.tag"), "{source}");
    assert_eq!(db.one::<String>("SELECT gt_adopt('public')"), source);
    assert_eq!(found(&db, "match (t:tag) return t.colour as v"), "");
    assert_eq!(found(&db, "match (:customer)-[:tagged]->(t) return t as v"), "new new vip");

    db.define("node staff from table public.staff where id > 1");
    db.run("SELECT gt_adopt('public')");
    assert_eq!(found(&db, "match (s:staff) return s as v"), "2 3");
}

#[test]
fn a_graph_may_share_the_schema_of_its_tables() {
    let db = TestDb::new();
    db.run(SHOP);
    let before = snapshot(&db);
    let source: String = db.one("SELECT gt_adopt('public')");
    db.define("node Note pattern Led { match (s:staff)-[:boss]->(b) }");
    assert_eq!(db.one::<String>("SELECT gt_adopt('public')"), source);
    assert_eq!(db.count("Led"), 2);
    db.run("SELECT gt_drop_graph('public')");
    assert_eq!(snapshot(&db), before);
}

#[test]
fn clearing_and_dropping_leave_the_tables_exactly_as_they_were() {
    on_both_engines(|db| {
        db.run(SHOP);
        let before = snapshot(db);
        adopt(db, "");
        db.define("node Note edge about: Note -> customer");
        rewrite(db, "match (c:customer) create (:Note)-[:about]->(c)");
        assert_eq!((db.count("about"), snapshot(db)), (3, before.clone()));
        db.run("SELECT gt_clear()");
        assert_eq!((db.count("about"), snapshot(db)), (0, before.clone()));
        db.run("SELECT gt_drop('boss'); SELECT gt_drop('sale', cascade => true)");
        db.run("SELECT gt_drop_graph('g')");
        assert_eq!(snapshot(db), before);
    });
}

#[test]
fn mistakes_in_declarations_are_named() {
    let db = shop();
    db.run("CREATE TABLE public.log (line text)");
    for (source, subject) in [
        ("node X from table public.nowhere", "nowhere"),
        ("node X from table public.log", "key"),
        ("node X from table public.staff key (badge)", "badge"),
        ("node X from table public.staff where retired", "retired"),
        ("edge x: staff -> one staff from column (mentor_id)", "mentor_id"),
        ("rule X { match (s:staff) retype s to customer }", "staff"),
    ] {
        refused(&db, &format!("SELECT gt_define('{source}')"), subject);
    }
}
