//! Graphviz's DOT.
//!
//! Any statement may add to a node's attributes, so `open` notes where each node is spoken of. The
//! edges are never held. It is read by hand, since the libraries for it build a tree of the whole
//! file, and recurse without a limit.

mod parse;
mod tokens;

use std::borrow::Cow;
use std::rc::Rc;

use gt_core::Result;
use gt_lang::DeclaredTypes;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use serde_json::Value as Json;
use smallvec::SmallVec;

use crate::infer::values::is_padded;
use crate::type_names::TypeNames;
use crate::{Document, Field, Item, Kind, Nature, Raw, Text, id_in_label};
use parse::{Attributes, End, Listener, Mention, Outline};
use tokens::{Name, Tokens};

/// These say how to draw an element, so a type that lacks them ignores them.
const DRAWING_ATTRIBUTES: &str = "arrowhead arrowsize arrowtail class color colorscheme comment constraint decorate dir \
    distortion fillcolor fixedsize fontcolor fontname fontsize group head_lp headclip headlabel headport height href id image \
    key label labelangle labeldistance labelfloat labelfontcolor labelfontname labelfontsize labelloc len lhead lp ltail margin \
    minlen orientation penwidth peripheries pin pos rects regular samehead sametail shape sides skew style tail_lp tailclip \
    taillabel tailport target tooltip URL weight width xlabel xlp";

pub fn is_dot(text: &Text) -> bool {
    Tokens::starting_at(text, 0).and_then(|mut it| parse::head(&mut it)).is_ok()
}

/// The places of an element's lists of attributes.
type Lists = SmallVec<[usize; 1]>;

struct Node<'a> {
    at: usize,
    defaults: Rc<Attributes<'a>>,
    lists: Lists,
}

#[derive(Default)]
struct Index<'a> {
    nodes: IndexMap<Cow<'a, str>, Node<'a>, FxBuildHasher>,
    /// In a strict graph, all statements about two nodes are about one edge.
    strict_edges: FxHashMap<[usize; 2], Lists>,
}

struct Dot<'a> {
    text: &'a Text<'a>,
    index: Index<'a>,
    outline: Outline,
    type_names: Option<TypeNames>,
    drawing_attributes: FxHashSet<&'static str>,
}

/// The metamodel is that of a graph which had types before the import.
pub fn open<'a>(
    text: &'a Text<'a>,
    metamodel: Option<&DeclaredTypes>,
) -> Result<impl Document + use<'a>> {
    let mut index = Index::default();
    let outline = parse::parse(text, &mut index)?;
    let drawing_attributes = DRAWING_ATTRIBUTES.split(' ').collect();
    Ok(Dot { text, index, outline, type_names: metamodel.map(TypeNames::of), drawing_attributes })
}

impl Index<'_> {
    /// `None` unless the graph is strict.
    fn pair(&self, ends: [&End; 2], outline: &Outline) -> Option<[usize; 2]> {
        let place = |end: &End| outline.is_strict.then(|| self.nodes.get_index_of(&*end.node))?;
        let (source, target) = (place(ends[0])?, place(ends[1])?);
        Some(if outline.is_directed || source <= target {
            [source, target]
        } else {
            [target, source]
        })
    }
}

impl<'a> Listener<'a> for Index<'a> {
    fn node(
        &mut self,
        name: Cow<'a, str>,
        Mention { at, defaults, list }: Mention<'a, '_>,
    ) -> Result<()> {
        let new = || Node { at, defaults: defaults.clone(), lists: Lists::new() };
        self.nodes.entry(name).or_insert_with(new).lists.extend(list);
        Ok(())
    }

    fn edge(
        &mut self,
        ends: [&End<'a>; 2],
        mention: Mention<'a, '_>,
        outline: &Outline,
    ) -> Result<()> {
        if let Some(pair) = self.pair(ends, outline) {
            self.strict_edges.entry(pair).or_default().extend(mention.list);
        }
        Ok(())
    }
}

struct EdgeReader<'a, 'r> {
    file: &'r Dot<'a>,
    visit: &'r mut dyn FnMut(&Item) -> Result<()>,
    seen: FxHashSet<[usize; 2]>,
}

impl<'a> Listener<'a> for EdgeReader<'a, '_> {
    fn node(&mut self, _: Cow<'a, str>, _: Mention<'a, '_>) -> Result<()> {
        Ok(())
    }

    fn edge(
        &mut self,
        ends: [&End<'a>; 2],
        mention: Mention<'a, '_>,
        outline: &Outline,
    ) -> Result<()> {
        let index = &self.file.index;
        let lists = match index.pair(ends, outline) {
            Some(pair) if !self.seen.insert(pair) => return Ok(()),
            Some(pair) => &index.strict_edges[&pair][..],
            None => mention.list.as_slice(),
        };
        let mut attributes = Attributes::clone(mention.defaults);
        for (key, end) in ["tailport", "headport"].into_iter().zip(ends) {
            attributes
                .extend(end.port.clone().map(|text| (key.into(), Name { text, is_quoted: true })));
        }
        let kind = Kind::Edge(ends.map(|it| it.node.clone()), Nature::of(outline.is_directed));
        (self.visit)(&self.file.with_fields(
            Item { at: mention.at, kind, ..Item::default() },
            attributes,
            lists,
        )?)
    }
}

impl Document for Dot<'_> {
    fn text(&self) -> &Text<'_> {
        self.text
    }

    fn remarks(&self) -> Vec<String> {
        let remarks = [
            (self.outline.graphs > 1, "the file has several graphs, which were merged"),
            (
                self.outline.has_graph_attributes,
                "the attributes of the graph as a whole were skipped",
            ),
            (
                self.outline.has_named_subgraphs,
                "the nodes and edges of subgraphs were kept, but not which subgraph had them",
            ),
        ];
        remarks.into_iter().filter(|it| it.0).map(|it| it.1.to_owned()).collect()
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        for (name, Node { at, defaults, lists }) in &self.index.nodes {
            let item = Item {
                at: *at,
                label: Some(name.clone()),
                id: id_in_label(name, false),
                ..Item::default()
            };
            let mut item = self.with_fields(item, Attributes::clone(defaults), lists)?;
            // Declared types rarely have `file_id`, and a DOT file's ids are mostly names.
            if self.type_names.is_some() && item.id.is_none() {
                item.fields.push(Field::optional("name", name.clone(), "text"));
            }
            visit(&item)?;
        }
        parse::parse(self.text, &mut EdgeReader { file: self, visit, seen: FxHashSet::default() })
            .map(drop)
    }
}

impl<'a> Dot<'a> {
    fn with_fields(
        &self,
        mut item: Item<'a>,
        mut attributes: Attributes<'a>,
        lists: &[usize],
    ) -> Result<Item<'a>> {
        for &at in lists {
            parse::read_lists(&mut Tokens::starting_at(self.text, at)?, &mut |key, value| {
                _ = attributes.insert(key, value)
            })?;
        }
        // To Graphviz, an empty text is no value, and the label `\N` is the node's name.
        attributes
            .retain(|key, value| !value.text.is_empty() && (key != "label" || value.text != "\\N"));
        for (name, value) in attributes {
            let is_optional = self.drawing_attributes.contains(&*name);
            item.fields.push(Field { is_optional, ..field(name, value) });
        }
        self.type_names.iter().for_each(|it| it.pick(&mut item));
        Ok(item)
    }
}

/// DOT has only texts. One is a number or a boolean if that would be printed the same way again.
fn field<'a>(name: Cow<'a, str>, Name { text, is_quoted }: Name<'a>) -> Field<'a> {
    let is_padded = is_padded(&text);
    let is_text = name.ends_with("label") || text.trim() != text || (is_quoted && is_padded);
    match serde_json::from_str(&text) {
        Ok(json @ Json::Bool(_)) if !is_text => Field::new(name, Raw::Json(json)),
        Ok(json @ Json::Number(_)) if !is_text && !text.contains(['e', 'E']) => {
            Field { declared: is_padded.then_some("numeric"), ..Field::new(name, Raw::Json(json)) }
        }
        _ => Field::new(name, Raw::Text(text)),
    }
}
