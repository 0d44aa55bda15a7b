//! Tells the values that the tables are to be given from those that edges or expressions supply.

use gt_core::{AttrId, End, EndColumns, TypeId};
use gt_run::Value;

use super::fate::{Fate, Fates};
use crate::graph::{Graph, Handle, NONE};
use crate::scope::Scope;

pub(super) struct Columns<'a> {
    pub graph: &'a Graph,
    pub scope: &'a Scope,
}

impl Columns<'_> {
    /// Of an identity column, a value that was drawn is stored.
    pub fn is_computed(&self, id: AttrId) -> bool {
        self.graph.metamodel()[id].is_generated && !self.scope.defaults.contains_key(&id)
            || self.scope.generated.iter().any(|(generated, ..)| *generated == id)
    }

    /// Whether a stored row's new value must be listed as an update.
    pub fn is_updated(&self, row: Handle, id: AttrId) -> bool {
        !self.is_computed(id)
            && !self.is_pointing(row, id)
            && self.clearing(row, id).next().is_none()
    }

    /// A column that an edge fills is left NULL, as its target may be inserted later.
    pub fn inserted_value(&self, row: Handle, id: AttrId) -> Value {
        let key = || self.graph.metamodel().key(self.graph.type_of(row));
        if self.is_pointing(row, id) && !key().contains(&id) {
            return Value::Null;
        }
        self.graph.value(row, id).clone()
    }

    /// The column edge types to delete from stored rows whose columns became NULL. Such a column
    /// need not have been an edge: it may have pointed at a row that is filtered out.
    pub fn cleared(&self) -> impl Iterator<Item = (TypeId, Handle)> {
        let graph = self.graph;
        let cells = graph.assigned().filter(|&(row, _)| graph.is_live(row));
        let cells = cells.filter(|&(row, id)| !graph.original_value(row, id).is_null());
        cells.flat_map(|(row, id)| self.clearing(row, id).map(move |pointer| (pointer.edge, row)))
    }

    /// Whether a stored column edge that is gone must be cleared in its source's row.
    pub fn must_clear(&self, fates: &Fates, edge: TypeId, [source, target]: [Handle; 2]) -> bool {
        let graph = self.graph;
        let Some(pointer) = self.scope.pointers.iter().find(|pointer| pointer.edge == edge) else {
            return !fates.goes(source) && graph.fits(source, edge, End::Source);
        };
        let survivor = match fates.of(source) {
            Fate::Merged(survivor) => survivor,
            // The writer may have to delete the target first.
            Fate::Deleted => return fates.goes(target),
            Fate::Stays | Fate::Replaced => return true,
        };
        // The row is about to go, and an edge that is left in it does not displace the survivor's.
        let is_mandatory = pointer.cleared.iter().any(|&id| graph.metamodel()[id].is_not_null);
        !is_mandatory && !graph.is_stored(graph.first_edge(survivor, edge, End::Source))
    }

    fn pointers(&self, id: AttrId) -> impl Iterator<Item = &EndColumns> {
        self.scope.pointers.iter().filter(move |pointer| pointer.columns.contains(&id))
    }

    fn is_pointing(&self, row: Handle, id: AttrId) -> bool {
        let has_edge =
            |pointer: &EndColumns| self.graph.first_edge(row, pointer.edge, End::Source) != NONE;
        self.pointers(id).any(|pointer| !pointer.is_column_edge() || has_edge(pointer))
    }

    fn clearing(&self, row: Handle, id: AttrId) -> impl Iterator<Item = &EndColumns> {
        self.pointers(id).filter(move |pointer| {
            let mut cleared = pointer.cleared.iter();
            pointer.is_column_edge()
                && pointer.cleared.contains(&id)
                && cleared.all(|&id| self.graph.value(row, id).is_null())
        })
    }
}
