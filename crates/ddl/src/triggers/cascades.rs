//! The deletions that no foreign key can make: of a container's contents, and of the rest of an
//! element whose `_own` row a foreign key took.

use gt_core::quote::identifier;
use gt_core::{End, Storage, TypeId};
use indexmap::IndexMap;

use super::{Function, Trigger, Writer, execute, table};
use crate::containment;
use crate::names::ENDS;
use crate::storage::{column_edges, first_root};
use crate::text::join;

/// The user's triggers on what is deleted inherit the path, and may name the graph's tables bare.
const WIDEN_PATH: &str =
    "PERFORM set_config('search_path', format('pg_catalog, %I, pg_temp', TG_TABLE_SCHEMA), true);";

/// Runs `delete` on the ids that `find` selects, which are its `$1`.
fn cascade(writer: &Writer, name: &'static str, find: &str, delete: &str) -> Function {
    let body = format!(
        "DECLARE
  doomed bigint[];
BEGIN
  IF NOT EXISTS (SELECT FROM gt_old) THEN RETURN NULL; END IF;
  {} INTO doomed;
  IF doomed IS NULL THEN RETURN NULL; END IF;
  {WIDEN_PATH}
  {} USING doomed;
  RETURN NULL;
END",
        execute(find),
        execute(delete)
    );
    let scope = "REFERENCING OLD TABLE AS gt_old FOR EACH STATEMENT";
    let triggers = vec![Trigger { name, event: "AFTER DELETE", scope }];
    Function { is_guard: true, ..writer.function(name.trim_start_matches("gt_"), body, triggers) }
}

fn exists(table: &str, column: &str) -> String {
    format!("EXISTS (SELECT FROM {table} s WHERE s.id = o.{} OFFSET 0)", identifier(column))
}

/// Deletes all levels in one statement, so the triggers that it fires find nothing left to do.
pub(super) fn contents(writer: &Writer) -> Option<Function> {
    let (metamodel, ty) = (writer.metamodel, writer.ty);
    if !containment::is_top(metamodel, ty) {
        return None;
    }
    let [container, content] = End::BOTH.map(|end| metamodel.end_type(ty, end));
    // A container that only changed its type is still in the top table, and frees its contents.
    let top = |ty| table(&writer.context.top_table(ty));
    let find = format!(
        "SELECT array_agg(o.trg) FROM gt_old o\n    WHERE NOT {} AND {}",
        exists(&top(container), ENDS[0]),
        exists(&top(content), ENDS[1])
    );
    let dependencies = writer.context.containments.dependencies(ty);
    // The row lock waits for a writer that is moving the content out, and then spares it.
    let steps = dependencies.iter().map(|it| {
        format!(
            "SELECT * FROM (SELECT {}, {} FROM {} WHERE d.family = {} AND {} = d.id FOR UPDATE) s",
            writer.family_tag(it.effect.0),
            identifier(&it.effect.1),
            writer.table_of(it.holder),
            writer.family_tag(it.cause.0),
            identifier(&it.cause.1)
        )
    });
    let deeper = match join(steps, "\n        UNION ALL ") {
        steps if steps.is_empty() => steps,
        steps => format!("\n      UNION SELECT c.* FROM doomed d, LATERAL (\n        {steps}) c"),
    };
    let types = [content].into_iter().chain(dependencies.iter().map(|it| it.effect.0));
    let families: IndexMap<_, _> = types.map(|ty| (top(ty), writer.family_tag(ty))).collect();
    let deletes = families.iter().enumerate().map(|(n, (table, tag))| {
        format!(
            "d{n} AS (DELETE FROM {table}
      WHERE id = ANY (ARRAY(SELECT id FROM doomed WHERE family = {tag})))"
        )
    });
    let delete = format!(
        "WITH RECURSIVE doomed (family, id) AS (
      SELECT {}, pg_catalog.unnest($1){deeper}
    ), {}
    SELECT",
        writer.family_tag(content),
        join(deletes, ", ")
    );
    Some(cascade(writer, "gt_contents", &find, &delete))
}

/// For a subtype with a narrower end, or with a mandatory role, that its supertypes know nothing of.
pub(super) fn remainder(writer: &Writer) -> Option<Function> {
    let (metamodel, ty) = (writer.metamodel, writer.ty);
    let root = first_root(metamodel, ty);
    let mut needs: Vec<(TypeId, String)> = Vec::new();
    for end in End::BOTH.into_iter().filter(|_| metamodel[ty].edge.is_some()) {
        let needed = metamodel.end_type(ty, end);
        if needed != metamodel.end_type(root, end) {
            needs.push((needed, ENDS[end.index()].to_owned()));
        }
    }
    for (role, columns) in column_edges(metamodel, ty).filter(|it| metamodel.is_mandatory(it.0)) {
        needs.extend(columns.into_iter().map(|it| (metamodel.end_type(role, End::Target), it)));
    }
    needs.retain(|(needed, _)| metamodel[*needed].storage == Storage::Table);
    if root == ty || needs.is_empty() {
        return None;
    }
    let present = needs.iter().map(|(needed, column)| exists(&writer.table_of(*needed), column));
    let root = writer.table_of(root);
    let find = format!(
        "SELECT array_agg(o.id) FROM gt_old o\n    WHERE {} AND NOT ({})",
        exists(&root, "id"),
        join(present, " AND ")
    );
    Some(cascade(writer, "gt_remainder", &find, &format!("DELETE FROM {root} WHERE id = ANY ($1)")))
}
