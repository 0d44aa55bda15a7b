//! The model that the checker builds.

use gt_core::*;
use gt_lang::{Checked, check_script};
use serde_json::json;

use crate::{define, extend};

pub fn rule(body: &str) -> (Checked, Rule) {
    let model = extend(&format!("rule R {{ {body} }}")).unwrap().model;
    let rule = (*model[model.find_rule("r").unwrap()]).clone();
    (model, rule)
}

pub fn type_names(model: &Checked, rule: &Rule) -> Vec<String> {
    let names = |variable: &Variable| -> Vec<_> {
        variable.types.iter().map(|&ty| model.metamodel[ty].name.to_string()).collect()
    };
    rule.variables.iter().map(|variable| names(variable).join("|")).collect()
}

pub fn conditions(query: &Query) -> Vec<&Atom> {
    query.conditions().collect()
}

pub fn ids<const N: usize>(numbers: [u32; N]) -> Vec<VarId> {
    numbers.map(VarId).into()
}

#[test]
fn types_follow_their_supertypes_and_share_a_family() {
    let source =
        "edge e: one C -> A node C extends B, D { id int } node B extends A node D extends A
                  node A { x int } node Other";
    let metamodel = define(&[], source).unwrap().model.metamodel;
    let names: Vec<_> = metamodel.types.iter().map(|ty| ty.name.spelled.as_str()).collect();
    assert_eq!(names, ["A", "B", "D", "C", "Other", "e"]);
    let families: Vec<_> = metamodel.types.iter().map(|ty| ty.family.0).collect();
    assert_eq!(families, [0, 0, 0, 0, 4, 5]);
    let columns = metamodel[TypeId(3)].attributes.iter().map(|&id| metamodel[id].column.as_str());
    assert_eq!(columns.collect::<Vec<_>>(), ["x", "id_"]);
    let ends = &metamodel[TypeId(5)].edge.as_ref().unwrap().ends;
    assert_eq!([ends[0].is_exclusive, ends[1].is_exclusive], [false, true]);
}

#[test]
fn keywords_are_good_names() {
    let source = "node Table { set int, default int default 1 not null, unique text unique, }
        node Node node One; node Edge extends Node
        edge next: Table -> one Node edge delete: One -> One edge set: one One -> one One
        edge one: Table -> One unique edge match: Table -> Edge
        rule Rule { match (end:Table)-[delete:next]->(create), (user:One)-[:delete]->(not)
                    where end.set<-1 and id(user) > not.id delete delete set end.set=-1, }
        rule All {} program Program { all Rule; (Rule|All)*|All+;All?; }";
    let metamodel = define(&[], source).unwrap().model.metamodel;
    let bounded =
        metamodel.edge_types().map(|(_, edge)| (edge.ends[0].is_exclusive, edge.is_unique));
    let expected = [(true, false), (false, false), (true, false), (false, false), (false, true)];
    assert_eq!(bounded.collect::<Vec<_>>(), expected);
}

#[test]
fn edges_and_repeated_mentions_narrow_types() {
    let (model, rule) = rule("match (p:Person)-[:takes]->(), (m:Member)<-[:follows]-(x)");
    let expected = ["Student", "takes", "Course", "Student", "follows", "Person"];
    assert_eq!(type_names(&model, &rule), expected);
    assert_eq!(rule.query.edges().nth(1).unwrap().ends, [VarId(5), VarId(3)]);
    assert_eq!(Vec::from_iter(rule.query.distinct_groups()), [ids([0, 3, 5])]);
    let named = rule.query.pattern_variables().filter(|&it| rule[it].name.is_some());
    assert_eq!(Vec::from_iter(named), ids([0, 3, 5]));
}

#[test]
fn a_forbid_has_its_own_scope_and_injectivity() {
    let (model, rule) = rule(
        "match (p:Person), (q:Person)
         forbid (p:Student)-[:follows]->(x) where p.semester > 1 and q.age > 1
         forbid homomorphic (p)-[:follows]->(x)",
    );
    assert_eq!(type_names(&model, &rule)[0], "Person");
    let [Atom::Not(first), Atom::Not(second)] = conditions(&rule.query)[..] else { panic!() };
    assert_eq!(Vec::from_iter(first.outer_variables()), ids([0]));
    assert_eq!(Vec::from_iter(first.variables()), ids([2, 3]));
    assert_eq!(Vec::from_iter(first.distinct_groups()), [ids([0, 3])]);
    assert!(matches!(conditions(first)[..], [Atom::Test(Expr::Is(VarId(0), _)), _, _]));
    assert_eq!(Vec::from_iter(second.variables()), ids([4, 5]));
    assert_eq!(second.distinct_groups().count(), 0);
}

#[test]
fn nodes_are_created_before_edges_and_take_their_assignments() {
    let (model, rule) = rule("set s.name = 'x' create (s)-[:takes]->(c)");
    assert_eq!(type_names(&model, &rule), ["Student", "takes", "Course"]);
    let creations = rule.action.creations().map(|it| (it.variable.0, it.values.len()));
    assert_eq!(creations.collect::<Vec<_>>(), [(0, 1), (2, 0), (1, 0)]);
    assert!(rule.action.assignments().next().is_none());
}

#[test]
fn program_operands_need_a_formula_only_to_compute() {
    let source = "program P(a text, n int, m int8) { Term(n: n){m}; Term{3}; Enrol(s: n + 1) }";
    let model = extend(source).unwrap().model;
    let Statement::Sequence(parts) = &model[model.find_program("p").unwrap()].body else {
        panic!()
    };
    let repeat = |argument, min| Statement::Repeat {
        body: Box::new(Statement::Run(model.find_program("Term").unwrap(), vec![argument])),
        min,
        max: Limit::SameAsMin,
    };
    assert_eq!(parts[0], repeat(Operand::Local(LocalId(1)), Operand::Local(LocalId(2))));
    assert_eq!(parts[1], repeat(Operand::Integer(2), Operand::Integer(3)));
    let Statement::Apply(call) = &parts[2] else { panic!() };
    assert!(matches!(call.parameters[..], [Operand::Formula(_)]));
    let [(VarId(0), Operand::Formula(key))] = &call.variables[..] else { panic!() };
    assert_eq!(key.parameters, [Operand::Local(LocalId(1))]);
    let OutputValue::Scalar(value) = &model[key.rule].outputs[0].value else { panic!() };
    assert_eq!(value.to_sql(&model.metamodel, "g", &mut |_| None), "CAST($1 + 1 AS bigint)");
}

#[test]
fn a_bare_name_takes_args_as_its_arguments() {
    let model = extend("").unwrap().model;
    let script = |body, args: serde_json::Value| {
        check_script(&model, body, args.as_object().unwrap())
            .map(|(model, id)| model[id].body.clone())
    };
    let term = Statement::Run(ProgramId(0), vec![Operand::Integer(5)]);
    assert_eq!(script("term", json!({"N": 5})).unwrap(), term);
    assert_eq!(script("Term(n: k)", json!({"k": 5})).unwrap(), term);
    let Ok(Statement::ApplyAll(call)) = script("all Enrol", json!({"c": 7})) else { panic!() };
    assert_eq!(call.variables, [(VarId(1), Operand::Integer(7))]);
    let hint = script("Enrol", json!({"marc": 1})).unwrap_err().hint.clone();
    assert_eq!(hint.unwrap(), "did you mean \"mark\"?");
    let null = script("Enrol", json!({"s": null})).unwrap_err();
    assert_eq!(null.code, SqlState::NULL_VALUE_NOT_ALLOWED);
}

#[test]
fn a_name_argument_is_only_ever_a_name() {
    let model = extend("rule \"Odd One\" {}").unwrap().model;
    assert_eq!(model.find_rule("ENROL").unwrap(), RuleId(0));
    assert_eq!(model.find_rule("Odd One").unwrap(), model.find_rule("\"Odd One\"").unwrap());
    for wrong in ["Enrol; Enrol", "Enrol -- x", "Term", ""] {
        assert!(model.find_rule(wrong).is_err(), "{wrong}");
    }
    assert_eq!(
        model.metamodel.find_type("corse").unwrap_err().hint.as_deref(),
        Some("did you mean \"Course\"?")
    );
}

#[test]
fn derived_names_fit_and_stay_apart() {
    assert_eq!(derived_name("r", "_lhs"), "r_lhs");
    let [a, b] = ["a", "b"].map(|last| derived_name(&("é".repeat(31) + last), "_lhs"));
    assert!(a != b && a.len() <= 63 && a.ends_with("_lhs"));
}
