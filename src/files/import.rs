//! From a file to types and rows.

use gt_core::Result;
use gt_formats::{Counts, Document, Format, GraphFormat, Options, Text, csv};
use gt_lang::Accept;

use super::target::ImportTarget;
use super::{emf, henshin};
use crate::define::define;
use crate::graph::{self, Graph, Home, IdSource};
use crate::pg;

/// Metamodels go first, since models and rules need them.
pub fn import(home: &Home, files: &[(&Text, Format)], options: &Options) -> Result<Counts> {
    let all_in = |format| -> Vec<&Text> {
        files.iter().filter(|it| it.1 == format).map(|it| it.0).collect()
    };
    let [metamodels, models, modules] = [Format::Ecore, Format::Xmi, Format::Henshin].map(all_in);
    let mut counts = Counts::default();
    if !metamodels.is_empty() {
        emf::import_metamodels(home, &metamodels)?;
    }
    if !models.is_empty() {
        counts += emf::import_models(home, &models, options)?;
    }
    for (text, format) in files {
        if let Format::Graph(format) = format {
            counts += import_graph(home, text, *format, options)?;
        }
    }
    if !modules.is_empty() {
        henshin::import(home, &modules)?;
    }
    Ok(counts)
}

/// Defines the types first if the graph has none.
fn import_graph(
    home: &Home,
    text: &Text,
    format: GraphFormat,
    options: &Options,
) -> Result<Counts> {
    let mut graph = graph::open_to_write(home)?;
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
    load(&graph, &*document, options)
}

pub fn import_csv(graph: &Graph, ty: &str, text: &Text, options: &Options) -> Result<Counts> {
    load(graph, &csv::open_named(text, &graph.checked.metamodel, ty)?, options)
}

pub fn load(graph: &Graph, document: &dyn Document, options: &Options) -> Result<Counts> {
    let load = || {
        gt_formats::load(
            document,
            &graph.checked.metamodel,
            &mut ImportTarget::new(graph, options)?,
        )
    };
    let counts = crate::watch::as_one_change(load)?;
    document.remarks().iter().for_each(pg::notice);
    IdSource::catch_up(graph)?;
    Ok(counts)
}
