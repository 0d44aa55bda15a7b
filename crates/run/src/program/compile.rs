//! Translates statements into instructions.

use gt_core::{
    Call, Capture, Error, Limit, Model, Operand, ProgramId, Result, SqlState, Statement,
};

use super::code::{Addresses, Bounds, Code, Extent, Instruction, Label, Max};
use super::facts::{Analysis, Residue};
use super::operand::{CallSite, Source};
use super::reach::reachable_programs;
use crate::Value;

pub(super) fn compile(model: &Model, main: ProgramId) -> Result<Code> {
    let programs = reachable_programs(model, main);
    let mut compiler = Compiler {
        model,
        analysis: Analysis::new(model, &programs),
        instructions: Vec::new(),
        addresses: vec![0; model.programs.len()],
    };
    compiler.prologue(main)?;
    for program in programs {
        let failed = compiler.label();
        compiler.place(Label(program.index()));
        compiler.statement(&model[program].body, failed);
        if !model[program].results.is_empty() {
            compiler.emit(Instruction::Yield(model[program].results.clone()));
        }
        compiler.emit(Instruction::Return { ok: true });
        compiler.place(failed);
        compiler.emit(Instruction::Return { ok: false });
    }
    Ok(Code { instructions: compiler.instructions, addresses: Addresses(compiler.addresses) })
}

struct Compiler<'a> {
    model: &'a Model,
    analysis: Analysis<'a>,
    instructions: Vec<Instruction>,
    addresses: Vec<usize>,
}

impl Compiler<'_> {
    fn label(&mut self) -> Label {
        self.addresses.push(0);
        Label(self.addresses.len() - 1)
    }

    fn place(&mut self, label: Label) {
        self.addresses[label.0] = self.instructions.len();
    }

    fn emit(&mut self, instruction: Instruction) {
        use Instruction::{Keep, Mark, Undo};
        if !matches!(
            instruction,
            Mark(Residue::Nothing) | Keep(Residue::Nothing) | Undo(Residue::Nothing)
        ) {
            self.instructions.push(instruction);
        }
    }

    fn prologue(&mut self, main: ProgramId) -> Result<()> {
        let program = &self.model[main];
        for (position, local) in program.locals.iter().enumerate() {
            let source = match program.defaults.get(position) {
                None => Source::Constant(Value::Null),
                Some(Some(default)) => Source::new(self.model, default),
                Some(None) => {
                    let (name, program) = (&local.name, &program.name);
                    let message = format!("parameter \"{name}\" of \"{program}\" has no value");
                    return Err(Error::new(SqlState::UNDEFINED_PARAMETER, message));
                }
            };
            self.emit(Instruction::PushLocal(Box::new(source.passed_as(self.model, local))));
        }
        self.emit(Instruction::Jump(Label(main.index())));
        Ok(())
    }

    fn statement(&mut self, statement: &Statement, on_failure: Label) {
        match statement {
            Statement::Apply(call) => self.apply(call, Extent::One, on_failure),
            Statement::ApplyAll(call) => self.apply(call, Extent::All, on_failure),
            Statement::Let(call, captures) => {
                self.apply(
                    call,
                    if captures.is_empty() { Extent::One } else { Extent::Kept },
                    on_failure,
                );
                self.capture(captures);
            }
            Statement::Run(program, arguments) => self.call(*program, arguments, on_failure),
            Statement::Receive(results) => self.emit(Instruction::Receive(results.clone())),
            Statement::Assign(local, value) => {
                self.emit(Instruction::Assign(*local, Box::new(Source::new(self.model, value))))
            }
            Statement::Sequence(parts) => {
                parts.iter().for_each(|part| self.statement(part, on_failure))
            }
            Statement::Choice(parts) => self.choice(parts, on_failure),
            Statement::Repeat { body, min, max } => self.repeat(body, min, max, on_failure),
            Statement::Not(body) => {
                let (fail, skip) = (Statement::Choice(Vec::new()), Statement::Sequence(Vec::new()));
                self.branch(body, &fail, &skip, on_failure);
            }
            Statement::If { condition, then, otherwise } => {
                self.branch(condition, then, otherwise, on_failure)
            }
            Statement::ForRange { counter, from, to, body } => {
                let bounds = [from, to].map(|bound| Source::new(self.model, bound));
                self.emit(Instruction::BeginRange(Box::new(bounds)));
                let next = |exit| Instruction::NextNumber { counter: counter.index(), exit };
                self.for_each(next, &[], body, Instruction::EndRange, on_failure);
            }
            Statement::ForMatches { call, captures, body } => {
                self.emit(Instruction::BeginMatches(Box::new(CallSite::new(self.model, call))));
                let next = |exit| Instruction::NextMatch { exit };
                self.for_each(next, captures, body, Instruction::EndMatches, on_failure);
            }
            Statement::Backtrack { call, captures, body } => {
                self.backtrack(call, captures, body, on_failure)
            }
        }
    }

    fn apply(&mut self, call: &Call, extent: Extent, on_failure: Label) {
        let leaves = self.analysis.left_by_call(call);
        let call = Box::new(CallSite::new(self.model, call));
        self.emit(Instruction::Apply { call, extent, leaves, on_failure });
    }

    fn capture(&mut self, captures: &[Capture]) {
        if !captures.is_empty() {
            self.emit(Instruction::Capture(captures.to_vec()));
        }
    }

    fn call(&mut self, program: ProgramId, arguments: &[Operand], on_failure: Label) {
        let (model, locals) = (self.model, &self.model[program].locals);
        let pass = |(argument, local)| Source::new(model, argument).passed_as(model, local);
        self.emit(Instruction::Call {
            entry: Label(program.index()),
            arguments: arguments.iter().zip(locals).map(pass).collect(),
            locals: locals.len(),
            on_failure,
        });
    }

    fn choice(&mut self, parts: &[Statement], on_failure: Label) {
        let Some((last, others)) = parts.split_last() else {
            return self.emit(Instruction::Jump(on_failure));
        };
        let done = self.label();
        for part in others {
            let (mark, failed) = (self.analysis.left_by_failure(part), self.label());
            self.emit(Instruction::Mark(mark));
            self.statement(part, failed);
            self.emit(Instruction::Keep(mark));
            self.emit(Instruction::Jump(done));
            self.place(failed);
            self.emit(Instruction::Undo(mark));
        }
        self.statement(last, on_failure);
        self.place(done);
    }

    fn branch(
        &mut self,
        condition: &Statement,
        then: &Statement,
        otherwise: &Statement,
        on_failure: Label,
    ) {
        let mark = self.analysis.left_by_trial(condition);
        let (failed, done) = (self.label(), self.label());
        self.emit(Instruction::Mark(mark));
        self.statement(condition, failed);
        self.emit(Instruction::Undo(mark));
        self.statement(then, on_failure);
        self.emit(Instruction::Jump(done));
        self.place(failed);
        self.emit(Instruction::Undo(mark));
        self.statement(otherwise, on_failure);
        self.place(done);
    }

    fn repeat(&mut self, body: &Statement, min: &Operand, max: &Limit, on_failure: Label) {
        let max = match max {
            Limit::Unbounded => Max::Unbounded,
            Limit::SameAsMin => Max::SameAsMin,
            Limit::AtMost(max) => Max::AtMost(Source::new(self.model, max)),
        };
        let bounds = Bounds { min: Source::new(self.model, min), max };
        let mark = self.analysis.left_by_failure(body);
        let (next, failed, exit) = (self.label(), self.label(), self.label());
        self.emit(Instruction::BeginLoop(Box::new(bounds)));
        self.place(next);
        self.emit(Instruction::BeginRound { mark, exit });
        match body {
            Statement::Apply(call) if self.is_same_in_each_round(call) => {
                let call = Box::new(CallSite::new(self.model, call));
                self.emit(Instruction::ApplyInRounds { call, on_failure: failed });
            }
            _ => self.statement(body, failed),
        }
        self.emit(match mark {
            Residue::Nothing => Instruction::Jump(next),
            _ => Instruction::EndRound { mark, next },
        });
        self.place(failed);
        self.emit(Instruction::FailRound { mark, on_failure });
        self.place(exit);
    }

    fn is_same_in_each_round(&self, call: &Call) -> bool {
        self.analysis.left_by_call(call) == Residue::Rewrites
            && call.variables.is_empty()
            && !call.parameters.iter().any(|it| matches!(it, Operand::Formula(_)))
    }

    /// The rounds of a `for` that has been opened.
    fn for_each(
        &mut self,
        next: impl FnOnce(Label) -> Instruction,
        captures: &[Capture],
        body: &Statement,
        close: Instruction,
        on_failure: Label,
    ) {
        let (round, failed, exit) = (self.label(), self.label(), self.label());
        self.place(round);
        self.emit(next(exit));
        self.capture(captures);
        self.statement(body, failed);
        self.emit(Instruction::Jump(round));
        self.place(failed);
        self.emit(close);
        self.emit(Instruction::Jump(on_failure));
        self.place(exit);
    }

    fn backtrack(
        &mut self,
        call: &Call,
        captures: &[Capture],
        body: &Statement,
        on_failure: Label,
    ) {
        let leaves = self.analysis.left_by_call(call);
        let mark = self.analysis.left_by_attempt(call, body);
        let (attempt, failed, done) = (self.label(), self.label(), self.label());
        self.emit(Instruction::BeginMatches(Box::new(CallSite::new(self.model, call))));
        self.place(attempt);
        self.emit(Instruction::TryMatch {
            mark,
            leaves,
            is_kept: !captures.is_empty(),
            on_failure,
        });
        self.capture(captures);
        self.statement(body, failed);
        self.emit(Instruction::Keep(mark));
        self.emit(Instruction::EndMatches);
        self.emit(Instruction::Jump(done));
        self.place(failed);
        self.emit(Instruction::Undo(mark));
        self.emit(Instruction::Jump(attempt));
        self.place(done);
    }
}
