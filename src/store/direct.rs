//! Stores new elements without statements, and so without a foreign key check per row.

use gt_core::{AttrId, End, Result, Storage, TypeId};
use gt_run::Value;
use indexmap::IndexMap;

use super::rows::Rows;

use super::{Connection, Origin};
use crate::pg::{self, Oid, Privilege};

impl Connection<'_> {
    /// Returns false, and does nothing, unless that is sure to do just what an INSERT would.
    pub fn try_insert_directly(
        &self,
        types: &[TypeId],
        attributes: &[AttrId],
        rows: &Rows,
    ) -> Result<bool> {
        let storage = &self.graph.storage;
        let is_plain = |&ty: &TypeId| {
            let given = self.columns(ty, attributes).into_iter().map(|(_, name)| name);
            self.graph.metamodel()[ty].storage == Storage::Table
                && pg::has_privilege(storage.table(ty), Privilege::Insert)
                && pg::is_inserted_into_plainly(storage.table(ty), &Vec::from_iter(given))
                && self.has_only_known_keys(ty)
        };
        let are_checked = || types.iter().all(|&ty| self.may_skip_triggers(ty, attributes));
        if !types.iter().all(is_plain)
            || !(are_checked() || self.secure_references(types, attributes, rows))
        {
            return Ok(false);
        }
        for &ty in types {
            let typed = |(at, name)| (at, (name, rows.column_type(at)));
            let (positions, columns): (Vec<usize>, Vec<_>) =
                self.columns(ty, attributes).into_iter().map(typed).unzip();
            pg::insert_directly(storage.table(ty), &columns, rows.len(), &|row, column| {
                rows.cell(row, positions[column])
            })?;
        }
        if let Some(&ty) = types.last() {
            let mut ids: Vec<i64> =
                (0..rows.len()).filter_map(|row| id(rows.cell(row, 0))).collect();
            ids.sort_unstable();
            self.fresh.borrow_mut().push((ty, ids));
        }
        Ok(true)
    }

    /// The columns of the type's own table that the rows fill, each with its position in them.
    fn columns(&self, ty: TypeId, attributes: &[AttrId]) -> Vec<(usize, &str)> {
        let (storage, stored) = (&self.graph.storage, &self.graph.storage.mapping[ty]);
        let ends = stored.end_columns();
        let identity = stored.key.iter().chain(ends).map(|column| Some(column.name.as_str()));
        let values = attributes.iter().map(|&id| storage.column(id));
        let names = identity
            .chain(values.map(|column| (column.owner == ty).then_some(column.name.as_str())));
        names.enumerate().filter_map(|(at, name)| Some((at, name?))).collect()
    }

    /// Whether the definitions account for each of the table's foreign keys. A key's name
    /// does not prove that.
    fn has_only_known_keys(&self, ty: TypeId) -> bool {
        let (graph, metamodel, storage) = (self.graph, self.graph.metamodel(), &self.graph.storage);
        let points = |edge: TypeId, end: End, column: &str, target: Oid| {
            let ends = storage.mapping[edge].ends.as_ref();
            ends.is_some_and(|ends| ends[end.index()].columns[0].name == column)
                && storage.table(graph.metamodel().end_type(edge, end)) == target
        };
        let is_hidden_root = |target: Oid| {
            storage
                .hidden_root(ty)
                .is_some_and(|name| graph.home.relation(name).is_ok_and(|it| it == target))
        };
        pg::foreign_keys(storage.table(ty)).into_iter().all(|(column, target)| {
            let is_supertype =
                metamodel[ty].ancestors.iter().any(|&it| storage.table(it) == target);
            (column == "id" && (is_supertype || is_hidden_root(target)))
                || End::BOTH.into_iter().any(|end| points(ty, end, &column, target))
                || storage.column_edges(ty).any(|edge| points(edge, End::Target, &column, target))
        })
    }

    /// Does for all rows at once what gt's foreign keys would do for each: finds what they refer to,
    /// and locks it against deletion. False where there is more to an INSERT than that.
    fn secure_references(&self, types: &[TypeId], attributes: &[AttrId], rows: &Rows) -> bool {
        let (metamodel, storage) = (self.graph.metamodel(), &self.graph.storage);
        let Some(&ty) = types.last() else { return false };
        let is_own = |ty: TypeId| metamodel[ty].storage == Storage::Table;

        let has_only_key_triggers = |&ty: &TypeId| {
            pg::has_only_key_triggers(
                storage.table(ty),
                &self.needless_triggers(ty, attributes, rows),
            )
        };
        let ends = metamodel.end_types(ty);
        // A column edge has a foreign key, and a domain or a type modifier takes the INSERT's conversion.
        let needs_statement = |&attribute: &AttrId| {
            let ty = storage.attribute_type(attribute);
            attribute.index() >= metamodel.attributes.len() || ty != ty.plain()
        };
        if types != metamodel[ty].ancestors
            || attributes.iter().any(needs_statement)
            || !ends.clone().all(is_own)
            || !types.iter().all(has_only_key_triggers)
        {
            return false;
        }
        let mut wanted: IndexMap<TypeId, Vec<i64>> = IndexMap::new();
        for (column, end) in (1..).zip(ends) {
            let ids = (0..rows.len()).filter_map(|row| id(rows.cell(row, column)));
            wanted.entry(end).or_default().extend(ids);
        }
        for (end, mut ids) in wanted {
            ids.sort_unstable();
            ids.dedup();
            for (_, fresh) in
                self.fresh.borrow().iter().filter(|(ty, _)| metamodel.is_subtype(*ty, end))
            {
                ids.retain(|id| fresh.binary_search(id).is_err());
            }
            if !ids.is_empty() && !pg::hold_rows(storage.table(end), &ids) {
                return false;
            }
        }
        true
    }

    /// Those of gt's triggers on the type's table that would do nothing for these rows, or whose
    /// check the caller makes.
    fn needless_triggers(
        &self,
        ty: TypeId,
        attributes: &[AttrId],
        rows: &Rows,
    ) -> Vec<&'static str> {
        let metamodel = self.graph.metamodel();
        let position =
            metamodel.position(ty).and_then(|id| attributes.iter().position(|&it| it == id));
        // The id and the ends come first.
        let has_positions =
            position.is_some_and(|at| (0..rows.len()).all(|row| !rows.cell(row, 3 + at).is_null()));
        let is_checked_later = matches!(self.origin, Origin::UncheckedContainments)
            && metamodel[ty].edge.as_ref().is_some_and(|it| !it.is_one_both_ways);
        let triggers = [
            (gt_ddl::ABSTRACT_TRIGGER, metamodel[ty].is_abstract),
            (gt_ddl::POSITION_TRIGGER, has_positions),
            (gt_ddl::CHECK_TRIGGER, is_checked_later),
        ];
        triggers.into_iter().filter_map(|(name, is_needless)| is_needless.then_some(name)).collect()
    }

    /// The memory engine has checked all that gt's own triggers and foreign keys would. The rows
    /// that it saw are still there if their tables have been locked since.
    fn may_skip_triggers(&self, ty: TypeId, attributes: &[AttrId]) -> bool {
        let (metamodel, storage) = (self.graph.metamodel(), &self.graph.storage);

        let mut referenced = metamodel
            .end_types(ty)
            .chain(
                storage
                    .column_edges(ty)
                    .map(|edge| self.graph.metamodel().end_type(edge, End::Target)),
            )
            .chain(metamodel[ty].supertypes.iter().copied());
        let is_held = |ty: TypeId| {
            metamodel[ty].storage == Storage::Table && pg::has_locked_writers_out(storage.table(ty))
        };
        matches!(self.origin, Origin::WorkingCopy(plain) if plain.contains(&ty))
            && is_held(ty)
            && referenced.all(is_held)
            && metamodel.position(ty).is_none_or(|position| attributes.contains(&position))
    }
}

fn id(value: Value) -> Option<i64> {
    if let Value::Int(id) = value { Some(id) } else { None }
}
