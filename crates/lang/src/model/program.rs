//! Programs: the control language over rules.

use super::{LocalId, ProgramId, RuleId, ScalarType, VarId};
use crate::Name;

#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub name: Name,
    /// Its parameters come first.
    pub locals: Vec<Local>,
    /// Per parameter, its default.
    pub defaults: Vec<Option<Operand>>,
    pub body: Statement,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Local {
    pub name: Name,
    pub ty: ScalarType,
}

/// A statement succeeds or fails, and one that fails leaves the graph as it found it.
#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    /// Applies a rule once, or tests a pattern.
    Apply(Call),
    ApplyAll(Call),
    /// With one argument per parameter.
    Run(ProgramId, Vec<Operand>),
    /// `skip` is the empty sequence.
    Sequence(Vec<Statement>),
    /// `fail` is the empty choice.
    Choice(Vec<Statement>),
    /// At least `min` rounds, and as many as possible up to `max`; both are `bigint`. Without a
    /// `max`, it also stops after a round that rewrites nothing.
    Repeat {
        body: Box<Statement>,
        min: Operand,
        max: Limit,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Limit {
    Unbounded,
    /// `a{n}`, whose count is evaluated once.
    SameAsMin,
    AtMost(Operand),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub rule: RuleId,
    /// One per parameter of the rule, defaults filled in.
    pub parameters: Vec<Operand>,
    /// A partial match.
    pub variables: Vec<(VarId, Operand)>,
}

/// Already of the type that its place needs. Where that is an element, a scalar is its key.
#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    Integer(i64),
    Local(LocalId),
    /// The only output of a formula.
    Formula(Box<Call>),
}
