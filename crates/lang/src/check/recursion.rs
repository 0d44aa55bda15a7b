//! Finds the cycles among calls, refuses those that have no least fixed point, and lowers the rest.

use std::collections::{HashMap, VecDeque};
use std::rc::Rc;

use gt_core::*;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::library::{Library, rule_of};
use super::{predicates, references};
use crate::diagnostic::{Fault, Located};
use crate::{DeclaredTypes, limits};

/// One definition's use of another.
#[derive(Clone, Copy)]
struct Use {
    callee: usize,
    at: usize,
    obstacle: Option<&'static str>,
}

/// The groups of items that lead to one another, each after those that it leads to.
fn components<T: Copy + Eq + std::hash::Hash>(
    items: &[T],
    next: impl Fn(T) -> Vec<T>,
) -> Vec<Vec<T>> {
    let mut graph = DiGraph::<T, ()>::new();
    let nodes: HashMap<T, NodeIndex> = items.iter().map(|&it| (it, graph.add_node(it))).collect();
    for item in items {
        gt_core::checkpoint();
        for target in next(*item).iter().filter_map(|it| nodes.get(it)) {
            graph.add_edge(nodes[item], *target, ());
        }
    }
    let group = |mut nodes: Vec<NodeIndex>| {
        nodes.sort_unstable();
        nodes.into_iter().map(|it| graph[it]).collect()
    };
    kosaraju_scc(&graph).into_iter().map(group).collect()
}

/// A name that stands for nothing is passed over. Lowering will complain of it.
fn uses(library: &Library, position: usize) -> Vec<Use> {
    let (declaration, derived) = (library.declaration(position), library.derived_types());
    let mut uses = Vec::new();
    for reference in rule_of(&declaration).into_iter().flat_map(references::of_precondition) {
        let labelled = derived.iter().filter(|it| it.has_label(&reference.name.name));
        let names = match reference.is_label {
            true => labelled.map(|it| &it.pattern).collect(),
            false => vec![reference.name],
        };
        let callees = names.into_iter().filter_map(|name| library.position(name).ok());
        let (at, obstacle) = (reference.name.at, reference.obstacle);
        uses.extend(callees.map(|callee| Use { callee, at, obstacle }));
    }
    uses
}

/// Whether the definition's precondition names any other.
pub fn has_calls(library: &Library, position: usize) -> bool {
    !uses(library, position).is_empty()
}

/// Gives the library the signature of this definition and of all that it leads to, or their faults.
pub fn lower_with_callees(metamodel: &DeclaredTypes, library: &Library, first: usize) {
    let (mut all, mut pending) = (HashMap::new(), vec![first]);
    while let Some(position) = pending.pop() {
        if !all.contains_key(&position) && library.known(position).is_none() {
            let uses = uses(library, position);
            pending.extend(uses.iter().map(|it| it.callee));
            all.insert(position, uses);
        }
    }
    let mut positions = Vec::from_iter(all.keys().copied());
    positions.sort_unstable();
    for group in components(&positions, |it| all[&it].iter().map(|it| it.callee).collect()) {
        let is_recursive = all[&group[0]].iter().any(|it| group.contains(&it.callee));
        let lowered = check_cycle(library, &group, &all)
            .and_then(|()| predicates::lower_group(metamodel, library, &group, is_recursive))
            .and_then(|signatures| {
                let at = library.declaration(group[0]).name.at;
                let settled =
                    settle(metamodel, library, at).map_err(|it| it.within_callee(group[0]));
                settled.map(|()| signatures)
            });
        // What a failed attempt has left behind is never called.
        library.take_unsettled();
        for (at, &position) in group.iter().enumerate() {
            let own = lowered.as_ref().map(|all| Rc::new(all[at].clone()));
            library.set_signature(position, own.map_err(Fault::clone));
        }
    }
}

fn check_cycle(library: &Library, group: &[usize], all: &HashMap<usize, Vec<Use>>) -> Located<()> {
    let at = library.declaration(group[0]).name.at;
    limits::CYCLE.check(group.len(), at).map_err(|fault| fault.within_callee(group[0]))?;
    for &caller in group {
        for &Use { callee, at, obstacle } in
            all[&caller].iter().filter(|it| group.contains(&it.callee))
        {
            let Some(obstacle) = obstacle else { continue };
            let ring = [caller].into_iter().chain(way(callee, caller, all));
            let names =
                Vec::from_iter(ring.map(|it| library.declaration(it).name.name.to_string()));
            let message =
                format!("recursion cannot pass through {obstacle}: {}", names.join(" -> "));
            return Err(Fault::new(SqlState::INVALID_RECURSION, at, message)
                .hint(
                    "a cycle may pass only through calls, derived edges and plain walks in match, \
                     and through an exists that and/or join to where; finish the recursion in a \
                     pattern of its own, and use that here",
                )
                .within_callee(caller));
        }
    }
    Ok(())
}

/// A shortest chain of calls, with both its ends.
fn way(from: usize, to: usize, all: &HashMap<usize, Vec<Use>>) -> Vec<usize> {
    let (mut callers, mut pending) = (HashMap::from([(from, from)]), VecDeque::from([from]));
    while let Some(position) = pending.pop_front() {
        for it in all.get(&position).into_iter().flatten() {
            callers.entry(it.callee).or_insert_with(|| {
                pending.push_back(it.callee);
                position
            });
        }
    }
    let back =
        std::iter::successors(Some(to), |&it| callers.get(&it).copied().filter(|_| it != from));
    Vec::from_iter(back).into_iter().rev().collect()
}

/// Tells the library's new predicates their cycles, and brings their bodies into their final form.
pub fn settle(metamodel: &Metamodel, library: &Library, at: usize) -> Located<()> {
    let new = library.take_unsettled();
    let callees = |id: PredicateId| Vec::from_iter(library.predicates()[id].callees());
    for group in components(&new, callees) {
        if callees(group[0]).iter().any(|it| group.contains(it)) {
            group.iter().for_each(|&id| library.define(id, |it| it.cycle.clone_from(&group)));
        }
        for id in group {
            let all = library.predicates();
            let Rows::Union(written) = &all[id].rows else { continue };
            let mut bodies = Vec::new();
            for body in written {
                for query in alternatives(&body.query, &all[id].cycle, at)? {
                    let body = Rule { query, ..body.clone() };
                    bodies.push(body.inlined(metamodel, &all, false).validated(metamodel));
                    limits::ALTERNATIVES.check(bodies.len().saturating_sub(written.len()), at)?;
                }
            }
            drop(all);
            library.define(id, |it| it.rows = Rows::Union(bodies));
        }
    }
    Ok(())
}

/// Queries that between them have this one's matches, and call the cycle only in atoms of their own.
/// A recursion drops duplicates, so an `exists` can be joined to the query around it.
fn alternatives(query: &Query, cycle: &[PredicateId], at: usize) -> Located<Vec<Query>> {
    let is_recursive = |test: &Expr| test.parts().calls().any(|it| cycle.contains(&it.predicate));
    let (mut done, mut pending) = (Vec::new(), vec![query.clone()]);
    while let Some(mut query) = pending.pop() {
        limits::ALTERNATIVES.check(done.len() + pending.len(), at)?;
        let place =
            query.atoms.iter().position(|it| matches!(it, Atom::Test(it) if is_recursive(it)));
        let with = |query: &Query, tests: Vec<Expr>| {
            query.atoms.iter().cloned().chain(tests.into_iter().map(Atom::Test)).collect::<Query>()
        };
        match place.map(|place| query.atoms.remove(place)) {
            None => done.push(query),
            Some(Atom::Test(Expr::Exists(inner))) => pending.push(query.joined_with(&inner)),
            Some(Atom::Test(Expr::And(all))) => pending.push(with(&query, all)),
            Some(Atom::Test(Expr::Or(all))) => {
                let (mut cases, plain): (Vec<_>, Vec<_>) = all.into_iter().partition(is_recursive);
                cases.extend((!plain.is_empty()).then_some(Expr::Or(plain)));
                pending.extend(cases.into_iter().map(|case| with(&query, vec![case])));
            }
            Some(_) => return Err(Fault::of(Error::internal("a recursion is not monotonic"), at)),
        }
    }
    Ok(done)
}
