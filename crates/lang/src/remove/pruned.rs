//! Says what goes when a source is taken for the whole of a graph's definitions.

use gt_core::AttrId;

use super::object::{Object, kind_and_name, object_of};
use crate::{Checked, Definition};

/// `dropped` has positions in `stored`, whose model is `old`.
pub fn pruned_lines(
    stored: &[Definition],
    dropped: &[usize],
    old: &Checked,
    new: &Checked,
) -> Vec<String> {
    let named = |definition: &Definition| match object_of(old, definition) {
        Some(object) => kind_and_name(old, object),
        None => (definition.kind.as_str(), definition.name.to_string()),
    };
    let mut gone = Vec::from_iter(dropped.iter().map(|&at| named(&stored[at])));
    let (before, after) = (&old.metamodel, &new.metamodel);
    for ty in before.type_ids().filter(|&ty| !before[ty].storage.is_adopted()) {
        let mut types = after.types.iter().filter(|it| !it.storage.is_adopted());
        let Some(kept) = types.find(|it| it.table == before[ty].table) else { continue };
        let is_gone =
            |&id: &AttrId| kept.attributes.iter().all(|&it| after[it].column != before[id].column);
        let attributes = before.own_attributes(ty).filter(is_gone);
        gone.extend(attributes.map(|id| kind_and_name(old, Object::Attribute(id))));
    }
    gone.into_iter().map(|(kind, name)| format!("dropped {kind} {name}")).collect()
}
