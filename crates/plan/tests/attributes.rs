//! What is known about attributes shapes a plan.

use gt_core::{AttrId, Model, TypeId};
use gt_plan::Statistics;
use gt_why::describe_plan;

const TYPES: &str = "
    node A { k int indexed, code int unique, colour int, other int }  node B { k int }
    edge e: A -> B { w int indexed }";

/// A thousand of each type.
struct Known<'a>(&'a Model);

impl Statistics for Known<'_> {
    fn count(&self, _: TypeId) -> f64 {
        1000.0
    }

    fn count_between(&self, edge: TypeId, _: TypeId, _: TypeId) -> f64 {
        self.count(edge)
    }

    fn distinct_values(&self, attribute: AttrId) -> Option<f64> {
        match self.0.metamodel[attribute].name.spelled.as_str() {
            "k" | "w" => Some(500.0),
            "colour" => Some(4.0),
            _ => None,
        }
    }

    fn is_indexed(&self, attribute: AttrId) -> bool {
        self.0.metamodel[attribute].is_indexed || self.0.metamodel[attribute].is_unique
    }
}

fn described(pattern: &str) -> Vec<String> {
    let source = format!("{TYPES} pattern P {{ match {pattern} }}");
    let revision =
        gt_lang::revise(&[], &source, gt_lang::Accept::Anything, &gt_lang::catalog::NoTables);
    let model = revision.unwrap().model;
    describe_plan(&model.metamodel, &model.rules[0], &[], &Known(&model))
}

#[test]
fn an_equality_passes_one_of_the_distinct_values() {
    assert_eq!(described("(a:A {colour: 1})")[1], "2. test condition 1 on a, weight 0.25");
    assert_eq!(described("(a:A {other: 1})")[1], "2. test condition 1 on a, weight 0.1");
}

#[test]
fn the_search_starts_at_the_more_selective_equality() {
    assert_eq!(described("(a:A {colour: 1})-[:e]->(b {k: 1})")[0], "1. scan (b:B), weight 1000");
}

#[test]
fn a_lookup_is_a_scan_followed_at_once_by_its_test() {
    let expected = [
        "1. look up a by k, weight 2",
        "2. test condition 2 on a, weight 1",
        "3. test condition 1 on a, weight 0.25",
        "cost 2",
    ];
    assert_eq!(described("(a:A) where a.colour = 1 and 7 = a.k"), expected);
}

#[test]
fn a_unique_attribute_has_a_value_for_each_element() {
    assert_eq!(described("(a:A {k: 1, code: 2})")[0], "1. look up a by code, weight 1");
}

#[test]
fn the_variables_of_a_key_are_bound_first() {
    let lines = described("(a:A), (b:B) where a.k = b.k + 1");
    assert_eq!(lines[..2], ["1. scan (b:B), weight 1000", "2. look up a by k, weight 2"]);
    assert_eq!(described("(a:A) where a.k = a.other")[0], "1. scan (a:A), weight 1000");
}

#[test]
fn an_edge_is_looked_up_before_its_ends_are_taken() {
    let lines = described("(a)-[x:e {w: 1}]->(b)");
    assert_eq!(lines[0], "1. look up x by w, weight 2");
    assert_eq!(lines[2], "3. take the ends of (a:A)-[x:e]->(b:B), weight 1");
}
