//! Targets for the importers.

use gt_core::{Result, SqlState};
use gt_emf::{ecore, xmi};
use gt_formats::{Document, Format, GraphFormat, Text, csv, open};
use gt_lang::{Accept, DeclaredTypes};

use crate::fixtures::GRAPHS;
use crate::graph::Graph;
use crate::rows::Rows;
use crate::{Verdict, parts, unless_refused};

/// Files in any format, imported one after another into a graph that has no types at first.
pub fn import(data: &[u8]) -> Verdict {
    let (mut graph, mut stored) = (Graph::default(), Vec::new());
    let mut import = |file| {
        let text = Text::decode(file)?;
        let format = Format::of(&text)?;
        if format == Format::Ecore {
            return define_generated(&mut graph, &ecore::read(&text, &mut drop)?);
        }
        let known = graph.model.metamodel.clone();
        let document = open_any(&text, format, &known)?;
        if known.types.is_empty() {
            let source = gt_formats::types_of(&*document, &mut drop, &mut || Ok(()))?;
            define_generated(&mut graph, &source)?;
        }
        Rows::load(&*document, &graph.model.metamodel, &mut stored)
    };
    Verdict::of_any([parts(data).all(|file| unless_refused(import(file)).is_some())])
}

/// One file, imported into each fixture: in every format, and as a table of each type.
pub fn typed_import(data: &[u8]) -> Verdict {
    let Some(text) = unless_refused(Text::decode(data)) else { return Verdict::Refused };
    let is_table = Format::of(&text) == Ok(Format::Graph(GraphFormat::Csv));
    let attempts = |graph: &Graph| {
        let metamodel = &*graph.model.metamodel;
        let load = |document: &dyn Document| Rows::load(document, metamodel, &mut Vec::new());
        let formats = Format::ALL.iter().filter(|(_, format)| *format != Format::Ecore);
        let files = formats.map(|(_, format)| load(&*open_any(&text, *format, metamodel)?));
        let types = metamodel.type_ids().filter(|_| is_table);
        let tables = types.map(|ty| load(&csv::open(&text, Some(metamodel), Some(ty))?));
        files.chain(tables).map(|result| unless_refused(result).is_some()).collect::<Vec<_>>()
    };
    GRAPHS.with(|graphs| Verdict::of_any(graphs.iter().flat_map(attempts)))
}

/// The types of a file may be refused, but the user cannot mend the syntax of what gt has written.
fn define_generated(graph: &mut Graph, source: &str) -> Result<()> {
    let defined = graph.define(source, Accept::Types);
    if let Err(error) = &defined {
        assert_ne!(error.code, SqlState::SYNTAX_ERROR, "{error}\n{source}");
    }
    defined.map(drop)
}

fn open_any<'a>(
    text: &'a Text,
    format: Format,
    known: &'a DeclaredTypes,
) -> Result<Box<dyn Document + 'a>> {
    match format {
        Format::Graph(format) => open(text, format, known),
        _ => Ok(Box::new(xmi::open(text, known)?)),
    }
}
