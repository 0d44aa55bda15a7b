//! Which format a text is in.

use gt_core::Result;

use crate::xml::Reader;
use crate::{Text, dot, gml, unread_formats};
use GraphFormat::{Csv, Dot, Gml, Graphml, Gxl, Json};

/// Each version of Henshin has put its year after this.
const HENSHIN_NAMESPACES: &str = "http://www.eclipse.org/emf/";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Graph(GraphFormat),
    Ecore,
    Xmi,
    Henshin,
}

/// The formats that this crate reads. Each holds elements, and needs no metamodel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GraphFormat {
    Json,
    Graphml,
    Gxl,
    Csv,
    Dot,
    Gml,
}

impl Format {
    pub const ALL: [(&str, Self); 9] = [
        ("json", Self::Graph(Json)),
        ("graphml", Self::Graph(Graphml)),
        ("gxl", Self::Graph(Gxl)),
        ("ecore", Self::Ecore),
        ("xmi", Self::Xmi),
        ("csv", Self::Graph(Csv)),
        ("dot", Self::Graph(Dot)),
        ("gml", Self::Graph(Gml)),
        ("henshin", Self::Henshin),
    ];

    pub fn of(text: &Text) -> Result<Self> {
        match text.as_str().trim_start().chars().next() {
            None => Err(text.error(0, "the data is empty")),
            Some('{' | '[') => Ok(Self::Graph(Json)),
            Some('<') => Self::of_xml(text),
            Some(_) if dot::is_dot(text) => Ok(Self::Graph(Dot)),
            Some(_) if gml::is_gml(text) => Ok(Self::Graph(Gml)),
            Some(_) => unread_formats::refuse(text).map(|()| Self::Graph(Csv)),
        }
    }

    fn of_xml(text: &Text) -> Result<Self> {
        let mut reader = Reader::new(text);
        let root = reader.child()?.ok_or_else(|| text.error(0, "the XML has no element"))?;
        let prefix = root.name.split_once(':').map_or("", |it| it.0);
        if reader
            .namespace(prefix)
            .is_some_and(|it| it.starts_with(HENSHIN_NAMESPACES) && it.ends_with("/Henshin"))
        {
            return Ok(Self::Henshin);
        }
        let first = if root.local_name() == "XMI" { reader.child()? } else { None };
        match &*first.as_ref().unwrap_or(&root).local_name().to_ascii_lowercase() {
            "graphml" => Ok(Self::Graph(Graphml)),
            "gxl" => Ok(Self::Graph(Gxl)),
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
            ("\u{feff} {}", Format::Graph(Json)),
            ("<?xml version='1.0'?><!-- <gxl> --><graphml/>", Format::Graph(Graphml)),
            ("<!DOCTYPE gxl SYSTEM 'gxl.dtd'><gxl/>", Format::Graph(Gxl)),
            ("<xmi:XMI><ecore:EPackage/></xmi:XMI>", Format::Ecore),
            ("<xmi:XMI/>", Format::Xmi),
            ("<shop:Order/>", Format::Xmi),
            ("id;name", Format::Graph(Csv)),
        ] {
            assert_eq!(Format::of(&Text::new(text)), Ok(format), "{text}");
        }
    }
}
