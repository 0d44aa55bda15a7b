//! Binds a variable through an index, where a condition says what its attribute must equal.

use gt_core::Result;

use super::{Frame, Place, Search};
use crate::graph::index_hash;
use crate::plan::{Equality, Lookup, Term};

impl Search<'_> {
    #[inline(never)]
    pub(super) fn look_up(
        &mut self,
        lookup: &Lookup,
        conditions: &[Term],
        is_entering: bool,
        place: &Place,
        frame: &Frame,
    ) -> Result<bool> {
        let (graph, Equality { attribute, condition, key_side, .. }) =
            (self.graph, lookup.equality);
        if is_entering {
            let extents = lookup.lanes.iter().map(|lane| graph.members(lane.ty));
            // The key may raise an error, which it must not do unless there is an element to test.
            if !extents.clone().flatten().any(|&it| self.bind(&lookup.element, it, frame)) {
                return Ok(false);
            }
            let Some(sides) = conditions[condition].equated() else { return Ok(false) };
            let Some(hash) = index_hash(&self.evaluate(&sides[key_side])?) else {
                return Ok(false);
            };
            let is_shorter = graph.bucket(attribute, hash).len() <= extents.map(<[_]>::len).sum();
            place.hash.set(is_shorter.then_some(hash));
        }
        let Some(hash) = place.hash.get() else {
            return self.scan(
                &lookup.lanes,
                &lookup.element,
                None,
                &place.scan,
                is_entering,
                frame,
            );
        };
        let (bucket, mut cursor) = (graph.bucket(attribute, hash), place.scan.get());
        if is_entering {
            cursor.remaining = bucket.len();
        } else {
            cursor.position += 1;
        }
        while cursor.remaining > 0 {
            cursor.remaining -= 1;
            if cursor.position >= bucket.len() {
                cursor.position = 0;
            }
            if self.bind(&lookup.element, bucket[cursor.position], frame) {
                place.scan.set(cursor);
                return Ok(true);
            }
            cursor.position += 1;
            self.counter.tick(self.host)?;
        }
        Ok(false)
    }
}
