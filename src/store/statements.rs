//! The statements over given rows. `given` has a key, then any ends and values.

use gt_core::quote::{self, identifier};
use gt_core::{AttrId, End, Result, TypeId};
use gt_sql::mapping::Column;

use crate::graph::{Graph, Referrer};

/// What a statement does to rows of a type's table.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Action {
    Delete(TypeId),
    Update(TypeId, Vec<AttrId>),
    /// Into the tables of all these types.
    Insert(Vec<TypeId>, Vec<AttrId>),
    InsertIntoHiddenRoot(TypeId),
    RetypeInHiddenRoot(TypeId),
    /// Makes one of the family's referrers point at the second given key instead of the first.
    Repoint(TypeId, usize),
    Lock(TypeId, RowLock),
    /// Yields the keys that have a row.
    Find(TypeId),
    /// Yields the key and these columns of each row.
    Columns(TypeId, Vec<AttrId>),
    /// Yields the elements with the given keys, or with those at one end, as `split_row` takes them.
    Read(TypeId, Option<End>, Vec<AttrId>),
    /// The same without attributes, from the edge type's table alone.
    EdgeRows(TypeId, Option<End>),
}

impl Action {
    /// The type in whose table it looks for the given rows.
    pub fn searched_type(&self) -> Option<TypeId> {
        match *self {
            Self::Delete(ty)
            | Self::Update(ty, _)
            | Self::Lock(ty, _)
            | Self::Find(ty)
            | Self::Columns(ty, _)
            | Self::Read(ty, ..)
            | Self::EdgeRows(ty, _) => Some(ty),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum RowLock {
    Read,
    Change,
    Delete,
}

pub fn text(graph: &Graph, action: &Action, given: &str) -> Result<String> {
    let (metamodel, storage) = (graph.metamodel(), &graph.storage);
    let mapping = &storage.mapping;
    let same_key = |ty: TypeId| equations("stored.", names(&mapping[ty].key), 1).join(" AND ");
    let column_names = |attributes: &[AttrId]| {
        attributes.iter().map(|&id| storage.column(id).name.as_str()).collect::<Vec<_>>()
    };
    let select = |ty: TypeId, attributes: &[AttrId]| {
        let columns = list("stored.", names(&mapping[ty].key).chain(column_names(attributes)));
        format!(
            "SELECT {columns} FROM {} AS stored, {given} WHERE {}",
            mapping[ty].table,
            same_key(ty)
        )
    };
    let hidden_root = |ty: TypeId| {
        let table = gt_ddl::hidden_root(metamodel, metamodel[ty].family).unwrap_or_default();
        (graph.home.qualify(&table), quote::literal(&gt_ddl::hidden_root_value(metamodel, ty)))
    };
    Ok(match *action {
        Action::Delete(ty) => format!(
            "DELETE FROM {} AS stored USING {given} WHERE {}",
            mapping[ty].table,
            same_key(ty)
        ),
        Action::Find(ty) => select(ty, &[]),
        Action::Columns(ty, ref attributes) => select(ty, attributes),
        Action::Lock(ty, lock) => {
            let strength = match lock {
                RowLock::Read => "SHARE",
                RowLock::Change => "NO KEY UPDATE",
                RowLock::Delete => "UPDATE",
            };
            // In key order, so that two callers do not deadlock.
            format!(
                "{} ORDER BY {} FOR {strength} OF stored",
                select(ty, &[]),
                list("stored.", names(&mapping[ty].key))
            )
        }
        Action::Read(ty, end, ref attributes) => read(graph, ty, end, attributes, given)?,
        Action::EdgeRows(ty, end) => {
            let ends = mapping[ty].ends.iter().flatten().map(|end| &end.columns);
            let parts: Vec<_> = [&mapping[ty].key].into_iter().chain(ends).collect();
            let columns = list("stored.", parts.iter().flat_map(|part| names(part)));
            let found_by =
                equations("stored.", names(parts[end.map_or(0, |end| 1 + end.index())]), 1);
            format!(
                "SELECT {columns} FROM {} AS stored, {given} WHERE {} AND ({columns}) IS NOT NULL",
                mapping[ty].table,
                found_by.join(" AND ")
            )
        }
        Action::Update(ty, ref attributes) => {
            let assignments =
                equations("", column_names(attributes), mapping[ty].key.len() + 1).join(", ");
            format!(
                "UPDATE {} AS stored SET {assignments} FROM {given} WHERE {}",
                mapping[ty].table,
                same_key(ty)
            )
        }
        Action::Repoint(family, position) => {
            repoint(graph, &graph.referrers(family)?[position], given)
        }
        Action::InsertIntoHiddenRoot(ty) => {
            let (table, name) = hidden_root(ty);
            format!("INSERT INTO {table} (id, type) SELECT c1, {name} FROM {given}")
        }
        Action::RetypeInHiddenRoot(ty) => {
            let (table, name) = hidden_root(ty);
            format!("UPDATE {table} SET type = {name} FROM {given} WHERE id = c1")
        }
        Action::Insert(ref types, ref attributes) => {
            // One statement for the whole hierarchy, so no check sees half an element.
            let mut inserts: Vec<String> =
                types.iter().map(|&ty| insert(graph, ty, attributes, given)).collect();
            let last = inserts.pop().unwrap_or_default();
            let first: Vec<String> =
                inserts.iter().enumerate().map(|(n, sql)| format!("t{n} AS ({sql})")).collect();
            if first.is_empty() { last } else { format!("WITH {} {last}", first.join(", ")) }
        }
    })
}

fn names(columns: &[Column]) -> impl Iterator<Item = &str> {
    columns.iter().map(|column| column.name.as_str())
}

fn list<'a>(alias: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    names
        .into_iter()
        .map(|name| format!("{alias}{}", identifier(name)))
        .collect::<Vec<_>>()
        .join(", ")
}

fn equations<'a>(
    alias: &str,
    names: impl IntoIterator<Item = &'a str>,
    first: usize,
) -> Vec<String> {
    (first..)
        .zip(names)
        .map(|(n, name)| format!("{alias}{} = given.c{n}", identifier(name)))
        .collect()
}

fn read(
    graph: &Graph,
    ty: TypeId,
    end: Option<End>,
    attributes: &[AttrId],
    given: &str,
) -> Result<String> {
    let widths = graph.row_widths(ty);
    let part = end.map_or(0, |end| 1 + end.index());
    let columns: Vec<String> = (0..widths.iter().sum()).map(|n| format!("e{n}")).collect();
    let found_by =
        columns[widths[..part].iter().sum()..][..widths[part]].iter().map(String::as_str);
    Ok(format!(
        "SELECT stored.* FROM ({}) AS stored ({}), {given} WHERE {}",
        graph.compiler().elements(ty, attributes)?,
        columns.join(", "),
        equations("stored.", found_by, 1).join(" AND "),
    ))
}

fn repoint(graph: &Graph, referrer: &Referrer, given: &str) -> String {
    let Referrer { table, columns, referenced, .. } = referrer;
    let target = &graph.storage.mapping[referrer.target];
    let columns = || columns.iter().map(String::as_str);
    if referenced.is_empty() {
        let assignments = equations("", columns(), target.key.len() + 1).join(", ");
        let same = equations("stored.", columns(), 1).join(" AND ");
        return format!("UPDATE {table} AS stored SET {assignments} FROM {given} WHERE {same}");
    }
    let pairs = |left: &str, right: &str| -> Vec<String> {
        columns()
            .zip(referenced)
            .map(|(a, b)| format!("{left}{} = {right}{}", identifier(a), identifier(b)))
            .collect()
    };
    let same = [
        equations("merged.", names(&target.key), 1),
        equations("survivor.", names(&target.key), target.key.len() + 1),
        pairs("stored.", "merged."),
    ];
    format!(
        "UPDATE {table} AS stored SET {} FROM {given}, {nodes} AS merged, {nodes} AS survivor WHERE {}",
        pairs("", "survivor.").join(", "),
        same.concat().join(" AND "),
        nodes = target.table,
    )
}

/// Inserts into one table, and takes from `attributes` those that it holds. An adopted table's key
/// is among those or comes from its defaults, and so do its ends.
fn insert(graph: &Graph, ty: TypeId, attributes: &[AttrId], given: &str) -> String {
    let stored = &graph.storage.mapping[ty];
    let is_adopted = graph.metamodel()[ty].storage.is_adopted();
    let key = names(&stored.key).map(|name| (!is_adopted).then_some(name));
    let ends = stored
        .ends
        .iter()
        .flatten()
        .filter(|_| !is_adopted)
        .flat_map(|end| names(&end.columns))
        .map(Some);
    let values = attributes
        .iter()
        .map(|&id| graph.storage.column(id))
        .map(|it| (it.owner == ty).then_some(it.name.as_str()));
    let (columns, sources): (Vec<_>, Vec<_>) = (1..)
        .zip(key.chain(ends).chain(values))
        .filter_map(|(n, name)| Some((name?, format!("c{n}"))))
        .unzip();
    let columns =
        if columns.is_empty() { String::new() } else { format!("({})", list("", columns)) };
    let (table, sources) = (&stored.table, sources.join(", "));
    if !is_adopted {
        return format!("INSERT INTO {table} {columns} SELECT {sources} FROM {given}");
    }
    // No rule may write an identity column, but the memory engine has drawn its value already.
    let key = list("", names(&stored.key));
    format!(
        "INSERT INTO {table} {columns} OVERRIDING SYSTEM VALUE SELECT {sources} FROM {given} RETURNING {key}"
    )
}
