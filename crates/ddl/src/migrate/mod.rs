//! A migration is the difference of two layouts, with the steps that keep the data right.
//!
//! [`migrate`] lists the steps in the order in which they run. They first check the old tables for
//! data that would be lost, and drop what stands in the way. They then make the new tables and
//! columns beside the old ones, move the rows, and add the new constraints, views and triggers. The
//! old columns and tables go last.

mod adopted;
mod columns;
mod edges;
mod elements;
mod keys;
mod kinds;
mod objects;
mod views;

use std::collections::{HashMap, HashSet};

use gt_core::quote::{literal, qualified};
use gt_core::{Error, Metamodel, Name, Result, SqlState, Storage, Type, TypeId};
use indexmap::IndexMap;
pub use keys::{convert_keys, rename_keys};

use crate::layout::Layout;
use crate::mapping::Mapper;
use crate::storage::table_types;
use crate::text::{code, join};
use crate::{Migration, Step};

/// The steps that take a graph's tables from one metamodel to another. Types are paired by their
/// tables, attributes by their columns, and enums by their names. Adopted types need no steps.
///
/// The steps refuse to lose data, unless `may_lose` lets what is dropped take its data along.
pub fn migrate(
    old: &Metamodel,
    new: &Metamodel,
    schema: &str,
    may_lose: bool,
) -> Result<Migration> {
    let (old, new) = (adopted::with_known_keys(old, new), adopted::with_known_keys(new, old));
    let (old, new) = (&Side::of(&old, schema)?, &Side::of(&new, schema)?);
    let reshaped = elements::reshaped_tables(old, new);
    let (displaced, migration) = Default::default();
    let mut migrator = Migrator { old, new, schema, may_lose, reshaped, displaced, migration };
    migrator.displaced = migrator.displaced_edges();
    migrator.check_adopted_tables()?;
    migrator.check_placeholders()?;

    // While the old tables stand as they were.
    migrator.check_types();
    migrator.check_edges();
    migrator.check_ids();
    migrator.check_dropped_attributes();
    migrator.delete_dropped_elements();
    migrator.set_edges_aside();

    migrator.drop_triggers();
    migrator.drop_views();
    migrator.drop_columns_of_adopted_keys();
    migrator.drop_constraints();
    migrator.drop_displaced_columns();
    migrator.drop_displaced_tables();

    migrator.define_domains();
    migrator.define_tables();
    migrator.add_and_convert_columns();
    migrator.allow_missing_positions();

    // While both the old and the new tables and columns exist.
    migrator.move_attributes();
    migrator.fill_hidden_roots();
    migrator.join_supertypes();
    migrator.leave_supertypes();
    migrator.check_abstract_types();
    migrator.check_ends();
    migrator.put_edges_back();
    migrator.fill_positions();
    migrator.check_enum_values();

    migrator.require_values();
    migrator.add_constraints();
    migrator.define_views();
    migrator.define_triggers();
    migrator.check_existing_edges();

    migrator.drop_columns();
    migrator.drop_tables();
    migrator.drop_domains();

    let taken: HashSet<_> = old.layout.relations().map(|(name, _)| name).collect();
    let wanted = new.layout.relations().map(|(name, _)| name);
    let new_relations = wanted.filter(|name| !taken.contains(name)).cloned().collect();
    Ok(Migration { new_relations, ..migrator.migration })
}

/// The state before or after.
struct Side<'a> {
    metamodel: &'a Metamodel,
    mapper: Mapper<'a>,
    layout: Layout,
    /// The types that have a table, by its key.
    types: HashMap<&'a str, TypeId>,
    /// The edge types that gt stores, in a table or in a column.
    edges: IndexMap<&'a str, TypeId>,
}

impl<'a> Side<'a> {
    fn of(metamodel: &'a Metamodel, schema: &'a str) -> Result<Self> {
        let keyed = |ty: TypeId| (metamodel[ty].table.as_str(), ty);
        let edges = metamodel.edge_types().map(|(ty, _)| ty);
        Ok(Self {
            metamodel,
            mapper: Mapper { metamodel, schema },
            layout: Layout::of(metamodel, schema)?,
            types: table_types(metamodel).map(keyed).collect(),
            edges: edges.filter(|&ty| !metamodel[ty].storage.is_adopted()).map(keyed).collect(),
        })
    }

    /// Its counterpart of a type of the other side, where both have a table.
    fn pair(&self, other: &Side, ty: TypeId) -> Option<TypeId> {
        let ty = &other.metamodel[ty];
        self.types.get(ty.table.as_str()).copied().filter(|_| ty.storage == Storage::Table)
    }
}

struct Migrator<'a> {
    old: &'a Side<'a>,
    new: &'a Side<'a>,
    schema: &'a str,
    may_lose: bool,
    /// The tables of the families in which a type gains or loses a supertype.
    reshaped: HashSet<&'a str>,
    /// The old edge types whose ends do not stay in the columns that hold them.
    displaced: HashSet<&'a str>,
    migration: Migration,
}

impl Migrator<'_> {
    fn run(&mut self, about: &Name, sql: String) {
        gt_core::checkpoint();
        self.migration.steps.push(Step::Run { sql, about: Some(about.clone()) });
    }

    /// As `run`, for a statement that takes about so many entries of the lock table.
    fn run_locking(&mut self, locks: usize, about: &Name, sql: String) {
        self.migration.locks += locks;
        self.run(about, sql);
    }

    fn run_plpgsql(&mut self, about: &Name, body: &str) {
        self.run(about, format!("DO {}", code(body)));
    }

    fn is_displaced(&self, edge: Option<&String>) -> bool {
        edge.is_some_and(|edge| self.displaced.contains(edge.as_str()))
    }

    /// What becomes of an old type that gt will no longer store.
    fn removal(&self, ty: TypeId) -> &'static str {
        let old = &self.old.metamodel[ty];
        let is_adoption =
            |new: &Type| new.name.folded == old.name.folded && new.storage.is_adopted();
        let is_adopted = self.new.metamodel.types.iter().any(is_adoption);
        if is_adopted { "move to an existing table" } else { "be removed" }
    }

    /// Keeps writers out of a table, so that what a check finds there stays true.
    fn lock(&mut self, about: &Name, table: &str) {
        self.run_locking(2, about, format!("LOCK TABLE {table} IN SHARE ROW EXCLUSIVE MODE"));
    }

    /// Refuses the migration if a row of the table, called `t`, meets all the conditions.
    fn refuse_rows(&mut self, about: &Name, table: &str, conditions: &[String], error: Error) {
        self.lock(about, table);
        let query = format!("SELECT 1 FROM {table} t{} LIMIT 1", where_clause(conditions));
        self.migration.steps.push(Step::RefuseIfAny { query, error });
    }

    /// As `refuse_rows`, where the rows are elements of the type that the migration would lose.
    fn refuse_elements(&mut self, ty: &Name, table: &str, conditions: &[String], message: String) {
        let hint = format!("Delete them first, or drop the type with {}.", drop_call(&[ty]));
        self.refuse_rows(ty, table, conditions, data_loss(message, hint));
    }

    fn comment(&mut self, about: &Name, object: &str, old: Option<&str>, new: Option<&str>) {
        if old != new {
            let text = new.map_or_else(|| "NULL".to_owned(), literal);
            self.run(about, format!("COMMENT ON {object} IS {text}"));
        }
    }

    fn qualified(&self, name: &str) -> String {
        qualified(self.schema, name)
    }

    /// The name of an old type's table, until tables are renamed.
    fn table_before(&self, key: &str) -> String {
        self.qualified(&self.old.layout.tables[key].name)
    }

    /// The name of an old or a new type's table, once tables are renamed.
    fn table(&self, key: &str) -> String {
        match self.new.layout.tables.get(key) {
            Some(table) => self.qualified(&table.name),
            None => self.table_before(key),
        }
    }
}

fn where_clause(conditions: &[String]) -> String {
    if conditions.is_empty() {
        String::new()
    } else {
        format!(" WHERE {}", conditions.join(" AND "))
    }
}

/// Whether the table has a row for the element `t`.
fn is_in(table: &str) -> String {
    format!("EXISTS (SELECT FROM {table} s WHERE s.id = t.id)")
}

fn is_not_in(table: &str) -> String {
    format!("NOT {}", is_in(table))
}

fn data_loss(message: String, hint: String) -> Error {
    Error::new(SqlState::DEPENDENT_OBJECTS_STILL_EXIST, message).with_hint(hint)
}

/// The call that drops a definition, or an attribute given as its type and its name.
fn drop_call(path: &[&Name]) -> String {
    let spell = |name: &&Name| {
        let is_word = name.spelled.chars().all(|c| c.is_alphanumeric() || c == '_');
        if is_word && **name == Name::unquoted(&name.spelled) {
            name.spelled.clone()
        } else {
            gt_core::quote::identifier(&name.folded)
        }
    };
    format!("gt_drop({})", literal(&join(path.iter().map(spell), ".")))
}
