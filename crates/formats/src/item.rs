//! What every reader makes of a file: its nodes and edges, one at a time, in the file's own words.

use std::borrow::Cow;

use gt_core::{Result, TypeId};
use serde_json::Value as Json;
use smallvec::SmallVec;

use crate::Text;

/// A file that holds elements. It is read several times over, and never held as a tree.
pub trait Document {
    fn text(&self) -> &Text<'_>;

    /// Visits the same items in the same order each time. An edge may come before its ends.
    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()>;

    /// The declarations that gt has written into its own export. Like the rest, they are only data.
    fn declarations(&self) -> Result<Option<String>> {
        Ok(None)
    }

    /// The choices that were made for the user, once it has been read.
    fn remarks(&self) -> Vec<String> {
        Vec::new()
    }

    /// It is one table of a graph that comes in several files. So its ids are always kept, and an
    /// end that it does not hold is looked for among the stored elements.
    fn is_partial(&self) -> bool {
        false
    }

    /// Nodes of the graph that its edges may end at, each with its label here, its type and its id.
    fn stored_nodes(&self) -> Vec<(Cow<'_, str>, TypeId, i64)> {
        Vec::new()
    }

    /// The loader tells it the id that each node with a label gets.
    fn node_has_id(&self, _label: &str, _ty: TypeId, _id: i64) {}

    /// In a partial file, what the labels at each end are.
    fn end_keys(&self) -> [EndKey<'_>; 2] {
        [EndKey::Label; 2]
    }
}

/// What a partial file gives to tell a stored node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EndKey<'a> {
    /// What an earlier file called it.
    Label,
    /// Its value for this attribute. If its type has no such attribute, its label.
    Attribute(&'a str),
    /// Its id in the graph, even one that gt made up.
    Id,
}

/// Stands between the parts of a composite label.
pub(crate) const LABEL_JOINER: &str = "\u{2502}";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Item<'a> {
    /// Where it starts in the text, in bytes.
    pub at: usize,
    pub kind: Kind<'a>,
    /// What edges call it. Nodes and edges have labels apart, and at an end a node's wins.
    pub label: Option<Cow<'a, str>>,
    /// The reader made the label up, and it means nothing outside this file.
    pub has_private_label: bool,
    /// A node's label is unique only within its id space.
    pub space: Option<Cow<'a, str>>,
    /// The id spaces of an edge's source and target.
    pub end_spaces: [Option<Cow<'a, str>>; 2],
    /// The id that it asks to keep.
    pub id: Option<i64>,
    /// Its type, where the reader has the metamodel. Otherwise `type_names` tell.
    pub ty: Option<TypeId>,
    /// None, one, or several, as with Neo4j's labels.
    pub type_names: SmallVec<[Cow<'a, str>; 1]>,
    /// An attribute that is not among them takes its default.
    pub fields: Vec<Field<'a>>,
    /// It stands for nesting or the like, and is not counted as one of the file's own.
    pub is_implied: bool,
    /// It is a node that only the ends of edges speak of. It is made unless it is stored already.
    pub is_mentioned: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Kind<'a> {
    #[default]
    Node,
    /// A hyperedge. Its ends follow as edges of `Nature::Role`.
    Relation,
    /// With the labels of its source and its target.
    Edge([Cow<'a, str>; 2], Nature),
}

/// What the file says of an edge. It matters only where types are inferred.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Nature {
    Directed,
    Undirected,
    Containment,
    Role,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field<'a> {
    pub name: Cow<'a, str>,
    pub value: Raw<'a>,
    /// The SQL type that the file gives it, such as `integer` or `text[]`.
    pub declared: Option<&'static str>,
    /// It is the drawing tool's or the format's own, so a type that lacks the attribute ignores it.
    pub is_optional: bool,
}

impl Item<'_> {
    pub fn is_edge(&self) -> bool {
        matches!(self.kind, Kind::Edge(..))
    }
}

impl<'a> Field<'a> {
    /// One of the user's, whose type the file does not give.
    pub fn new(name: impl Into<Cow<'a, str>>, value: Raw<'a>) -> Self {
        Self { name: name.into(), value, declared: None, is_optional: false }
    }

    /// One that the format itself implies, such as an edge's position.
    pub fn optional(name: &'a str, text: Cow<'a, str>, declared: &'static str) -> Self {
        Self { declared: Some(declared), is_optional: true, ..Self::new(name, Raw::Text(text)) }
    }
}

/// A value that has not met its attribute's type yet.
#[derive(Clone, Debug, PartialEq)]
pub enum Raw<'a> {
    Null,
    /// As PostgreSQL reads the type or, for an array, also as a JSON array.
    Text(Cow<'a, str>),
    List(Vec<Raw<'a>>),
    Json(Json),
}

impl Raw<'_> {
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Json(json) => json.as_str(),
            Self::Null | Self::List(_) => None,
        }
    }

    pub fn of_json(json: Json) -> Self {
        if json.is_null() { Self::Null } else { Self::Json(json) }
    }
}

impl Nature {
    pub fn of(is_directed: bool) -> Self {
        if is_directed { Self::Directed } else { Self::Undirected }
    }
}
