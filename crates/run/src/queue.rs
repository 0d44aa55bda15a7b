//! Matches that wait in their order.
//!
//! A loop over an ordered rule keeps them from step to step. New matches are added as the graph
//! changes, and one that no longer holds is dropped only when it comes to the front.

use gt_core::Result;

use crate::{Direction, Heap, Scalars, Value, compare_keys};

/// A queue is made anew once it has grown this many times as long, so that stale matches cannot pile up.
const MOST_GROWTH: usize = 4;
const SHORT_QUEUE: usize = 1024;

/// `E` is an engine's handle on an element.
pub struct Ranked<E> {
    /// The sort keys, and then whatever else the engine keeps.
    pub values: Box<[Value]>,
    pub elements: Box<[E]>,
}

pub struct Queue<E> {
    heap: Heap<Ranked<E>>,
    directions: Vec<Direction>,
    first_length: usize,
}

fn precedes<'a, E>(
    directions: &'a [Direction],
    scalars: &'a mut dyn Scalars,
) -> impl FnMut(&Ranked<E>, &Ranked<E>) -> Result<bool> + 'a {
    |a, b| Ok(compare_keys(directions, &a.values, &b.values, scalars)?.is_lt())
}

impl<E> Ranked<E> {
    pub fn bytes(&self) -> usize {
        let payload: usize = self.values.iter().map(Value::payload).sum();
        size_of::<Self>() + size_of_val(&*self.values) + size_of_val(&*self.elements) + payload
    }
}

impl<E> Queue<E> {
    pub fn new(
        matches: Vec<Ranked<E>>,
        directions: &[Direction],
        scalars: &mut dyn Scalars,
    ) -> Result<Self> {
        let first_length = matches.len();
        let heap = Heap::new(matches, &mut precedes(directions, scalars))?;
        Ok(Self { heap, directions: directions.to_vec(), first_length })
    }

    pub fn first(&self) -> Option<&Ranked<E>> {
        self.heap.items().first()
    }

    pub fn push(&mut self, found: Ranked<E>, scalars: &mut dyn Scalars) -> Result<()> {
        self.heap.push(found, &mut precedes(&self.directions, scalars))
    }

    pub fn pop(&mut self, scalars: &mut dyn Scalars) -> Result<Option<Ranked<E>>> {
        self.heap.pop(&mut precedes(&self.directions, scalars))
    }

    /// `elements` is about the size of the graph, and so what it costs to search it again.
    pub fn is_overgrown(&self, elements: usize) -> bool {
        self.heap.items().len() > SHORT_QUEUE + elements + MOST_GROWTH * self.first_length
    }
}
