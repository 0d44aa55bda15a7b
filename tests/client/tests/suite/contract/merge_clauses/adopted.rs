use gt_tests::{Connection, on_both_engines};

use super::super::fixtures::{call, refused};
use super::{execute, run_through, undone};

const DUPLICATES: &str =
    "match (a:Customer), (b:Customer) where a.name = b.name and a.code > b.code";

/// Three customers are one. No declaration says `unique`: only the tables' keys do.
fn load(db: &Connection) {
    db.run(
        "CREATE SCHEMA app;
         CREATE DOMAIN app.amount AS int CHECK (VALUE < 100);
         CREATE TABLE app.city (name text PRIMARY KEY);
         CREATE TABLE app.customer (
           code text PRIMARY KEY, name text, points app.amount, phone text UNIQUE,
           city text REFERENCES app.city, is_active boolean NOT NULL DEFAULT true,
           shout text GENERATED ALWAYS AS (upper(name)) STORED);
         CREATE TABLE app.product (maker text, number int, PRIMARY KEY (maker, number));
         CREATE TABLE app.wish (
           customer text REFERENCES app.customer, maker text, number int, note text,
           PRIMARY KEY (customer, maker, number), FOREIGN KEY (maker, number) REFERENCES app.product);
         CREATE TABLE app.card (id int PRIMARY KEY, holder text UNIQUE REFERENCES app.customer);
         INSERT INTO app.city VALUES ('Oslo'), ('Rome');
         INSERT INTO app.customer VALUES
           ('c', 'Ada', 4, '333', 'Oslo'), ('b', 'Ada', 2, '222', 'Rome'), ('a', 'Ada', 1, NULL, NULL),
           ('d', 'Ben', 8, NULL, NULL);
         INSERT INTO app.product VALUES ('m', 1), ('m', 2);
         INSERT INTO app.wish VALUES ('c', 'm', 1, 'c1'), ('a', 'm', 1, 'a1'), ('c', 'm', 2, 'c2'), ('b', 'm', 2, 'b2');
         INSERT INTO app.card VALUES (2, 'b'), (1, 'c')",
    );
    db.define(
        "node City from table app.city
         node Customer from table app.customer where is_active
         node Product from table app.product
         node Card from table app.card
         edge lives_in: Customer -> one City from column (city)
         edge holder: Card -> one Customer from column (holder)
         edge wishes: Customer -> Product from table app.wish source (customer) target (maker, number)",
    );
}

fn assert_edges_moved(db: &Connection) {
    assert_eq!(db.rows("SELECT customer, note FROM app.wish ORDER BY note"), ["a|a1", "a|b2"]);
    assert_eq!(db.rows("SELECT * FROM app.card ORDER BY id"), ["1|a", "2|"]);
}

const CUSTOMERS: &str =
    "SELECT code, points, phone, city, is_active FROM app.customer ORDER BY code";

#[test]
fn values_are_combined_and_the_tables_keys_decide_what_is_dropped() {
    on_both_engines(|db| {
        load(db);
        let merge = format!("{DUPLICATES} merge a into b combine points by sum, phone by coalesce");
        assert_eq!(db.sqlstate(&call("gt_execute", &merge)), "23505");
        db.define(&format!("rule Dedupe {{ {merge} on conflict drop }}"));
        for sql in ["SELECT gt_apply_all('Dedupe')", "SELECT gt_run('all Dedupe')"] {
            undone(db, || {
                db.run(sql);
                assert_eq!(db.rows(CUSTOMERS), ["a|7|222|Rome|t", "d|8|||t"]);
                assert_edges_moved(db);
            });
        }
        db.run("UPDATE app.customer SET points = 50");
        assert_eq!(db.sqlstate("SELECT gt_apply_all('Dedupe')"), "23514");
        let generated = format!("{DUPLICATES} merge a into b combine shout by min");
        assert_eq!(db.sqlstate(&call("gt_execute", &generated)), "428C9");
    });
}

#[test]
fn retained_rows_can_leave_the_graph_and_all_references_move() {
    on_both_engines(|db| {
        load(db);
        db.run("CREATE TABLE app.invoice (customer text REFERENCES app.customer); INSERT INTO app.invoice VALUES ('c')");
        db.define(&format!(
            "rule Dedupe {{
               {DUPLICATES} merge a into b combine points by sum on conflict drop retain set a.is_active = false
             }}"
        ));
        db.run("SELECT gt_apply_all('Dedupe')");
        assert_eq!(db.rows(CUSTOMERS), ["a|7|||t", "b|2|222|Rome|f", "c|4|333|Oslo|f", "d|8|||t"]);
        assert_edges_moved(db);
        assert_eq!(db.rows("SELECT * FROM app.invoice"), ["a"]);
    });
}

#[test]
fn no_node_and_no_row_outside_the_graph_is_deleted() {
    on_both_engines(|db| {
        load(db);
        let sql = call("gt_execute", &format!("{DUPLICATES} merge a into b on conflict drop"));
        for (setup, code, subject) in [
            ("ALTER TABLE app.card ALTER holder SET NOT NULL", "23502", "holder"),
            (
                "CREATE TABLE app.login (customer text UNIQUE REFERENCES app.customer ON DELETE CASCADE);
                 INSERT INTO app.login VALUES ('a'), ('b')",
                "23505",
                "login",
            ),
            (
                "CREATE TABLE app.reminder (customer text, maker text, number int,
                   FOREIGN KEY (customer, maker, number) REFERENCES app.wish ON DELETE CASCADE);
                 INSERT INTO app.reminder VALUES ('c', 'm', 1)",
                "23505",
                "cannot be dropped",
            ),
        ] {
            db.run(&format!("BEGIN; {setup}"));
            assert_eq!(refused(db, &sql, subject).code().code(), code, "{setup}");
            db.run("ROLLBACK");
        }
    });
}

#[test]
fn nodes_with_composite_keys_are_merged_in_a_loop() {
    on_both_engines(|db| {
        load(db);
        db.define(
            "rule Fuse { match (p:Product {number: 2}), (q:Product {number: 1}) merge p into q on conflict drop }",
        );
        run_through(db, "Fuse*");
        assert_eq!(
            db.rows("SELECT note, number FROM app.wish ORDER BY note"),
            ["a1|1", "b2|1", "c1|1"]
        );
    });
}

#[test]
fn rows_that_point_at_merged_rows_are_merged_with_them() {
    on_both_engines(|db| {
        load(db);
        db.run("DELETE FROM app.wish; ALTER TABLE app.card ALTER holder SET NOT NULL");
        execute(
            db,
            "match (x:Card {id: 1})-[:holder]->(a), (y:Card {id: 2})-[:holder]->(b)
             merge a into b on conflict drop, x into y on conflict drop",
        );
        assert_eq!(db.rows("SELECT * FROM app.card"), ["2|b"]);
    });
}
