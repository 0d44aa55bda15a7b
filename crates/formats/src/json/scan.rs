//! JSON one level at a time. Values stay slices of the text, so each knows its place.

use std::borrow::Cow;
use std::fmt;

use gt_core::{Error, Result, SqlState};
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::{BAD_FILE, Field, Raw, Text};

#[derive(Clone, Copy)]
pub struct Span<'a> {
    pub text: &'a Text<'a>,
    pub json: &'a str,
}

pub struct Object<'a> {
    pub span: Span<'a>,
    pub entries: Vec<(Cow<'a, str>, Span<'a>)>,
}

impl<'a> Object<'a> {
    /// `None` for `null` too.
    pub fn get(&self, key: &str) -> Option<Span<'a>> {
        self.entries.iter().find(|it| it.0 == key && !it.1.is_null()).map(|it| it.1)
    }

    pub fn required(&self, key: &str, what: &str) -> Result<Span<'a>> {
        self.get(key).ok_or_else(|| self.span.error(format!("the {what} has no \"{key}\"")))
    }
}

impl<'a> Span<'a> {
    pub fn whole(text: &'a Text<'a>) -> Self {
        Self { text, json: text.as_str().trim() }
    }

    pub fn at(self) -> usize {
        self.json.as_ptr().addr() - self.text.as_str().as_ptr().addr()
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        self.text.error(self.at(), message)
    }

    pub fn is_null(self) -> bool {
        self.json == "null"
    }

    pub fn parse<T: Deserialize<'a>>(self) -> Result<T> {
        serde_json::from_str(self.json).map_err(|error| self.malformed(&error))
    }

    pub fn string(self, key: &str) -> Result<Cow<'a, str>> {
        if !self.json.starts_with('"') {
            return Err(self.error(format!("\"{key}\" must be a string")));
        }
        Ok(self.parse::<Borrowed>()?.0)
    }

    /// As an element's label. `1` and `"1"` are the same.
    pub fn label(self, key: &str) -> Result<Cow<'a, str>> {
        match self.json.as_bytes() {
            [b'"', ..] => self.string(key),
            [b'-' | b'0'..=b'9', ..] => {
                Ok(self.json.strip_suffix(".0").unwrap_or(self.json).into())
            }
            _ => Err(self.error(format!("\"{key}\" must be a number or a string"))),
        }
    }

    pub fn raw(self) -> Result<Raw<'a>> {
        self.parse().map(Raw::of_json)
    }

    /// An object's values as fields.
    pub fn fields(self, what: &str) -> Result<Vec<Field<'a>>> {
        self.object(what)?
            .entries
            .into_iter()
            .map(|(name, it)| Ok(Field::new(name, it.raw()?)))
            .collect()
    }

    /// The object that the text starts with, and whether it is the whole text.
    pub fn first_object(self) -> Option<(Object<'a>, bool)> {
        let mut values = serde_json::Deserializer::from_str(self.json).into_iter::<Entries>();
        let object = self.with_entries(values.next()?.ok()?, "a graph").ok()?;
        Some((object, values.byte_offset() == self.json.len()))
    }

    pub fn first_element(self) -> Option<Self> {
        let mut values = serde_json::Deserializer::from_str(self.json.strip_prefix('[')?)
            .into_iter::<&RawValue>();
        Some(Span { json: values.next()?.ok()?.get(), ..self })
    }

    /// Visits the values that follow each other, as in JSON lines.
    pub fn each_line(self, visit: &mut dyn FnMut(Span<'a>) -> Result<()>) -> Result<()> {
        serde_json::Deserializer::from_str(self.json).into_iter::<&RawValue>().try_for_each(
            |value| {
                gt_core::checkpoint();
                visit(Span { json: value.map_err(|error| self.malformed(&error))?.get(), ..self })
            },
        )
    }

    pub fn object(self, what: &str) -> Result<Object<'a>> {
        if !self.json.starts_with('{') {
            return Err(self.error(format!("{what} must be a JSON object")));
        }
        self.with_entries(self.parse()?, what)
    }

    fn with_entries(self, Entries(entries): Entries<'a>, what: &str) -> Result<Object<'a>> {
        let mut keys: smallvec::SmallVec<[&str; 8]> = entries.iter().map(|it| &*it.0).collect();
        keys.sort_unstable();
        if let Some(pair) = keys.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(self.error(format!("key \"{}\" appears twice in {what}", pair[0])));
        }
        drop(keys);
        let entries = entries.into_iter().map(|(key, it)| (key, Span { json: it.get(), ..self }));
        Ok(Object { span: self, entries: entries.collect() })
    }

    /// Visits an array's elements.
    pub fn each(self, key: &str, visit: &mut dyn FnMut(Span<'a>) -> Result<()>) -> Result<()> {
        if !self.json.starts_with('[') {
            return Err(self.error(format!("\"{key}\" must be an array")));
        }
        let mut failure = None;
        let elements = Elements(|json| {
            failure = visit(Span { json, ..self }).err();
            failure.is_none()
        });
        let outcome = serde_json::Deserializer::from_str(self.json).deserialize_seq(elements);
        failure.map_or_else(|| outcome.map_err(|error| self.malformed(&error)), Err)
    }

    fn malformed(self, error: &serde_json::Error) -> Error {
        let lines = self.json.split_inclusive('\n').take(error.line().saturating_sub(1));
        let offset = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        let message = error.to_string();
        let cause = match message.rsplit_once(" at line ") {
            _ if error.is_eof() => "the text ends too early",
            Some((cause, _)) => cause,
            None => &message,
        };
        let code = SqlState::of_json_error(error, BAD_FILE);
        let mut error = Error::new(code, format!("invalid JSON: {cause}"));
        if self
            .json
            .get(offset..)
            .is_some_and(|it| it.starts_with("NaN") || it.starts_with("Infinity"))
        {
            error = error.with_hint("Python writes NaN and Infinity, but JSON has neither. Put them in quotes, or write null.");
        }
        self.text.locate(self.at() + offset, error)
    }
}

#[derive(serde::Deserialize)]
struct Borrowed<'a>(#[serde(borrow)] Cow<'a, str>);

struct Entries<'a>(Vec<(Cow<'a, str>, &'a RawValue)>);

impl<'a> Deserialize<'a> for Entries<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Entries(Vec::with_capacity(5)))
    }
}

impl<'a> Visitor<'a> for Entries<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((Borrowed(key), value)) = map.next_entry()? {
            gt_core::checkpoint();
            self.0.push((key, value));
        }
        Ok(self)
    }
}

/// Goes on while the function returns true.
struct Elements<F>(F);

impl<'a, F: FnMut(&'a str) -> bool> Visitor<'a> for Elements<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut elements: A) -> Result<(), A::Error> {
        while let Some(element) = elements.next_element::<&RawValue>()? {
            gt_core::checkpoint();
            if !self.0(element.get()) {
                return Err(de::Error::custom("stopped"));
            }
        }
        Ok(())
    }
}
