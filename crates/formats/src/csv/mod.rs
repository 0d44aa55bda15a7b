//! One table of nodes or edges.
//!
//! ```text
//! Text ──records──► cells ──layout──► header row ──header, survey──► columns ──values──► items
//! ```

mod dates;
mod header;
mod heading;
mod layout;
mod numbers;
mod records;
mod scope;
mod survey;
mod values;

use std::borrow::Cow;

use gt_core::{Error, Metamodel, Result, TypeId};
use gt_lang::DeclaredTypes;
use rustc_hash::FxHashSet;

use self::header::{Header, Key};
use self::records::{Cell, Records};
use self::values::is_among;
use crate::{Document, Field, Item, Kind, Nature, Raw, Text};

pub struct Table<'a> {
    header: Header<'a>,
    rows: Records<'a>,
    metamodel: Option<&'a DeclaredTypes>,
    ty: Option<TypeId>,
    remarks: Vec<String>,
}

/// Without `ty`, the header tells nodes from edges. Without a metamodel, the columns' types are
/// told from the file, and a list of edges brings its nodes.
pub fn open<'a>(
    text: &'a Text<'a>,
    metamodel: Option<&'a DeclaredTypes>,
    ty: Option<TypeId>,
) -> Result<Table<'a>> {
    let attributes = metamodel.iter().flat_map(|it| &it.attributes).map(|it| &it.name);
    let labels = metamodel.iter().flat_map(|it| &it.types).filter(|it| it.storage.is_column());
    let names =
        attributes.chain(labels.map(|it| &it.name)).map(|it| scope::loosely(&it.spelled)).collect();
    let layout = layout::find(text, &|cell| header::is_known(cell, &names))?;
    let mut header = Header::new(&layout, metamodel, ty)?;
    survey::settle(&mut header, layout.rows)?;
    let line = text.line(layout.header[0].at);
    let title =
        layout.has_title.then(|| format!("the text above the header in line {line} was skipped"));
    Ok(Table { header, rows: layout.rows, metamodel, ty, remarks: title.into_iter().collect() })
}

/// The rows of the type with this name. Under an `opposite` label, edges are read backwards.
pub fn open_named<'a>(
    text: &'a Text<'a>,
    metamodel: &'a DeclaredTypes,
    name: &str,
) -> Result<Table<'a>> {
    let not_found = match metamodel.find_type(name) {
        Ok(ty) => return open(text, Some(metamodel), Some(ty)),
        Err(error) => error,
    };
    let mut opposites = metamodel.type_ids().filter(|&ty| {
        metamodel.surface(ty).opposite.as_ref().is_some_and(|it| gt_lang::names_match(it, name))
    });
    let (Some(ty), None) = (opposites.next(), opposites.next()) else { return Err(not_found) };
    let mut table = open(text, Some(metamodel), Some(ty))?;
    table.header.ends.iter_mut().for_each(|ends| ends.reverse());
    Ok(table)
}

impl Document for Table<'_> {
    fn remarks(&self) -> &[String] {
        &self.remarks
    }

    fn text(&self) -> &Text<'_> {
        self.rows.text
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        let (mut rows, mut cells, mut seen) = (self.rows, Vec::new(), FxHashSet::default());
        let (mut is_first, mut follows_number) = (true, false);
        while self.header.next_row(&mut rows, &mut cells)? {
            if is_first && is_row_of_units(&cells) {
                return Err(self.not_data(&cells, "units"));
            }
            if follows_number
                && is_among(&cells[0].text, &["total", "totals", "sum", "grand total"])
            {
                return Err(self.not_data(&cells, "totals"));
            }
            follows_number = (is_first || follows_number) && numbers::is_digits(&cells[0].text);
            is_first = false;
            let item = self.item(&cells)?;
            if let (None, Kind::Edge(labels, _), Some(keys)) =
                (self.metamodel, &item.kind, &self.header.ends)
            {
                for (label, key) in labels.iter().zip(keys) {
                    if !seen.contains(&**label) {
                        seen.insert(label.to_string());
                        let type_names = key.space.iter().map(Cow::from).collect();
                        let (id, label) = (id_of(label), Some(label.clone()));
                        visit(&Item { at: item.at, label, id, type_names, ..Item::default() })?;
                    }
                }
            }
            visit(&item)?;
            for edge in &self.header.column_edges {
                let (cell, source) = (&cells[edge.cell], item.label.clone().unwrap_or_default());
                if !matches!(cell.text.trim(), "" | "NULL" | "\\N") {
                    let nature = if edge.is_role { Nature::Role } else { Nature::Directed };
                    visit(&Item {
                        at: cell.at,
                        kind: Kind::Edge([source, self.label(cell, None)], nature),
                        ty: edge.ty,
                        type_names: [Cow::from(&edge.name)].into(),
                        is_implied: true,
                        ..Item::default()
                    })?;
                }
            }
        }
        Ok(())
    }

    fn is_partial(&self) -> bool {
        true
    }

    fn end_attributes(&self) -> [Option<&str>; 2] {
        [0, 1].map(|end| self.header.ends.as_ref()?[end].attribute.as_deref())
    }
}

impl Table<'_> {
    fn not_data(&self, cells: &[Cell], what: &str) -> Error {
        let message = format!("the row seems to hold {what}, and no element");
        self.text().error(cells[0].at, message).with_hint("Delete the row.")
    }

    fn item<'r>(&'r self, cells: &'r [Cell]) -> Result<Item<'r>> {
        let header = &self.header;
        let mut item = Item { at: cells[0].at, ty: self.ty, ..Item::default() };
        let own =
            header.id.as_ref().map(|key| self.label(&cells[key.cell], key.attribute.as_deref()));
        if let Some(own) = own.filter(|it| !it.is_empty()) {
            (item.id, item.label) = (id_of(&own), Some(own));
        } else if !header.column_edges.is_empty() {
            item.label = Some(format!("the row at byte {}", item.at).into());
        }
        let names = header.type_names.iter().flat_map(|&cell| cells[cell].text.split(';'));
        for name in names.map(str::trim).filter(|it| !it.is_empty()) {
            item.type_names.push(name.into());
        }
        if let Some((metamodel, ty)) = self.metamodel.zip(self.ty) {
            let ty = self.subtype(metamodel, ty, &item)?;
            item.ty = Some(ty);
            if metamodel.surface(ty).is_relation {
                item.kind = Kind::Relation;
            }
        }
        if let Some(keys) = &header.ends {
            let is_undirected =
                |cell: usize| cells[cell].text.trim().eq_ignore_ascii_case("undirected");
            let is_undirected = header.direction.is_some_and(is_undirected);
            let nature = if is_undirected { Nature::Undirected } else { Nature::Directed };
            item.kind = Kind::Edge([self.end(cells, keys, 0)?, self.end(cells, keys, 1)?], nature);
        }
        for attribute in &header.attributes {
            let (cell, name) = (&cells[attribute.cell], &attribute.name);
            let value = attribute.format.read(cell).ok_or_else(|| {
                let (noun, hint) = attribute.format.class.expectation();
                let shown = &cell.text[..cell.text.floor_char_boundary(100)];
                let message = format!("\"{shown}\" in column \"{name}\" is not {noun}");
                self.text().error(cell.at, message).with_hint(hint)
            })?;
            let is_null = value == Raw::Null;
            if !(is_null && attribute.omits_null) {
                // Where types share a file, each leaves the others' columns empty.
                let is_optional = attribute.is_optional || (is_null && self.metamodel.is_some());
                let (name, declared) = (name.into(), attribute.declared);
                item.fields.push(Field { name, value, declared, is_optional });
            }
        }
        Ok(item)
    }

    fn end<'r>(&self, cells: &'r [Cell], keys: &[Key; 2], end: usize) -> Result<Cow<'r, str>> {
        let (key, cell) = (&keys[end], &cells[keys[end].cell]);
        match (self.label(cell, key.attribute.as_deref()), &key.space) {
            (label, _) if label.is_empty() => Err(self
                .text()
                .error(cell.at, format!("the edge has no {}", ["source", "target"][end]))),
            // The nodes that the file brings are different ones in each id space.
            (label, Some(space)) if self.metamodel.is_none() && keys[0].space != keys[1].space => {
                Ok(format!("{space}:{label}").into())
            }
            (label, _) => Ok(label),
        }
    }

    /// An id that a spreadsheet has formatted, such as `7.0` or `1,234`, is still that id.
    fn label<'r>(&self, cell: &'r Cell, attribute: Option<&str>) -> Cow<'r, str> {
        let text = if cell.is_quoted { cell.text.trim() } else { &cell.text };
        if numbers::is_digits(text) || attribute.is_some_and(|it| !it.eq_ignore_ascii_case("id")) {
            return text.into();
        }
        let (has_semicolons, point) =
            if self.rows.separator == b';' { (true, ",0") } else { (false, ".0") };
        let whole = text.strip_suffix(point).or(text.strip_suffix(".0")).unwrap_or(text);
        numbers::ungroup(whole)
            .filter(|_| has_semicolons || !whole.contains('.'))
            .unwrap_or(text.into())
    }

    /// The most specific of the types that the row names, within the file's type.
    fn subtype(&self, metamodel: &Metamodel, ty: TypeId, item: &Item) -> Result<TypeId> {
        let Some(first) = item.type_names.first() else { return Ok(ty) };
        let is_named = |&it: &TypeId| {
            let own = &metamodel[it].name.spelled;
            item.type_names.iter().any(|name| name.eq_ignore_ascii_case(own))
        };
        let named = metamodel[ty].descendants.iter().copied().rfind(is_named);
        named.or(metamodel[ty].ancestors.iter().any(is_named).then_some(ty)).ok_or_else(|| {
            let name = &metamodel[ty].name;
            let message =
                format!("the row's type \"{first}\" is not \"{name}\" or a subtype of it");
            self.text().error(item.at, message)
        })
    }
}

/// As in `-,,(kg)`.
fn is_row_of_units(cells: &[Cell]) -> bool {
    let is_unit = |it: &Cell| matches!(it.text.as_bytes(), [] | [b'-'] | [b'(', .., b')']);
    cells.len() > 1 && cells.iter().all(is_unit)
}

fn id_of(label: &str) -> Option<i64> {
    crate::snapshot::id_in_label(label, false)
}
