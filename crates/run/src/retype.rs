//! What an element keeps when it changes its type.

use gt_core::{AttrId, Metamodel, TypeId};

/// Each attribute of `from` whose value is kept, with the attribute of `to` that takes it.
pub fn carried_attributes(
    metamodel: &Metamodel,
    from: TypeId,
    to: TypeId,
) -> Vec<(AttrId, AttrId)> {
    let attributes = metamodel[from].attributes.iter();
    attributes.filter_map(|&old| Some((old, counterpart(metamodel, old, to)?))).collect()
}

/// The attribute itself if the type has it, or else the type's one of the same name and type.
pub(crate) fn counterpart(metamodel: &Metamodel, attribute: AttrId, ty: TypeId) -> Option<AttrId> {
    let old = &metamodel[attribute];
    metamodel[ty].attributes.iter().copied().find(|&id| {
        let new = &metamodel[id];
        id == attribute || (new.name.folded == old.name.folded && new.ty.is_same_as(&old.ty))
    })
}
