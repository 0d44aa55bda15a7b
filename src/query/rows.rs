//! Reads matches from the rows of a match query.

use gt_core::TypeId;
use gt_run::{Element, Key, Value};
use gt_sql::{KeyColumns, Level, MatchQuery};

/// Which query's match the row holds: the precondition's, or that of a `foreach`.
pub fn level_of(query: &MatchQuery, row: &[Value]) -> usize {
    match query.level.map(|column| &row[column]) {
        Some(Value::Int(level)) => *level as usize,
        _ => 0,
    }
}

pub fn read_elements(level: &Level, row: &[Value], elements: &mut [Option<Element>]) {
    for (variable, columns) in &level.keys {
        elements[variable.index()] = Some(read_element(columns, row));
    }
}

pub fn read_element(columns: &KeyColumns, row: &[Value]) -> Element {
    let family = match columns.family.map(|column| &row[column]) {
        Some(Value::Int(family)) => TypeId(*family as u32),
        _ => columns.families[0].0,
    };
    Element { family, key: Key::new(&row[columns.columns(family)]) }
}
