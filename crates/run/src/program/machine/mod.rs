//! Executes instructions. Its stacks are on the heap, so recursion cannot overflow the process's.

mod loops;

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use gt_core::{Error, Model, ProgramId, Result, RuleId, SqlState};

use loops::Loop;

use super::code::{Code, Extent, Instruction};
use super::cursor::{Cursor, capture};
use super::facts::Residue;
use super::operand::{CallSite, Source};
use super::slot::Slot;
use super::tally::Tally;
use super::{MAX_CALL_DEPTH, Observer, Outcome};
use crate::{Arguments, Engine, Match, Value};

/// Reading the clock costs as much as a quick statement, so ticks thin out while they come often.
const MOST_STATEMENTS_PER_TICK: u32 = 256;
const SHORT_TIME: Duration = Duration::from_millis(5);

/// Where a call returns to.
struct Frame {
    on_success: usize,
    on_failure: usize,
    base: usize,
}

pub(super) struct Machine<'a, E> {
    model: &'a Model,
    engine: &'a mut E,
    observer: &'a mut dyn Observer,
    until_tick: u32,
    statements_per_tick: u32,
    last_tick: Instant,
    /// Undone ones included.
    steps: u64,
    max_steps: u64,
    tally: Tally,
    frames: Vec<Frame>,
    loops: Vec<Loop>,
    ranges: Vec<RangeInclusive<i64>>,
    cursors: Vec<Cursor<'a>>,
    /// The match that the next `Capture` reads.
    kept: Match,
    /// What a program has last returned.
    results: Vec<Slot>,
    /// The least that the engine must take part in undoing.
    engine_undoes: Residue,
    /// Those of the running program start at `base`.
    locals: Vec<Slot>,
    base: usize,
}

impl<'a, E: Engine> Machine<'a, E> {
    pub fn new(
        model: &'a Model,
        engine: &'a mut E,
        max_steps: u64,
        observer: &'a mut dyn Observer,
    ) -> Self {
        let engine_undoes = if engine.is_recording() { Residue::Steps } else { Residue::Rewrites };
        Self {
            model,
            engine,
            observer,
            until_tick: 1,
            statements_per_tick: 1,
            last_tick: Instant::now(),
            steps: 0,
            max_steps: if max_steps == 0 { u64::MAX } else { max_steps },
            tally: Tally::new(model.rules.len()),
            frames: Vec::new(),
            loops: Vec::new(),
            ranges: Vec::new(),
            cursors: Vec::new(),
            kept: Match::default(),
            results: Vec::new(),
            engine_undoes,
            locals: Vec::new(),
            base: 0,
        }
    }

    pub fn run(mut self, code: &mut Code, main: ProgramId) -> Result<Outcome> {
        let Code { instructions, addresses } = code;
        let mut next = 0;
        loop {
            let instruction = &mut instructions[next];
            next += 1;
            match instruction {
                Instruction::Apply { call, extent, leaves, on_failure } => {
                    if !self.apply(call, *extent, *leaves)? {
                        next = addresses.of(*on_failure);
                    }
                }
                Instruction::ApplyInRounds { call, on_failure } => {
                    if !self.apply_in_rounds(call)? {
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
                        return Ok(if *ok { self.success(main) } else { Outcome::default() });
                    };
                    self.locals.truncate(self.base);
                    self.base = frame.base;
                    next = if *ok { frame.on_success } else { frame.on_failure };
                }
                Instruction::Yield(locals) => {
                    self.results = locals
                        .iter()
                        .map(|it| self.locals[self.base + it.index()].clone())
                        .collect()
                }
                Instruction::Receive(results) => {
                    for &(position, local) in results.iter() {
                        self.locals[self.base + local.index()] = self.results[position].clone();
                    }
                }
                Instruction::Assign(local, source) => {
                    self.locals[self.base + local.index()] =
                        source.evaluate(self.engine, &self.locals[self.base..])?
                }
                Instruction::PushLocal(source) => self.push_local(source)?,
                Instruction::Jump(label) => next = addresses.of(*label),
                Instruction::Mark(residue) => self.mark(*residue)?,
                Instruction::Keep(residue) => self.keep(*residue)?,
                Instruction::Undo(residue) => self.undo(*residue)?,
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
                Instruction::Capture(captures) => {
                    capture(captures, &self.kept, &mut self.locals[self.base..])
                }
                Instruction::BeginRange(bounds) => self.begin_range(bounds)?,
                Instruction::NextNumber { counter, exit } => {
                    if !self.next_number(*counter)? {
                        next = addresses.of(*exit);
                    }
                }
                Instruction::EndRange => drop(self.ranges.pop()),
                Instruction::BeginMatches(call) => self.begin_matches(call)?,
                Instruction::NextMatch { exit } => {
                    if !self.next_match()? {
                        next = addresses.of(*exit);
                    }
                }
                Instruction::TryMatch { mark, leaves, is_kept, on_failure } => {
                    if !self.try_match(*mark, *leaves, *is_kept)? {
                        next = addresses.of(*on_failure);
                    }
                }
                Instruction::EndMatches => drop(self.cursors.pop()),
            }
        }
    }

    fn success(self, main: ProgramId) -> Outcome {
        let results = self.results.into_iter().take(self.model[main].results.len());
        Outcome { results: results.map(Slot::into_returned).collect(), ..self.tally.success() }
    }

    #[inline]
    fn count_statement(&mut self) -> Result<()> {
        self.until_tick -= 1;
        if self.until_tick == 0 { self.tick() } else { Ok(()) }
    }

    #[cold]
    fn tick(&mut self) -> Result<()> {
        let previous = std::mem::replace(&mut self.last_tick, Instant::now());
        let is_quick = self.last_tick - previous < SHORT_TIME;
        self.statements_per_tick =
            if is_quick { MOST_STATEMENTS_PER_TICK.min(2 * self.statements_per_tick) } else { 1 };
        self.until_tick = self.statements_per_tick;
        self.observer.tick(self.steps)
    }

    #[inline(always)]
    fn apply(&mut self, call: &mut CallSite, extent: Extent, leaves: Residue) -> Result<bool> {
        self.count_statement()?;
        Ok(call.bind(self.engine, &self.locals[self.base..])?
            && self.rewrite(call.rule, &call.arguments, extent, leaves)?)
    }

    #[inline(always)]
    fn rewrite(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        extent: Extent,
        leaves: Residue,
    ) -> Result<bool> {
        let found = (extent == Extent::Kept).then_some(&mut self.kept);
        let steps = match (leaves, extent) {
            (Residue::Nothing, _) => return self.engine.find(rule, arguments, found),
            (_, Extent::All) => self.engine.apply_all(rule, arguments)?,
            _ => self.engine.apply(rule, arguments, found)?.into(),
        };
        self.count_steps(rule, steps, leaves)?;
        Ok(steps > 0)
    }

    #[inline(always)]
    fn count_steps(&mut self, rule: RuleId, steps: u64, leaves: Residue) -> Result<()> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > self.max_steps {
            return Err(self.too_many_steps(rule));
        }
        self.tally.count(rule, steps, leaves == Residue::Rewrites);
        Ok(())
    }

    fn begin_range(&mut self, bounds: &mut [Source; 2]) -> Result<()> {
        let from = self.integer(&mut bounds[0], "lower bound of \"for\"")?;
        let to = self.integer(&mut bounds[1], "upper bound of \"for\"")?;
        self.ranges.push(from..=to);
        Ok(())
    }

    fn next_number(&mut self, counter: usize) -> Result<bool> {
        self.count_statement()?;
        let Some(number) = self.ranges.last_mut().and_then(Iterator::next) else {
            self.ranges.pop();
            return Ok(false);
        };
        self.locals[self.base + counter] = Slot::Scalar(Value::Int(number));
        Ok(true)
    }

    fn begin_matches(&mut self, call: &mut CallSite) -> Result<()> {
        self.count_statement()?;
        let may_match = call.bind(self.engine, &self.locals[self.base..])?;
        let (rule, arguments) = (call.rule, &call.arguments);
        let mut cursor =
            Cursor::new(rule, &self.model[rule], &arguments.parameters, self.tally.rewrites);
        if may_match {
            self.engine.find_all(rule, arguments, &mut |found| cursor.push(found))?;
        }
        self.cursors.push(cursor);
        Ok(())
    }

    fn next_match(&mut self) -> Result<bool> {
        let Some(mut cursor) = self.cursors.pop() else { return Ok(false) };
        let is_unchanged = cursor.rewrites == self.tally.rewrites;
        while cursor.advance() {
            self.count_statement()?;
            if is_unchanged || self.engine.find(cursor.rule, &cursor.arguments, None)? {
                cursor.accept(&mut self.kept);
                self.cursors.push(cursor);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn try_match(&mut self, mark: Residue, leaves: Residue, is_kept: bool) -> Result<bool> {
        let Some(mut cursor) = self.cursors.pop() else { return Ok(false) };
        let extent = if is_kept { Extent::Kept } else { Extent::One };
        while cursor.advance() {
            self.count_statement()?;
            self.mark(mark)?;
            cursor.accept(&mut self.kept);
            // The graph is as it was when the match was found, so only a volatile condition fails.
            if leaves == Residue::Nothing
                || self.rewrite(cursor.rule, &cursor.arguments, extent, leaves)?
            {
                self.cursors.push(cursor);
                return Ok(true);
            }
            self.keep(mark)?;
        }
        Ok(false)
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
        self.locals.resize(base + locals, Slot::NULL);
        self.base = base;
        self.frames.push(frame);
        Ok(())
    }

    fn push_local(&mut self, source: &mut Source) -> Result<()> {
        let value = source.evaluate(self.engine, &self.locals[self.base..])?;
        self.locals.push(value);
        Ok(())
    }

    fn integer(&mut self, source: &mut Source, what: &str) -> Result<i64> {
        match source.evaluate(self.engine, &self.locals[self.base..])?.into_value() {
            Value::Int(integer) => Ok(integer),
            Value::Null => {
                Err(Error::new(SqlState::NULL_VALUE_NOT_ALLOWED, format!("{what} is null")))
            }
            _ => Err(Error::internal(format!("{what} is not an integer"))),
        }
    }

    #[inline]
    fn mark(&mut self, residue: Residue) -> Result<()> {
        if residue != Residue::Nothing {
            self.tally.mark();
        }
        if residue >= self.engine_undoes { self.engine.mark() } else { Ok(()) }
    }

    #[inline]
    fn keep(&mut self, residue: Residue) -> Result<()> {
        if residue != Residue::Nothing {
            self.tally.keep();
        }
        if residue >= self.engine_undoes { self.engine.keep() } else { Ok(()) }
    }

    fn undo(&mut self, residue: Residue) -> Result<()> {
        if residue != Residue::Nothing {
            self.tally.undo();
        }
        if residue >= self.engine_undoes { self.engine.undo() } else { Ok(()) }
    }

    #[cold]
    fn too_many_steps(&self, rule: RuleId) -> Error {
        let message = format!("program takes more than {} steps", self.max_steps);
        Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
            .with_detail(format!("The last rule applied was \"{}\".", self.model[rule].name))
            .with_hint("Check that the program ends, or raise gt.max_steps; 0 lifts the limit.")
    }
}
