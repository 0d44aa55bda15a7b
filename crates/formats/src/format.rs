//! Which format a text is in.

use gt_core::Result;

use crate::Text;
use crate::xml::Reader;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Json,
    Graphml,
    Gxl,
    Ecore,
    Xmi,
    Csv,
}

impl Format {
    pub const ALL: [(&str, Self); 6] = [
        ("json", Self::Json),
        ("graphml", Self::Graphml),
        ("gxl", Self::Gxl),
        ("ecore", Self::Ecore),
        ("xmi", Self::Xmi),
        ("csv", Self::Csv),
    ];

    pub fn of(text: &Text) -> Result<Self> {
        match text.as_str().trim_start().chars().next() {
            None => Err(text.error(0, "the data is empty")),
            Some('{' | '[') => Ok(Self::Json),
            Some('<') => Self::of_xml(text),
            Some(_) => Ok(Self::Csv),
        }
    }

    fn of_xml(text: &Text) -> Result<Self> {
        let mut reader = Reader::new(text);
        let root = reader.child()?.ok_or_else(|| text.error(0, "the XML has no element"))?;
        let first = if root.local_name() == "XMI" { reader.child()? } else { None };
        match &*first.as_ref().unwrap_or(&root).local_name().to_ascii_lowercase() {
            "graphml" => Ok(Self::Graphml),
            "gxl" => Ok(Self::Gxl),
            "epackage" => Ok(Self::Ecore),
            "gexf" | "svg" if root.name == root.local_name() => {
                let error = root.error(format!("gt does not read <{}> files", root.name));
                Err(error.with_hint("Save the graph as GraphML."))
            }
            _ => Ok(Self::Xmi),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_content_tells_the_format() {
        for (text, format) in [
            ("\u{feff} {}", Format::Json),
            ("<?xml version='1.0'?><!-- <gxl> --><graphml/>", Format::Graphml),
            ("<!DOCTYPE gxl SYSTEM 'gxl.dtd'><gxl/>", Format::Gxl),
            ("<xmi:XMI><ecore:EPackage/></xmi:XMI>", Format::Ecore),
            ("<xmi:XMI/>", Format::Xmi),
            ("<shop:Order/>", Format::Xmi),
            ("id;name", Format::Csv),
        ] {
            assert_eq!(Format::of(&Text::new(text)), Ok(format), "{text}");
        }
    }
}
