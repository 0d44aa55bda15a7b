use super::{AttributeId, Parameter, RuleId, TypeId, Value, VariableId};

pub type ProgramId = usize;

pub struct Program {
    pub name: String,
    pub parameters: Vec<Parameter>,
    /// The parameters that are nodes.
    pub nodes: Vec<(String, TypeId)>,
    pub body: Statement,
}

pub enum Statement {
    Skip,
    Fail,
    Call(Call),
    Sequence(Box<[Statement; 2]>),
    Choice(Box<[Statement; 2]>),
    Star(Box<Statement>),
    Plus(Box<Statement>),
    Optional(Box<Statement>),
    /// `a{n}` or `a{n, m}`.
    Repeat(Box<Statement>, Operand, Option<Operand>),
    Not(Box<Statement>),
    /// Condition, then, else. An `else skip` is not written.
    If(Box<[Statement; 3]>),
    ForRange(String, [Operand; 2], Box<Statement>),
    /// The statement is the body or, after `let`, the rest of the sequence.
    Bind(Binder, Box<Statement>),
}

pub struct Call {
    pub callee: Callee,
    /// One per parameter; `None` leaves it to its default.
    pub arguments: Vec<Option<Operand>>,
    /// For a rule's variables, or a program's nodes.
    pub elements: Vec<(usize, Operand)>,
}

#[derive(Clone, Copy)]
pub enum Callee {
    Once(RuleId),
    All(RuleId),
    Program(ProgramId),
}

/// `let m = R`, `for m in R` or `backtrack m in R`.
pub struct Binder {
    pub kind: BinderKind,
    pub name: String,
    pub call: Call,
    /// Each becomes a local.
    pub captures: Vec<Capture>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum BinderKind {
    Let,
    For,
    Backtrack,
}

#[derive(Clone, Copy)]
pub enum Capture {
    Element(VariableId),
    /// A `return` column that shows this attribute.
    Attribute(VariableId, AttributeId),
}

pub enum Operand {
    Literal(Value),
    /// Its position among the parameters, nodes, counters and captures in scope, and its spelling.
    Local(usize, String),
    /// `x - 1`.
    Predecessor(Box<Operand>),
}

impl Statement {
    /// Whether `test` holds for this statement or any inside it.
    pub fn contains(&self, test: &impl Fn(&Statement) -> bool) -> bool {
        let parts = match self {
            Self::Skip | Self::Fail | Self::Call(_) => &[],
            Self::Sequence(pair) | Self::Choice(pair) => &pair[..],
            Self::If(parts) => &parts[..],
            Self::Star(body)
            | Self::Plus(body)
            | Self::Optional(body)
            | Self::Not(body)
            | Self::Repeat(body, ..)
            | Self::ForRange(_, _, body)
            | Self::Bind(_, body) => std::slice::from_ref(&**body),
        };
        test(self) || parts.iter().any(|part| part.contains(test))
    }
}
