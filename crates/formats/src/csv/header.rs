//! What each column holds.

use gt_core::{Error, Result, TypeId};
use gt_lang::{DeclaredTypes, suggest};
use rustc_hash::FxHashSet;

use super::heading::{Heading, Suffix};
use super::layout::Layout;
use super::records::{Cell, Records};
use super::scope::{Scope, loosely};
use super::values::{Class, Format, is_among};

const END_NAMES: [[&str; 2]; 3] = [["src", "trg"], ["source", "target"], ["from", "to"]];
const GEPHI_COLUMNS: [&str; 3] = ["label", "weight", "timeset"];

/// PostgreSQL's limit for a table.
const MAX_COLUMNS: usize = 1600;

#[derive(Default)]
pub struct Header<'a> {
    /// Up to the last cell that has a name.
    width: usize,
    unnamed: Vec<usize>,
    pub id: Option<Key>,
    pub ends: Option<[Key; 2]>,
    pub type_names: Vec<usize>,
    /// Gephi's `Type`.
    pub direction: Option<usize>,
    pub attributes: Vec<Attribute<'a>>,
    pub column_edges: Vec<ColumnEdge>,
}

/// A column of labels.
pub struct Key {
    pub cell: usize,
    pub attribute: Option<String>,
    pub space: Option<String>,
}

pub struct Attribute<'a> {
    pub cell: usize,
    pub name: String,
    pub format: Format<'a>,
    pub declared: Option<&'static str>,
    /// Its values have to tell its type.
    pub is_untyped: bool,
    pub is_optional: bool,
    /// It cannot be NULL, so an empty cell stands for its default.
    pub omits_null: bool,
}

/// A column of a node or relation that holds the target of an edge.
pub struct ColumnEdge {
    pub cell: usize,
    pub name: String,
    /// Unless several types have the name.
    pub ty: Option<TypeId>,
    pub is_role: bool,
}

/// Whether a cell with this text suggests that its row is the header.
pub fn is_known(text: &str, names: &FxHashSet<String>) -> bool {
    let heading = Heading::parse(text);
    heading.suffix != Suffix::None
        || is_among(heading.name, &["id", "type"])
        || is_among(heading.name, END_NAMES.as_flattened())
        || names.contains(&loosely(heading.name))
}

impl<'a> Header<'a> {
    pub fn new(
        layout: &Layout,
        metamodel: Option<&'a DeclaredTypes>,
        ty: Option<TypeId>,
    ) -> Result<Self> {
        let (cells, text) = (&layout.header, layout.rows.text);
        let fail = |cell: usize, message: String| text.error(cells[cell].at, message);
        let width = cells.iter().rposition(|it| !it.text.trim().is_empty()).map_or(1, |it| it + 1);
        if width > MAX_COLUMNS {
            let message = format!("the header has more than {MAX_COLUMNS} columns");
            return Err(text.past_limit(cells[MAX_COLUMNS].at, message));
        }
        let headings: Vec<Heading> =
            cells[..width].iter().map(|it| Heading::parse(&it.text)).collect();
        let marked = |suffix| headings.iter().position(|it| it.suffix == suffix);
        let plain = |word| headings.iter().position(|it| it.is_plain(word));
        let key = |cell: usize| {
            let Heading { name, suffix, space } = headings[cell];
            let attribute = (suffix != Suffix::None && !name.is_empty()).then(|| name.to_owned());
            Key { cell, attribute, space: space.map(str::to_owned) }
        };

        let given = metamodel.zip(ty).map(|(metamodel, ty)| &metamodel[ty]);
        let ends = marked(Suffix::End(0)).zip(marked(Suffix::End(1)));
        let is_neo4j = ends.is_some() || marked(Suffix::Id).is_some();
        let named_ends = END_NAMES.iter().find_map(|[a, b]| plain(a).zip(plain(b)));
        let ends = ends.or(named_ends.filter(|_| marked(Suffix::Id).is_none() || given.is_some()));
        let ends = ends.filter(|_| given.is_none_or(|it| it.edge.is_some()));
        let end_columns =
            [marked(Suffix::End(0)), marked(Suffix::End(1)), plain("src"), plain("trg")];
        let has_lone_end = end_columns.iter().any(Option::is_some);
        if ends.is_none() && given.map_or(has_lone_end, |it| it.edge.is_some()) {
            return Err(fail(0, "edges need a column for each end".to_owned())
                .with_hint("Call them src and trg, Source and Target, or :START_ID and :END_ID."));
        }
        let scope = metamodel.map(|metamodel| {
            let is_alike = |&ty: &TypeId| metamodel[ty].edge.is_some() == ends.is_some();
            let all = || metamodel.type_ids().filter(is_alike).collect();
            Scope { metamodel, types: given.map_or_else(all, |it| it.descendants.clone()) }
        });
        let has = |name| scope.as_ref().is_some_and(|it| it.has(name));

        let id = marked(Suffix::Id).or(plain("id"));
        let kind = plain("type").filter(|_| !(given.is_some() && has("type")));
        let direction = kind.filter(|&cell| ends.is_some() && holds_directions(layout.rows, cell));
        let names_types = !is_neo4j && marked(Suffix::TypeName).is_none();
        let mut header = Header {
            width,
            id: id.map(key),
            ends: ends.map(|(source, target)| [key(source), key(target)]),
            direction,
            ..Header::default()
        };
        let mut taken = FxHashSet::default();
        for (cell, heading) in headings.iter().enumerate() {
            let (name, is_id) = (heading.name, id == Some(cell));
            let repeated = || fail(cell, format!("column \"{}\" appears twice", cells[cell].text));
            match heading.suffix {
                Suffix::Ignore => {}
                Suffix::TypeName => header.type_names.push(cell),
                Suffix::None if name.is_empty() => header.unnamed.push(cell),
                Suffix::None if plain(name) != Some(cell) && !has(name) => return Err(repeated()),
                _ if direction == Some(cell)
                    || ends.is_some_and(|it| it.0 == cell || it.1 == cell) => {}
                _ if kind == Some(cell) && names_types => header.type_names.push(cell),
                Suffix::End(_) if ends.is_none() => {
                    let message = "the file holds edges, but the type is a node type";
                    return Err(fail(cell, message.to_owned()));
                }
                Suffix::Id | Suffix::End(_) if !is_id => return Err(repeated()),
                // In gt's own tables, an attribute `id` has the column `id_`.
                Suffix::None if is_id && (!has(name) || plain("id_").is_some()) => {}
                Suffix::Id if name.is_empty() => {}
                _ => {
                    let added = header.add(cell, heading, is_id, scope.as_ref());
                    match added {
                        Some(name) if !taken.insert(name.to_owned()) => return Err(repeated()),
                        None if !is_id && !is_among(name, &GEPHI_COLUMNS) => {
                            let owner = given.map_or("any type".to_owned(), |it| {
                                format!("type \"{}\"", it.name)
                            });
                            let known = scope.iter().flat_map(Scope::names).chain(["id"]);
                            let hint = suggest(name, known).unwrap_or_else(|| {
                                format!("To skip the column, call it \"{name}:IGNORE\".")
                            });
                            let message = format!("column \"{name}\" is no attribute of {owner}");
                            return Err(fail(cell, message).with_hint(hint));
                        }
                        _ => {}
                    }
                }
            }
        }
        Ok(header)
    }

    /// Adds an attribute or a column edge, and gives its name. `None` if no type has it.
    fn add(
        &mut self,
        cell: usize,
        heading: &Heading,
        is_id: bool,
        scope: Option<&Scope<'a>>,
    ) -> Option<&str> {
        let declared = if let Suffix::Sql(name) = heading.suffix { Some(name) } else { None };
        let mut attribute = Attribute {
            cell,
            name: heading.name.to_owned(),
            format: Format::of_sql(declared.unwrap_or("text")),
            declared,
            is_untyped: scope.is_none() && declared.is_none(),
            is_optional: is_id || is_among(heading.name, &GEPHI_COLUMNS),
            omits_null: false,
        };
        if let Some(scope @ Scope { metamodel, .. }) = scope {
            let found = scope.attributes(heading.name);
            let Some(first) = found.first() else {
                let edges = scope.column_edges(heading.name);
                let first = *edges.first().filter(|_| !is_id)?;
                let (name, ty) =
                    (&metamodel[first].name.spelled, (edges.len() == 1).then_some(first));
                let is_role = metamodel.surface(first).is_role;
                self.column_edges.push(ColumnEdge { cell, name: name.clone(), ty, is_role });
                return self.column_edges.last().map(|it| &*it.name);
            };
            let format = Format::of(&first.ty, metamodel);
            let is_shared = found.iter().all(|it| Format::of(&it.ty, metamodel) == format);
            attribute.format = if is_shared { format } else { Format::plain(Class::Text) };
            attribute.declared = None;
            attribute.name = first.name.spelled.clone();
            attribute.omits_null = found.iter().all(|it| it.is_not_null && it.default.is_some());
        }
        self.attributes.push(attribute);
        self.attributes.last().map(|it| &*it.name)
    }

    /// Reads a row that has a cell for every column. False at the end.
    pub fn next_row<'t>(&self, rows: &mut Records<'t>, cells: &mut Vec<Cell<'t>>) -> Result<bool> {
        if !rows.next(cells)? {
            return Ok(false);
        }
        let is_filled = |cell: &&Cell| !cell.text.is_empty();
        let miscounted = |at| -> Error {
            let (count, width) = (cells.len(), self.width);
            let noun = if count == 1 { "cell" } else { "cells" };
            rows.text.error(at, format!("the row has {count} {noun}, but the header has {width}"))
        };
        let Some(beyond) = cells.get(self.width..) else { return Err(miscounted(cells[0].at)) };
        if let Some(cell) = beyond.iter().find(is_filled) {
            return Err(miscounted(cell.at)
                .with_hint("Put quotes around a value that holds the separator."));
        }
        if let Some(cell) = self.unnamed.iter().map(|&it| &cells[it]).find(is_filled) {
            let error = rows.text.error(cell.at, "the value is in a column that has no name");
            return Err(error.with_hint("Name the column, or call it \":IGNORE\" to skip it."));
        }
        Ok(true)
    }
}

fn holds_directions(mut rows: Records, cell: usize) -> bool {
    let mut cells = Vec::new();
    while rows.next(&mut cells).unwrap_or(false) {
        let words = ["", "directed", "undirected", "mixed"];
        if cells.get(cell).is_some_and(|it| !is_among(it.text.trim(), &words)) {
            return false;
        }
    }
    true
}
