//! Which variables a search must keep apart.
//!
//! In `(a)-[x]->(b)-[y]->(c)`, the edges differ if the nodes do, so only the nodes need comparing.

use gt_core::{Metamodel, PatternEdge, Query, Rule, VarId};

/// The query's `Distinct` atoms, less the edges that cannot be the same as another member anyway.
pub(super) fn distinct_groups(
    metamodel: &Metamodel,
    rule: &Rule,
    query: &Query,
) -> Vec<Vec<VarId>> {
    let mut edges: Vec<Option<&PatternEdge>> = vec![None; rule.variables.len()];
    query.edges().for_each(|edge| edges[edge.variable.index()] = Some(edge));
    let mut groups_of = vec![Vec::new(); rule.variables.len()];
    for (position, group) in query.distinct_groups().enumerate() {
        group.iter().for_each(|it| groups_of[it.index()].push(position));
    }
    // An end that is an edge might be left out itself.
    let differ = |a: VarId, b: VarId| {
        a != b
            && edges[a.index()].or(edges[b.index()]).is_none()
            && groups_of[a.index()].iter().any(|it| groups_of[b.index()].contains(it))
    };
    let have_other_ends = |x: &PatternEdge, y: &PatternEdge| {
        let mut pairs = x.readings.iter().flat_map(|a| y.readings.iter().map(move |b| (a, b)));
        pairs.all(|(a, b)| {
            let swap = usize::from(a.is_reversed != b.is_reversed);
            differ(x.ends[0], y.ends[swap]) || differ(x.ends[1], y.ends[1 - swap])
        })
    };
    let may_be_same = |a: VarId, b: VarId| {
        a != b
            && !edges[a.index()].zip(edges[b.index()]).is_some_and(|(x, y)| have_other_ends(x, y))
            && metamodel.can_meet(&rule[a].types, &rule[b].types)
    };
    let needed = |group: &[VarId]| {
        gt_core::checkpoint();
        group.iter().copied().filter(|&a| group.iter().any(|&b| may_be_same(a, b))).collect()
    };
    query.distinct_groups().map(needed).collect()
}
