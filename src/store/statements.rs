//! The text of the statements that write. Each reads `given`: the key, then any ends and values.

use gt_lang::model::{AttrId, TypeId};
use gt_lang::quote::{self, identifier};
use gt_sql::mapping::Column;

use super::Write;
use crate::graph::Graph;

pub fn text(graph: &Graph, write: &Write, given: &str) -> String {
    let (metamodel, mapping) = (graph.metamodel(), &graph.storage.mapping);
    let same_key = |ty: TypeId| equations("stored.", &mapping[ty].key, 1).join(" AND ");
    match *write {
        Write::Delete(ty) => format!(
            "DELETE FROM {} AS stored USING {given} WHERE {}",
            mapping[ty].table,
            same_key(ty)
        ),
        Write::Find(ty) => {
            format!("SELECT FROM {} AS stored, {given} WHERE {}", mapping[ty].table, same_key(ty))
        }
        Write::Update(ty, ref attributes) => {
            let columns = attributes.iter().map(|&attribute| &mapping[attribute]);
            let assignments = equations("", columns, mapping[ty].key.len() + 1).join(", ");
            format!(
                "UPDATE {} AS stored SET {assignments} FROM {given} WHERE {}",
                mapping[ty].table,
                same_key(ty)
            )
        }
        Write::InsertIntoHiddenRoot(ty) => {
            let table = gt_ddl::hidden_root(metamodel, metamodel[ty].family).unwrap_or_default();
            let name = quote::literal(&gt_ddl::hidden_root_value(metamodel, ty));
            format!(
                "INSERT INTO {} (id, type) SELECT c1, {name} FROM {given}",
                graph.home.qualify(&table)
            )
        }
        Write::Insert(ty, ref attributes) => {
            // One statement for the whole hierarchy, so no check sees half an element.
            let supertypes = metamodel[ty].ancestors.iter().filter(|&&ancestor| ancestor != ty);
            let first: Vec<String> = supertypes
                .map(|&ancestor| {
                    format!("t{} AS ({})", ancestor.0, insert(graph, ancestor, attributes, given))
                })
                .collect();
            let last = insert(graph, ty, attributes, given);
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
