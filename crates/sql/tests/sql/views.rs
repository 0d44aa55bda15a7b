use insta::assert_snapshot;

use crate::fixture::{Fixture, MUTEX, SCHOOL};

#[test]
fn a_nac_is_an_anti_join() {
    let rule = "rule ReleaseR {
        match (r:Resource)-[hb:held_by]->(p:Process)
        forbid (p)-[rq:request]->(rn:Resource)
        delete hb
        create (r)-[:release]->(p) }";
    assert_snapshot!(Fixture::new(MUTEX, rule).views());
}

#[test]
fn a_nac_keeps_apart_only_the_variables_that_it_names() {
    let rule = "rule R {
        match (p:Process), (r:Resource)
        forbid (p)-[:request]->(other), (r)
        forbid (a)<-[:next]-(p)-[:next]->(b) }";
    assert_snapshot!(Fixture::new(MUTEX, rule).views());
}

#[test]
fn a_nac_that_reads_other_variables_includes_the_match() {
    let rule = "rule R(least_grade int default 2) {
        match (s:Student)-[t:takes]->(c) where t.grade >= least_grade
        forbid (o:Student)-[u:takes]->(c) where u.grade > t.grade or o.name = s.name }";
    assert_snapshot!(Fixture::new(SCHOOL, rule).views());
}

#[test]
fn a_rule_without_variables_has_views_without_columns() {
    let rule = "rule First { forbid (:Process) create (:Process) }";
    assert_snapshot!(Fixture::new(MUTEX, rule).views());
}

#[test]
fn a_pattern_shows_what_it_returns() {
    let pattern = "pattern P { match (s:Student)-[:takes]->(c)
        return distinct c, s.name as \"Order\", type(s) as kind, 'two\n  lines' as note }";
    assert_snapshot!(Fixture::new(SCHOOL, pattern).views());
}

#[test]
fn only_a_parameter_that_matching_needs_takes_the_views_away() {
    let count = |rule| Fixture::new(SCHOOL, rule).view_queries().len();
    assert_eq!(count("rule R(n int) { match (s:Student) where s.fee = n }"), 0);
    assert_eq!(count("rule R(n int) { forbid (s:Student) where s.fee = n }"), 0);
    assert_eq!(count("pattern P(n int) { match (s:Student) return s.fee + n as total }"), 0);
    assert_eq!(count("rule R(n int) { match (s:Student) set s.fee = n }"), 2);
}

#[test]
fn long_names_stay_apart_within_63_bytes() {
    let (name, s) = ("r".repeat(63), "s".repeat(63));
    let rule = format!(
        "rule {name} {{ match ({s}:Student) where {s}.fee > 0 and {s}.name > ''
           forbid ({s})-[:takes]->() }}"
    );
    let fixture = Fixture::new(SCHOOL, &rule);
    let views = fixture.views();
    assert!(views.split(|c: char| !c.is_alphanumeric() && c != '_').all(|word| word.len() <= 63));
    assert_snapshot!(views);
}

#[test]
fn only_the_view_of_a_dpo_rule_itself_tests_for_dangling_edges() {
    let rule =
        "dpo rule R { match (r:Resource)-[t:token]->(p) forbid (p)-[:next]->() delete r, t }";
    assert_snapshot!(Fixture::new(MUTEX, rule).views());
}

#[test]
fn an_element_parameter_or_a_parameter_in_a_walk_takes_the_views_away() {
    let count = |rule| Fixture::new(SCHOOL, rule).view_queries().len();
    assert_eq!(count("rule R(s Student) { match (s)-[:takes]->(c) }"), 0);
    assert_eq!(count("rule R(n int) { match (s)-[:takes* {grade: n}]->(c) }"), 0);
}
