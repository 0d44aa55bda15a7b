//! Nested graphs under plain SQL.

use gt_ddl::{clear, copy_rows};

use crate::database::{Database, script};
use crate::types::types;

const BOXES: &str = "node Box node Crate extends Box node Item
edge wire: Item -> Item
containment edge nests: Box -> Box
containment edge holds: Box -> Item
containment edge packs: Crate -> Box
containment edge routes: Box -> wire
";

fn boxes(count: u32) -> Database {
    let db = Database::with(BOXES);
    db.run(&format!("INSERT INTO box (id) SELECT generate_series(1, {count})"));
    db
}

#[test]
fn an_element_has_one_container() {
    let db = boxes(3);
    db.run("INSERT INTO crate (id) VALUES (4); INSERT INTO nests (src, trg) VALUES (1, 2)");
    db.fails("INSERT INTO nests (src, trg) VALUES (3, 2)", "23505");
    db.fails("INSERT INTO packs (src, trg) VALUES (4, 2)", "23505");
    db.fails("COPY packs (src, trg) FROM STDIN;\n4\t2\n\\.\n", "23505");
    db.run("INSERT INTO packs (src, trg) VALUES (4, 3)");
    db.fails("UPDATE packs SET trg = 2", "23505");
    db.run("INSERT INTO item (id) VALUES (2); INSERT INTO holds (src, trg) VALUES (1, 2)");
}

#[test]
fn a_cycle_is_refused_through_any_types() {
    let db = boxes(3);
    db.fails("INSERT INTO nests (src, trg) VALUES (1, 1)", "23514");
    db.fails("INSERT INTO nests (src, trg) VALUES (1, 3), (1, 2), (2, 1)", "23514");
    db.run("INSERT INTO crate (id) VALUES (4); INSERT INTO nests (src, trg) VALUES (1, 2), (2, 4)");
    db.fails("INSERT INTO packs (src, trg) VALUES (4, 1)", "23514");
    db.run("INSERT INTO packs (src, trg) VALUES (4, 3)");
    db.fails("UPDATE nests SET src = 3 WHERE trg = 2", "23514");
    db.gives("UPDATE box SET id = id + 10; SELECT src, trg FROM packs", "14|13");
}

#[test]
fn deep_and_wide_nesting_takes_linear_time() {
    for container in ["n - 1", "1"] {
        let db = boxes(10_000);
        let limit = "SET statement_timeout = '20s';";
        db.run(&format!(
            "{limit} INSERT INTO nests (src, trg) SELECT {container}, n FROM generate_series(2, 10000) n;
             ANALYZE"
        ));
        db.fails(&format!("{limit} INSERT INTO nests (src, trg) VALUES (10000, 1)"), "23514");
        db.gives(&format!("{limit} DELETE FROM box WHERE id = 1; SELECT count(*) FROM box"), "0");
    }
}

#[test]
fn contents_go_with_their_container_and_not_with_their_edge() {
    let db = boxes(3);
    db.run(
        "INSERT INTO crate (id) VALUES (4); INSERT INTO item (id) VALUES (1), (2), (3);
         INSERT INTO wire VALUES (1, 1, 2), (2, 1, 2);
         INSERT INTO nests (src, trg) VALUES (1, 2); INSERT INTO packs (src, trg) VALUES (4, 3);
         INSERT INTO holds (src, trg) VALUES (2, 3), (3, 2); INSERT INTO routes (src, trg) VALUES (2, 1)",
    );
    let left = "SELECT ARRAY(TABLE box ORDER BY 1), ARRAY(TABLE item ORDER BY 1), ARRAY(SELECT id FROM wire)";
    db.gives(&format!("DELETE FROM box WHERE id = 1; {left}"), "{3,4}|{1,2}|{2}");
    db.gives(&format!("BEGIN; DELETE FROM crate; {left}; ROLLBACK"), "{}|{1}|{}");
    db.gives(&format!("DELETE FROM crate_own; DELETE FROM holds; {left}"), "{3,4}|{1,2}|{2}");
}

#[test]
fn a_chain_through_relations_does_not_exhaust_the_stack() {
    let db = Database::with("node N relation R (of: N) containment edge has: R -> N");
    db.run(
        "INSERT INTO n SELECT generate_series(1, 5000); INSERT INTO r SELECT id, id FROM n;
         INSERT INTO has (src, trg) SELECT id - 1, id FROM n WHERE id > 1",
    );
    db.gives("DELETE FROM n WHERE id = 2; TABLE n; TABLE r", "1\n1|1");
}

#[test]
fn containers_may_have_several_roots() {
    let db = Database::with("node A node B node C extends A, B containment edge has: A -> B");
    db.run(
        "INSERT INTO c (id) VALUES (1), (2), (4); INSERT INTO b (id) VALUES (3);
         INSERT INTO has (src, trg) VALUES (1, 2), (2, 3)",
    );
    db.fails("INSERT INTO has (src, trg) VALUES (2, 1)", "23514");
    db.gives("DELETE FROM a WHERE id = 1; SELECT id FROM gt_root_a; TABLE b", "4\n4");
}

#[test]
fn the_guards_see_what_the_caller_cannot() {
    let db = boxes(3);
    let as_clerk = format!(
        "BEGIN; CREATE ROLE {0}; GRANT USAGE ON SCHEMA g TO {0};
         INSERT INTO nests (src, trg) VALUES (1, 2), (2, 3);
         GRANT SELECT, DELETE ON box TO {0}; GRANT INSERT ON nests TO {0};
         ALTER TABLE box ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON box USING (id = 1);
         SET LOCAL ROLE {0};",
        db.name
    );
    db.fails(&format!("{as_clerk} INSERT INTO nests VALUES (9, 3, 1)"), "23514");
    db.gives(&format!("{as_clerk} DELETE FROM box; RESET ROLE; TABLE box; ROLLBACK"), "");
    db.gives("SELECT has_function_privilege('public', 'gt_contents_nests()', 'EXECUTE')", "f");
}

#[test]
fn the_lock_is_taken_once_in_a_transaction() {
    boxes(3).gives(
        "BEGIN; INSERT INTO nests (src, trg) VALUES (1, 2); SELECT ctid FROM gt_graph;
         INSERT INTO nests (src, trg) VALUES (2, 3); SELECT ctid FROM gt_graph; COMMIT",
        "(0,2)\n(0,2)",
    );
}

#[test]
fn existing_edges_are_checked() {
    let source = |a: &str, b: &str| format!("node N {a} edge a: N -> N {b} edge b: N -> N");
    let (one, both) = (source("containment", ""), source("containment", "containment"));
    let mut db = Database::with(&source("", ""));
    db.run("INSERT INTO n VALUES (1), (2), (3); INSERT INTO a VALUES (1, 1, 2), (2, 2, 1)");
    db.refuses(&one, "23514");
    db.run("DELETE FROM a WHERE id = 2; INSERT INTO b VALUES (1, 3, 2)");
    db.define(&one);
    db.refuses(&both, "23505");
    db.run("UPDATE b SET src = 2, trg = 1");
    db.refuses(&both, "23514");
    db.run("UPDATE b SET trg = 3");
    db.define(&both);
    db.fails("INSERT INTO a (src, trg) VALUES (3, 1)", "23514");
    db.define(&both.replace("node N", "node Top node N extends Top"));
    db.gives("BEGIN; DELETE FROM top WHERE id = 1; TABLE top; ROLLBACK", "");
    db.drop_to("node Top node N extends Top containment edge a: N -> N");
    db.gives("DELETE FROM n WHERE id = 1; TABLE top", "3");
}

#[test]
fn every_kind_is_copied_cleared_and_dropped() {
    let source = format!(
        "{BOXES} abstract edge near: Box <-> Box
         ordered edge stacked: Box -> Box
         edge touches extends near: Crate <-> Box
         relation Fault (at: wire, seen: [0..*] ordered Box)
         edge blames: Fault -> touches"
    );
    let mut db = Database::with(&source);
    db.run(&format!(
        "INSERT INTO crate (id) VALUES (1), (2); INSERT INTO item VALUES (1); INSERT INTO wire VALUES (1, 1, 1);
         INSERT INTO nests VALUES (1, 1, 2); INSERT INTO routes VALUES (1, 2, 1);
         INSERT INTO touches VALUES (1, 1, 2); INSERT INTO stacked VALUES (1, 1, 2, 7);
         INSERT INTO fault VALUES (1, 1); INSERT INTO blames VALUES (1, 1, 1);
         CREATE SCHEMA h; CREATE SEQUENCE h.gt_ids; CREATE TABLE h.gt_graph AS TABLE gt_graph; {}",
        script(&types(""), &types(&source), "h", false)
    ));
    db.run(&copy_rows(&types(&source), "g", "h").join(";"));
    db.gives("ALTER SCHEMA h RENAME TO k; TABLE k.blames; TABLE k.stacked", "1|1|1\n1|1|2|7");
    db.gives("BEGIN; DELETE FROM k.box WHERE id = 1; TABLE k.fault; TABLE k.item; ROLLBACK", "1");
    db.run(&clear(&types(&source), "k").join(";"));
    db.gives("TABLE k.box; TABLE k.item; TABLE k.fault; TABLE k.near", "");
    db.drop_to("");
    db.run("DROP SEQUENCE gt_ids; DROP TABLE gt_graph; DROP SCHEMA g RESTRICT");
}
