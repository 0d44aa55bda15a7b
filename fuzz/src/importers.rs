//! Targets for the importers.

use gt_core::{Result, SqlState};
use gt_formats::{Document, Format, GraphFormat, Options, Text, csv, open};
use gt_lang::Accept;

use crate::fixtures::GRAPHS;
use crate::graph::Graph;
use crate::rows::{Rows, Stored};
use crate::{Verdict, parts, unless_refused};

/// Files in any format, imported one after another into a graph that has no types at first.
pub fn import(data: &[u8]) -> Verdict {
    import_all(data, &|text| match Format::of(text)? {
        Format::Graph(format) => Ok(format),
        _ => Err(text.error(0, "another target reads this format")),
    })
}

/// As `import`, but all are read as tables.
pub fn csv_import(data: &[u8]) -> Verdict {
    import_all(data, &|_| Ok(GraphFormat::Csv))
}

pub fn json_import(data: &[u8]) -> Verdict {
    import_all(data, &|_| Ok(GraphFormat::Json))
}

pub fn dot_import(data: &[u8]) -> Verdict {
    import_all(data, &|_| Ok(GraphFormat::Dot))
}

pub fn gml_import(data: &[u8]) -> Verdict {
    import_all(data, &|_| Ok(GraphFormat::Gml))
}

/// A part that is a valid `options` argument is that for the files after it.
fn as_options(part: &[u8]) -> Option<Options> {
    unless_refused(Options::parse(&serde_json::from_slice(part).ok()?))
}

fn import_all(data: &[u8], format_of: &dyn Fn(&Text) -> Result<GraphFormat>) -> Verdict {
    let (mut graph, mut stored, mut options) =
        (Graph::default(), Stored::default(), Options::default());
    let mut import = |part| {
        if let Some(given) = as_options(part) {
            options = given;
            return Ok(());
        }
        let text = Text::decode(part)?;
        let (format, known) = (format_of(&text)?, graph.model.metamodel.clone());
        let without_types = || open(&text, format, None, &options);
        if known.types.is_empty() {
            let document = without_types()?;
            define_generated(
                &mut graph,
                &gt_formats::types_of(&*document, &mut drop, &mut || Ok(()))?,
            )?;
            return Rows::load(&*document, &graph.model.metamodel, &options, &mut stored);
        }
        if format == GraphFormat::Csv && gt_formats::may_extend(&known) {
            let source = gt_formats::extended_types(
                &*without_types()?,
                &known,
                &options,
                &mut Rows::new(&known, &mut stored),
            )?;
            define_generated(&mut graph, &source)?;
        }
        let known = &graph.model.metamodel;
        Rows::load(&*open(&text, format, Some(known), &options)?, known, &options, &mut stored)
    };
    Verdict::of_any([parts(data).all(|part| unless_refused(import(part)).is_some())])
}

/// One file, perhaps after its options, imported into each fixture: in every format, and as a
/// table of each type.
pub fn typed_import(data: &[u8]) -> Verdict {
    let options = parts(data).next().and_then(as_options).unwrap_or_default();
    let file = parts(data).last().unwrap_or_default();
    let Some(text) = unless_refused(Text::decode(file)) else { return Verdict::Refused };
    let is_table = Format::of(&text) == Ok(Format::Graph(GraphFormat::Csv));
    let attempts = |graph: &Graph| {
        let metamodel = &*graph.model.metamodel;
        let load = |document: &dyn Document| {
            Rows::load(document, metamodel, &options, &mut Stored::default())
        };
        let files = Format::ALL.iter().filter_map(|(_, format)| match *format {
            Format::Graph(format) => Some(open(&text, format, Some(metamodel), &options)),
            Format::Xmi => Some(gt_emf::xmi::open(&text, metamodel).map(|it| Box::new(it) as _)),
            Format::Ecore | Format::Henshin => None,
        });
        let names = metamodel.type_ids().filter(|_| is_table).map(|ty| metamodel.distinct_name(ty));
        let tables = names.map(|name| csv::open_named(&text, metamodel, &name, &options));
        let results = files.chain(tables).map(|document| load(&*document?));
        results.map(|result| unless_refused(result).is_some()).collect::<Vec<_>>()
    };
    GRAPHS.with(|graphs| Verdict::of_any(graphs.iter().flat_map(attempts)))
}

/// The types of a file may be refused, but the user cannot mend the syntax of what gt has written.
fn define_generated(graph: &mut Graph, source: &str) -> Result<()> {
    if source.trim().is_empty() {
        return Ok(());
    }
    let defined = graph.define(source, Accept::Types);
    if let Err(error) = &defined {
        assert_ne!(error.code, SqlState::SYNTAX_ERROR, "{error}\n{source}");
    }
    defined.map(drop)
}
