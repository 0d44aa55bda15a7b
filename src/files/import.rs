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
    let known = graph::open_to_write(home)?.checked.metamodel.clone();
    let mut graphs: Vec<_> = files
        .iter()
        .filter_map(|it| if let Format::Graph(format) = it.1 { Some((it.0, format)) } else { None })
        .collect();
    let has_layout = graphs.iter().any(|it| matches!(it.1, GraphFormat::Csv | GraphFormat::Json));
    for key in options.layout_keys().filter(|_| !has_layout) {
        pg::notice(format!("option \"{key}\" was ignored, since it is for CSV or JSON"));
    }
    if !graphs.is_empty() && graphs.iter().all(|it| it.0.name.is_some() && it.1 == GraphFormat::Csv)
    {
        csv::require_named_columns(&Vec::from_iter(graphs.iter().map(|it| it.0)), &known, options)?;
    }
    // Edges need their nodes.
    graphs.sort_by_cached_key(|&(text, format)| {
        format == GraphFormat::Csv && csv::holds_edges(text, Some(&known), options)
    });
    for (text, format) in graphs {
        counts += import_graph(home, text, format, options)?;
    }
    if !modules.is_empty() {
        henshin::import(home, &modules)?;
    }
    Ok(counts)
}

/// Defines the types first if the graph has none, or only such as earlier tables gave it.
fn import_graph(
    home: &Home,
    text: &Text,
    format: GraphFormat,
    options: &Options,
) -> Result<Counts> {
    let mut graph = graph::open_to_write(home)?;
    let without_types = || gt_formats::open(text, format, None, options);
    if graph.checked.metamodel.types.is_empty() {
        let document = without_types()?;
        let source =
            gt_formats::types_of(&*document, &mut notice_on(text), &mut pg::budget::check)?;
        define(home, &source, Accept::Types)?;
        return load(&*graph::open(home)?, &*document, options);
    }
    let mut guesses = Vec::new();
    if format == GraphFormat::Csv && gt_formats::may_extend(&graph.checked.metamodel) {
        let document = without_types()?;
        let mut target = ImportTarget::new(&graph, options)?.for_file(text);
        let source =
            gt_formats::extended_types(&*document, &graph.checked.metamodel, options, &mut target)?;
        drop(target);
        guesses = document.remarks();
        if !source.trim().is_empty() {
            define(home, &source, Accept::Types)?;
            graph = graph::open(home)?;
        }
    }
    let document = gt_formats::open(text, format, Some(&graph.checked.metamodel), options)?;
    let counts = load(&graph, &*document, options)?;
    // With the types that they have led to, the second reading need not make them again.
    let told = document.remarks();
    guesses.into_iter().filter(|it| !told.contains(it)).for_each(notice_on(text));
    Ok(counts)
}

/// Names the file, if it is one of several.
pub fn notice_on(text: &Text) -> impl FnMut(String) + use<> {
    let name = text.name.clone();
    move |remark| pg::notice(gt_formats::about_file(name.as_deref(), &remark))
}

pub fn import_csv(graph: &Graph, ty: &str, text: &Text, options: &Options) -> Result<Counts> {
    load(graph, &*csv::open_named(text, &graph.checked.metamodel, ty, options)?, options)
}

pub fn load(graph: &Graph, document: &dyn Document, options: &Options) -> Result<Counts> {
    let load = || {
        gt_formats::load(
            document,
            &graph.checked.metamodel,
            options,
            &mut ImportTarget::new(graph, options)?.for_file(document.text()),
        )
    };
    let counts = crate::watch::as_one_change(load)?;
    document.remarks().into_iter().for_each(notice_on(document.text()));
    IdSource::catch_up(graph)?;
    Ok(counts)
}
