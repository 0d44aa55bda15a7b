//! One cell of the header, as in `born`, `born:date` or `name:ID(Person)`.

use super::values::is_among;

#[derive(Clone, Copy, PartialEq)]
pub enum Suffix {
    None,
    Id,
    /// Indexed as an edge's ends are.
    End(usize),
    TypeName,
    Ignore,
    Sql(&'static str),
}

pub struct Heading<'a> {
    pub name: &'a str,
    pub suffix: Suffix,
    /// Neo4j's id space.
    pub space: Option<&'a str>,
}

/// Neo4j's types, each with the SQL type of one value and of an array.
const TYPES: [(&[&str], &str, &str); 12] = [
    (&["int"], "integer", "integer[]"),
    (&["long"], "bigint", "bigint[]"),
    (&["short", "byte"], "smallint", "smallint[]"),
    (&["float", "double"], "double precision", "double precision[]"),
    (&["boolean"], "boolean", "boolean[]"),
    (&["string", "char", "point"], "text", "text[]"),
    (&["date"], "date", "date[]"),
    (&["localtime"], "time", "time[]"),
    (&["time"], "timetz", "timetz[]"),
    (&["localdatetime"], "timestamp", "timestamp[]"),
    (&["datetime"], "timestamptz", "timestamptz[]"),
    (&["duration"], "interval", "interval[]"),
];

impl<'a> Heading<'a> {
    pub fn parse(text: &'a str) -> Self {
        let plain = Self { name: text.trim(), suffix: Suffix::None, space: None };
        Self::with_suffix(text).unwrap_or(plain)
    }

    fn with_suffix(text: &'a str) -> Option<Self> {
        // Options follow in braces.
        let text = text.split('{').next()?.trim();
        let (text, space) = match text.strip_suffix(')').and_then(|it| it.rsplit_once('(')) {
            Some((text, space)) => (text, Some(space.trim())),
            None => (text, None),
        };
        let (name, word) = text.rsplit_once(':')?;
        let suffix = match word.trim().to_ascii_lowercase().as_str() {
            "id" => Suffix::Id,
            "start_id" => Suffix::End(0),
            "end_id" => Suffix::End(1),
            "label" | "type" => Suffix::TypeName,
            "ignore" => Suffix::Ignore,
            word => {
                let element = word.trim_end_matches("[]");
                let (_, one, many) = TYPES.iter().find(|it| is_among(element, it.0))?;
                Suffix::Sql(if element == word { one } else { many })
            }
        };
        Some(Self { name: name.trim(), suffix, space })
    }

    pub fn is_plain(&self, word: &str) -> bool {
        self.suffix == Suffix::None && self.name.eq_ignore_ascii_case(word)
    }
}
