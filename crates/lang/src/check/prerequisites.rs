//! The declarations of types, and which of them must be in the metamodel before another.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use gt_core::SqlState;

use super::undefined;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Declaration, Ident};

/// A type's declaration, or a role's.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    /// The position of the definition in which it is written.
    pub origin: usize,
    pub declaration: &'a Declaration,
    pub ty: &'a ast::Type,
}

/// Parts are known by their positions. Node types come first.
#[derive(Default)]
pub struct Parts<'a> {
    pub all: Vec<Part<'a>>,
    nodes: HashMap<&'a str, usize>,
    labels: HashMap<&'a str, Vec<usize>>,
    /// The edge types that extend a label.
    extensions: HashMap<&'a str, Vec<usize>>,
}

impl<'a> Parts<'a> {
    pub fn new(declarations: &'a [Rc<Declaration>]) -> Self {
        let mut parts = Self::default();
        for (origin, whole) in declarations.iter().enumerate() {
            let part =
                |it: &'a Declaration| Some(Part { origin, declaration: it, ty: it.as_type()? });
            parts.all.extend(whole.parts().filter_map(part));
        }
        parts.all.sort_by_key(|part| part.ty.edge.is_some());
        for (index, Part { declaration, ty, .. }) in parts.all.iter().enumerate() {
            let name = declaration.name.name.folded.as_str();
            if ty.edge.is_none() {
                parts.nodes.insert(name, index);
                continue;
            }
            parts.labels.entry(name).or_default().push(index);
            for parent in &ty.supertypes {
                parts.extensions.entry(&parent.name.folded).or_default().push(index);
            }
        }
        parts
    }

    fn missing(&self, name: &Ident, is_edge: bool) -> Fault {
        let known = self.all.iter().filter(|part| part.ty.edge.is_some() == is_edge);
        let what = if is_edge { "edge type" } else { "node type" };
        undefined(what, name, known.map(|part| &part.declaration.name.name))
    }

    /// What a name after `extends` can mean: several types, where a label is shared.
    pub fn supertypes(&self, name: &Ident, is_edge: bool) -> Located<&[usize]> {
        let folded = name.name.folded.as_str();
        let found = match is_edge {
            true => self.labels.get(folded).map(Vec::as_slice),
            false => self.nodes.get(folded).map(std::slice::from_ref),
        };
        found.ok_or_else(|| self.missing(name, is_edge))
    }

    /// The type at an edge's end. A node type wins over a label.
    pub fn end(&self, name: &Ident) -> Located<usize> {
        let folded = name.name.folded.as_str();
        match (self.nodes.get(folded), self.labels.get(folded).map(Vec::as_slice)) {
            (Some(&only), _) | (None, Some(&[only])) => Ok(only),
            (None, Some(_)) => {
                let message = format!("several edge types have the label \"{}\"", name.name);
                Err(Fault::new(SqlState::AMBIGUOUS_NAME, name.at, message)
                    .hint("an edge can end only at a type whose label is its own"))
            }
            (None, None) => Err(self.missing(name, false)),
        }
    }

    /// Each with the name that asks for it. An end asks for its subtypes too.
    pub fn prerequisites(&self, index: usize) -> Located<Vec<(usize, &'a Ident)>> {
        let (ty, mut found) = (self.all[index].ty, Vec::new());
        for name in &ty.supertypes {
            let candidates = self.supertypes(name, ty.edge.is_some())?;
            found.extend(candidates.iter().map(|&needed| (needed, name)));
        }
        for ast::EndType { ty: name, .. } in ty.edge.iter().flat_map(|edge| &edge.ends) {
            let (mut pending, mut seen) = (vec![self.end(name)?], HashSet::new());
            while let Some(needed) = pending.pop() {
                if !seen.insert(needed) {
                    continue;
                }
                found.push((needed, name));
                let Part { declaration, ty, .. } = self.all[needed];
                let below = self.extensions.get(declaration.name.name.folded.as_str());
                pending.extend(below.filter(|_| ty.edge.is_some()).into_iter().flatten());
            }
        }
        Ok(found)
    }

    /// Each of `members` needs the next, and the last needs the first because of `closing`.
    pub fn cycle(&self, members: &[usize], closing: &Ident) -> Fault {
        let ring: Vec<_> = members.iter().chain(&members[..1]).map(|&it| self.all[it]).collect();
        let is_inheritance = ring.windows(2).all(|pair| {
            let next = &pair[1].declaration.name.name.folded;
            pair[0].ty.supertypes.iter().any(|parent| parent.name.folded == *next)
        });
        let names: Vec<_> = ring.iter().map(|it| it.declaration.name.name.to_string()).collect();
        let message = match is_inheritance {
            true => format!("inheritance cycle: {}", names.join(" extends ")),
            false => format!("an edge type cannot end at itself: {}", names.join(" needs ")),
        };
        Fault::new(SqlState::INVALID_OBJECT_DEFINITION, closing.at, message)
    }
}
