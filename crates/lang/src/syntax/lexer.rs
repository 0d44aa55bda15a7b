//! Splits text into tokens.
//!
//! Each punctuation character is a token of its own, because only the parser knows whether `<-` is
//! an arrow, or `*|` an operator.

use std::ops::Range;

use gt_core::{MAX_NAME_BYTES, SqlState};

use super::strings;
use crate::diagnostic::{Fault, Located};
use crate::limits;

#[derive(Clone, Debug, PartialEq)]
pub enum TokenKind {
    /// A keyword or an unquoted name.
    Word,
    Quoted(String),
    Number,
    String(String),
    Symbol(u8),
    End,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub start: usize,
    pub end: usize,
}

#[derive(Default)]
pub struct Scanned {
    /// The last is `End`.
    pub tokens: Vec<Token>,
    pub comments: Vec<Range<usize>>,
}

pub fn scan(text: &str) -> Located<Scanned> {
    limits::SOURCE_BYTES.check(text.len(), 0)?;
    if let Some(at) = text.find('\0') {
        let message = "source text contains a zero byte";
        return Err(Fault::new(SqlState::CHARACTER_NOT_IN_REPERTOIRE, at, message));
    }
    let mut scanned = Scanned::default();
    let mut start = 0;
    while let Some(first) = text[start..].chars().next() {
        gt_core::checkpoint();
        if is_space(first) {
            start += first.len_utf8();
        } else if let Some(end) = comment_end(text, start)? {
            scanned.comments.push(start..end);
            start = end;
        } else {
            let (kind, end) = token(text, start, first)?;
            scanned.tokens.push(Token { kind, start, end });
            limits::TOKENS.check(scanned.tokens.len(), start)?;
            start = end;
        }
    }
    let end = scanned.tokens.last().map_or(0, |token| token.end);
    scanned.tokens.push(Token { kind: TokenKind::End, start: end, end });
    Ok(scanned)
}

/// The source without a byte-order mark, with LF line ends, and with plain spaces between tokens.
pub fn tidy(source: &str) -> String {
    let source = source.trim_start_matches('\u{feff}');
    let Ok(Scanned { tokens, .. }) = scan(source) else { return source.to_owned() };
    let (mut text, mut from, mut has_returns) = (String::new(), 0, false);
    let spans = tokens.iter().map(|token| token.start..token.end);
    for span in spans.chain(std::iter::once(source.len()..source.len())) {
        let gap = &source[from..span.start];
        has_returns |= gap.contains('\r');
        text.extend(gap.chars().map(|c| if is_space(c) && !c.is_ascii() { ' ' } else { c }));
        from = span.end;
        text += &source[span];
    }
    // Where lines end in LF alone, a CR in a string is meant.
    if has_returns { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{2060}')
}

/// What a word processor's character is, and what was typed for it.
fn typographic(c: char) -> Option<(&'static str, &'static str)> {
    Some(match c {
        '‘' | '’' | '‚' | '‛' | '‹' | '›' | '′' | '´' => ("quote", "'"),
        '“' | '”' | '„' | '‟' | '«' | '»' | '″' => ("quote", "\""),
        '‐' | '‑' | '‒' | '−' => ("dash", "-"),
        '–' | '—' | '―' => ("dash", "- (or -- to start a comment)"),
        '→' | '⟶' | '➔' | '➝' | '⇒' | '\u{f0e0}' => ("arrow", "->"),
        '←' | '⟵' | '⇐' | '\u{f0df}' => ("arrow", "<-"),
        '↔' | '⟷' | '⇔' => ("arrow", "<->"),
        '…' => ("ellipsis", ".."),
        '≤' => ("sign", "<="),
        '≥' => ("sign", ">="),
        '≠' => ("sign", "<>"),
        _ => return None,
    })
}

/// Whether a name can be written without quotes.
pub fn is_word(text: &str) -> bool {
    text.starts_with(starts_word) && text.chars().all(continues_word)
}

pub fn starts_word(c: char) -> bool {
    c.is_ascii_alphabetic()
        || c == '_'
        || !(c.is_ascii() || is_space(c) || typographic(c).is_some())
}

pub fn continues_word(c: char) -> bool {
    starts_word(c) || c.is_ascii_digit() || c == '$'
}

fn comment_end(text: &str, start: usize) -> Located<Option<usize>> {
    let rest = &text[start..];
    if rest.starts_with("--") && text[..start].ends_with([')', ']', '<']) {
        return Err(Fault::syntax(start, "an edge needs a label in brackets")
            .hint("write -[:label]-> or <-[:label]-; to start a comment, put a space before --"));
    }
    if rest.starts_with("--") || rest.starts_with("//") {
        return Ok(Some(start + rest.find(['\n', '\r']).unwrap_or(rest.len())));
    }
    if !rest.starts_with("/*") {
        return Ok(None);
    }
    let (mut depth, mut at) = (1, start + 2);
    while depth > 0 {
        match text.as_bytes().get(at..at + 2) {
            Some(b"/*") => (depth, at) = (depth + 1, at + 2),
            Some(b"*/") => (depth, at) = (depth - 1, at + 2),
            Some(_) => at += 1,
            None => return Err(Fault::syntax(start, "unterminated comment")),
        }
    }
    Ok(Some(at))
}

fn token(text: &str, start: usize, first: char) -> Located<(TokenKind, usize)> {
    let rest = &text[start..];
    if let Some((content, end)) = strings::string(text, start)? {
        return Ok((TokenKind::String(content), end));
    }
    if let Some((name, end)) = strings::quoted_name(text, start)? {
        if name.is_empty() {
            return Err(Fault::syntax(start, "a quoted name cannot be empty"));
        }
        check_name_length(&name, start)?;
        return Ok((TokenKind::Quoted(name), end));
    }
    if starts_word(first) {
        let length = rest.find(|c| !continues_word(c)).unwrap_or(rest.len());
        check_name_length(&rest[..length], start)?;
        return Ok((TokenKind::Word, start + length));
    }
    let digit_follows = rest.as_bytes().get(1).is_some_and(u8::is_ascii_digit);
    if first.is_ascii_digit() || (first == '.' && digit_follows && !text[..start].ends_with('.')) {
        return Ok((TokenKind::Number, number_end(text, start)?));
    }
    if first == '$' && digit_follows {
        return Err(Fault::unsupported(start, "positional parameters such as $1")
            .hint("refer to a parameter by its name"));
    }
    if first.is_ascii_punctuation() {
        return Ok((TokenKind::Symbol(first as u8), start + 1));
    }
    if let Some((what, plain)) = typographic(first) {
        let message = format!("unexpected typographic {what} {first} (U+{:04X})", u32::from(first));
        return Err(Fault::syntax(start, message).hint(format!("write {plain} instead")));
    }
    Err(Fault::syntax(start, format!("unexpected character U+{:04X}", u32::from(first))))
}

fn check_name_length(name: &str, at: usize) -> Located<()> {
    if name.len() <= MAX_NAME_BYTES {
        return Ok(());
    }
    let head = &name[..name.floor_char_boundary(MAX_NAME_BYTES)];
    let message = format!("name \"{head}...\" is longer than {MAX_NAME_BYTES} bytes");
    Err(Fault::new(SqlState::NAME_TOO_LONG, at, message))
}

fn number_end(text: &str, start: usize) -> Located<usize> {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits(start);
    if text[end..].starts_with('.') && !text[end..].starts_with("..") {
        end = digits(end + 1);
    }
    if text[end..].starts_with(['e', 'E']) {
        let exponent = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
        if digits(exponent) > exponent {
            end = digits(exponent);
        }
    }
    if text[end..].starts_with(starts_word) {
        return Err(Fault::syntax(start, "trailing junk after a number")
            .hint("a name that starts with a digit needs double quotes"));
    }
    Ok(end)
}
