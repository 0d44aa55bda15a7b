//! Recursion, paths and order on tables with keys and types of their own.

use gt_tests::{Connection, TestDb, on_both_engines};

use super::{assert_rows, matches};

fn load(db: &Connection) {
    db.run(
        "CREATE TYPE mood AS ENUM ('sad', 'ok', 'glad');
         CREATE DOMAIN code AS varchar(8) NOT NULL; CREATE DOMAIN weight AS int CHECK (VALUE > 0);
         CREATE TABLE part (k code PRIMARY KEY, up varchar(8) REFERENCES part, m mood, w weight);
         INSERT INTO part VALUES
           ('a', NULL, 'ok', 1), ('b', 'a', 'glad', 2), ('c', 'b', 'sad', 3), ('d', 'c', NULL, 4);
         CREATE TABLE cell (a int, b text, PRIMARY KEY (a, b));
         INSERT INTO cell VALUES (1, 'x'), (1, 'y'), (2, 'x');
         CREATE TABLE wire (a int, b text, c int, d text, w real, PRIMARY KEY (a, b, c, d));
         INSERT INTO wire VALUES (1, 'x', 1, 'y', 0.5), (1, 'y', 2, 'x', 0.25), (1, 'x', 9, 'gone', 0)",
    );
    db.define(
        "node Part from table part  edge within: Part -> one Part from column (up)
         node Cell from table cell  edge wire: Cell -> Cell from table wire source (a, b) target (c, d)
         pattern Inside { match (a)-[:within]->(b) union match Inside(a, m), Inside(m, b) return a, b }
         pattern Total {
           match (a:Part {k: 'a'}) return a, a.w, a.m
           union match Total(p, w, m), (a)-[:within]->(p) return a, w + a.w, greatest(m, a.m)
         }",
    );
}

#[test]
fn keys_domains_and_enums_pass_through() {
    on_both_engines(|db| {
        load(db);
        assert_eq!(matches(db, "Inside", r#"{"b": "b"}"#), "a: c, b: b; a: d, b: b");
        assert_eq!(matches(db, "Total", r#"{"w": -3}"#), "");
        let wires =
            "match p = shortest ()-[s:wire*2 cost s.w]->() return cost(p) as c, nodes(p) as n";
        let cases = [
            ("match Total('d', w, m)", "m: glad, w: 10"),
            ("match (p:Part) order by p.m limit 2", "p: c; p: a"),
            ("return collect { (p:Part) return distinct p.m } as m", "m: [sad, ok, glad, null]"),
            ("match p = shortest ()-[:within*3]->() return nodes(p) as n", "n: [d, c, b, a]"),
            (wires, "c: 0.75, n: [[1, x], [1, y], [2, x]]"),
        ];
        assert_rows(db, true, &cases);
    });
}

#[test]
fn a_recursion_reads_with_the_rights_of_its_caller() {
    let db = TestDb::new();
    load(&db);
    db.run(
        "ALTER TABLE part ENABLE ROW LEVEL SECURITY; CREATE POLICY seen ON part USING (k <> 'c');
         GRANT SELECT ON gt_graph, gt_catalog, inside TO pg_monitor; SET ROLE pg_monitor",
    );
    assert_eq!(db.sqlstate("SELECT * FROM inside"), "42501");
    db.run("RESET ROLE; GRANT SELECT ON part TO pg_monitor; SET ROLE pg_monitor");
    assert_eq!(db.rows("SELECT * FROM inside"), ["b|a"]);
    assert_eq!(matches(&db, "Inside", "{}"), "a: b, b: a");
    db.run("RESET ROLE");
}
