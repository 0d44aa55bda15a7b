//! A whole graph, as the writers take it.

use gt_core::{AttrId, TypeId};
use gt_lang::DeclaredTypes;
use serde_json::Value as Json;

pub struct Snapshot<'a> {
    /// The graph's schema.
    pub name: &'a str,
    pub metamodel: &'a DeclaredTypes,
    /// By type and then by key, so an edge comes after its ends.
    pub elements: Vec<Element>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Element {
    /// Its most specific type.
    pub ty: TypeId,
    /// No other element has it. It is the id, or `Type:key` where the key is no integer or another
    /// element has it too. An edge in a column, which has no id of its own, always has that form.
    pub label: String,
    /// Its key, where that is one integer and it is not an edge in a column.
    pub id: Option<i64>,
    /// The positions of an edge's source and target among the elements.
    pub ends: Option<[usize; 2]>,
    /// One for each of the type's `attributes`, as `to_jsonb` gives it.
    pub values: Vec<Json>,
}

impl Snapshot<'_> {
    /// By type, a name that no other type has.
    pub fn type_names(&self) -> Vec<String> {
        self.metamodel.type_ids().map(|ty| self.metamodel.distinct_name(ty)).collect()
    }

    pub fn value<'e>(&self, element: &'e Element, attribute: AttrId) -> &'e Json {
        let mut values = self.metamodel[element.ty].attributes.iter().zip(&element.values);
        values.find(|(id, _)| **id == attribute).map_or(&Json::Null, |(_, value)| value)
    }
}

/// The id that a label of an export, or any integer, asks to keep.
pub fn id_in_label(label: &str, is_own_export: bool) -> Option<i64> {
    let digits = label.rsplit_once(':').filter(|_| is_own_export).map_or(label, |(_, id)| id);
    // `007` and `+7` are other labels than `7`.
    digits.parse().ok().filter(|id: &i64| id.to_string() == digits)
}
