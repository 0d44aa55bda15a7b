//! The meaning of programs, as plainly as it can be put: every statement works on a copy.

use std::collections::BTreeMap;

use gt_lang::SqlState;
use gt_lang::model::*;

use crate::fake::{LOOK, PREDECESSOR, Tanks, matches, rewrite};

#[derive(Clone, Default)]
pub struct State {
    pub tanks: Tanks,
    pub applied: BTreeMap<RuleId, u64>,
    rewrites: u64,
}

impl State {
    pub fn new(tanks: Tanks) -> Self {
        Self { tanks, ..Self::default() }
    }
}

pub struct Reference<'a> {
    pub model: &'a Model,
    pub steps_left: u64,
}

fn value(operand: &Operand, n: i64) -> i64 {
    match operand {
        Operand::Integer(value) => *value,
        Operand::Local(_) => n,
        Operand::Formula(call) if call.rule == PREDECESSOR => value(&call.parameters[0], n) - 1,
        Operand::Formula(_) => 3,
    }
}

impl Reference<'_> {
    /// The state after the statement, if it succeeds.
    pub fn run(
        &mut self,
        it: &Statement,
        n: i64,
        mut state: State,
    ) -> Result<Option<State>, SqlState> {
        match it {
            Statement::Apply(call) | Statement::ApplyAll(call) => {
                let number = value(&call.parameters[0], n);
                let most = if matches!(it, Statement::Apply(_)) { 1 } else { u64::MAX };
                let steps = matches(&state.tanks, call.rule, number).min(most);
                if steps > 0 && self.model[call.rule].kind == RuleKind::Rule {
                    let left = self.steps_left.checked_sub(steps);
                    self.steps_left = left.ok_or(SqlState::PROGRAM_LIMIT_EXCEEDED)?;
                    rewrite(&mut state.tanks, call.rule, number, steps);
                    *state.applied.entry(call.rule).or_default() += steps;
                    state.rewrites += u64::from(call.rule != LOOK);
                }
                Ok((steps > 0).then_some(state))
            }
            Statement::Run(program, arguments) => {
                self.run(&self.model[*program].body, value(&arguments[0], n), state)
            }
            Statement::Sequence(parts) => {
                for part in parts {
                    let Some(next) = self.run(part, n, state)? else { return Ok(None) };
                    state = next;
                }
                Ok(Some(state))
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
