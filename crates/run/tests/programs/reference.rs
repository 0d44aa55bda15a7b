//! The meaning of programs, as plainly as it can be put: every statement works on a copy.

use std::collections::BTreeMap;

use gt_core::*;

use crate::fake::{LEVELS, LOOK, POUR, PREDECESSOR, Tanks, matches, rewrite};

#[derive(Clone, Default)]
pub struct State {
    pub tanks: Tanks,
    /// The rule of each step.
    pub steps: Vec<RuleId>,
    rewrites: u64,
}

impl State {
    pub fn new(tanks: Tanks) -> Self {
        Self { tanks, ..Self::default() }
    }

    pub fn applied(&self) -> Vec<(RuleId, u64)> {
        let mut applied = BTreeMap::new();
        self.steps.iter().for_each(|&rule| *applied.entry(rule).or_default() += 1);
        applied.into_iter().collect()
    }

    /// The tank of each match.
    fn find_all(&self, call: &Call, n: Locals) -> Vec<i64> {
        let mut numbers = call.parameters.first().map_or(vec![0, 1, 2], |it| vec![value(it, n)]);
        numbers.retain(|&number| call.variables.iter().all(|(_, it)| value(it, n) == number));
        let repeat = |number| vec![number; matches(&self.tanks, call.rule, number) as usize];
        numbers.into_iter().flat_map(repeat).collect()
    }

    fn capture(&self, captures: &[Capture], tank: i64, mut n: Locals) -> Locals {
        for capture in captures {
            n[capture.local.index()] = match capture.part {
                MatchPart::Element(_) => tank,
                MatchPart::Value(_) => self.tanks[tank as usize] as i64,
            };
        }
        n
    }
}

/// A tank is known by its number.
type Locals = [i64; 256];

pub fn locals(number: i64, tank: i64) -> Locals {
    let mut locals = [0; _];
    locals[..2].copy_from_slice(&[number, tank]);
    locals
}

pub struct Reference<'a> {
    pub model: &'a Model,
    pub steps_left: u64,
}

fn value(operand: &Operand, n: Locals) -> i64 {
    match operand {
        Operand::Integer(value) => *value,
        Operand::Local(local) => n[local.index()],
        Operand::Formula(call) if call.rule == PREDECESSOR => value(&call.parameters[0], n) - 1,
        Operand::Formula(_) => 3,
    }
}

impl Reference<'_> {
    fn step(&mut self, rule: RuleId, tank: i64, mut state: State) -> Result<State, SqlState> {
        if self.model[rule].kind == RuleKind::Rule {
            let left = self.steps_left.checked_sub(1);
            self.steps_left = left.ok_or(SqlState::PROGRAM_LIMIT_EXCEEDED)?;
            rewrite(&mut state.tanks, rule, tank, 1);
            state.steps.push(rule);
            state.rewrites += u64::from(rule != LOOK);
        }
        Ok(state)
    }

    /// The state after the statement, if it succeeds.
    pub fn run(
        &mut self,
        it: &Statement,
        mut n: Locals,
        mut state: State,
    ) -> Result<Option<State>, SqlState> {
        match it {
            Statement::Apply(call) | Statement::Let(call, _) => {
                let tank = state.find_all(call, n).first().copied();
                tank.map(|tank| self.step(call.rule, tank, state)).transpose()
            }
            Statement::Receive(_) | Statement::Assign(..) => unreachable!("they are not generated"),
            Statement::ApplyAll(call) => {
                let tanks = state.find_all(call, n);
                for &tank in &tanks {
                    state = self.step(call.rule, tank, state)?;
                }
                Ok((!tanks.is_empty()).then_some(state))
            }
            Statement::Run(program, arguments) => {
                let locals = locals(value(&arguments[0], n), value(&arguments[1], n));
                self.run(&self.model[*program].body, locals, state)
            }
            Statement::Sequence(parts) => {
                for part in parts {
                    let Some(next) = self.run(part, n, state.clone())? else { return Ok(None) };
                    if let Statement::Let(call, captures) = part {
                        n = state.capture(captures, state.find_all(call, n)[0], n);
                    }
                    state = next;
                }
                Ok(Some(state))
            }
            Statement::Not(body) => {
                Ok(self.run(body, n, state.clone())?.is_none().then_some(state))
            }
            Statement::If { condition, then, otherwise } => {
                let holds = self.run(condition, n, state.clone())?.is_some();
                self.run(if holds { then } else { otherwise }, n, state)
            }
            Statement::ForRange { counter, from, to, body } => {
                for number in value(from, n)..=value(to, n) {
                    n[counter.index()] = number;
                    let Some(next) = self.run(body, n, state)? else { return Ok(None) };
                    state = next;
                }
                Ok(Some(state))
            }
            Statement::ForMatches { call, captures, body } => {
                let (before, mut done) = (state.clone(), Vec::new());
                for tank in before.find_all(call, n) {
                    let level = before.tanks[tank as usize];
                    let is_done = call.rule == LEVELS && done.contains(&level);
                    if is_done || matches(&state.tanks, call.rule, tank) == 0 {
                        continue;
                    }
                    done.push(level);
                    let inner = before.capture(captures, tank, n);
                    let Some(next) = self.run(body, inner, state)? else { return Ok(None) };
                    state = next;
                }
                Ok(Some(state))
            }
            Statement::Backtrack { call, captures, body } => {
                assert_eq!(call.rule, POUR);
                for tank in state.find_all(call, n) {
                    let tried = self.step(call.rule, tank, state.clone())?;
                    if let Some(next) = self.run(body, state.capture(captures, tank, n), tried)? {
                        return Ok(Some(next));
                    }
                }
                Ok(None)
            }
            Statement::Choice(parts) => {
                for part in parts {
                    if let Some(next) = self.run(part, n, state.clone())? {
                        return Ok(Some(next));
                    }
                }
                Ok(None)
            }
            Statement::Repeat { body, min, max } => {
                let min = value(min, n);
                let most = match max {
                    Limit::Unbounded => i64::MAX,
                    Limit::SameAsMin => min,
                    Limit::AtMost(max) => value(max, n),
                };
                if min < 0 || most < min {
                    return Err(SqlState::INVALID_PARAMETER_VALUE);
                }
                for round in 1..=most {
                    let Some(next) = self.run(body, n, state.clone())? else {
                        return Ok((round > min).then_some(state));
                    };
                    let is_idle = next.rewrites == state.rewrites;
                    state = next;
                    if is_idle && round >= min && *max == Limit::Unbounded {
                        break;
                    }
                }
                Ok(Some(state))
            }
        }
    }
}
