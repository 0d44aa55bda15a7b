//! Finds the stored definitions that no longer hold, since something that they name has changed.

use gt_core::{Error, Result, SqlState};
use gt_lang::Definition;

use super::expressions::check_definition;
use super::is_about_the_source;
use crate::graph::Graph;
use crate::pg::{self, Mentions};

/// Those that lack a table or a column, or use one that does. Each comes with its position.
pub fn faults_in_sources(graph: &Graph) -> Vec<(usize, Error)> {
    let mut faults = graph.checked.excused.clone();
    faults.sort_by_key(|(position, _)| *position);
    faults
}

/// What PostgreSQL finds wrong with a definition, such as a function that is gone. `graph` must
/// have no statements that were parsed long ago.
pub fn fault_in_expressions(graph: &Graph, position: usize) -> Result<Option<Error>> {
    let check = || check_definition(graph, position, &mut Mentions::default());
    match pg::undone(|| pg::attempt(check)) {
        Err(error)
            if is_about_the_source(&error) || error.code == SqlState::INVALID_SCHEMA_NAME =>
        {
            Ok(Some(error))
        }
        checked => checked.map(|()| None),
    }
}

/// Tells a fault that a change of the definitions causes from one that was there before it.
pub struct OldFaults {
    before: Option<Graph>,
    /// By position. `None` while each can still be found when it is asked for.
    known: Option<Vec<Option<Error>>>,
}

impl OldFaults {
    /// To be called before the tables change. If columns are going to change or go, it must look now.
    pub fn of(before: Option<&Graph>, will_columns_change: bool) -> Result<Self> {
        let before = before.map(Graph::without_statements).transpose()?;
        let find_all = |graph: &Graph| {
            (0..graph.entries.len()).map(|position| fault_in_expressions(graph, position)).collect()
        };
        let known = before.as_ref().filter(|_| will_columns_change).map(find_all).transpose()?;
        Ok(Self { before, known })
    }

    pub fn has(&self, definition: &Definition, fault: &Error) -> Result<bool> {
        let Some(before) = &self.before else { return Ok(false) };
        let mut stored = before.entries.iter();
        let Some(position) = stored.position(|it| it.definition.is_same_as(definition)) else {
            return Ok(false);
        };
        let old = match &self.known {
            Some(known) => known[position].clone(),
            None => fault_in_expressions(before, position)?,
        };
        Ok(old.is_some_and(|old| old.message == fault.message))
    }
}
