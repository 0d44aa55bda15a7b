//! What becomes of the elements when their types change places in the hierarchy.

use std::collections::{BTreeSet, HashSet};

use gt_core::quote::{identifier, literal};
use gt_core::{Error, SqlState, TypeId};
use indexmap::IndexMap;

use super::{Migrator, Side, is_in, is_not_in, where_clause};
use crate::Step;
use crate::names::{ENDS, KEY, hidden_root, hidden_root_value};
use crate::storage::{direct_subtypes, families, first_root, table_types};
use crate::text::{identifiers, join, literals};

fn ancestor_tables<'a>(side: &Side<'a>, ty: TypeId) -> BTreeSet<&'a str> {
    let metamodel = side.metamodel;
    metamodel[ty].ancestors.iter().map(|&ancestor| metamodel[ancestor].table.as_str()).collect()
}

/// The types of both sides, as the old and the new id, supertypes first.
fn kept_types(old: &Side, new: &Side) -> Vec<(TypeId, TypeId)> {
    new.metamodel.type_ids().filter_map(|ty| Some((old.pair(new, ty)?, ty))).collect()
}

pub(super) fn reshaped_tables<'a>(old: &Side<'a>, new: &Side<'a>) -> HashSet<&'a str> {
    let mut tables = HashSet::new();
    for (before, after) in kept_types(old, new) {
        if ancestor_tables(old, before) != ancestor_tables(new, after) {
            for (metamodel, ty) in [(old.metamodel, before), (new.metamodel, after)] {
                let family = metamodel.types.iter().filter(|t| t.family == metamodel[ty].family);
                tables.extend(family.map(|member| member.table.as_str()));
            }
        }
    }
    tables
}

impl Migrator<'_> {
    /// The conditions that an element of an old type is of none of its subtypes that stay.
    fn is_of_no_kept_subtype(&self, ty: TypeId) -> Vec<String> {
        let (before, new) = (self.old.metamodel, self.new);
        let kept = before[ty].descendants.iter().filter(|&&ty| new.pair(self.old, ty).is_some());
        kept.map(|&ty| is_not_in(&self.table_before(&before[ty].table))).collect()
    }

    pub(super) fn check_types(&mut self) {
        for id in table_types(self.old.metamodel) {
            let old = &self.old.metamodel[id];
            let (name, table) = (&old.name, self.table_before(&old.table));
            let (change, conditions) = match self.new.pair(self.old, id) {
                Some(new) if self.new.metamodel[new].edge.is_some() != old.edge.is_some() => {
                    ("change between node and edge".to_owned(), Vec::new())
                }
                _ if self.may_lose => continue,
                None if old.edge.is_some() && self.new.edges.contains_key(&*old.table) => continue,
                None => (self.removal(id).to_owned(), self.is_of_no_kept_subtype(id)),
                Some(new) => {
                    let kept = ancestor_tables(self.new, new);
                    let mut ancestors =
                        old.ancestors.iter().rev().map(|&ty| &self.old.metamodel[ty]);
                    match ancestors.find(|ancestor| !kept.contains(ancestor.table.as_str())) {
                        Some(lost) => (format!("stop extending \"{}\"", lost.name), Vec::new()),
                        None => continue,
                    }
                }
            };
            let message = format!("type \"{name}\" cannot {change} while it has elements");
            self.refuse_elements(name, &table, &conditions, message);
        }
    }

    /// Families that become one must not share an id.
    pub(super) fn check_ids(&mut self) {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        for members in families(after).into_values() {
            let kept: Vec<_> =
                members.iter().filter_map(|&ty| self.old.pair(self.new, ty)).collect();
            let mut tops = IndexMap::<_, Vec<_>>::new();
            for &ty in &kept {
                if !before[ty].supertypes.iter().any(|supertype| kept.contains(supertype)) {
                    tops.entry(before[ty].family).or_default().push(&before[ty]);
                }
            }
            if tops.len() < 2 {
                continue;
            }
            let mut ids = Vec::new();
            for (n, types) in tops.values().enumerate() {
                for ty in types {
                    let table = self.table_before(&ty.table);
                    self.lock(&ty.name, &table);
                    ids.push(format!("SELECT id, {n} AS family FROM {table}"));
                }
            }
            let query = format!(
                "SELECT 1 FROM ({}) t GROUP BY id HAVING min(family) < max(family) LIMIT 1",
                ids.join(" UNION ALL ")
            );
            let names = join(tops.values().flatten().map(|ty| format!("\"{}\"", ty.name)), ", ");
            let message = format!("types {names} cannot join one hierarchy while they share an id");
            let error = Error::new(SqlState::UNIQUE_VIOLATION, message)
                .with_hint("Give those elements different ids first; their edges follow.");
            self.migration.steps.push(Step::RefuseIfAny { query, error });
        }
    }

    /// A dropped subtype's elements leave the supertypes that stay, too.
    pub(super) fn delete_dropped_elements(&mut self) {
        let before = self.old.metamodel;
        for ty in table_types(before) {
            let is_kept = |ty: &TypeId| self.new.pair(self.old, *ty).is_some();
            if self.may_lose && !is_kept(&ty) && before[ty].ancestors.iter().any(is_kept) {
                let root = self.table_before(&before[first_root(before, ty)].table);
                let mut conditions = vec![is_in(&self.table_before(&before[ty].table))];
                conditions.extend(self.is_of_no_kept_subtype(ty));
                let sql = format!("DELETE FROM {root} t{}", where_clause(&conditions));
                self.run(&before[ty].name, sql);
            }
        }
    }

    /// Gives each element a row, with its most specific type, where a family has changed.
    pub(super) fn fill_hidden_roots(&mut self) {
        let after = self.new.metamodel;
        for (family, members) in families(after) {
            let Some(key) = hidden_root(after, family) else { continue };
            let (hidden, about) = (self.table(&key), &after[family].name);
            let old_tables = &self.old.layout.tables;
            let mut kept = members.clone();
            kept.retain(|&ty| old_tables.contains_key(&after[ty].table));

            let old_family = self.old.layout.constraints.values().filter(|c| c.refers_to(&key));
            let old_roots: BTreeSet<_> = old_family.map(|c| c.table.as_str()).collect();
            let same_roots = old_roots == after.roots(family).map(|ty| &*after[ty].table).collect();
            if same_roots && !kept.iter().any(|&ty| self.reshaped.contains(&*after[ty].table)) {
                continue;
            }
            if old_tables.contains_key(&key) {
                let values = literals(members.iter().map(|&ty| hidden_root_value(after, ty)));
                self.run(about, format!("DELETE FROM {hidden} WHERE type NOT IN ({values})"));
            }
            if kept.is_empty() {
                continue;
            }
            let rows = kept.iter().map(|&ty| {
                let (value, table) = (hidden_root_value(after, ty), self.table(&after[ty].table));
                // The old order, as a subtype then came after its supertypes.
                let depth = self.old.pair(self.new, ty).map_or(0, TypeId::index);
                format!("SELECT id, {} AS type, {depth} AS depth FROM {table}", literal(&value))
            });
            let sql = format!(
                "INSERT INTO {hidden} AS h (id, type)
SELECT DISTINCT ON (id) id, type FROM (
  {}
) t ORDER BY id, depth DESC
ON CONFLICT (id) DO UPDATE SET type = excluded.type WHERE h.type <> excluded.type",
                join(rows, "\n  UNION ALL ")
            );
            self.run(about, sql);
        }
    }

    /// Gives elements their rows in new supertypes, with the attributes that moved up there.
    pub(super) fn join_supertypes(&mut self) {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        for supertype in after.type_ids() {
            let key = after[supertype].table.as_str();
            if !self.reshaped.contains(key) {
                continue;
            }
            let mut joining: Vec<_> = (after[supertype].descendants.iter())
                .filter_map(|&ty| Some((self.old.pair(self.new, ty)?, ty)))
                .filter(|&(old, _)| !ancestor_tables(self.old, old).contains(key))
                .collect();
            // An element's most specific type knows all its attributes, so that one goes first.
            joining.sort_unstable_by(|a, b| b.cmp(a));
            for (old, new) in joining {
                let ends = before[old].edge.iter().zip(&after[new].edge).flat_map(|_| ENDS);
                let mut columns: Vec<_> = [KEY].into_iter().chain(ends).collect();
                let mut values: Vec<_> = columns.iter().map(|name| format!("t.{name}")).collect();
                for attribute in before[old].attributes.iter().map(|&id| &before[id]) {
                    if self
                        .successor(attribute, new)
                        .is_some_and(|successor| successor.owner == supertype)
                    {
                        let table = self.table(&before[attribute.owner].table);
                        let column = identifier(&attribute.column);
                        columns.push(&attribute.column);
                        values
                            .push(format!("(SELECT s.{column} FROM {table} s WHERE s.id = t.id)"));
                    }
                }
                let (to, from) = (self.table(key), self.table(&after[new].table));
                let sql = format!(
                    "INSERT INTO {to} ({})\nSELECT {} FROM {from} t WHERE {}",
                    identifiers(columns),
                    values.join(", "),
                    is_not_in(&to)
                );
                self.run(&after[new].name, sql);
            }
        }
    }

    /// Takes elements out of the types that stay but are no longer their supertypes.
    pub(super) fn leave_supertypes(&mut self) {
        if !self.may_lose {
            return;
        }
        let after = self.new.metamodel;
        for (old, new) in kept_types(self.old, self.new) {
            let kept = ancestor_tables(self.new, new);
            for key in ancestor_tables(self.old, old).difference(&kept) {
                let Some(&left) = self.new.types.get(key) else { continue };
                let mut conditions = vec![is_in(&self.table(&after[new].table))];
                let staying =
                    after[new].descendants.iter().filter(|&&ty| after.is_subtype(ty, left));
                conditions.extend(staying.map(|&ty| is_not_in(&self.table(&after[ty].table))));
                let sql = format!("DELETE FROM {} t{}", self.table(key), where_clause(&conditions));
                self.run(&after[new].name, sql);
            }
        }
    }

    pub(super) fn check_abstract_types(&mut self) {
        let (before, after) = (self.old.metamodel, self.new.metamodel);
        for (old, new) in kept_types(self.old, self.new) {
            let ty = &after[new];
            if ty.is_abstract && !before[old].is_abstract {
                let conditions: Vec<_> = direct_subtypes(after, new)
                    .map(|subtype| is_not_in(&self.table(&after[subtype].table)))
                    .collect();
                let name = &ty.name;
                let message =
                    format!("type \"{name}\" cannot be abstract while it has elements of its own");
                self.refuse_elements(name, &self.table(&ty.table), &conditions, message);
            }
        }
    }
}
