//! Rows and cells. Split by hand, because it matters whether an empty cell had quotes, and a quote
//! that is never closed must be an error.

use std::borrow::Cow;

use gt_core::Result;

use crate::Text;

#[derive(Clone, Debug)]
pub struct Cell<'a> {
    pub at: usize,
    /// Without its quotes, or else without the spaces around it.
    pub text: Cow<'a, str>,
    pub is_quoted: bool,
}

#[derive(Clone, Copy)]
pub struct Records<'a> {
    pub text: &'a Text<'a>,
    pub separator: u8,
    pub at: usize,
}

impl<'a> Records<'a> {
    /// Reads the next row that holds anything. False at the end.
    pub fn next(&mut self, cells: &mut Vec<Cell<'a>>) -> Result<bool> {
        let bytes = self.text.as_str().as_bytes();
        // DOS programs end a file with Ctrl-Z.
        while !matches!(bytes.get(self.at..), None | Some([] | [0x1a])) {
            gt_core::checkpoint();
            cells.clear();
            loop {
                cells.push(self.cell()?);
                self.at += 1;
                if bytes.get(self.at - 1) != Some(&self.separator) {
                    break;
                }
            }
            if cells.iter().any(|cell| !cell.text.is_empty()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Stops at the separator or line end that follows.
    fn cell(&mut self) -> Result<Cell<'a>> {
        let (at, bare) = (self.at, self.bare());
        if !bare.starts_with('"') {
            return Ok(Cell { at, text: bare.into(), is_quoted: false });
        }
        let all = self.text.as_str();
        let open = at + all[at..].find('"').unwrap_or(0);
        let (mut close, mut is_plain) = (open + 1, true);
        loop {
            match all.as_bytes()[close..] {
                [] => return Err(self.text.error(open, "a quote is never closed")),
                [b'"', b'"', ..] => (close, is_plain) = (close + 2, false),
                [b'"', ..] => break,
                [b'\r', ..] => (close, is_plain) = (close + 1, false),
                _ => close += 1,
            }
        }
        self.at = close + 1;
        if !self.bare().is_empty() {
            return Err(self
                .text
                .error(open, "a quote is not closed at the end of its cell")
                .with_hint("Close the quote, and write a quote inside a cell twice."));
        }
        let content = &all[open + 1..close];
        let text = if is_plain {
            content.into()
        } else {
            content.replace("\"\"", "\"").replace("\r\n", "\n").replace('\r', "\n").into()
        };
        Ok(Cell { at: open, text, is_quoted: true })
    }

    fn bare(&mut self) -> &'a str {
        let rest = &self.text.as_str()[self.at..];
        let ends = |byte| byte == self.separator || byte == b'\n' || byte == b'\r';
        let bare = &rest[..rest.bytes().position(ends).unwrap_or(rest.len())];
        self.at += bare.len();
        match bare.as_bytes() {
            [b'!'..=b'~', .., b'!'..=b'~'] => bare,
            _ => bare.trim(),
        }
    }
}
