//! The names of a graph's objects. Each depends on its own type alone, so growth renames nothing.

use gt_core::{AttrId, Metamodel, TypeId, derived_name};

pub(crate) const SEQUENCE: &str = "gt_ids";
pub(crate) const GRAPH_TABLE: &str = "gt_graph";
pub(crate) const KEY: &str = "id";
/// Indexed by `End::index`.
pub(crate) const ENDS: [&str; 2] = ["src", "trg"];

/// Refuses a row of an abstract type that no subtype has.
pub const ABSTRACT_TRIGGER: &str = "gt_abstract";
/// Checks the containers of new edges, and `one` in both orientations.
pub const CHECK_TRIGGER: &str = "gt_check_insert";
/// Gives a position to a new ordered edge that has none.
pub const POSITION_TRIGGER: &str = "gt_position";

/// The table that has a row for each element of the type, with the type's own attributes.
/// A column edge's is its source's.
pub fn own_table(metamodel: &Metamodel, ty: TypeId) -> String {
    let ty = &metamodel[metamodel.row_type(ty)];
    if ty.supertypes.is_empty() { ty.table.clone() } else { derived_name(&ty.table, "_own") }
}

/// The table `(id, type)` above the roots of a family that has several. Any member names the family.
pub fn hidden_root(metamodel: &Metamodel, family: TypeId) -> Option<String> {
    // Most types are alone in their family, and finding the roots takes a look at every type.
    if metamodel[family].ancestors.len() == 1 && metamodel[family].descendants.len() == 1 {
        return None;
    }
    let roots: Vec<_> = metamodel.roots(metamodel[family].family).collect();
    let least = roots.iter().map(|&root| &metamodel[root].table).min()?;
    (roots.len() > 1).then(|| object("root", least))
}

/// What a hidden root's `type` column holds for an element whose most specific type this is.
pub fn hidden_root_value(metamodel: &Metamodel, ty: TypeId) -> String {
    metamodel[ty].table.clone()
}

/// The columns that hold a key of the type: `name`, or `name_<key column>` where it has several.
pub(crate) fn pointer(metamodel: &Metamodel, name: &str, to: TypeId) -> Vec<String> {
    match metamodel.adopted_table(to) {
        Some(table) if table.key.len() != 1 => {
            let part = |&id: &AttrId| derived_name(&format!("{name}_{}", metamodel[id].column), "");
            table.key.iter().map(part).collect()
        }
        _ => vec![name.to_owned()],
    }
}

/// `kind` is one word, and no type's table starts with `gt_`, so these names never meet.
pub(crate) fn object(kind: &str, table: &str) -> String {
    derived_name(&format!("gt_{kind}_{table}"), "")
}

/// Where `_` alone would not tell `a_b`, `c` from `a`, `b_c`, the part's length follows it.
pub(crate) fn part_object(kind: &str, table: &str, part: &str) -> String {
    if part.contains('_') || part.starts_with(|c: char| c.is_ascii_digit()) {
        object(kind, &format!("{table}_{part}_{}", part.len()))
    } else {
        object(kind, &format!("{table}_{part}"))
    }
}

/// The unique constraint on a column of the type whose [`table`](gt_core::Type::table) is
/// given. That of a `one` or `unique` edge goes by its first column, `src` or `trg`.
pub fn unique_constraint(table: &str, column: &str) -> String {
    part_object("key", table, column)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_join_alike_differ() {
        let long = "é".repeat(31);
        let pairs = [("a_b", "c"), ("a", "b_c"), ("a_b_c", "3"), (&long, "x"), (&long, "y")];
        let names: std::collections::HashSet<_> =
            pairs.iter().map(|(table, column)| unique_constraint(table, column)).collect();
        assert_eq!(names.len(), pairs.len());
        assert!(names.iter().all(|name| name.len() <= gt_core::MAX_NAME_BYTES));
    }
}
