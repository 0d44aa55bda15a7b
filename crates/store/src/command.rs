//! The statements of the writer, as plain data and as SQL text.
//!
//! Each works on a FROM item called `given`, whose columns `c1`, `c2`… are a key, then any ends, and
//! then any values.

use gt_core::quote::{self, identifier};
use gt_core::{AttrId, End, Metamodel, Result, TypeId};
use gt_run::{Key, Value};
use gt_sql::Compiler;
use gt_sql::mapping::{Column, Relation, TypeMapping};

use crate::Layout;

/// The rows that a command works on.
#[derive(Clone, Copy, Debug)]
pub struct Given<'a> {
    pub keys: &'a [Key],
    /// Per key, for a new edge.
    pub ends: &'a [[Key; 2]],
    /// Key by key, one for each attribute that the command writes.
    pub values: &'a [Value],
}

impl<'a> Given<'a> {
    pub fn keys(keys: &'a [Key]) -> Self {
        Self { keys, ends: &[], values: &[] }
    }
}

/// What a statement does to rows of a type's table.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Command {
    Delete(TypeId),
    Update(TypeId, Vec<AttrId>),
    /// Into the tables of all these types. An adopted table yields the rows' keys.
    Insert(Vec<TypeId>, Vec<AttrId>),
    InsertIntoHiddenRoot(TypeId),
    RetypeInHiddenRoot(TypeId),
    /// Makes columns that point at the first given key point at the second. They equal `referenced`
    /// of the target's table or, where that is empty, its key.
    Repoint {
        table: Relation,
        columns: Vec<String>,
        target: TypeId,
        referenced: Vec<String>,
    },
    Lock(TypeId, RowLock),
    /// Yields the keys of the rows that it could lock without waiting.
    TryLock(TypeId, RowLock),
    /// Yields the keys that have a row.
    Find(TypeId),
    /// Yields the key and these columns of each row.
    Columns(TypeId, Vec<AttrId>),
    /// Yields the elements with the given keys, or with those at one end, as `split_row` takes them.
    Read(TypeId, Option<End>, Vec<AttrId>),
    /// The same without attributes, from the edge type's table alone.
    EdgeRows(TypeId, Option<End>),
    /// As `Read`, for the edges that have both the given ends. The given keys are ignored.
    ReadBetween(TypeId),
    /// As `Read`, for the edges of the given sources whose positions lie between two given values.
    /// The position's attribute stands twice, once for each bound.
    ReadWithin(TypeId, [AttrId; 2]),
}

impl Command {
    /// The type of whose elements it is given the keys, and the attributes whose values follow.
    pub fn inputs(&self, metamodel: &Metamodel) -> (TypeId, &[AttrId]) {
        match *self {
            Self::Update(ty, ref attributes) => (ty, attributes),
            Self::Insert(ref types, ref attributes) => (types[types.len() - 1], attributes),
            Self::Read(ty, end, _) | Self::EdgeRows(ty, end) => {
                (end.map_or(ty, |end| metamodel.end_type(ty, end)), &[])
            }
            Self::Delete(ty) | Self::Find(ty) | Self::Columns(ty, _) => (ty, &[]),
            Self::Lock(ty, _) | Self::TryLock(ty, _) => (ty, &[]),
            Self::InsertIntoHiddenRoot(ty) | Self::RetypeInHiddenRoot(ty) => (ty, &[]),
            Self::Repoint { target, .. } | Self::ReadBetween(target) => (target, &[]),
            Self::ReadWithin(ty, ref bounds) => (metamodel.end_type(ty, End::Source), bounds),
        }
    }

    /// The type in whose table it looks for the given rows.
    pub fn searched_type(&self) -> Option<TypeId> {
        match *self {
            Self::Delete(ty) | Self::Update(ty, _) => Some(ty),
            Self::Lock(ty, _) | Self::TryLock(ty, _) => Some(ty),
            Self::Find(ty) | Self::Columns(ty, _) | Self::Read(ty, ..) | Self::EdgeRows(ty, _) => {
                Some(ty)
            }
            Self::ReadBetween(ty) | Self::ReadWithin(ty, _) => Some(ty),
            _ => None,
        }
    }

    pub fn sql(&self, layout: &Layout, given: &str) -> Result<String> {
        text(layout, self, given)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum RowLock {
    Read,
    Change,
    Delete,
}

impl RowLock {
    pub fn clause(self) -> &'static str {
        match self {
            Self::Read => "FOR SHARE",
            Self::Change => "FOR NO KEY UPDATE",
            Self::Delete => "FOR UPDATE",
        }
    }
}

fn text(layout: &Layout, command: &Command, given: &str) -> Result<String> {
    let Layout { metamodel, mapping, .. } = layout;
    let same_key = |ty: TypeId| equations("stored.", names(&mapping[ty].key), 1).join(" AND ");
    let column_names = |attributes: &[AttrId]| {
        attributes.iter().map(|&id| layout.column(id).1.as_str()).collect::<Vec<_>>()
    };
    let select = |ty: TypeId, attributes: &[AttrId]| {
        let columns = list("stored.", names(&mapping[ty].key).chain(column_names(attributes)));
        format!(
            "SELECT {columns} FROM {} AS stored, {given} WHERE {}",
            mapping[ty].table,
            same_key(ty)
        )
    };
    // In key order, so that two callers do not deadlock.
    let lock = |ty: TypeId, strength: RowLock| {
        let key = list("stored.", names(&mapping[ty].key));
        format!("{} ORDER BY {key} {} OF stored", select(ty, &[]), strength.clause())
    };
    let hidden_root = |ty: TypeId| {
        let table = quote::qualified(&mapping.schema, layout.hidden_root(ty).unwrap_or_default());
        (table, quote::literal(&gt_ddl::hidden_root_value(metamodel, ty)))
    };
    Ok(match *command {
        Command::Delete(ty) => format!(
            "DELETE FROM {} AS stored USING {given} WHERE {}",
            mapping[ty].table,
            same_key(ty)
        ),
        Command::Find(ty) => select(ty, &[]),
        Command::Columns(ty, ref attributes) => select(ty, attributes),
        Command::Lock(ty, strength) => lock(ty, strength),
        Command::TryLock(ty, strength) => format!("{} SKIP LOCKED", lock(ty, strength)),
        Command::Read(ty, end, ref attributes) => read(layout, ty, attributes, given, |parts| {
            equal_to_given(&parts[end.map_or(0, |it| 1 + it.index())], 1)
        })?,
        Command::ReadBetween(ty) => read(layout, ty, &[], given, |parts| {
            equal_to_given(&parts[1..].concat(), parts[0].len() + 1)
        })?,
        Command::ReadWithin(ty, [position, _]) => read(layout, ty, &[position], given, |parts| {
            let (source, position) = (&parts[1], &parts[3][0]);
            let (same, [least, greatest]) =
                (equal_to_given(source, 1), [1, 2].map(|it| source.len() + it));
            format!("{same} AND stored.{position} BETWEEN given.c{least} AND given.c{greatest}")
        })?,
        Command::EdgeRows(ty, end) => {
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
        Command::Update(ty, ref attributes) => {
            let assignments =
                equations("", column_names(attributes), mapping[ty].key.len() + 1).join(", ");
            format!(
                "UPDATE {} AS stored SET {assignments} FROM {given} WHERE {}",
                mapping[ty].table,
                same_key(ty)
            )
        }
        Command::Repoint { ref table, ref columns, target, ref referenced } => {
            repoint(table, columns, &mapping[target], referenced, given)
        }
        Command::InsertIntoHiddenRoot(ty) => {
            let (table, name) = hidden_root(ty);
            format!("INSERT INTO {table} (id, type) SELECT c1, {name} FROM {given}")
        }
        Command::RetypeInHiddenRoot(ty) => {
            let (table, name) = hidden_root(ty);
            format!("UPDATE {table} SET type = {name} FROM {given} WHERE id = c1")
        }
        Command::Insert(ref types, ref attributes) => {
            // One statement for the whole hierarchy, so no check sees half an element.
            let mut inserts: Vec<String> =
                types.iter().map(|&ty| insert(layout, ty, attributes, given)).collect();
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

fn equal_to_given(columns: &[String], first: usize) -> String {
    equations("stored.", columns.iter().map(String::as_str), first).join(" AND ")
}

/// `condition` gets the names of the columns: those of the key, of each end, and of each attribute.
fn read(
    layout: &Layout,
    ty: TypeId,
    attributes: &[AttrId],
    given: &str,
    condition: impl FnOnce(&[Vec<String>]) -> String,
) -> Result<String> {
    let Layout { metamodel, mapping, .. } = layout;
    let keys = [ty].into_iter().chain(metamodel.end_types(ty)).map(|it| mapping[it].key.len());
    let mut names = (0..).map(|n| format!("e{n}"));
    let widths = keys.chain(attributes.iter().map(|_| 1));
    let parts = Vec::from_iter(widths.map(|width| Vec::from_iter(names.by_ref().take(width))));
    Ok(format!(
        "SELECT stored.* FROM ({}) AS stored ({}), {given} WHERE {}",
        Compiler { metamodel, mapping }.elements(ty, attributes)?,
        parts.concat().join(", "),
        condition(&parts),
    ))
}

fn repoint(
    table: &Relation,
    columns: &[String],
    target: &TypeMapping,
    referenced: &[String],
    given: &str,
) -> String {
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
fn insert(layout: &Layout, ty: TypeId, attributes: &[AttrId], given: &str) -> String {
    let stored = &layout.mapping[ty];
    let is_adopted = layout.metamodel[ty].storage.is_adopted();
    let key = names(&stored.key).map(|name| (!is_adopted).then_some(name));
    let ends = stored.end_columns().filter(|_| !is_adopted).map(|it| Some(it.name.as_str()));
    let values = attributes
        .iter()
        .map(|&id| layout.column(id))
        .map(|(owner, name)| (*owner == ty).then_some(name.as_str()));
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
