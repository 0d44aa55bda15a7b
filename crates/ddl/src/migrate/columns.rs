//! Attributes that come, go, move or change type.

use gt_core::quote::identifier;
use gt_core::{Attribute, Name, ScalarType, TypeId};

use super::{Migrator, data_loss, drop_call, is_not_in};
use crate::layout::{Column, Table};
use crate::storage::table_attributes;
use crate::text::{join, literals, raise};

pub(super) fn definition(name: &str, column: &Column) -> String {
    let default = column.default.as_ref().map(|value| format!(" DEFAULT {value}"));
    format!("{} {}{}", identifier(name), column.ty, default.unwrap_or_default())
}

impl<'a> Migrator<'a> {
    /// The tables of both sides: each one's key, and its old and new layout.
    fn kept_tables(&self) -> impl Iterator<Item = (&'a String, &'a Table, &'a Table)> + use<'a> {
        let (old, new) = (&self.old.layout.tables, &self.new.layout.tables);
        new.iter().filter_map(|(key, table)| Some((key, old.get(key)?, table)))
    }

    /// Whether an old column goes before the new ones come, as one of those may want its name.
    fn gives_way(&self, name: &str, old: &Column, new_table: &Table) -> bool {
        self.is_displaced(old.edge.as_ref())
            || new_table.columns.get(name).is_some_and(|new| new.edge != old.edge)
    }

    fn kept_column(&self, name: &str, old_table: &'a Table, new: &Column) -> Option<&'a Column> {
        let old = old_table.columns.get(name)?;
        (old.edge == new.edge && !self.is_displaced(old.edge.as_ref())).then_some(old)
    }

    /// The attribute of a new type that stands where an old one did, perhaps under another owner.
    pub(super) fn successor(&self, old: &Attribute, ty: TypeId) -> Option<&'a Attribute> {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        after[ty].attributes.iter().map(|&id| &after[id]).find(|new| {
            new.column == old.column
                && new.ty.to_sql(after, self.schema) == old.ty.to_sql(before, self.schema)
        })
    }

    /// The new types, with the old ones' tables, in which an attribute's values live on.
    fn successors(&self, old: &Attribute) -> Vec<(&'a str, &'a Attribute)> {
        let before = self.old.metamodel;
        let successor_in = |&ty: &TypeId| {
            let new = self.successor(old, self.new.pair(self.old, ty)?)?;
            Some((before[ty].table.as_str(), new))
        };
        before[old.owner].descendants.iter().filter_map(successor_in).collect()
    }

    fn dropped_attributes(&self) -> impl Iterator<Item = &'a Attribute> + use<'a> {
        let (before, tables) = (self.old.metamodel, &self.new.layout.tables);
        table_attributes(before).filter(move |attribute| {
            let table = tables.get(&before[attribute.owner].table);
            let column = table.and_then(|table| table.columns.get(&attribute.column));
            column.is_none_or(|column| column.edge.is_some())
        })
    }

    pub(super) fn check_dropped_attributes(&mut self) {
        if self.may_lose {
            return;
        }
        for attribute in self.dropped_attributes() {
            let owner = &self.old.metamodel[attribute.owner];
            let successors = self.successors(attribute);
            if successors.iter().any(|(table, _)| *table == owner.table) {
                continue;
            }
            let mut is_lost = vec![format!("t.{} IS NOT NULL", identifier(&attribute.column))];
            is_lost
                .extend(successors.iter().map(|(table, _)| is_not_in(&self.table_before(table))));
            let call = drop_call(&[&owner.name, &attribute.name]);
            let name = format!("{}.{}", owner.name, attribute.name);
            let error = data_loss(
                format!("attribute \"{name}\" holds values, which the new definition would lose"),
                format!("Keep it in the definition, or drop it with {call}."),
            );
            self.refuse_rows(&owner.name, &self.table_before(&owner.table), &is_lost, error);
        }
    }

    pub(super) fn set_default(&mut self, relation: &str, name: &str, column: &Column) {
        let action = match &column.default {
            Some(value) => format!("SET DEFAULT {value}"),
            None => "DROP DEFAULT".to_owned(),
        };
        let sql = format!("ALTER {relation} ALTER COLUMN {} {action}", identifier(name));
        self.run_locking(1, &column.about, sql);
    }

    pub(super) fn alter_column(&mut self, about: &Name, key: &str, column: &str, action: &str) {
        let (table, column) = (self.table(key), identifier(column));
        self.run_locking(1, about, format!("ALTER TABLE {table} ALTER COLUMN {column} {action}"));
    }

    pub(super) fn add_and_convert_columns(&mut self) {
        for (key, old_table, new_table) in self.kept_tables() {
            let relation = format!("TABLE {}", self.table(key));
            for (name, old) in &old_table.columns {
                // A column that is to go must not hold up the rows that are added before then.
                let stays_required = new_table.columns.get(name).is_some_and(|new| new.is_not_null);
                if old.is_not_null && !stays_required && !self.gives_way(name, old, new_table) {
                    self.alter_column(&old.about, key, name, "DROP NOT NULL");
                }
            }
            for (name, new) in &new_table.columns {
                let Some(old) = self.kept_column(name, old_table, new) else {
                    let sql = format!("ALTER {relation} ADD COLUMN {}", definition(name, new));
                    self.run_locking(1, &new.about, sql);
                    continue;
                };
                let mut default = old.default.as_ref();
                if old.ty != new.ty {
                    if default.take().is_some() {
                        self.set_default(&relation, name, &Column { default: None, ..new.clone() });
                    }
                    self.convert(key, name, new);
                }
                if default != new.default.as_ref() {
                    self.set_default(&relation, name, new);
                }
            }
        }
    }

    /// Changes a column's type, provided that every value survives the way there and back. Only
    /// PostgreSQL knows whether the types have a cast and an `=`; text stands in where they do not.
    fn convert(&mut self, key: &str, name: &str, new: &Column) {
        let before = self.old.metamodel;
        let is_it = |old: &&Attribute| old.column == name && before[old.owner].table == key;
        let Some(old) = table_attributes(before).find(is_it) else { return };
        let from = match &old.ty {
            ScalarType::Sql(name) => name,
            ScalarType::Enum { is_array: false, .. }
            | ScalarType::Output { .. }
            | ScalarType::Column(..) => "text",
            ScalarType::Enum { is_array: true, .. } => "text[]",
        };
        let (table, column, to) = (self.table(key), identifier(name), &new.ty);
        let attempts = [("", ""), ("", "::text"), ("::text", "::text")].map(|(via, compared)| {
            let there = format!("{column}{via}::{to}");
            let differs =
                format!("{there}{via}::{from}{compared} IS DISTINCT FROM {column}{compared}");
            let check = format!("SELECT EXISTS (SELECT FROM {table} WHERE {differs})");
            let alter =
                format!("ALTER TABLE {table} ALTER COLUMN {column} TYPE {to} USING {there}");
            format!("[{}]", literals([check, alter]))
        });
        let (owner, call) = (&new.about, drop_call(&[&new.about, &old.name]));
        let error = data_loss(
            format!("attribute \"{owner}.{}\" holds values that type {to} would change", old.name),
            format!("Update those values first, or drop the attribute with {call}."),
        );
        let body = format!(
            "DECLARE
  attempt text[];
  is_lossy boolean;
BEGIN
  FOREACH attempt SLICE 1 IN ARRAY ARRAY[
    {}]
  LOOP
    BEGIN
      EXECUTE attempt[1] INTO is_lossy;
    EXCEPTION
      WHEN cannot_coerce OR undefined_function THEN CONTINUE;
      WHEN data_exception OR check_violation THEN EXIT;
    END;
    EXIT WHEN is_lossy;
    EXECUTE attempt[2];
    RETURN;
  END LOOP;
  {}
END",
            join(attempts, ",\n    "),
            raise(&error)
        );
        self.migration.disturbs_views = true;
        // The table and its indexes are built anew.
        self.migration.locks += 12;
        self.lock(owner, &table);
        self.run_plpgsql(owner, &body);
    }

    /// Copies the values of attributes that another type declares now, for the rows that it has.
    pub(super) fn move_attributes(&mut self) {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        for old in table_attributes(before) {
            let mut owners: Vec<_> =
                self.successors(old).iter().map(|(_, new)| new.owner).collect();
            owners.sort_unstable();
            owners.dedup();
            owners.retain(|&owner| {
                let was = self.old.pair(self.new, owner);
                was.is_some_and(|was| was != old.owner && before.overlap(was, old.owner))
            });
            for owner in owners {
                let (to, from) =
                    (self.table(&after[owner].table), self.table(&before[old.owner].table));
                let column = identifier(&old.column);
                let sql = format!(
                    "UPDATE {to} t SET {column} = s.{column} FROM {from} s WHERE s.id = t.id"
                );
                self.run(&after[owner].name, sql);
            }
        }
    }

    pub(super) fn check_enum_values(&mut self) {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        for attribute in table_attributes(after) {
            let ScalarType::Enum { id, is_array } = attribute.ty else { continue };
            let (new, owner) = (&after[id], &after[attribute.owner]);
            let old = before.enums.iter().find(|old| old.name.folded == new.name.folded);
            let values = old.iter().flat_map(|old| &old.values);
            for value in values.filter(|value| !new.values.contains(value)) {
                let column = format!("t.{}", identifier(&attribute.column));
                let stored = if is_array { format!("ANY ({column}::text[])") } else { column };
                let call = drop_call(&[&owner.name, &attribute.name]);
                let place = format!("{}.{}", owner.name, attribute.name);
                let error = data_loss(
                    format!("value \"{value}\" of enum \"{}\" is in use in \"{place}\"", new.name),
                    format!("Update those elements first, or drop the attribute with {call}."),
                );
                let is_used = format!("{} = {stored}", literals([value]));
                self.refuse_rows(&owner.name, &self.table(&owner.table), &[is_used], error);
            }
        }
    }

    pub(super) fn require_values(&mut self) {
        for (key, old_table, new_table) in self.kept_tables() {
            for (name, new) in &new_table.columns {
                let was_required =
                    self.kept_column(name, old_table, new).is_some_and(|old| old.is_not_null);
                if new.is_not_null && !was_required {
                    self.alter_column(&new.about, key, name, "SET NOT NULL");
                }
            }
        }
    }

    pub(super) fn drop_displaced_columns(&mut self) {
        for (key, old_table, new_table) in self.kept_tables() {
            for (name, old) in &old_table.columns {
                if self.gives_way(name, old, new_table) {
                    self.drop_column(&self.table_before(key), name, old);
                }
            }
        }
    }

    pub(super) fn drop_columns(&mut self) {
        for (key, old_table, new_table) in self.kept_tables() {
            for (name, old) in &old_table.columns {
                if !new_table.columns.contains_key(name) && !self.gives_way(name, old, new_table) {
                    self.drop_column(&self.table(key), name, old);
                }
            }
        }
    }

    fn drop_column(&mut self, table: &str, name: &str, column: &Column) {
        self.migration.disturbs_views = true;
        let sql = format!("ALTER TABLE {table} DROP COLUMN IF EXISTS {}", identifier(name));
        self.run_locking(1, &column.about, sql);
    }
}
