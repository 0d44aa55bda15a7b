//! What a statement may leave behind, which decides where marks are needed.

use gt_core::{Call, Model, Operand, ProgramId, RuleKind, Statement};

/// What there may be to undo. Each includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Residue {
    #[default]
    Nothing,
    /// Steps of rules without effects, which need no mark of the engine's.
    Steps,
    Rewrites,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Facts {
    pub on_success: Residue,
    /// `None` if it cannot fail.
    pub on_failure: Option<Residue>,
}

pub(super) struct Analysis<'a> {
    model: &'a Model,
    programs: Vec<Facts>,
}

impl<'a> Analysis<'a> {
    /// Recursion makes programs depend on themselves, so their facts grow until none changes.
    pub fn new(model: &'a Model, programs: &[ProgramId]) -> Self {
        let mut analysis = Self { model, programs: vec![Facts::default(); model.programs.len()] };
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &program in programs {
                let facts = analysis.of(&model[program].body);
                has_changed |= facts != analysis.programs[program.index()];
                analysis.programs[program.index()] = facts;
            }
        }
        analysis
    }

    /// What must be undone by whoever catches the statement's failure.
    pub fn left_by_failure(&self, statement: &Statement) -> Residue {
        self.of(statement).on_failure.unwrap_or_default()
    }

    /// What must be undone after the statement, however it ends.
    pub fn left_by_trial(&self, statement: &Statement) -> Residue {
        let facts = self.of(statement);
        facts.on_success.max(facts.on_failure.unwrap_or_default())
    }

    /// What must be undone when the body fails after the call has succeeded.
    pub fn left_by_attempt(&self, call: &Call, body: &Statement) -> Residue {
        self.of(body).on_failure.map_or(Residue::Nothing, |left| left.max(self.left_by_call(call)))
    }

    pub fn left_by_call(&self, call: &Call) -> Residue {
        let rule = &self.model[call.rule];
        match rule.kind {
            RuleKind::Rule if rule.action.is_empty() => Residue::Steps,
            RuleKind::Rule => Residue::Rewrites,
            RuleKind::Pattern | RuleKind::Constraint | RuleKind::Check | RuleKind::Formula => {
                Residue::Nothing
            }
        }
    }

    fn of(&self, statement: &Statement) -> Facts {
        match statement {
            Statement::Apply(call) | Statement::ApplyAll(call) | Statement::Let(call, _) => {
                let can_fail = !self.model[call.rule].query.atoms.is_empty();
                Facts {
                    on_success: self.left_by_call(call),
                    on_failure: can_fail.then_some(Residue::Nothing),
                }
            }
            Statement::Run(program, _) => self.programs[program.index()],
            Statement::Sequence(parts) => {
                parts.iter().map(|part| self.of(part)).fold(Facts::default(), Facts::then)
            }
            Statement::Choice(parts) => {
                parts.iter().map(|part| self.of(part)).fold(Facts::TEST, Facts::or_else)
            }
            Statement::Repeat { body, min, .. } => {
                let round = self.of(body);
                match min {
                    Operand::Integer(0) => Facts { on_failure: None, ..round },
                    Operand::Integer(1) => round,
                    _ => round.then(round),
                }
            }
            Statement::Receive(_) | Statement::Assign(..) => Facts::default(),
            Statement::Not(_) => Facts::TEST,
            Statement::If { then, otherwise, .. } => {
                let (then, otherwise) = (self.of(then), self.of(otherwise));
                Facts {
                    on_success: then.on_success.max(otherwise.on_success),
                    on_failure: then.on_failure.max(otherwise.on_failure),
                }
            }
            Statement::ForRange { body, .. } | Statement::ForMatches { body, .. } => {
                let round = self.of(body);
                round.then(round)
            }
            Statement::Backtrack { call, body, .. } => Facts {
                on_success: self.left_by_call(call).max(self.of(body).on_success),
                ..Facts::TEST
            },
        }
    }
}

impl Facts {
    /// May fail, and leaves nothing either way.
    const TEST: Facts = Facts { on_success: Residue::Nothing, on_failure: Some(Residue::Nothing) };

    fn then(self, next: Facts) -> Facts {
        Facts {
            on_success: self.on_success.max(next.on_success),
            on_failure: self.on_failure.max(next.on_failure.map(|left| left.max(self.on_success))),
        }
    }

    fn or_else(self, next: Facts) -> Facts {
        Facts {
            on_success: self.on_success.max(next.on_success),
            on_failure: self.on_failure.and(next.on_failure),
        }
    }
}
