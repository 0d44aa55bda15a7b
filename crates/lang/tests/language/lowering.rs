//! The core that each form of the language is lowered to.

use std::fs;
use std::path::Path;

use gt_core::RuleId;
use gt_lang::Checked;
use insta::assert_snapshot;

use crate::define;

const TYPES: &str = "
    enum Size { S, M, L }
    abstract node Thing { n int, size Size }
    node Box extends Thing
    node Bag extends Thing { straps int }
    node Shelf
    edge holds: Shelf -> Thing opposite lies_on
    edge next: Shelf -> Shelf { gap int }
    edge near: Box <-> Box
    relation Swap (given: Box, taken: [1..*] Bag)";

fn checked(source: &str) -> Checked {
    define(&[], &format!("{TYPES} {source}")).unwrap_or_else(|error| panic!("{error}")).model
}

/// Each definition, followed by its core.
fn lowered(sources: &[&str]) -> String {
    let case = |source: &&str| {
        let model = checked(source);
        format!("> {source}\n{}\n\n", model.rules[0].print(&model.metamodel))
    };
    sources.iter().map(case).collect()
}

#[test]
fn injectivity_is_an_atom() {
    assert_snapshot!(lowered(&[
        "pattern P { match (a:Box), (b:Thing), (s:Shelf) }",
        "pattern P { match homomorphic (a:Box), (b:Thing) }",
    ]));
}

#[test]
fn nested_patterns_are_queries_with_outer_variables() {
    assert_snapshot!(lowered(&[
        "rule R { match (s:Shelf) forbid (s)-[:next]->(t) }",
        "pattern P { match (s:Shelf) where exists { (s)-[:holds]->(b:Box) where b.n > 0 } }",
        "rule R { match (s:Shelf) forbid (s)-[:next]->(t) where not exists { (t)-[:holds]->() } }",
    ]));
}

#[test]
fn a_call_is_written_out_unless_its_rows_must_be_found_first() {
    assert_snapshot!(lowered(&[
        "rule R { match (s:Shelf) forbid Q(s, _) } pattern Q { match (a)-[:next]->(b) }",
        "pattern P { match (a)-[:next]->(b) union match P(a, m), P(m, b) return a, b }",
        "pattern P { match p = shortest (a)<-[s:next* cost s.gap]-(b) return cost(p) }",
        "pattern P { match (b:Box) order by b.size desc limit 1 }",
    ]));
}

#[test]
fn an_opposite_label_reads_and_writes_the_edge_backwards() {
    assert_snapshot!(lowered(&[
        "rule R { match (b:Box)-[:lies_on]->(s) create (:Bag)-[:lies_on]->(s) }"
    ]));
}

#[test]
fn an_undirected_edge_has_both_readings() {
    assert_snapshot!(lowered(&["pattern P { match (a)-[:near]->(b) }"]));
}

#[test]
fn the_dangling_condition_is_the_last_test() {
    assert_snapshot!(lowered(&["dpo rule R { match (s:Shelf)-[h:holds]->(b) delete s, h }"]));
}

#[test]
fn enum_values_are_ordered_by_position() {
    assert_snapshot!(lowered(&[
        "pattern P { match (a:Box), (b:Bag) where a.size < b.size and a.size <> 'M' }",
        "pattern P { return min { (b:Box) return b.size } as low }",
        "pattern P { return max { (b:Box) return b.size } as high }",
    ]));
}

#[test]
fn a_relation_is_a_node_and_its_roles_are_edges() {
    assert_snapshot!(lowered(&[
        "pattern P { match (w:Swap)-[:given]->(a), (w)-[:taken]->(b) }",
        "rule R { match (a:Box), (b:Bag) create (w:Swap)-[:given]->(a), (w)-[:taken]->(b) }",
    ]));
}

#[test]
fn a_walk_keeps_its_bounds_and_the_conditions_on_its_steps() {
    assert_snapshot!(lowered(&[
        "pattern P { match (a)-[:next*]->(b) }",
        "pattern P { match (a)-[:next*2..4 {gap: 1}]-(b) }",
    ]));
}

#[test]
fn an_aggregate_holds_its_query() {
    assert_snapshot!(lowered(&[
        "pattern P { match (s:Shelf) where count { (s)-[:next]->() } > 1 }",
        "pattern P { match (s:Shelf) return sum { (s)-[:holds]->(t) return t.n } as total }",
    ]));
}

#[test]
fn foreach_is_an_effect_with_a_query() {
    assert_snapshot!(lowered(&["rule R { match (s:Shelf) create (t:Shelf) \
        foreach { match (s)-[h:holds]->(x) delete h create (t)-[:holds]->(x) } }"]));
}

#[test]
fn a_retyped_element_takes_the_attributes_of_its_new_type() {
    assert_snapshot!(lowered(&["rule R { match (b:Box) retype b to Bag set b.straps = b.n }"]));
}

#[test]
fn a_merge_comes_after_the_creation_of_its_survivor() {
    assert_snapshot!(lowered(&["rule R { match (s:Shelf) merge s into t create (t:Shelf) }"]));
}

#[test]
fn a_value_set_on_a_new_element_is_part_of_its_creation() {
    assert_snapshot!(lowered(&[
        "rule R(k int) { match (a:Box) create (b:Bag {n: 1}) set b.straps = k, a.n = 2 }"
    ]));
}

#[test]
fn a_wildcard_is_a_list_of_types() {
    assert_snapshot!(lowered(&[
        "pattern P { match (x:_) }",
        "pattern P { match (s:Shelf)-[e:_]->(x:_) }",
    ]));
}

#[test]
fn each_view_is_a_pattern_of_its_own() {
    let views = |source: &str| {
        let model = checked(source);
        let views = model.views(RuleId(0)).into_iter();
        let views = views.map(|(name, it)| format!("{name}: {}\n", it.print(&model.metamodel)));
        format!("> {source}\n{}\n", views.collect::<String>())
    };
    let sources = [
        "dpo rule R { match (b:Bag) forbid (s)-[:holds]->(b) delete b }",
        "rule R { match (b:Bag) forbid (:Shelf) forbid (c:Box) where c.n > b.n }",
        "pattern P { match (s:Shelf) }",
        "rule R(k int) { match (b:Box) where b.n = k }",
    ];
    assert_snapshot!(sources.map(views).concat());
}

#[test]
fn every_rule_of_the_examples_is_well_formed() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples");
    let folders = fs::read_dir(examples).unwrap().flatten();
    let files = folders.filter_map(|it| fs::read_dir(it.path()).ok()).flatten().flatten();
    let files = files.map(|it| it.path()).filter(|it| it.extension().is_some_and(|it| it == "gt"));
    // Those with tables of their own are checked in a server.
    let files = files.filter(|it| !it.with_file_name("tables.sql").exists());
    let mut count = 0;
    for file in files {
        let source = fs::read_to_string(&file).unwrap();
        let model = define(&[], &source).unwrap_or_else(|it| panic!("{file:?}: {it}")).model;
        for rule in &model.rules {
            assert_eq!(rule.validate(&model.metamodel), Ok(()), "{} in {file:?}", rule.name);
            count += 1;
        }
    }
    assert!(count > 50, "{count}");
}
