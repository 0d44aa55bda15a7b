//! `merge` and its clauses.

use gt_core::*;

use super::duplicate;
use super::scope::Scope;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Ident};

impl Scope<'_> {
    /// `effects` and `creations` are those of the same level, with all that it sets.
    pub(super) fn merge(
        &self,
        written: &ast::Merge,
        effects: &[Effect],
        creations: &[Creation],
    ) -> Located<Merge> {
        let [node, into] = self.merged_nodes(&written.node, &written.into)?;
        let mut combined = Vec::new();
        for (name, combiner) in &written.combined {
            let attribute = self.combined_attribute([node, into], name, *combiner)?;
            if combined.iter().any(|&(other, _)| other == attribute) {
                return Err(duplicate("attribute", name));
            }
            let is_it = |id: AttrId| self.metamodel[id].name.folded == name.name.folded;
            let is_set = |it: &Effect| matches!(it, Effect::Set(set) if set.variable == into && is_it(set.attribute));
            let is_given =
                |it: &Creation| it.variable == into && it.values.iter().any(|it| is_it(it.0));
            if effects.iter().any(is_set) || creations.iter().any(is_given) {
                let (name, at, survivor) = (&name.name, name.at, self.describe(into));
                let message =
                    format!("attribute \"{name}\" of {survivor} is both set and combined");
                return Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, at, message)
                    .hint("leave out one of the two, or set it in a later step"));
            }
            combined.push((attribute, *combiner));
        }
        combined.sort_by_key(|it| it.0);
        let mut old_values = Vec::new();
        for variable in [node, into].into_iter().filter(|it| !self.created.contains(it)) {
            old_values
                .extend(combined.iter().map(|&(id, _)| (id, Expr::Attribute(variable, vec![id]))));
        }
        let ast::Merge { drops_conflicts, retains, .. } = *written;
        Ok(Merge {
            node,
            into,
            clauses: MergeClauses { combined, drops_conflicts, retains },
            old_values,
        })
    }

    fn merged_nodes(&self, from: &Ident, to: &Ident) -> Located<[VarId; 2]> {
        let (variable, into) = (self.matched(from, "merged away")?, self.expect_variable(to)?);
        for (id, ident) in [(variable, from), (into, to)] {
            if self.is_edge[id.index()] {
                let message = format!("only nodes can be merged, not {}", self.describe(id));
                return Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, ident.at, message));
            }
        }
        let metamodel = self.metamodel;
        let types = self.types_of(variable).union(&self.types_of(into)).tops(metamodel);
        if types.windows(2).any(|pair| metamodel[pair[0]].family != metamodel[pair[1]].family) {
            let other = self.types_of(into).describe(metamodel);
            let what = format!("merged into {} of type {other}", self.describe(into));
            return Err(self
                .cannot_be(variable, &what, from.at)
                .hint("inheritance must connect their types"));
        }
        Ok([variable, into])
    }

    /// Whether a type of PostgreSQL's has a sum or an order is checked where the server is at hand.
    fn combined_attribute(
        &self,
        nodes: [VarId; 2],
        name: &Ident,
        combiner: Combiner,
    ) -> Located<AttrId> {
        let mut attributes =
            [self.attributes(nodes[0], name)?, self.attributes(nodes[1], name)?].concat();
        attributes.dedup();
        self.check_not_generated(&attributes, name)?;
        let refusal = |code, reason: &str| {
            let message = format!(
                "cannot combine attribute \"{}\" by {}: {reason}",
                name.name,
                combiner.as_str()
            );
            Fault::new(code, name.at, message)
        };
        let &[attribute] = attributes.as_slice() else {
            return Err(refusal(
                SqlState::DATATYPE_MISMATCH,
                "several types declare one of that name",
            )
            .hint("declare it once, in a supertype of both nodes"));
        };
        match (&self.metamodel[attribute].ty, combiner) {
            (
                ScalarType::Enum { is_array: true, .. },
                Combiner::Sum | Combiner::Min | Combiner::Max,
            ) => Err(refusal(SqlState::UNDEFINED_FUNCTION, "it is an array of an enum")
                .hint("use coalesce")),
            (ScalarType::Enum { .. }, Combiner::Sum) => {
                Err(refusal(SqlState::UNDEFINED_FUNCTION, "it is an enum")
                    .hint("use min, max or coalesce"))
            }
            _ => Ok(attribute),
        }
    }
}

/// Whether a merge at any depth gives the node of this name a value for the attribute.
pub(super) fn is_combined(effects: &ast::Effects, node: &Name, attribute: &Name) -> bool {
    let gives_it = |merge: &ast::Merge| {
        merge.into.name.folded == node.folded
            && merge.combined.iter().any(|(it, _)| it.name.folded == attribute.folded)
    };
    effects.merges.iter().any(gives_it)
        || effects.foreach.iter().any(|it| is_combined(&it.effects, node, attribute))
}
