//! The patterns of `match`, `forbid` and `create`.

use std::collections::BTreeMap;

use super::inference::{self, Link, TypeSet};
use super::scope::Scope;
use crate::diagnostic::{Fault, Located};
use crate::model::*;
use crate::syntax::ast;
use crate::{SqlState, limits};

/// A pattern whose names are resolved.
#[derive(Default)]
pub struct Shape<'a> {
    /// Each node and edge as it is written, in order.
    pub mentions: Vec<(VarId, &'a ast::Element)>,
    /// In order of first mention, outer ones too.
    pub variables: Vec<VarId>,
    /// Their readings are filled in by [`Scope::read_labels`].
    pub links: Vec<Link>,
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
        for path in paths {
            let mut left = (self.mention(&mut shape, &path.first, false)?, path.first.at);
            for step in &path.steps {
                let variable = self.mention(&mut shape, &step.edge, true)?;
                let right = (self.mention(&mut shape, &step.node, false)?, step.node.at);
                let ends = if step.points_back { [right, left] } else { [left, right] };
                let (ends, at) = (ends.map(|end| end.0), ends.map(|end| end.1));
                if !shape.links.iter().any(|link| (link.variable, link.ends) == (variable, ends)) {
                    limits::PATTERN_ELEMENTS.check(shape.links.len() + 1, step.edge.at)?;
                    shape.links.push(Link { variable, ends, at, readings: Vec::new() });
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
        let variable = match element.name.as_ref().and_then(|ident| self.variable(&ident.name)) {
            Some(known) => known,
            None => self.declare(element, is_edge)?,
        };
        if self.is_edge[variable.index()] != is_edge {
            let place = if is_edge { "an edge" } else { "a node" };
            let message = format!("{} cannot stand for {place}", self.describe(variable));
            return Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, element.at, message));
        }
        shape.mentions.push((variable, element));
        if !shape.variables.contains(&variable) {
            shape.variables.push(variable);
            limits::PATTERN_ELEMENTS.check(shape.variables.len(), element.at)?;
        }
        Ok(variable)
    }

    /// Narrows a variable to a type that is written for it. Gives that type if it says anything new.
    pub fn assume_type(
        &mut self,
        variable: VarId,
        ty: &ast::Ident,
    ) -> Located<Option<Vec<TypeId>>> {
        let named = self.named_types(ty, self.is_edge[variable.index()])?;
        let written = TypeSet::below(self.metamodel, named.iter().copied());
        if self.types[variable.index()].as_ref().is_some_and(|known| !known.overlaps(&written)) {
            return Err(self.cannot_be(variable, &format!("of type \"{}\"", ty.name), ty.at));
        }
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

    pub fn unfit_end(&self, link: &Link, end: End) -> Fault {
        let role = if end == End::Source { "source" } else { "target" };
        let label = self.types_of(link.variable).describe(self.metamodel);
        let [source, target] =
            End::BOTH.map(|end| link.allowed(self.metamodel, end).describe(self.metamodel));
        self.cannot_be(
            link.ends[end.index()],
            &format!("the {role} of {label}"),
            link.at[end.index()],
        )
        .hint(format!("{label} goes from {source} to {target}"))
    }

    /// Gives each link the readings that its variable's label allows, then infers all other types.
    pub fn read_labels(&mut self, shape: &mut Shape) -> Located<()> {
        for index in 0..shape.links.len() {
            let variable = shape.links[index].variable;
            let Some(types) = &self.types[variable.index()] else {
                let hint = match self.name_of(variable) {
                    Some(name) => format!("write a colon before a label, as in -[:{name}]->"),
                    None => "write -[:label]->".to_owned(),
                };
                let message = format!("{} has no label", self.describe(variable));
                return Err(Fault::syntax(shape.first_mention(variable), message).hint(hint));
            };
            let types = types.tops(self.metamodel).into_iter();
            shape.links[index].readings =
                types.map(|ty| Reading { ty, is_reversed: false }).collect();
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
            return Err(Fault::new(SqlState::INDETERMINATE_DATATYPE, at, message)
                .hint(format!("write a type after a colon, as in {example}")));
        }
        self.variables[variable.index()].types = types;
        Ok(())
    }

    /// Checks a block, and leaves its variables in scope.
    pub fn block(&mut self, written: &ast::Block) -> Located<Block> {
        let outer_count = self.variables.len();
        let is_outer = |variable: &VarId| variable.index() < outer_count;
        let mut shape = self.shape(&written.paths)?;
        let mut tests = Vec::new();
        for (variable, element) in &shape.mentions {
            if let Some(ty) = &element.ty
                && let Some(narrower) = self.assume_type(*variable, ty)?
                && is_outer(variable)
            {
                tests.push(Expr::Is(*variable, narrower));
            }
        }
        self.read_labels(&mut shape)?;
        let (shared, variables): (Vec<_>, Vec<_>) =
            shape.variables.iter().copied().partition(is_outer);
        for &variable in &variables {
            self.settle(variable, &shape)?;
        }

        let mut conditions = Vec::new();
        for (variable, element) in &shape.mentions {
            for (attribute, value) in &element.attributes {
                conditions.push(self.attribute_equals(*variable, attribute, value)?);
            }
        }
        conditions.extend(tests);
        if let Some(condition) = &written.condition {
            push_conjuncts(self.lower(condition)?.expr, &mut conditions);
        }
        let edge = |Link { variable, ends, readings, .. }| PatternEdge { variable, ends, readings };
        Ok(Block {
            variables,
            shared,
            named: shape.variables.iter().copied().filter(|&v| self.name_of(v).is_some()).collect(),
            distinct: if written.is_homomorphic { vec![] } else { self.rivals(&shape.variables) },
            edges: shape.links.into_iter().map(edge).collect(),
            conditions,
        })
    }

    /// Checks a block whose variables, and what it learns of outer ones, end with it.
    pub fn inner_block(&mut self, written: &ast::Block) -> Located<Block> {
        let visible_count = self.visible.len();
        let outer: Vec<_> = self.visible.iter().map(|&id| (id, self.types_of(id))).collect();
        let block = self.block(written)?;
        self.visible.truncate(visible_count);
        for (variable, types) in outer {
            self.types[variable.index()] = Some(types);
        }
        Ok(block)
    }

    /// The groups of variables that could stand for the same element, one group per family.
    fn rivals(&self, variables: &[VarId]) -> Vec<Vec<VarId>> {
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
        groups.into_values().filter(|group| group.len() > 1).collect()
    }
}

fn push_conjuncts(condition: Expr, conditions: &mut Vec<Expr>) {
    match condition {
        Expr::And(all) => all.into_iter().for_each(|part| push_conjuncts(part, conditions)),
        other => conditions.push(other),
    }
}
