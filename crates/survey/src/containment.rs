//! Containment, over all its edge types at once. Their ends are own types, with one key column.

use gt_core::{End, Result, TypeId};

use crate::Key;
use crate::Survey;

impl Survey<'_> {
    /// The most general containment types, each with the types at its ends.
    pub(crate) fn containments(&self) -> Vec<(TypeId, [TypeId; 2])> {
        let containment =
            |ty: TypeId| self.metamodel[ty].edge.as_ref().filter(|edge| edge.is_containment);
        let is_general = |&ty: &TypeId| {
            self.metamodel[ty].supertypes.iter().all(|&it| containment(it).is_none())
        };
        let with_ends = |ty| Some((ty, containment(ty)?.ends.each_ref().map(|end| end.ty)));
        self.usable_types().into_iter().filter(is_general).filter_map(with_ends).collect()
    }

    /// The type and id of an element's container, if its type can have one.
    pub(crate) fn container_of(
        &self,
        ty: TypeId,
        key: &Key,
        containments: &[(TypeId, [TypeId; 2])],
    ) -> Result<Option<String>> {
        let mut branches = Vec::new();
        for &(edge, [container, content]) in containments {
            if self.metamodel.is_subtype(ty, content) {
                let [source, target] = End::BOTH.map(|end| self.end_key(edge, end).of("c"));
                branches.push(format!(
                    "SELECT {}, {} FROM {} WHERE {}",
                    self.specific_name(container, &source)?,
                    source.json(),
                    self.rows(edge, &[], "c")?,
                    target.equals(key)
                ));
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
        for (edge, ends) in self.containments() {
            let [outer, inner] = ends.map(|ty| self.metamodel[ty].family.index());
            let rows = self.rows(edge, &[], "c")?;
            links.push(format!("SELECT {outer}, c.src1, {inner}, c.trg1 FROM {rows}"));
            names.push(format!(
                "WHEN problem.family = {inner} AND {} THEN {}",
                self.has_element(ends[1], &key)?,
                self.specific_name(ends[1], &key)?
            ));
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
