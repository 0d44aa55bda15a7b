//! Turns writes to a column edge's view into updates of its source's row.

use gt_core::quote::identifier;
use gt_core::{Error, SqlState};
use gt_sql::mapping::Column;

use super::{Function, IS, IS_NOT, Writer, execute, field};
use crate::text::{column_list, join, raise};

impl Writer<'_> {
    /// The target is in the table's columns `stored`, and in the view's columns `shown`. An update
    /// that changes the source is a deletion and then an insertion.
    pub fn column_edge(&self, stored: &[Column], shown: &[Column]) -> Function {
        let (metamodel, table) = (self.metamodel, self.table_of(self.ty));
        let (name, source) =
            (&metamodel[self.ty].name, &metamodel[metamodel.row_type(self.ty)].name);
        let list = column_list(stored);
        let [target, old_target] = [1, 2]
            .map(|n| join(shown.iter().map(|c| format!("(${n}).{}", identifier(&c.name))), ", "));
        let nulls = join(stored.iter().map(|_| "NULL".to_owned()), ", ");
        let (its_row, is_set) = (format!("id {IS} ($1).src"), format!("ROW({list}) IS NOT NULL"));
        let is_as_read = format!("pg_catalog.record_image_eq(ROW({list}), ROW({old_target}))");
        let update = |values: &str, condition: &str| {
            execute(&format!(
                "UPDATE {table} SET ({list}) = ROW({values})
      WHERE {its_row} AND {condition} RETURNING true"
            ))
        };
        let (insert, replace) =
            (update(&target, &format!("NOT {is_set}")), update(&target, &is_as_read));
        let delete = update(&nulls, &is_as_read);
        // A join may bring one statement to the same edge twice, which is no conflict.
        let recheck = execute(&format!(
            "SELECT {is_set} AND NOT {is_as_read}
        AND NOT xmin {IS} pg_catalog.xid(pg_catalog.pg_current_xact_id()) FROM {table} WHERE {its_row}"
        ));
        let find = execute(&format!("SELECT {is_set} FROM {table} WHERE {its_row}"));
        let lacks_end =
            join(shown.iter().map(|c| format!(" OR {} IS NULL", field("NEW", &c.name))), "");

        let fail = |code, message: String| raise(&Error::new(code, message));
        let no_end = fail(
            SqlState::NOT_NULL_VIOLATION,
            format!("an edge \"{name}\" needs a source and a target"),
        );
        let other_id = fail(
            SqlState::GENERATED_ALWAYS,
            format!("the id of an edge \"{name}\" is its source's"),
        );
        let at_source = |code, message: String| {
            let statement = fail(code, message);
            let detail = "DETAIL = pg_catalog.format('The source has id %s.', NEW.src)";
            format!("{}, {detail};", statement.trim_end_matches(';'))
        };
        let no_source = at_source(
            SqlState::FOREIGN_KEY_VIOLATION,
            format!("the source of an edge \"{name}\" is not a \"{source}\""),
        );
        let second = at_source(
            SqlState::UNIQUE_VIOLATION,
            format!("a \"{source}\" can have only one edge \"{name}\""),
        );
        let (conflict, skipped) = (self.raise_conflict(), self.raise_partial_write());
        self.view_function(format!(
            "DECLARE
  is_written boolean;
  is_stale boolean;
  has_edge boolean;
BEGIN
  IF TG_OP {IS_NOT} 'DELETE' THEN
    IF NEW.src IS NULL{lacks_end} THEN
      {no_end}
    ELSIF NEW.id {IS_NOT} OLD.id AND NEW.id {IS_NOT} NEW.src THEN
      {other_id}
    END IF;
    NEW.id := NEW.src;
  END IF;
  IF TG_OP {IS_NOT} 'INSERT' THEN
    IF NEW.src {IS} OLD.src THEN
      {replace} INTO is_written USING NEW, OLD;
    ELSE
      {delete} INTO is_written USING OLD, OLD;
    END IF;
    IF is_written IS NULL THEN
      {recheck} INTO is_stale USING OLD, OLD;
      IF is_stale THEN
        {conflict}
      END IF;
      RETURN NULL;
    END IF;
    IF TG_OP {IS} 'DELETE' THEN RETURN OLD; END IF;
    IF NEW.src {IS} OLD.src THEN RETURN NEW; END IF;
  END IF;
  {insert} INTO is_written USING NEW;
  IF is_written THEN RETURN NEW; END IF;
  {find} INTO has_edge USING NEW;
  IF has_edge IS NULL THEN
    {no_source}
  ELSIF has_edge THEN
    {second}
  END IF;
  {skipped}
END"
        ))
    }
}
