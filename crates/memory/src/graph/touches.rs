//! A bounded log of what has changed. It runs only while a rule or an index may come back to read it.

use std::cell::Cell;

use gt_plan::{Touch, TouchKind};

use super::{Graph, Handle};

#[derive(Default)]
pub(super) struct Touches {
    log: Vec<Touch<Handle>>,
    /// The number of the log's first entry.
    first: u64,
    /// How many entries some reader may lag behind. Zero while the log is off.
    span: Cell<usize>,
    /// At this number, every reader has lagged too far.
    last_wanted: Cell<u64>,
}

impl Touches {
    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(self.log.as_slice())
    }

    fn next(&self) -> u64 {
        self.first + self.log.len() as u64
    }

    #[inline]
    fn push(&mut self, touch: Touch<Handle>) {
        if self.next() >= self.last_wanted.get() {
            // The number that is skipped shows every reader that it has missed something.
            *self = Self { first: self.next() + 1, ..Self::default() };
            return;
        }
        let span = self.span.get();
        if self.log.len() >= 2 * span {
            self.log.drain(..span);
            self.first += span as u64;
        }
        self.log.push(touch);
    }
}

impl Graph {
    /// Has at least the next `span` touches logged, and returns the number of the first.
    pub fn log_touches(&self, span: usize) -> u64 {
        let touches = &self.touches;
        touches.span.update(|it| it.max(span).max(1));
        touches.last_wanted.update(|it| it.max(touches.next() + span as u64));
        touches.next()
    }

    /// By now a touch's slot may be dead, or another element's. `None` if some of them were not kept.
    pub fn touches_since(&self, number: u64) -> Option<&[Touch<Handle>]> {
        self.touches.log.get(usize::try_from(number.checked_sub(self.touches.first)?).ok()?..)
    }

    #[inline(always)]
    pub(super) fn touch(&mut self, element: Handle, kind: TouchKind) {
        if self.touches.span.get() != 0 {
            self.log(element, kind);
        }
    }

    #[inline(never)]
    fn log(&mut self, element: Handle, kind: TouchKind) {
        let (ty, ends) = (self.type_of(element), self.ends(element));
        self.touches.push(Touch { kind, element, ty, ends });
    }
}
