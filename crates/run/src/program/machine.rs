//! Executes instructions. Its stacks are on the heap, so recursion cannot overflow the process's.

use gt_lang::model::{Model, RuleId};
use gt_lang::{Error, Result, SqlState};

use super::code::{Bounds, Code, Instruction, Max};
use super::facts::Trace;
use super::operand::{CallSite, Source};
use super::tally::Tally;
use super::{MAX_CALL_DEPTH, Observer, Outcome};
use crate::{Engine, Value};

const STATEMENTS_PER_TICK: u32 = 256;

/// Where a call returns to.
struct Frame {
    on_success: usize,
    on_failure: usize,
    base: usize,
}

struct Loop {
    /// The rounds that have begun.
    rounds: u64,
    min: u64,
    max: Option<u64>,
    /// The rewrites so far, as the last round began.
    rewrites: u64,
}

pub(super) struct Machine<'a, E> {
    model: &'a Model,
    engine: &'a mut E,
    observer: &'a mut dyn Observer,
    until_tick: u32,
    /// Undone ones included.
    steps: u64,
    max_steps: u64,
    tally: Tally,
    frames: Vec<Frame>,
    loops: Vec<Loop>,
    /// Those of the running program start at `base`.
    locals: Vec<Value>,
    base: usize,
}

impl<'a, E: Engine> Machine<'a, E> {
    pub fn new(
        model: &'a Model,
        engine: &'a mut E,
        max_steps: u64,
        observer: &'a mut dyn Observer,
    ) -> Self {
        Self {
            model,
            engine,
            observer,
            until_tick: STATEMENTS_PER_TICK,
            steps: 0,
            max_steps: if max_steps == 0 { u64::MAX } else { max_steps },
            tally: Tally::new(model.rules.len()),
            frames: Vec::new(),
            loops: Vec::new(),
            locals: Vec::new(),
            base: 0,
        }
    }

    pub fn run(mut self, code: &mut Code) -> Result<Outcome> {
        let Code { instructions, addresses } = code;
        let mut next = 0;
        loop {
            let instruction = &mut instructions[next];
            next += 1;
            match instruction {
                Instruction::Apply { call, to_all, leaves, on_failure } => {
                    if !self.apply(call, *to_all, *leaves)? {
                        next = addresses.of(*on_failure);
                    }
                }
                Instruction::Call { entry, arguments, locals, on_failure } => {
                    let on_failure = addresses.of(*on_failure);
                    self.call(
                        arguments,
                        *locals,
                        Frame { on_success: next, on_failure, base: self.base },
                    )?;
                    next = addresses.of(*entry);
                }
                Instruction::Return { ok } => {
                    let Some(frame) = self.frames.pop() else {
                        return Ok(if *ok { self.tally.success() } else { Outcome::default() });
                    };
                    self.locals.truncate(self.base);
                    self.base = frame.base;
                    next = if *ok { frame.on_success } else { frame.on_failure };
                }
                Instruction::PushLocal(source) => self.push_local(source)?,
                Instruction::Jump(label) => next = addresses.of(*label),
                Instruction::Mark(trace) => self.mark(*trace)?,
                Instruction::Keep(trace) => self.keep(*trace)?,
                Instruction::Undo(trace) => self.undo(*trace)?,
                Instruction::BeginLoop(bounds) => self.begin_loop(bounds)?,
                Instruction::BeginRound { mark, exit } => {
                    if !self.begin_round(*mark)? {
                        self.loops.pop();
                        next = addresses.of(*exit);
                    }
                }
                Instruction::EndRound { mark, next: round } => {
                    if self.loops.last().is_some_and(Loop::is_past_min) {
                        self.keep(*mark)?;
                    }
                    next = addresses.of(*round);
                }
                Instruction::FailRound { mark, on_failure } => {
                    if self.loops.pop().is_some_and(|state| state.is_past_min()) {
                        self.undo(*mark)?;
                    } else {
                        next = addresses.of(*on_failure);
                    }
                }
            }
        }
    }

    #[inline]
    fn count_statement(&mut self) -> Result<()> {
        self.until_tick -= 1;
        if self.until_tick == 0 {
            self.until_tick = STATEMENTS_PER_TICK;
            self.observer.tick(self.steps)?;
        }
        Ok(())
    }

    #[inline]
    fn apply(&mut self, call: &mut CallSite, to_all: bool, leaves: Trace) -> Result<bool> {
        self.count_statement()?;
        if !call.bind(self.engine, &self.locals[self.base..])? {
            return Ok(false);
        }
        let steps = match (leaves, to_all) {
            (Trace::Nothing, _) => return self.engine.find(call.rule, &call.arguments, None),
            (_, true) => self.engine.apply_all(call.rule, &call.arguments)?,
            (_, false) => self.engine.apply(call.rule, &call.arguments, None)?.into(),
        };
        self.steps = self.steps.saturating_add(steps);
        if self.steps > self.max_steps {
            return Err(self.too_many_steps(call.rule));
        }
        self.tally.count(call.rule, steps, leaves == Trace::Rewrites);
        Ok(steps > 0)
    }

    fn call(&mut self, arguments: &mut [Source], locals: usize, frame: Frame) -> Result<()> {
        self.count_statement()?;
        if self.frames.len() == MAX_CALL_DEPTH {
            let message = format!("calls of programs are nested more than {MAX_CALL_DEPTH} deep");
            return Err(Error::new(SqlState::STATEMENT_TOO_COMPLEX, message)
                .with_hint("Check that the recursion ends, or repeat with * instead."));
        }
        let base = self.locals.len();
        arguments.iter_mut().try_for_each(|argument| self.push_local(argument))?;
        self.locals.resize(base + locals, Value::Null);
        self.base = base;
        self.frames.push(frame);
        Ok(())
    }

    fn push_local(&mut self, source: &mut Source) -> Result<()> {
        let value = source.evaluate(self.engine, &self.locals[self.base..])?;
        self.locals.push(value);
        Ok(())
    }

    fn begin_loop(&mut self, bounds: &mut Bounds) -> Result<()> {
        let min = self.repeat_count(&mut bounds.min)?;
        let max = match &mut bounds.max {
            Max::Unbounded => None,
            Max::SameAsMin => Some(min),
            Max::AtMost(max) => Some(self.repeat_count(max)?),
        };
        if let Some(max) = max.filter(|&max| max < min) {
            let message = format!("cannot repeat at least {min} times and at most {max}");
            return Err(Error::new(SqlState::INVALID_PARAMETER_VALUE, message));
        }
        self.loops.push(Loop { rounds: 0, min, max, rewrites: 0 });
        Ok(())
    }

    fn repeat_count(&mut self, source: &mut Source) -> Result<u64> {
        match source.evaluate(self.engine, &self.locals[self.base..])? {
            Value::Int(count) => u64::try_from(count).map_err(|_| {
                let message = format!("repeat count {count} is negative");
                Error::new(SqlState::INVALID_PARAMETER_VALUE, message)
            }),
            Value::Null => {
                Err(Error::new(SqlState::NULL_VALUE_NOT_ALLOWED, "repeat count is null"))
            }
            _ => Err(Error::internal("a repeat count is not an integer")),
        }
    }

    /// Returns false if the loop is over.
    #[inline]
    fn begin_round(&mut self, mark: Trace) -> Result<bool> {
        self.count_statement()?;
        let rewrites = self.tally.rewrites;
        let Some(state) = self.loops.last_mut().filter(|state| !state.is_over(rewrites)) else {
            return Ok(false);
        };
        state.rounds += 1;
        state.rewrites = rewrites;
        if state.is_past_min() {
            self.mark(mark)?;
        }
        Ok(true)
    }

    #[inline]
    fn mark(&mut self, trace: Trace) -> Result<()> {
        if trace != Trace::Nothing {
            self.tally.mark();
        }
        if trace == Trace::Rewrites { self.engine.mark() } else { Ok(()) }
    }

    #[inline]
    fn keep(&mut self, trace: Trace) -> Result<()> {
        if trace != Trace::Nothing {
            self.tally.keep();
        }
        if trace == Trace::Rewrites { self.engine.keep() } else { Ok(()) }
    }

    fn undo(&mut self, trace: Trace) -> Result<()> {
        if trace != Trace::Nothing {
            self.tally.undo();
        }
        if trace == Trace::Rewrites { self.engine.undo() } else { Ok(()) }
    }

    #[cold]
    fn too_many_steps(&self, rule: RuleId) -> Error {
        let message = format!("program takes more than {} steps", self.max_steps);
        Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
            .with_detail(format!("The last rule applied was \"{}\".", self.model[rule].name))
            .with_hint("Check that the program ends, or raise gt.max_steps; 0 lifts the limit.")
    }
}

impl Loop {
    /// Whether the loop survives the failure of the round that has begun.
    #[inline]
    fn is_past_min(&self) -> bool {
        self.rounds > self.min
    }

    #[inline]
    fn is_over(&self, rewrites: u64) -> bool {
        match self.max {
            Some(max) => self.rounds == max,
            None => self.rounds >= self.min.max(1) && self.rewrites == rewrites,
        }
    }
}
