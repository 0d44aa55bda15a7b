//! Edge types that become ordered, containment or undirected while they have edges.

use std::cell::LazyCell;

use gt_core::quote::identifier;
use gt_core::{End, TypeId};

use super::Migrator;

use crate::names;
use crate::storage::{own_position, table_types};
use crate::text::column_list;
use crate::triggers::{Context, checks};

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

    pub(super) fn allow_missing_positions(&mut self) {
        for (ty, column) in self.unnumbered() {
            let ty = &self.new.metamodel[ty];
            self.alter_column(&ty.name, &ty.table, column, "DROP NOT NULL");
        }
    }

    /// Appends the edges that have no position, in the order of their ids.
    pub(super) fn fill_positions(&mut self) {
        let after = self.new.metamodel;
        for (ty, column) in self.unnumbered() {
            let (table, position) = (self.table(&after[ty].table), identifier(column));
            let source = column_list(&self.new.mapper.end_columns(ty, End::Source));
            let sql = format!(
                "UPDATE {table} t SET {position} = s.n FROM (
  SELECT id, coalesce(max({position}) OVER (PARTITION BY {source}), 0)
    + row_number() OVER (PARTITION BY {source}, {position} IS NULL ORDER BY id) AS n
  FROM {table}
) s WHERE s.id = t.id AND t.{position} IS NULL"
            );
            self.run(&after[ty].name, sql);
            self.alter_column(&after[ty].name, &after[ty].table, column, "SET NOT NULL");
        }
    }

    /// Holds existing edges to what new triggers check. Making those has locked their tables.
    pub(super) fn check_existing_edges(&mut self) {
        let after = self.new.metamodel;
        let context = LazyCell::new(|| Context::of(after));
        for ty in table_types(after) {
            let name = names::object(checks::KIND, &after[ty].table);
            let Some(function) = self.new.layout.functions.get(&name) else { continue };
            if !self.may_have_edges(&after[ty].table) || self.keeps_triggers(function) {
                continue;
            }
            if let Some(block) = checks::of_all_rows(&context.writer(ty), self.schema) {
                self.run_plpgsql(&after[ty].name, &block);
            }
        }
    }
}
