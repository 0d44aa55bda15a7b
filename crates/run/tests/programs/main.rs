//! The interpreter, on a fake engine.

mod fake;
mod reference;

use fake::*;
use gt_lang::model::Operand::Integer;
use gt_lang::model::Statement::{Apply, ApplyAll, Choice, Sequence};
use gt_lang::model::{Call, Limit, LocalId, Operand, ProgramId, RuleId, Statement};
use gt_lang::{Error, SqlState};
use gt_run::{
    MAX_CALL_DEPTH, Outcome, Value, least_steps, may_loop, reachable_rules, run, run_with,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reference::{Reference, State};

const N: Operand = Operand::Local(LocalId(0));
const MAIN: ProgramId = ProgramId(0);

fn call(rule: RuleId, parameters: &[Operand]) -> Call {
    Call { rule, parameters: parameters.to_vec(), variables: Vec::new() }
}

fn apply(rule: RuleId) -> Statement {
    Apply(call(rule, &[Integer(0)]))
}

fn formula(rule: RuleId, parameters: &[Operand]) -> Operand {
    Operand::Formula(Box::new(call(rule, parameters)))
}

fn repeat(body: Statement, min: Operand, max: Limit) -> Statement {
    Statement::Repeat { body: Box::new(body), min, max }
}

fn star(body: Statement) -> Statement {
    repeat(body, Integer(0), Limit::Unbounded)
}

fn times(body: Statement, count: Operand) -> Statement {
    repeat(body, count, Limit::SameAsMin)
}

/// Calls a program with `n - 1`, if `n` is positive.
fn descend(program: u32) -> Statement {
    let run = Statement::Run(ProgramId(program), vec![formula(PREDECESSOR, &[N])]);
    Sequence(vec![Apply(call(IS_POSITIVE, &[N])), run])
}

fn any_statement() -> impl Strategy<Value = Statement> {
    let operand = || prop_oneof![6 => (0..3i64).prop_map(Integer), 2 => Just(N), 1 => Just(formula(THREE, &[]))];
    let any_call =
        || (0..=IS_WET.0, operand()).prop_map(|(rule, tank)| call(RuleId(rule), &[tank]));
    let leaf = prop_oneof![
        6 => any_call().prop_map(Apply),
        1 => any_call().prop_map(ApplyAll),
        1 => (0..3u32).prop_map(descend),
    ];
    leaf.prop_recursive(5, 40, 3, move |inner| {
        let limit = prop_oneof![
            Just(Limit::Unbounded),
            Just(Limit::SameAsMin),
            (2..5i64).prop_map(|most| Limit::AtMost(Integer(most))),
        ];
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Sequence),
            prop::collection::vec(inner.clone(), 0..4).prop_map(Choice),
            (inner, operand(), limit).prop_map(|(body, min, max)| repeat(body, min, max)),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn agrees_with_the_reference(
        bodies in prop::collection::vec(any_statement(), 3),
        tanks in prop::array::uniform3(0..4u64),
    ) {
        let model = model(bodies);
        let mut engine = Fake { tanks, ..Fake::default() };
        let actual = engine.run(&model, 100).map_err(|error| error.code);
        let mut reference = Reference { model: &model, steps_left: 100 };
        match reference.run(&model[MAIN].body, 2, State::new(tanks)) {
            Err(code) => prop_assert_eq!(&actual, &Err(code)),
            Ok(None) => prop_assert_eq!(&actual, &Ok(Outcome::default())),
            Ok(Some(state)) => {
                let steps = state.applied.values().sum();
                let applied = state.applied.into_iter().collect();
                prop_assert_eq!(&actual, &Ok(Outcome { ok: true, steps, applied }));
                prop_assert_eq!(engine.tanks, state.tanks);
                prop_assert!(least_steps(&model, MAIN) <= steps);
            }
        }
        prop_assert!(actual.is_err() || engine.marks.is_empty());
        let reachable = reachable_rules(&model, MAIN);
        prop_assert!(engine.asked.iter().all(|rule| reachable.contains(rule)));
    }
}

#[test]
fn opens_marks_only_where_a_failure_after_a_rewrite_is_caught() {
    let marks = |body| {
        let mut engine = Fake { tanks: [1, 1, 1], ..Fake::default() };
        engine.run(&model(vec![body]), 0).unwrap();
        engine.marks_opened
    };
    let pair = |first, second| Sequence(vec![apply(first), apply(second)]);
    assert_eq!(marks(star(apply(FILL))), 0);
    assert_eq!(marks(times(pair(FILL, DRAIN), Integer(5))), 0);
    assert_eq!(marks(star(pair(IS_WET, FILL))), 0);
    assert_eq!(marks(star(pair(LOOK, FILL))), 0);
    assert_eq!(marks(star(pair(FILL, STIR))), 0);
    assert_eq!(marks(Choice(vec![Choice(vec![]), pair(FILL, DRAIN)])), 0);
    assert_eq!(marks(Choice(vec![pair(FILL, DRAIN), apply(FILL)])), 1);
    assert_eq!(marks(repeat(pair(FILL, DRAIN), Integer(3), Limit::AtMost(Integer(5)))), 2);
}

#[test]
fn recursion_goes_as_deep_as_the_limit_and_no_deeper() {
    let model = model(vec![Choice(vec![descend(0), apply(STIR)])]);
    let recurse = |depth: usize| {
        let arguments = [Some(Value::Int(depth as i64))];
        run_with(&model, MAIN, &arguments, &mut Fake::default(), 0, &mut Ticks(|_| Ok(())))
    };
    assert_eq!(recurse(MAX_CALL_DEPTH).unwrap().steps, 1);
    assert_eq!(recurse(MAX_CALL_DEPTH + 1).unwrap_err().code, SqlState::STATEMENT_TOO_COMPLEX);
}

#[test]
fn a_loop_that_does_nothing_can_be_cancelled() {
    let model = model(vec![times(Sequence(vec![]), Integer(i64::MAX))]);
    let mut cancel = Ticks(|_| Err(Error::internal("cancelled")));
    let error = run(&model, MAIN, &mut Fake::default(), 0, &mut cancel).unwrap_err();
    assert_eq!(error.message, "cancelled");
}

#[test]
fn refuses_bad_repeat_counts() {
    let code =
        |count| Fake::default().run(&model(vec![times(apply(STIR), count)]), 0).unwrap_err().code;
    assert_eq!(code(Integer(-1)), SqlState::INVALID_PARAMETER_VALUE);
    assert_eq!(code(formula(NULL, &[])), SqlState::NULL_VALUE_NOT_ALLOWED);
}

#[test]
fn evaluates_a_constant_formula_once() {
    let mut engine = Fake::default();
    let body = times(Apply(call(STIR, &[formula(THREE, &[])])), Integer(9));
    assert_eq!(engine.run(&model(vec![body]), 9).unwrap().applied, [(STIR, 9)]);
    assert_eq!(engine.asked.iter().filter(|&&rule| rule == THREE).count(), 1);
}

#[test]
fn tells_how_long_a_program_may_run() {
    let facts = |body| {
        let model = model(vec![body, apply(FILL)]);
        (may_loop(&model, MAIN), least_steps(&model, MAIN))
    };
    assert_eq!(facts(Sequence(vec![apply(FILL), descend(1)])), (false, 2));
    assert_eq!(facts(repeat(apply(FILL), Integer(0), Limit::AtMost(Integer(1)))), (false, 0));
    assert_eq!(facts(times(descend(1), Integer(1000))), (true, 1000));
    assert_eq!(facts(star(apply(FILL))), (true, 0));
    assert_eq!(facts(descend(0)), (true, 0));
}
