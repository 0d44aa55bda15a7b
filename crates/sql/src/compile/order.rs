//! The order in which to write joins that PostgreSQL is free to reorder.

use std::cmp::Reverse;
use std::collections::HashSet;

use gt_lang::model::{Block, End, Expr, PatternEdge, VarId, Walk};
use gt_plan::Operation;

/// The edges as they are written, except that each touches those before it wherever one can: past
/// `join_collapse_limit` PostgreSQL keeps to the order that it is given. A test comes as early as it
/// can, and with it the tables that it reads. PostgreSQL cannot turn a walk around, so a block with
/// walks starts at the variable that its conditions narrow most.
pub fn connected_order(block: &Block, bound: &[VarId]) -> Vec<Operation> {
    let mut bound: HashSet<VarId> = bound.iter().copied().collect();
    let mut edges: Vec<_> = block.edges.iter().enumerate().collect();
    let mut walks: Vec<_> = block.walks.iter().enumerate().collect();
    let mut tests: Vec<_> =
        block.conditions.iter().map(|condition| condition.free_variables()).enumerate().collect();
    let mut operations = Vec::new();
    loop {
        let ready = tests.extract_if(.., |(_, read)| read.iter().all(|v| bound.contains(v)));
        operations.extend(ready.map(|(condition, _)| Operation::Test { condition }));

        let ties = |at: usize| variables(edges[at].1).iter().filter(|v| bound.contains(v)).count();
        let edge = (0..edges.len()).min_by_key(|&at| Reverse(ties(at)));
        let is_tied = edge.is_some_and(|at| ties(at) > 0);
        let walk = (0..walks.len()).find_map(|at| Some((at, start_of(walks[at].1, &bound)?)));
        let mut unbound = block.variables.iter().copied().filter(|v| !bound.contains(v));
        let narrowed = || narrowest(block, &tests, &bound).filter(|_| !walks.is_empty());

        if let Some((at, from)) = walk.filter(|_| !is_tied) {
            let (position, walk) = walks.remove(at);
            bound.extend(walk.ends);
            operations.push(Operation::Walk { walk: position, from });
        } else if let Some(variable) = (!is_tied).then(narrowed).flatten() {
            bound.insert(variable);
            operations.push(Operation::Scan(variable));
        } else if let Some(at) = edge {
            let (position, edge) = edges.remove(at);
            bound.extend(variables(edge));
            operations.push(Operation::ScanEdges { edge: position });
        } else if let Some(variable) = unbound.next() {
            bound.insert(variable);
            operations.push(Operation::Scan(variable));
        } else {
            // Nothing is dropped: what reads an unbound variable fails to compile.
            let from = End::Source;
            operations.extend(walks.iter().map(|&(walk, _)| Operation::Walk { walk, from }));
            operations.extend(tests.iter().map(|&(condition, _)| Operation::Test { condition }));
            return operations;
        }
    }
}

fn variables(edge: &PatternEdge) -> [VarId; 3] {
    [edge.ends[0], edge.variable, edge.ends[1]]
}

/// In the view of a NAC, a walk's conditions may read variables of its own block.
fn start_of(walk: &Walk, bound: &HashSet<VarId>) -> Option<End> {
    let mut read = walk.conditions.iter().flat_map(Expr::free_variables);
    let is_ready = read.all(|variable| variable == walk.edge || bound.contains(&variable));
    End::BOTH.into_iter().find(|end| is_ready && bound.contains(&walk.ends[end.index()]))
}

/// The one unbound variable of a test, of an equation if there is one.
fn narrowest(
    block: &Block,
    tests: &[(usize, Vec<VarId>)],
    bound: &HashSet<VarId>,
) -> Option<VarId> {
    let candidates = tests.iter().filter_map(|(condition, read)| {
        let mut unbound = read.iter().filter(|variable| !bound.contains(variable));
        let variable = unbound.next().filter(|_| unbound.next().is_none())?;
        let is_equation = match &block.conditions[*condition] {
            Expr::Binary(operator, ..) => operator == "=",
            other => matches!(other, Expr::Same(..)),
        };
        block.variables.contains(variable).then_some((*variable, is_equation))
    });
    candidates.min_by_key(|&(_, is_equation)| !is_equation).map(|(variable, _)| variable)
}
