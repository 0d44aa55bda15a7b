//! Keeps a graph usable when a table has changed under some of its definitions.

use gt_core::{Error, SqlState};

use crate::Definition;
use crate::diagnostic::{Fault, Located};

/// Gives the stored definition at a position, if that one is allowed not to check.
pub type Excuse<'a> = &'a dyn Fn(usize) -> Option<&'a Definition>;

pub struct Tolerance<'a> {
    excuse: Excuse<'a>,
    /// The positions of the definitions that did not check, each with the cause.
    pub broken: Vec<(usize, Error)>,
}

impl<'a> Tolerance<'a> {
    pub fn new(excuse: Excuse<'a>) -> Self {
        Self { excuse, broken: Vec::new() }
    }

    /// The error for whatever uses the definition, unless its fault cannot be tolerated.
    pub fn tolerate(&mut self, index: usize, fault: Fault) -> Located<Error> {
        let Some(definition) = (self.excuse)(index) else { return Err(fault.within(index)) };
        // A type that does not hold takes the constraint on its bounds with it.
        if self.broken.iter().all(|(it, _)| *it != index) {
            self.broken.push((index, fault.error.clone()));
        }
        let mut error = definition.show(fault);
        error.message = format!("{} cannot be used: {}", definition.describe(), error.message);
        // Where it only uses something broken, the cure for that is its cure too.
        if error.code != SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE {
            error.code = SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE;
            let cure = format!(
                "a table has changed: define \"{}\" again with gt_define, or remove it with gt_drop",
                definition.name
            );
            let guess = error.hint.take().filter(|hint| hint.starts_with("did you mean"));
            error.hint = Some(guess.map_or(cure.clone(), |guess| format!("{cure}; {guess}")));
        }
        Ok(error)
    }
}
