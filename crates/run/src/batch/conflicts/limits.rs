//! What limits the edges of a type to one for each node, or for each pair of nodes.

use gt_core::{AttrId, End, Metamodel, Result, TypeId};

use crate::Resolver;

/// The ends that make up a slot.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Limit {
    At(End),
    AtEitherEnd,
    /// The target, for all containment types together.
    Container,
    Pair,
    UnorderedPair,
}

/// Whether `on conflict drop` may delete an edge of this type.
pub fn may_conflict(metamodel: &Metamodel, ty: TypeId) -> bool {
    metamodel[ty].storage.is_adopted()
        || metamodel[ty].ancestors.iter().any(|&it| !declared_limits(metamodel, it).is_empty())
}

fn declared_limits(metamodel: &Metamodel, ty: TypeId) -> Vec<Limit> {
    let Some(edge) = &metamodel[ty].edge else { return Vec::new() };
    let is_exclusive = |end: End| edge.ends[end.index()].is_exclusive && !edge.is_one_both_ways;
    let limits = [
        (Limit::At(End::Source), is_exclusive(End::Source) || metamodel[ty].storage.is_column()),
        (Limit::At(End::Target), is_exclusive(End::Target)),
        (Limit::AtEitherEnd, edge.is_one_both_ways),
        (Limit::Container, edge.is_containment),
        (Limit::Pair, edge.is_unique && !edge.is_unique_both_ways),
        (Limit::UnorderedPair, edge.is_unique_both_ways),
    ];
    limits.into_iter().filter_map(|(limit, holds)| holds.then_some(limit)).collect()
}

/// Those, and an adopted table's keys that consist of the columns of one end or of both.
pub fn limits<H>(
    metamodel: &Metamodel,
    ty: TypeId,
    resolver: &mut dyn Resolver<H>,
) -> Result<Vec<Limit>> {
    let mut limits = declared_limits(metamodel, ty);
    if !metamodel[ty].storage.is_adopted() {
        return Ok(limits);
    }
    let mut keys = resolver.unique_keys(metamodel.row_type(ty))?;
    keys.push(metamodel.key(ty).to_vec());
    let [source, target] = End::BOTH.map(|end| match metamodel.reference(ty, end) {
        Some(reference) => &reference.columns[..],
        None => metamodel.key(ty),
    });
    let is_key = |columns: &[AttrId]| {
        let is_within = |a: &[AttrId], b: &[AttrId]| a.iter().all(|it| b.contains(it));
        keys.iter().any(|key| is_within(key, columns) && is_within(columns, key))
    };
    for (limit, columns) in [
        (Limit::At(End::Source), source),
        (Limit::At(End::Target), target),
        (Limit::Pair, &[source, target].concat()),
    ] {
        if is_key(columns) && !limits.contains(&limit) {
            limits.push(limit);
        }
    }
    Ok(limits)
}
