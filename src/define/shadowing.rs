//! Warns of a new view that has the name of a table on the caller's search path.

use gt_core::{Error, Result, SqlState, quote};

use crate::graph::Home;
use crate::pg;

pub fn warn_of_shadowing(home: &Home, views: &[String]) -> Result<()> {
    let path = pg::schemas_on_path();
    // Off the path, a graph's views are only ever named with their schema.
    let Some(own) = path.iter().position(|&it| it == home.oid) else { return Ok(()) };
    for view in views {
        for (at, &schema) in path.iter().enumerate().filter(|(at, _)| *at != own) {
            let Some(other) = pg::find_relation(schema, view)?
                .filter(|&it| pg::is_table(it))
                .and_then(|_| pg::schema_name(schema))
            else {
                continue;
            };
            let (table, view) = (quote::qualified(&other, view), home.qualify(view));
            let (verb, hidden) = if at > own { ("hides", &table) } else { ("is hidden by", &view) };
            let warning = Error::new(
                SqlState::WARNING,
                format!("view {view} {verb} table {table} on the search path"),
            );
            pg::warn_once(&warning.with_hint(format!(
                "Give the rule or pattern another name, or always write {hidden}."
            )));
            return Ok(());
        }
    }
    Ok(())
}
