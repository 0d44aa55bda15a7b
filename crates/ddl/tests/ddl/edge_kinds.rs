//! Roles, edges on edges, edge subtypes, and undirected and ordered edges under plain SQL.

use crate::database::Database;
use crate::types::types;

fn with(edges: &str) -> String {
    format!("node P node Q extends P node Room from table public.room\n{edges}")
}

fn filled(edges: &str) -> Database {
    let db = Database::with(&with(edges));
    db.run("INSERT INTO p VALUES (1), (2); INSERT INTO q VALUES (3), (4)");
    db
}

#[test]
fn a_relation_goes_with_a_mandatory_participant() {
    let db =
        filled("edge e: P -> P edge on_e: P -> e relation R (who: P, what: e, also: [0..*] P)");
    db.run("INSERT INTO e VALUES (1, 1, 2); INSERT INTO on_e VALUES (1, 3, 1)");
    db.fails("INSERT INTO r (who) VALUES (3)", "23502");
    db.run("INSERT INTO r (id, who, what) VALUES (1, 3, 1); INSERT INTO also VALUES (1, 1, 4)");
    db.gives("DELETE FROM p WHERE id = 4; TABLE also; TABLE r", "1|3|1");
    db.gives("DELETE FROM p WHERE id = 1; TABLE on_e; TABLE r; SELECT to_regclass('who')", "");
}

#[test]
fn a_change_of_roles_loses_no_participant() {
    let mut db = filled("relation R (who: P)");
    db.run("INSERT INTO r VALUES (1, 3)");
    db.refuses(&with("relation R (who: P, whom: P)"), "23502");
    db.refuses(&with("relation R (who: [0..*] P)"), "cannot be removed while it has elements");
    db.define(&with("relation R (who: Q)"));
    db.gives("TABLE r; DELETE FROM q; TABLE r", "1|3");
    db.define(&with("relation R (who: [0..*] P)"));
}

#[test]
fn a_role_keeps_its_participants_where_its_table_is_named_after_the_relation() {
    let roles = |bounds: &str| format!("relation S (who: [0..*] P) relation R (who: {bounds} P)");
    let mut db = filled(&roles(""));
    db.run("INSERT INTO r VALUES (1, 3)");
    db.define(&with(&roles("[0..*] ordered")));
    db.gives("SELECT src, trg, position FROM r_who; TABLE r", "1|3|1\n1");
    db.drop_to(&with(&roles("[0..*]")));
    db.define(&with(&roles("")));
    db.gives("TABLE r; DELETE FROM q; TABLE r", "1|3");
}

#[test]
fn a_role_and_an_edge_cannot_share_constraint_names() {
    let clashing = types("node P relation R (who: P) edge r_who: P -> P");
    let error = gt_ddl::migrate(&types(""), &clashing, "g", false).unwrap_err();
    assert!(error.message.contains("both need the name \"r_who\""), "{error}");
}

const HIERARCHY: &str = "abstract edge link: P -> P { w int }
edge plain extends link: P -> P
edge fine extends link: Q -> P { x int }";

#[test]
fn a_subtype_keeps_in_step_with_its_supertype() {
    let db = filled(HIERARCHY);
    db.fails("INSERT INTO link (src, trg) VALUES (1, 2)", "23514");
    db.fails("INSERT INTO fine (src, trg) VALUES (1, 2)", "23503");
    db.run("COPY fine (id, src, trg, w, x) FROM STDIN;\n1\t3\t1\t5\t6\n\\.\n");
    db.gives("UPDATE fine SET src = 4, x = 7 RETURNING *; TABLE fine_own", "1|4|1|5|7\n1|4|1|7");
    db.gives("UPDATE link SET id = 2, trg = 4; TABLE fine", "2|4|4|5|7");
    db.fails("UPDATE link SET src = 1", "23503");
    db.gives("UPDATE p SET id = 9 WHERE id = 4; TABLE fine", "2|9|9|5|7");
    db.run("INSERT INTO plain (id, src, trg) VALUES (3, 9, 1)");
    db.gives("DELETE FROM q_own; SELECT id FROM link", "3");
    db.gives("DELETE FROM plain; TABLE link", "");
}

#[test]
fn an_edge_type_gains_and_loses_relatives() {
    let mut db = filled("edge fine: Q -> P { x int }");
    db.run("INSERT INTO fine VALUES (1, 3, 1, 6)");
    db.define(&with(HIERARCHY));
    db.gives("TABLE link; UPDATE link SET trg = 2; TABLE fine", "1|3|1|\n1|3|2||6");
    db.define(&with(&HIERARCHY.replace("abstract", "ordered")));
    db.gives("INSERT INTO plain (src, trg) VALUES (3, 3) RETURNING position", "2");
    db.drop_to(&with("ordered edge link: P -> P { w int }"));
    db.gives("TABLE link", "");
}

#[test]
fn undirected_constraints_count_both_orientations() {
    let mut db = filled("edge e: P <-> P");
    db.run("INSERT INTO e VALUES (1, 1, 2), (2, 2, 1)");
    db.refuses(&with("unique edge e: P <-> P"), "23505");
    db.run("UPDATE e SET trg = 3 WHERE id = 2");
    db.define(&with("unique edge e: P <-> P"));
    db.fails("INSERT INTO e (src, trg) VALUES (2, 1)", "23505");
    db.refuses(&with("edge e: P <-> one P"), "23505");
    db.run("UPDATE e SET src = 3 WHERE id = 2");
    db.define(&with("edge e: P <-> one P"));
    for ends in ["1, 4", "2, 4", "4, 1", "4, 2", "4, 3"] {
        db.fails(&format!("INSERT INTO e (src, trg) VALUES ({ends})"), "23505");
    }
    db.fails("UPDATE e SET trg = 1 WHERE id = 2", "23505");
    db.run("UPDATE e SET src = trg, trg = src");
}

#[test]
fn keys_of_several_columns_serve_too() {
    let db = filled(
        "unique edge door: Room <-> Room edge twin: Room <-> one Room ordered edge seat: Room -> P",
    );
    for edge in ["door", "twin"] {
        db.run(&format!("INSERT INTO {edge} VALUES (1, 1, 'b', 2, 'a'), (2, 1, 'a', 2, 'b')"));
        db.fails(&format!("INSERT INTO {edge} VALUES (3, 2, 'a', 1, 'b')"), "23505");
    }
    let rows = "(1, 1, 'a', 1), (2, 1, 'b', 1), (3, 1, 'a', 1)";
    db.gives(&format!("INSERT INTO seat VALUES {rows} RETURNING position"), "1\n1\n2");
}

#[test]
fn an_ordered_edge_is_appended() {
    let mut db = filled("edge e: P -> P");
    db.run("INSERT INTO e VALUES (2, 1, 2), (1, 1, 3), (3, 2, 2)");
    db.define(&with("ordered edge e: P -> P"));
    db.run("INSERT INTO e VALUES (4, 1, 1, NULL), (5, 1, 1, 9), (6, 1, 1, DEFAULT)");
    db.run("COPY e (id, src, trg) FROM STDIN;\n7\t2\t1\n8\t2\t1\n\\.\n");
    db.gives("SELECT array_agg(position ORDER BY id) FROM e", "{1,2,1,3,9,10,2,3}");
    db.fails("UPDATE e SET position = NULL", "23502");
}
