//! The statements of programs.

use gt_core::Name;

use super::{Phrase, name};

#[derive(Clone, Debug)]
pub enum Statement {
    Call(Call),
    /// An empty one is `skip`.
    Sequence(Vec<Statement>),
    /// An empty one is `fail`.
    Choice(Vec<Statement>),
    Repeat(Box<Statement>, Rounds),
    /// The condition, and the two branches.
    If(Box<[Statement; 3]>),
    /// A counter, its first and last value, and the body.
    For(Name, [Phrase; 2], Box<Statement>),
}

#[derive(Clone, Debug)]
pub struct Call {
    /// What `let` calls the outcome.
    pub outcome: Option<Name>,
    pub callee: Name,
    pub arguments: Vec<(Name, Phrase)>,
}

#[derive(Clone, Debug)]
pub enum Rounds {
    Any,
    AtMostOne,
    Exactly(Phrase),
    Between(Phrase, Phrase),
}

impl Statement {
    pub fn skip() -> Self {
        Self::Sequence(Vec::new())
    }

    pub fn fail() -> Self {
        Self::Choice(Vec::new())
    }

    pub fn repeated(self, rounds: Rounds) -> Self {
        Self::Repeat(Box::new(self), rounds)
    }

    /// Drops each `let` whose name nothing reads.
    pub fn keep_outcomes(&mut self, is_read: &impl Fn(&Name) -> bool) {
        let parts: &mut [Self] = match self {
            Self::Call(call) => return drop(call.outcome.take_if(|it| !is_read(it))),
            Self::Sequence(parts) | Self::Choice(parts) => parts,
            Self::If(parts) => &mut **parts,
            Self::Repeat(body, _) | Self::For(_, _, body) => std::slice::from_mut(body),
        };
        parts.iter_mut().for_each(|it| it.keep_outcomes(is_read));
    }

    /// What `;` separates.
    pub(super) fn steps(&self) -> Vec<String> {
        match self {
            Self::Sequence(parts) if !parts.is_empty() => parts.iter().map(Self::step).collect(),
            _ => vec![self.step()],
        }
    }

    fn step(&self) -> String {
        match self {
            Self::Call(call @ Call { outcome: Some(outcome), .. }) => {
                format!("let {} = {}", name(outcome), call.source())
            }
            Self::Choice(parts) if !parts.is_empty() => {
                Vec::from_iter(parts.iter().map(Self::operand)).join(" | ")
            }
            _ => self.operand(),
        }
    }

    fn operand(&self) -> String {
        match self {
            Self::Call(call @ Call { outcome: None, .. }) => call.source(),
            Self::Sequence(parts) if parts.is_empty() => "skip".to_owned(),
            Self::Choice(parts) if parts.is_empty() => "fail".to_owned(),
            Self::Sequence(parts) | Self::Choice(parts) if parts.len() == 1 => parts[0].operand(),
            Self::Call(_) | Self::Sequence(_) | Self::Choice(_) => format!("({})", self.line()),
            Self::Repeat(body, rounds) => match (body.operand(), rounds) {
                (body, Rounds::Any) => format!("{body}*"),
                (body, Rounds::AtMostOne) => format!("{body}?"),
                (body, Rounds::Exactly(count)) => format!("{body}{{{count}}}"),
                (body, Rounds::Between(least, most)) => format!("{body}{{{least}, {most}}}"),
            },
            Self::If(parts) => match parts.each_ref().map(Self::line) {
                [test, then, otherwise] if otherwise == "skip" => {
                    format!("if {test} then {then} end")
                }
                [test, then, otherwise] => format!("if {test} then {then} else {otherwise} end"),
            },
            Self::For(counter, [first, last], body) => {
                format!("for {} in {first} .. {last} do {} end", name(counter), body.line())
            }
        }
    }

    fn line(&self) -> String {
        self.steps().join("; ")
    }
}

impl Call {
    fn source(&self) -> String {
        let arguments = self.arguments.iter().map(|(key, value)| format!("{}: {value}", name(key)));
        match Vec::from_iter(arguments).join(", ") {
            arguments if arguments.is_empty() => name(&self.callee),
            arguments => format!("{}({arguments})", name(&self.callee)),
        }
    }
}
