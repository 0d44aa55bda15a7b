//! The edges that a write to an adopted table changes without naming them.
//!
//! There a column is an attribute too, so `set job.worker_id = 7` moves an edge to a node that is not
//! in the match. A row that leaves its type's `where` takes its edges along. And several types may be
//! adopted from one table.

use gt_core::{AttrId, End, EndColumns, Entails, Metamodel, TypeId};
use indexmap::IndexSet;

use crate::incidence::Incidence;
use crate::{Obstacle, Write};

/// What only the system catalogs can tell of the tables.
pub trait Tables {
    /// The other types, column edges aside, that can have a row in common with this one.
    fn sharing_rows(&self, ty: TypeId) -> Vec<TypeId>;

    fn has_default(&self, column: AttrId) -> bool;

    /// Whether it is in a unique index that a foreign key could use.
    fn can_be_referred_to(&self, column: AttrId) -> bool;
}

pub struct HiddenEdges<'a> {
    metamodel: &'a Metamodel,
    tables: &'a dyn Tables,
    pub changed: IndexSet<Incidence>,
}

impl<'a> HiddenEdges<'a> {
    pub fn new(metamodel: &'a Metamodel, tables: &'a dyn Tables) -> Self {
        Self { metamodel, tables, changed: IndexSet::new() }
    }

    pub fn add(&mut self, write: &Write) -> Result<(), Obstacle> {
        let (metamodel, ty) = (self.metamodel, write.row_type(self.metamodel));
        if !metamodel[ty].storage.is_adopted() {
            return Ok(());
        }
        let columns = self.columns(write);
        match write {
            Write::Insert(_, _, edges) => self.insert(ty, &columns, edges),
            Write::Delete(_) => {}
            Write::Set(_) => self.update(ty, &columns, None)?,
            Write::Column(edge) => self.update(ty, &columns, Some(*edge))?,
        }
        for other in self.tables.sharing_rows(ty) {
            let is_written = |it: &AttrId| {
                columns.iter().any(|&column| metamodel[column].column == metamodel[*it].column)
            };
            let columns = Vec::from_iter(metamodel.own_attributes(other).filter(is_written));
            if metamodel[other].edge.is_some() {
                self.changed.extend(End::BOTH.map(|end| Incidence { edge: other, end }));
            }
            match write {
                Write::Insert(..) => self.insert(other, &columns, &[]),
                Write::Delete(_) => {
                    if metamodel.losses_at(other).any(|it| it.entails != Entails::Nothing) {
                        return Err(Obstacle::SharedTable(metamodel[other].name.to_string()));
                    }
                    self.add_edges_at(other);
                }
                Write::Set(_) | Write::Column(_) => self.update(other, &columns, None)?,
            }
        }
        Ok(())
    }

    /// The columns that get a value.
    fn columns(&self, write: &Write) -> Vec<AttrId> {
        let (metamodel, ty) = (self.metamodel, write.row_type(self.metamodel));
        let of_end =
            |edge, end| metamodel.reference(edge, end).map_or(vec![], |it| it.columns.clone());
        let is_in_key = |column: &AttrId| metamodel.key(ty).contains(column);
        let mut columns = match write {
            Write::Insert(_, given, edges) => {
                let ends = End::BOTH.into_iter().flat_map(|end| of_end(ty, end));
                let edges = edges.iter().flat_map(|&edge| of_end(edge, End::Target));
                given.iter().copied().chain(ends).chain(edges).collect()
            }
            Write::Delete(_) => Vec::new(),
            Write::Set(attribute) => vec![*attribute],
            // The writer changes a column of the key only for an edge that has no other.
            Write::Column(edge) => match of_end(*edge, End::Target) {
                all if all.iter().all(is_in_key) => all,
                all => all.into_iter().filter(|it| !is_in_key(it)).collect(),
            },
        };
        let generated = metamodel.own_attributes(ty).filter(|&it| metamodel[it].is_generated);
        columns.extend(generated.filter(|it| !is_in_key(it)));
        columns
    }

    /// The ends that the type's rows hold in their columns, and those that refer to its rows.
    fn ends(&self, ty: TypeId) -> Vec<EndColumns> {
        let edges = self.metamodel.losses_at(ty).map(|it| it.edge).chain([ty]);
        let ends =
            edges.flat_map(|edge| End::BOTH.map(|end| EndColumns::of(self.metamodel, edge, end)));
        ends.flatten().collect()
    }

    /// The rule creates the column edges `named` at the new row.
    fn insert(&mut self, ty: TypeId, given: &[AttrId], named: &[TypeId]) {
        let metamodel = self.metamodel;
        let has_value = |it: &AttrId| given.contains(it) || self.tables.has_default(*it);
        for EndColumns { edge, end, row, columns, .. } in self.ends(ty) {
            if row == ty && edge != ty && !named.contains(&edge) && columns.iter().all(has_value) {
                self.changed.insert(Incidence { edge, end });
            }
        }
        // Without a foreign key, a stored edge may already point at the key that the row is given.
        for loss in metamodel.losses_at(ty) {
            let reference = metamodel.reference(loss.edge, loss.end);
            let is_in_row = metamodel[loss.edge].storage.is_column() && loss.end == End::Source;
            let is_certain =
                reference.and_then(|it| it.foreign_key.as_ref()).is_some_and(|it| it.is_certain);
            let mut referenced =
                metamodel.key(ty).iter().chain(reference.iter().flat_map(|it| &it.referenced));
            if !is_in_row && !is_certain && referenced.any(|it| given.contains(it)) {
                self.changed.insert(Incidence::of_loss(loss).opposite());
            }
        }
    }

    /// `named` is the column edge whose columns these are, if the rule writes them as that.
    fn update(
        &mut self,
        ty: TypeId,
        columns: &[AttrId],
        named: Option<TypeId>,
    ) -> Result<(), Obstacle> {
        let metamodel = self.metamodel;
        let written = |among: &[AttrId]| among.iter().copied().find(|it| columns.contains(it));
        let changed_key =
            |column: AttrId| Err(Obstacle::ChangedKey(metamodel[column].column.clone()));
        written(metamodel.key(ty)).map_or(Ok(()), changed_key)?;
        for EndColumns { edge, end, row, target, columns, referenced, .. } in self.ends(ty) {
            if let Some(column) = written(&referenced).filter(|_| target == ty) {
                // A column that edges share, such as a tenant's, mostly keeps its value.
                named.map_or_else(|| changed_key(column), |_| Ok(()))?;
                self.changed.extend(End::BOTH.map(|end| Incidence { edge, end }));
            }
            if row == ty && named != Some(edge) && written(&columns).is_some() {
                self.changed.insert(Incidence { edge, end });
            }
        }
        let filter = metamodel.adopted_table(ty).and_then(|it| it.filter.as_ref());
        if filter.is_some_and(|it| it.parts().attributes().any(|(_, it)| columns.contains(&it))) {
            self.add_edges_at(ty);
        }
        Ok(())
    }

    /// An element of the type comes or goes, and its edges with it. Its own row is locked.
    fn add_edges_at(&mut self, ty: TypeId) {
        for loss in self.metamodel.losses_at(ty) {
            if self.changed.insert(Incidence::of_loss(loss).opposite()) {
                self.add_edges_at(loss.edge);
            }
        }
    }
}

impl Write {
    /// The type whose rows it writes.
    pub fn row_type(&self, metamodel: &Metamodel) -> TypeId {
        match *self {
            Self::Insert(ty, ..) | Self::Delete(ty) | Self::Column(ty) => metamodel.row_type(ty),
            Self::Set(attribute) => metamodel[attribute].owner,
        }
    }
}
