//! Inputs within the limits that could take quadratic or exponential time, or fill the stack.

use gt_tests::{TestDb, on_both_engines};

use super::backend::{Backend, CANCELLED, MB, Moment, SUCCEEDED};
use super::inputs::{ecore, graphml, load_ring, nested, numbered, quiet};

/// The call may work, be refused or go on. But it must hear a cancel, and leave a server that works.
#[track_caller]
fn assert_tame(db: &TestDb, sql: &str) {
    let backend = Backend::of(db);
    backend.run("SET gt.memory_limit = '16MB'; BEGIN");
    let outcome = backend.cancel(sql, Moment::AfterCpuMillis(300));
    backend.run("ROLLBACK");
    let code = &*outcome.sqlstate;
    let is_orderly = [SUCCEEDED, CANCELLED, "53400"].contains(&code) || code.starts_with("54");
    assert!(is_orderly && outcome.is_prompt() && outcome.growth < 400 * MB, "{outcome:?}");
    assert_eq!(backend.count("gt_query('match (a:N)')"), 3);
}

#[track_caller]
fn assert_tame_on_both_engines(function: &str, text: &str) {
    on_both_engines(|db| {
        load_ring(db);
        assert_tame(db, &quiet(function, text));
    });
}

/// For what happens before any engine is asked.
#[track_caller]
fn assert_tame_call(function: &str, text: &str) {
    let db = TestDb::new();
    load_ring(&db);
    assert_tame(&db, &quiet(function, text));
}

#[track_caller]
fn assert_tame_import(file: &str) {
    let db = TestDb::new();
    load_ring(&db);
    assert_tame(&db, &format!("SELECT gt_import($${file}$$, graph => 'imported')"));
}

#[test]
fn a_long_sequence() {
    assert_tame_on_both_engines("gt_run", &numbered(30_000, "let m$ = R; R", ";"));
}

#[test]
fn a_long_disjunction() {
    let condition = numbered(100_000, "a.v = $", " or ");
    assert_tame_call("gt_query", &format!("match (a:N) where {condition}"));
}

#[test]
fn operands_that_sql_repeats() {
    for (open, close) in [("(", " between false and true)"), ("(", " in (a.v = 1, a.v = 2))")] {
        let condition = nested(18, open, "(a.v > 0)", close);
        assert_tame_call("gt_query", &format!("match (a:N) where {condition}"));
    }
}

#[test]
fn the_longest_path() {
    assert_tame_on_both_engines("gt_query", &format!("match (a:N){}", "-[:e]->()".repeat(249)));
}

#[test]
fn the_most_nodes_to_keep_apart() {
    assert_tame_call("gt_query", &format!("match {}", numbered(500, "(a$:N)", ",")));
}

#[test]
fn many_forbids() {
    let forbids = "forbid (a)-[:e]->(a) ".repeat(9_000);
    assert_tame_call("gt_query", &format!("match (a:N) {forbids}"));
}

#[test]
fn many_foreach_blocks() {
    let blocks = "foreach { match (a)-[:e]->(b) set b.v = 1 } ".repeat(3_000);
    assert_tame_call("gt_execute", &format!("match (a:N) {blocks}"));
}

#[test]
fn long_paths_inside_one_another() {
    let open = format!("exists {{ homomorphic (a){} where ", "-[:e]->()".repeat(240));
    let pattern = format!("match (a:N) where {}", nested(20, &open, "true", "}"));
    assert_tame_call("gt_query", &pattern);
    let db = TestDb::new();
    load_ring(&db);
    db.run("SET gt.memory_limit = '16MB'");
    assert_eq!(db.sqlstate(&quiet("gt_query", &pattern)), "53400");
}

#[test]
fn wildcards_over_many_types() {
    on_both_engines(|db| {
        load_ring(db);
        db.define(&numbered(20, "node T$ edge e$: T$ -> T$", " "));
        assert_tame(db, &quiet("gt_query", &format!("match (a:_){}", "-[:_]-(:_)".repeat(12))));
    });
}

#[test]
fn a_long_chain_of_programs() {
    let programs = numbered(19_000, "program P$ { P@ }", " ");
    assert_tame_call("gt_define", &format!("{programs} program P19000 {{ R }}"));
}

#[test]
fn the_most_types() {
    assert_tame_call("gt_define", &numbered(9_990, "abstract node T$", " "));
}

#[test]
fn one_label_for_many_edge_types() {
    assert_tame_call("gt_define", &numbered(4_900, "node T$ edge next: T$ -> T$", " "));
}

#[test]
fn many_enums() {
    assert_tame_call("gt_define", &numbered(19_000, "enum Enum$ { a }", " "));
}

#[test]
fn many_xml_tags_with_the_most_attributes() {
    let attributes = numbered(4_999, r#"a$="1""#, " ");
    assert_tame_import(&graphml(&format!(r#"<node id="n" {attributes}/>"#).repeat(100)));
}

#[test]
fn many_references_of_one_ecore_class() {
    let reference =
        r##"<eStructuralFeatures xsi:type="ecore:EReference" name="r$" eType="#//C"/>"##;
    let references = numbered(100_000, reference, "");
    assert_tame_import(&ecore(&format!(
        r#"<eClassifiers xsi:type="ecore:EClass" name="C">{references}</eClassifiers>"#
    )));
}

#[test]
fn entities_are_not_expanded() {
    let entities = numbered(40, r#"<!ENTITY e@ "&e$;&e$;">"#, "");
    let file = graphml(r#"<node id="&e40;"/>"#);
    let file = format!(r#"<!DOCTYPE graphml [<!ENTITY e0 "a">{entities}]>{file}"#);
    let outcome = Backend::of(&TestDb::new()).measure(&quiet("gt_import", &file));
    assert!(outcome.message.contains("&e40;") && outcome.growth < 16 * MB, "{outcome:?}");
}

/// There are 2³⁰ ways from the last type to the first, and from the first program to the last.
#[test]
fn diamonds_are_followed_once() {
    on_both_engines(|db| {
        let types = numbered(30, "node A@ extends A$, B$ node B@ extends A$, B$", " ");
        let programs = numbered(30, "program P$ { P@ | P@ }", " ");
        let backend = Backend::of(db);
        backend.define(&format!(
            "node A0 {{ v int }} node B0 {types} {programs} rule P30 {{ create (:A30 {{v: 1}}) }}"
        ));
        backend.run("SELECT gt_run('P0')");
        assert_eq!(backend.count("gt_query('match (a:A0 {v: 1})')"), 1);
    });
}

#[test]
fn a_walk_of_two_billion_edges_round_a_ring() {
    on_both_engines(|db| {
        load_ring(db);
        let backend = Backend::of(db);
        for (length, ends) in [("2000000000", "3"), ("2000000000..2000000001", "1 3")] {
            let found = backend.rows(&format!(
                "SELECT m->'b' FROM gt_query('match (:N {{v: 1}})-[:e*{length}]->(b) return b') m
                 UNION SELECT m->'a' FROM gt_query('match (a:N {{v: 1}})-[:e*{length}]->(a)') m
                 ORDER BY 1"
            ));
            assert_eq!(found.join(" "), ends, "{length}");
        }
    });
}
