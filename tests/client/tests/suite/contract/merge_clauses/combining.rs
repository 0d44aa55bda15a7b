use gt_tests::{Connection, on_both_engines};
use serde_json::json;

use super::super::fixtures::{call, connect, refused};
use super::{execute, merge_aliases, run_through, undone};

fn load(db: &Connection) {
    db.define(
        "enum Tier { LOW, NORMAL, HIGH }
         node Customer {
           points smallint, balance numeric(4, 2), waited interval, since date, tier Tier,
           name text not null, email text unique, notes json
         }
         node Vip extends Customer { level int default 1 }
         edge alias: Customer -> Customer
         edge referrer: Customer -> one Customer as column",
    );
    db.run(
        "INSERT INTO customer (id, points, balance, waited, since, tier, name, email) VALUES
           (1, 5, 1.25, '1 day', '2020-01-01', 'NORMAL', 'Cy', NULL),
           (2, NULL, 2.50, NULL, '2019-01-01', 'HIGH', 'Al', 'two@x'),
           (3, 7, NULL, '2 hours', NULL, 'LOW', 'Bo', 'three@x'),
           (4, NULL, NULL, NULL, NULL, NULL, 'Di', NULL)",
    );
}

#[test]
fn the_survivor_gets_values_from_its_whole_group() {
    on_both_engines(|db| {
        load(db);
        let clauses = "combine points by sum, balance by sum, waited by sum, since by min,
                       tier by max, name by min, email by coalesce";
        // A chain, a star, and a cycle with repeated pairs all count each node once.
        for (aliases, survivor) in
            [("3>2 2>1 1>4", 4), ("3>4 2>4 1>4", 4), ("1>2 2>3 3>4 4>1 3>4 2>2", 1)]
        {
            undone(db, || {
                connect(db, "alias", aliases);
                execute(db, &merge_aliases(clauses));
                assert_eq!(
                    db.rows(
                        "SELECT id, points, balance, waited, since, tier, name, email FROM customer"
                    ),
                    [format!("{survivor}|12|3.75|1 day 02:00:00|2019-01-01|HIGH|Al|two@x")],
                    "{aliases}"
                );
            });
        }
    });
}

#[test]
fn coalesce_keeps_the_own_value_and_nulls_stay_null() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "2>3 4>3");
        db.run("UPDATE customer SET points = NULL");
        execute(db, &merge_aliases("combine email by coalesce, points by sum, tier by min"));
        assert_eq!(
            db.rows("SELECT points, email, tier FROM customer WHERE id = 3"),
            ["|three@x|LOW"]
        );
    });
}

#[test]
fn a_unique_value_passes_while_the_survivors_column_changes_too() {
    on_both_engines(|db| {
        load(db);
        execute(
            db,
            "match (x:Customer {name: 'Al'}), (y:Customer {name: 'Cy'}), (z:Customer {name: 'Di'})
             merge x into y combine email by coalesce create (y)-[:referrer]->(z)",
        );
        assert_eq!(db.rows("SELECT email, referrer FROM customer WHERE id = 1"), ["two@x|4"]);
    });
}

#[test]
fn a_new_or_retyped_survivor_gets_the_values() {
    on_both_engines(|db| {
        load(db);
        undone(db, || {
            execute(
                db,
                "create (v:Vip) foreach { match (x:Customer)
                   merge x into v combine name by max, email by coalesce, points by sum }",
            );
            assert_eq!(db.rows("SELECT name, email, points, level FROM vip"), ["Di|two@x|12|1"]);
            assert_eq!(db.count("customer"), 1);
        });
        connect(db, "alias", "1>3");
        execute(db, &merge_aliases("combine points by sum retype y to Vip"));
        assert_eq!(db.rows("SELECT id, points FROM vip"), ["3|12"]);
    });
}

#[test]
fn a_deleted_node_brings_nothing() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "1>2 3>2");
        execute(
            db,
            &merge_aliases(
                "combine points by sum foreach { match (z:Customer {name: 'Bo'}) delete z }",
            ),
        );
        assert_eq!(db.rows("SELECT id, points FROM customer ORDER BY id"), ["2|5", "4|"]);
    });
}

#[test]
fn only_the_total_must_fit() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "2>1 3>1");
        db.run("UPDATE customer SET points = 30000, balance = 90");
        for attribute in ["points", "balance"] {
            let body = merge_aliases(&format!("combine {attribute} by sum"));
            assert_eq!(db.sqlstate(&call("gt_execute", &body)), "22003");
        }
        db.run("UPDATE customer SET points = -30000, balance = -90 WHERE id = 3");
        execute(db, &merge_aliases("combine points by sum, balance by sum"));
        assert_eq!(db.rows("SELECT points, balance FROM customer WHERE id = 1"), ["30000|90.00"]);
    });
}

#[test]
fn loops_undo_traces_and_watches_see_the_values() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "1>2 2>3");
        db.define(&format!(
            "rule Fuse {{ {} }} pattern Rich {{ match (c:Customer) where c.points > 10 }}",
            merge_aliases("combine points by sum")
        ));
        undone(db, || {
            let rows = db.json("SELECT jsonb_agg(changed ORDER BY step) FROM gt_trace('all Fuse')");
            let total = json!({"type": "Customer", "id": 3, "attribute": "points", "value": 12});
            assert_eq!(rows, json!([[], [total]]));
        });
        undone(db, || {
            run_through(db, "(all Fuse; fail) | Fuse*");
            assert_eq!(db.rows("SELECT id, points FROM customer ORDER BY id"), ["3|12", "4|"]);
        });
        db.run("SELECT gt_watch('Rich')");
        db.run("SELECT gt_apply_all('Fuse')");
        assert_eq!(db.rows("SELECT c FROM rich_matches"), ["3"]);
    });
}

#[test]
fn what_cannot_be_combined_is_refused_when_defined() {
    on_both_engines(|db| {
        load(db);
        for (clauses, code, subject) in [
            ("combine pints by sum", "42703", "points"),
            ("combine level by sum", "42703", "level"),
            ("combine name by sum", "42883", "type text has no sum"),
            ("combine since by sum", "42883", "type date has no sum"),
            ("combine notes by min", "42883", "type json has no order"),
            ("combine tier by sum", "42883", "enum"),
            ("combine points by sum, points by max", "42701", "points"),
            ("combine points by sum set y.points = 1", "42P17", "both set and combined"),
        ] {
            let sql = call("gt_define", &format!("rule R {{ {} }}", merge_aliases(clauses)));
            assert_eq!(refused(db, &sql, subject).code().code(), code, "{clauses}");
        }
    });
}

#[test]
fn effects_that_contradict_each_other_fail_the_call() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "1>2");
        let third = "foreach { match (z:Customer {name: 'Bo'}) merge z into y";
        for (clauses, subject) in [
            (
                "combine points by sum foreach { match (z:Customer) set z.points = 1 }".to_owned(),
                "both sets and combines",
            ),
            (
                format!("combine points by sum {third} combine points by max }}"),
                "different clauses",
            ),
            (format!("retain {third} }}"), "different clauses"),
        ] {
            let error = refused(db, &call("gt_execute", &merge_aliases(&clauses)), subject);
            assert_eq!(error.code().code(), "21000");
        }
        let (sum, min) = ("points by sum", "name by min");
        execute(
            db,
            &merge_aliases(&format!("combine {sum}, {min} {third} combine {min}, {sum} }}")),
        );
        assert_eq!(db.rows("SELECT points, name FROM customer WHERE id = 2"), ["12|Al"]);
    });
}
