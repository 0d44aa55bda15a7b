//! The invariants that span rows, which no constraint can hold: one container over several tables,
//! no containment cycle, and `one` in both orientations.
//!
//! They are checked under the graph's lock, so that two writers cannot each add half of a violation.

use gt_core::quote::literal;
use gt_core::{End, Error, SqlState, TypeId};

use super::{Function, Trigger, Writer, execute, execute_with, table};
use crate::containment;
use crate::names::{self, ENDS, GRAPH_TABLE};
use crate::text::{identifiers, join, raise};

const VARIABLES: &str = "is_broken boolean;
  containers integer[];
  visited_from integer[];
  here integer;";

pub(crate) const KIND: &str = "check";

pub(super) fn function(writer: &Writer) -> Option<Function> {
    let columns = writer.end_columns().concat();
    let list = identifiers(&columns);
    let inserted = writer.checks("gt_new", "TG_TABLE_SCHEMA")?;
    let moved = format!("(SELECT id, {list} FROM gt_new EXCEPT SELECT id, {list} FROM gt_old)");
    let updated = writer.checks(&moved, "TG_TABLE_SCHEMA")?;
    // The mark spares later statements of the transaction a new version of the row.
    let graph = table(GRAPH_TABLE);
    let lock = execute(&format!("UPDATE {graph} SET writer = $1 WHERE writer IS DISTINCT FROM $1"));
    let body = format!(
        "DECLARE
  {VARIABLES}
BEGIN
  IF TG_OP = 'INSERT' THEN
    IF NOT EXISTS (SELECT FROM gt_new) THEN RETURN NULL; END IF;
  ELSIF NOT EXISTS {moved} THEN
    RETURN NULL;
  END IF;
  {lock}
    USING concat(pg_current_xact_id(), ' ', extract(epoch FROM now()));
  IF TG_OP = 'INSERT' THEN{inserted}
  ELSE{updated}
  END IF;
  RETURN NULL;
END"
    );
    let triggers = vec![
        Trigger {
            name: names::CHECK_TRIGGER,
            event: "AFTER INSERT",
            scope: "REFERENCING NEW TABLE AS gt_new FOR EACH STATEMENT",
        },
        Trigger {
            name: "gt_check_update",
            event: "AFTER UPDATE",
            scope: "REFERENCING OLD TABLE AS gt_old NEW TABLE AS gt_new FOR EACH STATEMENT",
        },
    ];
    Some(Function { is_guard: true, ..writer.function(KIND, body, triggers) })
}

/// A block that checks all the edges that the type has, if there is anything to check.
pub(crate) fn of_all_rows(writer: &Writer, schema: &str) -> Option<String> {
    let checks = writer.checks(&writer.table_of(writer.ty), &literal(schema))?;
    Some(format!("DECLARE\n  {VARIABLES}\nBEGIN{checks}\nEND"))
}

impl Writer<'_> {
    pub(super) fn end_columns(&self) -> [Vec<String>; 2] {
        End::BOTH.map(|end| {
            names::pointer(self.metamodel, ENDS[end.index()], self.metamodel.end_type(self.ty, end))
        })
    }

    /// What tells the elements of the type's family from those with the same ids in another.
    pub(super) fn family_tag(&self, ty: TypeId) -> String {
        format!("{}::pg_catalog.text", literal(&self.context.top_table(ty)))
    }

    /// Statements that raise an error if one of these edges breaks an invariant.
    fn checks(&self, edges: &str, schema: &str) -> Option<String> {
        let (metamodel, ty) = (self.metamodel, self.ty);
        let name = &metamodel[ty].name;
        let mut checks = Vec::new();
        // The offset keeps it one index lookup for each edge, whatever the statistics say.
        let mut refuse = |other: TypeId, condition: &str, error: Error| {
            let query = format!(
                "SELECT true FROM {edges} n
      WHERE EXISTS (SELECT FROM {} o WHERE {condition} OFFSET 0) LIMIT 1",
                self.table_of(other)
            );
            checks.push(format!(
                "\n    {} INTO is_broken;\n    IF is_broken THEN\n      {}\n    END IF;",
                execute_with(&query, schema),
                raise(&error)
            ));
        };
        if metamodel[ty].edge.iter().any(|edge| edge.is_one_both_ways) {
            let [source, target] = self.end_columns();
            for (near, far) in [(&source, &target), (&target, &source)] {
                let row = |alias: &str, columns: &[String]| {
                    join(columns.iter().map(|c| format!("{alias}.{}", identifiers([c]))), ", ")
                };
                let meets = format!("({}) = ({}) AND o.id <> n.id", row("o", far), row("n", near));
                let message = format!("an element can have only one edge \"{name}\"");
                refuse(ty, &meets, Error::new(SqlState::UNIQUE_VIOLATION, message));
            }
        }
        if containment::is_top(metamodel, ty) {
            for rival in self.context.containments.rivals(ty) {
                // One edge may be of both types.
                let is_other = if metamodel.overlap(ty, rival) { " AND o.id <> n.id" } else { "" };
                let (message, other) =
                    ("an element can have only one container", &metamodel[rival].name);
                let error = Error::new(SqlState::UNIQUE_VIOLATION, message).with_detail(format!(
                    "It would be the target of both \"{name}\" and \"{other}\"."
                ));
                refuse(rival, &format!("o.trg = n.trg{is_other}"), error);
            }
            checks.extend(self.cycle_check(edges, schema));
        }
        (!checks.is_empty()).then(|| checks.concat())
    }

    /// Numbers the edges and those above them, and lists for each the number of the next one up.
    /// Walking that list visits each once, where a walk from each edge would be quadratic.
    fn cycle_check(&self, edges: &str, schema: &str) -> Option<String> {
        let types = self.context.containments.cycle_types(self.ty);
        if types.is_empty() {
            return None;
        }
        let tag = |ty, end| self.family_tag(self.metamodel.end_type(ty, end));
        let content = tag(self.ty, End::Target);
        // Only an element with contents can be on a cycle, so a new leaf costs no walk.
        let below = types.iter().filter(|&&ty| tag(ty, End::Source) == content);
        let has_contents = below.map(|&ty| {
            format!("EXISTS (SELECT FROM {} WHERE src = n.trg OFFSET 0)", self.table_of(ty))
        });
        let container = |family: &str, id: &str| {
            let lookups = types.iter().map(|&ty| {
                format!(
                    "SELECT {}, src FROM {} WHERE {family} = {} AND trg = {id}",
                    tag(ty, End::Source),
                    self.table_of(ty),
                    tag(ty, End::Target)
                )
            });
            format!("LATERAL ({} LIMIT 1) c", join(lookups, "\n          UNION ALL "))
        };
        // A full join cannot be a nested loop.
        let query = format!(
            "WITH RECURSIVE up (family, id, outer_family, outer_id) AS (
        SELECT {content}, n.trg, c.* FROM {edges} n, {}
        WHERE {}
        UNION
        SELECT u.outer_family, u.outer_id, c.* FROM up u, {}
      ), numbered AS (SELECT (row_number() OVER ())::integer AS n, * FROM up)
      SELECT array_agg(coalesce(b.n, 0) ORDER BY a.n) FILTER (WHERE a.n IS NOT NULL)
      FROM numbered a FULL JOIN numbered b ON b.family = a.outer_family AND b.id = a.outer_id",
            container(&content, "n.trg"),
            join(has_contents, " OR "),
            container("u.outer_family", "u.outer_id")
        );
        let name = &self.metamodel[self.ty].name;
        let error = Error::new(SqlState::CHECK_VIOLATION, "containment cannot form a cycle")
            .with_detail(format!("With its edges \"{name}\", an element would contain itself."));
        Some(format!(
            "
    {} INTO containers;
    visited_from := array_fill(0, ARRAY[coalesce(cardinality(containers), 0)]);
    FOR origin IN 1 .. cardinality(visited_from) LOOP
      here := origin;
      WHILE visited_from[here] = 0 LOOP
        visited_from[here] := origin;
        here := containers[here];
      END LOOP;
      IF visited_from[here] = origin THEN
        {}
      END IF;
    END LOOP;",
            execute_with(&query, schema),
            raise(&error)
        ))
    }
}
