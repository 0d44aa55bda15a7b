//! The sets of types that variables can have, narrowed along edges to a fixpoint.

use std::collections::BTreeSet;

use crate::model::{End, Metamodel, Reading, TypeId, VarId};

/// The most specific types that an element may have. With a type, it holds all its subtypes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TypeSet(BTreeSet<TypeId>);

impl TypeSet {
    pub fn below(metamodel: &Metamodel, types: impl IntoIterator<Item = TypeId>) -> Self {
        Self(types.into_iter().flat_map(|ty| &metamodel[ty].descendants).copied().collect())
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self(&self.0 & &other.0)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        !self.0.is_disjoint(&other.0)
    }

    pub fn is_within(&self, other: &Self) -> bool {
        self.0.is_subset(&other.0)
    }

    /// Its types that have no supertype in it.
    pub fn tops(&self, metamodel: &Metamodel) -> Vec<TypeId> {
        let is_top = |&ty: &TypeId| !metamodel[ty].supertypes.iter().any(|s| self.0.contains(s));
        self.0.iter().copied().filter(is_top).collect()
    }

    /// For messages: `"A" or "B"`.
    pub fn describe(&self, metamodel: &Metamodel) -> String {
        let names =
            self.tops(metamodel).into_iter().map(|ty| format!("\"{}\"", metamodel[ty].name));
        names.collect::<Vec<_>>().join(" or ")
    }
}

/// An edge of a pattern, as a constraint on three variables.
pub struct Link {
    pub variable: VarId,
    pub ends: [VarId; 2],
    pub readings: Vec<Reading>,
    /// Where each end is written.
    pub at: [usize; 2],
}

impl Link {
    /// The types that its readings allow at one end.
    pub fn allowed(&self, metamodel: &Metamodel, end: End) -> TypeSet {
        TypeSet::below(metamodel, self.readings.iter().filter_map(|r| end_type(metamodel, r, end)))
    }
}

fn end_type(metamodel: &Metamodel, reading: &Reading, end: End) -> Option<TypeId> {
    let stored = if reading.is_reversed { end.other() } else { end };
    Some(metamodel[reading.ty].edge.as_ref()?.ends[stored.index()].ty)
}

/// Narrows `types`, where `None` is a variable about which nothing is known yet, and drops the
/// readings that cannot be. Fails with the link, and its end, that no reading fits.
pub fn narrow(
    metamodel: &Metamodel,
    links: &mut [Link],
    types: &mut [Option<TypeSet>],
) -> Result<(), (usize, End)> {
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (index, link) in links.iter_mut().enumerate() {
            for end in End::BOTH {
                let known = &mut types[link.ends[end.index()].index()];
                let mut fitting = link.readings.clone();
                fitting.retain(|reading| {
                    let allowed = TypeSet::below(metamodel, end_type(metamodel, reading, end));
                    known.as_ref().is_none_or(|known| known.overlaps(&allowed))
                });
                if fitting.is_empty() {
                    return Err((index, end));
                }
                has_changed |= fitting.len() < link.readings.len();
                link.readings = fitting;
                has_changed |= restrict(known, link.allowed(metamodel, end));
            }
            let labels = TypeSet::below(metamodel, link.readings.iter().map(|reading| reading.ty));
            has_changed |= restrict(&mut types[link.variable.index()], labels);
        }
    }
    Ok(())
}

/// Whether that changed it.
pub fn restrict(known: &mut Option<TypeSet>, allowed: TypeSet) -> bool {
    match known {
        Some(known) if known.is_within(&allowed) => return false,
        Some(known) => *known = known.intersection(&allowed),
        None => *known = Some(allowed),
    }
    true
}
