//! The interpreter, on a fake engine.

mod fake;
mod reference;
mod scopes;

use fake::*;
use gt_core::Operand::Integer;
use gt_core::Statement::{Apply, ApplyAll, Choice, Sequence};
use gt_core::{
    Call, Capture, Error, Limit, MatchPart, Operand, ProgramId, RuleId, SqlState, Statement,
};
use gt_run::{MAX_CALL_DEPTH, Outcome, Trace, Traced, least_steps, may_loop, reachable_rules, run};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reference::{Reference, State, locals};
use scopes::scoped;
use std::rc::Rc;

const N: Operand = Operand::Local(PARAMETER);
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
    let run = Statement::Run(
        ProgramId(program),
        vec![formula(PREDECESSOR, &[N]), Operand::Local(SOME_TANK)],
    );
    Sequence(vec![Apply(call(IS_POSITIVE, &[N])), run])
}

fn tank_call(rules: std::ops::RangeInclusive<RuleId>) -> impl Strategy<Value = Call> {
    let tank = prop_oneof![Just(Operand::Local(SOME_TANK)), (0..4i64).prop_map(Integer)];
    (rules.start().0..=rules.end().0, prop::option::weighted(0.4, tank)).prop_map(|(rule, tank)| {
        Call { variables: Vec::from_iter(tank.map(|tank| (TANK, tank))), ..call(RuleId(rule), &[]) }
    })
}

fn any_captures() -> impl Strategy<Value = Vec<Capture>> {
    let tank = Capture { local: SOME_TANK, part: MatchPart::Element(TANK) };
    prop::sample::subsequence(
        vec![tank, Capture { local: NUMBER, part: MatchPart::Value(0) }],
        0..=2,
    )
}

fn any_statement() -> impl Strategy<Value = Statement> {
    let operand = || prop_oneof![6 => (0..3i64).prop_map(Integer), 1 => Just(N), 2 => Just(Operand::Local(NUMBER)), 1 => Just(formula(THREE, &[]))];
    let any_call =
        || (0..=IS_WET.0, operand()).prop_map(|(rule, tank)| call(RuleId(rule), &[tank]));
    let leaf = prop_oneof![
        6 => any_call().prop_map(Apply),
        1 => any_call().prop_map(ApplyAll),
        2 => tank_call(POUR..=WET_TANKS).prop_map(Apply),
        1 => tank_call(POUR..=POUR).prop_map(ApplyAll),
        2 => (tank_call(POUR..=LEVELS), any_captures()).prop_map(|(call, captures)| Statement::Let(call, captures)),
        1 => (0..3u32).prop_map(descend),
    ];
    leaf.prop_recursive(5, 40, 3, move |inner| {
        let limit = prop_oneof![
            Just(Limit::Unbounded),
            Just(Limit::SameAsMin),
            (2..5i64).prop_map(|most| Limit::AtMost(Integer(most))),
        ];
        let part = || inner.clone().prop_map(Box::new);
        let branch = |(condition, then, otherwise)| Statement::If { condition, then, otherwise };
        let count = |(from, to, body)| Statement::ForRange { counter: NUMBER, from, to, body };
        let visit = |(call, captures, body)| Statement::ForMatches { call, captures, body };
        let search = |(call, captures, body)| Statement::Backtrack { call, captures, body };
        prop_oneof![
            3 => prop::collection::vec(inner.clone(), 0..4).prop_map(Sequence),
            2 => prop::collection::vec(inner.clone(), 0..4).prop_map(Choice),
            2 => (inner.clone(), operand(), limit).prop_map(|(body, min, max)| repeat(body, min, max)),
            1 => part().prop_map(Statement::Not),
            1 => (part(), part(), part()).prop_map(branch),
            1 => (operand(), operand(), part()).prop_map(count),
            2 => (tank_call(POUR..=LEVELS), any_captures(), part()).prop_map(visit),
            1 => (tank_call(POUR..=POUR), any_captures(), part()).prop_map(search),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 6000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn agrees_with_the_reference(
        bodies in prop::collection::vec(any_statement(), 3),
        tanks in prop::array::uniform3(0..4u64),
        is_traced: bool,
    ) {
        let model = scoped(model(bodies));
        let mut engine = Fake { tanks, ..Fake::default() };
        let trace = Trace::default();
        let actual = if is_traced {
            let mut traced = Traced::new(&mut engine, trace.clone());
            run(&model, MAIN, &mut traced, 100, &mut Ticks(|_| Ok(())))
        } else {
            engine.run(&model, 100)
        };
        let actual = actual.map_err(|error| error.code);
        let mut reference = Reference { model: &model, steps_left: 100 };
        match reference.run(&model[MAIN].body, locals(2, 1), State::new(tanks)) {
            Err(code) => prop_assert_eq!(&actual, &Err(code)),
            Ok(None) => prop_assert_eq!(&actual, &Ok(Outcome::default())),
            Ok(Some(state)) => {
                let (steps, applied) = (state.steps.len() as u64, state.applied());
                let traced: Vec<_> = trace.take().iter().map(|step| step.rule).collect();
                prop_assert!(!is_traced || traced == state.steps);
                prop_assert_eq!(&actual, &Ok(Outcome { ok: true, steps, applied, results: Vec::new() }));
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
    assert_eq!(marks(Statement::Not(Box::new(pair(IS_WET, LOOK)))), 0);
    assert_eq!(marks(Statement::Not(Box::new(apply(FILL)))), 1);
    let backtrack = |body| Statement::Backtrack {
        call: call(POUR, &[]),
        captures: vec![],
        body: Box::new(body),
    };
    assert_eq!(marks(backtrack(apply(STIR))), 0);
    assert_eq!(marks(backtrack(Choice(vec![]))), 3);
}

#[test]
fn recursion_goes_as_deep_as_the_limit_and_no_deeper() {
    let recurse = |depth: usize| {
        let mut model = model(vec![Choice(vec![descend(0), apply(STIR)])]);
        Rc::make_mut(&mut model.programs[MAIN.index()]).defaults[0] = Some(Integer(depth as i64));
        run(&model, MAIN, &mut Fake::default(), 0, &mut Ticks(|_| Ok(())))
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
fn a_range_reaches_the_greatest_integer_and_refuses_null() {
    let steps = |to| {
        let (from, body) = (Integer(i64::MAX - 1), Box::new(apply(STIR)));
        let model = model(vec![Statement::ForRange { counter: NUMBER, from, to, body }]);
        Fake::default().run(&model, 0).map(|outcome| outcome.steps).map_err(|error| error.code)
    };
    assert_eq!(steps(Integer(i64::MAX)), Ok(2));
    assert_eq!(steps(formula(NULL, &[])), Err(SqlState::NULL_VALUE_NOT_ALLOWED));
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
