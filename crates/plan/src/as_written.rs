//! The order in which to write joins that PostgreSQL is free to reorder.

use std::cmp::Reverse;
use std::collections::HashSet;

use crate::equality::is_equation;
use crate::{Operation, Plan, Step};
use gt_core::{Atom, CallKind, End, PatternCall, Query, VarId, Walk};

/// The edges as they are written, except that each touches those before it wherever one can: past
/// `join_collapse_limit` PostgreSQL keeps to the order that it is given. A test comes as early as it
/// can, and with it the tables that it reads. PostgreSQL cannot turn a walk or a call around, so a
/// query with these starts at the variable that its conditions narrow most.
pub fn as_written<'q>(query: &'q Query, bound: &[VarId]) -> Plan<'q> {
    let mut bound: HashSet<VarId> = bound.iter().copied().collect();
    // The variables that are likely to have few elements, and all that were reached from them.
    let mut narrow = bound.clone();
    let (mut edges, mut walks) = (Vec::from_iter(query.edges()), Vec::from_iter(query.walks()));
    let mut calls = Vec::from_iter(query.calls());
    let test = |(at, it): (usize, &'q Atom)| (Operation::Test(at, it), it.parts().free_variables());
    let mut tests = Vec::from_iter(query.conditions().enumerate().map(test));
    let mut operations = Vec::new();
    loop {
        let ready = tests.extract_if(.., |(_, read)| read.iter().all(|v| bound.contains(v)));
        operations.extend(ready.map(|(test, _)| test));
        let ties = |at: usize| edges[at].variables().iter().filter(|v| bound.contains(v)).count();
        let edge = (0..edges.len()).min_by_key(|&at| Reverse(ties(at)));
        let is_tied = edge.is_some_and(|at| ties(at) > 0);
        let walk = (0..walks.len()).find_map(|at| Some((at, start_of(walks[at], &bound)?)));
        let mut unbound = query.variables().filter(|v| !bound.contains(v));
        let narrowed = narrowest(query, &tests, &bound).filter(|&(_, is_equation)| {
            !is_tied && (!walks.is_empty() || !calls.is_empty() && is_equation)
        });
        let call = next_call(&calls, &bound, &narrow, narrowed.map(|it| it.0)).filter(|_| !is_tied);
        let (operation, reached) = if let Some((at, from)) = walk.filter(|_| !is_tied) {
            let walk = walks.remove(at);
            (Operation::Walk(walk, from), Vec::from(walk.ends))
        } else if let Some((at, is_narrow)) = call.filter(|it| it.1 || narrowed.is_none()) {
            let call = calls.remove(at);
            (Operation::Call { call, is_narrow }, call.variables().collect())
        } else if let Some((variable, is_equation)) = narrowed {
            narrow.extend(is_equation.then_some(variable));
            (Operation::Scan(variable), vec![variable])
        } else if let Some(at) = edge {
            let edge = edges.remove(at);
            (Operation::ScanEdges(edge), edge.variables().into())
        } else if let Some(variable) =
            needed_first(&calls, &bound, query).or_else(|| unbound.next())
        {
            (Operation::Scan(variable), vec![variable])
        } else {
            // Nothing is dropped: what reads an unbound variable fails to compile.
            operations.extend(walks.iter().map(|walk| Operation::Walk(walk, End::Source)));
            operations.extend(calls.iter().map(|call| Operation::Call { call, is_narrow: true }));
            operations.extend(tests.iter().map(|(test, _)| *test));
            let steps = operations.into_iter().map(|operation| Step { operation, weight: 1.0 });
            return Plan { steps: steps.collect(), cost: 0.0 };
        };
        if reached.iter().any(|it| narrow.contains(it)) {
            narrow.extend(&reached);
        }
        bound.extend(reached);
        operations.push(operation);
    }
}

/// A walk's conditions may read variables of its own query, once calls are written out.
fn start_of(walk: &Walk, bound: &HashSet<VarId>) -> Option<End> {
    let is_ready = walk.needs().iter().all(|variable| bound.contains(variable));
    End::BOTH.into_iter().find(|end| is_ready && bound.contains(&walk.ends[end.index()]))
}

/// The position of a call that can come next, and whether it starts from few elements. A shortest
/// path waits for an end that is about to be `narrowed`.
fn next_call(
    calls: &[&PatternCall],
    bound: &HashSet<VarId>,
    narrow: &HashSet<VarId>,
    narrowed: Option<VarId>,
) -> Option<(usize, bool)> {
    let option = |(at, call): (usize, &&PatternCall)| {
        let is_shortest = call.kind == CallKind::Shortest;
        let has_start = call.results().any(|it| bound.contains(&it));
        let is_ready = call.needs().iter().all(|it| bound.contains(it))
            && (!is_shortest || has_start && call.results().all(|it| Some(it) != narrowed));
        // A call that is repeated for each row of the others must not find all its rows each time.
        let is_repeated = is_shortest || has_start && !call.needs().is_empty();
        is_ready.then(|| (at, is_repeated || call.results().any(|it| narrow.contains(&it))))
    };
    calls.iter().enumerate().filter_map(option).min_by_key(|&(_, is_narrow)| !is_narrow)
}

/// An element without which some call cannot start.
fn needed_first(calls: &[&PatternCall], bound: &HashSet<VarId>, query: &Query) -> Option<VarId> {
    let mut needs = calls.iter().flat_map(|call| call.needs());
    needs.find(|&it| !bound.contains(&it) && query.variables().any(|own| own == it))
}

/// The one unbound variable of a test, of an equation if there is one, and whether there is.
fn narrowest(
    query: &Query,
    tests: &[(Operation, Vec<VarId>)],
    bound: &HashSet<VarId>,
) -> Option<(VarId, bool)> {
    let candidates = tests.iter().filter_map(|(condition, read)| {
        let mut unbound = read.iter().filter(|variable| !bound.contains(variable));
        let variable = unbound.next().filter(|_| unbound.next().is_none())?;
        let is_equation =
            matches!(condition, Operation::Test(_, Atom::Test(it)) if is_equation(it));
        query.variables().any(|it| it == *variable).then_some((*variable, is_equation))
    });
    candidates.min_by_key(|&(_, is_equation)| !is_equation)
}
