//! Stores a net change, from either engine, in a few statements per table.
//!
//! The order is what lets PostgreSQL check each statement by itself: what frees a unique value or
//! lets go of a row comes before what takes the value or deletes the row.

mod columns;
mod create;
mod delete;
mod direct;
mod handover;
mod hidden_referrers;
mod links;
mod merge;
mod read;
mod retype;
mod rows;
mod statements;
mod writer;

use std::borrow::Cow;

use delete::Deletions;
use gt_core::{Result, TypeId};
use gt_run::ChangeSet;
use links::Links;
pub use read::{
    StoredEdge, describe, edge_rows, edges_at, existing, exists, lock_on_workers, lock_rows,
};
pub use rows::{Rows, Size};
pub use statements::RowLock;
pub use writer::NewKeys;
use writer::Writer;

use crate::graph::Graph;
use crate::pg::Moment;

#[derive(Clone, Copy)]
pub enum Checks<'a> {
    /// The memory engine has held each step to the graph's constraints, and nothing of the user's
    /// acts on rows inserted into the tables of these types.
    Done(&'a [TypeId]),
    /// With the moment before the matches were sought, if there were any.
    Due(Option<&'a Moment>),
}

pub fn store(graph: &Graph, changes: &ChangeSet, checks: Checks) -> Result<NewKeys> {
    let metamodel = graph.metamodel();
    let mut writer = Writer::new(graph);
    match checks {
        Checks::Done(plain_tables) => writer.plain_tables = plain_tables.to_vec(),
        Checks::Due(matched_at) => writer.matched_at = matched_at,
    }
    let are_checks_due = matches!(checks, Checks::Due(_));
    let deletions = Deletions::with_dangling_edges(&writer, changes)?;
    let mut links = Links::gather(graph, changes, &deletions)?;
    if are_checks_due {
        links.require_roles(changes)?;
        links.require_vacant(&writer, &deletions, &changes.retyped)?;
    }
    // The memory engine has put its own handovers in order.
    let (updates, handovers) = match are_checks_due {
        true => writer.separate_handovers(&changes.updated)?,
        false => (Cow::Borrowed(&changes.updated[..]), Vec::new()),
    };
    let updates = links.absorb(&updates);
    let updates = || updates.iter().chain(&handovers);

    let is_merged =
        |ty: TypeId| changes.merged.iter().any(|merged| merged.family == metamodel[ty].family);
    let merges =
        |are_new: bool| changes.merged.iter().filter(move |it| it.are_survivors_new == are_new);

    let (held_edges, free_edges): (Vec<_>, Vec<_>) =
        deletions.edges().partition(|group| links.points_at(group.ty));
    free_edges.into_iter().try_for_each(|group| writer.delete_elements(group))?;
    links.write_before_deletion(&writer, &deletions)?;
    let (held, free): (Vec<_>, Vec<_>) = held_edges
        .into_iter()
        .chain(deletions.nodes())
        .partition(|group| links.holds_until_creation(group.ty));
    free.into_iter().try_for_each(|group| writer.delete_elements(group))?;
    changes.retyped.iter().try_for_each(|retyped| writer.leave_types(retyped))?;
    // A merge can change the keys of rows that refer to the merged.
    let update_unmerged = |writer: &Writer| {
        updates().filter(|it| !is_merged(it.ty)).try_for_each(|it| writer.update(it).map(drop))
    };
    // A joined row may take a unique value that an update frees. The memory engine sets it later.
    let updates_first = are_checks_due && !changes.retyped.is_empty();
    if updates_first {
        update_unmerged(&writer)?;
    }
    let (joining_late, joining): (Vec<_>, Vec<_>) =
        changes.retyped.iter().partition(|group| links.joins_after_creation(group));
    joining.into_iter().try_for_each(|group| writer.join_types_with_roles(group, &mut links))?;
    links.write_to_stored_targets(&writer)?;
    if !updates_first {
        update_unmerged(&writer)?;
    }
    merges(false).try_for_each(|merged| writer.merge(merged))?;
    updates()
        .filter(|it| is_merged(it.ty))
        .try_for_each(|updated| writer.update(updated).map(drop))?;
    merges(true).try_for_each(|merged| writer.release_unique_values(merged))?;
    let edges = writer.create_nodes(changes, &mut links)?;
    joining_late.into_iter().try_for_each(|it| writer.join_types_with_roles(it, &mut links))?;
    links.write_rest(&writer)?;
    merges(true).try_for_each(|merged| writer.merge(merged))?;
    held.into_iter().try_for_each(|group| writer.delete_elements(group))?;
    writer.create_edges(&edges)?;
    if are_checks_due {
        writer.require_multiplicities(changes)?;
    }
    Ok(writer.new_keys)
}
