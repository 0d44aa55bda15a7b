//! Stores many new elements without statements, and so without a foreign key check per row.

use gt_lang::Result;
use gt_lang::model::{AttrId, End, Storage, TypeId};

use super::rows::Rows;
use super::writer::Writer;
use crate::pg;

/// Below this, a statement is as quick.
const FEWEST_ROWS: usize = 100;

impl Writer<'_> {
    /// Returns false, and does nothing, unless that is sure to do just what an INSERT would.
    pub fn try_insert_directly(
        &self,
        types: &[TypeId],
        attributes: &[AttrId],
        rows: &Rows,
    ) -> Result<bool> {
        if rows.len() < FEWEST_ROWS
            || !types.iter().all(|&ty| self.may_skip_triggers(ty, attributes))
        {
            return Ok(false);
        }
        let storage = &self.graph.storage;
        for &ty in types {
            let stored = &storage.mapping[ty];
            let ends = stored.ends.iter().flatten().flat_map(|end| &end.columns);
            let identity = stored.key.iter().chain(ends).map(|column| Some(column.name.as_str()));
            let values = attributes.iter().map(|&id| storage.column(id));
            let names = identity
                .chain(values.map(|column| (column.owner == ty).then_some(column.name.as_str())));
            let (positions, columns): (Vec<usize>, Vec<_>) = names
                .enumerate()
                .filter_map(|(at, name)| Some((at, (name?, rows.column_type(at)))))
                .unzip();
            pg::insert_directly(storage.table(ty), &columns, rows.len(), &|row, column| {
                rows.cell(row, positions[column])
            })?;
        }
        Ok(true)
    }

    /// The memory engine has checked all that gt's own triggers and foreign keys would. The rows
    /// that it saw are still there if their tables have been locked since.
    fn may_skip_triggers(&self, ty: TypeId, attributes: &[AttrId]) -> bool {
        let (metamodel, storage) = (self.graph.metamodel(), &self.graph.storage);
        let edge = metamodel[ty].edge.as_ref();
        let links = storage.edges_at(metamodel[ty].family).iter().filter(|&&(link, end)| {
            end == End::Source
                && metamodel[link].storage.is_column()
                && metamodel.row_type(link) == ty
        });
        let mut referenced = (edge.into_iter().flat_map(|edge| &edge.ends).map(|end| end.ty))
            .chain(links.map(|&(link, _)| self.graph.end_type(link, End::Target)))
            .chain(metamodel[ty].supertypes.iter().copied());
        let is_held = |ty: TypeId| {
            metamodel[ty].storage == Storage::Table && pg::has_locked_writers_out(storage.table(ty))
        };
        self.plain_tables.contains(&ty)
            && is_held(ty)
            && referenced.all(is_held)
            && edge
                .and_then(|edge| edge.kind.position)
                .is_none_or(|position| attributes.contains(&position))
            && pg::has_privilege(storage.table(ty), pg::Privilege::Insert)
    }
}
