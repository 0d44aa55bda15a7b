//! Adopted tables are never touched, but gt's own edges may hold their keys.

use std::borrow::Cow;

use gt_core::{AttrId, Attribute, Error, Metamodel, Result, SqlState, Storage, TypeId};

use super::Migrator;

/// Lends each placeholder the key that its type has on the other side, so that the columns which
/// point at it look the same on both, and are left alone.
pub(super) fn with_known_keys<'a>(
    metamodel: &'a Metamodel,
    other: &Metamodel,
) -> Cow<'a, Metamodel> {
    let mut known = Cow::Borrowed(metamodel);
    for ty in metamodel.type_ids().filter(|&ty| has_unknown_key(metamodel, ty)) {
        let is_it = |&it: &TypeId| {
            other[it].edge.is_none() && other[it].name.folded == metamodel[ty].name.folded
        };
        let Some(lender) = other.type_ids().find(is_it).and_then(|it| other.adopted_table(it))
        else {
            continue;
        };
        let Metamodel { types, attributes, .. } = known.to_mut();
        let Storage::Adopted(table) = &mut types[ty.index()].storage else { continue };
        for &id in &lender.key {
            table.key.push(AttrId(attributes.len() as u32));
            attributes.push(Attribute { owner: ty, ..other[id].clone() });
        }
    }
    known
}

pub(super) fn has_unknown_key(metamodel: &Metamodel, ty: TypeId) -> bool {
    metamodel.adopted_table(ty).is_some_and(|table| table.key.is_empty())
}

impl Migrator<'_> {
    /// Whether a key of the old type means the same element as a key of the new one.
    pub(super) fn is_same_adopted_key(&self, old: TypeId, new: TypeId) -> bool {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        let Some((was, is)) = before.adopted_table(old).zip(after.adopted_table(new)) else {
            return false;
        };
        if (&was.schema, &was.name) == (&is.schema, &is.name) {
            let columns = was.key.iter().map(|&id| &before[id].column);
            columns.eq(is.key.iter().map(|&id| &after[id].column))
        } else {
            before[old].name.folded == after[new].name.folded
        }
    }

    /// gt drops and renames its own tables, so no type may adopt one that is about to go.
    pub(super) fn check_adopted_tables(&self) -> Result<()> {
        let after = self.new.metamodel;
        for ty in &after.types {
            let Storage::Adopted(table) = &ty.storage else { continue };
            let is_it =
                |(name, _): &(&String, _)| table.schema == self.schema && **name == table.name;
            let Some((name, owner)) = self.old.layout.relations().find(is_it) else { continue };
            if !self.may_lose && self.new.layout.relations().find(is_it).is_none() {
                let message = format!(
                    "type \"{}\" cannot adopt \"{name}\", which gt made for \"{owner}\"",
                    ty.name
                );
                return Err(Error::new(SqlState::INVALID_OBJECT_DEFINITION, message)
                    .with_hint("Copy its rows into a table of your own, and adopt that."));
            }
        }
        Ok(())
    }

    /// Nothing can be made over the columns that point at a placeholder, as their names are unknown.
    /// A drop must not be held up, so it leaves them out of the type views that it makes anew.
    pub(super) fn check_placeholders(&self) -> Result<()> {
        let (after, old, new) = (self.new.metamodel, &self.old.layout, &self.new.layout);
        for (key, &ty) in &self.new.edges {
            let Some(end) = after.end_types(ty).find(|&end| has_unknown_key(after, end)) else {
                continue;
            };
            let mut constraints =
                new.constraints.iter().filter(|(_, it)| it.edge.as_deref() == Some(key));
            let mut views = new.views.iter().filter(|(name, view)| {
                view.edges.iter().any(|edge| edge == key) && (name == key || !self.may_lose)
            });
            // The index tells which columns there are, so it must stay. A foreign key needs no help.
            let is_untouched = self.old.edges.contains_key(key)
                && !self.displaced.contains(key)
                && constraints
                    .all(|(name, it)| it.is_foreign_key() || old.constraints.get(name) == Some(it))
                && views.all(|(name, _)| self.keeps_view(name));
            let fault = after.adopted_table(end).and_then(|it| it.fault.as_ref());
            if let Some(fault) = fault.filter(|_| !is_untouched) {
                return Err(fault.clone());
            }
        }
        Ok(())
    }

    pub(super) fn has_unknown_end(&self, key: &str) -> bool {
        let after = self.new.metamodel;
        let mut ends = self.new.edges.get(key).into_iter().flat_map(|&ty| after.end_types(ty));
        ends.any(|end| has_unknown_key(after, end))
    }
}
