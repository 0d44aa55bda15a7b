//! Graphs in JSON: gt's own form, and those of other tools. The keys at the top tell which it is.

mod apoc;
mod cytoscape;
mod node_link;
mod read;
mod scan;
mod write;

use gt_core::Result;
use gt_lang::DeclaredTypes;

use crate::{Document, Options, Text};
use scan::{Object, Span};
pub use write::write;

/// The metamodel is that of a graph which had types before the import.
pub fn open<'a>(
    text: &'a Text<'a>,
    metamodel: Option<&DeclaredTypes>,
    options: &'a Options,
) -> Result<Box<dyn Document + 'a>> {
    let whole = Span::whole(text);
    let first = whole.first_object();
    let top = match first {
        Some((first, _)) if apoc::is_element(&first) => {
            return Ok(Box::new(apoc::Export::of_lines(whole)));
        }
        Some((first, true)) => first,
        _ if let Some(element) = first_element(Some(whole))
            && apoc::is_element(&element) =>
        {
            return Ok(Box::new(apoc::Export::of_arrays(text, vec![whole])));
        }
        _ if first_element(Some(whole)).is_some_and(|it| cytoscape::is_element(&it)) => {
            return Ok(Box::new(cytoscape::open(whole, true, metamodel)?));
        }
        _ => whole.object("a graph")?,
    };
    let is_directed = top.get("directed").is_none_or(|it| !matches!(it.json, "false" | "0"));
    let (node, edge) = (first_element(top.get("nodes")), first_element(top.get("edges")));
    let is_wrapped = node.as_ref().is_some_and(cytoscape::is_element)
        && edge.as_ref().is_none_or(cytoscape::is_element)
        && top.get("links").is_none();
    let is_own = top.get("types").is_some()
        || edge.as_ref().is_some_and(|it| it.get("src").is_some() && it.get("trg").is_some());
    Ok(match top.get("elements") {
        Some(elements) => Box::new(cytoscape::open(elements, is_directed, metamodel)?),
        None if top.get("rels").is_some() => Box::new(apoc::Export::of_arrays(
            text,
            ["nodes", "rels"].iter().filter_map(|it| top.get(it)).collect(),
        )),
        None if is_wrapped => Box::new(cytoscape::open(whole, is_directed, metamodel)?),
        None if !is_own && node_link::is_graph(&top, edge.as_ref(), options) => {
            Box::new(node_link::open(&top, is_directed, metamodel, options)?)
        }
        None => Box::new(read::open(top)?),
    })
}

fn first_element(array: Option<Span>) -> Option<Object> {
    array?.first_element()?.object("an element").ok()
}
