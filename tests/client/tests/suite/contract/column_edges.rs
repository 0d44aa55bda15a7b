//! `as column`: a to-one edge of gt's own, stored in its source's table.

use gt_tests::{TestDb, on_both_engines};
use serde_json::json;

use super::fixtures::{call, columns, edges, ids, refused, run};

/// Students 1 and 2, of whom the second is a tutor, major in departments 8 and 9.
fn on_campus(test: impl Fn(&TestDb)) {
    on_both_engines(|db| {
        db.define(
            "node Student node Tutor extends Student node Department
             edge major: Student -> one Department as column
             edge buddy: one Student -> one Student as column
             rule Switch { match (s:Student)-[e:major]->(), (d:Department) delete e create (s)-[:major]->(d) }
             rule Add { match (s:Student), (d:Department) create (s)-[:major]->(d) }
             rule Join { match (a:Student), (b:Student) create (a)-[:buddy]->(b) }
             rule Admit { match (d:Department) create (:Tutor)-[:major]->(d) }
             rule Close { match (d:Department) delete d }
             rule Unite { match (x:Department), (y:Department) merge x into y }
             rule Confuse { match (x:Student), (y:Student) merge x into y }",
        );
        db.run(
            "INSERT INTO department VALUES (8), (9);
             INSERT INTO student (id, major) VALUES (1, 8); INSERT INTO tutor (id, major) VALUES (2, 9)",
        );
        test(db);
    });
}

#[test]
fn it_is_a_column_and_a_writable_view() {
    on_campus(|db| {
        assert_eq!(columns(db, "major"), ["id", "src", "trg"]);
        assert_eq!(db.rows("SELECT * FROM major ORDER BY id"), ["1|1|8", "2|2|9"]);
        let tutors = call("gt_query", "match (t:Tutor)-[e:major]->(d)");
        assert_eq!(db.json(&tutors), json!({"t": 2, "e": 2, "d": 9}));
        db.run("DELETE FROM major; INSERT INTO major (src, trg) VALUES (1, 9)");
        assert_eq!(db.rows("SELECT id, major FROM student ORDER BY id"), ["1|9", "2|"]);
        db.run("DELETE FROM department");
        assert_eq!((ids(db, "student").as_str(), db.count("major")), ("1 2", 0));
    });
}

#[test]
fn effects_mean_what_they_mean_in_a_table() {
    on_campus(|db| {
        run(db, "all Switch");
        assert_eq!(edges(db, "major"), "1>9 2>8");
        for program in ["Add", "Confuse", "Join(a: 1, b: 2); Admit(d: 8); all Join(b: 2)"] {
            assert_eq!(db.sqlstate(&call("gt_run", program)), "23505", "{program}");
        }
        run(db, "Unite(x: 8, y: 9); Admit");
        assert_eq!((db.count("student WHERE major = 9"), db.count("tutor")), (3, 2));
        run(db, "Close");
        assert_eq!((db.count("student"), db.count("major")), (3, 0));
    });
}

#[test]
fn it_needs_one_target_and_no_attributes() {
    let db = TestDb::new();
    refused(&db, &call("gt_define", "node A edge e: A -> A as column"), "one");
    refused(&db, &call("gt_define", "node A edge e: A -> one A as column { w int }"), "attribute");
}
