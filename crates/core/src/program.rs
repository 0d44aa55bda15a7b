//! Programs: the control language over rules.

use crate::{LocalId, Name, ProgramId, RuleId, ScalarType, TypeId, VarId};

#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub name: Name,
    /// Its parameters come first.
    pub locals: Vec<Local>,
    /// Per parameter, its default.
    pub defaults: Vec<Option<Operand>>,
    pub body: Statement,
    /// What it returns: these locals, as they are once the body has succeeded.
    pub results: Vec<LocalId>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Local {
    pub name: Name,
    pub ty: LocalType,
}

#[derive(Clone, Debug, PartialEq)]
pub enum LocalType {
    Scalar(ScalarType),
    /// As a variable's types.
    Element(Vec<TypeId>),
}

/// A statement succeeds or fails, and one that fails leaves the graph as it found it.
#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    /// Applies a rule once, or tests a pattern.
    Apply(Call),
    ApplyAll(Call),
    /// With one argument per parameter.
    Run(ProgramId, Vec<Operand>),
    /// Follows a `Run`, and puts the results at these positions into locals.
    Receive(Vec<(usize, LocalId)>),
    /// Evaluates the operand once.
    Assign(LocalId, Operand),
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
    Not(Box<Statement>),
    If {
        condition: Box<Statement>,
        then: Box<Statement>,
        otherwise: Box<Statement>,
    },
    /// As `Apply`, and keeps parts of the match.
    Let(Call, Vec<Capture>),
    /// The bounds are `bigint`, evaluated once, and both included. The counter is a `bigint` too.
    ForRange {
        counter: LocalId,
        from: Operand,
        to: Operand,
        body: Box<Statement>,
    },
    /// Finds all matches first, then runs the body for each that is still a match.
    ForMatches {
        call: Call,
        captures: Vec<Capture>,
        body: Box<Statement>,
    },
    /// Rewrites one match after another, undoing each, until the body succeeds after it.
    Backtrack {
        call: Call,
        captures: Vec<Capture>,
        body: Box<Statement>,
    },
}

/// Puts a part of a match into a local, such as `m.p`. Only parts that are read are captured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Capture {
    pub local: LocalId,
    pub part: MatchPart,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MatchPart {
    /// A variable of the precondition or, after a rewrite, a created one.
    Element(VarId),
    /// A position among the rule's scalar outputs, which its `match_values` follow.
    Value(usize),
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

impl Statement {
    /// What is directly inside it: statements, a call of a rule, and other operands.
    fn contents(&self) -> (Vec<&Statement>, Option<&Call>, Vec<&Operand>) {
        match self {
            Self::Apply(call) | Self::ApplyAll(call) | Self::Let(call, _) => {
                (vec![], Some(call), vec![])
            }
            Self::Run(_, arguments) => (vec![], None, arguments.iter().collect()),
            Self::Receive(_) => (vec![], None, vec![]),
            Self::Assign(_, value) => (vec![], None, vec![value]),
            Self::Sequence(parts) | Self::Choice(parts) => (parts.iter().collect(), None, vec![]),
            Self::Repeat { body, min, max: Limit::AtMost(max) } => {
                (vec![body], None, vec![min, max])
            }
            Self::Repeat { body, min, .. } => (vec![body], None, vec![min]),
            Self::Not(body) => (vec![body], None, vec![]),
            Self::If { condition, then, otherwise } => {
                (vec![condition, then, otherwise], None, vec![])
            }
            Self::ForRange { from, to, body, .. } => (vec![body], None, vec![from, to]),
            Self::ForMatches { call, body, .. } | Self::Backtrack { call, body, .. } => {
                (vec![body], Some(call), vec![])
            }
        }
    }
}

impl Program {
    /// Its body, and all the statements within that.
    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        let mut pending = vec![&self.body];
        std::iter::from_fn(move || pending.pop().inspect(|it| pending.extend(it.contents().0)))
    }

    /// The programs that it calls itself, one for each call.
    pub fn callees(&self) -> impl Iterator<Item = ProgramId> {
        pick!(self.statements(), Statement::Run(callee, _) => *callee)
    }

    /// Its own calls of rules and patterns, and of the formulas in its operands and defaults.
    pub fn calls(&self) -> Vec<&Call> {
        let (mut calls, mut operands) =
            (Vec::new(), Vec::from_iter(self.defaults.iter().flatten()));
        for (_, call, own) in self.statements().map(Statement::contents) {
            calls.extend(call);
            operands.extend(own.into_iter().chain(call.into_iter().flat_map(Call::operands)));
        }
        while let Some(operand) = operands.pop() {
            if let Operand::Formula(call) = operand {
                calls.push(call);
                operands.extend(call.operands());
            }
        }
        calls
    }
}

impl Call {
    fn operands(&self) -> impl Iterator<Item = &Operand> {
        self.parameters.iter().chain(self.variables.iter().map(|(_, key)| key))
    }
}
