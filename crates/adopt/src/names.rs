//! Choosing names.

use gt_core::{derived_name, quote};
use gt_lang::catalog::{ForeignKeyInfo, TableInfo};

pub fn qualified(table: &TableInfo) -> String {
    quote::qualified(&table.schema, &table.name)
}

/// The column less a final `_id`. Of several, that is the one outside the table's key, if just one is.
pub fn label(table: &TableInfo, key: &ForeignKeyInfo) -> String {
    let mut telling: Vec<_> = key.columns.iter().collect();
    if telling.len() > 1 {
        telling.retain(|column| !table.primary_key.contains(column));
    }
    match telling[..] {
        [column] => column.strip_suffix("_id").filter(|it| !it.is_empty()).unwrap_or(column).into(),
        _ => key.target_table.clone(),
    }
}

/// What a name means to the declaration that wants it.
#[derive(Clone, Copy, PartialEq)]
pub enum Claim {
    Free,
    /// An earlier adoption gave it to the same thing.
    Ours,
    Taken,
}

/// `wanted`, `fallback` or a numbered `fallback`: the one that is ours, or else the first free one.
pub fn choose(wanted: &str, fallback: &str, claim: impl Fn(&str) -> Claim) -> String {
    let mut found = None;
    for number in 0_usize.. {
        let candidate = match number {
            0 => wanted.to_owned(),
            1 => derived_name(fallback, ""),
            _ => derived_name(fallback, &format!("_{number}")),
        };
        match claim(&candidate) {
            Claim::Ours => return candidate,
            Claim::Taken => {}
            Claim::Free => {
                found.get_or_insert(candidate);
                if number > 1 {
                    break;
                }
            }
        }
    }
    found.unwrap_or_default()
}
