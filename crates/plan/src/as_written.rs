//! The order in which to write joins that PostgreSQL is free to reorder.

use std::cmp::Reverse;
use std::collections::HashSet;

use crate::equality::is_equation;
use crate::{Operation, Plan, Step};
use gt_core::{Atom, End, Query, VarId, Walk};

/// The edges as they are written, except that each touches those before it wherever one can: past
/// `join_collapse_limit` PostgreSQL keeps to the order that it is given. A test comes as early as it
/// can, and with it the tables that it reads. PostgreSQL cannot turn a walk around, so a query with
/// walks starts at the variable that its conditions narrow most.
pub fn as_written<'q>(query: &'q Query, bound: &[VarId]) -> Plan<'q> {
    let mut bound: HashSet<VarId> = bound.iter().copied().collect();
    let (mut edges, mut walks) = (Vec::from_iter(query.edges()), Vec::from_iter(query.walks()));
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
        let narrowed = || narrowest(query, &tests, &bound).filter(|_| !walks.is_empty());

        if let Some((at, from)) = walk.filter(|_| !is_tied) {
            let walk = walks.remove(at);
            bound.extend(walk.ends);
            operations.push(Operation::Walk(walk, from));
        } else if let Some(variable) = (!is_tied).then(narrowed).flatten() {
            bound.insert(variable);
            operations.push(Operation::Scan(variable));
        } else if let Some(at) = edge {
            let edge = edges.remove(at);
            bound.extend(edge.variables());
            operations.push(Operation::ScanEdges(edge));
        } else if let Some(variable) = unbound.next() {
            bound.insert(variable);
            operations.push(Operation::Scan(variable));
        } else {
            // Nothing is dropped: what reads an unbound variable fails to compile.
            operations.extend(walks.iter().map(|walk| Operation::Walk(walk, End::Source)));
            operations.extend(tests.iter().map(|(test, _)| *test));
            let steps = operations.into_iter().map(|operation| Step { operation, weight: 1.0 });
            return Plan { steps: steps.collect(), cost: 0.0 };
        }
    }
}

/// In the view of a NAC, a walk's conditions may read variables of its own query.
fn start_of(walk: &Walk, bound: &HashSet<VarId>) -> Option<End> {
    let mut read = walk.conditions.iter().flat_map(|it| it.parts().free_variables());
    let is_ready = read.all(|variable| variable == walk.edge || bound.contains(&variable));
    End::BOTH.into_iter().find(|end| is_ready && bound.contains(&walk.ends[end.index()]))
}

/// The one unbound variable of a test, of an equation if there is one.
fn narrowest(
    query: &Query,
    tests: &[(Operation, Vec<VarId>)],
    bound: &HashSet<VarId>,
) -> Option<VarId> {
    let candidates = tests.iter().filter_map(|(condition, read)| {
        let mut unbound = read.iter().filter(|variable| !bound.contains(variable));
        let variable = unbound.next().filter(|_| unbound.next().is_none())?;
        let is_equation =
            matches!(condition, Operation::Test(_, Atom::Test(it)) if is_equation(it));
        query.declares(*variable).then_some((*variable, is_equation))
    });
    candidates.min_by_key(|&(_, is_equation)| !is_equation).map(|(variable, _)| variable)
}
