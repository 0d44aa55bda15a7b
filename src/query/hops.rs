//! Follows the routes of delta queries through the tables.

use gt_core::{End, Result, TypeId};
use gt_plan::Hop;
use gt_run::Element;
use gt_store::Database;

use crate::graph::Graph;
use crate::store::Connection;

/// Goes by the edges' rows alone, so it also leads away from an end that is no element any more.
pub fn hop(graph: &Graph, from: &[Element], hop: &Hop) -> Result<Vec<Element>> {
    let metamodel = graph.metamodel();
    let mut reached = Vec::new();
    let mut follow = |ty: TypeId, by: Option<End>, to: &[End]| -> Result<()> {
        let family = metamodel[by.map_or(ty, |end| metamodel.end_type(ty, end))].family;
        let keys =
            Vec::from_iter(from.iter().filter(|it| it.family == family).map(|it| it.key.clone()));
        for edge in Connection::new(graph).edge_rows(ty, by, &keys)? {
            let ends = graph.ends(ty, edge.ends);
            reached.extend(to.iter().map(|end| ends[end.index()].clone()));
        }
        Ok(())
    };
    match hop {
        Hop::ToEnds(wanted) => {
            let mut roots =
                metamodel.edge_types().filter(|(ty, _)| metamodel[*ty].supertypes.is_empty());
            roots.try_for_each(|(ty, _)| follow(ty, None, wanted))?;
        }
        Hop::Across(lanes) => {
            lanes.iter().try_for_each(|&(ty, end)| follow(ty, Some(end), &[end.other()]))?
        }
    }
    Ok(reached)
}

/// Whether the edge's columns hold the very keys of its ends, as `hop` needs.
pub fn holds_keys_of_ends(graph: &Graph, ty: TypeId) -> bool {
    End::BOTH.into_iter().all(|end| holds_key(graph, ty, end))
}

pub fn holds_key(graph: &Graph, ty: TypeId, end: End) -> bool {
    let metamodel = graph.metamodel();
    metamodel.reference(ty, end).is_none_or(|reference| {
        let columns = reference.columns.iter().map(|&it| graph.storage.attribute_type(it));
        let mut pairs = columns.zip(graph.storage.key_types(metamodel.end_type(ty, end)));
        reference.referenced.is_empty()
            && pairs.all(|(a, b)| a.base == b.base || a.equals_bytewise(*b))
    })
}
