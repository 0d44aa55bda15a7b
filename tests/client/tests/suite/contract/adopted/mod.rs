//! Types over tables that already exist.

mod adopting;
mod changing;
mod guarded;
mod live;
mod shapes;
mod writing;

use gt_tests::{Connection, TestDb, on_both_engines};

use super::fixtures::{call, run};

const SHOP: &str = "
    CREATE TABLE staff (id int PRIMARY KEY, name text, boss_id int REFERENCES staff);
    CREATE TABLE customer (
      id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name text NOT NULL,
      credit int NOT NULL DEFAULT 10 CONSTRAINT no_debt CHECK (credit >= 0),
      rep_id int REFERENCES staff);
    CREATE TABLE sale (
      id serial PRIMARY KEY, customer_id int NOT NULL REFERENCES customer,
      net int NOT NULL DEFAULT 5, gross int GENERATED ALWAYS AS (net * 2) STORED);
    CREATE TABLE tag (code text PRIMARY KEY);
    CREATE TABLE tagged (
      customer_id int REFERENCES customer, code text REFERENCES tag, weight int DEFAULT 1,
      PRIMARY KEY (customer_id, code));
    INSERT INTO staff VALUES (1, 'Mia', NULL), (2, 'Noor', 1), (3, 'Omar', 2);
    INSERT INTO customer (name, rep_id) VALUES ('Ada', 2), ('Ben', 3), ('Cy', NULL);
    INSERT INTO sale (customer_id) VALUES (1), (2), (2);
    INSERT INTO tag VALUES ('new'), ('vip');
    INSERT INTO tagged VALUES (1, 'vip'), (2, 'new'), (3, 'new')";

/// Makes tables, and adopts those in `public` into the graph `g`, which comes first on the path.
fn adopt(db: &Connection, tables: &str) -> String {
    db.run(tables);
    let source = db.one("SELECT gt_adopt('public', graph => 'g')");
    db.run("SET search_path = g, public");
    source
}

/// Makes tables, and declares types over them in the graph `g`.
fn declare(db: &Connection, tables: &str, source: &str) {
    db.run(tables);
    db.run("CREATE SCHEMA g; SET search_path = g, public");
    db.define(source);
}

fn shop() -> TestDb {
    let db = TestDb::new();
    adopt(&db, SHOP);
    db
}

fn in_shop(test: impl Fn(&TestDb)) {
    on_both_engines(|db| {
        adopt(db, SHOP);
        test(db);
    });
}

/// The rows of a query, sorted, with spaces between them.
#[track_caller]
fn rows(db: &Connection, query: &str) -> String {
    let mut rows = db.rows(query);
    rows.sort();
    rows.join(" ")
}

/// What a pattern returns as `v`, sorted, with spaces between the matches.
#[track_caller]
fn found(db: &Connection, pattern: &str) -> String {
    rows(db, &format!("SELECT m ->> 'v' FROM ({}) AS matches (m)", call("gt_query", pattern)))
}

/// Defines a rule `Step`, and gives the statement that applies it to all its matches.
#[track_caller]
fn step(db: &Connection, body: &str) -> &'static str {
    db.define(&format!("rule Step {{ {body} }}"));
    "SELECT gt_run('all Step')"
}

/// Applies a rule, which must match, to all its matches.
#[track_caller]
fn rewrite(db: &Connection, body: &str) {
    step(db, body);
    assert_eq!(run(db, "all Step")["ok"], true, "{body}");
}

/// The rows and the structure of everything in `public`.
fn snapshot(db: &Connection) -> Vec<String> {
    let relations = "pg_class c WHERE relnamespace = 'public'::regnamespace";
    let mut lines = db.rows(&format!(
        "SELECT relname, relacl, relrowsecurity, obj_description(c.oid, 'pg_class'),
           ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid ORDER BY attnum),
           ARRAY(SELECT conname FROM pg_constraint WHERE c.oid IN (conrelid, confrelid) ORDER BY 1),
           ARRAY(SELECT tgname FROM pg_trigger WHERE tgrelid = c.oid ORDER BY 1)
         FROM {relations} ORDER BY 1"
    ));
    for table in db.rows(&format!("SELECT relname FROM {relations} AND relkind = 'r' ORDER BY 1")) {
        lines.push(rows(db, &format!("SELECT stored FROM public.{table} stored")));
    }
    lines
}
