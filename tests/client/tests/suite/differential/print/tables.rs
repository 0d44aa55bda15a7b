//! The plain tables that a case adopts, and the rows of all tables.

use super::super::ast::{Action, KeyType, Metamodel, Storage, TypeId, Value};
use super::super::graph::{Element, Graph, Key};
use super::metamodel::attribute;
use super::{list, value, word};

/// The table or view with a row for each element of `ty`; for a column, that of its source.
pub fn table(metamodel: &Metamodel, ty: TypeId) -> String {
    match (metamodel.storage(ty), metamodel.types[ty].edge) {
        (storage, Some(edge)) if storage.is_column() => table(metamodel, edge.ends[0]),
        (storage, _) if storage.is_adopted() => format!("app.table{ty}"),
        _ if metamodel.shares_label(ty) => format!("table{ty}"),
        _ => metamodel.types[ty].name.clone(),
    }
}

/// The columns of an edge's source and target.
pub fn end_columns(metamodel: &Metamodel, ty: TypeId) -> [String; 2] {
    match metamodel.storage(ty) {
        Storage::OwnColumn | Storage::Role => ["id".into(), metamodel.types[ty].name.clone()],
        Storage::Column { .. } => ["id".into(), format!("ref{ty}")],
        Storage::Edges { .. } => ["tail".into(), "head".into()],
        Storage::Own | Storage::Nodes { .. } => ["src".into(), "trg".into()],
    }
}

/// Creates and fills them. Constraints on references come last, as rows may refer in circles.
pub fn adopted(metamodel: &Metamodel, graph: &Graph) -> String {
    let (mut tables, mut constraints) = (String::new(), String::new());
    for ty in (0..metamodel.types.len()).filter(|&ty| metamodel.storage(ty).is_adopted()) {
        let (storage, name) = (metamodel.storage(ty), table(metamodel, ty));
        if !storage.is_column() {
            let own = metamodel.attributes_of(ty);
            let own = own.map(|id| attribute(metamodel, &metamodel.attributes[id]));
            tables += &format!(
                "CREATE TABLE {name} (id {} PRIMARY KEY DEFAULT nextval('app.ids'){});\n",
                key_type(metamodel, ty),
                list(", ", own, "")
            );
        }
        let ends = metamodel.types[ty].edge.into_iter().flat_map(|edge| edge.ends);
        let ends = ends.zip(end_columns(metamodel, ty)).skip(usize::from(storage.is_column()));
        for (end, column) in ends {
            tables += &format!("ALTER TABLE {name} ADD {column} {};\n", key_type(metamodel, end));
            if storage.is_required() || !storage.is_column() {
                constraints += &format!("ALTER TABLE {name} ALTER {column} SET NOT NULL;\n");
            }
            if let Some(on_delete) = storage.on_delete() {
                constraints += &format!(
                    "ALTER TABLE {name} ADD FOREIGN KEY ({column}) REFERENCES {} ON DELETE {};\n",
                    table(metamodel, end),
                    action(on_delete)
                );
            }
        }
    }
    let schema =
        word(!tables.is_empty(), "CREATE SCHEMA app; CREATE SEQUENCE app.ids START 100;\n");
    [schema, &tables, &rows(metamodel, graph, true), &constraints].concat()
}

/// One statement per row of the adopted types or of the others, nodes first. Values that equal the
/// default are left to it.
pub fn rows(metamodel: &Metamodel, graph: &Graph, adopted: bool) -> String {
    let statement = |(key, element): (&Key, &Element)| {
        let table = table(metamodel, element.ty);
        let ends = element.ends.iter().flatten().map(|end| format!("'{}'", end.id));
        let mut columns = Vec::from_iter(end_columns(metamodel, element.ty).into_iter().zip(ends));
        if metamodel.storage(element.ty) == Storage::Role {
            return String::new();
        }
        if metamodel.storage(element.ty).is_column() {
            let (column, target) = &columns[1];
            return format!("UPDATE {table} SET {column} = {target} WHERE id = '{}';\n", key.id);
        }
        columns.insert(0, ("id".into(), key.id.to_string()));
        for (role, _) in metamodel.mandatory_roles(element.ty) {
            let edge = graph.elements.get(&Key { family: role, ..*key }).and_then(|edge| edge.ends);
            columns.extend(
                edge.map(|[_, to]| (metamodel.types[role].name.clone(), to.id.to_string())),
            );
        }
        for (id, stored) in &element.values {
            let attribute = &metamodel.attributes[*id];
            if stored != attribute.default.as_ref().unwrap_or(&Value::Null) {
                columns.push((attribute.name.clone(), value(stored)));
            }
        }
        let (names, values): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        format!("INSERT INTO {table} ({}) VALUES ({});\n", names.join(", "), values.join(", "))
    };
    let rows = graph.rows().elements;
    let chosen = rows.iter().filter(|(_, e)| metamodel.storage(e.ty).is_adopted() == adopted);
    chosen.map(statement).collect()
}

fn key_type(metamodel: &Metamodel, ty: TypeId) -> &'static str {
    match metamodel.key_type(ty) {
        KeyType::Bigint => "bigint",
        KeyType::Int => "int",
        KeyType::Text => "text",
    }
}

fn action(action: Action) -> &'static str {
    match action {
        Action::Refuse => "NO ACTION",
        Action::Restrict => "RESTRICT",
        Action::Cascade => "CASCADE",
        Action::SetNull => "SET NULL",
    }
}
