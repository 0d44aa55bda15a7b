//! A file's bytes as text, and places in it.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use gt_core::{Error, Result, SqlState};

pub const BAD_FILE: SqlState = SqlState("22P04");

/// How much of a line an error shows on either side of its place.
const EXCERPT_CHARACTERS: usize = 60;

/// Without a byte-order mark.
pub struct Text<'a> {
    content: Cow<'a, str>,
    /// Says so if the encoding was a guess.
    pub remark: Option<String>,
    /// The file's name, where several are given at once. Errors begin with it.
    pub name: Option<String>,
}

impl<'a> Text<'a> {
    /// The client has decoded it already, so an encoding that it declares no longer holds.
    pub fn new(text: &'a str) -> Self {
        Self { content: text.trim_start_matches('\u{feff}').into(), remark: None, name: None }
    }

    /// Goes by a byte-order mark, the zero bytes of UTF-16, or an XML declaration. Other bytes are
    /// UTF-8 if they can be, and else Windows-1252.
    pub fn decode(bytes: &'a [u8]) -> Result<Self> {
        if let Some(kind) = other_kind_of_file(bytes) {
            return Err(Error::new(BAD_FILE, format!("the data is {kind}, which gt cannot read"))
                .with_hint("Unpack it, or save it as text in UTF-8."));
        }
        let (encoding, bytes) = match (Encoding::for_bom(bytes), bytes) {
            (Some((encoding, mark)), _) => (Some(encoding), &bytes[mark..]),
            (None, [0, 1..=255, ..]) => (Some(UTF_16BE), bytes),
            (None, [1..=255, 0, ..]) => (Some(UTF_16LE), bytes),
            (None, _) => (declared_encoding(bytes)?, bytes),
        };
        let decode =
            |it: &'static Encoding| it.decode_without_bom_handling_and_without_replacement(bytes);
        match (decode(encoding.unwrap_or(UTF_8)), encoding) {
            (Some(content), _) => Ok(Self { content, remark: None, name: None }),
            (None, None) if !has_utf8_sequence(bytes) => Ok(Self {
                content: WINDOWS_1252.decode_without_bom_handling(bytes).0,
                remark: Some("the data is not UTF-8, and was read as Windows-1252".to_owned()),
                name: None,
            }),
            (None, _) => Err(malformed(bytes, encoding.unwrap_or(UTF_8))),
        }
    }

    pub fn as_str(&self) -> &str {
        &self.content
    }

    /// Counts from 1. A line ends in LF, CRLF or CR.
    pub fn line(&self, at: usize) -> usize {
        let before = &self.content[..self.content.floor_char_boundary(at)];
        1 + before.matches(['\n', '\r']).count() - before.matches("\r\n").count()
    }

    /// The file is wrong at this byte.
    pub fn error(&self, at: usize, message: impl Into<String>) -> Error {
        self.locate(at, Error::new(BAD_FILE, message))
    }

    /// The file goes past one of gt's limits at this byte.
    pub fn past_limit(&self, at: usize, message: impl Into<String>) -> Error {
        self.locate(at, Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message))
    }

    /// Adds the line to the message, and the text around the place to the detail.
    pub fn locate(&self, at: usize, mut error: Error) -> Error {
        let (before, after) = self.content.split_at(self.content.floor_char_boundary(at));
        let before = before.rsplit(['\n', '\r']).next().unwrap_or_default();
        let column = before.chars().count();
        let shown = |c: char| if c.is_control() { ' ' } else { c };
        let after =
            after.chars().take_while(|c| !matches!(c, '\n' | '\r')).take(EXCERPT_CHARACTERS);
        let skipped = column.saturating_sub(EXCERPT_CHARACTERS);
        let excerpt: String = before.chars().skip(skipped).chain(after).map(shown).collect();
        let (line, margin) = (self.line(at), " ".repeat(column - skipped));
        let place = format!("line {line}, column {}:\n{excerpt}\n{margin}^", column + 1);
        let file = self.name.iter().map(|name| format!("file \"{name}\", ")).collect::<String>();
        error.message = format!("{file}line {line}: {}", error.message);
        error.detail = Some(error.detail.iter().fold(place, |place, it| format!("{place}\n{it}")));
        error
    }
}

/// A message that names its file, if that is one of several.
pub fn about_file(name: Option<&str>, message: &str) -> String {
    name.map_or_else(|| message.to_owned(), |name| format!("file \"{name}\": {message}"))
}

fn other_kind_of_file(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x1f, 0x8b, ..] => Some("compressed with gzip"),
        [b'P', b'K', 3, 4, ..] => Some("a ZIP archive or a workbook"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Some("a workbook or another Office file"),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => Some("UTF-32 or binary"),
        _ => None,
    }
}

fn declared_encoding(bytes: &[u8]) -> Result<Option<&'static Encoding>> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(256)]);
    let declaration = start.trim_start().strip_prefix("<?xml").and_then(|it| it.split("?>").next());
    let name = declaration.and_then(|it| it.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let Some(name) = name else { return Ok(None) };
    match Encoding::for_label_no_replacement(name.as_bytes()) {
        // An editor that saves in another encoding leaves the declaration as it was.
        _ if name.to_ascii_lowercase().ends_with("ascii") => Ok(None),
        Some(it) if [UTF_8, UTF_16LE, UTF_16BE].contains(&it) => Ok(None),
        Some(encoding) => Ok(Some(encoding)),
        None => Err(Error::new(
            SqlState::FEATURE_NOT_SUPPORTED,
            format!("line 1: encoding \"{name}\" is not known"),
        )
        .with_hint("Save the file in UTF-8.")),
    }
}

fn has_utf8_sequence(bytes: &[u8]) -> bool {
    bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
}

fn malformed(bytes: &[u8], encoding: &'static Encoding) -> Error {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let (mut good, mut rest) = (String::new(), bytes);
    loop {
        good.reserve(rest.len() + 16);
        match decoder.decode_to_string_without_replacement(rest, &mut good, true) {
            (DecoderResult::OutputFull, read) => rest = &rest[read..],
            _ => break,
        }
    }
    let message = format!("invalid byte sequence for encoding \"{}\"", encoding.name());
    let error = Error::new(SqlState::CHARACTER_NOT_IN_REPERTOIRE, message)
        .with_hint("Save the file in UTF-8.");
    Text::new(&good).locate(good.len(), error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodings_give_the_same_text() {
        let text = "id,Straße\r\n1,€";
        let utf16 = |order: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
            format!("{mark}{text}").encode_utf16().flat_map(order).collect()
        };
        for bytes in [
            text.as_bytes().to_vec(),
            format!("\u{feff}{text}").into_bytes(),
            utf16(u16::to_le_bytes, "\u{feff}"),
            utf16(u16::to_be_bytes, ""),
            b"id,Stra\xdfe\r\n1,\x80".to_vec(),
        ] {
            assert_eq!(Text::decode(&bytes).unwrap().as_str(), text);
        }
        let declared = b"<?xml version='1.0' encoding='windows-1251'?>\xc4\xe0";
        assert!(Text::decode(declared).unwrap().as_str().ends_with("Да"));
    }

    #[test]
    fn a_mix_of_encodings_is_refused_at_its_line() {
        let error = Text::decode(b"\xc3\xa9\r\nb\rc\xe9").err().unwrap();
        assert_eq!(error.message, "line 3: invalid byte sequence for encoding \"UTF-8\"");
    }
}
