//! The rounds of `*`, `+`, `?` and `{n}`.

use gt_core::{Error, Result, SqlState};

use super::Machine;
use crate::program::code::{Bounds, Max};
use crate::program::facts::Residue;
use crate::program::operand::{CallSite, Source};
use crate::{Engine, Streak};

pub(super) struct Loop {
    /// The rounds that have begun.
    rounds: u64,
    min: u64,
    max: Option<u64>,
    /// The rewrites so far, as the last round began.
    rewrites: u64,
}

impl<E: Engine> Machine<'_, E> {
    pub(super) fn begin_loop(&mut self, bounds: &mut Bounds) -> Result<()> {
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
        let count = self.integer(source, "repeat count")?;
        u64::try_from(count).map_err(|_| {
            let message = format!("repeat count {count} is negative");
            Error::new(SqlState::INVALID_PARAMETER_VALUE, message)
        })
    }

    /// Returns false if the loop is over.
    #[inline]
    pub(super) fn begin_round(&mut self, mark: Residue) -> Result<bool> {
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

    /// Takes the round that has begun, and perhaps more. Returns false if the last of them failed.
    pub(super) fn apply_in_rounds(&mut self, call: &mut CallSite) -> Result<bool> {
        let (true, Some(state)) =
            (call.bind(self.engine, &self.locals[self.base..])?, self.loops.last_mut())
        else {
            return Ok(false);
        };
        // Each further round counts as a statement, so the observer has its turn in time.
        let further = state.max.map_or(u64::MAX, |max| max - state.rounds);
        let further = further.min(self.max_steps - self.steps).min(u64::from(self.until_tick) - 1);
        let Streak { steps, has_ended } =
            self.engine.apply_repeatedly(call.rule, &call.arguments, further + 1)?;
        let taken = steps + u64::from(has_ended) - 1;
        state.rounds += taken;
        self.until_tick -= taken as u32;
        self.count_steps(call.rule, steps, Residue::Rewrites)?;
        Ok(!has_ended)
    }
}

impl Loop {
    /// Whether the loop survives the failure of the round that has begun.
    #[inline]
    pub(super) fn is_past_min(&self) -> bool {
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
