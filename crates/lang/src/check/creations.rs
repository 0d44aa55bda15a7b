//! The types and ends of new elements, and what they must be given.

use gt_core::*;

use super::inference::{Connection, at_end};
use super::labels;
use super::merges::is_combined;
use super::patterns::Shape;
use super::scope::Scope;
use crate::DeclaredTypes;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Direction};

impl Scope<'_> {
    /// Only a new node without a written type takes one from its edges. Any other node must fit
    /// them as it is, since `create` cannot fail to match.
    pub(super) fn infer_created_types(&mut self, shape: &mut Shape, new: &[VarId]) -> Located<()> {
        for &(variable, element) in &shape.mentions {
            let is_matched = !new.contains(&variable);
            if let Some(any) = element.types.iter().find(|ty| labels::is_wildcard(ty)) {
                return Err(Fault::syntax(any.at, "\"create\" cannot use the wildcard \"_\"")
                    .hint("write one type"));
            }
            if is_matched && shape.links.iter().any(|link| link.variable == variable) {
                return Err(Fault::new(
                    SqlState::DUPLICATE_OBJECT,
                    element.at,
                    self.not_new(variable),
                )
                .hint("give the new edge another name"));
            }
            if let Some(ty) = element.types.first()
                && self.assume_types(variable, &element.types)?.is_some()
                && is_matched
            {
                let message =
                    format!("{} may not be of type \"{}\"", self.describe(variable), ty.name);
                return Err(Fault::new(SqlState::DATATYPE_MISMATCH, ty.at, message)
                    .hint("write the narrower type in \"match\""));
            }
        }
        let written = self.types.clone();
        self.read_labels(shape)?;
        for (index, (known, written)) in self.types.iter_mut().zip(written).enumerate() {
            // A new edge's ends decide between the types that share its label.
            if !shape.links.iter().any(|link| link.variable.index() == index) {
                *known = written.or(known.take());
            }
        }
        for link in &mut shape.links {
            self.orient(link);
            for end in End::BOTH {
                let allowed = link.allowed(self.metamodel, end);
                if !self.types_of(link.ends[end.index()]).is_within(&allowed) {
                    return Err(self.unfit_end(link, end));
                }
            }
        }
        new.iter().try_for_each(|&variable| self.settle(variable, shape))
    }

    /// Of the two ways to store a new edge, keeps one: the first that its ends are certain to fit.
    fn orient(&self, link: &mut Connection) {
        let &[first, second] = link.readings.as_slice() else { return };
        let fits = |reading| {
            End::BOTH.into_iter().all(|end| {
                let allowed = at_end(self.metamodel, reading, end);
                self.types_of(link.ends[end.index()]).is_within(&allowed)
            })
        };
        if first.ty == second.ty {
            link.readings = vec![if !fits(&first) && fits(&second) { second } else { first }];
        }
    }

    pub(super) fn creation(&self, variable: VarId, shape: &Shape) -> Located<Creation> {
        let (metamodel, at) = (self.metamodel, shape.first_mention(variable));
        let &[ty] = self.variables[variable.index()].types.as_slice() else {
            let (who, types) =
                (self.describe(variable), self.types_of(variable).describe(metamodel));
            let message = format!("{who} could be created as {types}");
            let hint = match self.is_edge[variable.index()] {
                true => "write one type for its source",
                false => "write one type for it",
            };
            return Err(Fault::new(SqlState::INDETERMINATE_DATATYPE, at, message).hint(hint));
        };
        self.check_concrete(ty, "create an element of", at)?;
        let mut links = shape.links.iter().filter(|link| link.variable == variable);
        let ends = links.next().map(|Connection { ends: [from, to], readings, .. }| {
            if readings.iter().all(|it| it.is_reversed) { [*to, *from] } else { [*from, *to] }
        });
        if ends.is_none() && metamodel[ty].edge.is_some() {
            let message = format!("a new \"{}\" needs its ends", metamodel[ty].name);
            return Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, at, message)
                .hint("match the edge, or create it in brackets under a name"));
        }
        if let Some(other) = links.next() {
            let message = format!("{} is created twice", self.describe(variable));
            return Err(Fault::new(SqlState::DUPLICATE_OBJECT, other.at[0], message));
        }
        Ok(Creation { variable, ty, ends, values: Vec::new(), place: None })
    }

    pub(super) fn not_new(&self, variable: VarId) -> String {
        match self.created.contains(&variable) {
            true => format!("{} is created outside this foreach", self.describe(variable)),
            false => format!("{} is matched, not created", self.describe(variable)),
        }
    }

    pub(super) fn check_roles(
        &self,
        creation: &Creation,
        all: &[Creation],
        at: usize,
    ) -> Located<()> {
        let metamodel = self.metamodel;
        let is_given = |role| {
            all.iter()
                .any(|it| it.ty == role && it.ends.is_some_and(|it| it[0] == creation.variable))
        };
        let missing = metamodel.edge_types().find(|&(role, edge)| {
            edge.is_mandatory
                && metamodel.is_subtype(creation.ty, edge.ends[0].ty)
                && !is_given(role)
        });
        let Some((role, _)) = missing else { return Ok(()) };
        let (relation, role) = (&metamodel[creation.ty].name, &metamodel[role].name);
        let message = format!("a new \"{relation}\" needs a participant in role \"{role}\"");
        Err(Fault::new(SqlState::NOT_NULL_VIOLATION, at, message)
            .hint(format!("create an edge -[:{role}]-> from it")))
    }

    pub(super) fn check_required_values(
        &self,
        creation: &Creation,
        effects: &ast::Effects,
        at: usize,
    ) -> Located<()> {
        let ty = &self.metamodel[creation.ty];
        // Defaults, triggers and edges may fill an adopted table's columns.
        for &id in ty.attributes.iter().filter(|_| !ty.storage.is_adopted()) {
            let attribute = &self.metamodel[id];
            let is_given = creation.values.iter().any(|(given, _)| *given == id);
            if attribute.is_not_null
                && attribute.default.is_none()
                && !is_given
                && !self.metamodel.is_position(id)
                && !self
                    .name_of(creation.variable)
                    .is_some_and(|it| is_combined(effects, it, &attribute.name))
            {
                let name = &attribute.name;
                let message =
                    format!("a new \"{}\" needs a value for attribute \"{name}\"", ty.name);
                return Err(Fault::new(SqlState::NOT_NULL_VIOLATION, at, message)
                    .hint(format!("it is not null and has no default: write {{{name}: value}}")));
            }
        }
        Ok(())
    }
}

pub(super) fn check_creatable(metamodel: &DeclaredTypes, step: &ast::Step) -> Located<()> {
    let ast::Step { edge, direction, .. } = step;
    let is_directed = |it: &Reading| !metamodel.surface(it.ty).is_undirected;
    let (message, hint) = if edge.length.is_some() {
        ("cannot create a walk", "write each of its edges")
    } else if edge.types.len() > 1 {
        ("a new edge cannot have alternative labels", "write one label")
    } else if *direction == Direction::Either
        && labels::labelled(metamodel, &edge.types).iter().any(is_directed)
    {
        ("a new edge needs a direction", "write -[:label]-> or <-[:label]-")
    } else {
        return Ok(());
    };
    Err(Fault::syntax(edge.at, message).hint(hint))
}
