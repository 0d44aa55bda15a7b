//! `before e` and `after e`.

mod random;

use gt_tests::{Connection, TestDb, literal, on_both_engines};
use serde_json::json;

use super::fixtures::{call, refused};

fn load(db: &Connection) {
    db.define(
        "node List { name text }
         node Item { title text }
         ordered edge items: List -> Item opposite item_of
         edge starred extends items: List -> Item
         ordered edge extras: List -> Item
         edge tags: List -> Item",
    );
    db.run("INSERT INTO list VALUES (1, 'one'), (2, 'two')");
}

/// Fills a list that is written as `a1 b2`: each item's title, and its position.
fn fill(db: &Connection, list: u32, items: &str) {
    for item in items.split_whitespace() {
        let (title, position) = item.split_at(1);
        db.run(&format!(
            "WITH new AS (INSERT INTO item (id, title) VALUES (100 + ascii('{title}'), '{title}') RETURNING id)
             INSERT INTO items (id, src, trg, position) SELECT 200 + id, {list}, id, {position} FROM new"
        ));
    }
}

fn shown(db: &Connection) -> String {
    let rows = "items JOIN item ON item.id = trg ORDER BY src, position, items.id";
    db.rows(&format!("SELECT title || position FROM {rows}")).join(" ")
}

fn new(title: &str, place: &str) -> String {
    format!("create (l)-[:items {place}]->(:Item {{title: '{title}'}}) ")
}

const AT_B: &str = "match (l)-[e:items]->(x {title: 'b'})";

#[track_caller]
fn assert_rewrites(db: &Connection, before: &str, body: &str, after: &str) {
    db.run("BEGIN");
    fill(db, 1, before);
    db.run(&call("gt_execute", body));
    assert_eq!(shown(db), after, "{before}: {body}");
    db.check_integrity().unwrap();
    db.run("ROLLBACK");
}

#[test]
fn later_positions_rise_only_as_far_as_needed() {
    on_both_engines(|db| {
        load(db);
        for (before, place, after) in [
            ("a1 b2 c3 d9", "before e", "a1 n2 b3 c4 d9"),
            ("a1 b2 c3 d4", "after e", "a1 b2 n3 c4 d5"),
            ("b1 c2", "before e", "n1 b2 c3"),
            ("a1 b2", "after e", "a1 b2 n3"),
            ("a10 b20 c30", "before e", "a10 n19 b20 c30"),
            ("a10 b20 c30", "after e", "a10 b20 n21 c30"),
            ("a1 b1 c1 d2", "before e", "a1 n2 b3 c3 d4"),
            ("a-2 b-1 c0", "before e", "a-2 n-1 b0 c1"),
        ] {
            assert_rewrites(db, before, &format!("{AT_B} {}", new("n", place)), after);
        }
    });
}

#[test]
fn a_deleted_edge_leaves_its_position_to_the_new_ones() {
    on_both_engines(|db| {
        load(db);
        let both = new("o", "after e") + &new("n", "before e");
        for (before, effects, after) in [
            ("a1 b2 c3", new("n", "after e") + "delete e", "a1 n2 c3"),
            ("a1 b2 c3", new("n", "before e") + "delete x", "a1 n2 c3"),
            ("a1 b2 c3", both.clone() + "delete e", "a1 n2 o3 c4"),
            ("a10 b20 c30", both.clone() + "delete e", "a10 n20 o21 c30"),
            ("a10 b20 c21", both + "delete e", "a10 n19 o20 c21"),
        ] {
            assert_rewrites(db, before, &format!("{AT_B} {effects}"), after);
        }
        let move_first = "match (l)-[e:items]->({title: 'a'}), (l)-[old:items]->(x {title: 'c'})
                          delete old create (l)-[:items before e]->(x)";
        assert_rewrites(db, "a1 b2 c3 d4", move_first, "c1 a2 b3 d4");
    });
}

#[test]
fn several_new_edges_and_other_effects_meet() {
    on_both_engines(|db| {
        load(db);
        let each = "foreach { match (l)-[f:items]->(y) create (l)-[:items after f]->(:Item {title: upper(y.title)}) }";
        for (effects, after) in [
            (
                new("n", "after e") + &new("o", "after e") + &new("p", "before e"),
                "a1 p2 b3 n4 o5 c6",
            ),
            (new("z", "") + &new("n", "after e"), "a1 b2 n3 c4 z5"),
            (new("z", "") + &new("n", "after e") + "set e.position = 7", "a1 c3 b7 n8 z9"),
            (new("n", "before e") + "set e.position = 4", "a1 c3 n4 b5"),
            (each.to_owned(), "a1 A2 b3 B4 c5 C6"),
            ("create (l)-[:starred before e]->(:Item {title: 's'})".to_owned(), "a1 s2 b3 c4"),
            ("create (:Item {title: 'n'})-[:item_of after e]->(l)".to_owned(), "a1 b2 n3 c4"),
        ] {
            assert_rewrites(db, "a1 b2 c3", &format!("{AT_B} {effects}"), after);
        }
        fill(db, 2, "x2 y3");
        let joined = format!("{AT_B}, (m:List) merge l into m {}", new("n", "after e"));
        assert_rewrites(db, "a1 b2", &joined, "a1 b2 n3 x4 y5");
    });
}

#[test]
fn a_long_list_is_kept_in_order_by_loops_undo_and_traces() {
    on_both_engines(|db| {
        load(db);
        fill(db, 1, "a1 b2 c3");
        db.define(&format!(
            "rule Insert(t text) {{ {AT_B} create (l)-[:items before e]->(:Item {{title: t}}) }}
             rule Append {{ match (l:List {{name: 'one'}}) {} }}",
            new("z", "")
        ));
        db.run(&call(
            "gt_run",
            "Append{30}; for i in 1..40 do not (Insert(t: 'u'); fail); Insert(t: 'n') end; Append",
        ));
        let titles = format!("a{}bc{}", "n".repeat(40), "z".repeat(31));
        assert_eq!(
            shown(db),
            Vec::from_iter(titles.chars().zip(1..).map(|(it, n)| format!("{it}{n}"))).join(" ")
        );
        db.run("DELETE FROM items WHERE position > 42");
        let changed =
            db.json(&format!("SELECT changed FROM gt_trace({})", literal("Insert(t: 'n')")));
        assert_eq!(
            changed,
            json!([{"type": "items", "id": 398, "attribute": "position", "value": 43}])
        );
    });
}

#[test]
fn a_watch_sees_the_positions_rise() {
    on_both_engines(|db| {
        load(db);
        fill(db, 1, "a1 b2");
        db.define("pattern Third { match ()-[:items {position: 3}]->(x) return x.title }");
        db.run("SELECT gt_watch('Third')");
        db.run(&call("gt_execute", &format!("{AT_B} {}", new("n", "before e"))));
        assert_eq!(db.rows("SELECT title FROM third_matches"), ["b"]);
    });
}

#[test]
fn a_picture_shows_the_place() {
    let db = TestDb::new();
    load(&db);
    db.define(&format!("rule Insert {{ {AT_B} {} }}", new("n", "before e")));
    let picture = db.rows("SELECT gt_draw('Insert')").concat();
    assert!(picture.contains("before e"), "{picture}");
}

#[test]
fn the_source_may_be_adopted_and_have_a_composite_key() {
    on_both_engines(|db| {
        db.run(
            "CREATE SCHEMA app; CREATE TABLE app.shelf (room text, place int, PRIMARY KEY (room, place));
             INSERT INTO app.shelf VALUES ('r', 1), ('r', 2)",
        );
        db.define("node Shelf from table app.shelf node Item { title text } ordered edge items: Shelf -> Item");
        db.run(&call("gt_execute", &format!("match (l:Shelf) {}{}", new("a", ""), new("b", ""))));
        db.run(&call("gt_execute", &format!("{AT_B} {}", new("n", "before e"))));
        let rows = "SELECT title || position FROM items JOIN item ON item.id = trg ORDER BY position, title";
        assert_eq!(db.rows(rows), ["a1", "a1", "n2", "n2", "b3", "b3"]);
    });
}

#[test]
fn a_wrong_place_is_refused_when_defined() {
    on_both_engines(|db| {
        load(db);
        for (rest, code, subject) in [
            ("create (l)-[:tags before e]->(x)", "42809", "not ordered"),
            ("create (l)-[:items before e {position: 1}]->(x)", "42P17", "given a position"),
            ("create (l)-[n:items before e]->(x) set n.position = 1", "42P17", "given a position"),
            ("create (l)-[:items after x]->(x)", "42809", "not an edge"),
            ("create (l)-[n:items]->(x), (l)-[:items after n]->(x)", "42P17", "creates that edge"),
            ("create (l)-[:items after f]->(x)", "42703", "\"f\""),
            ("create (l)-[:extras after e]->(x)", "42804", "of type"),
            ("create (:List)-[:items after e]->(x)", "42P17", "another source"),
            (", (m:List) create (m)-[:items after e]->(x)", "42P17", "another source"),
            (", (l)-[:items after e]->()", "42601", "only in \"create\""),
        ] {
            let error =
                refused(db, &call("gt_define", &format!("rule R {{ {AT_B} {rest} }}")), subject);
            assert_eq!(error.code().code(), code, "{rest}");
        }
    });
}

#[test]
fn what_shows_only_in_a_match_fails_the_call() {
    on_both_engines(|db| {
        load(db);
        fill(db, 1, "b2147483646 c2147483647");
        for (effects, code, subject) in [
            (
                "foreach { match (m:List) create (m)-[:items after e]->(x) }",
                "22023",
                "another source",
            ),
            (
                "create (l)-[n:items before e]->(x) foreach { match (m:List) set n.position = 1 }",
                "21000",
                "position",
            ),
            ("create (l)-[:items after e]->(x)", "22003", "out of range"),
        ] {
            let error = refused(db, &call("gt_execute", &format!("{AT_B} {effects}")), subject);
            assert_eq!(error.code().code(), code, "{effects}");
        }
    });
}
