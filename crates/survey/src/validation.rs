//! What constraints cannot hold, or did not while triggers were off.

use std::collections::BTreeMap;

use gt_core::{Bounds, EdgeType, End, Result, TypeId, quote};
use gt_lang::OpenBounds;
use gt_sql::mapping::Column;

use crate::{Key, Survey, attribute_column, text};

impl Survey<'_> {
    /// Each yields `(type text, id jsonb, problem text)`, with a row per element at fault.
    pub fn validation_queries(&self) -> Result<Vec<String>> {
        let mut queries = Vec::new();
        let mut families: BTreeMap<TypeId, Vec<TypeId>> = BTreeMap::new();
        for ty in self.usable_types() {
            let declared = &self.metamodel[ty];
            families.entry(declared.family).or_default().push(ty);
            if declared.is_abstract {
                queries.push(self.abstract_elements(ty)?);
            }
            let Some(edge) = &declared.edge else { continue };
            let open = self.metamodel.open_bounds(ty);
            for end in End::BOTH {
                for bounds in open.iter().filter(|it| it.end == end) {
                    queries.push(self.degrees_outside(bounds)?);
                }
                queries.extend(self.missing_ends(ty, end)?);
            }
            if edge.is_unique
                && (declared.storage.is_adopted() || self.metamodel.surface(ty).is_undirected)
            {
                queries.push(self.parallel_edges(ty, edge)?);
            }
            queries.extend(self.shared_positions(ty, edge)?);
        }
        for family in families.values().filter(|types| types.len() > 1) {
            queries.push(self.mixed_types(family)?);
        }
        queries.extend(self.containment_problems()?);
        Ok(queries)
    }

    fn report(&self, ty: TypeId, key: &Key, problem: &str) -> Result<String> {
        Ok(format!("SELECT {}, {}, {problem}", self.specific_name(ty, key)?, key.json()))
    }

    fn abstract_elements(&self, ty: TypeId) -> Result<String> {
        let key = self.own_key(ty).of("e");
        let (name, problem) = (self.name_of(ty), text("its most specific type is abstract"));
        let (rows, is_exact) = (self.rows(ty, &[], "e")?, self.is_exactly(ty, &key)?);
        Ok(format!("SELECT {name}, {}, {problem}\nFROM {rows}\nWHERE {is_exact}", key.json()))
    }

    /// The tables that hold an element must be those of the ancestors of the last among them.
    fn mixed_types(&self, family: &[TypeId]) -> Result<String> {
        let mut branches = Vec::new();
        for &ty in family {
            let ancestors = self.metamodel[ty].ancestors.iter().map(|it| it.index().to_string());
            branches.push(format!(
                "SELECT e.key1, {}, {}, '{}'::text FROM {}",
                ty.index(),
                self.name_of(ty),
                ancestors.collect::<Vec<_>>().join(","),
                self.rows(ty, &[], "e")?
            ));
        }
        Ok(format!(
            "SELECT (array_agg(name ORDER BY number DESC))[1], to_jsonb(id),
  'is in the tables of ' || string_agg(name, ', ' ORDER BY number) || ', which is not one type with its supertypes'
FROM ({}) AS part (id, number, name, ancestors)
GROUP BY id
HAVING string_agg(number::text, ',' ORDER BY number) <> (array_agg(ancestors ORDER BY number DESC))[1]",
            branches.join("\nUNION ALL\n")
        ))
    }

    /// The edges as `e`, with each that is no loop a second time, reversed, if `is_both_ways`.
    fn orientations(&self, ty: TypeId, is_both_ways: bool) -> Result<String> {
        let rows = self.rows(ty, &[], "e")?;
        if !is_both_ways {
            return Ok(rows);
        }
        let [source, target] = End::BOTH.map(|end| self.end_key(ty, end));
        let reversed = [&self.own_key(ty), &target, &source].map(Key::list).join(", ");
        Ok(format!(
            "(SELECT * FROM {rows}\nUNION ALL\nSELECT {reversed} FROM {rows} WHERE NOT {}) AS e",
            source.equals(&target)
        ))
    }

    fn degrees_outside(&self, open: &OpenBounds) -> Result<String> {
        let &OpenBounds { edge: ty, end, bounds: Bounds { min, max }, is_symmetric, .. } = open;
        let owner = self.metamodel.end_type(ty, end);
        let (key, pointer) = (self.own_key(owner).of("x"), self.end_key(ty, end));
        let degree = "coalesce(counted.degree, 0)";
        let is_outside = match max {
            None => format!("{degree} < {min}"),
            Some(max) if min == 0 => format!("{degree} > {max}"),
            Some(max) if min == max => format!("{degree} <> {max}"),
            Some(max) => format!("{degree} NOT BETWEEN {min} AND {max}"),
        };
        let problem = format!("'has ' || {degree} || {}", text(&open.complaint));
        Ok(format!(
            "{}\nFROM {}\nLEFT JOIN (SELECT {columns}, count(*) AS degree FROM {} GROUP BY {columns}) \
             AS counted ON {}\nWHERE {is_outside}",
            self.report(owner, &key, &problem)?,
            self.rows(owner, &[], "x")?,
            self.orientations(ty, is_symmetric)?,
            pointer.of("counted").equals(&key),
            columns = pointer.list(),
        ))
    }

    fn parallel_edges(&self, ty: TypeId, edge: &EdgeType) -> Result<String> {
        let ends = End::BOTH.map(|end| self.end_key(ty, end).list()).join(", ");
        let problem = format!("has a parallel edge, but \"{}\" is unique", self.metamodel[ty].name);
        self.duplicates(ty, &self.orientations(ty, edge.is_unique_both_ways)?, &ends, &problem)
    }

    fn shared_positions(&self, ty: TypeId, edge: &EdgeType) -> Result<Option<String>> {
        let own = edge.position.filter(|&it| self.metamodel[it].owner == ty);
        let Some(position) = own else { return Ok(None) };
        let place =
            format!("{}, {}", self.end_key(ty, End::Source).list(), attribute_column(position));
        let problem = "has the same position as another edge of its source";
        self.duplicates(ty, &self.rows(ty, &[position], "e")?, &place, problem).map(Some)
    }

    /// The elements among the rows that agree with another in these columns.
    fn duplicates(&self, ty: TypeId, rows: &str, columns: &str, problem: &str) -> Result<String> {
        let key = self.own_key(ty);
        Ok(format!(
            "{}\nFROM (SELECT DISTINCT {key} FROM (SELECT {key}, count(*) OVER (PARTITION BY {columns}) \
             AS copies FROM {rows}) AS counted WHERE copies > 1) AS x",
            self.report(ty, &key.of("x"), &text(problem))?,
            key = key.list(),
        ))
    }

    /// Reads the bare tables, as such an edge is no element. A row that only fails its type's
    /// `where` is not missing, and one that row security may hide cannot be told to be.
    fn missing_ends(&self, ty: TypeId, end: End) -> Result<Option<String>> {
        let (declared, table) = (&self.metamodel[ty], &self.mapping[ty]);
        let owner = self.metamodel.end_type(ty, end);

        let is_needless = declared.storage.is_adopted()
            || (table.is_column && end == End::Source)
            || self.mapping[owner].may_hide_rows
            || declared.supertypes.iter().any(|&it| self.metamodel.end_type(it, end) == owner);
        let Some(ends) = table.ends.as_ref().filter(|_| !is_needless) else { return Ok(None) };
        let stored = &ends[end.index()];
        let key = |alias: &str, columns: &[Column]| {
            Key(columns.iter().map(|column| quote::qualified(alias, &column.name)).collect())
        };
        let pointer = key("e", &stored.columns);

        let side = end.as_str();
        let problem = format!(
            "{} || {}::text || ', does not exist'",
            text(&format!("its {side}, {} ", self.metamodel[owner].name)),
            pointer.json()
        );
        Ok(Some(format!(
            "{}\nFROM {} AS e\nWHERE ({}) IS NOT NULL AND NOT EXISTS (SELECT FROM {} AS x WHERE {})",
            self.report(ty, &key("e", &table.key), &problem)?,
            table.table,
            pointer.list(),
            self.mapping[owner].table,
            key("x", self.mapping.referenced(stored, owner)).equals(&pointer)
        )))
    }
}
