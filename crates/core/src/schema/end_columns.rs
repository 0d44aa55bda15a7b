//! The columns of an adopted row that hold one end of an edge.

use crate::{AttrId, End, Metamodel, Reference, TypeId};

#[derive(Clone)]
pub struct EndColumns {
    pub edge: TypeId,
    pub end: End,
    /// The type that has the columns: a column edge's source, or else the edge type.
    pub row: TypeId,
    pub target: TypeId,
    pub columns: Vec<AttrId>,
    /// One attribute of the target per column.
    pub referenced: Vec<AttrId>,
    /// The columns that deleting a column edge sets to NULL.
    pub cleared: Vec<AttrId>,
}

impl EndColumns {
    pub fn of(metamodel: &Metamodel, edge: TypeId, end: End) -> Option<Self> {
        let Reference { columns, referenced, .. } = metamodel.reference(edge, end)?.clone();
        let (row, target) = (metamodel.row_type(edge), metamodel.end_type(edge, end));
        let referenced =
            if referenced.is_empty() { metamodel.key(target).to_vec() } else { referenced };
        // Only among several columns is there a choice, which takes a look at every type.
        let others = metamodel.type_ids().take_while(|_| columns.len() > 1);
        let siblings = others.filter(|&it| it != edge && metamodel.row_type(it) == row);
        let siblings = siblings.filter_map(|it| metamodel.reference(it, End::Target));
        let shared = Vec::from_iter(siblings.flat_map(|it| &it.columns));
        // As few as will do, and last of all those that the key or other edges need.
        let cost = |id: &AttrId| {
            (metamodel[*id].is_not_null, metamodel.key(row).contains(id), shared.contains(&id))
        };
        let least = columns.iter().map(cost).min()?;
        let cleared = columns.iter().copied().filter(|id| cost(id) == least).collect();
        Some(Self { edge, end, row, target, columns, referenced, cleared })
    }

    pub fn all(metamodel: &Metamodel) -> impl Iterator<Item = Self> {
        let usable = metamodel.type_ids().filter(|&edge| metamodel.fault(edge).is_none());
        usable.flat_map(|edge| End::BOTH.map(|end| Self::of(metamodel, edge, end))).flatten()
    }

    pub fn is_column_edge(&self) -> bool {
        self.row != self.edge
    }
}
