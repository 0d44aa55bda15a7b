//! What a file's items have in common, kind by kind.

use std::collections::BTreeSet;

use gt_core::{Error, Result, SqlState};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::names::{FILE_ID, default_name};
use super::values::ValueType;
use crate::load::{Labels, TICK_ITEMS, missing_end};
use crate::{Document, Item, Kind, Nature};

const MOST_TYPES: usize = 1_000;
const MOST_ATTRIBUTES: usize = 1_500;

pub type Fields = IndexMap<String, ValueType, FxBuildHasher>;

#[derive(Default)]
pub struct Census {
    /// The type names of nodes.
    pub words: IndexSet<String, FxBuildHasher>,
    /// By the ascending positions of their names in `words`.
    pub nodes: IndexMap<Vec<usize>, Nodes, FxBuildHasher>,
    pub edges: IndexMap<String, Edges, FxBuildHasher>,
    /// The file is one of several tables.
    pub is_partial: bool,
}

#[derive(Default)]
pub struct Nodes {
    pub count: u64,
    pub is_relation: bool,
    /// Only the ends of edges speak of them.
    pub are_mentioned: bool,
    pub fields: Fields,
    has_labels: bool,
}

#[derive(Default)]
pub struct Edges {
    pub natures: Vec<Nature>,
    pub ends: [BTreeSet<Group>; 2],
    pub fields: Fields,
    /// It has fields that loading would not ignore.
    pub needs_attributes: bool,
}

/// A position in `Census::nodes` or `Census::edges`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Group {
    Nodes(u32),
    Edges(u32),
}

pub fn take(document: &dyn Document, tick: &mut dyn FnMut() -> Result<()>) -> Result<Census> {
    let mut seen = 0_u64;
    let mut read = |visit: &mut dyn FnMut(&Item) -> Result<()>| {
        document.read(&mut |item| {
            seen += 1;
            if seen.is_multiple_of(TICK_ITEMS) {
                tick()?;
            }
            visit(item).map_err(|error| document.text().locate(item.at, error))
        })
    };
    let (mut census, mut labels) =
        (Census { is_partial: document.is_partial(), ..Census::default() }, Labels::default());
    let (mut is_complete, mut loses_labels, mut key) = (true, false, Vec::new());
    read(&mut |item| {
        if let Kind::Edge(_, nature) = item.kind {
            census.add_edge(item, nature)?;
            is_complete &= census.add_ends(item, &labels).is_none();
        } else {
            let group = census.add_node(item, &mut key)?;
            if let Some(label) = &item.label {
                labels.insert_in(item.space.as_deref(), label, group);
                loses_labels |= item.id.is_none();
            }
        }
        census.check_size()
    })?;
    if !is_complete {
        is_complete = true;
        read(&mut |item| {
            is_complete &= census.add_ends(item, &labels).is_none();
            Ok(())
        })?;
    }
    if !is_complete {
        read(&mut |item| {
            if let (Some(label), Some(group)) = (&item.label, census.edge_group(item)) {
                labels.insert(label, Group::Edges(group as u32));
            }
            Ok(())
        })?;
        read(&mut |item| match census.add_ends(item, &labels) {
            Some(label) if document.is_partial() => {
                Err(missing_end(label)
                    .with_hint("The graph has no types yet. Import the nodes first."))
            }
            Some(label) => Err(missing_end(label)),
            None => Ok(()),
        })?;
    }
    for nodes in census.nodes.values_mut().filter(|it| loses_labels && it.has_labels) {
        let ty = nodes.fields.entry(FILE_ID.to_owned()).or_default();
        *ty = ty.widen(ValueType::TEXT);
    }
    Ok(census)
}

impl Census {
    fn add_node(&mut self, item: &Item, key: &mut Vec<usize>) -> Result<Group> {
        let default = item.type_names.is_empty().then(|| default_name(&item.kind));
        key.clear();
        for word in item.type_names.iter().map(|it| &**it).chain(default) {
            let known = self.words.get_index_of(word);
            key.push(known.unwrap_or_else(|| self.words.insert_full(word.to_owned()).0));
        }
        key.sort_unstable();
        key.dedup();
        let known = self.nodes.get_index_of(key);
        let index =
            known.unwrap_or_else(|| self.nodes.insert_full(key.clone(), Nodes::default()).0);
        let nodes = &mut self.nodes[index];
        nodes.count += 1;
        nodes.is_relation |= item.kind == Kind::Relation;
        nodes.are_mentioned |= item.is_mentioned;
        nodes.has_labels |= item.label.is_some();
        add_fields(&mut nodes.fields, item)?;
        Ok(Group::Nodes(index as u32))
    }

    fn edge_group(&self, item: &Item) -> Option<usize> {
        item.is_edge().then(|| self.edges.get_index_of(edge_word(item)))?
    }

    fn add_edge(&mut self, item: &Item, nature: Nature) -> Result<()> {
        let index = self.edge_group(item).unwrap_or_else(|| {
            self.edges.insert_full(edge_word(item).to_owned(), Edges::default()).0
        });
        let edges = &mut self.edges[index];
        if !edges.natures.contains(&nature) {
            edges.natures.push(nature);
        }
        edges.needs_attributes |=
            item.fields.iter().any(|it| !it.is_optional && it.name != "position");
        add_fields(&mut edges.fields, item)
    }

    /// Gives the label of an end that is not known.
    fn add_ends<'a>(&mut self, item: &'a Item, labels: &Labels<Group>) -> Option<&'a str> {
        let Kind::Edge(ends, _) = &item.kind else { return None };
        let index = self.edge_group(item)?;
        for ((label, space), groups) in
            ends.iter().zip(&item.end_spaces).zip(&mut self.edges[index].ends)
        {
            let Some(group) = labels.get_in(space.as_deref(), label) else { return Some(label) };
            groups.insert(group);
        }
        None
    }

    fn check_size(&self) -> Result<()> {
        if self.words.len().max(self.nodes.len()) + self.edges.len() <= MOST_TYPES {
            return Ok(());
        }
        let message = format!("the file would need more than {MOST_TYPES} types");
        Err(Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message).with_hint(
            "What is read as a type's name may be each element's own name. Rename that key or \
             column in the file, or define the types first.",
        ))
    }
}

pub fn edge_word<'a>(item: &'a Item) -> &'a str {
    item.type_names.first().map_or(default_name(&item.kind), |it| it)
}

fn add_fields(fields: &mut Fields, item: &Item) -> Result<()> {
    for field in &item.fields {
        let ty = ValueType::of(field);
        match fields.get_mut(&*field.name) {
            Some(known) => *known = known.widen(ty),
            None => drop(fields.insert(field.name.to_string(), ty)),
        }
    }
    if fields.len() > MOST_ATTRIBUTES {
        let message = format!("one type would need more than {MOST_ATTRIBUTES} attributes");
        return Err(Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message));
    }
    Ok(())
}
