//! Conditions on the steps of a walk, and shortest paths.

use gt_tests::TestDb;

use super::{assert_refused, assert_rows, in_company, load_company, matches};
use crate::contract::fixtures::call;

#[test]
fn a_condition_holds_for_each_step() {
    in_company(|db| {
        let cases = [
            ("match ({name: 'D'})-[s:road* where s.km < 9]->(b)", "b: 21; b: 22; b: 23"),
            ("match (a:City) where exists { (a)-[s:road* where s.km > a.dist + 10]->() }", "a: 21"),
        ];
        assert_rows(db, false, &cases);
    });
}

#[test]
fn the_cheapest_path_within_the_bounds_is_found() {
    in_company(|db| {
        let found = matches(db, "Route", r#"{"start": 21, "b": 23}"#);
        assert_eq!(found, "b: 23, km: 10, via: [21, 22, 23]");
        for (walk, end, expected) in [
            ("-[:road*]->", "{name: 'C'}", "c: 1, e: [33], n: [21, 23]"),
            ("-[s:road*..1 cost s.km]->", "{name: 'C'}", "c: 20, e: [33], n: [21, 23]"),
            ("-[s:road* cost 0]->", "{name: 'C'}", "c: 0, e: [33], n: [21, 23]"),
            ("-[s:road* cost s.km * 0.5]-", "{name: 'D'}", "c: 0.5, e: [35], n: [21, 24]"),
            ("<-[s:road* cost s.km]-", "{name: 'C'}", "c: 201, e: [35, 34], n: [21, 24, 23]"),
            ("-[:road*]->", "a", "c: 3, e: [33, 34, 35], n: [21, 23, 24, 21]"),
            ("-[:road*0..]->", "a", "c: null, e: [], n: [21]"),
        ] {
            let body = format!(
                "match p = shortest (a {{name: 'A'}}){walk}({end})
                 return cost(p) as c, edges(p) as e, nodes(p) as n"
            );
            assert_rows(db, false, &[(&body, expected)]);
        }
        let back = "match p = shortest ({name: 'd'})<-[:above*2]-(b) return nodes(p) as n";
        assert_rows(db, false, &[(back, "n: [4, 2, 1]")]);
    });
}

#[test]
fn a_tie_goes_to_the_least_edge_from_the_end_backwards() {
    in_company(|db| {
        db.run(
            "DELETE FROM road;
             INSERT INTO road VALUES (31, 21, 22), (32, 21, 23), (33, 23, 24), (34, 22, 24)",
        );
        let cases = [
            ("match p = shortest ()-[:road*2]->() return edges(p) as e", "e: [32, 33]"),
            ("match p = shortest ()<-[:road*2]-() return edges(p) as e", "e: [34, 31]"),
        ];
        assert_rows(db, false, &cases);
    });
}

#[test]
fn a_negative_or_null_cost_is_an_error() {
    in_company(|db| {
        for cost in ["-s.km", "null", "nullif(s.km, 5)"] {
            let body = format!("match p = shortest (a)-[s:road* cost {cost}]->(b)");
            assert_eq!(db.sqlstate(&call("gt_query", &body)), "22023", "{cost}");
        }
    });
}

#[test]
fn mistakes_are_pointed_at() {
    let db = TestDb::new();
    load_company(&db);
    let cases = [
        ("pattern X { match p = shortest ()-[:road*]->() return p }", "42809", "length(p)"),
        ("pattern X { match p = shortest ()-[:above*]->() return edges(p) }", "42809", "nodes(p)"),
        ("pattern X { match p = shortest (a)-[:road]->(b) }", "42601", "one walk"),
        ("pattern X { match ()-[s:road*]->() return s.km }", "42703", "only there"),
        ("pattern X { match (a)-[s:road* where s.km < a.dist]->() }", "0A000", "exists"),
    ];
    assert_refused(&db, &cases);
}
