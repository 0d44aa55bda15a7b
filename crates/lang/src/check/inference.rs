//! The sets of types that variables can have, narrowed along edges to a fixpoint.

use std::collections::BTreeSet;

use gt_core::{End, Metamodel, Reading, TypeId, VarId};

use crate::syntax::ast::Length;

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

    pub fn union(&self, other: &Self) -> Self {
        Self(&self.0 | &other.0)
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
        let names = self
            .tops(metamodel)
            .into_iter()
            .map(|ty| format!("\"{}\"", metamodel.distinct_name(ty)));
        names.collect::<Vec<_>>().join(" or ")
    }
}

/// An edge or a walk of a pattern, as a constraint on three variables.
pub struct Connection {
    pub variable: VarId,
    pub ends: [VarId; 2],
    pub readings: Vec<Reading>,
    pub is_either_way: bool,
    /// What its labels say, if one of them is an opposite.
    pub opposed: Vec<Reading>,
    /// Set for a walk.
    pub length: Option<Length>,
    /// A walk whose ends can be one element that has no such edge at all.
    pub may_be_empty: bool,
    /// Where each end is written.
    pub at: [usize; 2],
}

impl Connection {
    /// The types that its readings allow at one end.
    pub fn allowed(&self, metamodel: &Metamodel, end: End) -> TypeSet {
        TypeSet::below(
            metamodel,
            self.readings.iter().map(|it| metamodel.end_type(it.ty, it.stored_end(end))),
        )
    }
}

/// The types that a reading allows at one end.
pub fn at_end(metamodel: &Metamodel, reading: &Reading, end: End) -> TypeSet {
    TypeSet::below(metamodel, [metamodel.end_type(reading.ty, reading.stored_end(end))])
}

/// Narrows `types`, where `None` is a variable about which nothing is known yet, and drops the
/// readings that cannot be. Fails with the link, and its end, that no reading fits.
pub fn narrow(
    metamodel: &Metamodel,
    links: &mut [Connection],
    types: &mut [Option<TypeSet>],
) -> Result<(), (usize, End)> {
    loop {
        let mut has_changed = false;
        for (index, link) in links.iter_mut().enumerate() {
            has_changed |= link.length.is_some() && drop_unreachable(metamodel, link, types);
            for end in End::BOTH {
                let narrowed = match link.length {
                    Some(_) => narrow_walk_end(metamodel, link, end, types),
                    None => narrow_edge_end(metamodel, link, end, types),
                };
                has_changed |= narrowed.ok_or((index, end))?;
            }
            let labels = TypeSet::below(metamodel, link.readings.iter().map(|reading| reading.ty));
            has_changed |= restrict(&mut types[link.variable.index()], labels);
        }
        if has_changed {
            continue;
        }
        // Only a walk that may be empty can be left with unknown ends. They take what it can visit.
        let Some(open) = links.iter().find(|link| types[link.ends[0].index()].is_none()) else {
            return Ok(());
        };
        let [source, target] = End::BOTH.map(|end| open.allowed(metamodel, end));
        types[open.ends[0].index()] = Some(source.union(&target));
    }
}

/// Whether anything changed, or `None` if the end cannot fit.
fn narrow_edge_end(
    metamodel: &Metamodel,
    link: &mut Connection,
    end: End,
    types: &mut [Option<TypeSet>],
) -> Option<bool> {
    let known = &mut types[link.ends[end.index()].index()];
    let mut fitting = link.readings.clone();
    fitting.retain(|reading| {
        let allowed = at_end(metamodel, reading, end);
        known.as_ref().is_none_or(|known| known.overlaps(&allowed))
    });
    if fitting.is_empty() {
        return None;
    }
    let has_dropped = fitting.len() < link.readings.len();
    link.readings = fitting;
    Some(restrict(known, link.allowed(metamodel, end)) || has_dropped)
}

/// Of the types that share a label, a walk keeps those that it can get to from both its ends.
fn drop_unreachable(
    metamodel: &Metamodel,
    link: &mut Connection,
    types: &[Option<TypeSet>],
) -> bool {
    let count = link.readings.len();
    for end in End::BOTH {
        let Some(mut reached) = types[link.ends[end.index()].index()].clone() else { continue };
        let at = |reading: &Reading, end| at_end(metamodel, reading, end);
        let mut unreached = link.readings.clone();
        while let Some(next) = unreached.iter().position(|it| at(it, end).overlaps(&reached)) {
            reached = reached.union(&at(&unreached.swap_remove(next), end.other()));
        }
        if unreached.len() < link.readings.len() {
            link.readings.retain(|it| !unreached.contains(it) || !metamodel.shares_label(it.ty));
        }
    }
    link.readings.len() < count
}

/// A walk keeps its other readings: one that fits neither end may be a step in between.
fn narrow_walk_end(
    metamodel: &Metamodel,
    link: &Connection,
    end: End,
    types: &mut [Option<TypeSet>],
) -> Option<bool> {
    let mut allowed = link.allowed(metamodel, end);
    if link.may_be_empty {
        match &types[link.ends[end.other().index()].index()] {
            Some(other) => allowed = allowed.union(other),
            None => return Some(false),
        }
    }
    let known = &mut types[link.ends[end.index()].index()];
    known.as_ref().is_none_or(|known| known.overlaps(&allowed)).then(|| restrict(known, allowed))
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
