//! What the types and labels in a pattern stand for: opposites, undirected edges and the wildcard.

use std::collections::VecDeque;

use gt_core::*;

use super::inference::{Connection, TypeSet};
use super::patterns::Shape;
use super::scope::Scope;
use crate::DeclaredTypes;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::Ident;

pub fn is_wildcard(ident: &Ident) -> bool {
    ident.name.folded == "_"
}

/// The edge types that have one of these labels, read backwards where it is their opposite.
pub fn labelled(metamodel: &DeclaredTypes, labels: &[Ident]) -> Vec<Reading> {
    let mut found = Vec::new();
    for label in labels {
        for (ty, _) in metamodel.edge_types() {
            if is_wildcard(label) || metamodel[ty].name.folded == label.name.folded {
                found.push(Reading { ty, is_reversed: false });
            }
            if metamodel
                .surface(ty)
                .opposite
                .as_ref()
                .is_some_and(|it| it.folded == label.name.folded)
            {
                found.push(Reading { ty, is_reversed: true });
            }
        }
    }
    found
}

/// The types at either end of these edge types.
fn ends_of(metamodel: &DeclaredTypes, types: impl IntoIterator<Item = TypeId>) -> Vec<TypeId> {
    types.into_iter().flat_map(|ty| metamodel.end_types(ty)).collect()
}

/// Whether an edge can stand in a node's place at all.
pub fn has_edges_at_edges(metamodel: &DeclaredTypes) -> bool {
    ends_of(metamodel, metamodel.type_ids()).iter().any(|&ty| metamodel[ty].edge.is_some())
}

/// The ways to read a link whose edge is one of `types`.
pub fn read(metamodel: &DeclaredTypes, link: &Connection, types: &TypeSet) -> Vec<Reading> {
    // A loop reads the same both ways.
    let is_loop = link.length.is_none() && link.ends[0] == link.ends[1];
    let written = |is_reversed: bool| match link.opposed.as_slice() {
        [] if is_reversed => TypeSet::default(),
        [] => types.clone(),
        all => {
            let this_way = all.iter().filter(|it| it.is_reversed == is_reversed);
            types.intersection(&TypeSet::below(metamodel, this_way.map(|it| it.ty)))
        }
    };
    let undirected =
        types.tops(metamodel).into_iter().filter(|&ty| metamodel.surface(ty).is_undirected);
    let both = match link.is_either_way || is_loop {
        true => types.clone(),
        false => TypeSet::below(metamodel, undirected),
    };
    let mut readings = Vec::new();
    for is_reversed in [false, true].into_iter().filter(|&is_reversed| !(is_reversed && is_loop)) {
        let tops = written(is_reversed).union(&both).tops(metamodel);
        readings.extend(tops.into_iter().map(|ty| Reading { ty, is_reversed }));
    }
    readings.sort_by_key(|reading| reading.ty);
    readings
}

impl Scope<'_> {
    /// What a name means as the type of a variable. One in a node's place may be an edge.
    pub fn types_for(&self, variable: VarId, name: &Ident) -> Located<Vec<TypeId>> {
        let is_edge = self.is_edge[variable.index()];
        self.named_types(name, is_edge).or_else(|fault| {
            let may_be_edge = !is_edge && has_edges_at_edges(self.metamodel);
            may_be_edge.then(|| self.named_types(name, true).ok()).flatten().ok_or(fault)
        })
    }

    /// Gives every type to each `_` of which nothing else is known. Edges go first, since a node
    /// may be whatever they end at.
    pub fn open_wildcards(&mut self, shape: &Shape, outer_count: usize) -> Located<()> {
        let metamodel = self.metamodel;
        let mut mentions: Vec<_> =
            shape.mentions.iter().filter(|(_, it)| it.types.iter().any(is_wildcard)).collect();
        mentions.sort_by_key(|(variable, _)| !self.is_edge[variable.index()]);
        for &(variable, element) in mentions {
            if variable.index() >= outer_count {
                self.variables[variable.index()].shows_type = true;
            }
            if self.types[variable.index()].is_some() {
                continue;
            }
            let is_edge = self.is_edge[variable.index()];
            let mut types: Vec<_> = metamodel
                .type_ids()
                .filter(|&ty| metamodel[ty].edge.is_some() == is_edge)
                .collect();
            for link in shape.links.iter().filter(|it| !is_edge && it.ends.contains(&variable)) {
                types.extend(ends_of(metamodel, self.types_of(link.variable).tops(metamodel)));
            }
            if types.is_empty() {
                let kind = if is_edge { "edge" } else { "node" };
                let message = format!("\"_\" stands for nothing: the graph has no {kind} type");
                return Err(Fault::new(SqlState::UNDEFINED_OBJECT, element.at, message));
            }
            self.types[variable.index()] = Some(TypeSet::below(metamodel, types));
        }
        Ok(())
    }

    /// Gives unnamed ends to each edge variable of the block that is not written as an edge there.
    /// They take no part in injectivity.
    pub fn add_missing_ends(&mut self, query: &mut Query, at: usize) -> Located<()> {
        let mut pending = VecDeque::from_iter(query.variables());
        while let Some(variable) = pending.pop_front() {
            if !self.is_edge[variable.index()] || query.edge_of(variable).is_some() {
                continue;
            }
            let types = self.variables[variable.index()].types.clone();
            let mut end = |end: End| {
                let types =
                    Vec::from_iter(types.iter().map(|&ty| self.metamodel.end_type(ty, end)));
                self.declare_as(None, &types, at)
            };
            let ends = [end(End::Source)?, end(End::Target)?];
            pending.extend(ends);
            query.atoms.extend(ends.map(Atom::Element));
            query.atoms.push(Atom::Edge(PatternEdge::forward(variable, ends, &types)));
        }
        Ok(())
    }
}
