//! A table's rows as items.

use std::borrow::Cow;
use std::cell::OnceCell;

use gt_core::{Error, Metamodel, Result, TypeId};

use super::header::Header;
use super::keys::Key;
use super::layout::Layout;
use super::mentions::Mentions;
use super::records::{Cell, Records};
use super::values::is_among;
use super::{Context, edge_list, numbers, survey};
use crate::item::LABEL_JOINER;
use crate::{Document, EndKey, Field, Item, Kind, Nature, Raw, Text, id_in_label};

pub struct Table<'a> {
    pub header: Header<'a>,
    rows: Records<'a>,
    context: Context<'a>,
    /// Whether all labels are integers, once a spreadsheet's formatting is undone.
    has_integer_labels: OnceCell<bool>,
    /// Known once the rows have been read.
    first_comment: OnceCell<usize>,
}

impl Document for Table<'_> {
    fn remarks(&self) -> Vec<String> {
        let repeat = self.header.first_repeat.get().map(|&at| {
            format!(
                "the header comes again in line {}, and was skipped each time",
                self.text().line(at)
            )
        });
        let comment = self.first_comment.get().map(|&at| {
            format!("line {} and any others like it were skipped as comments", self.text().line(at))
        });
        self.header.remarks.iter().cloned().chain(repeat).chain(comment).collect()
    }

    fn text(&self) -> &Text<'_> {
        self.rows.text
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        let (mut rows, mut cells, mut mentions) =
            (self.rows, Vec::new(), Mentions::new(self.context));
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
            if !self.header.keys.is_mixed {
                mentions.visit_ends(&item, visit)?;
            }
            visit(&item)?;
            self.column_edges(&item, &cells, visit)?;
        }
        rows.first_comment.inspect(|&at| _ = self.first_comment.set(at));
        Ok(())
    }

    fn is_partial(&self) -> bool {
        true
    }

    fn end_keys(&self) -> [EndKey<'_>; 2] {
        let keys = &self.header.keys;
        let named =
            |end: usize| keys.ends.as_ref()?[end].attribute.as_deref().map(EndKey::Attribute);
        [0, 1].map(|end| {
            named(end).unwrap_or(if keys.are_ends_ids { EndKey::Id } else { EndKey::Label })
        })
    }
}

impl<'a> Table<'a> {
    pub fn new(layout: &Layout<'a>, context: Context<'a>) -> Result<Self> {
        let mut header = Header::new(layout, context)?;
        survey::settle(&mut header, layout.rows, context.options)?;
        if layout.has_title {
            let row = if layout.has_header { "header" } else { "first row" };
            let line = layout.rows.text.line(layout.first_row[0].at);
            header.remarks.push(format!("the text above the {row} in line {line} was skipped"));
        }
        Ok(Self {
            header,
            rows: layout.rows,
            context,
            has_integer_labels: OnceCell::new(),
            first_comment: OnceCell::new(),
        })
    }

    fn not_data(&self, cells: &[Cell], what: &str) -> Error {
        let message = format!("the row seems to hold {what}, and no element");
        self.text().error(cells[0].at, message).with_hint("Delete the row.")
    }

    fn item<'r>(&'r self, cells: &'r [Cell]) -> Result<Item<'r>> {
        let (header, keys) = (&self.header, &self.header.keys);
        let mut item = Item { at: cells[0].at, ty: self.context.ty, ..Item::default() };
        if let Some(key) = &keys.id
            && let own = self.label(cells, key)
            && !own.is_empty()
        {
            (item.id, item.label, item.space) =
                (id_in_label(&own, false), Some(own), space(cells, key));
        } else if !header.column_edges.is_empty() {
            item.label = Some(format!("the row at byte {}", item.at).into());
            item.has_private_label = true;
        }
        // APOC writes a colon before each label.
        let names = header.type_names.iter().map(|&cell| &*cells[cell].text);
        let names =
            names.flat_map(|text| text.split(if text.starts_with(':') { ':' } else { ';' }));
        item.type_names.extend(names.map(str::trim).filter(|it| !it.is_empty()).map(Cow::from));
        let is_node = |ends: &[Key; 2]| {
            keys.is_mixed && ends.iter().all(|it| self.label(cells, it).is_empty())
        };
        let ends = keys.ends.as_ref().filter(|it| !is_node(it));
        if let Some((metamodel, ty)) = self.context.metamodel.zip(self.context.ty) {
            let ty = self.subtype(metamodel, ty, &item)?;
            item.ty = Some(ty);
            if metamodel.surface(ty).is_relation {
                item.kind = Kind::Relation;
            }
        } else if item.type_names.is_empty() || (header.has_type_column && ends.is_none()) {
            item.type_names.extend(self.context.type_name.map(Cow::from));
        }
        if let Some(ends) = ends {
            let is_undirected =
                |cell: usize| cells[cell].text.trim().eq_ignore_ascii_case("undirected");
            let is_undirected = header.direction.is_some_and(is_undirected);
            let nature = if is_undirected { Nature::Undirected } else { Nature::Directed };
            item.kind = Kind::Edge([self.end(cells, ends, 0)?, self.end(cells, ends, 1)?], nature);
            item.end_spaces = ends.each_ref().map(|it| space(cells, it));
        }
        self.add_fields(&mut item, cells)?;
        Ok(item)
    }

    fn add_fields<'r>(&'r self, item: &mut Item<'r>, cells: &'r [Cell]) -> Result<()> {
        // APOC writes an empty text for each attribute that an element lacks.
        let is_mixed = self.header.keys.is_mixed;
        for attribute in
            self.header.attributes.iter().filter(|it| !(is_mixed && cells[it.cell].text.is_empty()))
        {
            let (cell, name) = (&cells[attribute.cell], &attribute.name);
            let value = attribute.format.read(cell, self.context.options).ok_or_else(|| {
                let (noun, hint) = attribute.format.class.expectation();
                let shown = &cell.text[..cell.text.floor_char_boundary(100)];
                let message = format!("\"{shown}\" in column \"{name}\" is not {noun}");
                self.text().error(cell.at, message).with_hint(hint)
            })?;
            let is_null = value == Raw::Null;
            if !(is_null && attribute.omits_null) {
                // Where types share a file, each leaves the others' columns empty.
                let is_optional =
                    attribute.is_optional || (is_null && self.context.metamodel.is_some());
                let (name, declared) = (name.into(), attribute.declared);
                item.fields.push(Field { name, value, declared, is_optional });
            }
        }
        if let Some(cell) = self.header.dictionary.map(|it| &cells[it]) {
            let entries =
                edge_list::dictionary(&cell.text).map_err(|it| self.text().locate(cell.at, it))?;
            item.fields
                .extend(entries.into_iter().map(|(name, it)| Field::new(name, Raw::of_json(it))));
        }
        Ok(())
    }

    fn column_edges(
        &self,
        row: &Item,
        cells: &[Cell],
        visit: &mut dyn FnMut(&Item) -> Result<()>,
    ) -> Result<()> {
        for edge in &self.header.column_edges {
            let (cell, source) = (&cells[edge.cell], row.label.clone().unwrap_or_default());
            if !matches!(cell.text.trim(), "" | "NULL" | "\\N")
                && !self.context.options.is_null(&cell.text)
            {
                let nature = if edge.is_role { Nature::Role } else { Nature::Directed };
                visit(&Item {
                    at: cell.at,
                    kind: Kind::Edge([source, self.label_in(cell)], nature),
                    end_spaces: [row.space.clone(), None],
                    ty: edge.ty,
                    type_names: [Cow::from(&edge.name)].into(),
                    is_implied: true,
                    ..Item::default()
                })?;
            }
        }
        Ok(())
    }

    fn end<'r>(&self, cells: &'r [Cell], keys: &[Key; 2], end: usize) -> Result<Cow<'r, str>> {
        Some(self.label(cells, &keys[end]))
            .filter(|it| !it.is_empty() && !self.context.options.is_null(it))
            .ok_or_else(|| {
                let message = format!("the edge has no {}", ["source", "target"][end]);
                self.text().error(cells[keys[end].cells[0]].at, message)
            })
    }

    fn label<'r>(&self, cells: &'r [Cell], key: &Key) -> Cow<'r, str> {
        match key.cells[..] {
            [only] if key.attribute.as_ref().is_none_or(|it| it.eq_ignore_ascii_case("id")) => {
                self.label_in(&cells[only])
            }
            [only] => cells[only].text.trim().into(),
            ref parts => Vec::from_iter(parts.iter().map(|&it| cells[it].text.trim()))
                .join(LABEL_JOINER)
                .into(),
        }
    }

    /// An id that a spreadsheet has formatted, such as `7.0` or `1,234`, is still that id. But
    /// beside `7.1`, `7.0` is a name.
    fn label_in<'r>(&self, cell: &'r Cell) -> Cow<'r, str> {
        let text = if cell.is_quoted { cell.text.trim() } else { &cell.text };
        match self.as_integer(text) {
            Some(integer)
                if integer.len() == text.len()
                    || *self.has_integer_labels.get_or_init(|| self.are_labels_integers()) =>
            {
                integer
            }
            _ => text.into(),
        }
    }

    fn as_integer<'t>(&self, text: &'t str) -> Option<Cow<'t, str>> {
        if numbers::is_digits(text.strip_prefix('-').unwrap_or(text)) {
            return Some(text.into());
        }
        let has_semicolons = self.rows.separator == ';';
        let whole = text
            .strip_suffix(",0")
            .filter(|_| has_semicolons)
            .or(text.strip_suffix(".0"))
            .unwrap_or(text);
        numbers::ungroup(whole).filter(|_| has_semicolons || !whole.contains('.'))
    }

    fn are_labels_integers(&self) -> bool {
        let keys = self.header.keys.ends.iter().flatten().chain(&self.header.keys.id);
        let columns: Vec<usize> = keys.flat_map(|it| it.cells.clone()).collect();
        let (mut rows, mut cells) = (self.rows, Vec::new());
        while self.header.next_row(&mut rows, &mut cells).unwrap_or(false) {
            let mut labels = columns.iter().map(|&it| cells[it].text.trim());
            if labels.any(|it| {
                it.starts_with(|c: char| c.is_ascii_digit()) && self.as_integer(it).is_none()
            }) {
                return false;
            }
        }
        true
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

fn space<'r>(cells: &'r [Cell], key: &'r Key) -> Option<Cow<'r, str>> {
    let in_row = key.space_cell.map(|it| cells[it].text.trim()).filter(|it| !it.is_empty());
    in_row.or(key.space.as_deref()).map(Cow::from)
}
