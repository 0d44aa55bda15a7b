//! What only PostgreSQL can tell the compiler about the predicates that a rule calls.

use std::collections::HashMap;

use gt_core::{Error, PredicateId, Result};

#[derive(Clone, Debug, Default)]
pub struct Callees {
    /// The function that finds the rows which SQL cannot, and its first argument, as SQL text.
    pub function: String,
    pub graph: String,
    /// For each column of values.
    pub types: HashMap<(PredicateId, usize), ValueType>,
    /// Every call goes to the function. Such a query is quick to parse, and is never run.
    pub is_outline: bool,
}

/// As SQL text.
#[derive(Clone, Debug, PartialEq)]
pub struct ValueType {
    pub name: String,
    pub collation: Option<String>,
}

/// What the function is to do with one column. The letters of all columns are one of its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Given,
    Wanted,
    Ignored,
}

impl Role {
    const ALL: [Self; 3] = [Self::Given, Self::Wanted, Self::Ignored];

    pub fn letter(self) -> char {
        ['i', 'o', '-'][self as usize]
    }

    pub fn of_letter(letter: char) -> Option<Self> {
        Self::ALL.into_iter().find(|role| role.letter() == letter)
    }
}

impl Callees {
    pub(crate) fn type_of(&self, predicate: PredicateId, column: usize) -> Result<&ValueType> {
        self.types
            .get(&(predicate, column))
            .ok_or_else(|| Error::internal("a column of a call has no type"))
    }
}
