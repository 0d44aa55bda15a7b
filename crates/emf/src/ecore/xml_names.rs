//! `ExtendedMetaData`: how a metamodel that was made from an XML schema spells its models.

use super::notes::Note;
use super::part::{Kind, Part};
use super::view::{Class, Feature};

/// The keys of the annotation that are kept, and what a note calls them.
pub const DETAILS: [(&str, &str); 4] = [
    ("kind", "xmlKind"),
    ("name", "xmlName"),
    ("namespace", "xmlNamespace"),
    ("affiliation", "xmlAffiliation"),
];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum XmlKind {
    Attribute,
    Element,
    /// The text between the object's tags.
    Content,
}

pub fn keep(note: &mut Note, part: &Part) {
    // gt keeps no mixed content, and a class's other kinds follow from its features.
    let is_kept = |key: &str| {
        !matches!(part.kind, Kind::Class | Kind::Enum)
            || key == "name"
            || (key == "kind" && part.xml(key) == Some("simple"))
    };
    for (key, noted) in DETAILS.into_iter().filter(|it| is_kept(it.0)) {
        let implied = if key == "name" { part.name() } else { "" };
        note.keep(noted, part.xml(key), implied);
    }
}

/// EMF gives a document's root two maps, which hold its `xmlns` and `xsi:schemaLocation`.
pub fn is_declaration_map(part: &Part) -> bool {
    matches!(part.xml("name"), Some("xmlns:prefix" | "xsi:schemaLocation"))
}

impl Class {
    /// It stands for a whole document, and its features for the elements that one may start with.
    pub fn is_document_root(&self) -> bool {
        self.note.get("xmlName") == Some("")
    }

    pub fn xml_name(&self) -> &str {
        self.note.get("xmlName").filter(|it| !it.is_empty()).unwrap_or(&self.name)
    }
}

impl Feature {
    pub fn xml_kind(&self) -> Option<XmlKind> {
        match self.note.get("xmlKind")? {
            "attribute" => Some(XmlKind::Attribute),
            "element" => Some(XmlKind::Element),
            "simple" => Some(XmlKind::Content),
            _ => None,
        }
    }

    /// Without a prefix. Simple content has a name such as `:0`, which no file holds.
    pub fn xml_name(&self) -> &str {
        self.note
            .get("xmlName")
            .filter(|it| !it.is_empty() && !it.contains(':'))
            .unwrap_or(&self.name)
    }

    /// The namespace of its XML name, where `own` is that of its package.
    pub fn xml_namespace<'a>(&'a self, own: &'a str) -> Option<&'a str> {
        match self.note.get("xmlNamespace")? {
            "##targetNamespace" => Some(own),
            "##local" => None,
            other => Some(other),
        }
    }

    /// The element that this one may stand in for.
    pub fn affiliation(&self) -> Option<&str> {
        self.note.get("xmlAffiliation")?.rsplit('#').next()
    }
}
