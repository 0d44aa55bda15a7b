//! Programs: every ending that some choice of matches leads to.

use std::collections::BTreeSet;

use super::super::ast::{Call, Callee, Definitions, Operand, ProgramId, Statement, Value};
use super::super::graph::{Graph, Key};
use super::{SqlState, with_defaults};

const MAX_WORK: usize = 300;
const MAX_DEPTH: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct State {
    pub graph: Graph,
    /// Per rule, the matches rewritten and not undone.
    pub applied: Vec<usize>,
}

impl State {
    pub fn steps(&self) -> usize {
        self.applied.iter().sum()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    Succeeded(State),
    /// Carries no graph: whoever handles the failure goes on from the graph that it had.
    Failed,
    Error(SqlState),
}

/// The program may not end, has too many choices to follow, or does something unspecified.
#[derive(Debug)]
pub struct Unknown;

pub type Endings = Result<BTreeSet<Ending>, Unknown>;

#[derive(Clone, PartialEq)]
pub enum Local {
    Value(Value),
    Element(Key),
}

pub fn run(
    definitions: &Definitions,
    program: ProgramId,
    arguments: &[Option<Value>],
    nodes: &[Key],
    graph: &Graph,
) -> Endings {
    let start = State { graph: graph.clone(), applied: vec![0; definitions.rules.len()] };
    let nodes = nodes.iter().copied().map(Local::Element).collect();
    Explorer { definitions, work: 0, depth: 0 }.call(program, arguments, nodes, &start)
}

pub struct Explorer<'a> {
    pub definitions: &'a Definitions,
    work: usize,
    depth: usize,
}

impl Explorer<'_> {
    pub fn spend(&mut self, work: usize) -> Result<(), Unknown> {
        self.work += work;
        if self.work > MAX_WORK { Err(Unknown) } else { Ok(()) }
    }

    pub fn execute(&mut self, statement: &Statement, scope: &[Local], state: &State) -> Endings {
        self.spend(1)?;
        match statement {
            Statement::Skip => succeed(state.clone()),
            Statement::Fail => Ok([Ending::Failed].into()),
            Statement::Call(call @ Call { callee: Callee::Program(id), .. }) => {
                let nodes = call.elements.iter().map(|(_, node)| local(node, scope)).collect();
                self.call(*id, &arguments(call, scope), nodes, state)
            }
            Statement::Call(call) => self.apply(call, scope, state),
            Statement::Bind(binder, body) => self.bind(binder, body, scope, state),
            Statement::Not(body) => {
                self.branch([body, &Statement::Fail, &Statement::Skip], scope, state)
            }
            Statement::If(parts) => self.branch(parts.each_ref(), scope, state),
            Statement::ForRange(_, bounds, body) => {
                let bounds = bounds.each_ref().map(|bound| value(bound, scope));
                let [Value::Int(from), Value::Int(to)] = bounds else { return Err(Unknown) };
                (from..=to).try_fold(succeed(state.clone())?, |so_far, counter| {
                    let inner = [scope, &[Local::Value(Value::Int(counter))]].concat();
                    and_then(so_far, |next| self.execute(body, &inner, &next))
                })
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
            Statement::Repeat(body, min, max) => {
                match [min, max.as_ref().unwrap_or(min)].map(|count| value(count, scope)) {
                    [Value::Int(min @ 0..), Value::Int(max @ 0..)] => {
                        self.repeat(body, [min, max], scope, state)
                    }
                    [_, Value::Null] => Ok([Ending::Error("22004")].into()),
                    _ => Ok([Ending::Error("22023")].into()),
                }
            }
        }
    }

    fn branch(&mut self, parts: [&Statement; 3], scope: &[Local], state: &State) -> Endings {
        let [condition, then, otherwise] = parts;
        let (mut holds, mut fails, mut endings) = (false, false, BTreeSet::new());
        for ending in self.execute(condition, scope, state)? {
            match ending {
                Ending::Succeeded(_) => holds = true,
                Ending::Failed => fails = true,
                error => endings.extend([error]),
            }
        }
        for branch in holds.then_some(then).into_iter().chain(fails.then_some(otherwise)) {
            endings.extend(self.execute(branch, scope, state)?);
        }
        Ok(endings)
    }

    fn repeat(
        &mut self,
        body: &Statement,
        [min, max]: [i64; 2],
        scope: &[Local],
        state: &State,
    ) -> Endings {
        if max == 0 {
            return succeed(state.clone());
        }
        let round = self.execute(body, scope, state)?;
        let rest = and_then(round, |next| self.repeat(body, [min - 1, max - 1], scope, &next))?;
        if min > 0 { Ok(rest) } else { or_else(rest, || succeed(state.clone())) }
    }

    fn star(&mut self, body: &Statement, scope: &[Local], state: &State) -> Endings {
        let round = self.execute(body, scope, state)?;
        let rest = and_then(round, |next| self.after_round(body, scope, state, next))?;
        or_else(rest, || succeed(state.clone()))
    }

    /// A loop stops after a round that rewrote nothing.
    fn after_round(
        &mut self,
        body: &Statement,
        scope: &[Local],
        from: &State,
        to: State,
    ) -> Endings {
        const MAX_STEPS: usize = 30;
        let mut rules = self.definitions.rules.iter().enumerate();
        if rules.all(|(id, rule)| rule.effects.is_empty() || from.applied[id] == to.applied[id]) {
            succeed(to)
        } else if to.steps() > MAX_STEPS {
            Err(Unknown)
        } else {
            self.star(body, scope, &to)
        }
    }

    fn call(
        &mut self,
        id: ProgramId,
        given: &[Option<Value>],
        nodes: Vec<Local>,
        state: &State,
    ) -> Endings {
        if self.depth == MAX_DEPTH {
            return Err(Unknown);
        }
        let program = &self.definitions.programs[id];
        let values = with_defaults(&program.parameters, given).into_iter().map(Local::Value);
        self.depth += 1;
        let endings = self.execute(&program.body, &Vec::from_iter(values.chain(nodes)), state);
        self.depth -= 1;
        endings
    }
}

pub fn arguments(call: &Call, scope: &[Local]) -> Vec<Option<Value>> {
    call.arguments.iter().map(|given| Some(value(given.as_ref()?, scope))).collect()
}

pub fn local(operand: &Operand, scope: &[Local]) -> Local {
    match operand {
        Operand::Literal(literal) => Local::Value(literal.clone()),
        Operand::Local(position, _) => scope[*position].clone(),
        Operand::Predecessor(of) => Local::Value(match value(of, scope) {
            Value::Int(number) => Value::Int(number - 1),
            _ => Value::Null,
        }),
    }
}

fn value(operand: &Operand, scope: &[Local]) -> Value {
    match local(operand, scope) {
        Local::Value(value) => value,
        Local::Element(key) => panic!("the generator took {key:?} for a value"),
    }
}

pub fn succeed(state: State) -> Endings {
    Ok([Ending::Succeeded(state)].into())
}

pub fn and_then(endings: BTreeSet<Ending>, mut next: impl FnMut(State) -> Endings) -> Endings {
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
