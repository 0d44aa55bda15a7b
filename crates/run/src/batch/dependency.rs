//! Edges that go silently with their ends, and so cancel the effects on them.

use gt_lang::model::{Block, Effects, PatternEdge, Rule, VarId};

/// Visits every matched edge whose loss would cancel one of the effects: one that is assigned to or
/// retyped, or at which a new edge, or another such edge, ends.
pub(super) fn visit_used_edges<'a>(
    rule: &'a Rule,
    effects: &Effects,
    visitor: &mut impl FnMut(&'a PatternEdge),
) {
    if !may_remove_edges(&rule.effects) {
        return;
    }
    let assigned = effects.assignments.iter().map(|assignment| assignment.variable);
    let retyped = effects.retypings.iter().map(|retyping| retyping.variable);
    let ends = effects.creations.iter().filter_map(|creation| creation.ends).flatten();
    // Holds only ends, so it allocates only where an edge is used.
    let mut pending: Vec<VarId> = Vec::new();
    let mut used = assigned.chain(retyped).chain(ends);
    let mut followed = 0;
    while let Some(variable) = used.next().or_else(|| {
        followed += 1;
        pending.get(followed - 1).copied()
    }) {
        let Some(edge) = declaration(&rule.precondition, &rule.effects, variable) else { continue };
        visitor(edge);
        for end in edge.ends {
            if !pending.contains(&end) {
                pending.push(end);
            }
        }
    }
}

fn may_remove_edges(effects: &Effects) -> bool {
    !effects.deletions.is_empty()
        || !effects.retypings.is_empty()
        || effects.foreach.iter().any(|foreach| may_remove_edges(&foreach.effects))
}

/// The variable's pattern edge in the block that declares it, whose ends are bound whenever it is.
fn declaration<'a>(
    block: &'a Block,
    effects: &'a Effects,
    variable: VarId,
) -> Option<&'a PatternEdge> {
    if block.variables.contains(&variable) {
        return block.edges.iter().find(|edge| edge.variable == variable);
    }
    effects.foreach.iter().find_map(|it| declaration(&it.block, &it.effects, variable))
}
