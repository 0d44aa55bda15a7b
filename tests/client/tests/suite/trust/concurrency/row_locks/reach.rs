//! What a call's row locks reach: all that it depends on, and little else.

use super::super::{LEVELS, Waiter, on_engines, on_every_engine};
use super::{apply, apply_sql, assert_conflicts, client};

const SHOP: &str = "
    node Customer { name text, visits int default 0 }
    node Order { total int default 1, note text }
    node Rush extends Order
    node Flag
    node Log { n int }
    edge placed: Customer -> Order
    edge banned: Flag -> Customer
    rule Place(c Customer) { forbid ()-[:banned]->(c) create (c)-[:placed]->(:Order) }
    rule Ban(c Customer) { create (:Flag)-[:banned]->(c) }
    rule Visit(c Customer) { set c.visits = c.visits + 1 }
    rule Total(c Customer) { set c.visits = sum { (c)-[:placed]->(o) return o.total } }
    rule Reprice(o Order) { set o.total = o.total + 1 }
    rule Cancel(o Order) { delete o }
    rule Hurry(o Order) { retype o to Rush }
    rule Calm(c Customer) { forbid (c)-[:placed]->(:Rush) set c.name = 'calm' }";

/// It reads a customer's orders, and does not change the customer.
const ANNOTATE: &str =
    "rule Annotate(c Customer) { foreach { match (c)-[:placed]->(o) set o.note = c.name } }";

const ROWS: &str = "
    INSERT INTO customer (id) VALUES (1), (2);
    INSERT INTO \"order\" (id) VALUES (11), (12), (21);
    INSERT INTO placed VALUES (1, 1, 11), (2, 1, 12), (3, 2, 21)";

#[test]
fn calls_conflict_just_where_one_changes_what_the_other_reads() {
    on_every_engine(|db, _| {
        db.define(SHOP);
        db.run(ROWS);
        assert_conflicts(
            db,
            &[
                ("Visit c:1", "Visit c:1", true),
                ("Visit c:1", "Visit c:2", false),
                ("Place c:1", "Place c:1", false),
                ("Place c:1", "Ban c:1", true),
                ("Place c:1", "Ban c:2", false),
                ("Total c:1", "Place c:1", true),
                ("Total c:1", "Reprice o:11", true),
                ("Total c:1", "Reprice o:21", false),
                ("Total c:1", "Cancel o:12", true),
                ("Cancel o:11", "Cancel o:12", false),
                ("Calm c:1", "Hurry o:11", true),
                ("Calm c:1", "Hurry o:21", false),
            ],
        );
        db.define(ANNOTATE);
        assert_conflicts(
            db,
            &[
                ("Annotate c:1", "Place c:1", true),
                ("Annotate c:1", "Cancel o:11", true),
                ("Annotate c:1", "Reprice o:12", true),
                ("Annotate c:1", "Annotate c:2", false),
            ],
        );
    });
}

#[test]
fn two_types_of_one_node_meet() {
    on_every_engine(|db, _| {
        db.define(
            "node Person { age int default 0 } node Member { fee int default 0 }
             node Student extends Person, Member { year int default 0 }
             rule Age(p Person) { set p.age = p.age + 1 }
             rule Leave(m Member) { delete m }
             rule Advance(s Student) { set s.year = s.year + 1 }",
        );
        db.run("INSERT INTO student (id) VALUES (1), (2); INSERT INTO member (id) VALUES (3)");
        assert_conflicts(
            db,
            &[
                ("Age p:1", "Leave m:1", true),
                ("Age p:1", "Advance s:1", true),
                ("Age p:1", "Leave m:2", false),
                ("Age p:1", "Leave m:3", false),
            ],
        );
    });
}

#[test]
fn a_deletion_locks_all_that_goes_with_it() {
    on_every_engine(|db, _| {
        db.run(
            "CREATE TABLE orders (id int PRIMARY KEY);
             CREATE TABLE product (id int PRIMARY KEY, sold int);
             CREATE TABLE item (id int PRIMARY KEY, order_id int REFERENCES orders ON DELETE CASCADE,
                 product_id int REFERENCES product);
             INSERT INTO orders VALUES (1), (2);
             INSERT INTO product VALUES (1), (2);
             INSERT INTO item VALUES (1, 1, 1), (2, 2, 2)",
        );
        db.define(
            "node Orders from table orders node Product from table product node Item from table item
             edge part_of: Item -> one Orders from column (order_id)
             edge sells: Item -> one Product from column (product_id)
             rule Cancel(o Orders) { delete o }
             rule Tally(p Product) { set p.sold = count { ()-[:sells]->(p) } }",
        );
        assert_conflicts(
            db,
            &[("Cancel o:1", "Tally p:1", true), ("Cancel o:1", "Tally p:2", false)],
        );
    });
}

#[test]
fn a_snapshot_that_misses_a_rivals_edge_must_retry() {
    on_every_engine(|db, _| {
        db.define(&format!("{SHOP} {ANNOTATE}"));
        db.define(
            "ordered edge wishes: Customer -> Flag
             rule Wish(c Customer) { create (c)-[:wishes]->(:Flag) }
             rule Stamp(c Customer) { create (:Log {n: random() * 1e9}) }",
        );
        db.run(ROWS);
        let (rival, late) = (client(db, "match"), client(db, "match"));
        for level in &LEVELS[1..] {
            for (first, second, must_retry) in [
                ("Place c:1", "Total c:1", true),
                ("Reprice o:11", "Total c:1", true),
                ("Wish c:1", "Wish c:1", true),
                ("Place c:1", "Annotate c:1", true),
                ("Ban c:1", "Place c:1", true),
                ("Place c:2", "Total c:1", false),
                ("Place c:2", "Place c:2", false),
                ("Place c:2", "Stamp c:2", false),
            ] {
                late.run(&format!("BEGIN ISOLATION LEVEL {level}; SELECT 1"));
                assert!(apply(&rival, first).starts_with('{'));
                let result = apply(&late, second);
                assert!(
                    result.starts_with(if must_retry { "40001" } else { "{" }),
                    "{second} after {first}: {result}"
                );
                late.run("ROLLBACK; DELETE FROM banned");
            }
        }
    });
}

#[test]
fn a_plain_update_is_waited_for_and_not_lost() {
    on_every_engine(|db, _| {
        db.define(SHOP);
        db.run(ROWS);
        db.run("BEGIN; UPDATE customer SET visits = 10 WHERE id = 1");
        let waiter =
            Waiter::start(db, &format!("SET gt.locking = match; {}", apply_sql("Visit c:1")));
        db.run("COMMIT");
        assert_eq!(waiter.outcome(), r#"{"c": 1}"#);
        assert_eq!(db.rows("SELECT visits FROM customer WHERE id = 1"), ["11"]);
    });
}

#[test]
fn a_call_holds_no_row_while_it_waits() {
    on_every_engine(|db, _| {
        db.define(SHOP);
        db.run(ROWS);
        db.run(&format!("BEGIN; SET LOCAL gt.locking = match; {}", apply_sql("Reprice o:12")));
        let waiter =
            Waiter::start(db, &format!("SET gt.locking = match; {}", apply_sql("Total c:1")));
        db.run("SELECT FROM customer FOR UPDATE NOWAIT; SELECT FROM \"order\" FOR UPDATE NOWAIT");
        db.run("COMMIT");
        assert_eq!(waiter.outcome(), r#"{"c": 1}"#);
        assert_eq!(db.rows("SELECT visits FROM customer WHERE id = 1"), ["3"]);
    });
}

#[test]
fn an_old_snapshot_notices_that_another_call_has_retyped_the_match() {
    on_engines(&["sql", "memory"], |db, _| {
        db.define(
            "node A node B extends A node C extends A
             rule ToB { match (a:A) retype a to B } rule ToC { match (a:A) retype a to C }",
        );
        for rule in ["ToB", "ToC"] {
            db.run("DELETE FROM a; INSERT INTO a (id) VALUES (1)");
            let late = client(db, "match");
            late.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
            assert_eq!(apply(db, "ToB"), r#"{"a": 1}"#);
            assert_eq!(apply(&late, rule), "40001");
            late.run("ROLLBACK");
            assert_eq!([db.count("b"), db.count("c")], [1, 0]);
        }
    });
}

#[test]
fn a_nac_at_a_hub_locks_none_of_its_many_neighbours() {
    on_engines(&["auto"], |db, _| {
        db.run(
            "CREATE TABLE worker (id int PRIMARY KEY);
             CREATE TABLE job (id int PRIMARY KEY, state text, worker_id int REFERENCES worker);
             INSERT INTO worker VALUES (1), (2);
             INSERT INTO job VALUES (1, 'ready', 1), (2, 'ready', 1), (3, 'done', 1), (4, 'done', 1),
                 (5, 'ready', 2)",
        );
        db.define(
            "node Worker from table worker node Job from table job
             edge runs_on: Job -> one Worker from column (worker_id)
             rule Start(j Job) {
               match (j)-[:runs_on]->(w) forbid (w)<-[:runs_on]-(k) where k.state = 'running'
               set j.state = 'running'
             }
             rule Revive(j Job) { set j.state = 'running' }",
        );
        assert_conflicts(
            db,
            &[
                ("Start j:1", "Start j:2", true),
                ("Start j:1", "Revive j:3", true),
                ("Start j:5", "Revive j:3", false),
                ("Revive j:3", "Revive j:4", false),
            ],
        );
        let starter = client(db, "match");
        starter.run("BEGIN");
        assert!(apply(&starter, "Start j:1").starts_with('{'));
        client(db, "match").run("DELETE FROM job WHERE id = 3");
        starter.run("ROLLBACK");
    });
}
