//! What Ecore says and gt's types do not, kept as lines of their comments.
//!
//! A line is `ecore`, a topic, perhaps a subject, and properties under Ecore's own names:
//! `ecore attribute code: eType=EByte iD=true`.

use serde_json::{Deserializer, Value as Json};

#[derive(Clone, Debug, Default)]
pub struct Note {
    pub topic: String,
    pub subject: String,
    pub properties: Vec<(String, String)>,
}

impl Note {
    pub fn new(topic: &str, subject: &str) -> Self {
        Self { topic: topic.to_owned(), subject: subject.to_owned(), properties: Vec::new() }
    }

    /// The comment's note on the subject, or an empty one.
    pub fn find(comment: &Option<String>, topic: &str, subject: &str) -> Self {
        Self::all(comment).find(|it| it.topic == topic && it.subject == subject).unwrap_or_default()
    }

    pub fn all(comment: &Option<String>) -> impl Iterator<Item = Self> {
        comment.iter().flat_map(|it| it.lines()).filter_map(Self::parse)
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.properties.iter().find(|it| it.0 == key).map(|it| &*it.1)
    }

    /// The words of a property that is a list.
    pub fn list(&self, key: &str) -> impl Iterator<Item = &str> {
        self.get(key).unwrap_or_default().split_ascii_whitespace()
    }

    /// Keeps the value unless it is the one that goes without saying.
    pub fn keep(&mut self, key: &str, value: Option<&str>, implied: &str) {
        let value = value.filter(|value| *value != implied);
        self.properties.extend(value.map(|value| (key.to_owned(), value.to_owned())));
    }

    pub fn add_to(self, comment: &mut Option<String>) {
        if self.properties.is_empty() && !matches!(&*self.topic, "package" | "datatype") {
            return;
        }
        let mut line = format!("ecore {}", self.topic);
        if !self.subject.is_empty() {
            line += &format!(" {}", word(&self.subject, &[':']));
        }
        line.push(':');
        for (key, value) in &self.properties {
            line += &format!(" {key}={}", word(value, &[]));
        }
        match comment {
            Some(above) => *above += &format!("\n{line}"),
            None => *comment = Some(line),
        }
    }

    fn parse(line: &str) -> Option<Self> {
        let (topic, rest) = take_word(line.strip_prefix("ecore ")?, &[' ', ':'])?;
        let (subject, rest) = take_word(rest.trim_start(), &[':'])?;
        let (mut properties, mut rest) = (Vec::new(), rest.strip_prefix(':')?);
        while let Some((key, after)) = rest.split_once('=') {
            let (value, after) = take_word(after, &[' '])?;
            properties.push((key.trim().to_owned(), value));
            rest = after;
        }
        Some(Self { topic, subject, properties })
    }
}

fn word(text: &str, ends: &[char]) -> String {
    let is_odd = |c: char| c.is_whitespace() || c.is_control() || c == '"' || ends.contains(&c);
    match text.is_empty() || text.contains(is_odd) {
        true => Json::from(text).to_string(),
        false => text.to_owned(),
    }
}

fn take_word<'a>(text: &'a str, ends: &[char]) -> Option<(String, &'a str)> {
    if text.starts_with('"') {
        let mut strings = Deserializer::from_str(text).into_iter::<String>();
        return Some((strings.next()?.ok()?, text.get(strings.byte_offset()..)?));
    }
    let (word, rest) = text.split_at(text.find(ends).unwrap_or(text.len()));
    Some((word.to_owned(), rest))
}
