//! Adopted tables that are migrated under a graph, and sources that are deployed whole.

mod checking;
mod deploying;
mod outdated;
mod renaming;
mod renaming_beside_others;
mod suspending;

use gt_tests::{Connection, TestDb, on_both_engines};

const TABLES: &str = "
    CREATE SCHEMA app;
    CREATE TYPE app.state AS ENUM ('new', 'held', 'sent');
    CREATE TABLE app.product (id int PRIMARY KEY, name text, stock int);
    CREATE TABLE app.sale (id int PRIMARY KEY, product_id int REFERENCES app.product, amount int, state app.state);
    CREATE INDEX ON app.sale (product_id);
    INSERT INTO app.product VALUES (1, 'nail', 0), (2, 'saw', 5);
    INSERT INTO app.sale VALUES (1, 1, 3, 'held'), (2, 2, 1, 'new')";

const SOURCE: &str = "
    node Product from table app.product
    node Sale from table app.sale where amount > 0
    edge of: Sale -> one Product from column (product_id)
    -- More is sold than the stock has.
    pattern Short { match (s:Sale)-[:of]->(p) where s.amount > p.stock return s, p.stock, s.state }
    pattern Named { match (p:Product) return p.name }
    rule Restock { match (p:Product {stock: 0}) set p.stock = p.stock + 10 }
    program Fill { Restock* }";

/// Makes the tables, and the graph `g`, in which `Short` is watched.
fn load(db: &Connection) {
    db.run(TABLES);
    db.run("CREATE SCHEMA g; SET search_path = g, public");
    db.define(SOURCE);
    db.run("SELECT gt_watch('Short')");
}

fn store() -> TestDb {
    let db = TestDb::new();
    load(&db);
    db
}

fn in_store(test: impl Fn(&TestDb)) {
    on_both_engines(|db| {
        load(db);
        test(db);
    });
}

fn source(db: &Connection, name: &str) -> String {
    db.one(&format!("SELECT gt_source('{name}', 'g')"))
}

/// The rows of `Short`, which its view, its watch and `gt_match` must agree on.
#[track_caller]
fn short(db: &Connection) -> String {
    let rows = |from: &str| db.rows(&format!("SELECT to_jsonb(m) FROM {from} m ORDER BY 1"));
    assert_eq!(rows("g.short_matches"), rows("g.short"));
    assert_eq!(rows("gt_match('Short', graph => 'g')"), rows("g.short"));
    db.rows("SELECT s, stock FROM g.short ORDER BY 1").join(" ")
}

fn problems(db: &Connection) -> Vec<String> {
    db.rows("SELECT name FROM gt_check('g') ORDER BY 1")
}

#[track_caller]
fn assert_well(db: &Connection) {
    assert_eq!(db.rows("SELECT * FROM gt_check('g')"), [""; 0]);
}

/// Roles belong to the server, so each test has its own.
fn role(db: &TestDb, name: &str) -> String {
    let role = format!("{}_{name}", db.name());
    db.run(&format!("CREATE ROLE {role}"));
    role
}

fn restored(db: &TestDb) -> TestDb {
    let copy = TestDb::without_extension();
    copy.psql(&gt_tests::output_of(std::process::Command::new("pg_dump").arg(db.name())));
    copy.run("SET search_path = g, public");
    copy
}
