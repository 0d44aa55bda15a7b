//! All the merges of a run, as groups in which each stored node hands over its stored edges once.

use gt_core::{End, Result};
use gt_run::{Merged, Merger, handover_rounds};

use super::fate::Fates;
use crate::graph::{Graph, Handle};
use crate::obstacles::cannot_serve;

/// A retained node may give its own edges away and later take another's. The tables then repoint in
/// that order too, in several rounds.
pub(super) fn merged(graph: &Graph, fates: &Fates) -> Result<Vec<Merged>> {
    let merges = Vec::from_iter(graph.stored().filter_map(|it| Some([it, fates.survivor_of(it)?])));
    if merges.iter().any(|&[it, _]| graph.is_live(it) && graph.origin(it).ty != graph.type_of(it)) {
        require_fitting_edges(graph)?;
    }
    let as_loser = |node: Handle| merges.binary_search_by_key(&node, |it| it[0]).ok();
    let waits = merges.iter().enumerate().filter_map(|(index, it)| Some((index, as_loser(it[1])?)));
    let rounds = handover_rounds(merges.len(), &Vec::from_iter(waits));
    let rounds = Option::<Vec<usize>>::from_iter(rounds)
        .ok_or_else(|| cannot_serve("retained nodes exchange their edges"))?;
    let mut ordered = Vec::from_iter(rounds.into_iter().zip(merges));
    ordered.sort_by_key(|it| it.0);
    let merger = |&(round, [loser, survivor]): &(usize, [Handle; 2])| Merger {
        loser: graph.element(loser),
        survivor: graph.element(survivor),
        // What a later round waits for may itself wait for a new node.
        is_survivor_new: round > 0 || !graph.is_stored(survivor),
        retains: graph.is_live(loser),
    };
    let rounds = ordered.chunk_by(|a, b| a.0 == b.0);
    Ok(rounds.flat_map(|round| Merged::group(round.iter().map(merger))).collect())
}

/// The tables retype before they merge, and would drop an edge that a retained node gave away in time.
fn require_fitting_edges(graph: &Graph) -> Result<()> {
    for edge in graph.stored().filter(|&it| graph.is_live(it)) {
        let origin = graph.origin(edge);
        for (end, node) in End::BOTH.into_iter().zip(origin.ends.into_iter().flatten()) {
            if graph.is_live(node)
                && node != graph.end(edge, end)
                && !graph.fits(node, origin.ty, end)
            {
                return Err(cannot_serve(
                    "a retained node leaves a type that its former edges need",
                ));
            }
        }
    }
    Ok(())
}
