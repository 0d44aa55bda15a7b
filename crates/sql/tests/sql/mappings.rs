//! Tables that are not laid out as gt's own.

use gt_sql::mapping::EndMapping;
use gt_sql::{Input, Request};
use insta::assert_snapshot;

use crate::fixture::{Fixture, MUTEX, SCHOOL, columns, show, step};

/// Processes have two text columns for a key, and requests a text and an integer.
fn with_wide_keys(rule: &str) -> Fixture {
    let mut fixture = Fixture::new(MUTEX, rule);
    let pair = |a, b| columns(&[(a, "text"), (b, "text")]);
    let end = |columns| EndMapping { columns, referenced: Vec::new(), is_enforced: true };
    fixture.mapping.types.iter_mut().for_each(|ty| ty.table.schema = "Shop".into());
    fixture.table("process").key = pair("host", "Name");
    fixture.table("next").ends = Some([end(pair("host", "from")), end(pair("to_host", "to"))]);
    let request = fixture.table("request");
    request.key = columns(&[("host", "text"), ("serial", "integer")]);
    request.ends = Some([end(pair("host", "process")), end(columns(&[("resource", "integer")]))]);
    fixture
}

#[test]
fn keys_may_span_columns_of_any_type() {
    let rule = "rule R {
        match (a)-[:next]->(b)-[:next]->(c)-[rq:request]->(r)
        forbid (x)-[:request]->(r) where not x = c }";
    let fixture = with_wide_keys(rule);
    let (a, process) = (fixture.variable("a"), fixture.family("process"));
    let query = fixture.query(&Request { bound: vec![a], ..step() });
    assert_eq!(query.inputs, [Input::Key(a, process, 0), Input::Key(a, process, 1)]);
    assert_eq!(query.input_types, [Some("text".into()), Some("text".into())]);
    assert_eq!(query.key(a).unwrap().columns(process), 0..2);
    assert_snapshot!(format!("{};\n\n{};", fixture.query(&show()).text, query.text));
}

#[test]
fn only_an_integer_key_resumes() {
    let fixture = with_wide_keys("rule R { match (p:Process), (r:Resource) }");
    assert_eq!(fixture.query(&step()).inputs, [Input::Resume(fixture.variable("r"))]);
}

#[test]
fn an_end_without_a_foreign_key_is_looked_up() {
    let mut fixture = Fixture::new(MUTEX, "pattern P { match (p)-[:request]->(r) }");
    fixture.table("request").ends.as_mut().unwrap()[1].is_enforced = false;
    assert_snapshot!(fixture.shown());
}

#[test]
fn row_security_on_a_supertype_hides_its_subtypes() {
    let pattern = "pattern P { match (s)-[:takes]->(c) forbid (s)-[:knows]->(o) }";
    let mut fixture = Fixture::new(SCHOOL, pattern);
    fixture.table("person").may_hide_rows = true;
    assert_snapshot!(fixture.shown());
}
