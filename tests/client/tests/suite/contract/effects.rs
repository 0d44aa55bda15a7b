//! `merge`, `retype`, `foreach` and `dpo`, above all where effects meet.

use gt_tests::{TestDb, on_both_engines};

use super::fixtures::{call, connect, edges, ids, load_network};

const MERGE_ALIASES: &str = "match homomorphic (x)-[a:alias]->(y) delete a merge x into y";

#[track_caller]
fn execute(db: &TestDb, body: &str) -> i64 {
    db.one(&call("gt_execute", body))
}

#[test]
fn merge_moves_edges_with_their_ids_and_makes_loops() {
    on_both_engines(|db| {
        load_network(db, 3);
        connect(db, "alias", "1>2");
        connect(db, "link", "1>3 3>1 1>1 1>2 2>1 2>3");
        db.run("UPDATE link SET w = id - 100");
        assert_eq!(execute(db, MERGE_ALIASES), 1);
        assert_eq!(db.rows("SELECT * FROM host ORDER BY id"), ["2|20", "3|30"]);
        assert_eq!(
            db.rows("SELECT * FROM link ORDER BY id"),
            ["101|2|3|1", "102|3|2|2", "103|2|2|3", "104|2|2|4", "105|2|2|5", "106|2|3|6"]
        );
    });
}

#[test]
fn of_merges_that_meet_one_node_survives() {
    on_both_engines(|db| {
        load_network(db, 5);
        connect(db, "link", "1>5 2>5 3>5 4>5");
        for (aliases, hosts, links) in [
            ("2>2", "1 2 3 4 5", "1>5 2>5 3>5 4>5"),
            ("1>2 2>3 3>4", "4 5", "4>5 4>5 4>5 4>5"),
            ("1>2 2>2", "2 3 4 5", "2>5 2>5 3>5 4>5"),
            ("3>2 2>4 4>3", "1 2 5", "1>5 2>5 2>5 2>5"),
            ("1>4 1>3", "2 3 5", "2>5 3>5 3>5 3>5"),
            ("1>2 2>1 2>4", "3 4 5", "3>5 4>5 4>5 4>5"),
            ("1>2 1>2 4>3", "2 3 5", "2>5 2>5 3>5 3>5"),
        ] {
            db.run("BEGIN");
            connect(db, "alias", aliases);
            assert_eq!(execute(db, MERGE_ALIASES), aliases.split(' ').count() as i64);
            assert_eq!([ids(db, "host"), edges(db, "link")], [hosts, links], "{aliases}");
            db.run("ROLLBACK");
        }
    });
}

#[test]
fn one_and_unique_edges_hold_after_a_merge() {
    on_both_engines(|db| {
        load_network(db, 4);
        connect(db, "alias", "1>2");
        for (label, before) in [("backup", "1>3 2>4"), ("trusts", "1>3 2>3"), ("trusts", "1>2 2>1")]
        {
            connect(db, label, before);
            assert_eq!(db.sqlstate(&call("gt_execute", MERGE_ALIASES)), "23505", "{before}");
            assert_eq!([ids(db, "host"), edges(db, label)], ["1 2 3 4", before]);
            db.run(&format!("DELETE FROM {label}"));
        }
        // Deletions come first, so a rule can make room.
        connect(db, "backup", "1>3 2>4");
        execute(db, "match (x)-[:alias]->(y)-[b:backup]->() delete b merge x into y");
        assert_eq!(edges(db, "backup"), "2>3");
    });
}

#[test]
fn other_effects_follow_a_merge() {
    on_both_engines(|db| {
        load_network(db, 3);
        let all = "match (x:Host {v: 10}), (y:Host {v: 20}), (z:Host {v: 30})";
        execute(db, &format!("{all} merge x into y set x.v = 0 create (z)-[:link]->(x)"));
        assert_eq!(db.rows("SELECT * FROM host ORDER BY id"), ["2|20", "3|30"]);
        assert_eq!(edges(db, "link"), "3>2");

        execute(db, "match (x:Host) where x.v = 20 create (n:Server {v: 1}) merge x into n");
        assert_eq!(edges(db, "link"), format!("3>{}", ids(db, "server")));
    });
}

#[test]
fn a_moved_edge_must_fit_the_survivor() {
    on_both_engines(|db| {
        load_network(db, 2);
        db.run("INSERT INTO server (id) VALUES (3)");
        connect(db, "serves", "3>1");
        connect(db, "alias", "3>2");
        assert_eq!(db.sqlstate(&call("gt_execute", MERGE_ALIASES)), "23503");
        assert_eq!(ids(db, "host"), "1 2 3");
    });
}

#[test]
fn retype_keeps_the_id_shared_attributes_and_edges_that_fit() {
    on_both_engines(|db| {
        load_network(db, 2);
        connect(db, "link", "1>2 1>1");
        execute(db, "match (x:Host {v: 10}) retype x to Server");
        assert_eq!(db.rows("SELECT id, v, cores FROM server"), ["1|10|4"]);

        connect(db, "serves", "1>2");
        execute(db, "match (x:Server) retype x to Server");
        assert_eq!(edges(db, "serves"), "1>2");
        execute(db, "match (x:Server) retype x to Router set x.v = x.v + x.cores");
        assert_eq!(db.rows("SELECT id, v FROM router"), ["1|14"]);
        assert_eq!(
            [ids(db, "server"), edges(db, "serves"), edges(db, "link")],
            ["", "", "1>1 1>2"]
        );

        execute(db, "match (x:Router) retype x to Scrap");
        assert_eq!(db.rows("SELECT id, v FROM scrap"), ["1|14"]);
        assert_eq!([ids(db, "host"), edges(db, "link")], ["2", ""]);
    });
}

#[test]
fn an_edge_is_retyped_if_its_ends_and_constraints_allow() {
    on_both_engines(|db| {
        load_network(db, 3);
        connect(db, "link", "1>2 1>3");
        let to = |label| format!("match ()-[e:link]->() retype e to {label}");
        assert_eq!(db.sqlstate(&call("gt_execute", &to("serves"))), "23503");
        assert_eq!(db.sqlstate(&call("gt_execute", &to("backup"))), "23505");
        execute(db, &to("trusts"));
        assert_eq!(db.rows("SELECT * FROM trusts ORDER BY id"), ["101|1|2", "102|1|3"]);
        assert_eq!(db.count("link"), 0);
    });
}

#[test]
fn two_new_types_for_one_node_are_an_error() {
    on_both_engines(|db| {
        load_network(db, 3);
        connect(db, "link", "1>2 2>3");
        let body = "match (x)-[:link]->(y) retype x to Server retype y to Router";
        assert_eq!(db.sqlstate(&call("gt_execute", body)), "21000");
        assert_eq!(db.count("server") + db.count("router"), 0);
    });
}

#[test]
fn foreach_reads_the_old_graph_and_uses_new_nodes() {
    on_both_engines(|db| {
        load_network(db, 4);
        connect(db, "link", "1>2 1>3 2>4 3>4");
        let body = "match (x:Host) where x.v in (10, 40) create (n:Router {v: x.v})
            foreach { match (x)-[e:link]->(y) delete e create (n)-[:link]->(y) set y.v = x.v
                foreach { match (y)-[:link]->(z) create (n)-[:alias]->(z) set z.v = x.v + 1 } }";
        assert_eq!(execute(db, body), 2);
        let n = ids(db, "router WHERE v = 10");
        assert_eq!(edges(db, "link"), format!("2>4 3>4 {n}>2 {n}>3"));
        assert_eq!(edges(db, "alias"), format!("{n}>4 {n}>4"));
        assert_eq!(
            db.rows("SELECT v FROM host WHERE id <= 4 ORDER BY id"),
            ["10", "10", "10", "11"]
        );
        assert_eq!(db.count("router"), 2);
    });
}

#[test]
fn in_foreach_deletion_wins_and_two_values_conflict() {
    on_both_engines(|db| {
        load_network(db, 3);
        connect(db, "link", "1>2 1>3");
        let spread = "match (x:Host {v: 10}) foreach { match (x)-[:link]->(y) set x.v = y.v";
        assert_eq!(db.sqlstate(&call("gt_execute", &format!("{spread} }}"))), "21000");
        execute(
            db,
            &format!(
                "{spread} create (y)-[:alias]->(x) }} foreach {{ match (z:Host {{v: 10}}) delete z }}"
            ),
        );
        assert_eq!([ids(db, "host"), edges(db, "link"), edges(db, "alias")], ["2 3", "", ""]);
    });
}

#[test]
fn dpo_does_not_match_where_an_edge_would_dangle() {
    on_both_engines(|db| {
        load_network(db, 7);
        db.define(
            "dpo rule Alone { match (x:Host) delete x }
             dpo rule Leaf { match (x)-[e:link]->() delete x, e }
             dpo rule Source { match (x:Host) delete x foreach { match (x)-[e:link]->() delete e } }",
        );
        connect(db, "link", "1>2 3>2 3>2 4>4 5>2");
        connect(db, "alias", "6>5");
        for (rule, hosts, left) in [
            ("Alone", "7", "1 2 3 4 5 6"),
            ("Leaf", "1", "2 3 4 5 6 7"),
            ("Source", "1 3 7", "2 4 5 6"),
        ] {
            assert_eq!(db.rows(&format!("SELECT x FROM {rule} ORDER BY 1")).join(" "), hosts);
            db.run(&format!("BEGIN; SELECT gt_apply_all('{rule}')"));
            assert_eq!(ids(db, "host"), left, "{rule}");
            db.run("ROLLBACK");
        }
    });
}

#[test]
fn apply_all_writes_in_a_number_of_statements_that_the_matches_do_not_change() {
    let db = TestDb::new();
    load_network(&db, 0);
    db.run(
        "CREATE TABLE written (name text);
         CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql
           AS $$ BEGIN INSERT INTO public.written VALUES (TG_TABLE_NAME); RETURN NULL; END $$",
    );
    for table in ["host", "server_own", "link", "alias"] {
        db.run(&format!(
            "CREATE TRIGGER note BEFORE INSERT OR UPDATE OR DELETE ON {table}
             FOR EACH STATEMENT WHEN (pg_trigger_depth() = 0) EXECUTE FUNCTION note()"
        ));
    }
    db.define(
        "rule Fuse { match (x)-[a:alias]->(y) delete a merge x into y }
         rule Upgrade { match (x)-[:alias]->() retype x to Server }
         rule Turn { match (x)-[:alias]->() create (n:Host)
           foreach { match (x)-[e:link]->(y) delete e create (y)-[:link]->(n) set y.v = 1 } }
         dpo rule Prune { match (x)-[a:alias]->(y), (x)-[e:link]->(y) delete x, a, e }",
    );
    for rule in ["Fuse", "Upgrade", "Turn", "Prune"] {
        let [few, many] = [2, 200].map(|pairs| {
            db.run(&format!(
                "BEGIN;
                 INSERT INTO host (id) SELECT generate_series(1001, 1000 + 2 * {pairs});
                 INSERT INTO alias (src, trg) SELECT id, id + 1 FROM host WHERE id % 2 = 1;
                 INSERT INTO link (src, trg) SELECT src, trg FROM alias;
                 DELETE FROM written"
            ));
            assert_eq!(db.one::<i64>(&call("gt_apply_all", rule)), pairs);
            let statements = db.count("written");
            db.run("ROLLBACK");
            statements
        });
        assert!(few > 0 && few == many, "{rule}: {few} statements, then {many}");
    }
}
