//! What a program can get to, and how long it may take.

use std::collections::BTreeSet;

use gt_core::{Call, Limit, Model, Operand, ProgramId, RuleId, RuleKind, Statement};

/// The rules, patterns and formulas that a run may use, in ascending order.
pub fn reachable_rules(model: &Model, program: ProgramId) -> Vec<RuleId> {
    let calls = reachable_programs(model, program).into_iter().flat_map(|id| model[id].calls());
    BTreeSet::from_iter(calls.map(|call| call.rule)).into_iter().collect()
}

/// The calls that search for all their matches, and not just for one.
pub fn exhaustive_calls(model: &Model, program: ProgramId) -> Vec<&Call> {
    let programs = reachable_programs(model, program);
    let statements = programs.into_iter().flat_map(|id| model[id].statements());
    let calls = statements.filter_map(|statement| match statement {
        Statement::ApplyAll(call) | Statement::ForMatches { call, .. } => Some(call),
        _ => None,
    });
    calls.collect()
}

/// Whether a statement may run more than once, through repetition or through a program that is
/// called from several places, as a recursive one is. If not, the text bounds the run's length.
#[deny(clippy::wildcard_enum_match_arm)]
pub fn may_loop(model: &Model, program: ProgramId) -> bool {
    let mut called = BTreeSet::from([program]);
    let programs = reachable_programs(model, program);
    programs.into_iter().flat_map(|id| model[id].statements()).any(|it| match it {
        Statement::Run(callee, _) => !called.insert(*callee),
        Statement::Repeat { min, max, .. } => most_rounds(min, max).is_none_or(|most| most > 1),
        Statement::ForRange { .. } | Statement::ForMatches { .. } | Statement::Backtrack { .. } => {
            true
        }
        Statement::Apply(_)
        | Statement::ApplyAll(_)
        | Statement::Sequence(_)
        | Statement::Choice(_)
        | Statement::Not(_)
        | Statement::If { .. }
        | Statement::Receive(_)
        | Statement::Assign(..)
        | Statement::Let(..) => false,
    })
}

/// A lower bound on the steps of a run that succeeds, as far as the text shows it.
pub fn least_steps(model: &Model, program: ProgramId) -> u64 {
    let mut least = vec![0; model.programs.len()];
    for id in reachable_programs(model, program) {
        least[id.index()] = least_steps_of(model, &model[id].body, &least);
    }
    least[program.index()]
}

fn least_steps_of(model: &Model, statement: &Statement, programs: &[u64]) -> u64 {
    let of = |part| least_steps_of(model, part, programs);
    let of_call = |call: &Call| u64::from(model[call.rule].kind == RuleKind::Rule);
    match statement {
        Statement::Apply(call) | Statement::ApplyAll(call) | Statement::Let(call, _) => {
            of_call(call)
        }
        Statement::Backtrack { call, body, .. } => of(body).saturating_add(of_call(call)),
        Statement::If { then, otherwise, .. } => of(then).min(of(otherwise)),
        Statement::Run(program, _) => programs[program.index()],
        Statement::Sequence(parts) => parts.iter().map(of).fold(0, u64::saturating_add),
        Statement::Choice(parts) => parts.iter().map(of).min().unwrap_or(0),
        Statement::Repeat { body, min: Operand::Integer(rounds), .. } => {
            of(body).saturating_mul(u64::try_from(*rounds).unwrap_or(0))
        }
        Statement::ForRange {
            from: Operand::Integer(from),
            to: Operand::Integer(to),
            body,
            ..
        } => {
            let rounds = to.saturating_sub(*from).saturating_add(1);
            of(body).saturating_mul(u64::try_from(rounds).unwrap_or(0))
        }
        Statement::Repeat { .. }
        | Statement::Not(_)
        | Statement::ForRange { .. }
        | Statement::Receive(_)
        | Statement::Assign(..)
        | Statement::ForMatches { .. } => 0,
    }
}

fn most_rounds(min: &Operand, max: &Limit) -> Option<i64> {
    match (min, max) {
        (Operand::Integer(most), Limit::SameAsMin) | (_, Limit::AtMost(Operand::Integer(most))) => {
            Some(*most)
        }
        _ => None,
    }
}

/// The program and all that it may call. Recursion aside, a program comes after those it calls.
pub(super) fn reachable_programs(model: &Model, program: ProgramId) -> Vec<ProgramId> {
    let mut order = Vec::new();
    let mut is_seen = vec![false; model.programs.len()];
    is_seen[program.index()] = true;
    let mut path = vec![(program, model[program].callees())];
    while let Some((caller, rest)) = path.last_mut() {
        match rest.next() {
            Some(callee) if !is_seen[callee.index()] => {
                is_seen[callee.index()] = true;
                path.push((callee, model[callee].callees()));
            }
            Some(_) => {}
            None => {
                order.push(*caller);
                path.pop();
            }
        }
    }
    order
}
