//! The type that an attribute names, in formats that set no place aside for types.

use gt_lang::DeclaredTypes;
use rustc_hash::FxHashSet;

use crate::Item;

/// The attributes that may name a type, best first.
const TYPE_ATTRIBUTES: [&str; 4] = ["type", "label", "edge label", "kind"];

/// The names of a graph's node types and of its edge types, in lower case.
pub struct TypeNames([FxHashSet<String>; 2]);

impl TypeNames {
    pub fn of(metamodel: &DeclaredTypes) -> Self {
        let mut names = [FxHashSet::default(), FxHashSet::default()];
        for ty in &metamodel.types {
            names[usize::from(ty.edge.is_some())].insert(ty.name.spelled.to_ascii_lowercase());
        }
        Self(names)
    }

    /// Gives the item the type that one of its attributes names, if one does.
    pub fn pick(&self, item: &mut Item) {
        let names = &self.0[usize::from(item.is_edge())];
        for attribute in TYPE_ATTRIBUTES {
            for field in &mut item.fields {
                if field.name.eq_ignore_ascii_case(attribute)
                    && let Some(value) = field.value.as_str()
                    && names.contains(&value.to_ascii_lowercase())
                {
                    item.type_names.push(value.to_owned().into());
                    field.is_optional = true;
                    return;
                }
            }
        }
    }
}
