//! Finds the rows of predicates: least fixed points, and shortest paths. Both engines use it.
//!
//! ```text
//! bodies ──recipe──► lookups and joins ──fixpoint──► tables of rows
//!                       │                paths
//!                       ▼
//!                    Source: an engine, which matches plain patterns
//! ```
//!
//! Invariants: this crate never reads a graph. It cuts each body into *lookups*, which are patterns
//! without recursion, and asks a [`Source`] for their matches, many keys at a time. It asks only for
//! what can be reached from the given elements, and for nothing twice.

mod cells;
mod fixpoint;
mod paths;
mod recipe;
mod table;

use std::hash::Hash;
use std::rc::Rc;

use fixpoint::Fixpoint;
use gt_core::{ParamId, PredicateId, Predicates, Result, Rows, Rule, ScalarType, VarId};
use gt_run::{Scalars, Value};
use paths::Paths;

/// An element, by an engine's handle on it, or a value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Datum<E> {
    Element(E),
    Value(Value),
}

/// A pattern to be matched for many keys.
#[derive(PartialEq)]
pub struct Lookup {
    /// It calls no predicate of the cycle that is being solved.
    pub rule: Rule,
    /// A key has a value for each of these, and then what each of `given` stands for.
    pub parameters: Vec<ParamId>,
    pub given: Vec<VarId>,
    /// By output, the type to which its value is converted. `None` for an element.
    pub types: Vec<Option<ScalarType>>,
}

/// Gets the position of a key, and the outputs of one of its matches.
pub type OnMatch<'a, E> = &'a mut dyn FnMut(usize, &[Datum<E>], &mut dyn Scalars) -> Result<()>;

/// The types of one engine.
pub trait Backend {
    type Element: Clone + Eq + Hash;
    type Prepared;

    /// Whether one fetch of many keys is much quicker than many of one.
    const PREFERS_BATCHES: bool;
}

pub trait Source<S: Backend> {
    fn prepare(&mut self, lookup: Lookup) -> Result<S::Prepared>;

    /// `keys` holds `count` of them, one after another.
    fn fetch(
        &mut self,
        lookup: &mut S::Prepared,
        count: usize,
        keys: &[Datum<S::Element>],
        on_match: OnMatch<'_, S::Element>,
    ) -> Result<()>;

    fn scalars(&mut self) -> &mut dyn Scalars;

    /// Called now and then, with the memory that the solver holds. An error ends the work.
    fn check(&mut self, bytes: usize) -> Result<()>;
}

/// What is asked of a predicate.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Question {
    pub predicate: PredicateId,
    /// By column. Only inputs and elements can be given.
    pub is_given: Vec<bool>,
    /// By column. The others may be NULL in the answer, and rows may agree in all that are wanted.
    pub is_wanted: Vec<bool>,
}

/// Takes each row of an answer, with all its columns.
pub type OnRow<'a, E> = &'a mut dyn FnMut(&[Datum<E>]) -> Result<()>;

/// Answers questions about one predicate and those on its cycle. It keeps all that it has found, so
/// it must be [reset](Self::reset) when the graph changes, and after an error.
pub struct Solver<S: Backend>(Method<S>);

enum Method<S: Backend> {
    Fixpoint(Box<Fixpoint<S>>),
    Paths(Box<Paths<S>>),
}

impl<S: Backend> Solver<S> {
    /// A recursion that computes values fails after `max_rows` rows, unless that is 0.
    pub fn new(
        metamodel: Rc<gt_core::Metamodel>,
        all: Rc<Predicates>,
        id: PredicateId,
        max_rows: u64,
    ) -> Self {
        Self(match all[id].rows {
            Rows::Union(_) => {
                Method::Fixpoint(Box::new(Fixpoint::new(metamodel, all, id, max_rows)))
            }
            Rows::Shortest(_) => Method::Paths(Box::new(Paths::new(all, id))),
        })
    }

    /// `key` has the parameters, and then the given columns. Each combination of the wanted columns
    /// comes once.
    pub fn answer(
        &mut self,
        source: &mut dyn Source<S>,
        question: &Question,
        key: &[Datum<S::Element>],
        on_row: OnRow<'_, S::Element>,
    ) -> Result<()> {
        match &mut self.0 {
            Method::Fixpoint(it) => it.answer(source, question, key, on_row),
            Method::Paths(it) => it.answer(source, question, key, on_row),
        }
    }

    /// Forgets all rows, and keeps the prepared lookups.
    pub fn reset(&mut self) {
        match &mut self.0 {
            Method::Fixpoint(it) => it.reset(),
            Method::Paths(it) => it.reset(),
        }
    }
}
