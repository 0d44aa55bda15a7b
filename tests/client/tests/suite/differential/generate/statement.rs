//! Random plain SQL that writes a case's tables. Each function gives `None` where its dice led nowhere.

use super::super::ast::{Domain, Metamodel, Storage, TypeId, Value};
use super::super::print::{self, end_columns, table};
use super::{ChangeBuilder, Kind};

/// Columns, each with a value.
type Row = Vec<(String, Value)>;

impl<'a> ChangeBuilder<'a> {
    pub(super) fn statement(&mut self, kind: Kind) -> Option<String> {
        let metamodel = self.metamodel();
        let types = (0..metamodel.types.len()).filter(|&ty| !metamodel.storage(ty).is_column());
        // The others have views, which do not take these.
        let needs_table = matches!(kind, Kind::Upsert | Kind::Merge | Kind::Truncate);
        let types = types.filter(|&ty| !needs_table || metamodel.types[ty].supertypes.is_empty());
        let ty = self.dice.pick(types);
        let name = table(metamodel, ty);
        Some(match kind {
            Kind::Insert | Kind::Delete if self.dice.chance(10) => self.write_edge_view(kind)?,
            Kind::Insert => format!("INSERT INTO {name} {}", values(&self.new_rows(ty, 3)?)),
            Kind::Upsert => self.upsert(ty)?,
            Kind::UpdateAttribute => {
                format!("UPDATE {name} SET {}{}", self.set_attribute(ty)?, self.some_rows(ty)?)
            }
            Kind::UpdateEnd => {
                format!("UPDATE {name} SET {}{}", self.set_end(ty)?, self.some_rows(ty)?)
            }
            Kind::UpdateKey => {
                let (old, new) = (self.used_id(ty)?, self.free_id(ty)?);
                format!("UPDATE {name} SET id = '{new}' WHERE id = '{old}'")
            }
            Kind::Delete => format!("DELETE FROM {name}{}", self.some_rows(ty)?),
            Kind::Copy => copy(&name, &self.new_rows(ty, 3)?),
            Kind::Merge => self.merge(ty)?,
            Kind::Truncate => format!("TRUNCATE {name} CASCADE"),
            Kind::With => {
                let [a, b, c] = [(); 3].map(|()| self.simple_statement());
                format!("WITH a AS ({a}),\n  b AS ({b})\n  {c}")
            }
            Kind::Caught => {
                let [undone, kept] = [(); 2].map(|()| self.simple_statement());
                format!(
                    "DO $$BEGIN {undone}; RAISE 'undo';\n  EXCEPTION WHEN raise_exception THEN {kept}; END$$"
                )
            }
            Kind::ApplyWatched | Kind::Apply | Kind::ApplyAll | Kind::Run => return None,
        })
    }

    fn metamodel(&self) -> &'a Metamodel {
        &self.case.definitions.metamodel
    }

    fn simple_statement(&mut self) -> String {
        let kinds = [Kind::Insert, Kind::UpdateAttribute, Kind::UpdateEnd, Kind::Delete];
        loop {
            let kind = self.dice.pick(kinds);
            if let Some(sql) = self.statement(kind) {
                return sql;
            }
        }
    }

    /// That of an edge type `as column`.
    fn write_edge_view(&mut self, kind: Kind) -> Option<String> {
        let metamodel = self.metamodel();
        let has_view =
            |ty| metamodel.storage(ty) == Storage::OwnColumn && !metamodel.shares_label(ty);
        let (ty, edge) =
            self.dice.try_pick(metamodel.edge_types().filter(|&(ty, _)| has_view(ty)))?;
        let (view, [source, target]) =
            (&metamodel.types[ty].name, edge.ends.map(|end| self.used_id(end)));
        Some(match kind {
            Kind::Insert => {
                format!("INSERT INTO {view} (src, trg) VALUES ({}, {})", source?, target?)
            }
            _ => format!("DELETE FROM {view} WHERE src = {} OR trg = {}", source?, target?),
        })
    }

    fn upsert(&mut self, ty: TypeId) -> Option<String> {
        let mut rows = self.new_rows(ty, 2)?;
        rows[0][0].1 = Value::Int(self.used_id(ty)?);
        let (name, (column, _)) = (table(self.metamodel(), ty), self.dice.pick(&rows[0]));
        let action = format!("DO UPDATE SET {column} = excluded.{column}");
        Some(format!("INSERT INTO {name} {} ON CONFLICT (id) {action}", values(&rows)))
    }

    fn merge(&mut self, ty: TypeId) -> Option<String> {
        let (deleted, updated) = (self.used_id(ty)?, self.used_id(ty)?);
        let set =
            self.set_attribute(ty).filter(|_| self.dice.chance(50)).or_else(|| self.set_end(ty))?;
        let rows = self.new_rows(ty, 1)?;
        Some(format!(
            "MERGE INTO {} USING (VALUES ({deleted}) UNION VALUES ({updated}), (0)) given (key) ON id::text = key::text
  WHEN MATCHED AND key = {updated} THEN UPDATE SET {set} WHEN MATCHED THEN DELETE
  WHEN NOT MATCHED THEN INSERT {}",
            table(self.metamodel(), ty),
            values(&rows)
        ))
    }

    fn some_rows(&mut self, ty: TypeId) -> Option<String> {
        let count = self.dice.pick([0, 1, 1, 1, 1, 2, 2, 3]);
        let ids = (0..count).map(|_| Some(format!("'{}'", self.used_id(ty)?)));
        let ids = ids.collect::<Option<Vec<_>>>()?.join(", ");
        Some(if count == 0 { String::new() } else { format!(" WHERE id IN ({ids})") })
    }

    fn set_attribute(&mut self, ty: TypeId) -> Option<String> {
        let metamodel = self.metamodel();
        let attribute = &metamodel.attributes[self.dice.try_pick(metamodel.attributes_of(ty))?];
        let name = &attribute.name;
        Some(match attribute.domain {
            Domain::Int if self.dice.chance(30) => format!("{name} = 2 - {name}"),
            Domain::Bool if self.dice.chance(50) => format!("{name} = NOT {name}"),
            domain => format!("{name} = {}", constant(&self.dice.value_or_null(metamodel, domain))),
        })
    }

    fn set_end(&mut self, ty: TypeId) -> Option<String> {
        let metamodel = self.metamodel();
        let is_symmetric = metamodel.types[ty].edge.is_some_and(|e| e.ends[0] == e.ends[1]);
        if is_symmetric && self.dice.chance(25) {
            let [source, target] = end_columns(metamodel, ty);
            return Some(format!("{source} = {target}, {target} = {source}"));
        }
        let references = self.references(ty)?;
        let (column, value) = self.dice.try_pick(references)?;
        Some(format!("{column} = {}", constant(&value)))
    }

    /// An edge's ends, and the edges that are columns of the type's table.
    fn references(&mut self, ty: TypeId) -> Option<Row> {
        let (metamodel, mut row) = (self.metamodel(), Row::new());
        let ends = metamodel.types[ty].edge.into_iter().flat_map(|edge| edge.ends);
        for (end, column) in ends.zip(end_columns(metamodel, ty)) {
            row.push((column, self.reference(end)?));
        }
        for (held, edge) in metamodel.edge_types() {
            let storage = metamodel.storage(held);
            if storage.is_column() && metamodel.is_subtype(ty, edge.ends[0]) {
                let is_set = storage.is_required() || self.dice.chance(65);
                let value = if is_set { self.reference(edge.ends[1])? } else { Value::Null };
                let [_, column] = end_columns(metamodel, held);
                row.push((column, value));
            }
        }
        Some(row)
    }

    /// Sometimes to an adopted row that is missing, and may come later.
    fn reference(&mut self, ty: TypeId) -> Option<Value> {
        let dangles = self.metamodel().storage(ty).is_adopted() && self.dice.chance(10);
        if dangles { self.free_id(ty) } else { self.used_id(ty) }.map(Value::Int)
    }

    /// The id comes first in each.
    fn new_rows(&mut self, ty: TypeId, most: usize) -> Option<Vec<Row>> {
        let metamodel = self.metamodel();
        if metamodel.types[ty].is_abstract {
            return None;
        }
        let count = self.dice.between(1, most);
        let row = |_| {
            let id = self.free_id(ty)?;
            let mut row = [vec![("id".into(), Value::Int(id))], self.references(ty)?].concat();
            self.ids[ty].push(id);
            for attribute in metamodel.attributes_of(ty).map(|id| &metamodel.attributes[id]) {
                let value = match attribute.not_null {
                    true => self.dice.value(metamodel, attribute.domain),
                    false => self.dice.value_or_null(metamodel, attribute.domain),
                };
                row.push((attribute.name.clone(), value));
            }
            Some(row)
        };
        (0..count).map(row).collect()
    }

    fn used_id(&mut self, ty: TypeId) -> Option<i64> {
        self.dice.try_pick(&self.ids[ty]).copied()
    }

    /// A small one, which a deleted element may have had and a reference may still hold.
    fn free_id(&mut self, ty: TypeId) -> Option<i64> {
        let metamodel = self.metamodel();
        let relatives =
            (0..self.ids.len()).filter(|&it| metamodel.family(it) == metamodel.family(ty));
        let used: Vec<_> = relatives.flat_map(|it| &self.ids[it]).collect();
        self.dice.try_pick((1..).filter(|id| !used.contains(&id)).take(6))
    }
}

/// Numbers are quoted, to fit a key of any type.
fn constant(value: &Value) -> String {
    if let Value::Int(number) = value { format!("'{number}'") } else { print::value(value) }
}

fn columns(rows: &[Row]) -> String {
    Vec::from_iter(rows[0].iter().map(|(column, _)| column.as_str())).join(", ")
}

fn cells(row: &Row, cell: fn(&Value) -> String, separator: &str) -> String {
    Vec::from_iter(row.iter().map(|(_, value)| cell(value))).join(separator)
}

fn values(rows: &[Row]) -> String {
    let tuples = rows.iter().map(|row| format!("({})", cells(row, constant, ", ")));
    format!("({}) VALUES {}", columns(rows), Vec::from_iter(tuples).join(", "))
}

/// The data is inside the statement, so that it runs like any other.
fn copy(table: &str, rows: &[Row]) -> String {
    let cell = |value: &Value| match value {
        Value::Null => r"\N".into(),
        Value::Text(text) => text.clone(),
        other => print::value(other),
    };
    let lines = Vec::from_iter(rows.iter().map(|row| cells(row, cell, "|"))).join("\n");
    format!(
        "COPY {table} ({}) FROM PROGRAM $$cat <<'END'\n{lines}\nEND$$ (DELIMITER '|')",
        columns(rows)
    )
}
