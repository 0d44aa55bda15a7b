//! The meaning of the language, written as literally as it can be and with no regard for speed.

mod binding;
mod constraints;
mod effects;
mod expr;
mod matching;
mod program;
mod rewrite;
mod rich;
mod tables;
mod tests;

pub use constraints::violations;
pub use program::{Ending, run};
pub use rewrite::{Event, Rewrite};
pub use rich::{out_of_bounds, tied_edges};

use super::ast::{Metamodel, Parameter, Rule, Value};
use super::graph::{Graph, Key};

pub type SqlState = &'static str;

/// The element of each of a rule's variables, as far as they are bound.
pub type Binding = Vec<Option<Key>>;

/// A rule with the values of its parameters, facing a graph.
pub struct Application<'a> {
    pub metamodel: &'a Metamodel,
    pub rule: &'a Rule,
    pub arguments: Vec<Value>,
    pub graph: &'a Graph,
}

/// The parameters' values: the arguments given, else the defaults, else NULL.
pub fn with_defaults(parameters: &[Parameter], given: &[Option<Value>]) -> Vec<Value> {
    let value = |(i, parameter): (usize, &Parameter)| {
        given.get(i).cloned().flatten().or_else(|| parameter.default.clone()).unwrap_or(Value::Null)
    };
    parameters.iter().enumerate().map(value).collect()
}
