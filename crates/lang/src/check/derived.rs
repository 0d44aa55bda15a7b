//! The declarations of derived edges. They are no part of the metamodel: a pattern that has such a
//! label calls the edge's pattern instead.

use std::rc::Rc;

use gt_core::*;

use super::inference::TypeSet;
use super::library::{ColumnKind, Signature};
use super::scope::Scope;
use crate::DeclaredTypes;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Declaration, Ident};

#[derive(Clone, Debug)]
pub struct DerivedType {
    /// The position of its definition.
    pub origin: usize,
    pub label: Name,
    pub opposite: Option<Name>,
    pub ends: [TypeId; 2],
    pub is_undirected: bool,
    pub(crate) pattern: Ident,
}

impl DerivedType {
    /// `earlier` are those of the definitions before it.
    pub(crate) fn new(
        metamodel: &DeclaredTypes,
        earlier: &[Self],
        (origin, declaration): (usize, &Declaration),
        ast::DerivedEdge { edge, pattern }: &ast::DerivedEdge,
    ) -> Located<Self> {
        if super::labels::is_wildcard(&declaration.name) {
            return Err(Fault::new(
                SqlState::INVALID_OBJECT_DEFINITION,
                declaration.name.at,
                "a type cannot be called \"_\"",
            )
            .hint("in a pattern, that stands for any type"));
        }
        let scope = Scope::new(metamodel, None);
        let end = |ast::EndType { ty, .. }: &ast::EndType| {
            let named = scope
                .named_types(ty, false)
                .or_else(|fault| scope.named_types(ty, true).or(Err(fault)));
            named.map(|types| types[0])
        };
        let ends = [end(&edge.ends[0])?, end(&edge.ends[1])?];
        let stored = metamodel.edge_types().flat_map(|(ty, edge)| {
            let labels = [&metamodel[ty].name].into_iter().chain(&metamodel.surface(ty).opposite);
            labels.zip(edge.ends.iter().map(|end| end.ty))
        });
        let derived =
            earlier.iter().flat_map(|it| [&it.label].into_iter().chain(&it.opposite).zip(it.ends));
        let taken = Vec::from_iter(stored.chain(derived));
        for (Ident { name, at }, source) in
            [&declaration.name].into_iter().chain(&edge.opposite).zip(ends)
        {
            if taken
                .iter()
                .any(|(label, ty)| label.folded == name.folded && metamodel.overlap(*ty, source))
            {
                let message = format!(
                    "label \"{name}\" is declared twice for \"{}\"",
                    metamodel[source].name
                );
                return Err(Fault::new(SqlState::DUPLICATE_OBJECT, *at, message)
                    .hint("edge types can share a label only if no node can be a source of both"));
            }
        }
        Ok(Self {
            origin,
            label: declaration.name.name.clone(),
            opposite: edge.opposite.as_ref().map(|it| it.name.clone()),
            ends,
            is_undirected: edge.is_undirected,
            pattern: pattern.clone(),
        })
    }

    pub fn pattern_name(&self) -> &Name {
        &self.pattern.name
    }

    pub fn has_label(&self, label: &Name) -> bool {
        [&self.label].into_iter().chain(&self.opposite).any(|it| it.folded == label.folded)
    }
}

impl Scope<'_> {
    /// The signature of the edge's pattern, if that fits the edge. `None` as for [`Scope::callee`].
    pub fn pattern_of(&mut self, edge: &DerivedType, at: usize) -> Located<Option<Rc<Signature>>> {
        let is_stored_text = self.origin.is_some();
        let placed = |fault: Fault| match is_stored_text {
            true => Fault { at: edge.pattern.at, ..fault }.within_callee(edge.origin),
            false => fault,
        };
        let name = Ident { name: edge.pattern.name.clone(), at };
        self.library.position(&name).map_err(placed)?;
        let Some(signature) = self.callee(&name)? else { return Ok(None) };
        if !self.is_sketch {
            self.check_pattern_fits(edge, &signature, at).map_err(placed)?;
        }
        Ok(Some(signature))
    }

    fn check_pattern_fits(
        &self,
        edge: &DerivedType,
        signature: &Signature,
        at: usize,
    ) -> Located<()> {
        let (title, label) = (&signature.title, &edge.label);
        if let Some(parameter) = signature.parameters.iter().find(|it| it.default.is_none()) {
            let message = format!("parameter \"{}\" of {title} has no default", parameter.name);
            return Err(Fault::new(SqlState::UNDEFINED_PARAMETER, at, message)
                .hint(format!("derived edge \"{label}\" gives its pattern no arguments")));
        }
        for (position, (end, ty)) in End::BOTH.into_iter().zip(edge.ends).enumerate() {
            let wanted = TypeSet::below(self.metamodel, [ty]);
            let found = match signature.columns.get(position).map(|it| (&it.name, &it.kind)) {
                Some((_, ColumnKind::Element { types, .. }))
                    if self.metamodel.can_be(types, ty) =>
                {
                    continue;
                }
                Some((name, ColumnKind::Element { types, .. })) => {
                    let types = TypeSet::below(self.metamodel, types.iter().copied());
                    format!(
                        "column \"{name}\" of {title} is of type {}",
                        types.describe(self.metamodel)
                    )
                }
                Some((name, ColumnKind::Value(_))) => {
                    format!("column \"{name}\" of {title} is a value")
                }
                None => format!("{title} has no column {}", position + 1),
            };
            let (end, wanted) = (end.as_str(), wanted.describe(self.metamodel));
            let message = format!("the {end} of derived edge \"{label}\" is {wanted}, but {found}");
            return Err(Fault::new(SqlState::DATATYPE_MISMATCH, at, message)
                .hint("the pattern's first two columns must be the edge's source and target"));
        }
        Ok(())
    }
}
