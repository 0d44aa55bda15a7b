//! DOT's names and punctuation.

use std::borrow::Cow;

use gt_core::{Error, Result};

use crate::Text;

const KEYWORDS: [&str; 6] = ["strict", "graph", "digraph", "subgraph", "node", "edge"];
const MARKS: [&str; 10] = ["->", "--", "{", "}", "[", "]", ";", ",", "=", ":"];

#[derive(Clone, PartialEq)]
pub enum Token<'a> {
    Name(Name<'a>),
    /// A keyword in lower case, or punctuation.
    Fixed(&'static str),
    End,
}

#[derive(Clone, PartialEq)]
pub struct Name<'a> {
    pub text: Cow<'a, str>,
    pub is_quoted: bool,
}

/// Looks one token ahead.
#[derive(Clone)]
pub struct Tokens<'a> {
    pub text: &'a Text<'a>,
    pub token: Token<'a>,
    /// Where that token starts.
    pub at: usize,
    end: usize,
}

impl<'a> Tokens<'a> {
    pub fn starting_at(text: &'a Text<'a>, at: usize) -> Result<Self> {
        let mut tokens = Self { text, token: Token::End, at, end: at };
        tokens.advance().map(|_| tokens)
    }

    pub fn is(&self, fixed: &str) -> bool {
        matches!(self.token, Token::Fixed(it) if it == fixed)
    }

    pub fn take(&mut self, fixed: &str) -> Result<bool> {
        if self.is(fixed) { self.advance().map(|_| true) } else { Ok(false) }
    }

    pub fn expect(&mut self, fixed: &str) -> Result<()> {
        if self.take(fixed)? { Ok(()) } else { Err(self.unexpected(&format!("\"{fixed}\""))) }
    }

    pub fn take_name(&mut self) -> Result<Option<Name<'a>>> {
        if matches!(self.token, Token::Name(_))
            && let Token::Name(name) = self.advance()?
        {
            return Ok(Some(name));
        }
        Ok(None)
    }

    pub fn name(&mut self) -> Result<Name<'a>> {
        self.take_name()?.ok_or_else(|| self.unexpected("a name"))
    }

    pub fn unexpected(&self, wanted: &str) -> Error {
        let found = match &self.token {
            Token::Name(_) => "a name".to_owned(),
            Token::Fixed(fixed) => format!("\"{fixed}\""),
            Token::End => "the end of the file".to_owned(),
        };
        self.text.error(self.at, format!("invalid DOT: expected {wanted}, found {found}"))
    }

    /// Gives the token that it has passed.
    fn advance(&mut self) -> Result<Token<'a>> {
        gt_core::checkpoint();
        let rest = self.skip_blanks()?;
        self.at = self.end;
        let token = match rest.chars().next() {
            None => Token::End,
            Some('"') => Token::Name(Name { text: self.joined_strings()?, is_quoted: true }),
            Some('<') => Token::Name(Name { text: self.markup(rest)?.into(), is_quoted: true }),
            _ if let Some(mark) = MARKS.iter().find(|it| rest.starts_with(**it)) => {
                self.end += mark.len();
                Token::Fixed(mark)
            }
            Some(first) => self.word(rest, first)?,
        };
        Ok(std::mem::replace(&mut self.token, token))
    }

    fn word(&mut self, rest: &'a str, first: char) -> Result<Token<'a>> {
        let is_letter = |it: char| {
            it.is_ascii_alphanumeric() || it == '_' || !(it.is_ascii() || it.is_whitespace())
        };
        let is_number = first.is_ascii_digit() || matches!(first, '-' | '.');
        let sign = usize::from(first == '-');
        let length = sign
            + rest[sign..]
                .find(|it| !(is_letter(it) || (is_number && it == '.')))
                .unwrap_or(rest.len() - sign);
        if length == sign {
            return Err(self
                .text
                .error(self.at, format!("invalid DOT: \"{first}\" may stand only inside quotes")));
        }
        self.end += length;
        let word = &rest[..length];
        let keyword = KEYWORDS.into_iter().find(|it| word.eq_ignore_ascii_case(it));
        Ok(keyword.map_or(Token::Name(Name { text: word.into(), is_quoted: false }), Token::Fixed))
    }

    /// Passes over spaces and comments, and gives the text after them.
    fn skip_blanks(&mut self) -> Result<&'a str> {
        let all = self.text.as_str();
        loop {
            let rest = all[self.end..].trim_start();
            self.end = all.len() - rest.len();
            self.end += match rest.as_bytes() {
                [b'#', ..] | [b'/', b'/', ..] => rest.find(['\n', '\r']).unwrap_or(rest.len()),
                [b'/', b'*', ..] => {
                    4 + rest[2..]
                        .find("*/")
                        .ok_or_else(|| self.text.error(self.end, "a comment is never closed"))?
                }
                _ => return Ok(rest),
            };
        }
    }

    /// `"a" + "b"` is one name.
    fn joined_strings(&mut self) -> Result<Cow<'a, str>> {
        let mut text = self.string()?;
        while self.skip_blanks()?.starts_with('+') {
            self.end += 1;
            if !self.skip_blanks()?.starts_with('"') {
                return Err(self
                    .text
                    .error(self.end, "invalid DOT: expected a text in quotes after \"+\""));
            }
            text += self.string()?;
        }
        Ok(text)
    }

    /// A backslash escapes only a quote or a line end. Others, as in `\n`, are a part of the text.
    fn string(&mut self) -> Result<Cow<'a, str>> {
        let (all, open) = (self.text.as_str(), self.end);
        let (mut text, mut start, mut at) = (Cow::Borrowed(""), open + 1, open + 1);
        loop {
            let (dropped, passed) = match all.as_bytes()[at..] {
                [] => return Err(self.text.error(open, "a quote is never closed")),
                [b'"', ..] => break,
                [b'\\', b'"', ..] => (1, 2),
                [b'\\', b'\r', b'\n', ..] => (3, 3),
                [b'\\', b'\n' | b'\r', ..] => (2, 2),
                [b'\\', b'\\', ..] => (0, 2),
                [b'\r', b'\n', ..] => (1, 2),
                _ => (0, 1),
            };
            if dropped > 0 {
                text += &all[start..at];
                start = at + dropped;
            }
            at += passed;
        }
        self.end = at + 1;
        Ok(text + &all[start..at])
    }

    /// The inside of `<…>`, where the brackets come in pairs.
    fn markup(&mut self, rest: &'a str) -> Result<&'a str> {
        let mut depth = 0_usize;
        let end = rest.find(|it| {
            depth = depth + usize::from(it == '<') - usize::from(it == '>');
            depth == 0
        });
        let end = end.ok_or_else(|| self.text.error(self.at, "a \"<\" is never closed"))?;
        self.end += end + 1;
        Ok(&rest[1..end])
    }
}
