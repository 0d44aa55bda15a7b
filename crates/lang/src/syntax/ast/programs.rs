//! The trees of programs.

use super::{Expr, Ident, Output, Parameter};

#[derive(Debug)]
pub struct Program {
    /// Its body then repeats a choice of calls.
    pub is_trigger: bool,
    pub parameters: Vec<Parameter>,
    pub body: Statement,
    pub results: Vec<Output>,
}

#[derive(Debug)]
pub enum Statement {
    Call(Call),
    Sequence(Vec<Statement>),
    Choice(Vec<Statement>),
    Repeat(Box<Statement>, Box<Rounds>),
    Not(Box<Statement>),
    /// The condition, and the two branches.
    If(Box<[Statement; 3]>),
    Let(Box<Binding>),
    /// `let n := value`.
    Assign(Box<(Ident, Expr)>),
    ForRange(Box<Count>, Box<Statement>),
    ForMatches(Box<Binding>, Box<Statement>),
    Backtrack(Box<Binding>, Box<Statement>),
}

/// A name for the match of a call.
#[derive(Debug)]
pub struct Binding {
    pub name: Ident,
    pub call: Call,
}

#[derive(Debug)]
pub struct Count {
    pub counter: Ident,
    pub from: Expr,
    pub to: Expr,
}

#[derive(Debug)]
pub struct Call {
    pub name: Ident,
    pub is_all: bool,
    pub arguments: Vec<(Ident, Expr)>,
}

#[derive(Debug)]
pub enum Rounds {
    Any,
    AtLeastOne,
    AtMostOne,
    Exactly(Expr),
    Between(Expr, Expr),
}
