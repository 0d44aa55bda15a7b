//! The patterns of blocks and of `create`.

use std::collections::{BTreeMap, HashSet};

use gt_core::*;

use super::inference::{self, Connection, TypeSet};
use super::scope::Scope;
use super::{labels, storage};
use crate::diagnostic::{Fault, Located};
use crate::limits;
use crate::syntax::ast::{self, Direction};

/// A pattern whose names are resolved.
#[derive(Default)]
pub struct Shape<'a> {
    /// Each node and edge as it is written, in order.
    pub mentions: Vec<(VarId, &'a ast::Element)>,
    /// In order of first mention, outer ones too, but not those for a walk's steps.
    pub variables: Vec<VarId>,
    /// Their readings are filled in by [`Scope::read_labels`].
    pub links: Vec<Connection>,
    /// The names in brackets, if an edge can stand in a node's place.
    edge_names: Option<HashSet<&'a str>>,
}

impl Shape<'_> {
    pub fn first_mention(&self, variable: VarId) -> usize {
        self.mentions.iter().find(|(id, _)| *id == variable).map_or(0, |(_, element)| element.at)
    }
}

impl Scope<'_> {
    /// Declares the variables that the paths are the first to name.
    pub fn shape<'p>(&mut self, paths: &'p [ast::Path]) -> Located<Shape<'p>> {
        let mut shape = Shape::default();
        if labels::has_edges_at_edges(self.metamodel) {
            let edges = paths.iter().flat_map(|path| &path.steps).map(|step| &step.edge);
            shape.edge_names =
                Some(edges.flat_map(|it| &it.name).map(|it| &*it.name.folded).collect());
        }
        for path in paths {
            let mut left = (self.mention(&mut shape, &path.first, false)?, path.first.at);
            for step in &path.steps {
                let variable = self.mention(&mut shape, &step.edge, true)?;
                let right = (self.mention(&mut shape, &step.node, false)?, step.node.at);
                let ends =
                    if step.direction == Direction::Back { [right, left] } else { [left, right] };
                let mut opposed = labels::labelled(self.metamodel, &step.edge.types);
                if !opposed.iter().any(|reading| reading.is_reversed) {
                    opposed.clear();
                }
                let link = Connection {
                    opposed,
                    variable,
                    ends: ends.map(|end| end.0),
                    at: ends.map(|end| end.1),
                    readings: Vec::new(),
                    is_either_way: step.direction == Direction::Either,
                    length: step.edge.length,
                    may_be_empty: false,
                };
                let key = |link: &Connection| {
                    (link.variable, link.ends, link.is_either_way, link.opposed.clone())
                };
                if !shape.links.iter().any(|other| key(other) == key(&link)) {
                    limits::PATTERN_ELEMENTS.check(shape.links.len() + 1, step.edge.at)?;
                    shape.links.push(link);
                }
                left = right;
            }
        }
        Ok(shape)
    }

    fn mention<'p>(
        &mut self,
        shape: &mut Shape<'p>,
        element: &'p ast::Element,
        is_edge: bool,
    ) -> Located<VarId> {
        let variable = match &element.name {
            Some(ident) if element.is_member => self.expect_variable(ident)?,
            Some(ident) => match self.variable(&ident.name) {
                Some(known) => known,
                None => {
                    let is_named_edge =
                        shape.edge_names.iter().any(|it| it.contains(&*ident.name.folded));
                    self.declare(Some(&ident.name), is_edge || is_named_edge, ident.at)?
                }
            },
            None => self.declare(None, is_edge, element.at)?,
        };
        if self.is_edge[variable.index()] != is_edge && (is_edge || shape.edge_names.is_none()) {
            let place = if is_edge { "an edge" } else { "a node" };
            let message = format!("{} cannot stand for {place}", self.describe(variable));
            return Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, element.at, message));
        }
        shape.mentions.push((variable, element));
        if element.length.is_none() && !shape.variables.contains(&variable) {
            shape.variables.push(variable);
            limits::PATTERN_ELEMENTS.check(shape.variables.len(), element.at)?;
        }
        Ok(variable)
    }

    /// Narrows a variable to the alternatives that are written for it, if any. Gives their types if
    /// they say anything new.
    pub fn assume_types(
        &mut self,
        variable: VarId,
        alternatives: &[ast::Ident],
    ) -> Located<Option<Vec<TypeId>>> {
        let Some(first) = alternatives.first() else { return Ok(None) };
        let mut named = Vec::new();
        for ty in alternatives.iter().filter(|ty| !labels::is_wildcard(ty)) {
            named.extend(self.types_for(variable, ty)?);
        }
        if alternatives.iter().any(labels::is_wildcard) {
            return Ok(None);
        }
        let written = TypeSet::below(self.metamodel, named);
        if self.types[variable.index()].as_ref().is_some_and(|known| !known.overlaps(&written)) {
            let what = format!("of type {}", written.describe(self.metamodel));
            return Err(self.cannot_be(variable, &what, first.at));
        }
        let named = written.tops(self.metamodel);
        Ok(inference::restrict(&mut self.types[variable.index()], written).then_some(named))
    }

    pub fn cannot_be(&self, variable: VarId, what: &str, at: usize) -> Fault {
        let (who, types) =
            (self.describe(variable), self.types_of(variable).describe(self.metamodel));
        Fault::new(
            SqlState::DATATYPE_MISMATCH,
            at,
            format!("{who} of type {types} cannot be {what}"),
        )
    }

    pub fn unfit_end(&self, link: &Connection, end: End) -> Fault {
        let is_either_way = link.is_either_way
            || link.readings.iter().all(|it| self.metamodel.surface(it.ty).is_undirected);
        let role = match end {
            _ if is_either_way => "an end",
            End::Source => "the source",
            End::Target => "the target",
        };
        let mut label = self.types_of(link.variable).describe(self.metamodel);
        if !link.opposed.is_empty() && link.opposed.iter().all(|it| it.is_reversed) {
            label = format!("the opposite of {label}");
        }
        let [source, target] =
            End::BOTH.map(|end| link.allowed(self.metamodel, end).describe(self.metamodel));
        self.cannot_be(link.ends[end.index()], &format!("{role} of {label}"), link.at[end.index()])
            .hint(match is_either_way {
                true => format!(
                    "this end can only be {}",
                    if end == End::Source { source } else { target }
                ),
                false => format!("{label} goes from {source} to {target}"),
            })
    }

    /// Gives each link the readings that its variable's label allows, then infers all other types.
    pub fn read_labels(&mut self, shape: &mut Shape) -> Located<()> {
        for index in 0..shape.links.len() {
            let variable = shape.links[index].variable;
            let Some(types) = &self.types[variable.index()] else {
                let hint = match self.name_of(variable) {
                    Some(name) => format!(
                        "write a colon before a label, as in -[:{name}]->; -[{name}:_]-> is any edge"
                    ),
                    None => "write -[:label]->".to_owned(),
                };
                let message = format!("{} has no label", self.describe(variable));
                return Err(Fault::syntax(shape.first_mention(variable), message).hint(hint));
            };
            let link = &mut shape.links[index];
            link.readings = labels::read(self.metamodel, link, types);
        }
        inference::narrow(self.metamodel, &mut shape.links, &mut self.types)
            .map_err(|(link, end)| self.unfit_end(&shape.links[link], end))
    }

    /// Records what is now known of a variable as its declared types.
    pub fn settle(&mut self, variable: VarId, shape: &Shape) -> Located<()> {
        let types = self.types_of(variable).tops(self.metamodel);
        if types.is_empty() {
            let name = self.name_of(variable).map_or("", |name| &name.spelled);
            let is_type = self.metamodel.types.iter().any(|ty| ty.name.spelled == name);
            let example = if is_type { format!("(:{name})") } else { format!("({name}:Type)") };
            let message = format!("nothing decides the type of {}", self.describe(variable));
            let at = shape.first_mention(variable);
            return Err(Fault::new(SqlState::INDETERMINATE_DATATYPE, at, message).hint(format!(
                "write a type after a colon, as in {example}; the type _ is any type"
            )));
        }
        storage::check_usable(self.metamodel, &types, shape.first_mention(variable))?;
        self.is_edge[variable.index()] = types.iter().all(|&ty| self.metamodel[ty].edge.is_some());
        self.variables[variable.index()].types = types;
        Ok(())
    }

    /// Checks `match` and each `forbid`, and leaves the variables of `match` in scope.
    pub fn precondition(
        &mut self,
        lhs: &ast::Block,
        nacs: &[ast::Block],
        outer_count: usize,
    ) -> Located<Query> {
        let mut query = self.block(lhs, outer_count)?;
        for nac in nacs {
            let nac = self.enclose(|scope| scope.block(nac, scope.variables.len()))?;
            query.atoms.push(Atom::Not(nac));
        }
        Ok(query)
    }

    /// Checks a block, and leaves its variables in scope. The rule's first `outer_count` variables
    /// are not its own.
    pub fn block(&mut self, written: &ast::Block, outer_count: usize) -> Located<Query> {
        let is_outer = |variable: &VarId| variable.index() < outer_count;
        let mut shape = self.shape(&written.paths)?;
        let mut tests = Vec::new();
        for (variable, element) in &shape.mentions {
            super::places::check_no_place(element)?;
            if self.created.contains(variable) {
                let message =
                    format!("cannot match {}, which the rule creates", self.describe(*variable));
                return Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, element.at, message)
                    .hint("patterns read the graph as it was before the rewrite"));
            }
            if let Some(narrower) = self.assume_types(*variable, &element.types)?
                && is_outer(variable)
            {
                tests.push(Expr::Is(*variable, narrower));
            }
        }
        self.open_wildcards(&shape, outer_count)?;
        for link in &mut shape.links {
            let ends_can_meet = written.is_homomorphic || link.ends[0] == link.ends[1];
            let Some(length) = &mut link.length else { continue };
            // Different ends are a step apart. Only a step holds an outer end to the narrowed type.
            if !ends_can_meet && length.max != Some(0) {
                length.min = length.min.max(1);
            }
            link.may_be_empty = length.min == 0;
        }
        self.read_labels(&mut shape)?;
        let mut atoms = Vec::new();
        for &variable in &shape.variables {
            if is_outer(&variable) {
                atoms.push(Atom::Outer(variable));
            } else {
                self.settle(variable, &shape)?;
                atoms.push(Atom::Element(variable));
            }
        }

        let mut conditions = Vec::new();
        for (variable, element) in shape.mentions.iter().filter(|(_, it)| it.length.is_none()) {
            for (attribute, value) in &element.attributes {
                conditions.push(self.attribute_equals(*variable, attribute, value)?);
            }
        }
        conditions.extend(tests);
        if let Some(condition) = &written.condition {
            push_conjuncts(self.lower(condition)?.expr, &mut conditions);
        }

        for &Connection { variable, ends, ref readings, length, .. } in &shape.links {
            let readings = readings.clone();
            match length {
                None => atoms.push(Atom::Edge(PatternEdge { variable, ends, readings })),
                Some(ast::Length { min, max }) => {
                    self.settle(variable, &shape)?;
                    let conditions = self.step_conditions(variable, &shape, outer_count)?;
                    let edge = variable;
                    atoms.push(Atom::Walk(Walk { ends, readings, min, max, edge, conditions }));
                }
            }
        }
        if !written.is_homomorphic {
            atoms.extend(self.rivals(&shape.variables).map(Atom::Distinct));
        }
        let mut query = Query { atoms };
        self.add_missing_ends(&mut query, written.paths.first().map_or(0, |path| path.first.at))?;
        query.atoms.extend(conditions.into_iter().map(Atom::Test));
        Ok(query)
    }

    fn step_conditions(
        &mut self,
        step: VarId,
        shape: &Shape,
        outer_count: usize,
    ) -> Located<Vec<Expr>> {
        let mut conditions = Vec::new();
        let mentions = shape.mentions.iter().filter(|(variable, _)| *variable == step);
        for (attribute, value) in mentions.flat_map(|(_, element)| &element.attributes) {
            let condition = self.attribute_equals(step, attribute, value)?;
            let mut read = condition.parts().free_variables().into_iter();
            if let Some(own) = read.find(|&it| it != step && it.index() >= outer_count) {
                let message = format!(
                    "a walk's attribute list cannot read {} of the same pattern",
                    self.describe(own)
                );
                return Err(Fault::new(SqlState::FEATURE_NOT_SUPPORTED, value.at, message)
                    .hint("move the walk into where exists { ... }"));
            }
            conditions.push(condition);
        }
        Ok(conditions)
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
