//! Edges that a pattern decides, and roles with attributes.

use gt_tests::TestDb;

use super::{assert_refused, assert_rows, in_company, load_company};
use crate::contract::fixtures::call;

#[test]
fn a_derived_edge_reads_as_any_other() {
    in_company(|db| {
        db.define(
            "pattern Gap { match Manages(a, b) return a, b, b.salary - a.salary as gap }
             edge over: Staff -> Staff opposite under from pattern Gap",
        );
        let cases = [
            ("match (a)-[r:above]->({name: 'd'})", "a: 1; a: 2"),
            ("match ({name: 'b'})-[:above]-(b)", "b: 1; b: 4"),
            ("match (a)-[:above*2]->(b)", "a: 1, b: 4; a: 1, b: 5"),
            ("match (a)-[:under {gap: 10}]->(b)", "a: 2, b: 1"),
            ("match (:Boss)-[s:over* where s.gap > 0]->(b)", "b: 2; b: 3; b: 4"),
            ("return count { ()-[:above|manager]->() } as n", "n: 10"),
            ("return count { (:Staff)-[:_]->() } as n", "n: 4"),
            ("return count { (a)-[:above]->(b), (a)-[:above]->(b) } as n", "n: 0"),
        ];
        assert_rows(db, false, &cases);
    });
}

#[test]
fn the_types_of_its_ends_tell_it_from_a_stored_edge_with_its_label() {
    in_company(|db| {
        db.define("edge road: Staff -> Staff from pattern Manages");
        let cases = [
            (
                "match (:City {name: 'A'})-[r:road]->() return r, r.km",
                "r: 31, km: 5; r: 33, km: 20",
            ),
            (
                "match (b)<-[s:road* where s.km < 9]-(a), (a:City {name: 'A'}) return b",
                "b: 22; b: 23",
            ),
            ("match (:Boss)-[:road]->(b)", "b: 2; b: 3"),
            ("match Route(21, 24, km)", "km: 210"),
        ];
        assert_rows(db, false, &cases);
        let turn = "match (a:City)-[r:road {km: 1}]->(b) delete r create (b)-[:road]->(a)";
        db.run(&call("gt_execute", turn));
        assert_eq!(db.count("road WHERE src = 21 AND trg = 24"), 1);
        let wrong = "rule X { match (a:Staff), (b:Staff) create (a)-[:road]->(b) }";
        assert_refused(db, &[(wrong, "42809", "derived edge")]);
    });
}

#[test]
fn it_has_no_id_and_takes_no_effect() {
    let db = TestDb::new();
    load_company(&db);
    let cases = [
        ("rule X { match ()-[e:above]->() delete e }", "42809", "no id"),
        ("pattern X { match ()-[e:above]->() return e }", "42809", "no id"),
        ("rule X { match (a:Boss) create (a)-[:above]->(a) }", "42809", "cannot create"),
        ("edge z: Staff -> Staff from pattern Rich", "42804", "first two columns"),
        ("edge z: City -> City from pattern Route", "42P02", "no default"),
        ("edge z: Staff -> one Staff from pattern Above", "42601", "bounds"),
    ];
    assert_refused(&db, &cases);
}

#[test]
fn deletion_and_dpo_ignore_it() {
    in_company(|db| {
        db.define("dpo rule Fire { match (x {name: 'd'})-[e:manager]->() delete x, e }");
        assert_eq!(db.one::<i64>("SELECT gt_apply_all('Fire')"), 1);
        assert_eq!(db.count("gt_elements() WHERE type = 'above'"), 0);
    });
}

#[test]
fn files_keep_the_attributes_of_roles_and_leave_derived_edges_out() {
    let db = TestDb::new();
    load_company(&db);
    db.define("relation Talk (speaker: Staff, topics: [1..*] ordered City { weight int })");
    let talk = "match (e:Boss), (c:City {name: 'A'})
                create (t:Talk)-[:speaker]->(e), (t)-[:topics {weight: 3}]->(c)";
    db.run(&call("gt_execute", talk));
    for formats in [&["json"][..], &["graphml"], &["gxl"], &["ecore", "xmi"]] {
        let graph = format!("from_{}", formats[0]);
        db.run(&format!("CREATE SCHEMA {graph}"));
        for format in formats {
            assert!(!db.one::<String>(&call("gt_export", format)).contains("above"), "{format}");
            db.run(&format!("SELECT gt_import(gt_export('{format}'), graph => '{graph}')"));
        }
        assert_eq!(db.rows(&format!("SELECT weight FROM {graph}.topics")), ["3"], "{graph}");
    }
}
