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
    /// A space stands for any run of spaces and tabs.
    pub separator: char,
    /// Lines that start with this mark and a space are passed over. Without the space, it may be a
    /// part of a value, as in `#ff0000`.
    pub comment_mark: Option<char>,
    /// Where the first of those lines was.
    pub first_comment: Option<usize>,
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
            let after_mark = self.comment_mark.and_then(|it| self.rest().strip_prefix(it));
            if after_mark.is_some_and(|it| it.chars().next().is_none_or(char::is_whitespace)) {
                self.first_comment.get_or_insert(self.at);
                self.at += self.rest_of_line().len() + 1;
                continue;
            }
            self.skip_blanks();
            cells.push(self.cell()?);
            while self.take_separator() {
                cells.push(self.cell()?);
            }
            self.at += 1;
            if cells.iter().any(|cell| !cell.text.is_empty()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The next rows, as far as they are well-formed.
    pub fn sample(mut self, most: usize) -> Vec<Vec<Cell<'a>>> {
        let mut cells = Vec::new();
        std::iter::from_fn(|| self.next(&mut cells).ok()?.then(|| std::mem::take(&mut cells)))
            .take(most)
            .collect()
    }

    fn rest(&self) -> &'a str {
        &self.text.as_str()[self.at..]
    }

    fn rest_of_line(&self) -> &'a str {
        self.rest().split(['\n', '\r']).next().unwrap_or_default()
    }

    fn skip_blanks(&mut self) {
        if self.separator == ' ' {
            self.at += self.rest().bytes().take_while(|it| matches!(it, b' ' | b'\t')).count();
        }
    }

    /// False at the end of the line.
    fn take_separator(&mut self) -> bool {
        self.skip_blanks();
        let is_line_end = matches!(self.rest().as_bytes(), [] | [b'\n' | b'\r', ..]);
        if !is_line_end && self.separator != ' ' {
            self.at += self.separator.len_utf8();
        }
        !is_line_end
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
        let rest = self.rest();
        let length = match self.separator {
            // NetworkX ends a line with a dictionary, which has spaces in it.
            ' ' if rest.starts_with('{') => Some(self.rest_of_line().len()),
            ' ' => rest.find([' ', '\t', '\n', '\r']),
            ascii if ascii.is_ascii() => {
                rest.bytes().position(|it| it == ascii as u8 || it == b'\n' || it == b'\r')
            }
            other => rest.find([other, '\n', '\r']),
        };
        let bare = &rest[..length.unwrap_or(rest.len())];
        self.at += bare.len();
        match bare.as_bytes() {
            [b'!'..=b'~', .., b'!'..=b'~'] => bare,
            _ => bare.trim(),
        }
    }
}
