//! Programs: every ending that some choice of matches leads to.

use std::collections::BTreeSet;

use super::super::ast::{Callee, Definitions, Expr, ProgramId, RuleId, Statement, Value};
use super::super::graph::Graph;
use super::{Application, Binding, SqlState, with_defaults};

const MAX_WORK: usize = 200;
const MAX_ELEMENTS: usize = 32;
/// Far enough below the range of `int` that no generated expression overflows.
const MAX_MAGNITUDE: usize = 10_000;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct State {
    pub graph: Graph,
    /// Per rule, the matches rewritten and not undone.
    pub applied: Vec<usize>,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    Succeeded(State),
    /// Carries no graph: whoever handles the failure goes on from the graph that it had.
    Failed,
    Error(SqlState),
}

/// The program may not end, or has too many choices to follow.
#[derive(Debug)]
pub struct OverBudget;

type Endings = Result<BTreeSet<Ending>, OverBudget>;

pub fn run(
    definitions: &Definitions,
    program: ProgramId,
    arguments: &[Option<Value>],
    graph: &Graph,
) -> Endings {
    let start = State { graph: graph.clone(), applied: vec![0; definitions.rules.len()] };
    Explorer { definitions, work: 0 }.call(Callee::Program(program), arguments, &start)
}

struct Explorer<'a> {
    definitions: &'a Definitions,
    work: usize,
}

impl Explorer<'_> {
    fn execute(&mut self, statement: &Statement, scope: &[Value], state: &State) -> Endings {
        match statement {
            Statement::Call(callee, arguments) => {
                let given = arguments.iter().map(|given| Some(argument(given.as_ref()?, scope)));
                self.call(*callee, &given.collect::<Vec<_>>(), state)
            }
            Statement::Sequence(pair) => {
                let first = self.execute(&pair[0], scope, state)?;
                and_then(first, |next| self.execute(&pair[1], scope, &next))
            }
            Statement::Choice(pair) => {
                let first = self.execute(&pair[0], scope, state)?;
                or_else(first, || self.execute(&pair[1], scope, state))
            }
            Statement::Optional(body) => {
                or_else(self.execute(body, scope, state)?, || succeed(state.clone()))
            }
            Statement::Star(body) => self.star(body, scope, state),
            Statement::Plus(body) => {
                let first = self.execute(body, scope, state)?;
                and_then(first, |next| self.after_round(body, scope, state, next))
            }
            Statement::Repeat(body, count) => match argument(count, scope) {
                Value::Int(count @ 0..) => (0..count).fold(succeed(state.clone()), |so_far, _| {
                    and_then(so_far?, |next| self.execute(body, scope, &next))
                }),
                Value::Null => Ok([Ending::Error("22004")].into()),
                _ => Ok([Ending::Error("22023")].into()),
            },
        }
    }

    fn star(&mut self, body: &Statement, scope: &[Value], state: &State) -> Endings {
        let round = self.execute(body, scope, state)?;
        let rest = and_then(round, |next| self.after_round(body, scope, state, next))?;
        or_else(rest, || succeed(state.clone()))
    }

    /// A loop stops after a round that rewrote nothing.
    fn after_round(
        &mut self,
        body: &Statement,
        scope: &[Value],
        from: &State,
        to: State,
    ) -> Endings {
        const MAX_STEPS: usize = 30;
        let mut rules = self.definitions.rules.iter().enumerate();
        if rules.all(|(id, rule)| rule.effects.is_empty() || from.applied[id] == to.applied[id]) {
            succeed(to)
        } else if to.applied.iter().sum::<usize>() > MAX_STEPS {
            Err(OverBudget)
        } else {
            self.star(body, scope, &to)
        }
    }

    fn call(&mut self, callee: Callee, given: &[Option<Value>], state: &State) -> Endings {
        let definitions = self.definitions;
        let id = match callee {
            Callee::Once(id) | Callee::All(id) => id,
            Callee::Program(id) => {
                let program = &definitions.programs[id];
                let scope = with_defaults(&program.parameters, given);
                return self.execute(&program.body, &scope, state);
            }
        };
        let rule = &definitions.rules[id];
        let application = Application {
            metamodel: &definitions.metamodel,
            rule,
            arguments: with_defaults(&rule.parameters, given),
            graph: &state.graph,
        };
        let matches = application.matches();
        self.work += 1 + matches.len();
        if self.work > MAX_WORK {
            return Err(OverBudget);
        }
        if matches.is_empty() {
            return Ok([Ending::Failed].into());
        }
        if rule.is_pattern {
            return succeed(state.clone());
        }
        let at_once = if matches!(callee, Callee::All(_)) { matches.len() } else { 1 };
        let mut endings = BTreeSet::new();
        for choice in matches.chunks(at_once) {
            endings.extend(step(&application, id, choice, state)?);
        }
        Ok(endings)
    }
}

fn step(application: &Application, rule: RuleId, matches: &[Binding], state: &State) -> Endings {
    let rewrite = application.rewrite(matches);
    let mut endings: BTreeSet<_> = rewrite.errors.into_iter().map(Ending::Error).collect();
    if let Some(graph) = rewrite.graph {
        if is_too_large(&graph) {
            return Err(OverBudget);
        }
        let mut applied = state.applied.clone();
        applied[rule] += matches.len();
        endings.insert(Ending::Succeeded(State { graph, applied }));
    }
    Ok(endings)
}

fn is_too_large(graph: &Graph) -> bool {
    let mut values = graph.elements.values().flat_map(|element| element.values.values());
    graph.elements.len() > MAX_ELEMENTS
        || values.any(|value| match value {
            Value::Int(number) => number.unsigned_abs() as usize > MAX_MAGNITUDE,
            Value::Text(text) => text.len() > MAX_MAGNITUDE / 100,
            Value::Null | Value::Bool(_) => false,
        })
}

fn argument(expr: &Expr, scope: &[Value]) -> Value {
    match expr {
        Expr::Literal(value) => value.clone(),
        Expr::Parameter(parameter) => scope[*parameter].clone(),
        _ => panic!("a program's expressions are literals and parameters"),
    }
}

fn succeed(state: State) -> Endings {
    Ok([Ending::Succeeded(state)].into())
}

fn and_then(endings: BTreeSet<Ending>, mut next: impl FnMut(State) -> Endings) -> Endings {
    let mut all = BTreeSet::new();
    for ending in endings {
        match ending {
            Ending::Succeeded(state) => all.extend(next(state)?),
            other => all.extend([other]),
        }
    }
    Ok(all)
}

fn or_else(mut endings: BTreeSet<Ending>, instead: impl FnOnce() -> Endings) -> Endings {
    if endings.remove(&Ending::Failed) {
        endings.extend(instead()?);
    }
    Ok(endings)
}
