//! `combine`: the survivor of a merge gets a value from the old values of its whole group.

use std::cmp::Ordering;
use std::hash::Hash;

use gt_core::{AttrId, Combiner, Error, Metamodel, Result, ScalarType, SqlState};
use rustc_hash::FxHashSet;

use super::merging::Member;
use super::{Batch, NewValue, Resolver};
use crate::Value;
use crate::retype::counterpart;

impl<H: Clone + Eq + Hash> Batch<H> {
    /// Adds the combined values to the assignments, or to the creation of a new survivor.
    pub(super) fn combine(
        &mut self,
        metamodel: &Metamodel,
        losers: &[[Member<H>; 2]],
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        let (mut assignments, mut late_values) = (Vec::new(), Vec::new());
        let is_given = self.given_values();
        let set =
            FxHashSet::from_iter(self.assignments.iter().map(|it| (&it.element, it.attribute)));
        for group in losers.chunk_by(|a, b| a[1].element == b[1].element) {
            gt_core::checkpoint();
            let survivor = &group[0][1];
            if self.gone.contains(&survivor.element) {
                continue;
            }
            // Deletion wins over a merge, so a deleted node brings nothing.
            let members = [survivor].into_iter().chain(group.iter().map(|[loser, _]| loser));
            let members =
                members.filter(|it| it.creation.is_none() && !self.gone.contains(&it.element));
            for (column, &(old, combiner)) in self.clauses_of(survivor).combined.iter().enumerate()
            {
                let new_type = self.new_type(&survivor.element);
                let kept = new_type.map_or(Some(old), |ty| counterpart(metamodel, old, ty));
                let Some(attribute) = kept else { continue };
                if set.contains(&(&survivor.element, attribute))
                    || survivor.creation.is_some_and(|it| is_given(it, attribute))
                {
                    return Err(set_and_combined(metamodel, attribute));
                }
                let old_value = |member: &Member<H>| &self.values[member.old_values + column];
                let values = members.clone().map(old_value).filter(|it| !it.is_null());
                let values = Vec::from_iter(values.cloned());
                let Some(value) = fold(metamodel, attribute, combiner, &values, resolver)? else {
                    continue;
                };
                if let Some(creation) = survivor.creation {
                    late_values.push((creation, attribute, value));
                } else if value != *old_value(survivor) {
                    assignments.push(NewValue {
                        element: survivor.element.clone(),
                        attribute,
                        value,
                    });
                }
            }
        }
        drop(is_given);
        self.assignments.append(&mut assignments);
        self.late_values.append(&mut late_values);
        Ok(())
    }
}

/// The survivor's value comes first, and then the others by id. None is NULL. Of equal ones, such as
/// 1.0 and 1.00, the first is taken.
fn fold<H>(
    metamodel: &Metamodel,
    attribute: AttrId,
    combiner: Combiner,
    values: &[Value],
    resolver: &mut dyn Resolver<H>,
) -> Result<Option<Value>> {
    let Some((mut best, others)) = values.split_first() else { return Ok(None) };
    let better = match combiner {
        Combiner::Sum if !others.is_empty() => return resolver.sum(attribute, values).map(Some),
        Combiner::Sum | Combiner::Coalesce => return Ok(Some(best.clone())),
        Combiner::Min => Ordering::Less,
        Combiner::Max => Ordering::Greater,
    };
    for value in others {
        gt_core::checkpoint();
        let order = match (&metamodel[attribute].ty, value, best) {
            (ScalarType::Enum { id, .. }, Value::Text(a), Value::Text(b)) => {
                let rank = |text: &str| metamodel[*id].values.iter().position(|it| it == text);
                rank(a).cmp(&rank(b))
            }
            _ => resolver.compare(attribute, value, best)?,
        };
        if order == better {
            best = value;
        }
    }
    Ok(Some(best.clone()))
}

fn set_and_combined(metamodel: &Metamodel, attribute: AttrId) -> Error {
    let (owner, name) = (&metamodel[metamodel[attribute].owner].name, &metamodel[attribute].name);
    let message = format!("one rewrite both sets and combines attribute \"{name}\" of \"{owner}\"");
    Error::new(SqlState::CARDINALITY_VIOLATION, message)
        .with_detail("The node that gets the value is the survivor of a merge.")
        .with_hint("Leave out one of the two, or set the attribute in a later step.")
}
