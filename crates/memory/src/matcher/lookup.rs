//! Binds a variable through an index, where a condition says what its attribute must equal.

use std::cell::Cell;

use gt_lang::Result;
use gt_lang::model::{AttrId, Metamodel, VarId};

use super::{Binder, Crowd, ScanCursor, Search};
use crate::expression::{CompiledBlock, Term};
use crate::graph::index_hash;

/// A condition `variable.attribute = key` on an `indexed` attribute of one of a block's variables.
#[derive(Clone, Copy)]
pub(crate) struct Equality {
    pub variable: VarId,
    pub attribute: AttrId,
    /// The variable of the same block that the key is read from.
    pub needs: Option<VarId>,
    /// The positions of the condition in its block, and of the key in the condition.
    key: (usize, usize),
}

impl Equality {
    /// Only keys that cannot fail count, as they are evaluated even if there is no candidate.
    pub fn all_in(compiled: &CompiledBlock, metamodel: &Metamodel) -> Vec<Self> {
        let is_own = |variable: &VarId| compiled.block.variables.contains(variable);
        let mut all = Vec::new();
        for (position, condition) in compiled.conditions.iter().enumerate() {
            let Some(sides) = condition.equated() else { continue };
            for side in 0..2 {
                let Term::Attribute(variable, attribute) = sides[1 - side] else { continue };
                let needs = match sides[side] {
                    Term::Constant(_) | Term::Parameter(_) => None,
                    Term::Attribute(other, _) => Some(other).filter(is_own),
                    _ => continue,
                };
                if is_own(&variable) && metamodel[attribute].is_indexed {
                    all.push(Self { variable, attribute, needs, key: (position, side) });
                }
            }
        }
        all
    }
}

pub(super) struct Lookup {
    equality: Equality,
    element: Binder,
    hash: Cell<u64>,
    at: Cell<ScanCursor>,
}

impl Lookup {
    pub fn new(equality: Equality, element: Binder) -> Self {
        Self { equality, element, hash: Cell::default(), at: Cell::default() }
    }
}

impl Search<'_> {
    pub(super) fn look_up(
        &mut self,
        lookup: &Lookup,
        conditions: &[Term],
        is_entering: bool,
        crowds: &[Crowd],
    ) -> Result<bool> {
        let Equality { attribute, key: (condition, side), .. } = lookup.equality;
        if is_entering {
            let Some(sides) = conditions[condition].equated() else { return Ok(false) };
            let Some(hash) = index_hash(&self.evaluate(&sides[side])?) else { return Ok(false) };
            lookup.hash.set(hash);
        }
        let (bucket, mut cursor) =
            (self.graph.bucket(attribute, lookup.hash.get()), lookup.at.get());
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
