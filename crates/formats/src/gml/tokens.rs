//! GML's keys and values.

use gt_core::Result;

use crate::Text;

#[derive(Clone, Copy, PartialEq)]
pub enum Token<'a> {
    /// A key, a number, or a text that lacks its quotes.
    Word(&'a str),
    /// Without its quotes, and still with its entities.
    Quoted(&'a str),
    Open,
    Close,
}

#[derive(Clone, Copy)]
pub struct Tokens<'a> {
    pub text: &'a Text<'a>,
    /// Where the last token starts.
    pub at: usize,
    end: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a Text<'a>) -> Self {
        Self { text, at: 0, end: 0 }
    }

    fn next(&mut self) -> Result<Option<Token<'a>>> {
        gt_core::checkpoint();
        let mut rest = self.text.as_str()[self.end..].trim_start();
        while rest.starts_with('#') {
            rest = rest.trim_start_matches(|it| !matches!(it, '\n' | '\r')).trim_start();
        }
        self.at = self.text.as_str().len() - rest.len();
        let (token, length) = match rest.chars().next() {
            None => return Ok(None),
            Some('[') => (Token::Open, 1),
            Some(']') => (Token::Close, 1),
            Some('"') => {
                let (content, _) = rest[1..]
                    .split_once('"')
                    .ok_or_else(|| self.text.error(self.at, "a quote is never closed"))?;
                (Token::Quoted(content), content.len() + 2)
            }
            Some(_) => {
                let length = rest
                    .find(|it: char| it.is_whitespace() || matches!(it, '[' | ']' | '"'))
                    .unwrap_or(rest.len());
                (Token::Word(&rest[..length]), length)
            }
        };
        self.end = self.at + length;
        Ok(Some(token))
    }

    /// The next key of the list that was opened at `open`, or of the whole file, with the first token
    /// of its value. `None` at the end of that list. `at` is left at the key.
    pub fn entry(&mut self, open: Option<usize>) -> Result<Option<(&'a str, Token<'a>)>> {
        let key = match (self.next()?, open) {
            (Some(Token::Word(key)), _)
                if key.starts_with(|it: char| it.is_alphabetic() || it == '_') =>
            {
                key
            }
            (None, None) | (Some(Token::Close), Some(_)) => return Ok(None),
            (None, Some(open)) => {
                return Err(self.text.error(open, "the file ends before this list is closed"));
            }
            (Some(_), _) => return Err(self.text.error(self.at, "invalid GML: expected a key")),
        };
        let at = self.at;
        let value = self.next()?.filter(|it| *it != Token::Close);
        self.at = at;
        Ok(Some((
            key,
            value.ok_or_else(|| self.text.error(at, format!("key \"{key}\" has no value")))?,
        )))
    }

    /// Passes over the rest of the value that starts with this token.
    pub fn skip(&mut self, value: Token) -> Result<()> {
        let (open, mut depth) = (self.at, usize::from(value == Token::Open));
        while depth > 0 {
            match self.entry(Some(open))? {
                Some((_, value)) => depth += usize::from(value == Token::Open),
                None => depth -= 1,
            }
        }
        Ok(())
    }
}
