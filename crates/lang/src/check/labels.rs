//! What the types and labels in a pattern stand for: opposites, undirected edges and the wildcard.

use super::inference::{Link, TypeSet};
use super::patterns::Shape;
use super::scope::Scope;
use crate::SqlState;
use crate::diagnostic::{Fault, Located};
use crate::model::*;
use crate::syntax::ast::Ident;

pub fn is_wildcard(ident: &Ident) -> bool {
    ident.name.folded == "_"
}

/// The edge types that have one of these labels, read backwards where it is their opposite.
pub fn labelled(metamodel: &Metamodel, labels: &[Ident]) -> Vec<Reading> {
    let mut found = Vec::new();
    for label in labels {
        for (ty, edge) in metamodel.edge_types() {
            if is_wildcard(label) || metamodel[ty].name.folded == label.name.folded {
                found.push(Reading { ty, is_reversed: false });
            }
            if edge.kind.opposite.as_ref().is_some_and(|it| it.folded == label.name.folded) {
                found.push(Reading { ty, is_reversed: true });
            }
        }
    }
    found
}

pub fn is_undirected(metamodel: &Metamodel, ty: TypeId) -> bool {
    metamodel[ty].edge.as_ref().is_some_and(|edge| edge.kind.is_undirected)
}

/// The types at either end of these edge types.
fn ends_of(metamodel: &Metamodel, types: impl IntoIterator<Item = TypeId>) -> Vec<TypeId> {
    let edges = types.into_iter().filter_map(|ty| metamodel[ty].edge.as_ref());
    edges.flat_map(|edge| &edge.ends).map(|end| end.ty).collect()
}

/// Whether an edge can stand in a node's place at all.
pub fn has_edges_at_edges(metamodel: &Metamodel) -> bool {
    ends_of(metamodel, metamodel.type_ids()).iter().any(|&ty| metamodel[ty].edge.is_some())
}

/// The ways to read a link whose edge is one of `types`.
pub fn read(metamodel: &Metamodel, link: &Link, types: &TypeSet) -> Vec<Reading> {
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
    let undirected = types.tops(metamodel).into_iter().filter(|&ty| is_undirected(metamodel, ty));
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
                self.variables[variable.index()].is_wildcard = true;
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
    pub fn add_missing_ends(&mut self, block: &mut Block, at: usize) -> Located<()> {
        let mut next = 0;
        while let Some(&variable) = block.variables.get(next) {
            next += 1;
            if !self.is_edge[variable.index()]
                || block.edges.iter().any(|it| it.variable == variable)
            {
                continue;
            }
            let types = self.variables[variable.index()].types.clone();
            let mut end = |end: End| {
                let edges = types.iter().filter_map(|&ty| self.metamodel[ty].edge.as_ref());
                let types: Vec<_> = edges.map(|edge| edge.ends[end.index()].ty).collect();
                self.declare_as(None, &types, at)
            };
            let ends = [end(End::Source)?, end(End::Target)?];
            block.variables.extend(ends);
            let readings = types.iter().map(|&ty| Reading { ty, is_reversed: false }).collect();
            block.edges.push(PatternEdge { variable, ends, readings });
        }
        Ok(())
    }
}
