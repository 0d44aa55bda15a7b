//! The views of subtypes and column edges, for SQLite and MySQL. They are for reading.

use gt_core::{End, Result, Storage, TypeId};

use super::Writer;
use crate::layout::View;
use crate::names::KEY;
use crate::text::join;

impl Writer<'_> {
    pub(super) fn views(self) -> Result<Vec<String>> {
        let metamodel = self.compiler.metamodel;
        let mut statements = Vec::new();
        for (name, view) in &self.layout.views {
            self.dialect.check_names(view.columns.keys().map(String::as_str))?;
            let is_shown = |&ty: &TypeId| {
                let is_role = metamodel.is_mandatory(ty);
                metamodel[ty].table == *name && !metamodel[ty].storage.is_adopted() && !is_role
            };
            let Some(ty) = metamodel.type_ids().find(is_shown) else { continue };
            let query = match metamodel[ty].storage {
                Storage::Column(_) => self.column_edge(ty),
                _ => self.subtype(ty, view),
            };
            let columns = self.list(&Vec::from_iter(view.columns.keys().cloned()));
            statements.push(format!(
                "CREATE VIEW {} ({columns}) AS\n{query}",
                self.dialect.identifier(name)
            ));
        }
        Ok(statements)
    }

    fn subtype(self, ty: TypeId, view: &View) -> String {
        let metamodel = self.compiler.metamodel;
        let quote = |name: &str| self.dialect.identifier(name);
        let tables =
            metamodel[ty].ancestors.iter().map(|&it| &self.layout.tables[&metamodel[it].table]);
        let values = view.columns.keys().filter_map(|column| {
            let table = tables.clone().find(|table| table.columns.contains_key(column))?;
            Some(format!("{}.{}", quote(&table.name), quote(column)))
        });
        let names: Vec<_> = tables.clone().map(|table| quote(&table.name)).collect();
        let first = &names[0];
        let joins =
            names[1..].iter().map(|name| format!("\nJOIN {name} ON {name}.{KEY} = {first}.{KEY}"));
        format!("SELECT {}\nFROM {first}{}", join(values, ", "), join(joins, ""))
    }

    fn column_edge(self, ty: TypeId) -> String {
        let stored = &self.compiler.mapping[ty];
        let target = stored.ends.iter().flat_map(|ends| &ends[End::Target.index()].columns);
        let target = target.map(|column| self.dialect.identifier(&column.name));
        format!(
            "SELECT {KEY}, {KEY}, {}\nFROM {}\nWHERE {}",
            join(target.clone(), ", "),
            self.dialect.identifier(&stored.table.name),
            join(target.map(|column| format!("{column} IS NOT NULL")), " AND ")
        )
    }
}
