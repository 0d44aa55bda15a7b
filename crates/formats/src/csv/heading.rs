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
    /// An attribute whose declared type says too little.
    Untyped,
}

#[derive(Clone, Copy)]
pub struct Heading<'a> {
    pub name: &'a str,
    pub suffix: Suffix,
    /// Neo4j's id space.
    pub space: Option<&'a str>,
}

const NEPTUNE: [(&str, Suffix); 4] = [
    ("~id", Suffix::Id),
    ("~label", Suffix::TypeName),
    ("~from", Suffix::End(0)),
    ("~to", Suffix::End(1)),
];

const APOC: [(&str, Suffix); 5] = [
    ("_id", Suffix::Id),
    ("_labels", Suffix::TypeName),
    ("_start", Suffix::End(0)),
    ("_end", Suffix::End(1)),
    ("_type", Suffix::TypeName),
];

/// Neo4j's and Neptune's types, each with the SQL type of one value and of an array.
const TYPES: [(&[&str], &str, &str); 12] = [
    (&["int"], "integer", "integer[]"),
    (&["long"], "bigint", "bigint[]"),
    (&["short", "byte"], "smallint", "smallint[]"),
    (&["float", "double"], "double precision", "double precision[]"),
    (&["boolean", "bool"], "boolean", "boolean[]"),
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
        Self::of_tool(text, &NEPTUNE).or_else(|| Self::with_suffix(text)).unwrap_or(plain)
    }

    /// A whole header, since some words mean what they do only beside others.
    pub fn parse_all(texts: &'a [String]) -> Vec<Self> {
        let has = |words, suffix| {
            texts.iter().filter_map(|it| Self::of_tool(it, words)).any(|it| it.suffix == suffix)
        };
        let is_apoc = (has(&APOC, Suffix::End(0)) && has(&APOC, Suffix::End(1)))
            || texts.iter().any(|it| it == APOC[1].0);
        let is_neptune = has(&NEPTUNE, Suffix::Id) || has(&NEPTUNE, Suffix::End(0));
        let parse = |text: &'a String| {
            let mut heading =
                Self::of_tool(text, &APOC).filter(|_| is_apoc).unwrap_or_else(|| Self::parse(text));
            // Neptune's dates may have a time, so their values must tell.
            if is_neptune && heading.suffix == Suffix::Sql("date") {
                heading.suffix = Suffix::Untyped;
            }
            heading
        };
        texts.iter().map(parse).collect()
    }

    fn of_tool(text: &str, words: &[(&str, Suffix)]) -> Option<Self> {
        let word = text.trim().split(':').next()?;
        let (_, suffix) = words.iter().find(|it| it.0.eq_ignore_ascii_case(word))?;
        Some(Self { name: "", suffix: *suffix, space: None })
    }

    fn with_suffix(text: &'a str) -> Option<Self> {
        // Options follow in braces.
        let text = text.split('{').next()?.trim();
        // Neptune puts a cardinality between a type and its brackets.
        let is_array = text.ends_with("[]");
        let text = text.trim_end_matches("[]");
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
                let (_, one, many) = TYPES.iter().find(|it| is_among(word, it.0))?;
                Suffix::Sql(if is_array { many } else { one })
            }
        };
        Some(Self { name: name.trim(), suffix, space })
    }

    pub fn is_plain(&self, word: &str) -> bool {
        self.suffix == Suffix::None && self.name.eq_ignore_ascii_case(word)
    }
}
