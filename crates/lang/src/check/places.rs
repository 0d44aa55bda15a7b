//! `before e` and `after e`, which put a new ordered edge beside a matched one.

use gt_core::*;

use super::patterns::Shape;
use super::scope::Scope;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Ident};

impl Scope<'_> {
    /// For creations that have all their values.
    pub(super) fn place_creations(&self, creations: &mut [Creation], shape: &Shape) -> Located<()> {
        for (variable, element) in &shape.mentions {
            let Some((side, name)) = &element.place else { continue };
            let Some(creation) = creations.iter_mut().find(|it| it.variable == *variable) else {
                return Err(Fault::syntax(name.at, self.not_new(*variable)));
            };
            let place = (*side, self.anchor(creation, *side, name)?);
            if creation.place.replace(place).is_some_and(|first| first != place) {
                return Err(Fault::syntax(
                    name.at,
                    format!("{} has two places", self.describe(*variable)),
                ));
            }
        }
        Ok(())
    }

    /// The edge beside which a new one goes.
    fn anchor(&self, creation: &Creation, side: Side, name: &Ident) -> Located<VarId> {
        let (metamodel, anchor) = (self.metamodel, self.expect_variable(name)?);
        let refusal =
            |code, reason: &str| self.cannot_place(creation, (side, anchor), name.at, code, reason);
        let Some(position) = metamodel.position(creation.ty) else {
            return Err(refusal(SqlState::WRONG_OBJECT_TYPE, "its type is not ordered")
                .hint("declare it as an \"ordered edge\""));
        };
        if creation.values.iter().any(|(given, _)| *given == position) {
            return Err(refusal(SqlState::INVALID_OBJECT_DEFINITION, "it is given a position too")
                .hint("leave out one of the two"));
        }
        let list = &metamodel[metamodel[position].owner].name;
        let hint = format!("name a matched \"{list}\" edge of the same source");
        if !self.is_edge[anchor.index()] {
            return Err(refusal(SqlState::WRONG_OBJECT_TYPE, "that is not an edge").hint(hint));
        }
        if self.created.contains(&anchor) {
            return Err(refusal(SqlState::INVALID_OBJECT_DEFINITION, "the rule creates that edge")
                .hint("put both beside one matched edge, where they keep the order of writing"));
        }
        let types = self.types_of(anchor);
        if types.tops(metamodel).into_iter().any(|ty| metamodel.position(ty) != Some(position)) {
            let reason = format!("that is of type {}", types.describe(metamodel));
            return Err(refusal(SqlState::DATATYPE_MISMATCH, &reason).hint(hint));
        }
        Ok(anchor)
    }

    /// Refuses a new edge whose source is certain not to be its anchor's. A merge may make two sources one.
    pub(super) fn check_places(
        &self,
        query: &Query,
        action: &Action,
        written: &ast::Effects,
    ) -> Located<()> {
        if action.levels().iter().any(|it| it.merges().next().is_some()) {
            return Ok(());
        }
        let searches = action.levels().into_iter().flat_map(Action::for_each).map(|it| it.0);
        let queries = Vec::from_iter([query].into_iter().chain(searches));
        for creation in action.parts().creations() {
            let Some((place, [source, _])) = creation.place.zip(creation.ends) else { continue };
            let declaring = queries.iter().find(|it| it.declares(place.1));
            let Some((query, edge)) = declaring.and_then(|it| Some((it, it.edge_of(place.1)?)))
            else {
                continue;
            };
            let is_other = |reading: &Reading| {
                let stored = edge.ends[reading.stored_end(End::Source).index()];
                let [a, b] = [source, stored].map(|it| &self.variables[it.index()].types);
                stored != source
                    && (self.created.contains(&source)
                        || !self.metamodel.can_meet(a, b)
                        || query
                            .distinct_groups()
                            .any(|it| it.contains(&source) && it.contains(&stored)))
            };
            if edge.readings.iter().all(is_other) {
                let at = self.name_of(place.1).and_then(|it| mention(written, it)).unwrap_or(0);
                let code = SqlState::INVALID_OBJECT_DEFINITION;
                return Err(self
                    .cannot_place(creation, place, at, code, "that edge has another source")
                    .hint("each source has a list of its own, so start both edges at one node"));
            }
        }
        Ok(())
    }

    fn cannot_place(
        &self,
        new: &Creation,
        (side, anchor): (Side, VarId),
        at: usize,
        code: SqlState,
        reason: &str,
    ) -> Fault {
        let (label, anchor) = (&self.metamodel[new.ty].name, self.describe(anchor));
        let message =
            format!("cannot put a new \"{label}\" edge {} {anchor}: {reason}", side.as_str());
        Fault::new(code, at, message)
    }
}

/// Where the effects first name an edge after `before` or `after`.
fn mention(effects: &ast::Effects, anchor: &Name) -> Option<usize> {
    let steps = effects.creations.iter().flat_map(|path| &path.steps);
    let mut names = steps.filter_map(|step| Some(&step.edge.place.as_ref()?.1));
    let own = names.find(|it| it.name.folded == anchor.folded).map(|it| it.at);
    own.or_else(|| effects.foreach.iter().find_map(|it| mention(&it.effects, anchor)))
}

/// For an element of a pattern that is matched.
pub(super) fn check_no_place(element: &ast::Element) -> Located<()> {
    let Some((side, name)) = &element.place else { return Ok(()) };
    let message = format!("\"{}\" can stand only in \"create\"", side.as_str());
    Err(Fault::syntax(name.at, message)
        .hint("to match edges in an order, compare their positions in \"where\""))
}
