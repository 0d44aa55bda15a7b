//! Appends an ordered edge that is inserted without a position.

use gt_core::End;
use gt_core::quote::identifier;

use super::{Function, IS, Trigger, Writer, execute, field};
use crate::storage::own_position;
use crate::text::join;

/// A row trigger sees the rows that its statement has inserted so far, so those count too.
pub(super) fn function(writer: &Writer) -> Option<Function> {
    let (metamodel, ty) = (writer.metamodel, writer.ty);
    let column = own_position(metamodel, ty)?;
    let [source, _] = writer.end_columns();
    // An adopted key may be of a type whose `=` is not in pg_catalog.
    let is_adopted = metamodel[metamodel.end_type(ty, End::Source)].storage.is_adopted();
    let is = if is_adopted { "=" } else { IS };
    let same_source = source.iter().map(|c| format!("{0} {is} ($1).{0}", identifier(c)));
    let next = execute(&format!(
        "SELECT coalesce(pg_catalog.max({}), 0) OPERATOR(pg_catalog.+) 1 FROM {} WHERE {}",
        identifier(column),
        writer.table_of(ty),
        join(same_source, " AND ")
    ));
    let position = field("NEW", column);
    let body = format!(
        "BEGIN
  IF {position} IS NULL THEN
    {next}
      INTO {position} USING NEW;
  END IF;
  RETURN NEW;
END"
    );
    let trigger = Trigger {
        name: crate::names::POSITION_TRIGGER,
        event: "BEFORE INSERT",
        scope: "FOR EACH ROW",
    };
    Some(writer.function("position", body, vec![trigger]))
}
