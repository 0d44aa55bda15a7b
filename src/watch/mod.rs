//! Watches: tables that hold what a rule's view shows.
//!
//! ```text
//!                                     ┌─ pending: until the statement ends ─┐
//! changed rows ──changes──► touches ──┼─ duties: until the commit ──────────┼─► round ──refresh──► tables
//!   (firing)                          └─ manual: until gt_refresh ──────────┘
//! ```
//!
//! Beside the user's table, a second one has each match with the keys of all its variables. The
//! matches near a touched element are searched again and compared with those. So a touch too many
//! does no harm, and neither does the order in which triggers fire.
//!
//! Constraints and triggers follow the same notes, and need no tables: see `invariants`.
//!
//! Invariants: a refresh sees all that is committed, and no two that can concern the same match run
//! at once. The graph's lock, a row's lock or the turn sees to that, and is held until the commit.

mod changes;
mod columns;
mod comparison;
mod copies;
mod creation;
mod cycles;
mod duties;
mod firing;
mod invariants;
mod lifecycle;
mod locking;
mod manual;
mod notes;
mod opening;
mod overlap;
mod owner;
mod pending;
mod probes;
mod refresh;
mod refusal;
mod roster;
mod round;
mod search;
mod statements;
mod status;
mod tables;
mod tally;
mod touch_rows;
mod triggers;
mod turn;
mod watched;

pub use creation::relation_names;
pub use firing::{on_firing, unheeded};
use gt_core::{Result, RuleId, VarId};
use gt_run::Element;
pub use invariants::{
    Rewriter, after_partitioning, before_partitioning, describe as describe_invariants,
    drop_tolerated, problems, tolerate, tolerated_table,
};
pub use lifecycle::{Renewal, drop_watch, establish, lock_to_change, meanings, tables_read};
pub use locking::{guarded_tables, takes_graph_lock};
pub use owner::{as_owner, owner};
pub use pending::{as_one_call, as_one_change};
pub use status::{Status, list};
use tables::table_names;
pub use turn::refresh_now;

use crate::graph::{Graph, Timing};
use crate::pg::{self, Oid, Privilege};

/// The engines lie above this layer, so they hand it the one that rewrites for triggers.
pub fn install_hook(new_rewriter: invariants::NewRewriter) {
    invariants::set_rewriter(new_rewriter);
    pg::enclose_after_triggers(pending::hold, pending::release);
    pg::before_commit(turn::is_due, turn::at_commit);
}

pub enum Kept {
    Match(Vec<(VarId, Element)>),
    Nothing,
    /// There is no watch, or it may not hold for this caller just now.
    Unknown,
}

/// To be called with the graph's lock.
pub fn any_match(graph: &Graph, rule: RuleId) -> Result<Kept> {
    let Some(watch) = roster::of_rule(graph, rule).filter(|it| !it.reads_parameters) else {
        return Ok(Kept::Unknown);
    };
    let duty = duties::duty(graph.home.oid);
    let may_lag = pending::is_open()
        || !watch.has_view(&graph.home)?
        || duty.has_missed(&watch.name)
        || match watch.timing {
            Timing::Statement => false,
            // An older snapshot may not see the rows with which the watch began.
            Timing::Commit => !pg::is_snapshot_current() || duty.has_noted(graph, &watch),
            Timing::Manual => true,
        };
    let installed = triggers::installed(graph)?;
    let is_current = |&table: &Oid| {
        installed.guards(table) && !pg::is_in_use(table) && !pg::is_row_security_active(table)
    };
    let [_, keyed] = table_names(&watch.name);
    let may_read = pg::find_relation(graph.home.oid, &keyed)?
        .is_some_and(|it| pg::has_privilege(it, Privilege::Select));
    if may_lag || !may_read || !watch.tables.iter().all(is_current) || watch.needs_rebuild(graph)? {
        return Ok(Kept::Unknown);
    }
    Ok(tables::WatchTables::of(graph, &watch).next_match()?.map_or(Kept::Nothing, Kept::Match))
}

/// For `gt_explain`.
pub fn describe(graph: &Graph, rule: RuleId) -> Result<Option<Vec<String>>> {
    let Some(watch) = roster::of_rule(graph, rule) else { return Ok(None) };
    let (table, kept) = (format!("table {}", watch.relations[0]), format!("kept {}", watch.when()));
    Ok(Some([vec![table], watch.describe(graph, ["updated", "recomputed"]), vec![kept]].concat()))
}
