//! From a changed element, along a pattern's edges, to the elements whose matches it may affect.

use gt_lang::Result;
use gt_lang::model::{End, TypeId};
use gt_plan::{Hop, TouchKind};
use gt_run::{Element, Key};

use super::Graph;
use crate::store;

pub struct Touch {
    pub kind: TouchKind,
    /// The element is of this type or of a subtype.
    pub ty: TypeId,
    pub key: Key,
    pub ends: Option<[Key; 2]>,
}

impl Graph {
    /// Where a route from the touch starts, and the hops that are left. An edge may be gone, so its
    /// ends come from the touch.
    pub fn set_out<'h>(&self, touch: &Touch, hops: &'h [Hop]) -> (Vec<Element>, &'h [Hop]) {
        match (hops, &touch.ends) {
            ([Hop::ToEnds(wanted), rest @ ..], Some(ends)) => {
                (wanted.iter().map(|&end| self.at_end(touch.ty, ends, end)).collect(), rest)
            }
            _ => (vec![self.element(touch.ty, &touch.key)], hops),
        }
    }

    /// Goes by the edges' rows alone, so it also leads away from an end that is no element any more.
    pub fn hop(&self, from: &[Element], hop: &Hop) -> Result<Vec<Element>> {
        let metamodel = self.metamodel();
        let keys_of = |ty: TypeId| -> Vec<Key> {
            from.iter()
                .filter(|it| it.family == metamodel[ty].family)
                .map(|it| it.key.clone())
                .collect()
        };
        let mut reached = Vec::new();
        match hop {
            Hop::ToEnds(wanted) => {
                for (ty, _) in
                    metamodel.edge_types().filter(|(ty, _)| metamodel[*ty].supertypes.is_empty())
                {
                    for edge in store::edge_rows(self, ty, None, &keys_of(ty))? {
                        reached.extend(wanted.iter().map(|&end| self.at_end(ty, &edge.ends, end)));
                    }
                }
            }
            Hop::Across(lanes) => {
                for &(ty, end) in lanes {
                    let edges =
                        store::edge_rows(self, ty, Some(end), &keys_of(self.end_type(ty, end)))?;
                    reached.extend(edges.iter().map(|it| self.at_end(ty, &it.ends, end.other())));
                }
            }
        }
        Ok(reached)
    }

    /// Whether the edge's columns hold the very keys of its ends, as `hop` needs.
    pub fn holds_keys_of_ends(&self, ty: TypeId) -> bool {
        let ends = self.metamodel()[ty].edge.iter().flat_map(|edge| &edge.ends);
        ends.filter_map(|end| Some((end.ty, end.reference.as_ref()?))).all(|(end, reference)| {
            let columns = reference.columns.iter().map(|&it| self.storage.attribute_type(it));
            let mut pairs = columns.zip(self.storage.key_types(end));
            reference.referenced.is_empty()
                && pairs.all(|(a, b)| a.base == b.base || a.equals_bytewise(*b))
        })
    }

    fn element(&self, ty: TypeId, key: &Key) -> Element {
        Element { family: self.metamodel()[ty].family, key: key.clone() }
    }

    fn at_end(&self, edge: TypeId, ends: &[Key; 2], end: End) -> Element {
        self.element(self.end_type(edge, end), &ends[end.index()])
    }
}
