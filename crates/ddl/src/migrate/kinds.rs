//! Edge types that become ordered, containment or undirected while they have edges.

use gt_core::quote::identifier;
use gt_core::{End, TypeId};

use super::Migrator;
use crate::layout::{column_list, end_columns};
use crate::names;
use crate::storage::{own_position, table_types};
use crate::text::code;
use crate::triggers::checks;

impl<'a> Migrator<'a> {
    fn may_have_edges(&self, key: &str) -> bool {
        self.old.edges.contains_key(key) || self.reshaped.contains(key)
    }

    /// The ordered types in whose tables edges may turn up without a position, with that column.
    fn unnumbered(&self) -> Vec<(TypeId, &'a str)> {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        let lacks_positions = |&(ty, _): &(TypeId, &str)| {
            let key = after[ty].table.as_str();
            let had = self.old.pair(self.new, ty).and_then(|old| own_position(before, old));
            self.may_have_edges(key) && (had.is_none() || self.reshaped.contains(key))
        };
        let ordered = table_types(after).filter_map(|ty| Some((ty, own_position(after, ty)?)));
        ordered.filter(lacks_positions).collect()
    }

    fn alter_position(&mut self, ty: TypeId, column: &str, action: &str) {
        let ty = &self.new.metamodel[ty];
        let (table, column) = (self.table(&ty.table), identifier(column));
        self.migration.locks += 1;
        self.run(&ty.name, format!("ALTER TABLE {table} ALTER COLUMN {column} {action}"));
    }

    pub(super) fn allow_missing_positions(&mut self) {
        for (ty, column) in self.unnumbered() {
            self.alter_position(ty, column, "DROP NOT NULL");
        }
    }

    /// Appends the edges that have no position, in the order of their ids.
    pub(super) fn fill_positions(&mut self) {
        let after = self.new.metamodel;
        for (ty, column) in self.unnumbered() {
            let (table, position) = (self.table(&after[ty].table), identifier(column));
            let source = column_list(&end_columns(after, self.schema, ty, End::Source));
            let sql = format!(
                "UPDATE {table} t SET {position} = s.n FROM (
  SELECT id, coalesce(max({position}) OVER (PARTITION BY {source}), 0)
    + row_number() OVER (PARTITION BY {source}, {position} IS NULL ORDER BY id) AS n
  FROM {table}
) s WHERE s.id = t.id AND t.{position} IS NULL"
            );
            self.run(&after[ty].name, sql);
            self.alter_position(ty, column, "SET NOT NULL");
        }
    }

    /// Holds existing edges to what new triggers check. Making those has locked their tables.
    pub(super) fn check_existing_edges(&mut self) {
        let after = self.new.metamodel;
        for ty in table_types(after) {
            let name = names::object(checks::KIND, &after[ty].table);
            let Some(function) = self.new.layout.functions.get(&name) else { continue };
            if !self.may_have_edges(&after[ty].table) || self.keeps_triggers(&name, function) {
                continue;
            }
            if let Some(block) = checks::of_all_rows(after, self.schema, ty) {
                self.run(&after[ty].name, format!("DO {}", code(&block)));
            }
        }
    }
}
