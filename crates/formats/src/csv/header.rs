//! What each column holds.

use std::cell::OnceCell;

use gt_core::{Result, TypeId};
use gt_lang::suggest;
use rustc_hash::FxHashSet;

use super::Context;
use super::edge_list::{self, DICTIONARY, SAMPLE_ROWS};
use super::end_names::names_an_end;
use super::heading::{Heading, Suffix};
use super::keys::{Key, Keys};
use super::layout::Layout;
use super::numbers::is_digits;
use super::records::Records;
use super::scope::{Scope, loosely};
use super::values::{Class, Format, is_among};

const GEPHI_COLUMNS: [&str; 3] = ["label", "weight", "timeset"];

/// PostgreSQL's limit for a table.
const MAX_COLUMNS: usize = 1600;

#[derive(Default)]
pub struct Header<'a> {
    /// As the file has them, up to the last that is not empty. A file without a header has none.
    pub written: Vec<String>,
    pub width: usize,
    pub unnamed: Vec<usize>,
    pub keys: Keys,
    pub type_names: Vec<usize>,
    /// Its types are kinds of the one that the file's name gives.
    pub has_type_column: bool,
    /// Gephi's `Type`.
    pub direction: Option<usize>,
    /// NetworkX's column of all attributes.
    pub dictionary: Option<usize>,
    pub attributes: Vec<Attribute<'a>>,
    pub column_edges: Vec<ColumnEdge>,
    pub remarks: Vec<String>,
    /// Where the header first comes again, once the rows have been read that far.
    pub first_repeat: OnceCell<usize>,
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
        || is_among(heading.name, &["id", "type", "_id", "_start", "_end"])
        || names_an_end(heading.name)
        || names.contains(&loosely(heading.name))
}

impl<'a> Header<'a> {
    pub fn new(layout: &Layout, context: Context<'a>) -> Result<Self> {
        let (cells, text) = (&layout.first_row, layout.rows.text);
        let mut header = Self::default();
        let texts = match layout.has_header {
            true => {
                let width =
                    cells.iter().rposition(|it| !it.text.trim().is_empty()).map_or(1, |it| it + 1);
                header.written = cells[..width].iter().map(|it| it.text.to_string()).collect();
                header.written.clone()
            }
            false => {
                let (texts, remark) = edge_list::invent_headings(layout, context)?;
                header.remarks.extend(remark);
                texts
            }
        };
        if texts.len() > MAX_COLUMNS {
            let message = format!("the header has more than {MAX_COLUMNS} columns");
            return Err(text.past_limit(cells[MAX_COLUMNS].at, message));
        }
        let mut headings = Heading::parse_all(&texts);
        header.width = texts.len();
        header.keys = Keys::find(&headings, context).map_err(|it| text.locate(cells[0].at, it))?;
        header.take_index(&mut headings[0], layout.rows, context);
        header.take_columns(&headings, layout, context)?;
        if let Some([source, target]) =
            header.keys.guessed_ends(&headings, context).map(|it| it.map(|at| headings[at].name))
        {
            header.remarks.push(format!(r#"each row was read as an edge from "{source}" to "{target}"; if it is a node, give the option "id""#));
        }
        let is_told = context.options.id.is_some() || context.metamodel.is_some();
        if header.keys.id.is_none() && header.keys.ends.is_none() && !is_told {
            let names: Vec<_> = headings
                .iter()
                .map(|it| if it.suffix == Suffix::None { it.name } else { "" })
                .collect();
            header.remarks.extend(edge_list::doubt_nodes(
                layout,
                &names,
                header.keys.possible_ends,
            )?);
        }
        Ok(header)
    }

    /// pandas and R write each row's number or name first, in a column without a name.
    fn take_index(&mut self, first: &mut Heading, rows: Records, context: Context) {
        if !first.is_plain("") || self.keys.is_id(0) || self.keys.is_end(0) {
            return;
        }
        let rows = rows.sample(SAMPLE_ROWS);
        if rows.iter().any(|row| row[0].text.is_empty())
            && rows.iter().all(|row| row[0].text.is_empty())
        {
            return;
        }
        let remark = if rows.iter().all(|row| is_digits(&row[0].text) || row[0].text.is_empty()) {
            first.suffix = Suffix::Ignore;
            r#"the first column has no name, and was skipped as the rows' numbers; options => '{"id": 1}' makes it the id"#
        } else if self.keys.id.is_none() && context.options.id.is_none() {
            self.keys.id = Some(Key::at(0));
            "the first column has no name, and was read as the id"
        } else {
            first.name = "index";
            r#"the first column has no name, and was read as attribute "index""#
        };
        self.remarks.push(remark.to_owned());
    }

    fn take_columns(
        &mut self,
        headings: &[Heading],
        layout: &Layout,
        context: Context<'a>,
    ) -> Result<()> {
        let fail = |cell: usize, message: String| {
            layout.rows.text.error(layout.first_row[cell].at, message)
        };
        let (is_edges, is_mixed) = (self.keys.ends.is_some(), self.keys.is_mixed);
        let given = context.given();
        let scope = context.metamodel.map(|metamodel| match given {
            Some(given) => Scope { metamodel, types: given.descendants.clone() },
            None if is_mixed => Scope { metamodel, types: metamodel.type_ids().collect() },
            None => Scope::of_kind(metamodel, is_edges),
        });
        let has = |name| scope.as_ref().is_some_and(|it| it.has(name));
        let plain = |word| headings.iter().position(|it| it.is_plain(word));
        let kind = plain("type").filter(|_| !(given.is_some() && has("type")));
        self.direction = kind.filter(|&cell| is_edges && holds_directions(layout.rows, cell));
        let names_types = !headings
            .iter()
            .any(|it| matches!(it.suffix, Suffix::Id | Suffix::End(_) | Suffix::TypeName));
        let mut taken = FxHashSet::default();
        for (cell, heading) in headings.iter().enumerate() {
            let (name, is_id) = (heading.name, self.keys.is_id(cell));
            let repeated =
                || fail(cell, format!("column \"{}\" appears twice", layout.first_row[cell].text));
            match heading.suffix {
                // The nodes' columns end here, and the edges' may have the same names.
                Suffix::End(_) if is_mixed => taken.clear(),
                _ if self.direction == Some(cell) || self.keys.is_end(cell) => {}
                Suffix::Ignore => {}
                Suffix::TypeName => self.type_names.push(cell),
                _ if is_id && (name.is_empty() || !layout.has_header && !has(name)) => {}
                Suffix::None if name.is_empty() => self.unnamed.push(cell),
                Suffix::None if name == DICTIONARY && !layout.has_header => {
                    self.dictionary = Some(cell)
                }
                Suffix::None if plain(name) != Some(cell) && !has(name) && !is_mixed => {
                    return Err(repeated());
                }
                _ if kind == Some(cell) && names_types && !is_id => {
                    self.type_names.push(cell);
                    self.has_type_column = true;
                }
                Suffix::Id | Suffix::End(_) if name.is_empty() => {}
                // In gt's own tables, an attribute `id` has the column `id_`.
                _ if is_id && heading.is_plain("id") && (!has(name) || plain("id_").is_some()) => {}
                _ => match self.add(cell, heading, is_id, scope.as_ref()) {
                    Some(name) if !taken.insert(name.to_owned()) => return Err(repeated()),
                    None if !is_id && (!is_among(name, &GEPHI_COLUMNS) || !layout.has_header) => {
                        let owner = given
                            .map_or("any type".to_owned(), |it| format!("type \"{}\"", it.name));
                        let known = scope.iter().flat_map(Scope::names).chain(["id"]);
                        let hint = match layout.has_header {
                            true => suggest(name, known).unwrap_or_else(|| {
                                format!("To skip the column, call it \"{name}:IGNORE\".")
                            }),
                            false => "Put a row of column names above the values.".to_owned(),
                        };
                        let message = format!("column \"{name}\" is no attribute of {owner}");
                        return Err(fail(cell, message).with_hint(hint));
                    }
                    _ => {}
                },
            }
        }
        Ok(())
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
