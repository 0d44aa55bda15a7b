//! Which types cannot do without triggers on tables.

use gt_core::{Metamodel, TypeId};

use super::{Context, checks};
use crate::storage::table_types;

/// The first such type, with what it needs them for.
pub fn type_with_table_triggers(metamodel: &Metamodel) -> Option<(TypeId, &'static str)> {
    let context = Context::of(metamodel);
    table_types(metamodel).find_map(|ty| {
        context.table_functions(ty).next()?;
        let reason = match metamodel[ty].edge.as_ref() {
            _ if metamodel[ty].is_abstract => "being abstract",
            _ if context.hidden_root(ty).is_some() => "a hierarchy with several roots",
            Some(edge) if edge.is_containment => "containment",
            Some(edge) if edge.position.is_some() => "its order",
            _ => "an invariant between elements",
        };
        Some((ty, reason))
    })
}

/// Those whose tables take the graph's lock to check a new edge.
pub fn types_with_checks(metamodel: &Metamodel) -> Vec<TypeId> {
    let context = Context::of(metamodel);
    table_types(metamodel).filter(|&ty| checks::function(&context.writer(ty)).is_some()).collect()
}
