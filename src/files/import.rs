//! From a file to types and rows.

use gt_core::Result;
use gt_formats::{Counts, Document, Format, Text, csv, ecore};
use gt_lang::Accept;

use super::target::ImportTarget;
use crate::define::define;
use crate::graph::{self, Graph, Home, IdSource};
use crate::pg;

/// Defines the types first if the graph has none.
pub fn import(home: &Home, text: &Text, format: Format) -> Result<Counts> {
    let mut graph = graph::open_to_write(home)?;
    if format == Format::Ecore {
        define(home, &ecore::read(text, &mut pg::notice)?, Accept::Types)?;
        return Ok(Counts::default());
    }
    let known = graph.checked.metamodel.clone();
    let has_types = !known.types.is_empty();
    let document = gt_formats::open(text, format, &known)?;
    if !has_types {
        define(
            home,
            &gt_formats::types_of(&*document, &mut pg::notice, &mut crate::pg::budget::check)?,
            Accept::Types,
        )?;
        graph = graph::open(home)?;
    }
    load(&graph, &*document)
}

pub fn import_csv(graph: &Graph, ty: &str, text: &Text) -> Result<Counts> {
    load(graph, &csv::open_named(text, &graph.checked.metamodel, ty)?)
}

fn load(graph: &Graph, document: &dyn Document) -> Result<Counts> {
    let load =
        || gt_formats::load(document, &graph.checked.metamodel, &mut ImportTarget::new(graph)?);
    let counts = crate::watch::as_one_change(load)?;
    document.remarks().iter().for_each(pg::notice);
    IdSource::catch_up(graph)?;
    Ok(counts)
}
