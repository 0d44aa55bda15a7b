//! Binds a variable through an index, where a condition says what its attribute must equal.

use std::cell::Cell;

use gt_lang::Result;
use gt_lang::model::{AttrId, Metamodel, VarId};

use super::{Binder, Crowd, Lane, ScanCursor, Search};
use crate::expression::{CompiledBlock, Term};
use crate::graph::index_hash;

/// A condition `variable.attribute = key` on an `indexed` or `unique` attribute of one of a block's
/// variables.
#[derive(Clone, Copy)]
pub(crate) struct Equality {
    pub variable: VarId,
    pub attribute: AttrId,
    /// Its position in the block.
    pub condition: usize,
    key_side: usize,
}

impl Equality {
    pub fn all_in(compiled: &CompiledBlock, metamodel: &Metamodel) -> Vec<Self> {
        let mut all = Vec::new();
        for (condition, term) in compiled.conditions.iter().enumerate() {
            let Some(sides) = term.equated() else { continue };
            for key_side in 0..2 {
                let Term::Attribute(variable, attribute) = sides[1 - key_side] else { continue };
                if compiled.block.variables.contains(&variable)
                    && (metamodel[attribute].is_indexed || metamodel[attribute].is_unique)
                    && sides[key_side].is_constant_over(variable)
                {
                    all.push(Self { variable, attribute, condition, key_side });
                }
            }
        }
        all
    }
}

pub(super) struct Lookup {
    equality: Equality,
    /// The variable's types.
    lanes: Vec<Lane>,
    element: Binder,
    /// The key's. `None` where the types are scanned, as they have fewer elements than the bucket.
    hash: Cell<Option<u64>>,
    at: Cell<ScanCursor>,
}

impl Lookup {
    pub fn new(equality: Equality, lanes: Vec<Lane>, element: Binder) -> Self {
        Self { equality, lanes, element, hash: Cell::default(), at: Cell::default() }
    }
}

impl Search<'_> {
    #[inline(never)]
    pub(super) fn look_up(
        &mut self,
        lookup: &Lookup,
        conditions: &[Term],
        is_entering: bool,
        crowds: &[Crowd],
    ) -> Result<bool> {
        let (graph, Equality { attribute, condition, key_side, .. }) =
            (self.graph, lookup.equality);
        if is_entering {
            let extents = lookup.lanes.iter().map(|lane| graph.members(lane.ty));
            // The key may raise an error, which it must not do unless there is an element to test.
            if !extents.clone().flatten().any(|&it| self.bind(&lookup.element, it, crowds)) {
                return Ok(false);
            }
            let Some(sides) = conditions[condition].equated() else { return Ok(false) };
            let Some(hash) = index_hash(&self.evaluate(&sides[key_side])?) else {
                return Ok(false);
            };
            let is_shorter = graph.bucket(attribute, hash).len() <= extents.map(<[_]>::len).sum();
            lookup.hash.set(is_shorter.then_some(hash));
        }
        let Some(hash) = lookup.hash.get() else {
            return self.scan(
                &lookup.lanes,
                &lookup.element,
                None,
                &lookup.at,
                is_entering,
                crowds,
            );
        };
        let (bucket, mut cursor) = (graph.bucket(attribute, hash), lookup.at.get());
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
            if self.bind(&lookup.element, bucket[cursor.position], crowds) {
                lookup.at.set(cursor);
                return Ok(true);
            }
            cursor.position += 1;
            self.pulse.tick(self.host)?;
        }
        Ok(false)
    }
}
