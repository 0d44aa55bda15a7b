//! The text of the statements over given rows. `given` has the key, then any ends and values.

use gt_lang::model::{AttrId, TypeId};
use gt_lang::quote::{self, identifier};
use gt_sql::mapping::Column;

use super::Action;
use crate::graph::Graph;

pub fn text(graph: &Graph, action: &Action, given: &str) -> String {
    let (metamodel, mapping) = (graph.metamodel(), &graph.storage.mapping);
    let same = |columns: &[Column]| equations("stored.", columns, 1).join(" AND ");
    let select = |ty: TypeId, columns: &str| {
        format!(
            "SELECT {columns} FROM {} AS stored, {given} WHERE {}",
            mapping[ty].table,
            same(&mapping[ty].key)
        )
    };
    let update = |ty: TypeId, found_by: &[Column], columns: Vec<&Column>| {
        let assignments = equations("", columns, found_by.len() + 1).join(", ");
        format!(
            "UPDATE {} AS stored SET {assignments} FROM {given} WHERE {}",
            mapping[ty].table,
            same(found_by)
        )
    };
    let hidden_root = |ty: TypeId| {
        let table = gt_ddl::hidden_root(metamodel, metamodel[ty].family).unwrap_or_default();
        (graph.home.qualify(&table), quote::literal(&gt_ddl::hidden_root_value(metamodel, ty)))
    };
    match *action {
        Action::Delete(ty) => {
            format!(
                "DELETE FROM {} AS stored USING {given} WHERE {}",
                mapping[ty].table,
                same(&mapping[ty].key)
            )
        }
        Action::Find(ty) => select(ty, ""),
        Action::Read(ty) => {
            select(ty, &graph.storage.row_columns(ty, metamodel.own_attributes(ty)))
        }
        Action::Update(ty, ref attributes) => update(
            ty,
            &mapping[ty].key,
            attributes.iter().map(|&attribute| &mapping[attribute]).collect(),
        ),
        Action::Repoint(ty, end) => {
            let columns =
                mapping[ty].ends.as_ref().map_or(&[][..], |ends| &ends[end.index()].columns);
            update(ty, columns, columns.iter().collect())
        }
        Action::InsertIntoHiddenRoot(ty) => {
            let (table, name) = hidden_root(ty);
            format!("INSERT INTO {table} (id, type) SELECT c1, {name} FROM {given}")
        }
        Action::RetypeInHiddenRoot(ty) => {
            let (table, name) = hidden_root(ty);
            format!("UPDATE {table} SET type = {name} FROM {given} WHERE id = c1")
        }
        Action::Insert(ref types, ref attributes) => {
            // One statement for the whole hierarchy, so no check sees half an element.
            let mut inserts: Vec<String> =
                types.iter().map(|&ty| insert(graph, ty, attributes, given)).collect();
            let last = inserts.pop().unwrap_or_default();
            let first: Vec<String> =
                inserts.iter().enumerate().map(|(n, sql)| format!("t{n} AS ({sql})")).collect();
            if first.is_empty() { last } else { format!("WITH {} {last}", first.join(", ")) }
        }
    }
}

fn equations<'a>(
    alias: &str,
    columns: impl IntoIterator<Item = &'a Column>,
    first: usize,
) -> Vec<String> {
    (first..)
        .zip(columns)
        .map(|(n, column)| format!("{alias}{} = given.c{n}", identifier(&column.name)))
        .collect()
}

/// Inserts into one table, and takes from `attributes` those that it holds.
fn insert(graph: &Graph, ty: TypeId, attributes: &[AttrId], given: &str) -> String {
    let mapping = &graph.storage.mapping;
    let ends = mapping[ty].ends.iter().flatten().flat_map(|end| &end.columns);
    let values =
        attributes.iter().map(|&id| (graph.metamodel()[id].owner == ty).then(|| &mapping[id]));
    let columns = mapping[ty].key.iter().chain(ends).map(Some).chain(values);
    let (names, sources): (Vec<_>, Vec<_>) = (1..)
        .zip(columns)
        .filter_map(|(n, column)| Some((identifier(&column?.name), format!("c{n}"))))
        .unzip();
    format!(
        "INSERT INTO {} ({}) SELECT {} FROM {given}",
        mapping[ty].table,
        names.join(", "),
        sources.join(", ")
    )
}
