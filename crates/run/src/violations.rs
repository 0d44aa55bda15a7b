//! The errors of a rewrite that breaks a declaration, which are the same on both engines.

use gt_core::{End, Error, Metamodel, SqlState, Storage, TypeId};

pub fn table_name(metamodel: &Metamodel, ty: TypeId) -> &str {
    metamodel.adopted_table(ty).map_or(&metamodel[metamodel.row_type(ty)].table, |it| &it.name)
}

/// An error about a type's table. Its schema is given only if the table is adopted.
pub fn violation(metamodel: &Metamodel, ty: TypeId, code: SqlState, text: String) -> Error {
    let mut error = Error::new(code, text);
    error.schema = metamodel.adopted_table(ty).map(|table| table.schema.clone());
    error.table = Some(table_name(metamodel, ty).to_owned());
    error
}

pub fn second_edge(metamodel: &Metamodel, edge: TypeId) -> Error {
    let text = format!("a second \"{}\" edge would break its multiplicity", metamodel[edge].name);
    violation(metamodel, edge, SqlState::UNIQUE_VIOLATION, text)
        .with_hint("Delete the other edge in the same rule.")
}

pub fn missing_role(metamodel: &Metamodel, role: TypeId) -> Error {
    let (relation, name) = (&metamodel[metamodel.row_type(role)].name, &metamodel[role].name);
    let text = format!("a \"{relation}\" would have no participant in role \"{name}\"");
    let mut error = violation(metamodel, role, SqlState::NOT_NULL_VIOLATION, text);
    if let Storage::Column(column) = &metamodel[role].storage {
        error.column = Some(column.clone());
    }
    error.with_hint("Create an edge for the role in the same rule.")
}

/// For a deletion that the foreign key of an adopted column restricts.
pub fn restricted(metamodel: &Metamodel, edge: TypeId, code: SqlState) -> Error {
    let key = metamodel.reference(edge, End::Target).and_then(|it| it.foreign_key.as_ref());
    let name = key.map(|key| key.name.clone()).unwrap_or_default();
    let [target, table] =
        [metamodel.end_type(edge, End::Target), edge].map(|ty| table_name(metamodel, ty));
    let text = format!(
        "update or delete on table \"{target}\" violates foreign key constraint \"{name}\" on table \"{table}\""
    );
    let mut error = violation(metamodel, edge, code, text);
    error.constraint = Some(name);
    error
}
