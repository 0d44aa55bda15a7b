//! The order in which a change is stored.
//!
//! PostgreSQL checks each statement by itself. So what frees a unique value comes before what takes
//! it, and a row lets go of another before that one is deleted. Take a rule that replaces the
//! manager of a team, where the team's row holds its manager in a `NOT NULL` column. The new manager
//! is inserted first, then the team is updated, and only then is the old manager deleted.

mod column_edges;
mod deletions;
mod insertions;
mod merges;

use std::borrow::Cow;
use std::rc::Rc;

use column_edges::ColumnEdges;
pub(crate) use column_edges::{RowChange, RowId};
use deletions::Deletions;
use gt_core::{End, Loss, Metamodel, Result, TypeId};
use gt_run::{ChangeSet, Created, Key, Merged, Retyped, Updated};
pub(crate) use merges::Lapsed;

use crate::{Database, Layout};

#[derive(Debug)]
pub enum Step<'a> {
    /// Rows of the type's table. Foreign keys take along those in its subtypes' tables.
    Delete(TypeId, Cow<'a, [Key]>),
    /// The edges of a type that have one of these elements at this end.
    DeleteEdgesAt(TypeId, End, &'a [Key]),
    RetypeInHiddenRoot(TypeId, &'a [Key]),
    Update(Cow<'a, Updated>),
    /// Rows in which a column edge comes or goes.
    UpdateWithEdges(Vec<(RowId, RowChange)>),
    Insert(Cow<'a, Created>),
    /// New nodes, with the column edges that start at them.
    InsertWithEdges(Vec<(RowId, RowChange)>),
    /// Gives retyped elements their rows in the tables of the types that they gain.
    Join(&'a Retyped),
    /// The same where those rows have columns that must hold an edge.
    JoinWithEdges(&'a Retyped, Vec<(RowId, RowChange)>),
    Merge(&'a Merged, Rc<Lapsed>),
    /// Fails if one of these elements stands at this end of more edges than it may.
    CheckMultiplicity(TypeId, End, Vec<&'a Key>),
}

#[derive(Clone, Copy)]
pub enum Checks<'a> {
    /// The memory engine has held each step to the graph's constraints, and put the updates in order.
    Done,
    /// The change's updates are given again, in two parts: those that can be written at any time,
    /// and those by which a unique value passes from row to row, in order.
    Due { updates: &'a [Updated], handovers: &'a [Updated] },
}

pub fn schedule<'a>(
    database: &'a dyn Database,
    changes: &'a ChangeSet,
    checks: Checks<'a>,
) -> Result<Vec<Step<'a>>> {
    let layout = database.layout();
    let metamodel = &*layout.metamodel;
    let deletions = Deletions::with_dangling_edges(database, changes)?;
    let lapsed = Rc::new(merges::lapsed_roles(database, changes, &deletions)?);
    let mut edges = ColumnEdges::gather(layout, changes, &deletions, &lapsed)?;
    let (are_checks_due, updates, handovers) = match checks {
        Checks::Done => (false, &changes.updated[..], &[][..]),
        Checks::Due { updates, handovers } => (true, updates, handovers),
    };
    if are_checks_due {
        edges.require_mandatory_edges(changes)?;
        edges.require_vacant(database, &deletions, &changes.retyped)?;
    }
    // A merge can change the keys of rows that refer to the merged.
    let is_merged = |ty: TypeId| changes.merged.iter().any(|it| it.family == metamodel[ty].family);
    // A survivor can take a unique value only once the node that had it is gone.
    let must_wait = |group: &Updated| {
        is_merged(group.ty) && group.attributes.iter().any(|&it| metamodel[it].is_unique)
    };
    let updates =
        edges.absorb(updates, &must_wait).into_iter().chain(handovers.iter().map(Cow::Borrowed));
    let (late_updates, mut updates): (Vec<_>, Vec<_>) = updates.partition(|it| is_merged(it.ty));
    let [early_merges, late_merges] = merges::in_order(layout, changes);
    let merge = |group: &&'a Merged| Step::Merge(group, lapsed.clone());
    // Deleting from a root takes the rows in the hierarchy's other tables along.
    let delete = |(ty, keys): &(TypeId, Cow<'a, [Key]>)| {
        Step::Delete(metamodel[*ty].ancestors[0], keys.clone())
    };

    let (held_edges, free_edges): (Vec<_>, Vec<_>) =
        deletions.edges().partition(|it| edges.points_at(it.0));
    let mut steps = Vec::from_iter(free_edges.into_iter().map(delete));
    steps.extend(edges.take_before_deletion(&deletions));
    let rest = held_edges.into_iter().chain(deletions.nodes());
    let (held, free): (Vec<_>, Vec<_>) = rest.partition(|it| edges.holds_until_creation(it.0));
    steps.extend(free.into_iter().map(delete));

    changes.retyped.iter().for_each(|group| leave_types(layout, group, &mut steps));
    // A joined row may take a unique value that an update frees. The memory engine sets it later.
    if are_checks_due && !changes.retyped.is_empty() {
        steps.extend(updates.drain(..).map(Step::Update));
    }
    let (joining_late, joining): (Vec<_>, Vec<_>) =
        changes.retyped.iter().partition(|it| edges.joins_after_creation(it));
    steps.extend(joining.into_iter().map(|group| edges.take_with_join(group)));
    steps.extend(edges.take_to_stored_targets());
    steps.extend(updates.into_iter().map(Step::Update));
    steps.extend(early_merges.iter().map(merge));
    steps.extend(late_updates.into_iter().map(Step::Update));
    steps.extend(late_merges.iter().flat_map(|it| merges::release_unique_values(metamodel, it)));

    let new_edges = insertions::insert_nodes(layout, changes, &mut edges, &mut steps)?;
    steps.extend(joining_late.into_iter().map(|group| edges.take_with_join(group)));
    steps.extend(edges.take_rest());
    steps.extend(late_merges.iter().map(merge));
    steps.extend(merges::restore_new_column_edges(metamodel, changes, &late_merges));
    steps.extend(held.into_iter().map(delete));
    steps.extend(new_edges.into_iter().filter(|it| !it.keys.is_empty()).map(Step::Insert));
    if are_checks_due {
        check_multiplicities(metamodel, changes, &mut steps);
    }
    Ok(steps)
}

fn leave_types<'a>(layout: &Layout, group: &'a Retyped, steps: &mut Vec<Step<'a>>) {
    let (metamodel, Retyped { from, to, keys, .. }) = (&layout.metamodel, group);
    // First, so that leaving one root does not delete the whole element.
    steps.extend(layout.hidden_root(*to).map(|_| Step::RetypeInHiddenRoot(*to, keys)));
    let is_kept = |ty: &TypeId| metamodel.is_subtype(*to, *ty);
    let left = metamodel[*from].ancestors.iter().filter(|ty| !is_kept(ty));
    // A cascade would take a container's contents along, and only part of an edge with supertypes.
    for Loss { edge, end, .. } in metamodel.losses_at(*from) {
        if (metamodel.is_containment(edge) || !metamodel[edge].supertypes.is_empty())
            && left.clone().any(|&it| it == metamodel.end_type(edge, end))
        {
            steps.push(Step::DeleteEdgesAt(edge, end, keys));
        }
    }
    let topmost = left.filter(|&&ty| metamodel[ty].supertypes.iter().all(is_kept));
    steps.extend(topmost.map(|&ty| Step::Delete(ty, keys.into())));
}

/// gt has no index on an adopted table to hold `one` and `unique`, so it looks.
fn check_multiplicities<'a>(
    metamodel: &Metamodel,
    changes: &'a ChangeSet,
    steps: &mut Vec<Step<'a>>,
) {
    let is_limited = |ty: TypeId, end: End| {
        let mut edge = metamodel[ty].edge.iter().filter(|_| metamodel[ty].storage.is_adopted());
        edge.any(|edge| match metamodel[ty].storage.is_column() {
            true => end == End::Target && edge.ends[1].is_exclusive,
            false => edge.is_unique || edge.ends[end.index()].is_exclusive,
        })
    };
    for Created { ty, ends, .. } in &changes.created {
        for end in End::BOTH.into_iter().filter(|&end| is_limited(*ty, end)) {
            let keys = ends.iter().map(|ends| &ends[end.index()]).collect();
            steps.push(Step::CheckMultiplicity(*ty, end, keys));
        }
    }
    for Merged { family, survivors, .. } in &changes.merged {
        for it in metamodel.losses_at(*family).filter(|it| is_limited(it.edge, it.end)) {
            steps.push(Step::CheckMultiplicity(it.edge, it.end, survivors.iter().collect()));
        }
    }
}
