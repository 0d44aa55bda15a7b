//! Alternatives, walks, and the queries inside rules.

use gt_core::*;
use gt_lang::catalog::NoTables;
use gt_lang::remove;

use crate::checker::{conditions, ids, rule, type_names};
use crate::extend;

#[test]
fn an_edge_keeps_only_the_readings_that_fit() {
    let readings = |pattern: &str| {
        let (model, rule) = rule(&format!("match {pattern}"));
        let show = |it: &Reading| {
            format!("{}{}", if it.is_reversed { "<" } else { "" }, model.metamodel[it.ty].name)
        };
        rule.query.edges().next().unwrap().readings.iter().map(show).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(readings("(a)-[:takes]-(b)"), "takes <takes");
    assert_eq!(readings("(a:Course)-[:takes]-(b)"), "<takes");
    assert_eq!(readings("(a)-[:follows]-(a)"), "follows");
    assert_eq!(readings("(a)-[:takes|advisor|follows]->(b:Professor)"), "advisor follows");
}

#[test]
fn a_walk_types_its_ends_but_keeps_every_label() {
    for (pattern, expected) in [
        ("(a:Professor)-[:follows|takes*]->(b:Course)", "Professor takes|follows Course"),
        ("(a)-[:takes*0..]->(b)", "Student takes Course"),
        ("homomorphic (a:Student)-[:takes*0..]->(b)", "Student takes Student|Course"),
        ("homomorphic (a)-[:follows*0..]->(b)", "Person follows Person"),
        ("(a:Course)-[:follows*0..]->(a)", "Course follows"),
    ] {
        let (model, rule) = rule(&format!("match {pattern}"));
        assert_eq!(type_names(&model, &rule).join(" "), expected, "{pattern}");
        let walk = rule.query.walks().next().unwrap();
        assert_eq!(walk.readings.len(), rule[walk.edge].types.len());
        assert!(!rule.query.declares(walk.edge));
    }
}

#[test]
fn walk_bounds() {
    for (written, min, max) in [
        ("", 1, None),
        ("0..", 0, None),
        ("2..5", 2, Some(5)),
        ("..5", 1, Some(5)),
        ("3", 3, Some(3)),
    ] {
        let (_, rule) = rule(&format!("match homomorphic (a)-[:takes*{written} {{grade: 1}}]-(b)"));
        let walk = rule.query.walks().next().unwrap();
        assert_eq!((walk.min, walk.max, walk.conditions.len()), (min, max, 1));
        assert!(rule.query.conditions().next().is_none());
    }
}

#[test]
fn the_different_ends_of_a_walk_cannot_meet() {
    let query = |bounds| rule(&format!("match (a:Student)-[:takes*{bounds}]->(b)")).1.query;
    assert_eq!(query("0..").walks().next().unwrap().min, 1);
    assert_eq!(query("0").distinct_groups().count(), 1);
}

#[test]
fn the_least_enum_value_is_found_by_position() {
    let (model, rule) = rule(
        "match (s:Student), (d:Course) set d.signal = min { (s)-[:takes]->(c) return c.signal }",
    );
    let value = &rule.action.assignments().next().unwrap().value;
    assert_eq!(value.parts().free_variables(), ids([0]));
    let print = |expr: &Expr| {
        expr.to_sql(&model.metamodel, "g", &mut |expr| match expr {
            Expr::Aggregate(_) => Some("least".to_owned()),
            _ => None,
        })
    };
    assert!(print(value).ends_with("'GO'])[least] AS g.signal)"), "{}", print(value));
}

#[test]
fn effects_use_new_types_and_outer_creations() {
    let (model, rule) = rule(
        "match (p:Professor) retype p to Student set p.semester = p.age create (n:Course)
         foreach { match (c:Course) forbid ()-[:takes]->(c) merge c into n create (p)-[:takes]->(n) }",
    );
    assert_eq!(
        model.metamodel[rule.action.assignments().next().unwrap().attribute].name.spelled,
        "semester"
    );
    let (query, action) = rule.action.for_each().next().unwrap();
    assert!(matches!(conditions(query)[..], [Atom::Not(_)]));
    let merges = action.effects.iter().filter(|it| matches!(it, Effect::Merge(_)));
    assert_eq!(
        Vec::from_iter(merges),
        [&Effect::Merge(gt_core::Merge::without_clauses(VarId(2), VarId(1)))]
    );
    assert_eq!(action.creations().next().unwrap().ends, Some([VarId(0), VarId(1)]));
}

#[test]
fn each_alternative_has_its_own_attribute_set() {
    let source = "edge audits: Student -> Course { grade int }
                  rule R { match ()-[e:takes|audits]->() set e.grade = 1 }";
    let model = extend(source).unwrap().model;
    let branches = Vec::from_iter(model[model.find_rule("R").unwrap()].action.for_each());
    assert_eq!(branches.len(), 2);
    for (query, action) in branches {
        let owner = model.metamodel[action.assignments().next().unwrap().attribute].owner;
        assert_eq!(conditions(query), [&Atom::Test(Expr::Is(VarId(1), vec![owner]))]);
    }
}

#[test]
fn dpo_copies_a_foreach_with_fresh_variables() {
    let source =
        "dpo rule R { match (c:Course) delete c foreach { match ()-[t:takes]->(c) delete t } }";
    let model = extend(source).unwrap().model;
    let rule = &model[model.find_rule("R").unwrap()];
    let [Atom::Test(condition @ Expr::Not(ways))] = conditions(&rule.query)[..] else { panic!() };
    assert_eq!(condition.parts().free_variables(), ids([0]));
    let [Expr::Exists(dangling)] = ways.operands()[..] else { panic!() };
    let [Atom::Test(Expr::Not(deleted))] = conditions(dangling)[..] else { panic!() };
    let Expr::Exists(copy) = &**deleted else { panic!() };
    let [loose, copied] = [dangling, copy].map(|it| it.edges().next().unwrap().variable);
    assert_eq!(conditions(copy), [&Atom::Test(Expr::Same(loose, copied))]);
    let (original, _) = rule.action.for_each().next().unwrap();
    assert!(copy.variables().all(|it| !original.declares(it)));
}

#[test]
fn an_element_parameter_is_a_required_variable() {
    // With views, its name would clash with the table's.
    let source = "node Text rule Course(a Person, b: Person, t takes, s text) { match (b:Student), (c:Person) }";
    let model = extend(source).unwrap().model;
    let rule = &model[model.find_rule("Course").unwrap()];
    assert_eq!((&rule.required, rule.parameters.len()), (&ids([0, 1, 2]), 1));
    assert_eq!(type_names(&model, rule)[..3], ["Person", "Student", "takes"]);
    assert_eq!(Vec::from_iter(rule.query.distinct_groups()), [ids([1, 3])]);
    assert_eq!(rule.query.edges().next().unwrap().variable, VarId(2));
}

#[test]
fn every_use_is_a_dependency() {
    let base = "node Robot { volts int } edge owns: Robot -> Robot { since_ int }";
    let dependents = |name, source: &str| {
        let stored = extend(&format!("{base} {source}")).unwrap().definitions;
        let dropped = remove(&stored, name, true, &NoTables).unwrap().dropped;
        dropped.iter().filter(|line| line.ends_with(" X")).count()
    };
    for (name, source) in [
        ("Robot", "rule X { match (c:Course) retype c to Robot }"),
        ("Robot", "rule X(r Robot) { }"),
        ("Robot", "program X(r Robot) { }"),
        ("Robot", "program X { for i in 1..count { (:Robot) } do skip end }"),
        ("Robot.volts", "rule X { foreach { match (r:Robot) set r.volts = 1 } }"),
        ("Robot.volts", "pattern X { return sum { (r:Robot) return r.volts } }"),
        ("owns", "rule X { match (s:Student)-[:takes|owns]->() }"),
        ("owns.since_", "rule X { match ()-[:owns* {since_: 1}]->() }"),
        ("Enrol", "program X { if skip then not backtrack m in Enrol do skip end end }"),
    ] {
        assert_eq!(dependents(name, source), 1, "{source}");
    }
    assert_eq!(dependents("owns", "dpo rule X { match (r:Robot) delete r }"), 0);
}
