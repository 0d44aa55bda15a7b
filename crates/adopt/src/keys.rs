//! What a table's keys and indexes say about its shape.

use gt_lang::catalog::{ForeignKeyInfo, IndexInfo, TableInfo};

pub fn is_subset(part: &[String], whole: &[String]) -> bool {
    part.iter().all(|column| whole.contains(column))
}

/// Without repeats. Keys of fewer columns come first, and then the order is that of the columns.
pub fn foreign_keys(table: &TableInfo) -> Vec<&ForeignKeyInfo> {
    let mut keys: Vec<_> = table.foreign_keys.iter().collect();
    let position = |name: &String| table.columns.iter().position(|column| column.name == *name);
    let identity = |key: &ForeignKeyInfo| {
        let positions: Vec<_> = key.columns.iter().map(position).collect();
        let target = (key.target_schema.clone(), key.target_table.clone());
        (key.columns.len(), positions, target, key.target_columns.clone())
    };
    keys.sort_by_cached_key(|key| (identity(key), key.constraint.name.clone()));
    keys.dedup_by_key(|key| identity(key));
    keys
}

/// The two foreign keys that make up the primary key of a table that only joins two others.
pub fn joined_by(table: &TableInfo) -> Option<[&ForeignKeyInfo; 2]> {
    let primary = &table.primary_key;
    let mut inside = foreign_keys(table);
    inside.retain(|key| is_subset(&key.columns, primary));
    let [a, b] = inside[..] else { return None };
    let first_own = |key: &ForeignKeyInfo, other: &ForeignKeyInfo| {
        primary.iter().position(|it| key.columns.contains(it) && !other.columns.contains(it))
    };
    let ends = if first_own(a, b)? < first_own(b, a)? { [a, b] } else { [b, a] };
    let is_whole_key = primary.iter().all(|it| a.columns.contains(it) || b.columns.contains(it));
    (is_whole_key && !table.is_referenced).then_some(ends)
}

/// Whether no two rows agree on these columns.
pub fn is_unique(table: &TableInfo, columns: &[String]) -> bool {
    let indexes = table.indexes.iter().filter(|index| index.is_unique);
    let mut keys = indexes.map(|index| &index.columns).chain([&table.primary_key]);
    keys.any(|key| !key.is_empty() && is_subset(key, columns))
}

/// Whether an index finds the rows with given values in these columns.
pub fn is_indexed(table: &TableInfo, columns: &[String]) -> bool {
    let primary = IndexInfo { columns: table.primary_key.clone(), is_unique: true };
    table.indexes.iter().chain([&primary]).any(|index| index_serves(index, columns))
}

/// Whether the index finds the rows with given values in these columns, and few others: it begins
/// with all of them, or is unique on some of them.
pub fn index_serves(index: &IndexInfo, columns: &[String]) -> bool {
    let key = &index.columns;
    (index.is_unique && !key.is_empty() && is_subset(key, columns))
        || key.get(..columns.len()).is_some_and(|first| is_subset(columns, first))
}

/// The foreign key's columns, in the order of the target's key if that is what they refer to.
pub fn columns_towards(key: &ForeignKeyInfo, target_key: &[String]) -> Vec<String> {
    let column_for = |referenced: &String| {
        let mut pairs = key.columns.iter().zip(&key.target_columns);
        pairs.find(|(_, target)| *target == referenced).map(|(column, _)| column.clone())
    };
    let ordered: Option<Vec<_>> = target_key.iter().map(column_for).collect();
    ordered.filter(|it| it.len() == key.columns.len()).unwrap_or_else(|| key.columns.clone())
}
