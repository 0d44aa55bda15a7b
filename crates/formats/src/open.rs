//! Chooses the reader for a file's elements.

use gt_core::Result;
use gt_lang::DeclaredTypes;

use crate::{Document, GraphFormat, Item, Options, Raw, Text, csv, dot, gml, graphml, gxl, json};

/// Without a metamodel that has types, they are left to be inferred from the file.
pub fn open<'a>(
    text: &'a Text,
    format: GraphFormat,
    metamodel: Option<&'a DeclaredTypes>,
    options: &'a Options,
) -> Result<Box<dyn Document + 'a>> {
    let known = metamodel.filter(|it| !it.types.is_empty());
    let document: Box<dyn Document> = match format {
        GraphFormat::Csv => return csv::open(text, known, options),
        GraphFormat::Json => json::open(text, known, options)?,
        GraphFormat::Graphml => Box::new(graphml::open(text, known)?),
        GraphFormat::Gxl => Box::new(gxl::open(text, known)?),
        GraphFormat::Dot => Box::new(dot::open(text, known)?),
        GraphFormat::Gml => Box::new(gml::open(text, known)?),
    };
    Ok(match options.nulls {
        Some(_) => Box::new(WithNulls { document, options }),
        None => document,
    })
}

/// A whole graph in which the user has said that some texts stand for NULL.
struct WithNulls<'a> {
    document: Box<dyn Document + 'a>,
    options: &'a Options,
}

impl Document for WithNulls<'_> {
    fn text(&self) -> &Text<'_> {
        self.document.text()
    }

    fn declarations(&self) -> Result<Option<String>> {
        self.document.declarations()
    }

    fn remarks(&self) -> Vec<String> {
        self.document.remarks()
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        let is_null = |value: &Raw| {
            let number = if let Raw::Json(json) = value {
                json.as_number().map(|it| it.as_str())
            } else {
                None
            };
            value.as_str().or(number).is_some_and(|text| self.options.is_null(text))
        };
        self.document.read(&mut |item| {
            let mut item = item.clone();
            item.fields
                .iter_mut()
                .filter(|it| is_null(&it.value))
                .for_each(|it| it.value = Raw::Null);
            visit(&item)
        })
    }
}
