//! Edges on edges; undirected, inherited and ordered edges; second and shared labels.

use super::super::fixtures::{connect, edges, exists, ids, refused};
use super::{after_each, all_fail, matches, on_campus, rule};

#[test]
fn an_edge_goes_with_the_edge_it_ends_at() {
    on_campus(|db| {
        db.run(&rule(
            "match ()-[t:takes]->(), (p:Professor {name: 'Cy'})
             create (p)-[w:witnessed]->(t), (p)-[:doubts]->(w)",
        ));
        assert_eq!(matches(db, "(s)-[t:takes]->(), (p)-[:witnessed]->(t) where t.grade = 2"), 1);
        all_fail(db, "23503", &["INSERT INTO witnessed (src, trg) VALUES (3, 5)"]);
        let statements = [
            "DELETE FROM takes WHERE id = 21",
            "DELETE FROM person WHERE id = 1",
            &rule("match ()-[t:takes {grade: 2}]->() delete t"),
            &rule("match (s:Student {name: 'Ann'}) delete s"),
            &rule("match (s:Student {name: 'Ann'}) retype s to Professor"),
        ];
        after_each(db, &statements, || {
            assert_eq!((edges(db, "witnessed").as_str(), db.count("doubts")), ("3>22", 1));
        });
    });
}

#[test]
fn an_undirected_edge_matches_both_ways_and_a_loop_once() {
    on_campus(|db| {
        connect(db, "knows", "1>2 3>3");
        for arrow in ["-[:knows]->", "<-[:knows]-", "-[:knows]-"] {
            assert_eq!(matches(db, &format!("(a){arrow}(b)")), 2);
            assert_eq!(matches(db, &format!("homomorphic (a){arrow}(b)")), 3);
        }
        db.run(&rule("match (a)-[e:knows]-(b) delete e"));
        assert_eq!(edges(db, "knows"), "3>3");
    });
}

#[test]
fn unique_and_one_ignore_the_orientation() {
    on_campus(|db| {
        connect(db, "near", "6>7");
        connect(db, "twin", "6>7");
        let statements = [
            "INSERT INTO near (src, trg) VALUES (7, 6)",
            "INSERT INTO twin (src, trg) VALUES (7, 8)",
            "INSERT INTO twin (src, trg) VALUES (8, 6)",
            &rule("match (a {id: 7})-[:near]-(b) create (a)-[:near]->(b)"),
            &rule("match (a {id: 7})-[:twin]-(), (c:Topic) create (a)-[:twin]->(c)"),
        ];
        all_fail(db, "23505", &statements);
        db.run("UPDATE twin SET src = trg, trg = src");
        assert_eq!(edges(db, "twin"), "7>6");
    });
}

#[test]
fn a_label_matches_its_subtypes() {
    on_campus(|db| {
        db.run(&rule(
            "match (s:Student {id: 1}), (p:Professor {id: 3})
             create (s)-[:mentors {since: 2020, hours: 2}]->(p)",
        ));
        assert_eq!(db.rows("SELECT src, trg, since, hours FROM mentors"), ["3|1|2020|2"]);
        db.run("INSERT INTO mentors (src, trg) VALUES (4, 2); UPDATE mentors SET src = 3");
        db.run("INSERT INTO knows (src, trg) VALUES (1, 2)");
        assert_eq!(edges(db, "knows"), "1>2 3>1 3>2");
        assert_eq!(matches(db, "()-[e:knows]-() where e is mentors and type(e) = 'mentors'"), 4);
        let unfit = [
            "INSERT INTO mentors (src, trg) VALUES (1, 2)",
            "UPDATE knows SET trg = 4 WHERE src = 3",
        ];
        all_fail(db, "23503", &unfit);
        let statements = [
            "DELETE FROM mentors",
            "DELETE FROM knows WHERE src = 3",
            &rule("match ()-[e:mentors]-() delete e"),
            &rule("match (p:Professor) retype p to Student"),
        ];
        after_each(db, &statements, || {
            assert_eq!((edges(db, "knows").as_str(), db.count("mentors")), ("1>2", 0));
        });
    });
}

#[test]
fn an_abstract_edge_has_no_instances_and_binds_its_subtypes() {
    on_campus(|db| {
        refused(db, &rule("match (a:Topic) create (a)-[:cites]->(a)"), "abstract");
        refused(db, "INSERT INTO cites (src, trg) VALUES (6, 7)", "abstract");
        connect(db, "quotes", "6>7");
        let second = rule("match (a)-[:quotes]->(b) create (a)-[:refutes]->(b)");
        all_fail(db, "23505", &["INSERT INTO refutes (src, trg) VALUES (6, 7)", &second]);
        db.run(&rule("match ()-[e:quotes]->() retype e to refutes"));
        assert_eq!(["cites", "quotes", "refutes"].map(|table| ids(db, table)), ["101", "", "101"]);
    });
}

#[test]
fn an_ordered_edge_is_appended() {
    on_campus(|db| {
        let agenda = || db.rows("SELECT position, trg FROM agenda ORDER BY 1, 2");
        db.run("INSERT INTO agenda (src, trg) VALUES (5, 8), (5, 7)");
        db.run(&rule(
            "match (c:Course), (t:Topic {id: 6}), (u:Topic {id: 7})
             create (c)-[:agenda]->(u), (c)-[:agenda]->(t)",
        ));
        assert_eq!(agenda(), ["1|8", "2|7", "3|7", "4|6"]);
        db.run(&rule("match (c)-[e:agenda]->(t) where e.position > 2 delete e"));
        db.run(&rule("match (c)-[e:agenda {position: 1}]->(t) delete e create (c)-[:agenda]->(t)"));
        db.run(&rule(
            "match (c:Course), (t:Topic {id: 6}) create (c)-[:agenda {position: 0}]->(t)",
        ));
        assert_eq!(agenda(), ["0|6", "2|7", "3|8"]);
        all_fail(db, "23502", &["UPDATE agenda SET position = NULL"]);
    });
}

#[test]
fn an_opposite_label_reads_the_same_edges_backwards() {
    on_campus(|db| {
        assert_eq!(matches(db, "(c:Course)-[e:taken_by]->(s) where e.grade = 2"), 1);
        db.run(&rule(
            "match (c)-[e:taken_by]->(s) delete e create (c)-[:taken_by {grade: 1}]->(s)",
        ));
        assert_eq!(db.rows("SELECT src, trg, grade FROM takes ORDER BY 1"), ["1|5|1", "2|5|1"]);
        assert!(!exists(db, "taken_by"));
    });
}

#[test]
fn the_source_decides_a_shared_label() {
    on_campus(|db| {
        db.run(&rule("match (s)-[:takes]->(c) create (s)-[:likes]->(t:Topic)<-[:likes]-(c)"));
        assert_eq!(matches(db, "(:Course)-[:likes]->()"), 2);
        assert_eq!(matches(db, "(x)-[:likes]->()"), 4);
        assert_eq!(db.count("course_likes"), 2);
    });
}
