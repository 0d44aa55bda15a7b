//! What must not cost more on a new connection, in a large graph or on small tables.

mod compilation;
mod composite_keys;
mod reloading;

use gt_tests::{Connection, TestDb};

/// Tables `app.t1`, `app.t2`… that each refer to another, adopted, with a pattern and a rule on `t2`.
fn adopted_tables(count: u32) -> TestDb {
    let db = TestDb::new();
    db.run("CREATE SCHEMA app");
    for n in 1..=count {
        db.run(&format!(
            "CREATE TABLE app.t{n} (id int PRIMARY KEY, a text, up_id int REFERENCES app.t{})
             WITH (autovacuum_enabled = off)",
            n.div_ceil(2)
        ));
    }
    db.run("INSERT INTO app.t2 VALUES (1), (2); SELECT gt_adopt('app')");
    db.define(
        "pattern P { match (x:t2) }
         rule R { match (x:t2) where x.a is null set x.a = 'set' }",
    );
    db.run("ALTER TABLE gt_catalog SET (autovacuum_enabled = off)");
    db
}

/// By how much the statement raises a counter of the running transaction. It is undone.
fn rise(db: &Connection, counter: &str, statement: &str) -> i64 {
    db.run("BEGIN");
    let before: i64 = db.one(counter);
    db.run(statement);
    let after: i64 = db.one(counter);
    db.run("ROLLBACK");
    after - before
}
