//! Domains, tables, constraints and triggers: what is gone is dropped, and what is new is made.
//!
//! No DROP cascades, so that a user's object that depends on one of gt's blocks it.

use gt_core::quote::identifier;

use super::Migrator;
use crate::layout::{Constraint, ConstraintKind, EDGE_COLUMNS, Table};
use crate::names;
use crate::text::{code, join};
use crate::triggers::{Function, GUARD_OPTIONS};

const ENUM_CHECK: &str = "gt_values";

/// Types whose values never go to a TOAST table.
const FIXED_WIDTH: [&str; 14] = [
    "bigint",
    "bool",
    "boolean",
    "date",
    "double precision",
    "float8",
    "int",
    "int4",
    "int8",
    "integer",
    "real",
    "smallint",
    "timestamp",
    "timestamptz",
];

fn toast_locks(table: &Table) -> usize {
    let is_narrow = table.columns.values().all(|column| FIXED_WIDTH.contains(&column.ty.as_str()));
    if is_narrow { 0 } else { 2 }
}

/// Dropping locks each dependent object too, such as a foreign key's four triggers.
fn locks_to_drop(constraint: &Constraint) -> usize {
    match constraint.kind {
        ConstraintKind::Index(_) | ConstraintKind::UniqueIndex(_) => 1,
        ConstraintKind::Unique(_) => 2,
        ConstraintKind::ForeignKey { .. } | ConstraintKind::SameEdge(_) => 5,
    }
}

impl Migrator<'_> {
    pub(super) fn define_domains(&mut self) {
        for (key, domain) in &self.new.layout.domains {
            let (name, about) = (self.qualified(key), &domain.about);
            let constraint = format!("CONSTRAINT {ENUM_CHECK} CHECK ({})", domain.check);
            let old = self.old.layout.domains.get(key);
            match old {
                None => {
                    let sql = format!("CREATE DOMAIN {name} AS text {constraint}");
                    self.run_locking(1, about, sql);
                }
                // PostgreSQL cannot validate a domain that is in an array, so gt checks for itself.
                Some(old) if old.check != domain.check => {
                    self.run(about, format!("ALTER DOMAIN {name} DROP CONSTRAINT {ENUM_CHECK}"));
                    let sql = format!("ALTER DOMAIN {name} ADD {constraint} NOT VALID");
                    self.run_locking(2, about, sql);
                }
                Some(_) => {}
            }
            let comment = old.and_then(|old| old.comment.as_deref());
            self.comment(about, &format!("DOMAIN {name}"), comment, domain.comment.as_deref());
        }
    }

    pub(super) fn drop_domains(&mut self) {
        for (key, domain) in &self.old.layout.domains {
            if !self.new.layout.domains.contains_key(key) {
                let sql = format!("DROP DOMAIN IF EXISTS {}", self.qualified(key));
                self.run_locking(3, &domain.about, sql);
            }
        }
    }

    pub(super) fn define_tables(&mut self) {
        for (key, table) in &self.new.layout.tables {
            let old = self.old.layout.tables.get(key);
            match old {
                None => self.create_table(key, table),
                Some(old) if old.name != table.name => {
                    self.migration.disturbs_views = true;
                    let (from, to) = (self.table_before(key), identifier(&table.name));
                    self.run_locking(1, &table.about, format!("ALTER TABLE {from} RENAME TO {to}"));
                }
                Some(_) => {}
            }
            let object = format!("TABLE {}", self.table(key));
            let comment = old.and_then(|old| old.comment.as_deref());
            self.comment(&table.about, &object, comment, table.comment.as_deref());
        }
    }

    fn create_table(&mut self, key: &str, table: &Table) {
        let columns = table.columns.iter().map(|(name, column)| {
            let required = if column.is_not_null { " NOT NULL" } else { "" };
            format!("  {}{required},\n", super::columns::definition(name, column))
        });
        let sql = format!(
            "CREATE TABLE {} (\n{}  CONSTRAINT {} PRIMARY KEY (id)\n)",
            self.table(key),
            join(columns, ""),
            identifier(&names::object("pkey", key))
        );
        self.run_locking(4 + toast_locks(table), &table.about, sql);
        if self.old.layout.views.contains_key(key) && table.name == key {
            self.restore_grants(key, &table.about);
        }
    }

    /// Drops the tables that go: either those whose names a column edge needs, or the others.
    /// The last that was made goes first, and so before those that it refers to.
    fn drop_old_tables(&mut self, is_displaced: bool) {
        let new = self.new;
        for (key, table) in self.old.layout.tables.iter().rev() {
            let is_wanted = new.layout.views.contains_key(key) || new.edges.contains_key(&**key);
            if !new.layout.tables.contains_key(key) && is_wanted == is_displaced {
                self.migration.disturbs_views = true;
                let defaults = table.columns.values().filter(|column| column.default.is_some());
                let sql = format!("DROP TABLE IF EXISTS {}", self.table(key));
                self.run_locking(5 + toast_locks(table) + defaults.count(), &table.about, sql);
            }
        }
    }

    pub(super) fn drop_displaced_tables(&mut self) {
        self.drop_old_tables(true);
    }

    pub(super) fn drop_tables(&mut self) {
        self.drop_old_tables(false);
        for (name, function) in &self.old.layout.functions {
            if !self.new.layout.functions.contains_key(name) {
                self.migration.locks += 1 + function.triggers.len();
                let sql = format!("DROP FUNCTION IF EXISTS {}()", self.qualified(name));
                self.run(self.old.layout.about(&function.table), sql);
            }
        }
    }

    fn keeps_constraint(&self, name: &str) -> bool {
        let both = self.old.layout.constraints.get(name).zip(self.new.layout.constraints.get(name));
        both.is_some_and(|(old, new)| old == new && !self.is_displaced(old.edge.as_ref()))
    }

    pub(super) fn drop_constraints(&mut self) {
        // These depend on a unique constraint of the supertype, which may go too.
        let is_same_edge = |it: &Constraint| matches!(it.kind, ConstraintKind::SameEdge(_));
        let mut constraints: Vec<_> = self.old.layout.constraints.iter().collect();
        constraints.sort_by_key(|(_, constraint)| !is_same_edge(constraint));
        for (name, constraint) in constraints {
            if self.keeps_constraint(name) {
                continue;
            }
            self.migration.locks += locks_to_drop(constraint);
            // A table that goes takes them along. Until then, its keys could cascade or block.
            // A column edge's may close a cycle, and its index's name may be wanted elsewhere.
            let is_column_edge =
                constraint.edge.as_ref().is_some_and(|edge| *edge != constraint.table);
            let must_go_now = is_column_edge
                || is_same_edge(constraint)
                || (constraint.is_foreign_key()
                    && self.reshaped.contains(constraint.table.as_str()));
            if !self.new.layout.tables.contains_key(&constraint.table) && !must_go_now {
                continue;
            }
            let sql = match constraint.kind {
                ConstraintKind::Index(_) | ConstraintKind::UniqueIndex(_) => {
                    format!("DROP INDEX IF EXISTS {}", self.qualified(name))
                }
                _ => {
                    let (table, name) = (self.table_before(&constraint.table), identifier(name));
                    format!("ALTER TABLE {table} DROP CONSTRAINT IF EXISTS {name}")
                }
            };
            self.run(&self.old.layout.tables[&constraint.table].about, sql);
        }
    }

    pub(super) fn add_constraints(&mut self) {
        for (name, constraint) in &self.new.layout.constraints {
            if self.keeps_constraint(name) {
                continue;
            }
            let (table, name) = (self.table(&constraint.table), identifier(name));
            let add = format!("ALTER TABLE {table} ADD CONSTRAINT {name}");
            let (locks, sql) = match &constraint.kind {
                ConstraintKind::Index(columns) => {
                    (1, format!("CREATE INDEX {name} ON {table} {columns}"))
                }
                ConstraintKind::UniqueIndex(columns) => {
                    (1, format!("CREATE UNIQUE INDEX {name} ON {table} {columns}"))
                }
                ConstraintKind::SameEdge(supertype) => {
                    let target = format!("{} {EDGE_COLUMNS}", self.table(supertype));
                    let actions = "ON UPDATE CASCADE ON DELETE CASCADE";
                    (1, format!("{add} FOREIGN KEY {EDGE_COLUMNS} REFERENCES {target} {actions}"))
                }
                ConstraintKind::Unique(columns) => (2, format!("{add} UNIQUE {columns}")),
                ConstraintKind::ForeignKey { column, target, deletes_row } => {
                    let (column, target) = (identifier(column), self.table(target));
                    let on_delete = if *deletes_row { "CASCADE" } else { "SET NULL" };
                    let actions = format!("ON UPDATE CASCADE ON DELETE {on_delete}");
                    (1, format!("{add} FOREIGN KEY ({column}) REFERENCES {target} {actions}"))
                }
            };
            self.run_locking(locks, &self.new.layout.tables[&constraint.table].about, sql);
        }
    }

    /// Whether a function's triggers stay in place. Those of a family that changes shape do not,
    /// as they would object to the rows that move between its tables. Nor do those of a guard that
    /// changes, as the tables that it names may be renamed under it.
    pub(super) fn keeps_triggers(&self, function: &Function) -> bool {
        match [self.old, self.new].map(|side| side.layout.functions.get(&function.name)) {
            [None, _] | [_, None] => false,
            _ if function.is_on_view => self.keeps_view(&function.table),
            [old, new] => {
                !self.reshaped.contains(&*function.table) && (!function.is_guard || old == new)
            }
        }
    }

    pub(super) fn drop_triggers(&mut self) {
        for function in self.old.layout.functions.values() {
            let key = &function.table;
            let goes_with_relation = function.is_on_view
                || !(function.is_guard || self.new.layout.tables.contains_key(key));
            if goes_with_relation || self.keeps_triggers(function) {
                continue;
            }
            for trigger in &function.triggers {
                let table = self.table_before(key);
                let sql = format!("DROP TRIGGER IF EXISTS {} ON {table}", trigger.name);
                self.run_locking(1, &self.old.layout.tables[key].about, sql);
            }
        }
    }

    pub(super) fn define_function(&mut self, function: &Function) {
        let (name, about) =
            (self.qualified(&function.name), self.new.layout.about(&function.table));
        let old = self.old.layout.functions.get(&function.name);
        if old.is_none_or(|old| old.body != function.body) {
            let create = if old.is_some() { "CREATE OR REPLACE" } else { "CREATE" };
            let body = code(&function.body);
            let mut header = "RETURNS trigger LANGUAGE plpgsql".to_owned();
            if function.is_guard {
                header = format!("{header}\n  {GUARD_OPTIONS}");
            }
            self.run(about, format!("{create} FUNCTION {name}() {header} AS {body}"));
            if function.is_guard && old.is_none() {
                self.run(about, format!("REVOKE EXECUTE ON FUNCTION {name}() FROM PUBLIC"));
            }
        }
    }

    pub(super) fn define_triggers(&mut self) {
        for (key, function) in &self.new.layout.functions {
            let (name, about) = (self.qualified(key), self.new.layout.about(&function.table));
            self.define_function(function);
            if self.keeps_triggers(function) {
                continue;
            }
            let relation = if function.is_on_view {
                self.qualified(&function.table)
            } else {
                self.table(&function.table)
            };
            for trigger in &function.triggers {
                let sql = format!(
                    "CREATE TRIGGER {} {} ON {relation}\n  {} EXECUTE FUNCTION {name}()",
                    trigger.name, trigger.event, trigger.scope
                );
                self.run(about, sql);
            }
        }
    }
}
