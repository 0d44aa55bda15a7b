//! Which columns hold an element's id and an edge's ends.

use gt_core::{Error, Result, SqlState};
use gt_lang::suggest;

use super::Context;
use super::end_names::{are_usual, squeezed};
use super::heading::{Heading, Suffix};
use super::scope::Scope;
use crate::BAD_FILE;
use crate::options::Column;

/// Apache AGE names each end's type in a column of its own.
const SPACE_COLUMNS: [&str; 2] = ["start_vertex_type", "end_vertex_type"];

/// The columns of one label. A composite one has several.
#[derive(Default)]
pub struct Key {
    pub cells: Vec<usize>,
    /// The attribute that its values belong to.
    pub attribute: Option<String>,
    pub space: Option<String>,
    /// Where each row names the space.
    pub space_cell: Option<usize>,
}

#[derive(Default)]
pub struct Keys {
    pub id: Option<Key>,
    pub ends: Option<[Key; 2]>,
    /// The ends are ids in the graph's tables, whoever chose those.
    pub are_ends_ids: bool,
    /// The headings name the ends' types, which have told the source from the target.
    pub are_ends_typed: bool,
    /// Some rows are nodes and some are edges, as APOC writes a whole database.
    pub is_mixed: bool,
    /// In a table of nodes, two columns whose names would also suit the ends of edges.
    pub possible_ends: Option<[usize; 2]>,
}

pub struct Finder<'a> {
    pub headings: &'a [Heading<'a>],
    /// Per heading without a suffix.
    pub words: Vec<String>,
    pub context: Context<'a>,
}

impl Keys {
    /// An error is about the header as a whole.
    pub fn find(headings: &[Heading], context: Context) -> Result<Self> {
        let words = headings
            .iter()
            .map(|it| if it.suffix == Suffix::None { squeezed(it.name) } else { String::new() });
        let finder = Finder { headings, words: words.collect(), context };
        let mut keys = Self { id: finder.marked(Suffix::Id, "id")?, ..Self::default() };
        keys.ends = finder.ends(keys.id.is_some())?;
        keys.is_mixed = keys.ends.is_some()
            && headings.iter().filter(|it| it.suffix == Suffix::TypeName).count() > 1
            && keys.id.is_some()
            && finder.is_edge_type().is_none()
            && headings.iter().all(|it| it.space.is_none());
        keys.are_ends_typed = keys.ends.as_ref().is_some_and(|[source, target]| {
            source.space != target.space && headings[source.cells[0]].suffix == Suffix::None
        });
        keys.id = keys.id.or_else(|| finder.plain("id").map(Key::at));
        keys.possible_ends = finder.possible_ends();
        keys.follow_id_option(&finder)?;
        Ok(keys)
    }

    /// In a list of edges, a name that is no column's says what the ends are values of.
    fn follow_id_option(&mut self, finder: &Finder) -> Result<()> {
        let Some(columns) = &finder.context.options.id else { return Ok(()) };
        match (&mut self.ends, &columns[..]) {
            (_, []) => self.id = None,
            (Some(ends), [Column::Named(name)])
                if name.eq_ignore_ascii_case("id") && !self.is_mixed =>
            {
                self.are_ends_ids = !finder.context.is_one_of_several
                    && ends.iter().all(|it| it.space.is_none() && it.space_cell.is_none());
                ends.iter_mut().for_each(|it| it.attribute = None);
            }
            (Some(ends), [column @ Column::Named(name)]) if finder.position(column).is_err() => {
                finder.require_node_attribute(name)?;
                ends.iter_mut().for_each(|it| it.attribute = Some(name.clone()));
            }
            _ => self.id = finder.told(columns)?.or(self.id.take()),
        }
        Ok(())
    }

    /// The columns of the ends, if only a wider vocabulary than the usual names has told them.
    pub fn guessed_ends(&self, headings: &[Heading], context: Context) -> Option<[usize; 2]> {
        let cells = self.ends.as_ref()?.each_ref().map(|it| it.cells[0]);
        let is_told = context.ty.is_some() || context.options.ends.is_some();
        (!is_told && !are_usual(cells.map(|it| &headings[it]))).then_some(cells)
    }

    pub fn is_end(&self, cell: usize) -> bool {
        self.ends.iter().flatten().any(|it| it.cells.contains(&cell) || it.space_cell == Some(cell))
    }

    pub fn is_id(&self, cell: usize) -> bool {
        self.id.iter().any(|it| it.cells.contains(&cell))
    }
}

impl Key {
    pub fn at(cell: usize) -> Self {
        Self { cells: vec![cell], ..Self::default() }
    }
}

impl Finder<'_> {
    pub fn is_edge_type(&self) -> Option<bool> {
        self.context.given().map(|it| it.edge.is_some())
    }

    pub fn plain(&self, word: &str) -> Option<usize> {
        self.headings.iter().position(|it| it.is_plain(word))
    }

    pub fn position(&self, column: &Column) -> Result<usize> {
        let named =
            |is_same: &dyn Fn(&str) -> bool| self.headings.iter().position(|it| is_same(it.name));
        let found = match column {
            Column::At(index) => Some(*index).filter(|it| *it < self.headings.len()),
            Column::Named(name) => {
                named(&|it| it == name).or_else(|| named(&|it| it.eq_ignore_ascii_case(name)))
            }
        };
        found.ok_or_else(|| {
            let names: Vec<_> = self
                .headings
                .iter()
                .map(|it| it.name)
                .filter(|it| !it.is_empty())
                .take(20)
                .collect();
            let near = if let Column::Named(name) = column {
                suggest(name, names.iter().copied())
            } else {
                None
            };
            Error::new(
                SqlState::INVALID_PARAMETER_VALUE,
                format!("the options name column {column}, which the file does not have"),
            )
            .with_hint(near.unwrap_or_else(|| format!("Its columns are {}.", names.join(", "))))
        })
    }

    /// Options that are given for several files apply to those that have the columns.
    fn told(&self, columns: &[Column]) -> Result<Option<Key>> {
        match columns.iter().map(|it| self.position(it)).collect::<Result<Vec<_>>>() {
            Ok(cells) => {
                let space = self.headings[cells[0]].space.map(str::to_owned);
                Ok(Some(Key { cells, space, ..Key::default() }))
            }
            Err(_) if self.context.is_one_of_several => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn require_node_attribute(&self, name: &str) -> Result<()> {
        let Some(metamodel) = self.context.metamodel.filter(|_| !self.context.is_one_of_several)
        else {
            return Ok(());
        };
        if Scope::of_kind(metamodel, false).has(name) {
            return Ok(());
        }
        let message = format!(
            "option \"id\" names \"{name}\", which is no column of the file and no attribute of a node"
        );
        Err(Error::new(SqlState::INVALID_PARAMETER_VALUE, message))
    }

    /// Neo4j marks each part of a composite id alike.
    fn marked(&self, suffix: Suffix, what: &str) -> Result<Option<Key>> {
        let cells: Vec<usize> =
            (0..self.headings.len()).filter(|&it| self.headings[it].suffix == suffix).collect();
        let Some(Heading { name, space, .. }) = cells.first().map(|&it| self.headings[it]) else {
            return Ok(None);
        };
        if cells.iter().any(|&it| self.headings[it].space != space) {
            let message = format!("the header has several {what} columns, in different id spaces");
            return Err(Error::new(BAD_FILE, message).with_hint(
                "The parts of a composite id share one space. Otherwise, make all but one of them plain attributes.",
            ));
        }
        let attribute = Some(name.to_owned()).filter(|it| cells.len() == 1 && !it.is_empty());
        Ok(Some(Key { cells, attribute, space: space.map(str::to_owned), space_cell: None }))
    }

    fn ends(&self, has_marked_id: bool) -> Result<Option<[Key; 2]>> {
        let is_edge_type = self.is_edge_type();
        let both = |[source, target]: [Option<Key>; 2]| source.zip(target).map(<[Key; 2]>::from);
        let told = match &self.context.options.ends {
            Some([source, target]) => both([self.told(source)?, self.told(target)?]),
            None => None,
        };
        let marked =
            [self.marked(Suffix::End(0), "source")?, self.marked(Suffix::End(1), "target")?];
        let has_marked_end = marked.iter().any(Option::is_some);
        if is_edge_type == Some(false)
            && (has_marked_end || told.is_some() && !self.context.is_one_of_several)
        {
            return Err(Error::new(BAD_FILE, "the file holds edges, but the type is a node type"));
        }
        let may_be_edges =
            is_edge_type.unwrap_or(!has_marked_id && self.context.options.id != Some(Vec::new()));
        let ends = told.or(both(marked)).or_else(|| may_be_edges.then(|| self.named_ends())?);
        let has_lone_end =
            has_marked_end || may_be_edges && self.plain("src").or(self.plain("trg")).is_some();
        let Some(mut ends) = ends.filter(|_| is_edge_type != Some(false)) else {
            if !is_edge_type.unwrap_or(has_lone_end) {
                return Ok(None);
            }
            return Err(Error::new(BAD_FILE, "edges need a column for each end").with_hint(
                r#"Call them src and trg, Source and Target, or :START_ID and :END_ID. Or name them, as in options => '{"source": "caller", "target": "callee"}'. If the file has no header, pass '{"header": false}'."#,
            ));
        };
        for (key, word) in ends.iter_mut().zip(SPACE_COLUMNS) {
            key.space_cell = self.plain(word);
        }
        Ok(Some(ends))
    }
}
