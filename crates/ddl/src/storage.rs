//! Where the rows are, and statements over all of them.

use gt_lang::model::{Metamodel, ScalarType, TypeId};
use gt_lang::quote::qualified;
use indexmap::IndexMap;

use crate::names::{ENDS, KEY, hidden_root, own_table};
use crate::text::{identifiers, join};

/// All the tables, each after those that it refers to.
pub fn tables(metamodel: &Metamodel) -> Vec<String> {
    let hidden = families(metamodel).into_keys().filter_map(|f| hidden_root(metamodel, f));
    hidden.chain(metamodel.type_ids().map(|ty| own_table(metamodel, ty))).collect()
}

/// Statements that remove every element. Unlike TRUNCATE, they keep no reader waiting.
pub fn clear(metamodel: &Metamodel, schema: &str) -> Vec<String> {
    let tables = tables(metamodel);
    tables.iter().rev().map(|table| format!("DELETE FROM {}", qualified(schema, table))).collect()
}

/// Statements that copy every element into the empty tables of another graph with this metamodel.
pub fn copy_rows(metamodel: &Metamodel, from_schema: &str, to_schema: &str) -> Vec<String> {
    let insert = |table: &str, columns: &str, values: &str| {
        let (from, to) = (qualified(from_schema, table), qualified(to_schema, table));
        format!("INSERT INTO {to} ({columns}) SELECT {values} FROM {from}")
    };
    let copy_type = |ty: TypeId| {
        let columns = own_columns(metamodel, ty);
        let attributes: Vec<_> = metamodel.own_attributes(ty).map(|id| &metamodel[id]).collect();
        // Each graph has its own enum types, and arrays of them convert only when told to.
        let values = attributes.iter().map(|attribute| {
            let column = identifiers([&attribute.column]);
            match attribute.ty {
                ScalarType::Sql(_) | ScalarType::Output { .. } => column,
                _ => format!("{column}::{}", attribute.ty.to_sql(metamodel, to_schema)),
            }
        });
        let keys = identifiers(&columns[..columns.len() - attributes.len()]);
        let values = join([keys].into_iter().chain(values), ", ");
        insert(&own_table(metamodel, ty), &identifiers(&columns), &values)
    };
    let mut statements = Vec::new();
    for (family, members) in families(metamodel) {
        let hidden = hidden_root(metamodel, family);
        statements.extend(hidden.map(|table| insert(&table, "id, type", "id, type")));
        // One statement, as an abstract type's table takes no row without its subtype's.
        let Some((&last, others)) = members.split_last() else { continue };
        let others = others.iter().map(|&ty| format!("t{} AS ({})", ty.0, copy_type(ty)));
        statements.push(match join(others, ",\n") {
            others if others.is_empty() => copy_type(last),
            others => format!("WITH {others}\n{}", copy_type(last)),
        });
    }
    statements
}

/// Each family's members, those of nodes first.
pub(crate) fn families(metamodel: &Metamodel) -> IndexMap<TypeId, Vec<TypeId>> {
    let mut families = IndexMap::<_, Vec<_>>::new();
    for ty in metamodel.type_ids() {
        families.entry(metamodel[ty].family).or_default().push(ty);
    }
    families.sort_by_key(|&family, _| metamodel[family].edge.is_some());
    families
}

/// The columns of the type's own table, the key first.
pub(crate) fn own_columns(metamodel: &Metamodel, ty: TypeId) -> Vec<&str> {
    let ends = metamodel[ty].edge.iter().flat_map(|_| ENDS);
    let attributes = metamodel.own_attributes(ty).map(|id| metamodel[id].column.as_str());
    [KEY].into_iter().chain(ends).chain(attributes).collect()
}

pub(crate) fn direct_subtypes(metamodel: &Metamodel, ty: TypeId) -> impl Iterator<Item = TypeId> {
    let descendants = metamodel[ty].descendants.iter().copied();
    descendants.filter(move |&below| metamodel[below].supertypes.contains(&ty))
}

/// The first of its ancestors, which is a root: deleting there deletes the whole element.
pub(crate) fn first_root(metamodel: &Metamodel, ty: TypeId) -> TypeId {
    metamodel[ty].ancestors.first().copied().unwrap_or(ty)
}
