//! Rows to write, as the arguments of a statement: scalars for one row, arrays for more.

use std::ops::Range;

use gt_core::{AttrId, End, TypeId};
use gt_run::{Key, Value};

use crate::graph::Graph;
use crate::pg::{Argument, Packing, Planning, SqlType};

/// PostgreSQL holds a statement's arguments several times over, outside the working copy.
const MAX_PART_BYTES: usize = 8 << 20;

/// A scan passes about this many rows in the time of one index lookup. PostgreSQL's default costs
/// put it far higher.
const ROWS_PER_LOOKUP: f64 = 10.0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Size {
    One,
    Few,
    /// Enough to pay for a plan of their own.
    Many,
}

impl Size {
    /// `indexed_rows` gives the size of the table in whose index the rows can be looked up.
    pub fn of(rows: usize, indexed_rows: impl FnOnce() -> Option<f64>) -> Self {
        match rows {
            1 => Size::One,
            0..500 => Size::Few,
            _ if indexed_rows().is_some_and(|all| rows as f64 * ROWS_PER_LOOKUP < all) => Size::Few,
            _ => Size::Many,
        }
    }

    pub fn planning(self) -> Planning {
        if self == Size::Many { Planning::EachTime } else { Planning::AsWritten }
    }
}

pub struct Rows<'a> {
    count: usize,
    columns: Vec<(SqlType, Cells<'a>)>,
}

#[derive(Clone, Copy)]
enum Cells<'a> {
    Key { keys: &'a [Key], position: usize },
    End { ends: &'a [[Key; 2]], end: End, position: usize },
    Value { values: &'a [Value], width: usize, position: usize },
}

impl Cells<'_> {
    fn get(self, row: usize) -> Value {
        match self {
            Cells::Key { keys, position } => keys[row].column(position),
            Cells::End { ends, end, position } => ends[row][end.index()].column(position),
            Cells::Value { values, width, position } => values[row * width + position].clone(),
        }
    }
}

impl<'a> Rows<'a> {
    pub fn of_keys(graph: &Graph, ty: TypeId, keys: &'a [Key]) -> Self {
        Self { count: keys.len(), columns: Vec::new() }.with_keys(graph, ty, keys)
    }

    /// `values` holds `count` rows of these types.
    pub fn of_values(types: &[SqlType], count: usize, values: &'a [Value]) -> Self {
        let column = |(position, ty): (usize, &SqlType)| {
            (ty.plain(), Cells::Value { values, width: types.len(), position })
        };
        Self { count, columns: types.iter().enumerate().map(column).collect() }
    }

    pub fn with_keys(mut self, graph: &Graph, ty: TypeId, keys: &'a [Key]) -> Self {
        let types = graph.storage.key_types(ty).iter().enumerate();
        self.columns
            .extend(types.map(|(position, ty)| (ty.plain(), Cells::Key { keys, position })));
        self
    }

    pub fn with_ends(mut self, graph: &Graph, ty: TypeId, ends: &'a [[Key; 2]]) -> Self {
        for end in End::BOTH.into_iter().filter(|_| !ends.is_empty()) {
            let types =
                graph.storage.key_types(graph.metamodel().end_type(ty, end)).iter().enumerate();
            self.columns.extend(
                types.map(|(position, ty)| (ty.plain(), Cells::End { ends, end, position })),
            );
        }
        self
    }

    pub fn with_values(
        mut self,
        graph: &Graph,
        attributes: &[AttrId],
        values: &'a [Value],
    ) -> Self {
        for (position, &attribute) in attributes.iter().enumerate() {
            let cells = Cells::Value { values, width: attributes.len(), position };
            self.columns.push((graph.storage.attribute_type(attribute).plain(), cells));
        }
        self
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn column_type(&self, column: usize) -> SqlType {
        self.columns[column].0
    }

    pub fn cell(&self, row: usize, column: usize) -> Value {
        self.columns[column].1.get(row)
    }

    /// The rows in runs that one statement can take.
    pub fn parts(&self, graph: &Graph) -> impl Iterator<Item = Range<usize>> {
        let bytes = |value: Value| 8 + value.payload();
        // Citus cannot send records to its workers.
        let goes_singly = self.count > 1
            && graph.storage.has_distributed_tables()
            && self.packing() == Packing::Records;
        let most_bytes = if goes_singly { 1 } else { MAX_PART_BYTES };
        let mut end = 0;
        std::iter::from_fn(move || {
            let (start, mut total) = (end, 0);
            while end < self.count && total < most_bytes {
                total += self.columns.iter().map(|(_, cells)| bytes(cells.get(end))).sum::<usize>();
                end += 1;
            }
            (start < end).then_some(start..end)
        })
    }

    /// A FROM item called `given`, with the columns `c1`, `c2`…
    pub fn source(&self, size: Size) -> String {
        if size != Size::One {
            return self.packing().unnest(&self.types());
        }
        let columns: Vec<_> = (1..=self.columns.len()).map(|n| format!("${n} AS c{n}")).collect();
        format!("(SELECT {}) AS given", columns.join(", "))
    }

    fn types(&self) -> Vec<SqlType> {
        self.columns.iter().map(|(ty, _)| *ty).collect()
    }

    fn packing(&self) -> Packing {
        Packing::of(&self.types())
    }

    pub fn inputs(&self, size: Size) -> Vec<SqlType> {
        if size == Size::One {
            return self.types();
        }
        let packing = self.packing();
        self.columns.iter().map(|(ty, _)| ty.list(packing)).collect()
    }

    pub fn arguments(&self, part: Range<usize>) -> impl Iterator<Item = Argument<'a>> {
        self.columns.iter().map(move |&(ty, cells)| match part.len() {
            1 => Argument::Scalar(cells.get(part.start)),
            _ => Argument::List(ty, Box::new(part.clone().map(move |row| cells.get(row)))),
        })
    }
}
