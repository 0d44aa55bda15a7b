//! Statements, and the locals that they bind.

use gt_core::*;
use gt_lang::Checked;

use crate::extend;

fn program(source: &str) -> (Checked, Program) {
    let model = extend(source).unwrap().model;
    let program = (*model[model.find_program("P").unwrap()]).clone();
    (model, program)
}

#[test]
fn not_binds_between_postfix_operators_and_choice() {
    let body = |text| program(&format!("program P {{ {text} }}")).1.body;
    assert_eq!(body("not Enrol* | Adults; P"), body("((not (Enrol*)) | Adults); P"));
    assert_eq!(body("if Enrol; then P; end"), body("if (Enrol) then P else skip end"));
}

#[test]
fn only_the_parts_that_are_read_are_captured() {
    let (model, program) = program(
        "pattern Q { match (s)-[t:takes]->(c) return s as who, c.signal, t.grade + 1 as next }
         program P { let m = Q; Enrol(s: m.who, mark: m.next + m.t.grade); Open(state: m.signal) }",
    );
    let Statement::Sequence(parts) = &program.body else { panic!() };
    let Statement::Let(call, captures) = &parts[0] else { panic!() };
    let named: Vec<_> =
        captures.iter().map(|it| (program[it.local].name.spelled.as_str(), it.part)).collect();
    let element = |id| MatchPart::Element(VarId(id));
    let expected = [
        ("m.who", element(0)),
        ("m.signal", MatchPart::Value(0)),
        ("m.next", MatchPart::Value(1)),
        ("m.t", element(1)),
    ];
    assert_eq!(named, expected);
    let output = ScalarType::Output { rule: call.rule, output: 2 };
    assert_eq!(program[captures[2].local].ty, LocalType::Scalar(output));

    let Statement::Apply(enrol) = &parts[1] else { panic!() };
    assert_eq!(enrol.variables, [(VarId(0), Operand::Local(captures[0].local))]);
    let [Operand::Formula(mark)] = &enrol.parameters[..] else { panic!() };
    assert_eq!(mark.parameters, [Operand::Local(captures[2].local)]);
    assert_eq!(mark.variables, [(VarId(0), Operand::Local(captures[3].local))]);
    assert_eq!(model[mark.rule].required, [VarId(0)]);
}

#[test]
fn an_inner_name_hides_an_outer_one() {
    let (_, program) =
        program("program P(i bigint) { for i in i..abs(i) do P(i: i) end; P(i: i) }");
    let Statement::Sequence(parts) = &program.body else { panic!() };
    let Statement::ForRange { counter, from, body, .. } = &parts[0] else { panic!() };
    assert_eq!((*counter, from), (LocalId(1), &Operand::Local(LocalId(0))));
    let argument = |statement: &Statement| match statement {
        Statement::Run(_, arguments) => arguments[0].clone(),
        _ => panic!(),
    };
    assert_eq!(argument(body), Operand::Local(LocalId(1)));
    assert_eq!(argument(&parts[1]), Operand::Local(LocalId(0)));
}

#[test]
fn a_rewritten_match_has_its_new_elements_and_types() {
    let (_, program) = program(
        "rule R { match (p:Professor) retype p to Student create (c:Course) }
         program P { backtrack m in R do
           Enrol(s: m.p, c: m.c){m.p.semester + id(m.c) + count { (m.p)-[:takes]->() }}
         end }",
    );
    let Statement::Backtrack { captures, .. } = &program.body else { panic!() };
    assert_eq!(captures.len(), 2);
}
