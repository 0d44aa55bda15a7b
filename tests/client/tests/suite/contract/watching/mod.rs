//! Tables that always hold what a rule's view shows.

mod adopted;
mod changed_columns;
mod changes;
mod constructs;
mod copies;
mod cost;
mod first_statement;
mod lifecycle;
mod moving;
mod redefining;
mod refusals;
mod rights;
mod routes;
mod stopping;
mod timings;
mod writes;

use gt_tests::{Connection, TestDb};

use super::fixtures::{call, connect, load_network};

/// Over `NETWORK`.
const CHECKS: &str = "
    pattern Low { match (h:Host) where h.v < 25 }
    pattern Uphill { match (a)-[l:link]->(b) where a.v < b.v return a, b, l.w as w }
    rule Unlinked { match (h:Host) forbid homomorphic (h)-[:link]->() create (h)-[:link]->(h) }
    pattern Load { match (h:Host) return h, sum { (h)-[:link]->(far) return far.v } as total }";

const STORE: &str = "
    CREATE TABLE public.customer (id int PRIMARY KEY, name text, active bool DEFAULT true);
    CREATE TABLE public.sale (
      id int PRIMARY KEY, net int,
      customer_id int REFERENCES public.customer ON DELETE CASCADE ON UPDATE CASCADE);
    INSERT INTO public.customer VALUES (1, 'Ada'), (2, 'Ben'), (3, 'Cy');
    INSERT INTO public.sale VALUES (1, 5, 1), (2, 50, 2), (3, 7, 2)";

const STORE_CHECKS: &str = "
    node Customer from table public.customer where active
    node Sale from table public.sale
    edge buyer: Sale -> one Customer from column (customer_id)
    pattern Large { match (s:Sale)-[:buyer]->(c) where s.net > 10 return s, c.name as name }
    pattern Idle { match (c:Customer) forbid (:Sale)-[:buyer]->(c) }";

/// Hosts 1 to 4 with links `1>2 2>3`, and watches on `CHECKS`.
fn load_watched_network(db: &Connection) {
    load_network(db, 4);
    connect(db, "link", "1>2 2>3");
    watch(db, CHECKS);
}

fn watched_network() -> TestDb {
    let db = TestDb::new();
    load_watched_network(&db);
    db
}

/// Makes tables in `public`, and the schema `g`, which comes first on the path.
fn make_tables(db: &Connection, tables: &str) {
    db.run(tables);
    db.run("CREATE SCHEMA g; SET search_path = g, public");
}

fn load_watched_store(db: &Connection) {
    make_tables(db, STORE);
    watch(db, STORE_CHECKS);
}

fn watched_store() -> TestDb {
    let db = TestDb::new();
    load_watched_store(&db);
    db
}

fn rule_names(db: &Connection) -> Vec<String> {
    db.rows("SELECT name FROM gt_definitions() WHERE kind IN ('rule', 'pattern') ORDER BY name")
}

/// Defines the source, and watches every rule and pattern of the graph.
#[track_caller]
fn watch(db: &Connection, source: &str) {
    db.define(source);
    for name in rule_names(db) {
        db.run(&call("gt_watch", &name));
    }
    assert_current(db, "gt_watch");
}

const TIMINGS: [&str; 3] = ["statement", "commit", "manual"];

/// Gives every watch of the graph this timing.
fn set_timing(db: &Connection, timing: &str) {
    db.run(&format!("SELECT gt_watch(name, timing => '{timing}') FROM gt_watches()"));
}

/// The messages of the notices and warnings since the last call.
fn said(db: &Connection) -> String {
    Vec::from_iter(db.take_notices().iter().map(|it| it.message().to_owned())).join("\n")
}

/// A relation's rows, sorted, as `(1,2) (2,3)`.
#[track_caller]
fn shown(db: &Connection, relation: &str) -> String {
    db.rows(&format!("SELECT whole::text FROM {relation} AS whole ORDER BY 1")).join(" ")
}

/// Every rule and pattern must have a table with its view's rows. Returns those.
#[track_caller]
fn assert_current(db: &Connection, after: &str) -> Vec<String> {
    let mut all = Vec::new();
    for name in rule_names(db) {
        let expected = shown(db, &name);
        assert_eq!(shown(db, &format!("{name}_matches")), expected, "{name} after {after}");
        all.push(expected);
    }
    all
}

/// Each statement must change some view, and the tables with it.
#[track_caller]
fn assert_follows(db: &Connection, statements: &[&str]) {
    let mut before = assert_current(db, "the setup");
    for statement in statements {
        db.run(statement);
        let after = assert_current(db, statement);
        assert_ne!(after, before, "{statement} changes no view");
        before = after;
    }
}

/// The tables that have a watch's triggers.
fn tables_with_triggers(db: &Connection) -> Vec<String> {
    db.rows(
        "SELECT DISTINCT relname FROM pg_trigger JOIN pg_class ON pg_class.oid = tgrelid
         WHERE starts_with(tgname, 'gt_watch_') ORDER BY 1",
    )
}
