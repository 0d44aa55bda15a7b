//! JSON one level at a time. Values stay slices of the text, so each knows its place.

use std::borrow::Cow;
use std::fmt;

use gt_core::{Error, Result, SqlState};
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::Text;
use crate::text::BAD_FILE;

#[derive(Clone, Copy)]
pub struct Span<'a> {
    text: &'a Text<'a>,
    pub json: &'a str,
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

    /// An object's keys and values.
    pub fn entries(self, what: &str) -> Result<Vec<(Cow<'a, str>, Span<'a>)>> {
        if !self.json.starts_with('{') {
            return Err(self.error(format!("{what} must be a JSON object")));
        }
        let entries = self.parse::<Entries>()?.0;
        let mut keys: smallvec::SmallVec<[&str; 8]> = entries.iter().map(|it| &*it.0).collect();
        keys.sort_unstable();
        if let Some(pair) = keys.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(self.error(format!("key \"{}\" appears twice in {what}", pair[0])));
        }
        drop(keys);
        Ok(entries.into_iter().map(|(key, it)| (key, Span { json: it.get(), ..self })).collect())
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
        self.text.locate(self.at() + offset, Error::new(code, format!("invalid JSON: {cause}")))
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
