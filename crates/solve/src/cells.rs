//! Elements and values as small numbers, so that rows are quick to hash and to copy.

use std::hash::Hash;

use gt_core::{Error, Result, SqlState};
use gt_run::{Classes, Scalars, Value, ValueType};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::Datum;

pub type Cell = u32;

/// The type of a column whose equal values may be spelled differently. `None` for any other column.
pub type Equality = Option<ValueType>;

pub struct Cells<E> {
    /// Each with the id of its type, where its class depends on that.
    all: IndexSet<(Datum<E>, Option<u32>), FxBuildHasher>,
    /// By cell, the first cell that is equal to it.
    pub classes: Vec<Cell>,
    firsts: Classes,
    payload: usize,
}

impl<E> Default for Cells<E> {
    fn default() -> Self {
        Self {
            all: IndexSet::default(),
            classes: Vec::new(),
            firsts: Classes::default(),
            payload: 0,
        }
    }
}

impl<E: Clone + Eq + Hash> Cells<E> {
    #[inline]
    pub fn cell(
        &mut self,
        datum: &Datum<E>,
        equality: Equality,
        scalars: &mut dyn Scalars,
    ) -> Result<Cell> {
        let equality = equality.filter(|_| !matches!(datum, Datum::Value(Value::Null)));
        let (position, is_new) = self.all.insert_full((datum.clone(), equality.map(|ty| ty.id)));
        let cell = Cell::try_from(position).map_err(|_| too_many())?;
        if is_new {
            let mut class = cell;
            if let Datum::Value(value) = datum {
                self.payload += value.payload();
                class =
                    equality.map_or(Ok(cell), |ty| self.firsts.number(ty, value, cell, scalars))?;
            }
            self.classes.push(class);
        }
        Ok(cell)
    }

    #[inline]
    pub fn datum(&self, cell: Cell) -> &Datum<E> {
        &self.all[cell as usize].0
    }

    pub fn bytes(&self) -> usize {
        self.all.capacity() * (size_of::<Datum<E>>() + 32) + self.payload
    }
}

pub fn too_many() -> Error {
    Error::new(
        SqlState::CONFIGURATION_LIMIT_EXCEEDED,
        "a called pattern has more rows than gt can hold",
    )
}
