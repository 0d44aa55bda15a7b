//! Invariants: the constraints and triggers that hold against every writer.

use crate::{Name, ProgramId, RuleId};

#[derive(Clone, Debug, PartialEq)]
pub struct Constraint {
    /// Its matches are the violations, and its last output is the message.
    pub shown: RuleId,
    /// The same without outputs. So what only the message reads is never checked.
    pub searched: RuleId,
    pub is_immediate: bool,
    /// The violations that exist when it is defined are tolerated.
    pub is_not_valid: bool,
}

impl Constraint {
    pub fn default_message(name: &Name) -> String {
        format!("constraint \"{name}\" is violated")
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Trigger {
    /// Applies the first of the rules that has a match, until none has.
    pub program: ProgramId,
    pub rules: Vec<RuleId>,
    /// Its position among the definitions.
    pub origin: usize,
}
