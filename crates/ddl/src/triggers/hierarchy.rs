//! Keeps abstract types without elements of their own, and the hidden root in step with its roots.

use gt_core::quote::identifier;
use gt_core::{Error, SqlState};

use super::{IS, IS_NOT, Writer, execute, table};
use crate::names::hidden_root_value;
use crate::storage::direct_subtypes;
use crate::text::{join, literals, raise};

impl Writer<'_> {
    pub(super) fn abstract_body(&self) -> String {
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

    pub(super) fn root_body(&self, hidden: &str) -> String {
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
}
