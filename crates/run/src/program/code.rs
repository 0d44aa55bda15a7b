//! Translates statements into instructions, in which failure is a jump.

use gt_lang::model::{Call, Limit, Model, Operand, ProgramId, Statement};
use gt_lang::{Error, Result, SqlState};

use super::facts::{Analysis, Trace};
use super::operand::{CallSite, Source};
use super::reach::reachable_programs;
use crate::Value;

/// Names a place in the code. The first ones are the programs' beginnings, by `ProgramId`.
#[derive(Clone, Copy)]
pub(super) struct Label(usize);

pub(super) struct Code {
    /// The run starts with the first.
    pub instructions: Vec<Instruction>,
    pub addresses: Addresses,
}

pub(super) struct Addresses(Vec<usize>);

impl Addresses {
    #[inline]
    pub fn of(&self, label: Label) -> usize {
        self.0[label.0]
    }
}

pub(super) enum Instruction {
    /// Applies a rule or, where it leaves nothing, tests a pattern.
    Apply {
        call: Box<CallSite>,
        to_all: bool,
        leaves: Trace,
        on_failure: Label,
    },
    /// Calls a program, with this many locals.
    Call {
        entry: Label,
        arguments: Vec<Source>,
        locals: usize,
        on_failure: Label,
    },
    /// From the outermost program, it ends the run.
    Return {
        ok: bool,
    },
    /// Sets the next local of the outermost program.
    PushLocal(Box<Source>),
    Jump(Label),
    Mark(Trace),
    Keep(Trace),
    Undo(Trace),
    /// Opens a loop, which the three instructions below refer to while it is the innermost.
    BeginLoop(Box<Bounds>),
    /// Begins a round, under a mark if it is one that may fail, or closes the loop and exits.
    BeginRound {
        mark: Trace,
        exit: Label,
    },
    EndRound {
        mark: Trace,
        next: Label,
    },
    /// Closes the loop, which fails unless it has had enough rounds.
    FailRound {
        mark: Trace,
        on_failure: Label,
    },
}

pub(super) struct Bounds {
    pub min: Source,
    pub max: Max,
}

pub(super) enum Max {
    Unbounded,
    SameAsMin,
    AtMost(Source),
}

pub(super) fn compile(model: &Model, main: ProgramId, arguments: &[Option<Value>]) -> Result<Code> {
    let programs = reachable_programs(model, main);
    let mut compiler = Compiler {
        model,
        analysis: Analysis::new(model, &programs),
        instructions: Vec::new(),
        addresses: vec![0; model.programs.len()],
    };
    compiler.prologue(main, arguments)?;
    for program in programs {
        let failed = compiler.label();
        compiler.place(Label(program.index()));
        compiler.statement(&model[program].body, failed)?;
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
            Mark(Trace::Nothing) | Keep(Trace::Nothing) | Undo(Trace::Nothing)
        ) {
            self.instructions.push(instruction);
        }
    }

    fn prologue(&mut self, main: ProgramId, arguments: &[Option<Value>]) -> Result<()> {
        let program = &self.model[main];
        for (position, local) in program.locals.iter().enumerate() {
            let source = match (program.defaults.get(position), arguments.get(position)) {
                (None, _) => Source::Constant(Value::Null),
                (_, Some(Some(value))) => Source::Constant(value.clone()),
                (Some(Some(default)), _) => Source::new(self.model, default)?,
                (Some(None), _) => {
                    let (name, program) = (&local.name, &program.name);
                    let message = format!("parameter \"{name}\" of \"{program}\" has no value");
                    return Err(Error::new(SqlState::UNDEFINED_PARAMETER, message));
                }
            };
            self.emit(Instruction::PushLocal(Box::new(source)));
        }
        self.emit(Instruction::Jump(Label(main.index())));
        Ok(())
    }

    fn statement(&mut self, statement: &Statement, on_failure: Label) -> Result<()> {
        match statement {
            Statement::Apply(call) => self.apply(call, false, on_failure),
            Statement::ApplyAll(call) => self.apply(call, true, on_failure),
            Statement::Run(program, arguments) => self.call(*program, arguments, on_failure),
            Statement::Sequence(parts) => {
                parts.iter().try_for_each(|part| self.statement(part, on_failure))
            }
            Statement::Choice(parts) => self.choice(parts, on_failure),
            Statement::Repeat { body, min, max } => self.repeat(body, min, max, on_failure),
        }
    }

    fn apply(&mut self, call: &Call, to_all: bool, on_failure: Label) -> Result<()> {
        let leaves = self.analysis.left_by_call(call);
        let call = Box::new(CallSite::new(self.model, call)?);
        self.emit(Instruction::Apply { call, to_all, leaves, on_failure });
        Ok(())
    }

    fn call(&mut self, program: ProgramId, arguments: &[Operand], on_failure: Label) -> Result<()> {
        let arguments = arguments.iter().map(|argument| Source::new(self.model, argument));
        self.emit(Instruction::Call {
            entry: Label(program.index()),
            arguments: arguments.collect::<Result<_>>()?,
            locals: self.model[program].locals.len(),
            on_failure,
        });
        Ok(())
    }

    fn choice(&mut self, parts: &[Statement], on_failure: Label) -> Result<()> {
        let Some((last, others)) = parts.split_last() else {
            self.emit(Instruction::Jump(on_failure));
            return Ok(());
        };
        let done = self.label();
        for part in others {
            let (mark, failed) = (self.analysis.left_by_failure(part), self.label());
            self.emit(Instruction::Mark(mark));
            self.statement(part, failed)?;
            self.emit(Instruction::Keep(mark));
            self.emit(Instruction::Jump(done));
            self.place(failed);
            self.emit(Instruction::Undo(mark));
        }
        self.statement(last, on_failure)?;
        self.place(done);
        Ok(())
    }

    fn repeat(
        &mut self,
        body: &Statement,
        min: &Operand,
        max: &Limit,
        on_failure: Label,
    ) -> Result<()> {
        let max = match max {
            Limit::Unbounded => Max::Unbounded,
            Limit::SameAsMin => Max::SameAsMin,
            Limit::AtMost(max) => Max::AtMost(Source::new(self.model, max)?),
        };
        let bounds = Bounds { min: Source::new(self.model, min)?, max };
        let mark = self.analysis.left_by_failure(body);
        let (next, failed, exit) = (self.label(), self.label(), self.label());
        self.emit(Instruction::BeginLoop(Box::new(bounds)));
        self.place(next);
        self.emit(Instruction::BeginRound { mark, exit });
        self.statement(body, failed)?;
        self.emit(match mark {
            Trace::Nothing => Instruction::Jump(next),
            _ => Instruction::EndRound { mark, next },
        });
        self.place(failed);
        self.emit(Instruction::FailRound { mark, on_failure });
        self.place(exit);
        Ok(())
    }
}
