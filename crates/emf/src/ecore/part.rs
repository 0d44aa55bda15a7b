//! One declaration in an Ecore file, as it is written.

use gt_formats::xml::Tag;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Package,
    Class,
    Enum,
    DataType,
    Literal,
    Attribute,
    Reference,
    TypeParameter,
}

pub struct Part<'a> {
    pub kind: Kind,
    pub tag: Tag<'a>,
    pub file: usize,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// Each with the name of the property that holds it.
    pub references: Vec<(&'static str, String)>,
    /// Of its `ExtendedMetaData` annotation.
    pub details: Vec<Tag<'a>>,
}

impl Part<'_> {
    pub fn get(&self, property: &str) -> Option<&str> {
        self.tag.get(property).map(|value| &**value)
    }

    pub fn name(&self) -> &str {
        self.get("name").unwrap_or_default()
    }

    pub fn prefix(&self) -> &str {
        self.get("nsPrefix").unwrap_or(self.name())
    }

    pub fn flag(&self, property: &str) -> Option<bool> {
        self.get(property).map(|value| value.eq_ignore_ascii_case("true") || value == "1")
    }

    pub fn is(&self, property: &str) -> bool {
        self.flag(property) == Some(true)
    }

    /// A value in its `ExtendedMetaData`.
    pub fn xml(&self, key: &str) -> Option<&str> {
        detail(&self.details, key)
    }
}

pub fn detail<'t>(details: &'t [Tag], key: &str) -> Option<&'t str> {
    let detail = details.iter().find(|it| it.get("key").is_some_and(|it| it == key))?;
    Some(detail.get("value").map_or("", |value| value))
}
