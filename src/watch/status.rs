//! How each watch of a graph stands, for `gt_watches` and `gt_check`.

use std::rc::Rc;

use gt_core::{Error, Name, Result, SqlState, quote};

use super::duties::duty;
use super::owner::{as_owner, followed_relations};
use super::roster::{Roster, Watch, is_breakage, watch_again};
use super::{manual, triggers};
use crate::graph::catalog::{self, Entry};
use crate::graph::{self, Graph, Home, Listed, Timing};

pub struct Status {
    pub name: Name,
    pub timing: Timing,
    /// There are changes that it has yet to follow, as far as the caller can see.
    pub is_pending: bool,
    /// Its hint is the cure.
    pub problem: Option<Error>,
}

/// A graph that does not open has stopped all its watches.
pub fn list(home: &Home) -> Result<Vec<Status>> {
    let cause = match graph::open(home) {
        Err(cause) if is_breakage(&cause) => cause,
        graph => return list_in(&*graph?),
    };
    let status = |entry: Entry| {
        let (name, problem) = (entry.definition.name, Some(cause.clone()));
        Status { name, timing: entry.timing, is_pending: false, problem }
    };
    Ok(catalog::read(home)?.into_iter().filter(|it| it.is_watched).map(status).collect())
}

fn list_in(graph: &Graph) -> Result<Vec<Status>> {
    let roster = Roster::of(graph)?;
    let status = |Listed { name, timing, .. }: &Listed| {
        let (is_pending, problem) = match roster.working.iter().find(|watch| watch.name == *name) {
            Some(watch) => (is_pending(graph, watch)?, staleness(graph, watch)?),
            None => {
                let cause = roster.stopped.iter().find(|it| it.0 == *name).map(|it| it.1.clone());
                (false, Some(cause.unwrap_or_else(|| suspension(graph))))
            }
        };
        Ok(Status { name: name.clone(), timing: *timing, is_pending, problem })
    };
    graph.watch_list.watches.iter().map(status).collect()
}

fn is_pending(graph: &Graph, watch: &Watch) -> Result<bool> {
    match watch.timing {
        Timing::Statement => Ok(false),
        Timing::Commit => Ok(duty(graph.home.oid).has_noted(graph, watch)),
        Timing::Manual => manual::has_notes(graph, watch),
    }
}

fn staleness(graph: &Graph, watch: &Rc<Watch>) -> Result<Option<Error>> {
    let relations = followed_relations(graph, std::slice::from_ref(watch))?;
    let problem = match as_owner(&graph.home, || triggers::fault(graph, &relations))? {
        Some(fault) => format!("it may be stale: {fault}"),
        None if watch.needs_rebuild(graph)? => {
            "it is stale: it has missed writes, or a column has changed its type".to_owned()
        }
        None if !watch.has_view(&graph.home)? => {
            let problem =
                "it may be stale: without its view, its columns can be replaced unnoticed";
            return Ok(Some(
                not_current(problem.to_owned()).with_hint(define_again(&graph.home, &watch.name)),
            ));
        }
        None => return Ok(None),
    };
    Ok(Some(not_current(problem).with_hint(watch_again(&graph.home, &watch.name))))
}

fn define_again(home: &Home, name: &Name) -> String {
    let source = home.call("gt_source", &[&quote::literal(&quote::identifier(&name.folded))]);
    format!("SELECT {}", home.call("gt_define", &[&source]))
}

fn suspension(graph: &Graph) -> Error {
    let cure = format!("SELECT {}", graph.home.call("gt_resume", &[]));
    not_current("the graph is suspended".to_owned()).with_hint(cure)
}

fn not_current(message: String) -> Error {
    Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message)
}
