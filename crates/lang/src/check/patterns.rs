//! The patterns of blocks and of `create`.

use std::collections::HashSet;

use gt_core::*;

use super::called_links::CalledLink;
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
    /// The edges and walks that have a derived label. They are neither among the mentions nor the links.
    pub called: Vec<CalledLink<'a>>,
    /// The shortest paths over stored edges, each with the variable of its link.
    pub shortest: Vec<(VarId, CalledLink<'a>)>,
    /// The names in brackets, if an edge can stand in a node's place.
    edge_names: Option<HashSet<&'a str>>,
}

impl Shape<'_> {
    pub fn first_mention(&self, variable: VarId) -> usize {
        self.mentions.iter().find(|(id, _)| *id == variable).map_or(0, |(_, element)| element.at)
    }
}

impl Scope<'_> {
    /// For the paths of a `create`.
    pub fn shape<'p>(&mut self, paths: &'p [ast::Path]) -> Located<Shape<'p>> {
        let shape = self.any_shape(paths)?;
        if let Some(label) = shape.called.iter().find_map(|it| self.derived_label(&it.step.edge)) {
            let message = format!("cannot create derived edge \"{}\"", label.name);
            return Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, label.at, message)
                .hint("create what its pattern matches instead"));
        }
        Ok(shape)
    }

    pub fn matched_shape<'p>(&mut self, paths: &'p [ast::Path]) -> Located<Shape<'p>> {
        let mut edges = paths.iter().flat_map(|path| &path.steps).map(|step| &step.edge);
        if let Some((side, beside)) = edges.find_map(|edge| edge.place.as_ref()) {
            return Err(Fault::syntax(
                beside.at,
                format!("\"{}\" can stand only in \"create\"", side.as_str()),
            )
            .hint("to match by order, compare the edges' positions"));
        }
        self.any_shape(paths)
    }

    /// Declares the variables that the paths are the first to name.
    fn any_shape<'p>(&mut self, paths: &'p [ast::Path]) -> Located<Shape<'p>> {
        let mut shape = Shape::default();
        if labels::has_edges_at_edges(self.metamodel) {
            let edges = paths.iter().flat_map(|path| &path.steps).map(|step| &step.edge);
            shape.edge_names =
                Some(edges.flat_map(|it| &it.name).map(|it| &*it.name.folded).collect());
        }
        for path in paths {
            let mut left = (self.mention(&mut shape, &path.first, false)?, path.first.at);
            let mut before = &path.first;
            for step in &path.steps {
                let ways = self.derived_ways(paths, before, step)?;
                before = &step.node;
                let variable = (ways.is_none())
                    .then(|| self.mention(&mut shape, &step.edge, true))
                    .transpose()?;
                let right = (self.mention(&mut shape, &step.node, false)?, step.node.at);
                let ends =
                    if step.direction == Direction::Back { [right, left] } else { [left, right] };
                left = right;
                let (length, path) = (step.edge.length, path.shortest.as_ref());
                let called =
                    CalledLink { ends, step, length, path, ways: ways.unwrap_or_default() };
                let Some(variable) = variable else {
                    limits::PATTERN_ELEMENTS.check(shape.called.len() + 1, step.edge.at)?;
                    shape.called.push(called);
                    continue;
                };
                shape.shortest.extend(path.map(|_| (variable, called)));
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
            // It can be read only in the walk's own brackets.
            Some(ident) if element.length.is_some() => {
                let step = self.declare(None, true, ident.at)?;
                self.variables[step.index()].name = Some(ident.name.clone());
                step
            }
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
        self.settle_at(variable, shape.first_mention(variable))
    }

    pub fn settle_at(&mut self, variable: VarId, at: usize) -> Located<()> {
        let types = self.types_of(variable).tops(self.metamodel);
        if types.is_empty() {
            let name = self.name_of(variable).map_or("", |name| &name.spelled);
            let is_type = self.metamodel.types.iter().any(|ty| ty.name.spelled == name);
            let example = if is_type { format!("(:{name})") } else { format!("({name}:Type)") };
            let message = format!("nothing decides the type of {}", self.describe(variable));
            return Err(Fault::new(SqlState::INDETERMINATE_DATATYPE, at, message).hint(format!(
                "write a type after a colon, as in {example}; the type _ is any type"
            )));
        }
        storage::check_usable(self.metamodel, &types, at)?;
        self.is_edge[variable.index()] = types.iter().all(|&ty| self.metamodel[ty].edge.is_some());
        self.variables[variable.index()].types = types;
        Ok(())
    }
}
