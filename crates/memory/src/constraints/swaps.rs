//! Refuses a rewrite in which rows take each other's unique values, as the tables would.

use gt_core::{AttrId, Result};
use gt_run::{Value, handover_rounds};
use rustc_hash::FxHashMap;

use super::unique::Unique;
use crate::Host;
use crate::graph::{Graph, Handle};
use crate::obstacles::cannot_serve;

/// An attribute of an element, with the value that it had before the rewrite.
pub(super) type Former = (Handle, AttrId, Value);

pub(super) fn check(
    graph: &Graph,
    formers: &[Former],
    constraints: &[Unique],
    generated: &[AttrId],
    host: &mut dyn Host,
) -> Result<()> {
    let mut rows: Vec<Handle> =
        formers.iter().map(|it| it.0).filter(|&it| graph.is_live(it)).collect();
    rows.sort_unstable();
    rows.dedup();
    if rows.len() < 2 {
        return Ok(());
    }
    let formers: FxHashMap<_, _> =
        formers.iter().map(|(row, id, value)| ((*row, *id), value)).collect();
    let former = |row, id| formers.get(&(row, id)).copied().unwrap_or_else(|| graph.value(row, id));
    let (mut waits, mut causes) = (Vec::new(), Vec::new());
    for unique @ Unique { key, .. } in constraints.iter().filter(|it| it.key.has_attributes()) {
        let is_bound = |row: Handle| graph.metamodel().is_subtype(graph.type_of(row), key.table);
        let bound = || rows.iter().copied().enumerate().filter(|&(_, row)| is_bound(row));
        let mut holders = FxHashMap::<u64, Vec<usize>>::default();
        for (number, row) in bound() {
            if let Some(hash) = key.hash(graph, row, |_, row, id| former(row, id), host)? {
                holders.entry(hash).or_default().push(number);
            }
        }
        for (taker, row) in bound() {
            gt_core::checkpoint();
            let hash = key.hash(graph, row, Graph::value, host)?;
            for &holder in hash.and_then(|hash| holders.get(&hash)).into_iter().flatten() {
                let held = key.attributes().map(|id| former(rows[holder], id));
                if holder != taker
                    && key.have_same_ends(graph, row, rows[holder])
                    && key.has_values(graph, row, held, host)?
                {
                    waits.push((taker, holder));
                    causes.push(unique);
                }
            }
        }
    }
    // SQL cannot foresee such values, so it depends on the order of the table's rows.
    if causes.iter().any(|unique| unique.key.attributes().any(|id| generated.contains(&id))) {
        return Err(cannot_serve("a unique value of a generated column passes to another row"));
    }
    let rounds = handover_rounds(rows.len(), &waits);
    match waits.iter().zip(causes).find(|((_, holder), _)| rounds[*holder].is_none()) {
        Some(((taker, _), unique)) => Err(unique.broken_by(graph, rows[*taker], host)),
        None => Ok(()),
    }
}
