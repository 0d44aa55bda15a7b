use gt_tests::{Connection, on_both_engines};
use serde_json::json;

use super::super::fixtures::{call, connect, edges, ids};
use super::{execute, merge_aliases, run_through, undone};

fn load(db: &Connection) {
    db.define(
        "node N { v int, email text unique, is_merged boolean }
         node Old extends N
         edge alias: N -> N
         edge link: N -> N
         edge same_as: N -> N
         edge boss: N -> one N as column
         rule Retain(from_id bigint, to_id bigint) {
           match (x:N), (y:N) where id(x) = from_id and id(y) = to_id merge x into y retain
         }
         rule Remove(which bigint) { match (x:N) where id(x) = which delete x }",
    );
    db.run("INSERT INTO n (id, v) SELECT i, i FROM generate_series(1, 5) i");
}

#[test]
fn the_merged_nodes_stay_with_their_rows_and_can_be_marked() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "1>2 2>3");
        connect(db, "link", "1>4 4>2 1>2");
        db.run("INSERT INTO boss (src, trg) VALUES (1, 5), (4, 1), (2, 1)");
        execute(db, &merge_aliases("combine v by sum retain set x.is_merged = true"));
        assert_eq!(
            db.rows("SELECT id, v, is_merged FROM n ORDER BY id"),
            ["1|1|t", "2|2|t", "3|6|", "4|4|", "5|5|"]
        );
        assert_eq!([edges(db, "link"), edges(db, "boss")], ["3>3 3>4 4>3", "1>5 2>3 4>3"]);
        assert!(db.take_notices().iter().all(|it| it.severity() != "WARNING"));
    });
}

#[test]
fn new_edges_and_a_new_type_stay_with_a_retained_node() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "1>2");
        connect(db, "link", "1>3");
        db.run("INSERT INTO boss (src, trg) VALUES (3, 1)");
        undone(db, || {
            execute(
                db,
                &merge_aliases("retain retype x to Old create (x)-[:same_as]->(y)-[:boss]->(x)"),
            );
            assert_eq!(
                ["link", "same_as", "boss"].map(|it| edges(db, it)),
                ["2>3", "1>2", "2>1 3>2"]
            );
            assert_eq!(ids(db, "old"), "1");
        });
        execute(db, "match (x:N {v: 1}) create (y:N {v: 9})-[:boss]->(x) merge x into y retain");
        let bosses = "SELECT a.v, b.v FROM n a JOIN n b ON b.id = a.boss ORDER BY 1";
        assert_eq!(db.rows(bosses), ["3|9", "9|1"]);
    });
}

#[test]
fn a_unique_value_passes_only_if_the_retained_node_gives_it_up() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "1>2");
        db.run("UPDATE n SET email = 'a@x' WHERE id = 1");
        let body = merge_aliases("combine email by coalesce retain");
        assert_eq!(db.sqlstate(&call("gt_execute", &body)), "23505");
        execute(db, &format!("{body} set x.email = null"));
        assert_eq!(db.rows("SELECT id FROM n WHERE email = 'a@x'"), ["2"]);
    });
}

#[test]
fn deleting_the_survivor_leaves_a_retained_node_as_it_was() {
    on_both_engines(|db| {
        load(db);
        connect(db, "alias", "1>2");
        connect(db, "link", "1>3");
        execute(db, &merge_aliases("retain delete y"));
        assert_eq!([ids(db, "n"), edges(db, "link")], ["1 3 4 5", "1>3"]);
    });
}

#[test]
fn a_retained_node_takes_part_in_later_steps() {
    on_both_engines(|db| {
        load(db);
        connect(db, "link", "1>4 2>5");
        let retain = |from: u32, to: u32| format!("Retain(from_id: {from}, to_id: {to})");
        for (steps, nodes, links) in [
            ([retain(1, 3), retain(2, 1)], "1 2 3 4 5", "1>5 3>4"),
            ([retain(1, 2), retain(2, 1)], "1 2 3 4 5", "1>4 1>5"),
            ([retain(1, 3), "Remove(which: 1)".to_owned()], "2 3 4 5", "2>5 3>4"),
            ([retain(1, 3), "Remove(which: 3)".to_owned()], "1 2 4 5", "2>5"),
            ([format!("not ({}; fail)", retain(1, 3)), retain(2, 3)], "1 2 3 4 5", "1>4 3>5"),
        ] {
            undone(db, || {
                run_through(db, &steps.join("; "));
                assert_eq!([ids(db, "n"), edges(db, "link")], [nodes, links], "{steps:?}");
            });
        }
        assert_eq!(
            db.json(&format!("SELECT deleted FROM gt_trace('{}')", retain(1, 2))),
            json!([])
        );
    });
}

#[test]
fn auto_takes_in_sql_what_the_net_change_cannot_say() {
    on_both_engines(|db| {
        load(db);
        connect(db, "link", "1>4 2>5");
        let swap = "(Retain(from_id: 1, to_id: 3); Retain(from_id: 2, to_id: 1); Retain(from_id: 3, to_id: 2)){1, 1}";
        if db.rows("SHOW gt.engine") == ["memory"] {
            assert_eq!(db.sqlstate(&call("gt_run", swap)), "0A000");
            db.use_engine("auto");
        }
        db.run(&call("gt_run", &format!("Remove(which: 9)*; {swap}")));
        assert_eq!(edges(db, "link"), "1>5 2>4");
    });
}

#[test]
fn a_watch_and_a_picture_show_the_clauses_at_work() {
    on_both_engines(|db| {
        load(db);
        db.define(&format!(
            "unique edge likes: N -> N pattern Fans {{ match (a)-[:likes]->(b) }} rule Fuse {{ {} }}",
            merge_aliases("combine v by max on conflict drop retain")
        ));
        connect(db, "alias", "1>2");
        connect(db, "likes", "1>3 2>3 1>4");
        db.run("SELECT gt_watch('Fans')");
        db.run("SELECT gt_apply('Fuse')");
        assert_eq!(db.rows("SELECT a, b FROM fans_matches ORDER BY b"), ["2|3", "2|4"]);
        let picture = db.rows("SELECT gt_draw('Fuse')").concat();
        for clause in ["combine v by max", "on conflict drop", "retain"] {
            assert!(picture.contains(clause), "{picture}");
        }
    });
}
