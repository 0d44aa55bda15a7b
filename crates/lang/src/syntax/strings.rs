//! Quoted text: SQL's string literals in all their spellings, and quoted names.

use gt_core::SqlState;

use crate::diagnostic::{Fault, Located};

/// The content, and the offset after the closing quote.
type Scanned = Option<(String, usize)>;

pub fn string(text: &str, start: usize) -> Located<Scanned> {
    match &text.as_bytes()[start..] {
        [b'\'', ..] => delimited(text, start, '\'').map(Some),
        [b'n' | b'N', b'\'', ..] => delimited(text, start + 1, '\'').map(Some),
        [b'e' | b'E', b'\'', ..] => escaped(text, start).map(Some),
        [b'u' | b'U', b'&', b'\'', ..] => with_unicode_escapes(text, start, '\''),
        [b'$', ..] => dollar_quoted(text, start),
        _ => Ok(None),
    }
}

pub fn quoted_name(text: &str, start: usize) -> Located<Scanned> {
    match &text.as_bytes()[start..] {
        [b'"', ..] => delimited(text, start, '"').map(Some),
        [b'u' | b'U', b'&', b'"', ..] => with_unicode_escapes(text, start, '"'),
        _ => Ok(None),
    }
}

fn delimited(text: &str, start: usize, quote: char) -> Located<(String, usize)> {
    let (mut content, mut at) = (String::new(), start + 1);
    loop {
        let Some(length) = text[at..].find(quote) else {
            let what = if quote == '"' { "quoted name" } else { "string" };
            return Err(Fault::syntax(start, format!("unterminated {what}")));
        };
        content += &text[at..at + length];
        at += length + 1;
        if !text[at..].starts_with(quote) {
            return Ok((content, at));
        }
        content.push(quote);
        at += 1;
    }
}

fn dollar_quoted(text: &str, start: usize) -> Located<Scanned> {
    let rest = &text[start + 1..];
    let length = rest.find(|c| c == '$' || !super::lexer::continues_word(c)).unwrap_or(rest.len());
    if rest.starts_with(|c: char| c.is_ascii_digit()) || !rest[length..].starts_with('$') {
        return Ok(None);
    }
    let tag = &text[start..start + length + 2];
    let body = start + tag.len();
    let length =
        text[body..].find(tag).ok_or_else(|| Fault::syntax(start, "unterminated string"))?;
    Ok(Some((text[body..body + length].to_owned(), body + length + tag.len())))
}

/// Reads the digits that follow an escape character.
struct Escapes<'a> {
    rest: &'a [u8],
    content: Vec<u8>,
}

impl Escapes<'_> {
    fn next(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    fn eat(&mut self, prefix: &[u8]) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn number(&mut self, radix: u32, least: usize, most: usize) -> Option<u32> {
        let digits = self.rest.iter().take(most).map_while(|&b| char::from(b).to_digit(radix));
        let (count, value) = digits.fold((0, 0), |(n, value), d| (n + 1, value * radix + d));
        (count >= least).then(|| {
            self.rest = &self.rest[count..];
            value
        })
    }

    /// `lead` is what precedes the second half of a surrogate pair.
    fn code_point(&mut self, digits: usize, lead: &[u8]) -> Option<()> {
        let mut code = self.number(16, digits, digits)?;
        if (0xD800..0xDC00).contains(&code) && self.eat(lead) {
            let low = self.number(16, 4, 4).filter(|low| (0xDC00..0xE000).contains(low))?;
            code = 0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00);
        }
        self.content.extend(char::from_u32(code)?.encode_utf8(&mut [0; 4]).bytes());
        Some(())
    }

    fn backslash_escape(&mut self) -> Option<()> {
        let byte = match self.number(8, 1, 3) {
            Some(octal) => octal as u8,
            None => match self.next()? {
                b'u' => return self.code_point(4, b"\\u"),
                b'U' => return self.code_point(8, b"\\u"),
                b'x' => self.number(16, 1, 2).map_or(b'x', |hex| hex as u8),
                b'b' => 8,
                b'f' => 12,
                b'n' => b'\n',
                b'r' => b'\r',
                b't' => b'\t',
                other => other,
            },
        };
        self.content.push(byte);
        Some(())
    }

    fn finish(self, start: usize) -> Located<String> {
        let text = String::from_utf8(self.content).ok().filter(|text| !text.contains('\0'));
        text.ok_or_else(|| invalid_escape(start))
    }
}

fn invalid_escape(at: usize) -> Fault {
    Fault::new(SqlState::CHARACTER_NOT_IN_REPERTOIRE, at, "an escape gives no valid character")
}

fn escaped(text: &str, start: usize) -> Located<(String, usize)> {
    let mut escapes = Escapes { rest: &text.as_bytes()[start + 2..], content: Vec::new() };
    loop {
        match escapes.next() {
            None => return Err(Fault::syntax(start, "unterminated string")),
            Some(b'\\') => escapes.backslash_escape().ok_or_else(|| invalid_escape(start))?,
            Some(b'\'') if !escapes.eat(b"'") => break,
            Some(byte) => escapes.content.push(byte),
        }
    }
    let end = text.len() - escapes.rest.len();
    Ok((escapes.finish(start)?, end))
}

fn with_unicode_escapes(text: &str, start: usize, quote: char) -> Located<Scanned> {
    let (raw, end) = delimited(text, start + 2, quote)?;
    let mut escapes = Escapes { rest: raw.as_bytes(), content: Vec::new() };
    while let Some(byte) = escapes.next() {
        if byte == b'\\' && !escapes.eat(b"\\") {
            let digits = if escapes.eat(b"+") { 6 } else { 4 };
            escapes.code_point(digits, b"\\").ok_or_else(|| invalid_escape(start))?;
        } else {
            escapes.content.push(byte);
        }
    }
    Ok(Some((escapes.finish(start)?, end)))
}
