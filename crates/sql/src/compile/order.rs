//! The order in which to write joins that PostgreSQL is free to reorder.

use std::cmp::Reverse;
use std::collections::HashSet;

use gt_lang::model::{Block, PatternEdge, VarId};
use gt_plan::Operation;

/// The edges as they are written, except that each touches those before it wherever one can: past
/// `join_collapse_limit` PostgreSQL keeps to the order that it is given. Only a node without edges
/// is scanned. A test comes as early as it can, and with it the tables that it reads.
pub fn connected_order(block: &Block, bound: &[VarId]) -> Vec<Operation> {
    let mut bound: HashSet<VarId> = bound.iter().copied().collect();
    let mut edges: Vec<_> = block.edges.iter().enumerate().collect();
    let mut tests: Vec<_> =
        block.conditions.iter().map(|condition| condition.free_variables()).enumerate().collect();
    let mut operations = Vec::new();
    loop {
        let ready = tests.extract_if(.., |(_, read)| read.iter().all(|v| bound.contains(v)));
        operations.extend(ready.map(|(condition, _)| Operation::Test { condition }));

        let ties = |edge| variables(edge).iter().filter(|v| bound.contains(v)).count();
        if let Some(next) = (0..edges.len()).min_by_key(|&at| Reverse(ties(edges[at].1))) {
            let (position, edge) = edges.remove(next);
            bound.extend(variables(edge));
            operations.push(Operation::ScanEdges { edge: position });
        } else if let Some(&variable) = block.variables.iter().find(|v| !bound.contains(v)) {
            bound.insert(variable);
            operations.push(Operation::Scan(variable));
        } else {
            // No test is dropped: one that reads an unbound variable fails to compile.
            operations.extend(tests.iter().map(|&(condition, _)| Operation::Test { condition }));
            return operations;
        }
    }
}

fn variables(edge: &PatternEdge) -> [VarId; 3] {
    [edge.ends[0], edge.variable, edge.ends[1]]
}
