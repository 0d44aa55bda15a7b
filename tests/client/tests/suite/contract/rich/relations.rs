//! Hyperedges, and the bounds that only `gt_validate` holds.

use super::super::fixtures::{connect, edges, ids};
use super::{after_each, all_fail, matches, on_campus, rule};

const EXAM: &str = "INSERT INTO exam (id, candidate, course) VALUES (31, 1, 5);
                    INSERT INTO examiners (src, trg) VALUES (31, 4), (31, 3)";

#[test]
fn a_relation_is_a_node_with_an_edge_for_each_role() {
    on_campus(|db| {
        db.run(&rule(
            "match (s)-[:takes]->(c) create (s)<-[:candidate]-(e:Exam {mark: 1})-[:course]->(c)
             foreach { match (p:Professor) create (e)-[:examiners]->(p) }",
        ));
        let exams = db.rows("SELECT candidate, course, mark FROM exam ORDER BY 1");
        assert_eq!(exams, ["1|5|1", "2|5|1"]);
        assert_eq!(matches(db, "(s)<-[:candidate]-(:Exam)-[:examiners]->(p)"), 4);
        assert_eq!(db.rows("SELECT kind FROM gt_definitions() WHERE name = 'Exam'"), ["relation"]);
    });
}

#[test]
fn a_role_without_bounds_holds_exactly_one_participant() {
    on_campus(|db| {
        db.run(EXAM);
        let statements = [
            "INSERT INTO exam (candidate) VALUES (1)",
            "UPDATE exam SET candidate = NULL",
            &rule("match (:Exam)-[r:candidate]->() delete r"),
        ];
        all_fail(db, "23502", &statements);
        all_fail(db, "23503", &["UPDATE exam SET candidate = 3"]);
        let other = "match (e:Exam)-[r:candidate]->(), (s:Student)";
        all_fail(db, "23505", &[&rule(&format!("{other} create (e)-[:candidate]->(s)"))]);
        assert!(!db.sqlstate(&rule("create (:Exam)")).starts_with("XX"));
        let replace = rule(&format!("{other} delete r create (e)-[:candidate]->(s)"));
        let merge = rule("match (:Exam)-[:candidate]->(x), (y:Student) merge x into y");
        after_each(db, &[&replace, &merge], || {
            assert_eq!(db.rows("SELECT id, candidate FROM exam"), ["31|2"]);
        });
    });
}

#[test]
fn a_relation_goes_with_a_mandatory_participant_only() {
    on_campus(|db| {
        db.run(EXAM);
        let statements = [
            "DELETE FROM person WHERE id = 1",
            "DELETE FROM course",
            &rule("match (s:Student) delete s"),
            &rule("match (:Exam)-[:candidate]->(s) retype s to Professor"),
            &rule(
                "match (s)-[:takes]->(c) delete c create (s)<-[:candidate]-(:Exam)-[:course]->(c)",
            ),
        ];
        after_each(db, &statements, || {
            assert_eq!((db.count("exam"), db.count("examiners")), (0, 0));
        });
        let by_rule = rule("match (p:Professor {name: 'Cy'}) delete p");
        after_each(db, &["DELETE FROM professor WHERE id = 3", &by_rule], || {
            assert_eq!(edges(db, "examiners"), "31>4");
        });
    });
}

#[test]
fn a_participant_may_be_an_edge() {
    on_campus(|db| {
        db.run(&rule("match ()-[t:takes]->() create (:Appeal)-[:about]->(t)"));
        let by_rule = rule("match ()-[t:takes {grade: 2}]->() delete t");
        after_each(db, &["DELETE FROM student WHERE id = 1", &by_rule], || {
            assert_eq!(db.rows("SELECT about FROM appeal"), ["22"]);
        });
    });
}

#[test]
fn bounds_are_reported_and_not_enforced() {
    on_campus(|db| {
        let faulty = || ids(db, "gt_validate()");
        assert_eq!(faulty(), "3 4 5");
        connect(db, "teaches", "3>5 4>5");
        assert_eq!(faulty(), "");
        db.run(&rule("match (c:Course) create (:Professor)-[:teaches]->(c)"));
        assert_eq!(
            db.rows("SELECT type, id, problem ~ 'teaches' FROM gt_validate()"),
            ["Course|5|t"]
        );
        db.run("DELETE FROM professor WHERE id > 4");
        db.run(EXAM);
        assert_eq!(faulty(), "");
        db.run("DELETE FROM examiners");
        assert_eq!(faulty(), "31");
    });
}
