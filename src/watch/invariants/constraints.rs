//! Checks constraints.

use gt_core::{Constraint, Name, Result};

use super::breakage::require_working;
use super::found::{Found, new_matches};
use super::tolerated::Tolerated;
use super::violation::Violations;
use crate::graph::{Graph, Home, Role};
use crate::pg;
use crate::watch::comparison::Change;
use crate::watch::duties::{self, Stage};
use crate::watch::opening::open_with;
use crate::watch::overlap;
use crate::watch::owner::with_owners_code;
use crate::watch::roster::Watch;
use crate::watch::round::Round;

/// So many violations are shown of a constraint that is being defined.
const MOST_SHOWN: usize = 5;

pub fn check_immediate() -> Result<()> {
    for schema in duties::due_schemas(Stage::Immediate) {
        Home::at(schema)?.map_or(Ok(()), |home| check(&home, Stage::Immediate))?;
    }
    Ok(())
}

/// Follows the transaction's open notes. To be called as the writer, whose rights decide what the
/// error says.
pub fn check(home: &Home, stage: Stage) -> Result<()> {
    let is_due = duties::duty(home.oid).is_due(stage);
    let round = Round::take(home, stage)?;
    if is_due {
        require_working(home)?;
    }
    let Some(round) = round else { return Ok(()) };
    let (graph, mut first) = (&*round.graph, None);
    let search = || {
        round.each_change(Some(overlap::noted()), |watch, change| {
            if first.is_none() {
                first = violations(graph, watch, change, 1)?;
            }
            Ok(())
        })
    };
    with_owners_code(graph, || pg::in_latest_state(search))?;
    first.map_or(Ok(()), |it| Err(it.for_writer(graph)))
}

/// Checks the chosen ones on all the data.
pub fn validate(home: &Home, is_chosen: impl Fn(&Name) -> bool) -> Result<()> {
    let is_chosen = |it: &Watch| matches!(it.role, Role::Constraint(_)) && is_chosen(&it.name);
    let Some((graph, watches)) = open_with(home, |_, it| Ok(is_chosen(it)))? else { return Ok(()) };
    for watch in watches {
        let search = || violations(&graph, &watch, Change::Anywhere, MOST_SHOWN + 1);
        if let Some(violations) = with_owners_code(&graph, || pg::in_latest_state(search))? {
            return Err(violations.for_definer(&graph, MOST_SHOWN));
        }
    }
    Ok(())
}

/// Up to `most` that are not tolerated.
fn violations(
    graph: &Graph,
    watch: &Watch,
    change: Change,
    most: usize,
) -> Result<Option<Violations>> {
    let Role::Constraint(constraint @ Constraint { is_not_valid, .. }) = &watch.role else {
        return Ok(None);
    };
    let tolerated = if *is_not_valid { Tolerated::open(graph, watch)? } else { None };
    let found: Vec<Found> = match tolerated {
        Some(tolerated) => tolerated.follow(change, most)?,
        None => new_matches(graph, watch, change, most - 1)?.0,
    };
    Ok((!found.is_empty()).then(|| Violations { constraint: constraint.clone(), found }))
}
