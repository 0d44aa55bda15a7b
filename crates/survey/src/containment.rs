//! Containment, over all its edge types at once. Their ends are own types, with one key column.

use gt_core::{End, Result, TypeId};

use crate::{Key, Survey};

impl Survey<'_> {
    /// The most general containment types.
    pub(crate) fn containments(&self) -> Vec<TypeId> {
        let metamodel = self.metamodel;
        let mut types = self.usable_types();
        types.retain(|&ty| {
            metamodel.is_containment(ty)
                && !metamodel[ty].supertypes.iter().any(|&it| metamodel.is_containment(it))
        });
        types
    }

    /// The type and id of an element's container, if its type can have one.
    pub(crate) fn container_of(
        &self,
        ty: TypeId,
        key: &Key,
        containments: &[TypeId],
    ) -> Result<Option<String>> {
        let mut branches = Vec::new();
        for &edge in containments {
            let [container, content] = End::BOTH.map(|end| self.metamodel.end_type(edge, end));
            if self.metamodel.is_subtype(ty, content) {
                let [source, target] = End::BOTH.map(|end| self.end_key(edge, end).of("c"));
                let (name, rows) =
                    (self.specific_name(container, &source)?, self.rows(edge, &[], "c")?);
                let (id, holds_it) = (source.json(), target.equals(key));
                branches.push(format!("SELECT {name}, {id} FROM {rows} WHERE {holds_it}"));
            }
        }
        Ok((!branches.is_empty()).then(|| branches.join("\nUNION ALL\n") + "\nLIMIT 1"))
    }

    /// Elements with several containers, and elements on a cycle.
    ///
    /// To follow every element's containers would take time quadratic in the depth. But a cycle is
    /// either out of reach of the outermost containers, or entered at an element with two.
    pub(crate) fn containment_problems(&self) -> Result<Option<String>> {
        let (mut links, mut names) = (Vec::new(), Vec::new());
        let key = Key(vec!["problem.id".to_owned()]);
        for edge in self.containments() {
            let ends = End::BOTH.map(|end| self.metamodel.end_type(edge, end));
            let [outer, inner] = ends.map(|ty| self.metamodel[ty].family.index());
            let rows = self.rows(edge, &[], "c")?;
            links.push(format!("SELECT {outer}, c.src1, {inner}, c.trg1 FROM {rows}"));
            let (is_it, name) =
                (self.has_element(ends[1], &key)?, self.specific_name(ends[1], &key)?);
            names.push(format!("WHEN problem.family = {inner} AND {is_it} THEN {name}"));
        }
        if links.is_empty() {
            return Ok(None);
        }
        let (links, names) = (links.join("\nUNION ALL\n"), names.join("\n"));
        Ok(Some(format!(
            "WITH RECURSIVE link (outer_family, outer_id, family, id) AS NOT MATERIALIZED ({links}),
shared AS (SELECT family, id, count(*) AS containers FROM link GROUP BY 1, 2 HAVING count(*) > 1),
rooted (family, id) AS (
  (SELECT outer_family, outer_id FROM link EXCEPT SELECT family, id FROM link)
  UNION
  SELECT link.family, link.id
  FROM rooted JOIN link ON (link.outer_family, link.outer_id) = (rooted.family, rooted.id)
),
suspect AS (
  SELECT family, id FROM link EXCEPT SELECT family, id FROM rooted
  UNION SELECT family, id FROM shared
),
above (family, id, outer_family, outer_id) AS (
  SELECT family, id, outer_family, outer_id FROM suspect JOIN link USING (family, id)
  UNION
  SELECT above.family, above.id, link.outer_family, link.outer_id
  FROM above JOIN link ON (link.family, link.id) = (above.outer_family, above.outer_id)
)
SELECT CASE {names} END, to_jsonb(problem.id), problem.words
FROM (
  SELECT family, id, 'has ' || containers || ' containers' FROM shared
  UNION ALL
  SELECT family, id, 'contains itself, through a containment cycle' FROM above
  WHERE (family, id) = (outer_family, outer_id)
) AS problem (family, id, words)"
        )))
    }
}
