//! The foreign keys of an existing table, among them those that only its partitions declare.

use std::rc::Rc;

use gt_core::{ForeignKey, OnDelete, Result, SqlState};
use gt_lang::catalog::ForeignKeyInfo;

use super::observed::Observed;
use super::tables::column_names;
use crate::pg::{Description, description};

/// One of the table's own keys, or the keys that some of its partitions declare alike.
struct Group<'a> {
    columns: Vec<String>,
    target: Rc<Description>,
    target_columns: Vec<String>,
    /// Each with the table or partition that declares it. Never empty.
    keys: Vec<(&'a Description, &'a description::ForeignKey)>,
}

/// The keys that hold for all the table's rows, and those that hold only in some partitions.
pub fn of(table: &Rc<Description>, observed: &Observed) -> Result<[Vec<ForeignKeyInfo>; 2]> {
    let parts = with_partitions(table, observed)?;
    let mut groups = groups(table, &parts, observed)?;
    groups.sort_by(|a, b| a.order().cmp(&b.order()));
    let (mut whole, mut partial) = (Vec::new(), Vec::new());
    for group in groups {
        let (holder, first) = group.keys[0];
        let is_own = holder.oid == table.oid;
        let declares = |part: &Rc<Description>| group.keys.iter().any(|(it, _)| it.oid == part.oid);
        let is_whole = is_own
            || (group.keys.iter().all(|(_, key)| key.on_delete == first.on_delete)
                && parts.iter().filter(|part| part.kind != 'p').all(declares));
        let constraint = ForeignKey {
            name: group.name().to_owned(),
            on_delete: on_delete(group.keys.iter().map(|(_, key)| key.on_delete).min()),
            is_certain: is_own && first.is_validated && !first.is_deferrable,
        };
        let list = if is_whole { &mut whole } else { &mut partial };
        list.push(ForeignKeyInfo {
            constraint,
            columns: group.columns,
            target_schema: group.target.schema.to_string(),
            target_table: group.target.name.clone(),
            target_columns: group.target_columns,
        });
    }
    Ok([whole, partial])
}

/// The table first, and then its partitions at any depth.
fn with_partitions(table: &Rc<Description>, observed: &Observed) -> Result<Vec<Rc<Description>>> {
    let (mut parts, mut pending) = (vec![table.clone()], table.partitions.clone());
    while let Some(next) = pending.pop() {
        if let Some(part) = observed.describe(next)? {
            pending.extend(&part.partitions);
            parts.push(part);
        }
    }
    Ok(parts)
}

fn groups<'a>(
    table: &Description,
    parts: &'a [Rc<Description>],
    observed: &Observed,
) -> Result<Vec<Group<'a>>> {
    let mut groups: Vec<Group> = Vec::new();
    for part in parts {
        // A key onto a partitioned table has a copy for each of that table's partitions.
        let keys = part.foreign_keys.iter();
        for key in keys.filter(|key| part.foreign_keys.iter().all(|it| it.oid != key.parent)) {
            let Some(target) = observed.describe(key.target)? else { continue };
            let columns = column_names(part, &key.columns);
            let target_columns = column_names(&target, &key.target_columns);
            if part.oid != table.oid {
                // Each partition has a copy of the table's own keys.
                let is_original = |own: &description::ForeignKey| {
                    (own.target, own.columns.len()) == (key.target, key.columns.len())
                        && column_names(table, &own.columns).first() == columns.first()
                };
                if table.foreign_keys.iter().any(is_original) {
                    continue;
                }
                let is_alike = |it: &&mut Group| {
                    it.target.oid == target.oid
                        && (&it.columns, &it.target_columns) == (&columns, &target_columns)
                };
                if let Some(group) = groups.iter_mut().find(is_alike) {
                    group.keys.push((part, key));
                    continue;
                }
            }
            groups.push(Group { columns, target, target_columns, keys: vec![(part, key)] });
        }
    }
    Ok(groups)
}

impl Group<'_> {
    fn name(&self) -> &str {
        self.keys.iter().map(|(_, key)| key.name.as_str()).min().unwrap_or_default()
    }

    fn order(&self) -> (Option<&Vec<i16>>, &str) {
        (self.keys.iter().map(|(_, key)| &key.columns).min(), self.name())
    }
}

fn on_delete(letter: Option<char>) -> OnDelete {
    match letter {
        Some('r') if pgrx::pg_sys::PG_MAJORVERSION_NUM >= 18 => {
            OnDelete::Restrict(SqlState::RESTRICT_VIOLATION)
        }
        Some('r') => OnDelete::Restrict(SqlState::FOREIGN_KEY_VIOLATION),
        Some('c') => OnDelete::Cascade,
        Some('n') => OnDelete::SetNull,
        Some('d') => OnDelete::SetDefault,
        _ => OnDelete::NoAction,
    }
}
