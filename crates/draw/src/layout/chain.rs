//! The way of one edge through the layers.

use super::layers::{self, Slot};
use super::{Edge, Size};

/// The slots of an edge, from its upper end to its lower. Empty for a loop.
#[derive(Default)]
pub struct Chain {
    pub slots: Vec<usize>,
    /// Which of the edge's ends is the upper one.
    pub upper_end: usize,
    /// From the middle of the upper and the lower vertex.
    pub ports: [f64; 2],
    /// How far each port may slide either way.
    pub play: [f64; 2],
    pub is_label_right: bool,
}

impl Chain {
    pub fn label_slot(&self) -> usize {
        // Odd positions are in the layers without vertices.
        self.slots[((self.slots.len() - 2) / 2) | 1]
    }

    pub fn end_label(&self, edge: &Edge, level: usize) -> Size {
        edge.end_labels[self.upper_end ^ level]
    }

    /// Lines up each run of ports and slots that has room for one straight line.
    pub fn straighten(&mut self, slots: &mut [Slot], layers: &[Vec<usize>]) {
        gt_core::checkpoint();
        let [upper, ref between @ .., lower] = self.slots[..] else { return };
        let [first, last] = [(0, upper), (1, lower)].map(|(level, vertex)| {
            let x = slots[vertex].x + self.ports[level];
            (x, [x - self.play[level], x + self.play[level]])
        });
        let inner = between.iter().map(|&at| (slots[at].x, layers::leeway(slots, layers, at)));
        let stops: Vec<_> = [first].into_iter().chain(inner).chain([last]).collect();
        let mut xs = Vec::new();
        while xs.len() < stops.len() {
            let rest = &stops[xs.len()..];
            let (mut length, [mut least, mut most]) = (1, rest[0].1);
            while let Some(&(_, [from, to])) = rest.get(length)
                && from <= most
                && least <= to
            {
                (length, least, most) = (length + 1, least.max(from), most.min(to));
            }
            let mean = rest[..length].iter().map(|stop| stop.0).sum::<f64>() / length as f64;
            xs.extend(std::iter::repeat_n(mean.max(least).min(most), length));
        }
        self.ports = [xs[0] - slots[upper].x, xs[xs.len() - 1] - slots[lower].x];
        between.iter().zip(&xs[1..]).for_each(|(&at, &x)| slots[at].x = x);
    }
}
