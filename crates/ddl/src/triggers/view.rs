//! Turns a write to a subtype's view into writes to its ancestors' tables.

use gt_core::TypeId;
use gt_core::quote::{identifier, literal};

use super::{ARGUMENT, IS, IS_NOT, Writer, execute, execute_with, field, table};
use crate::names::{ENDS, KEY};
use crate::storage::{first_root, own_columns};
use crate::text::{identifiers, join};

impl Writer<'_> {
    pub(super) fn view_body(&self) -> String {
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

fn new_fields(columns: &[String]) -> String {
    join(columns.iter().map(|column| field("NEW", column)), ", ")
}
