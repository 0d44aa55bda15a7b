//! Which rewrites have the same result in slices as in one batch.

use gt_core::{AttrId, Effect, Entails, Metamodel, Rule, TypeId};

/// `is_unique` says whether a value of the attribute may have to pass from one row to another.
pub fn can_be_sliced(
    metamodel: &Metamodel,
    rule: &Rule,
    is_unique: &dyn Fn(AttrId) -> bool,
) -> bool {
    let (mut deleted, mut created, mut has_assignments) = (Vec::new(), Vec::new(), false);
    for effect in rule.action.parts().effects() {
        match effect {
            Effect::Delete(variable) => deleted.extend(&rule[*variable].types),
            // The new edges of one list are placed together.
            Effect::Create(creation) if creation.place.is_some() => return false,
            Effect::Create(creation) => created.push(creation.ty),
            Effect::Set(set) if is_unique(set.attribute) => return false,
            Effect::Set(_) => has_assignments = true,
            Effect::Retype(..) | Effect::Merge(_) => return false,
            Effect::ForEach(..) => {}
        }
    }
    let only_deletes = created.is_empty() && !has_assignments;
    let is_edge = |ty: &TypeId| metamodel[*ty].edge.is_some();

    // All that changes in one row is one update, and a row may have to let go of another first.
    let is_of_one_kind = match deleted.is_empty() {
        true => !has_assignments,
        false => only_deletes && deleted.iter().all(is_edge),
    };
    if deleted.iter().chain(&created).any(|&ty| metamodel[ty].storage.is_column())
        && !is_of_one_kind
    {
        return false;
    }
    if only_deletes {
        return !may_hold_each_other(metamodel, deleted);
    }
    // Only the losses that a match shows are followed from one slice to the next.
    deleted.iter().flat_map(|&ty| metamodel.losses_at(ty)).all(|loss| {
        loss.entails == Entails::Nothing
            && !is_edge(&metamodel.end_type(loss.edge, loss.end))
            && metamodel.losses_at(loss.edge).next().is_none()
    })
}

/// Whether a row that goes may refer to another that goes, and notice if that one goes first.
fn may_hold_each_other(metamodel: &Metamodel, deleted: Vec<TypeId>) -> bool {
    let mut families = Vec::from_iter(deleted.into_iter().map(|ty| metamodel[ty].family));
    let mut holders = Vec::new();
    for position in 0.. {
        let Some(&family) = families.get(position) else { break };
        for loss in metamodel.losses_at(family).filter(|it| it.entails != Entails::Nothing) {
            let other = metamodel[metamodel.end_type(loss.edge, loss.end.other())].family;
            if loss.entails != Entails::Cascade {
                holders.push(other);
            } else if !families.contains(&other) {
                families.push(other);
            }
        }
    }
    holders.iter().any(|it| families.contains(it))
}
