//! The trigger functions that make type views writable and keep a hierarchy whole.
//!
//! They must outlive gt and a renamed schema, so they reach tables by dynamic SQL on
//! `TG_TABLE_SCHEMA`. They set no `search_path`, which the user's triggers below them would
//! inherit; instead every function, operator and type in them is qualified. Guards, which run
//! with their owner's rights, are the exception: see [`GUARD_OPTIONS`].

mod cascades;
pub(crate) mod checks;
pub(crate) mod column_edge;
mod hierarchy;
pub(crate) mod need;
mod position;
mod view;

use gt_core::quote::{delimited, identifier, literal};
use gt_core::{Error, Metamodel, SqlState, TypeId};

use crate::names::{self, hidden_root_value, own_table};
use crate::text::raise;

const IS: &str = "OPERATOR(pg_catalog.=)";
const IS_NOT: &str = "OPERATOR(pg_catalog.<>)";
const TRIGGERED_ACTION_EXCEPTION: SqlState = SqlState("09000");

const VIEW_TRIGGER: Trigger = Trigger {
    name: "gt_write",
    event: "INSTEAD OF INSERT OR UPDATE OR DELETE",
    scope: "FOR EACH ROW",
};

/// Like a foreign key, a guard sees every row, whoever fires it. Where row security is forced on
/// its owner, it fails rather than miss one. All its work is index lookups, which statistics on a
/// container of many would turn into scans.
pub(crate) const GUARD_OPTIONS: &str = "SECURITY DEFINER SET search_path = pg_catalog, pg_temp
  SET row_security = off SET enable_seqscan = off SET jit = off";

/// Marks an argument of `format` in a statement. No name can contain it.
const ARGUMENT: char = '\0';

#[derive(Debug, PartialEq)]
pub(crate) struct Function {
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

/// The functions that a type needs, with their names.
pub(crate) fn functions(
    metamodel: &Metamodel,
    id: TypeId,
    hidden_root: Option<&str>,
) -> Vec<(String, Function)> {
    let ty = &metamodel[id];
    let writer = Writer { metamodel, ty: id, hidden_root };
    let mut functions = Vec::new();
    let mut add = |kind, is_on_view, body, triggers| {
        let function =
            Function { table: ty.table.clone(), is_on_view, is_guard: false, body, triggers };
        functions.push((names::object(kind, &ty.table), function));
    };
    let per_row = |name, event| Trigger { name, event, scope: "FOR EACH ROW" };
    if !ty.supertypes.is_empty() {
        add("write", true, writer.view_body(), vec![VIEW_TRIGGER]);
    } else if let Some(hidden) = hidden_root {
        let triggers = vec![
            per_row("gt_root_before", "BEFORE INSERT OR UPDATE OF id"),
            per_row("gt_root_after", "AFTER DELETE"),
        ];
        add("root", false, writer.root_body(hidden), triggers);
    }
    if ty.is_abstract {
        let scope = "REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT";
        let trigger = Trigger { name: names::ABSTRACT_TRIGGER, event: "AFTER INSERT", scope };
        add("abstract", false, writer.abstract_body(), vec![trigger]);
    }
    let others = [
        (checks::KIND, checks::function(&writer)),
        ("contents", cascades::contents(&writer)),
        ("remainder", cascades::remainder(&writer)),
        ("position", position::function(&writer)),
    ];
    for (kind, function) in others {
        functions.extend(function.map(|function| (names::object(kind, &ty.table), function)));
    }
    functions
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

struct Writer<'a> {
    metamodel: &'a Metamodel,
    ty: TypeId,
    hidden_root: Option<&'a str>,
}

impl Writer<'_> {
    fn table_of(&self, ty: TypeId) -> String {
        table(&own_table(self.metamodel, ty))
    }

    fn guard(&self, body: String, triggers: Vec<Trigger>) -> Function {
        let table = self.metamodel[self.ty].table.clone();
        Function { table, is_on_view: false, is_guard: true, body, triggers }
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
