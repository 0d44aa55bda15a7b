//! A set of rows of cells, in the order in which they came.

use std::hash::Hasher;

use gt_core::Result;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxHasher;

use crate::cells::{Cell, too_many};

#[derive(Default)]
pub struct Table {
    width: usize,
    cells: Vec<Cell>,
    numbers: HashTable<u32>,
}

#[inline]
fn hash(row: &[Cell], class: impl Fn(Cell) -> Cell) -> u64 {
    let mut hasher = FxHasher::default();
    row.iter().for_each(|&cell| hasher.write_u32(class(cell)));
    hasher.finish()
}

impl Table {
    pub fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    #[inline]
    pub fn row(&self, number: usize) -> &[Cell] {
        &self.cells[number * self.width..][..self.width]
    }

    pub fn find(&self, row: &[Cell]) -> Option<usize> {
        self.numbers
            .find(hash(row, |it| it), |&it| self.row(it as usize) == row)
            .map(|&it| it as usize)
    }

    /// The row's number, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[Cell]) -> Result<(usize, bool)> {
        self.insert_by(row, |it| it)
    }

    /// As `insert`, where cells of one class count as the same. A table is used in one way only.
    #[inline]
    pub fn insert_by(
        &mut self,
        row: &[Cell],
        class: impl Fn(Cell) -> Cell + Copy,
    ) -> Result<(usize, bool)> {
        let (count, Self { width, cells, numbers }) = (self.len(), self);
        let stored = |number: &u32| &cells[*number as usize * *width..][..*width];
        let is_same =
            |number: &u32| stored(number).iter().zip(row).all(|(&a, &b)| class(a) == class(b));
        match numbers.entry(hash(row, class), is_same, |number| hash(stored(number), class)) {
            Entry::Occupied(known) => Ok((*known.get() as usize, false)),
            Entry::Vacant(place) => {
                place.insert(u32::try_from(count).map_err(|_| too_many())?);
                cells.extend_from_slice(row);
                Ok((count, true))
            }
        }
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.width);
    }

    pub fn bytes(&self) -> usize {
        (self.cells.capacity() + 2 * self.numbers.capacity()) * size_of::<Cell>()
    }
}
