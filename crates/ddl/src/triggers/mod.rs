//! The trigger functions that make type views writable and keep a hierarchy whole.
//!
//! They must outlive gt and a renamed schema, so they reach tables by dynamic SQL on
//! `TG_TABLE_SCHEMA`. They set no `search_path`, which the user's triggers below them would
//! inherit; instead every function, operator and type in them is qualified. Guards, which run
//! with their owner's rights, are the exception: see [`GUARD_OPTIONS`].

mod cascades;
pub(crate) mod checks;
pub(crate) mod column_edge;
pub(crate) mod need;
mod position;

use gt_lang::model::{Metamodel, TypeId};
use gt_lang::quote::{identifier, literal};
use gt_lang::{Error, SqlState};

use crate::names::{self, ENDS, KEY, hidden_root_value, own_table};
use crate::storage::{direct_subtypes, first_root, own_columns};
use crate::text::{identifiers, join, literals, raise};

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
        let trigger =
            Trigger { name: crate::names::ABSTRACT_TRIGGER, event: "AFTER INSERT", scope };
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
    match identifier(column) {
        quoted if quoted.starts_with('"') => format!("{record}.{quoted}"),
        bare => format!("{record}.\"{bare}\""),
    }
}

fn new_fields(columns: &[String]) -> String {
    join(columns.iter().map(|column| field("NEW", column)), ", ")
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

    fn abstract_body(&self) -> String {
        let absent = direct_subtypes(self.metamodel, self.ty).map(|subtype| {
            format!("NOT EXISTS (SELECT FROM {} s WHERE s.id {IS} n.id)", self.table_of(subtype))
        });
        let query = match join(absent, " AND ") {
            absent if absent.is_empty() => "SELECT true FROM gt_new LIMIT 1".to_owned(),
            // Counting keeps the planner from betting on an early hit that does not exist.
            absent => {
                format!("SELECT pg_catalog.count(*) {IS_NOT} 0 FROM gt_new n WHERE {absent}")
            }
        };
        format!(
            "DECLARE
  has_instance boolean;
BEGIN
  {} INTO has_instance;
  IF has_instance THEN
    {}
  END IF;
  RETURN NULL;
END",
            execute(&query),
            self.raise_abstract()
        )
    }

    fn root_body(&self, hidden: &str) -> String {
        let subtypes = self.metamodel[self.ty].descendants.iter();
        let values = literals(subtypes.map(|&ty| hidden_root_value(self.metamodel, ty)));
        let its_row =
            format!("FROM {} WHERE id {IS} $1 AND type {IS} ANY (ARRAY[{values}])", table(hidden));
        let insert = self.insert_hidden_row(hidden);
        let insert = execute(&format!("{insert} WHERE NOT EXISTS (SELECT {its_row})"));
        let delete = execute(&format!("DELETE {its_row}"));
        let find = execute(&format!("SELECT true {its_row}"));
        let name = &self.metamodel[self.ty].name;
        let message = format!("cannot change an id in \"{name}\", one of several roots");
        let refuse = raise(
            &Error::new(SqlState::FEATURE_NOT_SUPPORTED, message)
                .with_hint(format!("Change it in table {}.", identifier(hidden))),
        );
        format!(
            "DECLARE
  is_left_behind boolean;
BEGIN
  IF TG_OP {IS} 'INSERT' THEN
    {insert} USING NEW.id;
  ELSIF TG_OP {IS} 'DELETE' THEN
    {delete} USING OLD.id;
  ELSIF NEW.id {IS_NOT} OLD.id THEN
    {find} INTO is_left_behind USING OLD.id;
    IF is_left_behind THEN
      {refuse}
    END IF;
  END IF;
  RETURN NEW;
END"
        )
    }

    fn view_body(&self) -> String {
        let ty = &self.metamodel[self.ty];
        let root = self.table_of(first_root(self.metamodel, self.ty));
        let insert = if ty.is_abstract { self.raise_abstract() } else { self.insert() };
        let delete = execute(&format!("DELETE FROM {root} WHERE id {IS} $1 RETURNING true"));
        let top = self.hidden_root.map_or(root, table);
        let change_id =
            execute(&format!("UPDATE {top} SET id = $1 WHERE id {IS} $2 RETURNING true"));
        let updates = join(ty.ancestors.iter().filter_map(|&ty| self.update(ty)), "");
        format!(
            "DECLARE
  changed pg_catalog.text;
  updated bigint;
  is_written boolean;
  is_stale boolean;
BEGIN
  IF TG_OP {IS} 'INSERT' THEN
    {insert}
  ELSIF TG_OP {IS} 'DELETE' THEN
    {delete} INTO is_written USING OLD.id;
    IF is_written THEN RETURN OLD; END IF;
    RETURN NULL;
  END IF;
  IF NEW.id IS NULL OR NEW.id {IS_NOT} OLD.id THEN
    {change_id} INTO is_written USING NEW.id, OLD.id;
    IF is_written IS NULL THEN RETURN NULL; END IF;
  END IF;{updates}
  RETURN NEW;
END"
        )
    }

    /// Writes all of an element's rows in one statement, and reads back what was stored.
    fn insert(&self) -> String {
        let (mut inserts, mut sources) = (Vec::new(), Vec::new());
        let (mut stored, mut results) = (Vec::new(), Vec::new());
        for (n, &ancestor) in self.metamodel[self.ty].ancestors.iter().enumerate() {
            let columns = own_columns(self.metamodel, ancestor);
            let (table, names) = (self.table_of(ancestor), identifiers(&columns));
            let values = join(columns.iter().map(|c| format!("($1).{}", identifier(c))), ", ");
            inserts.push(format!(
                "t{n} AS (INSERT INTO {table} ({names}) VALUES ({values}) RETURNING {names})"
            ));
            sources.push(format!("t{n}"));
            for column in columns {
                if !stored.contains(&column) {
                    results.push(format!("t{n}.{}", identifier(&column)));
                    stored.push(column);
                }
            }
        }
        let statement = format!(
            "WITH\n      {}\n      SELECT {} FROM {}",
            inserts.join(",\n      "),
            results.join(", "),
            sources.join(", ")
        );
        let hidden = self.hidden_root.map_or_else(String::new, |hidden| {
            format!("{} USING NEW.id;\n    ", execute(&self.insert_hidden_row(hidden)))
        });
        format!(
            "{hidden}{}
      INTO {} USING NEW;
    IF NEW.id IS NULL THEN
      {}
    END IF;
    RETURN NEW;",
            execute(&statement),
            new_fields(&stored),
            self.raise_partial_write()
        )
    }

    /// Writes the changed columns of one ancestor's table. A view's row was computed without a
    /// lock, so a column that has changed since then is a serialization failure.
    fn update(&self, ancestor: TypeId) -> Option<String> {
        let mut columns = own_columns(self.metamodel, ancestor);
        // An edge's ends are written in its root's table, and foreign keys pass them down.
        let above = &self.metamodel[ancestor];
        let inherits_ends = above.edge.is_some() && !above.supertypes.is_empty();
        columns.retain(|column| column != KEY && !(inherits_ends && ENDS.contains(&&**column)));
        if columns.is_empty() {
            return None;
        }
        // Images compare values of any type, even one without `=`.
        let changed = columns.iter().map(|column| {
            let (new, old) = (field("NEW", column), field("OLD", column));
            let name = literal(&identifier(column));
            format!("CASE WHEN pg_catalog.record_image_ne(ROW({new}), ROW({old})) THEN {name} END")
        });
        let changed = join(changed, ",\n    ");
        let (table, list) = (self.table_of(ancestor), format!("{ARGUMENT}2$s"));
        let is_as_read = format!(
            "pg_catalog.record_image_eq(ROW({list}), (SELECT ROW({list}) FROM (SELECT ($2).*) o))"
        );
        let arguments = "TG_TABLE_SCHEMA, changed";
        // A join may bring one statement to the same row twice, which is no conflict.
        let update = format!(
            "UPDATE {table} SET ({list}) = (SELECT {list} FROM (SELECT ($1).*) n)
      WHERE id {IS} ($1).id AND ({is_as_read}
        OR xmin {IS} pg_catalog.xid(pg_catalog.pg_current_xact_id()))
      RETURNING {}",
            identifiers(&columns)
        );
        let recheck = format!("SELECT NOT {is_as_read} FROM {table} WHERE id {IS} $1");
        Some(format!(
            "
  changed := pg_catalog.array_to_string(ARRAY[
    {changed}], ', ');
  IF changed {IS_NOT} '' THEN
    {}
      INTO {} USING NEW, OLD;
    GET DIAGNOSTICS updated = ROW_COUNT;
    IF updated {IS} 0 THEN
      {}
        INTO is_stale USING NEW.id, OLD;
      IF is_stale THEN
        {}
      ELSIF is_written THEN
        {}
      END IF;
      RETURN NULL;
    END IF;
    is_written := true;
  END IF;",
            execute_with(&update, arguments),
            new_fields(&columns),
            execute_with(&recheck, arguments),
            self.raise_conflict(),
            self.raise_partial_write()
        ))
    }
}
