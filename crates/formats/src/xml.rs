//! XML as a stream of tags and text, for all the formats that are XML. Nothing is ever fetched.

use std::borrow::Cow;

use gt_core::{Error, Result, SqlState};
use quick_xml::escape::{EscapeError, unescape};
use quick_xml::events::attributes::Attributes;
use quick_xml::events::{BytesStart, Event as Token};

use crate::Text;

const MOST_DEPTH: usize = 10_000;

/// On one tag, with the namespaces in scope. Each is compared with all the others.
const MOST_ATTRIBUTES: usize = 5000;

pub enum Event<'a> {
    /// An empty tag is followed by its `End` too.
    Start(Tag<'a>),
    End,
    /// One run of text may come in several pieces.
    Text(Cow<'a, str>),
}

pub struct Tag<'a> {
    pub text: &'a Text<'a>,
    pub at: usize,
    /// With its prefix, as are the attributes' names.
    pub name: &'a str,
    pub attributes: Vec<(&'a str, Cow<'a, str>)>,
}

impl<'a> Tag<'a> {
    pub fn local_name(&self) -> &'a str {
        self.name.rsplit(':').next().unwrap_or_default()
    }

    pub fn get(&self, name: &str) -> Option<&Cow<'a, str>> {
        self.attributes.iter().find(|(other, _)| *other == name).map(|(_, value)| value)
    }

    pub fn required(&self, name: &str) -> Result<Cow<'a, str>> {
        self.get(name)
            .cloned()
            .ok_or_else(|| self.error(format!("<{}> has no \"{name}\"", self.name)))
    }

    /// The file is wrong at this tag.
    pub fn error(&self, message: impl Into<String>) -> Error {
        self.text.error(self.at, message)
    }
}

pub struct Reader<'a> {
    text: &'a Text<'a>,
    tokens: quick_xml::Reader<&'a [u8]>,
    /// The names and places of the open tags.
    open: Vec<(&'a str, usize)>,
    /// Each prefix in scope with its namespace, and the depth at which it was declared.
    namespaces: Vec<(&'a str, Cow<'a, str>, usize)>,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a Text<'a>) -> Self {
        let mut tokens = quick_xml::Reader::from_str(text.as_str());
        tokens.config_mut().expand_empty_elements = true;
        Self { text, tokens, open: Vec::new(), namespaces: Vec::new() }
    }

    /// `None` at the end of a well-formed text.
    pub fn event(&mut self) -> Result<Option<Event<'a>>> {
        gt_core::checkpoint();
        loop {
            let (text, at) = (self.text, self.tokens.buffer_position() as usize);
            let token = self.tokens.read_event().map_err(|cause| {
                text.error(self.tokens.error_position() as usize, format!("invalid XML: {cause}"))
            })?;
            let end = self.tokens.buffer_position() as usize;
            let raw = text.as_str().get(at..end).unwrap_or_default();
            return Ok(Some(match token {
                Token::Start(start) => Event::Start(self.start(at, raw, &start)?),
                Token::End(_) => {
                    self.open.pop();
                    let kept = self.namespaces.partition_point(|it| it.2 <= self.open.len());
                    self.namespaces.truncate(kept);
                    Event::End
                }
                Token::Text(_) => Event::Text(with_line_feeds(raw)),
                Token::GeneralRef(_) => Event::Text(self.unescape(at, raw.into())?),
                Token::CData(_) => Event::Text(with_line_feeds(
                    raw.get(9..raw.len().saturating_sub(3)).unwrap_or_default(),
                )),
                Token::Eof => {
                    return self.open.last().map_or(Ok(None), |&(name, at)| {
                        Err(text.error(at, format!("the file ends before <{name}> is closed")))
                    });
                }
                _ => continue,
            }));
        }
    }

    /// The next tag inside the open one, passing over text. `None` once that one has ended.
    pub fn child(&mut self) -> Result<Option<Tag<'a>>> {
        loop {
            match self.event()? {
                Some(Event::Start(tag)) => return Ok(Some(tag)),
                Some(Event::Text(_)) => {}
                Some(Event::End) | None => return Ok(None),
            }
        }
    }

    /// Reads to the end of the open tag, and gives all the text in it.
    pub fn content(&mut self) -> Result<Cow<'a, str>> {
        let (depth, mut content) = (self.open.len(), Cow::Borrowed(""));
        while self.open.len() >= depth {
            match self.event()? {
                Some(Event::Text(piece)) => content += piece,
                Some(_) => {}
                None => break,
            }
        }
        Ok(content)
    }

    /// What the prefix stands for in the latest open tag. The default namespace's is empty.
    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        self.namespaces.iter().rfind(|it| it.0 == prefix).map(|it| &*it.1)
    }

    fn start(&mut self, at: usize, raw: &'a str, start: &BytesStart) -> Result<Tag<'a>> {
        if self.open.len() >= MOST_DEPTH {
            let message = format!("XML is nested more than {MOST_DEPTH} levels deep");
            return Err(self.text.past_limit(at, message));
        }
        let inside = raw.get(1..=start.len()).unwrap_or_default();
        let name = inside.get(..start.name().as_ref().len()).unwrap_or_default();
        self.open.push((name, at));
        let mut attributes = Vec::new();
        for attribute in Attributes::new(inside, name.len()) {
            if attributes.len() + self.namespaces.len() >= MOST_ATTRIBUTES {
                let message =
                    format!("<{name}> has more than {MOST_ATTRIBUTES} attributes and namespaces");
                return Err(self.text.past_limit(at, message));
            }
            let attribute = attribute.map_err(|cause| {
                self.text.error(at, format!("invalid XML in <{name}>: {cause}"))
            })?;
            let key = str::from_utf8(attribute.key.0).unwrap_or_default();
            let Cow::Borrowed(value) = attribute.value else { continue };
            let mut value = with_line_feeds(str::from_utf8(value).unwrap_or_default());
            if value.contains(['\n', '\t']) {
                value = value.replace(['\n', '\t'], " ").into();
            }
            let value = self.unescape(at, value)?;
            match key.strip_prefix("xmlns:").or((key == "xmlns").then_some("")) {
                Some(prefix) => self.namespaces.push((prefix, value, self.open.len())),
                None => attributes.push((key, value)),
            }
        }
        Ok(Tag { text: self.text, at, name, attributes })
    }

    fn unescape(&self, at: usize, raw: Cow<'a, str>) -> Result<Cow<'a, str>> {
        if !raw.contains('&') {
            return Ok(raw);
        }
        unescape(&raw).map(|it| it.into_owned().into()).map_err(|cause| match cause {
            EscapeError::UnrecognizedEntity(_, name) => self
                .text
                .error(at, format!("entity \"&{name};\" is not one of XML's own"))
                .with_hint("gt expands and fetches no entity. Write the text itself."),
            _ => self.text.error(at, format!("invalid XML: {cause}")),
        })
    }
}

fn with_line_feeds(raw: &str) -> Cow<'_, str> {
    if raw.contains('\r') {
        raw.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        raw.into()
    }
}

/// Users' text, for an attribute's value in double quotes or for a tag's content.
pub fn escape(text: &str) -> Result<Cow<'_, str>> {
    let is_special =
        |c: char| c < ' ' || matches!(c, '<' | '>' | '&' | '"' | '\u{fffe}' | '\u{ffff}');
    if !text.contains(is_special) {
        return Ok(text.into());
    }
    let mut escaped = String::with_capacity(text.len() + 16);
    for c in text.chars() {
        match c {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            '"' => escaped += "&quot;",
            '\t' | '\n' | '\r' => escaped += &format!("&#{};", u32::from(c)),
            _ if is_special(c) => {
                let message = format!("XML cannot hold the character U+{:04X}", u32::from(c));
                return Err(Error::new(SqlState::CHARACTER_NOT_IN_REPERTOIRE, message)
                    .with_hint("The json format can."));
            }
            _ => escaped.push(c),
        }
    }
    Ok(escaped.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_value_and_content(xml: &str) -> Result<(String, String)> {
        let text = Text::new(xml);
        let mut reader = Reader::new(&text);
        let value = reader.child()?.unwrap().attributes[0].1.to_string();
        Ok((value, reader.content()?.into_owned()))
    }

    #[test]
    fn escaped_text_comes_back_as_it_was() {
        let text = " <a&b>\"\r\n\t'é ";
        let xml = format!(
            "<?xml version='1.0'?><a b=\"{0}\">{0}<c/><![CDATA[<]]></a>",
            escape(text).unwrap()
        );
        assert_eq!(first_value_and_content(&xml).unwrap(), (text.into(), format!("{text}<")));
    }

    #[test]
    fn declared_entities_and_missing_ends_are_refused() {
        let error = |xml| first_value_and_content(xml).unwrap_err().message.clone();
        assert_eq!(
            error("<!DOCTYPE a [<!ENTITY x 'y'>]>\n<a b=''>&x;</a>"),
            "line 2: entity \"&x;\" is not one of XML's own"
        );
        assert_eq!(error("<a b=''>\n<c>"), "line 2: the file ends before <c> is closed");
    }
}
