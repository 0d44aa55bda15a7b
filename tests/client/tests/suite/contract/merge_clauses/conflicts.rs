use gt_tests::{Connection, on_both_engines};
use serde_json::json;

use super::super::fixtures::{call, connect, edges, ids, refused};
use super::{execute, merge_aliases, run_through, undone};

fn load(db: &Connection) {
    db.define(
        "node N
         edge alias: N -> N
         edge link: N -> N
         unique edge likes: N -> N { w int }
         edge loves extends likes: N -> N
         edge home: N -> one N
         edge owns: one N -> N
         edge twin: one N -> one N
         unique edge knows: N <-> N
         edge spouse: one N <-> one N
         containment edge holds: N -> N
         containment edge keeps: N -> N
         edge boss: N -> one N as column
         edge deputy: one N -> one N as column",
    );
    db.run("INSERT INTO n (id) SELECT generate_series(1, 6)");
}

fn drop_conflicts() -> String {
    merge_aliases("on conflict drop")
}

#[test]
fn the_survivors_own_edge_stays_or_else_that_of_the_least_id() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "1>3 2>3");
        // The edges' ids count from 101.
        for (label, before, after) in [
            ("link", "1>4 2>4 3>4", "101:3>4 102:3>4 103:3>4"),
            ("likes", "1>4 3>4 2>5 1>5 4>1", "102:3>4 103:3>5 105:4>3"),
            ("likes", "1>2 2>1 1>1", "101:3>3"),
            ("home", "1>4 3>5 4>1 5>2", "102:3>5 103:4>3 104:5>3"),
            ("home", "2>4 1>5", "101:3>4"),
            ("owns", "4>2 5>1 1>4 2>5", "101:4>3 103:3>4 104:3>5"),
            ("twin", "1>4 3>2 5>1", "102:3>3"),
            ("twin", "1>4 3>1 5>3", "101:3>4 103:5>3"),
            ("knows", "1>4 4>3 5>2 1>5", "102:4>3 103:5>3"),
            ("spouse", "1>4 5>3", "102:5>3"),
            ("spouse", "4>2 1>5", "101:4>3"),
            ("holds", "4>1 5>2 1>6", "101:4>3 103:3>6"),
        ] {
            undone(db, || {
                connect(db, label, before);
                execute(db, &drop_conflicts());
                let left = db.rows(&format!(
                    "SELECT id || ':' || src || '>' || trg FROM {label} ORDER BY id"
                ));
                assert_eq!(left.join(" "), after, "{label} {before}");
                assert_eq!(ids(db, "n"), "3 4 5 6");
            });
        }
    });
}

#[test]
fn subtypes_and_containment_types_compete_with_each_other() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "1>2");
        db.run(
            "INSERT INTO loves (id, src, trg) VALUES (201, 1, 4); INSERT INTO likes VALUES (202, 2, 4);
             INSERT INTO holds VALUES (203, 5, 1); INSERT INTO keeps VALUES (204, 6, 2)",
        );
        execute(db, &drop_conflicts());
        assert_eq!(
            ["likes", "loves", "holds", "keeps"].map(|it| ids(db, it)),
            ["202", "", "", "204"]
        );
        assert_eq!(ids(db, "n"), "2 3 4 5 6");
    });
}

#[test]
fn column_edges_are_dropped_too() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "2>3 1>3");
        for (label, before, after) in [
            ("boss", "(1, 4), (3, 5), (6, 1)", "3>5 6>3"),
            ("boss", "(2, 4), (1, 5)", "3>5"),
            ("deputy", "(4, 1), (5, 3)", "5>3"),
            ("deputy", "(5, 1), (4, 2), (1, 6)", "3>6 4>3"),
        ] {
            undone(db, || {
                db.run(&format!("INSERT INTO {label} (src, trg) VALUES {before}"));
                execute(db, &drop_conflicts());
                assert_eq!(edges(db, label), after, "{label} {before}");
            });
        }
    });
}

#[test]
fn the_rules_other_effects_count() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "1>2");
        connect(db, "home", "1>3 2>4");
        let with = |id: u32, effect: &str| {
            format!("foreach {{ match (z:N) where id(z) = {id} {effect} }}")
        };
        for (effects, after) in [
            (with(4, "delete z"), "2>3"),
            ("foreach { match (y)-[h:home]->() delete h }".to_owned(), "2>3"),
            (with(5, "create (x)-[:home]->(z)"), "2>4"),
            (with(4, "delete z") + &with(5, "create (y)-[:home]->(z)"), "2>5"),
        ] {
            undone(db, || {
                execute(db, &format!("{} {effects}", drop_conflicts()));
                assert_eq!(edges(db, "home"), after, "{effects}");
            });
        }
        // Node 4 goes with its container.
        undone(db, || {
            connect(db, "holds", "6>4");
            execute(db, &format!("{} {}", drop_conflicts(), with(6, "delete z")));
            assert_eq!(edges(db, "home"), "2>3");
        });
        // A conflict that no merge has caused is still an error.
        let second = format!("{} {}", drop_conflicts(), with(5, "create (y)-[:home]->(z)"));
        assert_eq!(db.sqlstate(&call("gt_execute", &second)), "23505");
        connect(db, "likes", "1>5 2>5");
        execute(
            db,
            &format!("{} foreach {{ match (x)-[l:likes]->() set l.w = 1 }}", drop_conflicts()),
        );
        assert_eq!(db.rows("SELECT id, w FROM likes"), ["102|"]);
    });
}

#[test]
fn merged_relations_keep_the_survivors_participants() {
    on_both_engines(|db| {
        db.define("node P relation Exam (candidate: P) edge alias: Exam -> Exam");
        db.run(
            "INSERT INTO p VALUES (1), (2); INSERT INTO exam (id, candidate) VALUES (3, 1), (4, 2)",
        );
        connect(db, "alias", "3>4");
        assert_eq!(db.sqlstate(&call("gt_execute", &merge_aliases(""))), "23505");
        db.define(&format!("rule Fuse {{ {} }}", drop_conflicts()));
        run_through(db, "Fuse");
        assert_eq!(db.rows("SELECT id, candidate FROM exam"), ["4|2"]);
        assert_eq!(ids(db, "p"), "1 2");
    });
}

#[test]
fn an_edge_is_not_dropped_if_a_relation_would_go_with_it() {
    on_both_engines(|db| {
        load(db);
        db.define("relation Note (about: likes) edge flags: N -> likes");
        connect(db, "alias", "1>2");
        connect(db, "likes", "1>3 2>3");
        connect(db, "flags", "4>101 4>102");
        db.run("INSERT INTO note (id, about) VALUES (301, 101)");
        let error = refused(db, &call("gt_execute", &drop_conflicts()), "cannot be dropped");
        assert_eq!(error.code().code(), "23505");
        db.run("UPDATE note SET about = 102");
        execute(db, &drop_conflicts());
        assert_eq!(
            [ids(db, "likes"), ids(db, "note"), edges(db, "flags")],
            ["102", "301", "4>102"]
        );
    });
}

#[test]
fn a_trace_shows_the_dropped_edge_and_undo_brings_it_back() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "1>2");
        connect(db, "home", "1>3 2>4");
        db.define("rule Fuse { match (x)-[:alias]->(y) merge x into y on conflict drop }");
        run_through(db, "(Fuse; fail) | skip");
        assert_eq!(edges(db, "home"), "1>3 2>4");
        let deleted = db.json("SELECT deleted FROM gt_trace('Fuse')");
        assert_eq!(deleted, json!([{"type": "N", "id": 1}, {"type": "home", "id": 101}]));
    });
}
