//! Constraints and triggers read with the owner's rights. Their errors must not tell a writer what
//! they have read.

use std::rc::Rc;

use gt_core::Result;

use crate::graph::Graph;
use crate::pg::{self, Oid, Privilege};
use crate::watch::owner::with_owners_code;
use crate::watch::roster::Watch;

/// Runs `work` for these rules as the graph's owner. To be called as the writer.
pub fn for_writer<T>(
    graph: &Graph,
    rules: &[Rc<Watch>],
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    // Not even the owner's own session may decide what matches.
    let work = || match rules.iter().any(|it| it.prints_values) {
        true => with_owners_code(graph, || pg::without_session_settings(work)),
        false => with_owners_code(graph, work),
    };
    if rules.iter().all(|rule| may_read_all(graph, rule)) {
        return work();
    }
    pg::attempt(work).map_err(|mut error| {
        // PostgreSQL quotes a row in the detail of the one class, and a value in the text of the other.
        if error.code.0.starts_with("23") {
            error.detail = None;
        } else if error.code.0.starts_with("22") {
            error.message = format!(
                "a constraint or trigger of graph \"{}\" has failed on a value",
                graph.home.name
            );
            error.detail =
                Some("The value is not shown, since you may not read all the tables.".to_owned());
        }
        error
    })
}

fn may_read_all(graph: &Graph, rule: &Watch) -> bool {
    let is_open = |table: Oid| {
        pg::has_privilege(table, Privilege::Select) && !pg::is_row_security_active(table)
    };
    let written = graph.model[rule.rule].action.parts().declared_variables();
    let others =
        written.flat_map(|it| &graph.model[rule.rule][it].types).map(|&ty| graph.storage.table(ty));
    rule.tables.iter().copied().chain(others).all(is_open)
}
