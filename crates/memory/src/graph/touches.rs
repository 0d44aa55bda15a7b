//! A bounded log of what has changed. It runs only while some rule may come back to read it.

use gt_plan::{Touch, TouchKind};

use super::{Graph, Handle};

#[derive(Default)]
pub(super) struct Touches {
    log: Vec<Touch<Handle>>,
    /// The number of the log's first entry.
    first: u64,
    /// How many entries some reader may lag behind. Zero while the log is off.
    span: usize,
    /// At this number, every reader has lagged too far.
    last_wanted: u64,
}

impl Touches {
    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(self.log.as_slice())
    }

    fn next(&self) -> u64 {
        self.first + self.log.len() as u64
    }

    #[inline(never)]
    fn push(&mut self, touch: Touch<Handle>) {
        if self.next() >= self.last_wanted {
            // The number that is skipped shows every reader that it has missed something.
            *self = Self { first: self.next() + 1, ..Self::default() };
            return;
        }
        if self.log.len() >= 2 * self.span {
            self.log.drain(..self.span);
            self.first += self.span as u64;
        }
        self.log.push(touch);
    }
}

impl Graph {
    /// Has at least the next `span` touches logged, and returns the number of the first.
    pub fn log_touches(&mut self, span: usize) -> u64 {
        let touches = &mut self.touches;
        touches.span = touches.span.max(span).max(1);
        touches.last_wanted = touches.last_wanted.max(touches.next() + span as u64);
        touches.next()
    }

    /// By now a touch's slot may be dead, or another element's. `None` if some of them were not kept.
    pub fn touches_since(&self, number: u64) -> Option<&[Touch<Handle>]> {
        self.touches.log.get(usize::try_from(number.checked_sub(self.touches.first)?).ok()?..)
    }

    #[inline(always)]
    pub(super) fn touch(&mut self, element: Handle, kind: TouchKind) {
        if self.touches.span != 0 {
            let (ty, ends) = (self.type_of(element), self.ends(element));
            self.touches.push(Touch { kind, element, ty, ends });
        }
    }
}
