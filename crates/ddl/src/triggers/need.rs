//! Which types cannot do without triggers on tables.

use gt_core::{Metamodel, TypeId};

use super::functions;
use crate::hidden_root;
use crate::storage::table_types;

/// The first such type, with what it needs them for.
pub fn type_with_table_triggers(metamodel: &Metamodel) -> Option<(TypeId, &'static str)> {
    table_types(metamodel).find_map(|ty| {
        let hidden = hidden_root(metamodel, metamodel[ty].family);
        functions(metamodel, ty, hidden.as_deref()).iter().find(|it| !it.is_on_view)?;
        let reason = match metamodel[ty].edge.as_ref() {
            _ if metamodel[ty].is_abstract => "being abstract",
            _ if hidden.is_some() => "a hierarchy with several roots",
            Some(edge) if edge.is_containment => "containment",
            Some(edge) if edge.position.is_some() => "its order",
            _ => "an invariant between elements",
        };
        Some((ty, reason))
    })
}
