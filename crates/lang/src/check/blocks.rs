//! Blocks: the paths, calls and condition of a `match`, a `forbid` or a pattern in an expression.

use std::collections::BTreeMap;

use gt_core::*;

use super::called_links::CalledLink;
use super::calls::OpenCall;
use super::inference::{Connection, restrict};
use super::patterns::Shape;
use super::scope::Scope;
use super::ways::{self, Way};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Length};

impl Scope<'_> {
    /// Checks `match` and each `forbid`, and leaves the variables of `match` in scope.
    pub fn precondition(
        &mut self,
        lhs: &ast::Block,
        nacs: &[ast::Block],
        outer_count: usize,
    ) -> Located<Query> {
        let mut query = self.block(lhs, outer_count, false)?;
        for nac in nacs {
            query.atoms.push(Atom::Not(self.enclose(|scope| scope.inner_block(nac, false))?));
        }
        Ok(query)
    }

    pub fn foreach_query(&mut self, written: &ast::Foreach) -> Located<Query> {
        let mut query = self.precondition(&written.lhs, &written.nacs, self.variables.len())?;
        if !written.order.is_empty() {
            let order = self.order(&written.order, &query, &[], false)?;
            query.atoms.push(Atom::Order(order));
        }
        Ok(query)
    }

    pub fn inner_block(&mut self, written: &ast::Block, counts_rows: bool) -> Located<Query> {
        self.block(written, self.variables.len(), counts_rows)
    }

    /// Checks a block, and leaves its variables in scope. The rule's first `outer_count` variables
    /// are not its own. If it `counts_rows`, each different row of a callee makes a match.
    pub fn block(
        &mut self,
        written: &ast::Block,
        outer_count: usize,
        counts_rows: bool,
    ) -> Located<Query> {
        let is_outer = |variable: &VarId| variable.index() < outer_count;
        let first_new = self.variables.len();
        let mut shape = self.matched_shape(&written.paths)?;
        let (calls, tests) = self.infer_types(written, &mut shape, outer_count)?;
        self.binds_arguments = false;
        let mentions = shape.mentions.iter().filter(|(_, it)| it.length.is_none());
        let mut places = Vec::from_iter(mentions.map(|(variable, it)| (*variable, it.at)));
        places.extend(calls.iter().flat_map(OpenCall::variables));
        // Stable, and paths give their places in order.
        places.sort_by_key(|&(_, at)| at);
        let mut atoms = Vec::new();
        for (variable, at) in places {
            let atom = if is_outer(&variable) {
                Atom::Outer(variable)
            } else {
                self.declaration_of(variable)
            };
            let is_open = self.is_sketch && self.types[variable.index()].is_none();
            if !atoms.contains(&atom) {
                if matches!(atom, Atom::Element(_)) && !is_open {
                    self.settle_at(variable, at)?;
                }
                atoms.push(atom);
            }
        }
        if self.is_sketch {
            return Ok(Query { atoms });
        }
        let mut conditions = self.called_links(written, &mut shape, outer_count, &mut atoms)?;
        for (variable, element) in shape.mentions.iter().filter(|(_, it)| it.length.is_none()) {
            for (attribute, value) in &element.attributes {
                conditions.push(self.attribute_equals(*variable, attribute, value)?);
            }
        }
        conditions.extend(tests);
        if let Some(condition) = &written.condition {
            push_conjuncts(self.lower(condition)?.expr, &mut conditions);
        }
        for link in &shape.links {
            atoms.push(self.link_atom(link, &shape, outer_count)?);
        }
        calls.iter().try_for_each(|call| self.close_call(call, counts_rows, &mut atoms))?;
        if !written.is_homomorphic {
            atoms.extend(self.rivals(&shape.variables).map(Atom::Distinct));
        }
        let mut query = Query { atoms };
        let is_from_call = |&it: &VarId| it.index() >= first_new && !shape.variables.contains(&it);
        let unbound =
            Vec::from_iter(query.calls().flat_map(PatternCall::results).filter(is_from_call));
        self.check_call_order(&calls, &query, unbound)?;
        self.list_inputs(&mut query, outer_count);
        self.add_missing_ends(&mut query, written.at().unwrap_or(0))?;
        query.atoms.extend(conditions.into_iter().map(Atom::Test));
        Ok(query)
    }

    /// Also returns the tests by which outer variables are of the narrower types that are written here.
    fn infer_types<'w>(
        &mut self,
        written: &'w ast::Block,
        shape: &mut Shape,
        outer_count: usize,
    ) -> Located<(Vec<OpenCall<'w>>, Vec<Expr>)> {
        let mut tests = Vec::new();
        for (variable, element) in &shape.mentions {
            super::places::check_no_place(element)?;
            self.require_matched(*variable, element.at)?;
            if let Some(narrower) = self.assume_types(*variable, &element.types)?
                && variable.index() < outer_count
            {
                tests.push(Expr::Is(*variable, narrower));
            }
        }
        let mut calls = Vec::new();
        for call in &written.calls {
            calls.extend(self.open_call(call)?);
        }
        let mut empty_walks = Vec::new();
        let mut lengthen = |length: &mut Length, ends: [VarId; 2], at: usize| {
            let ends_can_meet = written.is_homomorphic || ends[0] == ends[1];
            empty_walks.extend((length.min == 0).then_some((ends, ends_can_meet, at)));
            // Different ends are a step apart. Only a step holds an outer end to the narrowed type.
            if !ends_can_meet && length.max != Some(0) {
                length.min = length.min.max(1);
            }
            length.min == 0
        };
        let mut open = Vec::new();
        for link in &mut shape.called {
            let (ends, edge) = (link.variables(), &link.step.edge);
            match link.length.as_mut().is_some_and(|length| lengthen(length, ends, edge.at)) {
                true => open.push(&*link),
                false => self.narrow_ends(&link.ways, link.ends, &edge.types[0])?,
            }
        }
        let open =
            Vec::from_iter(open.into_iter().map(|link| (link.variables(), link.ways.clone())));
        self.open_wildcards(shape, outer_count)?;
        for link in 0..shape.links.len() {
            let at = shape.first_mention(shape.links[link].variable);
            let Connection { length, ends, may_be_empty, .. } = &mut shape.links[link];
            *may_be_empty = length.as_mut().is_some_and(|length| lengthen(length, *ends, at));
        }
        self.read_labels(shape)?;
        // The end of a walk that may be empty can be what the other end is.
        for (ends, ways) in open {
            let passed = End::BOTH.map(|end| ways::types_at(self.metamodel, &ways, end));
            let visited = passed[0]
                .union(&passed[1])
                .union(&self.types_of(ends[0]))
                .union(&self.types_of(ends[1]));
            ends.into_iter()
                .for_each(|end| _ = restrict(&mut self.types[end.index()], visited.clone()));
        }
        empty_walks
            .into_iter()
            .for_each(|(ends, can_meet, at)| self.warn_of_empty_walk(ends, can_meet, at));
        Ok((calls, tests))
    }

    fn warn_of_empty_walk(&mut self, [a, b]: [VarId; 2], ends_can_meet: bool, at: usize) {
        let hint = if !self.types_of(a).overlaps(&self.types_of(b)) {
            "no node has the types of both ends: write * for one or more edges, or a common supertype at an end"
        } else if !ends_can_meet {
            "the nodes of a pattern are all different: write homomorphic before it, or * for one or more edges"
        } else {
            return;
        };
        let message = "a walk may have no edges, but its ends can never be the same node";
        self.warnings.push(Fault::new(SqlState::WARNING, at, message).hint(hint));
    }

    pub fn require_matched(&self, variable: VarId, at: usize) -> Located<()> {
        if !self.created.contains(&variable) {
            return Ok(());
        }
        let message = format!("cannot match {}, which the rule creates", self.describe(variable));
        Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, at, message)
            .hint("patterns read the graph as it was before the rewrite"))
    }

    /// Lowers the links that become calls. Returns the tests that keep their edges apart from others.
    fn called_links(
        &mut self,
        written: &ast::Block,
        shape: &mut Shape,
        outer_count: usize,
        atoms: &mut Vec<Atom>,
    ) -> Located<Vec<Expr>> {
        for (variable, mut called) in std::mem::take(&mut shape.shortest) {
            for link in shape.links.extract_if(.., |it| it.variable == variable) {
                (called.ways, called.length) = (vec![Way::Stored(link.readings)], link.length);
            }
            shape.called.push(called);
        }
        shape.called.iter_mut().for_each(CalledLink::orient);
        let stored =
            shape.links.iter().filter(|link| link.length.is_none() && !shape.called.is_empty());
        let stored = stored.map(|it| {
            (it.ends, vec![Way::Stored(it.readings.clone())], ways::stored_identity(it.variable))
        });
        let (mut edges, mut tests) = (Vec::from_iter(stored), Vec::new());
        for link @ CalledLink { ways, .. } in &shape.called {
            let Some(identity) = self.called_link(link, outer_count, atoms)? else { continue };
            let [a, b] = link.variables();
            for (ends, others, other) in edges.iter().filter(|_| !written.is_homomorphic) {
                // Edges whose ends differ are different anyway.
                if (*ends == [a, b] || *ends == [b, a])
                    && ways
                        .iter()
                        .any(|way| others.iter().any(|it| way.can_meet(it, self.metamodel)))
                {
                    tests.push(super::forms::binary("<>", identity.clone(), other.clone()));
                }
            }
            edges.push(([a, b], ways.clone(), identity));
        }
        Ok(tests)
    }

    fn link_atom(&mut self, link: &Connection, shape: &Shape, outer_count: usize) -> Located<Atom> {
        let (variable, ends, readings) = (link.variable, link.ends, link.readings.clone());
        let Some(Length { min, max }) = link.length else {
            return Ok(Atom::Edge(PatternEdge { variable, ends, readings }));
        };
        self.settle(variable, shape)?;
        let mut conditions = Vec::new();
        for (_, element) in shape.mentions.iter().filter(|it| it.0 == variable) {
            self.enclose(|scope| {
                scope.step_conditions(variable, element, outer_count, &mut conditions)
            })?;
        }
        Ok(Atom::Walk(Walk { ends, readings, min, max, edge: variable, conditions }))
    }

    fn step_conditions(
        &mut self,
        step: VarId,
        written: &ast::Element,
        outer_count: usize,
        conditions: &mut Vec<Expr>,
    ) -> Located<()> {
        let mut tests = Vec::new();
        for (attribute, value) in &written.attributes {
            tests.push((self.attribute_equals(step, attribute, value)?, value.at));
        }
        if let Some(name) = &written.name {
            self.require_unused(&name.name, name.at)?;
            self.visible.push(step);
        }
        if let Some(condition) = &written.condition {
            self.note_addition("conditions on the steps of a walk");
            tests.push((self.lower(condition)?.expr, condition.at));
        }
        for (test, at) in tests {
            for own in [outer_count..step.index(), step.index() + 1..self.variables.len()] {
                self.refuse_own_variables(&test, &own, at)?;
            }
            push_conjuncts(test, conditions);
        }
        Ok(())
    }

    /// Brings in the elements that only the inputs of calls name: outer ones, and parameters.
    fn list_inputs(&self, query: &mut Query, outer_count: usize) {
        for variable in Vec::from_iter(query.calls().flat_map(PatternCall::variables)) {
            let is_listed = query.pattern_variables().any(|it| it == variable);
            if !is_listed && !self.variables[variable.index()].is_value() {
                let is_outer = variable.index() < outer_count;
                query.atoms.insert(
                    0,
                    if is_outer { Atom::Outer(variable) } else { Atom::Element(variable) },
                );
            }
        }
    }

    /// Makes variables that the caller binds part of a rule's precondition. Those that its pattern
    /// does not name take no part in injectivity.
    pub fn require(&mut self, required: &[VarId], query: &mut Query, at: usize) -> Located<()> {
        let unwritten = Vec::from_iter(required.iter().copied().filter(|&it| !query.declares(it)));
        query.atoms.splice(..0, unwritten.into_iter().map(Atom::Element));
        self.add_missing_ends(query, at)
    }

    /// The groups of variables that could stand for the same element, one group per family.
    fn rivals(&self, variables: &[VarId]) -> impl Iterator<Item = Vec<VarId>> {
        let types: Vec<_> = variables.iter().map(|&variable| self.types_of(variable)).collect();
        let mut groups = BTreeMap::<TypeId, Vec<VarId>>::new();
        for (index, own) in types.iter().enumerate() {
            if types.iter().enumerate().any(|(other, set)| other != index && own.overlaps(set)) {
                for ty in own.tops(self.metamodel) {
                    let group = groups.entry(self.metamodel[ty].family).or_default();
                    if group.last() != Some(&variables[index]) {
                        group.push(variables[index]);
                    }
                }
            }
        }
        groups.into_values().filter(|group| group.len() > 1)
    }
}

fn push_conjuncts(condition: Expr, conditions: &mut Vec<Expr>) {
    match condition {
        Expr::And(all) => all.into_iter().for_each(|part| push_conjuncts(part, conditions)),
        other => conditions.push(other),
    }
}
