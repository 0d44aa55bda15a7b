//! Chooses the reader for a file's elements.

use gt_core::Result;
use gt_lang::DeclaredTypes;

use crate::{Document, GraphFormat, Text, csv, graphml, gxl, json};

/// A metamodel without types leaves them to be inferred from the file.
pub fn open<'a>(
    text: &'a Text,
    format: GraphFormat,
    metamodel: &'a DeclaredTypes,
) -> Result<Box<dyn Document + 'a>> {
    let known = Some(metamodel).filter(|it| !it.types.is_empty());
    Ok(match format {
        GraphFormat::Json => Box::new(json::open(text)?),
        GraphFormat::Graphml => Box::new(graphml::open(text, known)?),
        GraphFormat::Gxl => Box::new(gxl::open(text, known)?),
        GraphFormat::Csv => Box::new(csv::open(text, known, None)?),
    })
}
