//! Graphs side by side, graphs inside elements, and hyperedges.

use std::borrow::Cow;
use std::cell::OnceCell;

use gt_core::Result;
use gt_lang::DeclaredTypes;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::enter;
use crate::xml::{Event, Reader, Tag};
use crate::{Item, Kind, Nature, Text};

const CONTAINS: &str = "contains";

/// The graphs that stand side by side in a file.
#[derive(Default)]
pub struct Graphs {
    /// Those to pass over, because they describe the types of the others.
    schemas: Vec<usize>,
    /// Two of them use one id, so each has its ids to itself.
    have_own_ids: bool,
    /// Nesting becomes edges, unless the graph has types and none of them is for that.
    keeps_containment: bool,
    /// What was skipped or merged. The first whole reading fills it.
    remarks: OnceCell<Vec<String>>,
}

impl Graphs {
    /// The metamodel is that of a graph which had types before the import.
    pub fn survey(
        text: &Text,
        root: &str,
        metamodel: Option<&DeclaredTypes>,
        marks_schema: fn(&Tag) -> bool,
    ) -> Result<Self> {
        let keeps_containment = metamodel
            .is_none_or(|it| it.edge_types().any(|(ty, _)| it[ty].name.folded == CONTAINS));
        let mut graphs = Self { keeps_containment, ..Self::default() };
        let mut starts = text.as_str().match_indices("<graph").map(|(at, _)| at + "<graph".len());
        let mut next_graph = || starts.find(|&at| !text.as_str()[at..].starts_with("ml"));
        if next_graph().and_then(|_| next_graph()).is_none() {
            return Ok(graphs);
        }
        let mut reader = enter(text, root)?;
        let (mut count, mut seen) = (0, FxHashMap::default());
        while let Some(tag) = reader.child()? {
            if tag.local_name() != "graph" {
                reader.content()?;
                continue;
            }
            count += 1;
            let (mut depth, mut is_schema, mut ids) = (1, false, Vec::new());
            while depth > 0 {
                match reader.event()? {
                    Some(Event::Start(tag)) => {
                        depth += 1;
                        is_schema |= marks_schema(&tag);
                        ids.extend(tag.get("id").filter(|_| tag.local_name() == "node").cloned());
                    }
                    Some(Event::Text(_)) => {}
                    Some(Event::End) | None => depth -= 1,
                }
            }
            if is_schema {
                graphs.schemas.push(count);
            } else {
                for id in ids {
                    graphs.have_own_ids |= *seen.entry(id).or_insert(count) != count;
                }
            }
        }
        if graphs.schemas.len() == count {
            graphs.schemas.clear();
        }
        Ok(graphs)
    }

    pub fn remarks(&self) -> &[String] {
        self.remarks.get().map_or(&[], Vec::as_slice)
    }
}

/// A tag that may hold further elements.
#[expect(clippy::large_enum_variant, reason = "a box would be allocated for every element")]
enum Open<'a> {
    Graph {
        is_directed: bool,
    },
    /// With the ends of a hyperedge.
    Element(Item<'a>, Vec<Item<'a>>),
}

/// The open graphs and elements. An element is visited when it ends, with what it implies.
pub struct Nesting<'a, 'v> {
    graphs: &'a Graphs,
    visit: &'v mut dyn FnMut(&Item) -> Result<()>,
    open: Vec<Open<'a>>,
    /// How many outermost graphs have begun, and how many of them were read.
    begun: usize,
    read: usize,
    remarks: IndexSet<&'static str>,
}

impl<'a, 'v> Nesting<'a, 'v> {
    pub fn new(graphs: &'a Graphs, visit: &'v mut dyn FnMut(&Item) -> Result<()>) -> Self {
        Self { graphs, visit, open: Vec::new(), begun: 0, read: 0, remarks: IndexSet::new() }
    }

    /// The next start tag, or `None` at the end of the document. Each element that ends on the way
    /// goes through `complete`, and is then visited.
    pub fn next_tag(
        &mut self,
        reader: &mut Reader<'a>,
        mut complete: impl FnMut(&mut Item<'a>),
    ) -> Result<Option<Tag<'a>>> {
        loop {
            if let Some(tag) = reader.child()? {
                return Ok(Some(tag));
            }
            match self.open.pop() {
                Some(Open::Element(mut item, ends)) => {
                    complete(&mut item);
                    self.close(item, &ends)?;
                }
                Some(Open::Graph { .. }) => {}
                None => break,
            }
        }
        // Files that were joined end to end would otherwise lose all but the first.
        if let Some(tag) = reader.child()? {
            return Err(tag.error(format!("<{}> follows the end of the document", tag.name)));
        }
        self.graphs.remarks.get_or_init(|| self.remarks.iter().map(|it| it.to_string()).collect());
        Ok(None)
    }

    /// If the innermost open tag is a graph, whether its edges are directed unless they say.
    pub fn direction(&self) -> Option<bool> {
        match self.open.last()? {
            Open::Graph { is_directed } => Some(*is_directed),
            Open::Element(..) => None,
        }
    }

    /// The innermost open tag, if it is an element.
    pub fn element(&mut self) -> Option<&mut Item<'a>> {
        match self.open.last_mut()? {
            Open::Element(item, _) => Some(item),
            Open::Graph { .. } => None,
        }
    }

    /// What the id is called among those of all the graphs.
    pub fn label(&self, id: Cow<'a, str>) -> Cow<'a, str> {
        if self.keeps_ids() { id } else { format!("{id} (graph {})", self.begun).into() }
    }

    pub fn keeps_ids(&self) -> bool {
        !self.graphs.have_own_ids || self.read <= 1
    }

    /// False if the graph is to be passed over.
    pub fn open_graph(&mut self, is_directed: bool) -> bool {
        if self.open.is_empty() {
            self.begun += 1;
            if self.graphs.schemas.binary_search(&self.begun).is_ok() {
                self.remark("the graph that describes the file's schema was skipped");
                return false;
            }
            self.read += 1;
            if self.read > 1 {
                self.remark("the file's graphs were merged into one");
            }
        }
        self.open.push(Open::Graph { is_directed });
        true
    }

    pub fn open_element(&mut self, mut item: Item<'a>) {
        if item.kind == Kind::Relation {
            // Its ends become edges, which need a label to start from.
            item.has_private_label = item.label.is_none();
            item.label.get_or_insert_with(|| format!("<element at byte {}>", item.at).into());
        }
        self.open.push(Open::Element(item, Vec::new()));
    }

    /// Makes `end` an edge from the open hyperedge.
    pub fn add_end(&mut self, end: Item<'a>, participant: Cow<'a, str>) {
        let participant = self.label(participant);
        if let Some(Open::Element(relation, ends)) = self.open.last_mut() {
            let labels = [relation.label.clone().unwrap_or_default(), participant];
            ends.push(Item { kind: Kind::Edge(labels, Nature::Role), is_implied: true, ..end });
        }
    }

    fn close(&mut self, item: Item<'a>, ends: &[Item]) -> Result<()> {
        (self.visit)(&item)?;
        ends.iter().try_for_each(&mut *self.visit)?;
        let ([.., Open::Element(container, _), Open::Graph { .. }], Kind::Node | Kind::Relation) =
            (&self.open[..], &item.kind)
        else {
            return Ok(());
        };
        if container.is_edge() {
            self.remark("graphs inside edges were flattened, as only nodes contain");
            return Ok(());
        }
        if !self.graphs.keeps_containment {
            self.remark("nested graphs were flattened, as there is no edge type \"contains\"");
            return Ok(());
        }
        let labels = [container.label.clone(), item.label].map(Option::unwrap_or_default);
        (self.visit)(&Item {
            at: item.at,
            kind: Kind::Edge(labels, Nature::Containment),
            type_names: [CONTAINS.into()].into(),
            is_implied: true,
            ..Item::default()
        })
    }

    pub fn remark(&mut self, text: &'static str) {
        self.remarks.insert(text);
    }
}
