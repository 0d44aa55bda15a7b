//! The elements of one type as a table, which `open_named` reads back.

use gt_core::{AttrId, Storage, TypeId};
use gt_lang::DeclaredTypes;
use indexmap::IndexMap;

use super::heading::{Heading, Suffix};

/// One element, with its values as PostgreSQL prints them.
pub struct Row {
    /// Its most specific type.
    pub ty: TypeId,
    pub id: String,
    pub ends: Option<[String; 2]>,
    /// One for each of the type's attributes.
    pub values: Vec<Option<String>>,
    /// For each of [`Writer::column_edges`], its target.
    pub targets: Vec<Option<String>>,
}

pub struct Writer<'a> {
    metamodel: &'a DeclaredTypes,
    has_ids: bool,
    has_types: bool,
    /// Subtypes may each have an attribute of one name, and then share its column.
    attributes: IndexMap<&'a str, Vec<AttrId>>,
    /// The edges that are stored in columns of the rows.
    pub column_edges: Vec<TypeId>,
    pub text: String,
}

impl<'a> Writer<'a> {
    /// Writes the header. The table also has the elements of the subtypes, with their attributes.
    pub fn new(metamodel: &'a DeclaredTypes, ty: TypeId) -> Self {
        let own = &metamodel[ty];
        let mut attributes = IndexMap::<_, Vec<_>>::new();
        for &id in own.descendants.iter().flat_map(|&it| &metamodel[it].attributes) {
            let attribute = &metamodel[id];
            let is_reserved = matches!(&*attribute.name.folded, "id" | "src" | "trg");
            attributes
                .entry(if is_reserved { &*attribute.column } else { &*attribute.name.spelled })
                .or_default()
                .push(id);
        }
        let is_in_row = |&edge: &TypeId| {
            matches!(metamodel[edge].storage, Storage::Column(_))
                && metamodel.end_types(edge).take(1).any(|source| {
                    own.descendants.iter().any(|&it| metamodel.is_subtype(it, source))
                })
        };
        let column_edges: Vec<_> = metamodel.type_ids().filter(is_in_row).collect();
        let has_ids = !own.storage.is_column() && !attributes.contains_key("id");
        let has_types = own.descendants.len() > 1;
        let names = attributes
            .keys()
            .copied()
            .chain(column_edges.iter().map(|&it| &*metamodel[it].name.spelled));
        let names: Vec<String> = names.map(heading).collect();
        let type_heading =
            if names.iter().any(|it| it.eq_ignore_ascii_case("type")) { ":LABEL" } else { "type" };
        let keys = [
            (has_ids, "id"),
            (own.edge.is_some(), "src"),
            (own.edge.is_some(), "trg"),
            (has_types, type_heading),
        ];
        let keys = keys.into_iter().filter_map(|(is_there, name)| is_there.then_some(name));
        let mut text = String::new();
        write_line(&mut text, keys.chain(names.iter().map(String::as_str)).map(Some));
        Self { metamodel, has_ids, has_types, attributes, column_edges, text }
    }

    pub fn add(&mut self, row: &Row) {
        let ty = &self.metamodel[row.ty];
        let id = self.has_ids.then_some(&row.id);
        let keys = id
            .into_iter()
            .chain(row.ends.iter().flatten())
            .chain(self.has_types.then_some(&ty.name.spelled));
        let value = |ids: &Vec<AttrId>| {
            row.values[ty.attributes.iter().position(|it| ids.contains(it))?].as_deref()
        };
        let values =
            self.attributes.values().map(value).chain(row.targets.iter().map(Option::as_deref));
        write_line(&mut self.text, keys.map(|it| Some(it.as_str())).chain(values));
    }
}

/// A name such as `a:int` must not lose its end.
fn heading(name: &str) -> String {
    if Heading::parse(name).suffix == Suffix::None {
        name.to_owned()
    } else {
        format!("{name}:string")
    }
}

/// NULL is an empty cell, and an empty text is `""`, as `COPY` has it.
fn write_line<'c>(out: &mut String, cells: impl Iterator<Item = Option<&'c str>>) {
    for (index, cell) in cells.enumerate() {
        out.extend((index > 0).then_some(','));
        match cell {
            Some(text)
                if text.is_empty()
                    || text.trim() != text
                    || text.contains([',', ';', '\t', '|', '"', '\n', '\r']) =>
            {
                out.extend(["\"", &text.replace('"', "\"\""), "\""]);
            }
            _ => out.extend(cell),
        }
    }
    out.push('\n');
}
