//! The types that a file's rows may have, and what a column's name means in them.

use gt_core::{Attribute, Storage, TypeId};
use gt_lang::DeclaredTypes;

pub struct Scope<'a> {
    pub metamodel: &'a DeclaredTypes,
    pub types: Vec<TypeId>,
}

impl<'a> Scope<'a> {
    /// All edge types, or all others.
    pub fn of_kind(metamodel: &'a DeclaredTypes, is_edge: bool) -> Self {
        let types = metamodel.type_ids().filter(|&ty| metamodel[ty].edge.is_some() == is_edge);
        Self { metamodel, types: types.collect() }
    }

    /// Those of exactly this name, or else those that differ in letter case or spacing.
    pub fn attributes(&self, name: &str) -> Vec<&'a Attribute> {
        let named = |matches: &dyn Fn(&Attribute) -> bool| -> Vec<_> {
            self.all_attributes().filter(|it| matches(it)).collect()
        };
        let (exact, name) = (named(&|it| it.name.spelled == name), loosely(name));
        if !exact.is_empty() {
            return exact;
        }
        let stored = named(&|it| it.column == name);
        if stored.is_empty() { named(&|it| loosely(&it.name.spelled) == name) } else { stored }
    }

    /// The edge types that are stored in a column of this name.
    pub fn column_edges(&self, name: &str) -> Vec<TypeId> {
        let name = loosely(name);
        let is_named = |&ty: &TypeId| {
            let ty = &self.metamodel[ty];
            loosely(&ty.name.spelled) == name
                || matches!(&ty.storage, Storage::Column(column) if loosely(column) == name)
        };
        self.all_column_edges().filter(is_named).collect()
    }

    pub fn has(&self, name: &str) -> bool {
        !self.attributes(name).is_empty() || !self.column_edges(name).is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        let edges = self.all_column_edges().map(|ty| &self.metamodel[ty].name);
        self.all_attributes().map(|it| &it.name).chain(edges).map(|it| it.spelled.as_str())
    }

    fn all_attributes(&self) -> impl Iterator<Item = &'a Attribute> {
        let metamodel = self.metamodel;
        let ids = self.types.iter().flat_map(move |&ty| &metamodel[ty].attributes);
        ids.map(move |&it| &metamodel[it])
    }

    fn all_column_edges(&self) -> impl Iterator<Item = TypeId> {
        self.metamodel.edge_types().filter_map(|(ty, edge)| {
            let is_column =
                edge.is_mandatory || matches!(self.metamodel[ty].storage, Storage::Column(_));
            let has_it = |&row: &TypeId| self.metamodel.is_subtype(row, edge.ends[0].ty);
            (is_column && self.types.iter().any(has_it)).then_some(ty)
        })
    }
}

pub fn loosely(name: &str) -> String {
    name.to_lowercase().replace(|c: char| c.is_whitespace() || c == '-', "_")
}
