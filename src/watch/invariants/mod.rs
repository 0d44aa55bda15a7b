//! Constraints and triggers. Each is a watch on matches that no committed state may have.
//!
//! So there is nothing to store. It is enough to search around what a transaction has changed, since
//! there was no match before. A constraint refuses what it finds, and a trigger rewrites it.
//!
//! Invariant: the search sees all that is committed, and no other transaction commits a change that
//! could add a match until this one has committed. The turn or the graph's lock sees to that.

mod agenda;
mod breakage;
mod constraints;
mod discretion;
mod found;
mod partitions;
mod rewriter;
mod run;
mod tolerated;
mod triggers;
mod violation;

pub use breakage::{problems, refuse_if_broken, require_none_in, tables_last_read, unfit};
pub use constraints::{check, check_immediate};
use gt_core::{Result, RuleId};
pub use partitions::{after_partitioning, before_partitioning};
pub use rewriter::{NewRewriter, Rewriter, set_rewriter};
pub use tolerated::{drop_tolerated, tolerate, tolerated_table};
pub use triggers::{Sight, count_rows, run_triggers};

use super::lifecycle::Renewal;
use super::owner::is_restore;
use super::roster::{Roster, Watch};
use super::{opening, turn};
use crate::graph::{Graph, Home, Role};
use crate::pg;

/// Whether they fire for a write. Once a trigger runs, it must hear of its own.
pub fn are_on(home: &Home) -> Result<bool> {
    // A parallel restore may still be loading a partition when its parent has got its triggers.
    Ok(turn::is_at_work() || !pg::is_replica() && !is_restore(home)?)
}

/// Runs the stale triggers on all the data, and then validates the stale constraints.
pub fn renew(graph: &Graph, Renewal { stale, tolerating }: &Renewal) -> Result<()> {
    let home = &graph.home;
    breakage::store_reads(graph)?;
    opening::forget();
    tolerate(home, tolerating)?;
    if !graph.watch_list.invariants.iter().any(|it| stale.contains(&it.name)) {
        return Ok(());
    }
    turn::at_work(|| run_triggers(home, Sight::Own, stale))?;
    constraints::validate(home, |name| stale.contains(name) && !tolerating.contains(name))
}

/// For `gt_explain`: a title and some lines for each constraint or trigger that follows the rule.
pub fn describe(graph: &Graph, rule: RuleId) -> Result<Vec<(String, Vec<String>)>> {
    let section = |watch: &Watch| {
        let (title, verb) = match &watch.role {
            Role::Constraint(it) if it.shown == rule => ("Constraint".to_owned(), "checked"),
            Role::Trigger(_) if watch.rule == rule => {
                (format!("Trigger {}", watch.name), "searched")
            }
            _ => return None,
        };
        let when = watch.when();
        Some((title, [watch.describe(graph, [verb; 2]), vec![format!("{verb} {when}")]].concat()))
    };
    Ok(Roster::of(graph)?.invariants.iter().filter_map(|it| section(it)).collect())
}
