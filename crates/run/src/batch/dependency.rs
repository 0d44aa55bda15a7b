//! Edges that go silently with their ends, and so cancel the effects on them.

use gt_core::{Action, Assignment, Effect, PatternEdge, Query, Rule, VarId};

/// Visits every matched edge whose loss would cancel one of the effects: one that is assigned to or
/// retyped, or at which a new edge, or another such edge, ends.
pub(super) fn visit_used_edges<'a>(
    rule: &'a Rule,
    action: &Action,
    visitor: &mut impl FnMut(&'a PatternEdge),
) {
    if !may_remove_edges(&rule.action) {
        return;
    }
    let changed = action.effects.iter().filter_map(|effect| match *effect {
        Effect::Set(Assignment { variable, .. }) | Effect::Retype(variable, _) => Some(variable),
        Effect::Delete(_) | Effect::Create(_) | Effect::Merge(_) | Effect::ForEach(..) => None,
    });
    let ends = action.creations().filter_map(|creation| creation.ends).flatten();
    // Holds only ends, so it allocates only where an edge is used.
    let mut pending: Vec<VarId> = Vec::new();
    let mut used = changed.chain(ends);
    let mut followed = 0;
    while let Some(variable) = used.next().or_else(|| {
        followed += 1;
        pending.get(followed - 1).copied()
    }) {
        let Some(edge) = declaration(&rule.query, &rule.action, variable) else { continue };
        visitor(edge);
        for end in edge.ends {
            if !pending.contains(&end) {
                pending.push(end);
            }
        }
    }
}

fn may_remove_edges(action: &Action) -> bool {
    action.effects.iter().any(|it| matches!(it, Effect::Delete(_) | Effect::Retype(..)))
        || action.merges().next().is_some()
        || action.for_each().any(|(_, action)| may_remove_edges(action))
}

/// The variable's pattern edge in the query that declares it, whose ends are bound whenever it is.
fn declaration<'a>(
    query: &'a Query,
    action: &'a Action,
    variable: VarId,
) -> Option<&'a PatternEdge> {
    if query.declares(variable) {
        return query.edge_of(variable);
    }
    action.for_each().find_map(|(query, action)| declaration(query, action, variable))
}
