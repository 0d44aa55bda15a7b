//! Which columns hold an element's id and an edge's ends.

use gt_core::{Error, Result, SqlState, TypeId};
use gt_lang::{DeclaredTypes, suggest};

use super::Context;
use super::heading::{Heading, Suffix};
use super::scope::Scope;
use crate::BAD_FILE;
use crate::options::Column;

/// The names that always mean ends, whatever attributes the graph's node types have.
const END_NAMES: [[&str; 2]; 3] = [["src", "trg"], ["source", "target"], ["from", "to"]];

/// Each may be followed by words such as `id` or `node`.
const SOURCE_WORDS: [&str; 3] = ["src", "source", "from"];
const TARGET_WORDS: [&str; 7] = ["trg", "target", "to", "destination", "dest", "dst", "tgt"];
/// Only the first two count beside a column `id`.
const FURTHER_END_NAMES: [[&str; 2]; 6] = [
    ["startid", "endid"],
    ["startnode", "endnode"],
    ["node1", "node2"],
    ["id1", "id2"],
    ["outv", "inv"],
    ["vertex1", "vertex2"],
];

/// These may as well be attributes of nodes.
const POSSIBLE_END_NAMES: [[&str; 2]; 11] = [
    ["head", "tail"],
    ["origin", "destination"],
    ["origin", "dest"],
    ["parent", "child"],
    ["subject", "object"],
    ["sender", "receiver"],
    ["sender", "recipient"],
    ["caller", "callee"],
    ["follower", "followee"],
    ["start", "end"],
    ["u", "v"],
];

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

/// In lower case, and without anything but letters and digits.
fn squeezed(name: &str) -> String {
    name.chars().filter(|it| it.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn stem(squeezed: &str) -> &str {
    ["id", "key", "name", "node", "vertex"]
        .iter()
        .fold(squeezed, |rest, it| rest.strip_suffix(it).unwrap_or(rest))
}

/// Whether a heading with this name is a sign of a list of edges.
pub fn names_an_end(name: &str) -> bool {
    let word = squeezed(name);
    SOURCE_WORDS.iter().chain(&TARGET_WORDS).any(|it| *it == stem(&word))
        || FURTHER_END_NAMES.as_flattened().contains(&&*word)
        || name.to_ascii_lowercase().ends_with(".id")
}

struct Finder<'a> {
    headings: &'a [Heading<'a>],
    /// Per heading without a suffix.
    words: Vec<String>,
    context: Context<'a>,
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
        keys.possible_ends = finder
            .pair(&POSSIBLE_END_NAMES)
            .or_else(|| finder.typed_ends(false).map(|it| it.map(|key| key.cells[0])));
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
        let is_usual = headings[cells[0]].suffix != Suffix::None
            || END_NAMES.iter().any(|it| (0..2).all(|end| headings[cells[end]].is_plain(it[end])));
        (!is_usual && context.ty.is_none() && context.options.ends.is_none()).then_some(cells)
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
    fn is_edge_type(&self) -> Option<bool> {
        self.context
            .metamodel
            .zip(self.context.ty)
            .map(|(metamodel, ty)| metamodel[ty].edge.is_some())
    }

    fn plain(&self, word: &str) -> Option<usize> {
        self.headings.iter().position(|it| it.is_plain(word))
    }

    fn pair(&self, pairs: &[[&str; 2]]) -> Option<[usize; 2]> {
        let position = |word: &str| self.words.iter().position(|it| it == word);
        pairs.iter().find_map(|[source, target]| Some([position(source)?, position(target)?]))
    }

    fn position(&self, column: &Column) -> Result<usize> {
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

    fn named_ends(&self) -> Option<[Key; 2]> {
        if let Some(cells) = END_NAMES.iter().find_map(|[a, b]| self.plain(a).zip(self.plain(b))) {
            return Some(<[usize; 2]>::from(cells).map(Key::at));
        }
        let is_edge_type = self.is_edge_type() == Some(true);
        let among = |words: &[&str]| self.words.iter().position(|it| words.contains(&stem(it)));
        // With ids of their own, the rows may well be nodes that refer to others.
        let has_ids = !is_edge_type && self.plain("id").is_some();
        let is_id = |it: &Column| !self.context.is_one_of_several && self.position(it).is_ok();
        if !is_edge_type && self.context.options.id.iter().flatten().any(is_id) {
            return None;
        }
        let cells = (among(&SOURCE_WORDS).zip(among(&TARGET_WORDS)).map(Into::into))
            .or_else(|| {
                self.pair(&FURTHER_END_NAMES[..if has_ids { 2 } else { FURTHER_END_NAMES.len() }])
            })
            .or_else(|| self.pair(&POSSIBLE_END_NAMES).filter(|_| is_edge_type));
        let ends = cells
            .map(|it| it.map(Key::at))
            .or_else(|| self.typed_ends(true).filter(|_| !has_ids))?;
        let nodes =
            self.context.metamodel.filter(|_| !is_edge_type).map(|it| Scope::of_kind(it, false));
        let are_attributes = nodes
            .is_some_and(|nodes| ends.iter().all(|it| nodes.has(self.headings[it.cells[0]].name)));
        Some(ends).filter(|_| !are_attributes)
    }

    /// Two headings that name the ends' types, as LDBC's `Person.id` and `Person1Id` do. Ones like
    /// `user_id` are also common among nodes, so to be sure of them, the graph must have those types.
    fn typed_ends(&self, must_be_sure: bool) -> Option<[Key; 2]> {
        let key = |(cell, heading): (usize, &Heading)| {
            let name = Some(heading.name).filter(|_| heading.suffix == Suffix::None)?;
            // pandas numbers a heading that is repeated.
            let name = name.strip_suffix(".1").unwrap_or(name);
            let (ty, attribute) = match name.split_once('.') {
                Some((ty, attribute)) => (ty, attribute),
                None => (
                    ["_id", "_ID", "Id", "ID"]
                        .iter()
                        .find_map(|it| name.strip_suffix(it))
                        .unwrap_or(name),
                    "id",
                ),
            };
            let space = ty.strip_suffix(['1', '2']).unwrap_or(ty).trim_end_matches('_');
            let is_id = attribute.eq_ignore_ascii_case("id") && ty != name;
            let is_sure =
                self.node_type(space).is_some() || (is_id && (name.contains('.') || space != ty));
            let attribute = Some(attribute.to_owned()).filter(|it| !it.eq_ignore_ascii_case("id"));
            let key = Key { attribute, space: Some(space.to_owned()), ..Key::at(cell) };
            Some(key).filter(|_| !space.is_empty() && (is_sure || is_id && !must_be_sure))
        };
        let keys: Vec<Key> = self.headings.iter().enumerate().filter_map(key).collect();
        let mut ends = <[Key; 2]>::try_from(keys).ok()?;
        if self.are_reversed(&ends) {
            ends.reverse();
        }
        Some(ends)
    }

    fn node_type(&self, word: &str) -> Option<TypeId> {
        let metamodel = self.context.metamodel?;
        metamodel.type_ids().find(|&it| {
            metamodel[it].edge.is_none() && metamodel[it].name.spelled.eq_ignore_ascii_case(word)
        })
    }

    /// Whether the given edge type takes these ends only the other way round.
    fn are_reversed(&self, ends: &[Key; 2]) -> bool {
        let types = ends.each_ref().map(|it| self.node_type(it.space.as_deref()?));
        let fits = |metamodel: &DeclaredTypes, ty, order: [usize; 2]| {
            let mut pairs = metamodel.end_types(ty).zip(order);
            pairs.all(|(wanted, at)| types[at].is_some_and(|it| metamodel.is_subtype(it, wanted)))
        };
        let given = self.context.metamodel.zip(self.context.ty);
        given.is_some_and(|(metamodel, ty)| {
            fits(metamodel, ty, [1, 0]) && !fits(metamodel, ty, [0, 1])
        })
    }
}
