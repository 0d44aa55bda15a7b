//! Chooses the reader for a file's elements.

use gt_core::Result;
use gt_lang::DeclaredTypes;

use crate::{Document, Format, Text, csv, graphml, gxl, json, xmi};

/// A metamodel without types leaves them to be inferred from the file.
pub fn open<'a>(
    text: &'a Text,
    format: Format,
    metamodel: &'a DeclaredTypes,
) -> Result<Box<dyn Document + 'a>> {
    let known = Some(metamodel).filter(|it| !it.types.is_empty());
    Ok(match format {
        Format::Json => Box::new(json::open(text)?),
        Format::Graphml => Box::new(graphml::open(text, known)?),
        Format::Gxl => Box::new(gxl::open(text, known)?),
        Format::Ecore | Format::Xmi => Box::new(xmi::open(text, metamodel)?),
        Format::Csv => Box::new(csv::open(text, known, None)?),
    })
}
