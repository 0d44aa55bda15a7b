//! Edge types whose ends change, or that move between a table and a column.
//!
//! Edges that move wait in a table of their own, as the old place and the new may share a name.

use std::collections::HashSet;

use gt_core::quote::{identifier, literal};
use gt_core::{End, Error, SqlState, Storage, TypeId};

use super::Migrator;
use super::adopted::has_unknown_key;
use crate::Step;

use crate::names::{self, ENDS};
use crate::text::{column_list, join};

impl<'a> Migrator<'a> {
    /// The edge types of both sides: each one's `table`, and its old and new id.
    fn kept_edges(&self) -> impl Iterator<Item = (&'a str, TypeId, TypeId)> + use<'a> {
        let (old, new) = (&self.old.edges, &self.new.edges);
        new.iter().filter_map(|(&key, &ty)| Some((key, *old.get(key)?, ty)))
    }

    pub(super) fn displaced_edges(&self) -> HashSet<&'a str> {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        let mut displaced: HashSet<_> = self.old.edges.keys().copied().collect();
        for (key, old, new) in self.kept_edges() {
            let keeps_columns = |end| {
                self.old.mapper.stored_columns(old, end) == self.new.mapper.stored_columns(new, end)
                    && (!has_unknown_key(before, before.end_type(old, end))
                        || self.can_keep(old, new, end))
            };
            if before[before.row_type(old)].table == after[after.row_type(new)].table
                && End::BOTH.into_iter().all(keeps_columns)
            {
                displaced.remove(key);
            }
        }
        displaced
    }

    /// Whether what the edges hold at this end could still stand for the same elements.
    fn can_keep(&self, old: TypeId, new: TypeId, end: End) -> bool {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        let (was, is) = (before.end_type(old, end), after.end_type(new, end));
        if !before[was].storage.is_adopted() && !after[is].storage.is_adopted() {
            return true;
        }
        self.is_same_adopted_key(was, is)
            && self.old.mapper.end_columns(old, end) == self.new.mapper.end_columns(new, end)
    }

    /// Whether the edges can outlive the change. If not, there must be none.
    fn can_keep_edges(&self, key: &str, old: TypeId, new: TypeId) -> bool {
        !self.moves_in_hierarchy(key, old, new)
            && End::BOTH.iter().all(|&end| self.can_keep(old, new, end))
    }

    fn moving_edges(&self) -> Vec<(&'a str, TypeId, TypeId)> {
        let moves = |&(key, old, new): &(&str, TypeId, TypeId)| {
            self.displaced.contains(key) && self.can_keep_edges(key, old, new)
        };
        self.kept_edges().filter(moves).collect()
    }

    /// Edges that move get new ids, which their rows in a supertype's table would not follow.
    fn moves_in_hierarchy(&self, key: &str, old: TypeId, new: TypeId) -> bool {
        let (was, is) = (&self.old.metamodel[old], &self.new.metamodel[new]);
        self.displaced.contains(key) && !(was.supertypes.is_empty() && is.supertypes.is_empty())
    }

    /// The table or view with a row for each edge of an old type. A mandatory role has no view.
    fn edges_before(&self, old: TypeId) -> String {
        let before = self.old.metamodel;
        let shown = if before.is_mandatory(old) { before.row_type(old) } else { old };
        self.qualified(&before[shown].table)
    }

    fn waiting_table(&self, key: &str) -> String {
        self.qualified(&names::object("moving", key))
    }

    /// Refuses to lose the edges of a column that goes, or of a type whose end has another key.
    pub(super) fn check_edges(&mut self) {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        for (&key, &old) in &self.old.edges {
            let name = &before[old].name;
            let message = match self.new.edges.get(key) {
                None if self.may_lose || !before[old].storage.is_column() => continue,
                None => {
                    format!("type \"{name}\" cannot {} while it has elements", self.removal(old))
                }
                Some(&new) if self.moves_in_hierarchy(key, old, new) => format!(
                    "type \"{name}\" cannot change between a column and a subtype while it has edges"
                ),
                Some(&new) => {
                    let Some(end) =
                        End::BOTH.into_iter().find(|&end| !self.can_keep(old, new, end))
                    else {
                        continue;
                    };
                    let (role, node) = (end.as_str(), &after[after.end_type(new, end)].name);
                    format!(
                        "type \"{name}\" has edges whose {role} is not held by the key of \"{node}\""
                    )
                }
            };
            self.refuse_elements(name, &self.edges_before(old), &[], message);
        }
    }

    pub(super) fn set_edges_aside(&mut self) {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        for (key, old, new) in self.moving_edges() {
            let (name, from, to) =
                (&after[new].name, self.edges_before(old), self.waiting_table(key));
            let shown = End::BOTH.map(|end| self.old.mapper.end_columns(old, end)).concat();
            let stored = End::BOTH.map(|end| self.old.mapper.stored_columns(old, end)).concat();
            let list = column_list(&shown);
            let values = column_list(if before.is_mandatory(old) { &stored } else { &shown });
            self.lock(name, &from);
            self.migration.locks += 4;
            self.run(name, format!("CREATE TABLE {to} ({list}) AS SELECT {values} FROM {from}"));
            if after[new].storage.is_column() {
                let query = format!("SELECT 1 FROM {to} GROUP BY src HAVING count(*) > 1 LIMIT 1");
                let message =
                    format!("type \"{name}\" cannot be a column while a source has several edges");
                let error = Error::new(SqlState::UNIQUE_VIOLATION, message)
                    .with_hint("Delete all but one edge of each source first.");
                self.migration.steps.push(Step::RefuseIfAny { query, error });
            }
        }
    }

    /// An adopted key may have changed or gone since the columns for it were made, so the edge
    /// type's index says which they are.
    pub(super) fn drop_columns_of_adopted_keys(&mut self) {
        let before = self.old.metamodel;
        for (&key, &ty) in &self.old.edges {
            let holder = &before[before.row_type(ty)].table;

            if !self.displaced.contains(key)
                || !self.new.layout.tables.contains_key(holder)
                || !before.end_types(ty).any(|end| before[end].storage.is_adopted())
            {
                continue;
            }
            let indexes = ["idx", "key"].map(|word| {
                let name = self.qualified(&names::part_object(word, key, ENDS[1]));
                format!("to_regclass({})", literal(&name))
            });
            let body = format!(
                "DECLARE
  doomed name;
BEGIN
  FOREACH doomed IN ARRAY ARRAY(
    SELECT attname FROM pg_catalog.pg_index
      JOIN pg_catalog.pg_attribute ON attrelid = indrelid AND attnum = ANY (indkey)
    WHERE indexrelid IN ({}) AND attname <> 'id')
  LOOP
    EXECUTE format('ALTER TABLE %s DROP COLUMN %I', {}, doomed);
  END LOOP;
END",
                join(indexes, ", "),
                literal(&self.table_before(holder))
            );
            self.migration.disturbs_views = true;
            self.run_plpgsql(&before[ty].name, &body);
        }
    }

    /// Where an edge type's end has another type, the elements at that end must be of it.
    pub(super) fn check_ends(&mut self) {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        for (key, old, new) in self.kept_edges() {
            if !self.can_keep_edges(key, old, new) {
                continue;
            }
            for end in End::BOTH {
                let (old_end, is) = (before.end_type(old, end), after.end_type(new, end));
                let was = self.new.pair(self.old, old_end);
                if after[is].storage.is_adopted()
                    || was.is_some_and(|was| after.is_subtype(was, is))
                {
                    continue;
                }
                // In another family, the same id is another element.
                let shares_ids = was.is_some_and(|was| after[was].family == after[is].family)
                    || (self.old.pair(self.new, is))
                        .is_some_and(|is| before[is].family == before[old_end].family);
                let (edges, column) = if self.displaced.contains(key) {
                    (self.waiting_table(key), ENDS[end.index()].to_owned())
                } else {
                    let holder = &after[after.row_type(new)].table;
                    (self.table(holder), column_list(&self.new.mapper.stored_columns(new, end)))
                };
                let mut is_misfit = vec![format!("t.{column} IS NOT NULL")];
                if shares_ids {
                    let table = self.table(&after[is].table);
                    is_misfit.push(format!(
                        "NOT EXISTS (SELECT FROM {table} s WHERE s.id = t.{column})"
                    ));
                }
                let (name, node) = (&after[new].name, &after[is].name);
                let message =
                    format!("type \"{name}\" has edges whose {} is not a \"{node}\"", end.as_str());
                self.refuse_elements(name, &edges, &is_misfit, message);
            }
        }
    }

    pub(super) fn put_edges_back(&mut self) {
        let after = self.new.metamodel;
        for (key, _, new) in self.moving_edges() {
            let (from, to) =
                (self.waiting_table(key), self.table(&after[after.row_type(new)].table));
            let ends = End::BOTH.map(|end| self.new.mapper.end_columns(new, end));
            let sql = if after[new].storage == Storage::Table {
                let list = column_list(&ends.concat());
                format!("INSERT INTO {to} ({list}) SELECT {list} FROM {from}")
            } else {
                let list = column_list(&self.new.mapper.stored_columns(new, End::Target));
                let values =
                    join(ends[1].iter().map(|c| format!("s.{}", identifier(&c.name))), ", ");
                format!(
                    "UPDATE {to} t SET ({list}) = ROW({values}) FROM {from} s WHERE s.src = t.id"
                )
            };
            self.run(&after[new].name, sql);
            self.run(&after[new].name, format!("DROP TABLE {from}"));
        }
    }
}
