use gt_core::ParamId;
use gt_sql::{Input, Purpose, Request};
use insta::assert_snapshot;

use crate::fixture::{Fixture, MUTEX, SCHOOL, show, step};

fn shown(metamodel: &str, body: &str) -> String {
    Fixture::new(metamodel, &format!("pattern P {{ {body} }}")).shown()
}

#[test]
fn steps_are_nested_loops_that_resume() {
    let rules = [
        "rule NewR { match (p)-[n:next]->(q) }",
        "rule RequestR { match (p:Process), (r:Resource)
           forbid (r)-[:held_by]->(p) forbid (p)-[:request]->(m) }",
        "rule TakeR { match (r)-[t:token]->(p)-[rq:request]->(r) }",
        "rule ReleaseR { match (r)-[hb:held_by]->(p) forbid (p)-[:request]->(m) }",
        "rule GiveR { match (r)-[rl:release]->(p)-[:next]->(q) }",
    ];
    let texts = rules.map(|rule| Fixture::new(MUTEX, rule).query(&step()).text + ";");
    assert_snapshot!(texts.join("\n\n"));
}

#[test]
fn only_the_first_match_of_a_plan_resumes() {
    let fixture = Fixture::new(MUTEX, "rule R { match (p:Process) forbid (r:Resource) }");
    assert_eq!(fixture.query(&step()).inputs, [Input::Resume(fixture.variable("p"))]);
    assert_eq!(fixture.query(&Request { first_only: false, ..step() }).inputs, []);
    assert_eq!(fixture.query(&Request { first_only: true, ..show() }).inputs, []);
}

#[test]
fn a_plan_starts_at_an_inherited_index() {
    let rule = "rule R(address text) { match (s:Student {email: address}) }";
    assert_snapshot!(Fixture::new(SCHOOL, rule).query(&step()).text);
}

#[test]
fn a_rewrite_reads_keys_and_then_values() {
    let rule = "rule R(unused int, bonus int) {
        match (s:Student)-[t:takes]->(c)
        create (s)-[:takes {grade: t.grade + bonus}]->(:Course {title: 'new'})
        set s.fee = bonus }";
    let fixture = Fixture::new(SCHOOL, rule);
    let (s, person) = (fixture.variable("s"), fixture.family("student"));
    let request = Request { bound: vec![s], purpose: Purpose::Rewrite, ..show() };
    let query = fixture.query(&request);
    assert_eq!(query.inputs, [Input::Key(s, person, 0), Input::Parameter(ParamId(1))]);
    assert_eq!(query.input_types[0].as_deref(), Some("bigint"));
    assert_eq!(query.key(s).unwrap().columns(person), 0..1);
    assert_eq!(query.outputs, [0..1, 1..2, 2..3]);
    assert_eq!(query.levels[0].values, 3..6);
    assert_snapshot!(query.text);

    let query = fixture.query(&Request { purpose: Purpose::Match, ..request });
    assert_eq!(query.inputs, [Input::Key(s, person, 0)]);
    assert!(query.levels[0].values.is_empty());
}

#[test]
fn a_bound_variable_must_exist_and_be_of_its_type() {
    let fixture = Fixture::new(SCHOOL, "pattern P { match (s:Tutor)-[t:takes]->(c), (g:Guest) }");
    let bound = ["s", "t", "g"].map(|name| fixture.variable(name)).to_vec();
    let plain = fixture.query(&Request { bound: bound.clone(), ..show() });
    let planned = fixture.query(&Request { bound, ..step() });
    assert_snapshot!(format!("{};\n\n{};", plain.text, planned.text));
}

#[test]
fn only_the_tables_that_are_needed_are_joined() {
    let bodies = [
        "match (s:Student)-[:takes]->(c)",
        "match (s:Tutor)-[:takes]->(c) where s.name like 'A%'",
        "match (s:Student)-[:knows]->(g:Guest), (s)-[:takes]->(c)",
        "match (p:Person) forbid (p:Student) where p.semester > 1",
        "match (p:Person) forbid (p)-[:takes]->(c)",
        "match (a)-[:knows]->(b)-[:pays]->(c) where b.fee > 0",
    ];
    assert_snapshot!(bodies.map(|body| shown(SCHOOL, body) + ";").join("\n\n"));
}

#[test]
fn injectivity_is_tested_only_where_elements_could_meet() {
    let bodies = [
        "match (a:Person), (b:Student), (c:Guest), (d:Course), (e:Member)",
        "match (a)-[e:knows]->(b), (a)-[f:knows]->(b), (b)-[g:knows]->(a)",
        "match homomorphic (a)-[e:knows]->(b)-[f:knows]->(c) forbid (a)-[:knows]->(c)",
    ];
    assert_snapshot!(bodies.map(|body| shown(SCHOOL, body) + ";").join("\n\n"));
}

/// The teeth come first, so the edges as written are not connected.
fn comb(length: usize) -> String {
    let teeth = (0..length).map(|i| format!("(s{i})-[:ver]->(t{i})"));
    let spine = (1..length).map(|i| format!("(s{})-[:hor]->(s{i})", i - 1));
    let body = format!("match {}", teeth.chain(spine).collect::<Vec<_>>().join(", "));
    shown("node N edge hor: N -> N edge ver: N -> N", &body)
}

#[test]
fn joins_are_written_in_a_connected_order() {
    let text = comb(6);
    assert_eq!(text.matches("JOIN").count(), 10);
    assert_eq!(text.matches("CROSS JOIN").count(), 0);
}

#[test]
fn a_large_pattern_is_nested_loops_with_one_test_for_each_node() {
    let text = comb(50);
    assert_eq!(text.matches("LATERAL").count(), 98);
    assert_eq!(text.matches("<>").count(), 99);
}

#[test]
fn nested_blocks_are_correlated_subqueries() {
    let bodies = [
        "match (c:Course) where exists { (s)-[:takes]->(c) where count { (s)-[:knows]->() } > 2 }",
        "match (c:Course) return avg { ()-[t:takes]->(c) return t.grade } as mean",
        "match (s:Student) return sum { (s)-[:takes]->() return s.semester } as load",
    ];
    assert_snapshot!(bodies.map(|body| shown(SCHOOL, body) + ";").join("\n\n"));
}

#[test]
fn several_readings_are_a_union() {
    let bodies = ["match (a)-[e:next]-(b)", "match (x)-[e:next|token]->(p) return x, type(x) as t"];
    assert_snapshot!(bodies.map(|body| shown(MUTEX, body) + ";").join("\n\n"));
}

#[test]
fn walks_are_recursive_queries() {
    let bodies = ["match (a)-[:next*]->(a)", "match (a)-[:next*2..5]->(b) where id(b) = 1"];
    assert_snapshot!(bodies.map(|body| shown(MUTEX, body) + ";").join("\n\n"));
}

#[test]
fn foreach_is_a_union_of_levels() {
    let rule = "rule R { match (c:Course) set c.title = 'done'
        foreach { match (s)-[t:takes]->(c) set t.grade = s.semester } }";
    assert_snapshot!(Fixture::new(SCHOOL, rule).query(&step()).text);
}
