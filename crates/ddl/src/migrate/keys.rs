//! gt's own edges hold the keys of adopted types, in columns that follow the key's names and types.

use std::collections::HashSet;

use gt_core::quote::identifier;
use gt_core::{Metamodel, Result};

use super::{Migrator, Side};
use crate::Migration;

impl<'a> Migrator<'a> {
    fn in_place(old: &'a Side<'a>, new: &'a Side<'a>, schema: &'a str) -> Self {
        let (reshaped, displaced, migration) = Default::default();
        Self { old, new, schema, may_lose: false, reshaped, displaced, migration }
    }
}

/// The two metamodels differ only in the name of an adopted column. Where it is part of a key of
/// several columns, gt's columns are named after it.
pub fn rename_keys(old: &Metamodel, new: &Metamodel, schema: &str) -> Result<Migration> {
    let (old, new) = (&Side::of(old, schema)?, &Side::of(new, schema)?);
    let mut migrator = Migrator::in_place(old, new, schema);
    let tables = old.layout.tables.values().zip(new.layout.tables.values());
    let tables = tables.map(|(was, is)| {
        (&is.name, &is.about, Vec::from_iter(was.columns.keys().zip(is.columns.keys())))
    });
    let views = old.layout.views.values().zip(&new.layout.views).map(|(was, (name, is))| {
        (name, &is.about, Vec::from_iter(was.columns.keys().zip(is.columns.keys())))
    });
    for (relation, about, columns) in tables.chain(views) {
        for (was, is) in columns.into_iter().filter(|(was, is)| was != is) {
            let (relation, was, is) =
                (migrator.qualified(relation), identifier(was), identifier(is));
            migrator.run(about, format!("ALTER TABLE {relation} RENAME {was} TO {is}"));
        }
    }
    new.layout.functions.values().for_each(|function| migrator.define_function(function));
    Ok(migrator.migration)
}

/// Gives those columns the types that the keys now have. `present_type` tells the type of a column of
/// one of gt's tables.
pub fn convert_keys(
    metamodel: &Metamodel,
    schema: &str,
    present_type: impl Fn(&str, &str) -> Option<String>,
) -> Result<Migration> {
    let (mut old, new) = (Side::of(metamodel, schema)?, &Side::of(metamodel, schema)?);
    let mut conversions = Vec::new();
    for (key, table) in &new.layout.tables {
        for (name, column) in table.columns.iter().filter(|(_, it)| it.edge.is_some()) {
            if present_type(&table.name, name).is_some_and(|ty| ty != column.ty) {
                conversions.push((key, name, column));
            }
        }
    }
    // A view that shows such a column is made anew, as for any column whose type differs.
    let edges = HashSet::<_>::from_iter(conversions.iter().map(|(.., column)| &column.edge));
    let shown = old.layout.views.values_mut().flat_map(|view| view.columns.values_mut());
    shown.filter(|it| edges.contains(&it.stored.edge)).for_each(|it| it.stored.ty.clear());

    let mut migrator = Migrator::in_place(&old, new, schema);
    if !conversions.is_empty() {
        migrator.drop_views();
        for (key, name, column) in conversions {
            let action = format!("TYPE {0} USING {1}::text::{0}", column.ty, identifier(name));
            migrator.alter_column(&column.about, key, name, &action);
        }
        migrator.define_views();
        migrator.define_triggers();
    }
    Ok(migrator.migration)
}
