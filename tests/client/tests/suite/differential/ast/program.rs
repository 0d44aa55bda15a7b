use super::{Expr, Parameter, RuleId};

pub type ProgramId = usize;

pub struct Program {
    pub name: String,
    pub parameters: Vec<Parameter>,
    pub body: Statement,
}

pub enum Statement {
    /// With one argument per parameter; `None` leaves it to its default.
    Call(Callee, Vec<Option<Expr>>),
    Sequence(Box<[Statement; 2]>),
    Choice(Box<[Statement; 2]>),
    Star(Box<Statement>),
    Plus(Box<Statement>),
    Optional(Box<Statement>),
    Repeat(Box<Statement>, Expr),
}

#[derive(Clone, Copy)]
pub enum Callee {
    Once(RuleId),
    All(RuleId),
    Program(ProgramId),
}
