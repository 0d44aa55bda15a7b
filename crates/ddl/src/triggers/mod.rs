//! The trigger functions that make type views writable and keep a hierarchy whole.
//!
//! They must outlive gt and a renamed schema, so they reach tables by dynamic SQL on
//! `TG_TABLE_SCHEMA`. They set no `search_path`, which the user's triggers below them would
//! inherit; instead every function, operator and type in them is qualified. Guards, which run
//! with their owner's rights, are the exception: see [`GUARD_OPTIONS`].

mod cascades;
pub(crate) mod checks;
mod column_edge;
mod hierarchy;
pub(crate) mod need;
mod position;
mod view;

use std::collections::HashMap;

use gt_core::quote::{delimited, identifier, literal};
use gt_core::{Error, Metamodel, SqlState, TypeId};

use crate::containment::Containments;
use crate::names::{self, hidden_root_value, own_table};
use crate::storage::first_root;
use crate::text::raise;

const IS: &str = "OPERATOR(pg_catalog.=)";
const IS_NOT: &str = "OPERATOR(pg_catalog.<>)";
const TRIGGERED_ACTION_EXCEPTION: SqlState = SqlState("09000");

/// Like a foreign key, a guard sees every row, whoever fires it. Where row security is forced on
/// its owner, it fails rather than miss one. All its work is index lookups, which statistics on a
/// container of many would turn into scans.
pub(crate) const GUARD_OPTIONS: &str = "SECURITY DEFINER SET search_path = pg_catalog, pg_temp
  SET row_security = off SET enable_seqscan = off SET jit = off";

/// Marks an argument of `format` in a statement. No name can contain it.
const ARGUMENT: char = '\0';

#[derive(Debug, PartialEq)]
pub(crate) struct Function {
    pub name: String,
    /// The `table` of the type that its triggers are for.
    pub table: String,
    pub is_on_view: bool,
    /// It keeps an invariant between elements, with [`GUARD_OPTIONS`].
    pub is_guard: bool,
    pub body: String,
    pub triggers: Vec<Trigger>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Trigger {
    pub name: &'static str,
    /// What `CREATE TRIGGER` says before and after `ON table`.
    pub event: &'static str,
    pub scope: &'static str,
}

/// What the functions of all types need to know of the metamodel as a whole.
pub(crate) struct Context<'a> {
    metamodel: &'a Metamodel,
    containments: Containments<'a>,
    /// By family.
    hidden_roots: HashMap<TypeId, Option<String>>,
}

impl<'a> Context<'a> {
    pub fn of(metamodel: &'a Metamodel) -> Self {
        let families = metamodel.type_ids().filter(|&ty| metamodel[ty].family == ty);
        let hidden_roots = families.map(|it| (it, names::hidden_root(metamodel, it))).collect();
        Self { metamodel, containments: Containments::of(metamodel), hidden_roots }
    }

    pub fn writer(&self, ty: TypeId) -> Writer<'_> {
        Writer { context: self, metamodel: self.metamodel, ty, hidden_root: self.hidden_root(ty) }
    }

    fn hidden_root(&self, ty: TypeId) -> Option<&str> {
        self.hidden_roots[&self.metamodel[ty].family].as_deref()
    }

    /// The table that has a row for each element of the type's family.
    fn top_table(&self, ty: TypeId) -> String {
        let root = || own_table(self.metamodel, first_root(self.metamodel, ty));
        self.hidden_root(ty).map_or_else(root, str::to_owned)
    }

    /// The functions that a type needs.
    pub fn functions(&self, ty: TypeId) -> impl Iterator<Item = Function> {
        let writer = self.writer(ty);
        let has_view = !self.metamodel[ty].supertypes.is_empty();
        let on_view = has_view.then(|| writer.view_function(writer.view_body()));
        on_view.into_iter().chain(self.table_functions(ty))
    }

    /// Those for triggers on its table. Each is written only when it is taken.
    fn table_functions(&self, ty: TypeId) -> impl Iterator<Item = Function> {
        let all: [fn(&Writer) -> Option<Function>; 6] = [
            root_function,
            abstract_function,
            checks::function,
            cascades::contents,
            cascades::remainder,
            position::function,
        ];
        all.into_iter().filter_map(move |function| function(&self.writer(ty)))
    }
}

fn root_function(writer: &Writer) -> Option<Function> {
    let hidden =
        writer.hidden_root.filter(|_| writer.metamodel[writer.ty].supertypes.is_empty())?;
    let per_row = |name, event| Trigger { name, event, scope: "FOR EACH ROW" };
    let triggers = vec![
        per_row("gt_root_before", "BEFORE INSERT OR UPDATE OF id"),
        per_row("gt_root_after", "AFTER DELETE"),
    ];
    Some(writer.function("root", writer.root_body(hidden), triggers))
}

fn abstract_function(writer: &Writer) -> Option<Function> {
    let scope = "REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT";
    let trigger = Trigger { name: names::ABSTRACT_TRIGGER, event: "AFTER INSERT", scope };
    let function = || writer.function("abstract", writer.abstract_body(), vec![trigger]);
    writer.metamodel[writer.ty].is_abstract.then(function)
}

/// A table of the trigger's schema, in a statement for [`execute`].
fn table(name: &str) -> String {
    format!("{ARGUMENT}1$I.{}", identifier(name))
}

fn execute(statement: &str) -> String {
    execute_with(statement, "TG_TABLE_SCHEMA")
}

fn execute_with(statement: &str, arguments: &str) -> String {
    let template = statement.replace('%', "%%").replace(ARGUMENT, "%");
    format!("EXECUTE pg_catalog.format({}, {arguments})", literal(&template))
}

/// Always in quotes, as PL/pgSQL reserves more words than SQL does.
fn field(record: &str, column: &str) -> String {
    format!("{record}.{}", delimited(column))
}

/// Writes the functions of one type.
pub(crate) struct Writer<'a> {
    context: &'a Context<'a>,
    metamodel: &'a Metamodel,
    ty: TypeId,
    hidden_root: Option<&'a str>,
}

impl Writer<'_> {
    fn table_of(&self, ty: TypeId) -> String {
        table(&own_table(self.metamodel, ty))
    }

    /// `kind` is the word that tells its name from those of the type's other functions.
    fn function(&self, kind: &str, body: String, triggers: Vec<Trigger>) -> Function {
        let table = self.metamodel[self.ty].table.clone();
        let name = names::object(kind, &table);
        Function { name, table, is_on_view: false, is_guard: false, body, triggers }
    }

    fn view_function(&self, body: String) -> Function {
        let event = "INSTEAD OF INSERT OR UPDATE OR DELETE";
        let trigger = Trigger { name: "gt_write", event, scope: "FOR EACH ROW" };
        Function { is_on_view: true, ..self.function("write", body, vec![trigger]) }
    }

    fn raise_abstract(&self) -> String {
        let message = format!("type \"{}\" is abstract", self.metamodel[self.ty].name);
        let error = Error::new(SqlState::CHECK_VIOLATION, message);
        raise(&error.with_hint("Insert into one of its subtypes."))
    }

    fn raise_partial_write(&self) -> String {
        let name = &self.metamodel[self.ty].name;
        let message = format!("a trigger or policy skipped part of a write to \"{name}\"");
        raise(&Error::new(TRIGGERED_ACTION_EXCEPTION, message))
    }

    fn raise_conflict(&self) -> String {
        let name = &self.metamodel[self.ty].name;
        let message = format!("could not serialize access due to concurrent update of \"{name}\"");
        let error = Error::new(SqlState::SERIALIZATION_FAILURE, message);
        raise(&error.with_hint("Retry, or lock the row first with SELECT ... FOR UPDATE."))
    }

    fn insert_hidden_row(&self, hidden: &str) -> String {
        let value = literal(&hidden_root_value(self.metamodel, self.ty));
        format!("INSERT INTO {} (id, type) SELECT $1, {value}", table(hidden))
    }
}
