//! The headings that mean the ends of edges, although they have no mark such as `:START_ID`.

use gt_core::TypeId;
use gt_lang::DeclaredTypes;

use super::heading::{Heading, Suffix};
use super::keys::{Finder, Key};
use super::scope::Scope;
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

/// In lower case, and without anything but letters and digits.
pub fn squeezed(name: &str) -> String {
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

/// Whether the headings leave no doubt that they are the ends.
pub fn are_usual(ends: [&Heading; 2]) -> bool {
    ends[0].suffix != Suffix::None
        || END_NAMES.iter().any(|it| (0..2).all(|end| ends[end].is_plain(it[end])))
}

impl Finder<'_> {
    /// In a table of nodes, two columns whose names would also suit the ends of edges.
    pub fn possible_ends(&self) -> Option<[usize; 2]> {
        self.pair(&POSSIBLE_END_NAMES)
            .or_else(|| Some(self.typed_ends(false)?.map(|it| it.cells[0])))
    }

    fn pair(&self, pairs: &[[&str; 2]]) -> Option<[usize; 2]> {
        let position = |word: &str| self.words.iter().position(|it| it == word);
        pairs.iter().find_map(|[source, target]| Some([position(source)?, position(target)?]))
    }

    pub fn named_ends(&self) -> Option<[Key; 2]> {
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
