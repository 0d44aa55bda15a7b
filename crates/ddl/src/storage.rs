//! Where the rows are, and statements over all of them.

use gt_core::quote::{identifier, qualified};
use gt_core::{Attribute, Metamodel, ScalarType, Storage, TypeId};
use indexmap::IndexMap;

use crate::containment::closure;
use crate::names::{self, ENDS, KEY, hidden_root, own_table};
use crate::text::{identifiers, join};

/// All of gt's own tables, each after those that it refers to other than by a column edge.
pub fn tables(metamodel: &Metamodel) -> Vec<String> {
    let hidden = families(metamodel).into_keys().filter_map(|f| hidden_root(metamodel, f));
    hidden.chain(table_types(metamodel).map(|ty| own_table(metamodel, ty))).collect()
}

/// Statements that empty gt's own tables. Unlike TRUNCATE, they keep no reader waiting.
/// A column edge lets go of its target, so their order suits any cycle of those.
pub fn clear(metamodel: &Metamodel, schema: &str) -> Vec<String> {
    let tables = tables(metamodel);
    tables.iter().rev().map(|table| format!("DELETE FROM {}", qualified(schema, table))).collect()
}

/// Statements that copy gt's own tables into the empty tables of another graph with this metamodel.
pub fn copy_rows(metamodel: &Metamodel, from_schema: &str, to_schema: &str) -> Vec<String> {
    let insert = |table: &str, columns: &str, values: &str| {
        let (from, to) = (qualified(from_schema, table), qualified(to_schema, table));
        format!("INSERT INTO {to} ({columns}) SELECT {values} FROM {from}")
    };
    let copy_type = |ty: TypeId| {
        let columns = own_columns(metamodel, ty);
        // Each graph has its own enum types, and arrays of them convert only when told to.
        let value = |column: &String| {
            let mut attributes = metamodel.own_attributes(ty).map(|id| &metamodel[id]);
            match attributes.find(|it| it.column == *column).map(|it| &it.ty) {
                Some(ty @ ScalarType::Enum { .. }) => {
                    format!("{}::{}", identifier(column), ty.to_sql(metamodel, to_schema))
                }
                _ => identifier(column),
            }
        };
        let values = join(columns.iter().map(value), ", ");
        insert(&own_table(metamodel, ty), &identifiers(&columns), &values)
    };
    let mut statements = Vec::new();
    for group in copy_groups(metamodel) {
        let hidden = group.iter().filter_map(|(family, _)| hidden_root(metamodel, *family));
        statements.extend(hidden.map(|table| insert(&table, "id, type", "id, type")));
        let members: Vec<_> = group.into_iter().flat_map(|(_, members)| members).collect();
        let Some((&last, others)) = members.split_last() else { continue };
        let others = others.iter().map(|&ty| format!("t{} AS ({})", ty.0, copy_type(ty)));
        statements.push(match join(others, ",\n") {
            others if others.is_empty() => copy_type(last),
            others => format!("WITH {others}\n{}", copy_type(last)),
        });
    }
    statements
}

/// The families that one statement must fill, as keys are checked when it ends: an abstract type's
/// table takes no row without its subtype's, and column edges may form cycles between families.
fn copy_groups(metamodel: &Metamodel) -> impl Iterator<Item = Vec<(TypeId, Vec<TypeId>)>> {
    let column_edges = metamodel
        .edge_types()
        .filter(|(ty, _)| matches!(metamodel[*ty].storage, Storage::Column(_)));
    let end_families = |ty| metamodel.end_types(ty).map(|end| metamodel[end].family);
    // A column may point at an edge, which cannot come before its own ends.
    let linked = closure(column_edges.flat_map(|(ty, _)| end_families(ty)), end_families);
    let mut groups = IndexMap::<_, Vec<_>>::new();
    for (family, members) in families(metamodel) {
        let group = (!linked.contains(&family)).then_some(family);
        groups.entry(group).or_default().push((family, members));
    }
    groups.into_values()
}

/// The types for which gt makes a table.
pub(crate) fn table_types(metamodel: &Metamodel) -> impl Iterator<Item = TypeId> {
    metamodel.type_ids().filter(|&ty| metamodel[ty].storage == Storage::Table)
}

/// The attributes for which gt makes a column.
pub(crate) fn table_attributes(metamodel: &Metamodel) -> impl Iterator<Item = &Attribute> {
    metamodel.attributes.iter().filter(|it| metamodel[it.owner].storage == Storage::Table)
}

/// The edge types that are stored in the type's own table, with their columns.
pub(crate) fn column_edges(
    metamodel: &Metamodel,
    ty: TypeId,
) -> impl Iterator<Item = (TypeId, Vec<String>)> {
    metamodel.edge_types().filter_map(move |(id, edge)| {
        match (&metamodel[id].storage, &edge.ends) {
            (Storage::Column(name), [source, target]) if source.ty == ty => {
                Some((id, names::pointer(metamodel, name, target.ty)))
            }
            _ => None,
        }
    })
}

/// The members of each family that has tables, those of nodes first.
pub(crate) fn families(metamodel: &Metamodel) -> IndexMap<TypeId, Vec<TypeId>> {
    let mut families = IndexMap::<_, Vec<_>>::new();
    for ty in table_types(metamodel) {
        families.entry(metamodel[ty].family).or_default().push(ty);
    }
    families.sort_by_key(|&family, _| metamodel[family].edge.is_some());
    families
}

/// The columns of the type's own table, the key first.
pub(crate) fn own_columns(metamodel: &Metamodel, ty: TypeId) -> Vec<String> {
    gt_core::checkpoint();
    let ends = ENDS.iter().zip(metamodel.end_types(ty));
    let ends = ends.flat_map(|(name, end)| names::pointer(metamodel, name, end));
    let attributes = metamodel.own_attributes(ty).map(|id| metamodel[id].column.clone());
    let edges = column_edges(metamodel, ty).flat_map(|(_, columns)| columns);
    [KEY.to_owned()].into_iter().chain(ends).chain(attributes).chain(edges).collect()
}

pub(crate) fn direct_subtypes(metamodel: &Metamodel, ty: TypeId) -> impl Iterator<Item = TypeId> {
    let descendants = metamodel[ty].descendants.iter().copied();
    descendants.filter(move |&below| metamodel[below].supertypes.contains(&ty))
}

/// The column for an ordered edge's position, if the type's own table has it.
pub(crate) fn own_position(metamodel: &Metamodel, ty: TypeId) -> Option<&str> {
    let position = &metamodel[metamodel.position(ty)?];
    (position.owner == ty).then_some(&position.column)
}

/// The first of its ancestors, which is a root: deleting there deletes the whole element.
pub(crate) fn first_root(metamodel: &Metamodel, ty: TypeId) -> TypeId {
    metamodel[ty].ancestors.first().copied().unwrap_or(ty)
}
