//! The tables, indexes, goals and scripts that a fixed point is worked out with.

use gt_core::Result;
use smallvec::SmallVec;

use crate::Backend;
use crate::cells::{Cell, Equality};
use crate::recipe::Slot;
use crate::table::Table;

/// A row, a key or a frame.
pub type Row = SmallVec<[Cell; 16]>;

/// A table, with the parameters of a predicate, or the key of a lookup, in its first cells.
pub struct Store {
    pub rows: Table,
    /// By cell of a row.
    pub equalities: Vec<Equality>,
    pub indexes: Vec<usize>,
    /// The rows before this one are in the indexes.
    pub published: usize,
    /// The goal that asks for all rows with the same parameters and inputs, if there is one yet.
    pub whole: Option<usize>,
}

pub struct Index {
    pub store: usize,
    pub positions: Vec<usize>,
    pub keys: Table,
    /// One for each key.
    pub buckets: Vec<Bucket>,
}

#[derive(Default)]
pub struct Bucket {
    pub rows: SmallVec<[u32; 4]>,
    pub waiting: SmallVec<[Waiting; 1]>,
}

#[derive(Clone, Copy)]
pub struct Waiting {
    pub script: u32,
    pub step: u32,
    pub frame: usize,
}

/// One kind of demand.
pub struct Goal<S: Backend> {
    pub store: usize,
    /// The keys that have been demanded. Work on those before `started` has begun, and those before
    /// `complete` have all their rows.
    pub keys: Table,
    pub started: usize,
    pub complete: usize,
    pub supply: Supply<S>,
}

pub enum Supply<S: Backend> {
    Lookup(S::Prepared),
    Bodies(Vec<usize>),
    /// A linear recursion that runs backwards. Its scripts start from a key that was demanded and one
    /// that has been reached from there, and either reach a further one or give a row for the first.
    Reached {
        scripts: Vec<usize>,
        pairs: Table,
        started: usize,
    },
}

/// How to get at the rows that have some cells.
#[derive(Clone)]
pub struct Access {
    pub index: usize,
    pub goal: usize,
    /// The positions, in the index's key, of the goal's.
    pub demanded: Vec<usize>,
}

/// A recipe whose tables are known.
pub struct Script {
    pub slots: usize,
    pub start: Vec<Slot>,
    pub steps: Vec<Step>,
    pub end: Vec<Slot>,
    pub destination: Destination,
}

pub enum Destination {
    Store(usize),
    Reached(usize),
}

pub enum Step {
    Join { access: Access, key: Vec<Slot>, fills: Vec<(usize, Slot)>, repeats: Vec<(usize, Slot)> },
    Differ(Slot, Slot),
}

pub fn pick(frame: &[Cell], slots: &[Slot]) -> Row {
    slots.iter().map(|&slot| frame[slot]).collect()
}

impl Index {
    pub fn bucket(&mut self, key: &[Cell]) -> Result<usize> {
        let (bucket, is_new) = self.keys.insert(key)?;
        self.buckets.extend(is_new.then(Bucket::default));
        Ok(bucket)
    }

    /// Returns the row's bucket.
    pub fn add(&mut self, row: &[Cell], number: usize) -> Result<usize> {
        let bucket = self.bucket(&pick(row, &self.positions))?;
        self.buckets[bucket].rows.push(number as u32);
        Ok(bucket)
    }
}

impl<S: Backend> Goal<S> {
    /// What the next frames start with, and their scripts.
    pub fn next_start(&mut self) -> Result<Option<(Row, SmallVec<[usize; 4]>)>> {
        match &mut self.supply {
            Supply::Bodies(scripts) if self.started < self.keys.len() => {
                self.started += 1;
                Ok(Some((Row::from_slice(self.keys.row(self.started - 1)), scripts[..].into())))
            }
            Supply::Reached { scripts, pairs, started } => {
                for key in std::mem::replace(&mut self.started, self.keys.len())..self.keys.len() {
                    pairs.insert(&self.keys.row(key).repeat(2))?;
                }
                let next = (*started < pairs.len()).then(|| Row::from_slice(pairs.row(*started)));
                *started += usize::from(next.is_some());
                Ok(next.map(|pair| (pair, scripts[..].into())))
            }
            Supply::Bodies(_) | Supply::Lookup(_) => Ok(None),
        }
    }
}

impl Step {
    /// Puts the cells of a joined row into the frame. False if a variable is in two that differ.
    #[inline]
    pub fn take(&self, row: &[Cell], frame: &mut [Cell], classes: &[Cell]) -> bool {
        let Step::Join { fills, repeats, .. } = self else { return true };
        fills.iter().for_each(|&(position, slot)| frame[slot] = row[position]);
        repeats.iter().all(|&(position, slot)| {
            classes[frame[slot] as usize] == classes[row[position] as usize]
        })
    }
}
