//! Random cases. Everything generated is well typed, so gt must accept it.

mod change;
pub mod claim;
mod effects;
mod expr;
mod graph;
mod metamodel;
mod pattern;
mod program;
mod rich;
mod rule;
mod statement;
mod storage;

use super::ast::{Arguments, Case, Definitions, Domain, Flavour, Metamodel, Parameter, Value};
pub use change::{Change, ChangeBuilder, Kind};

const RULES: usize = 7;
const PROGRAMS: usize = 4;

pub fn case(seed: u64, flavour: Flavour) -> Case {
    let dice = &mut Dice(fastrand::Rng::with_seed(seed));
    let is_rich = flavour == Flavour::Rich;
    let metamodel = if is_rich { rich::metamodel(dice) } else { metamodel::metamodel(dice) };
    let graph =
        if is_rich { rich::graph(dice, &metamodel) } else { graph::graph(dice, &metamodel) };
    let mut definitions = Definitions { metamodel, ..Definitions::default() };
    let mut requests = Vec::new();
    for _ in 0..RULES {
        requests.extend(rule::add(dice, &mut definitions, &graph, is_rich));
    }
    for _ in 0..PROGRAMS {
        requests.push(program::add(dice, &mut definitions, &graph));
    }
    Case { definitions, graph, requests }
}

pub struct Dice(fastrand::Rng);

impl Dice {
    pub fn chance(&mut self, percent: u32) -> bool {
        self.0.u32(..100) < percent
    }

    /// Both ends included. Drawn as `u32`, so that a seed means the same on every platform.
    pub fn between(&mut self, least: usize, most: usize) -> usize {
        self.0.u32(least as u32..=most as u32) as usize
    }

    fn try_pick<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        let mut items: Vec<T> = items.into_iter().collect();
        let last = items.len().checked_sub(1)?;
        Some(items.swap_remove(self.between(0, last)))
    }

    fn pick<T>(&mut self, items: impl IntoIterator<Item = T>) -> T {
        self.try_pick(items).expect("something to pick")
    }

    fn domain(&mut self, metamodel: &Metamodel) -> Domain {
        let enums = (0..metamodel.enums.len()).map(Domain::Enum);
        self.pick([Domain::Int, Domain::Int, Domain::Text, Domain::Bool].into_iter().chain(enums))
    }

    /// One of few values, so that equal ones are common. Never NULL.
    fn value(&mut self, metamodel: &Metamodel, domain: Domain) -> Value {
        match domain {
            Domain::Int => Value::Int(self.pick([-1, 0, 1, 1, 2, 2, 3, 4])),
            Domain::Text => {
                Value::Text(self.pick(["", "a", "a", "A", "it's", "é\"{,}", "NULL"]).into())
            }
            Domain::Bool => Value::Bool(self.chance(50)),
            Domain::Enum(id) => Value::Text(self.pick(&metamodel.enums[id].values).clone()),
        }
    }

    fn value_or_null(&mut self, metamodel: &Metamodel, domain: Domain) -> Value {
        if self.chance(20) { Value::Null } else { self.value(metamodel, domain) }
    }

    fn arguments(&mut self, metamodel: &Metamodel, parameters: &[Parameter]) -> Arguments {
        let argument = |parameter: &Parameter| {
            let given = parameter.default.is_none() || self.chance(60);
            given.then(|| self.value_or_null(metamodel, parameter.domain))
        };
        parameters.iter().map(argument).collect()
    }
}
