//! The cursor over tokens. The grammar is in the files beside this folder.

mod habits;

use std::ops::Range;

use gt_core::Name;

use super::ast::Ident;
use super::lexer::{self, Scanned, Token, TokenKind};
use crate::diagnostic::{Fault, Located};
use crate::limits;

pub struct Parser<'a> {
    pub(super) text: &'a str,
    tokens: Vec<Token>,
    pub(super) comments: Vec<Range<usize>>,
    pub(super) position: usize,
    depth: usize,
}

/// Reads the whole text as one `item`.
pub fn parse<'a, T>(text: &'a str, item: impl FnOnce(&mut Parser<'a>) -> Located<T>) -> Located<T> {
    let Scanned { tokens, comments } = lexer::scan(text)?;
    let mut parser = Parser { text, tokens, comments, position: 0, depth: 0 };
    let parsed = item(&mut parser)?;
    if parser.is_at_end() { Ok(parsed) } else { Err(parser.expected("the end of the text")) }
}

impl<'a> Parser<'a> {
    pub(super) fn peek(&self, ahead: usize) -> &Token {
        &self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    pub(super) fn spelling(&self, ahead: usize) -> &'a str {
        let token = self.peek(ahead);
        &self.text[token.start..token.end]
    }

    /// Where the next token starts.
    pub fn at(&self) -> usize {
        self.peek(0).start
    }

    /// Where the last token that was read ends.
    pub fn end(&self) -> usize {
        self.tokens[..self.position].last().map_or(0, |token| token.end)
    }

    pub(super) fn advance(&mut self, count: usize) {
        gt_core::checkpoint();
        self.position = (self.position + count).min(self.tokens.len() - 1);
    }

    pub fn is_at_end(&self) -> bool {
        self.peek(0).kind == TokenKind::End
    }

    /// Whether a body in braces, or an unnamed one, ends here.
    pub(super) fn is_at_close(&self) -> bool {
        self.is_at_end() || self.is(0, "}")
    }

    pub(super) fn is_name(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead).kind, TokenKind::Word | TokenKind::Quoted(_))
    }

    /// The number of tokens that spell `phrase`: keywords with spaces between them, or punctuation
    /// with nothing between it.
    fn length_of(&self, ahead: usize, phrase: &str) -> Option<usize> {
        if phrase.starts_with(|c: char| c.is_ascii_alphabetic()) {
            phrase.split(' ').try_fold(0, |count, word| {
                self.spelling(ahead + count).eq_ignore_ascii_case(word).then_some(count + 1)
            })
        } else {
            let start = self.peek(ahead).start;
            phrase.bytes().try_fold(0, |count, byte| {
                let token = self.peek(ahead + count);
                (token.kind == TokenKind::Symbol(byte) && token.start == start + count)
                    .then_some(count + 1)
            })
        }
    }

    pub(super) fn is(&self, ahead: usize, phrase: &str) -> bool {
        self.length_of(ahead, phrase).is_some()
    }

    pub(super) fn which(&self, ahead: usize, phrases: &[&'static str]) -> Option<&'static str> {
        phrases.iter().copied().find(|phrase| self.is(ahead, phrase))
    }

    pub(super) fn is_any(&self, ahead: usize, phrases: &[&'static str]) -> bool {
        self.which(ahead, phrases).is_some()
    }

    pub(super) fn eat(&mut self, phrase: &str) -> bool {
        self.length_of(0, phrase).map(|length| self.advance(length)).is_some()
    }

    pub(super) fn eat_any(&mut self, phrases: &[&'static str]) -> Option<&'static str> {
        phrases.iter().copied().find(|phrase| self.eat(phrase))
    }

    pub(super) fn expect(&mut self, phrase: &str) -> Located<()> {
        if self.eat(phrase) { Ok(()) } else { Err(self.expected(&format!("\"{phrase}\""))) }
    }

    pub(super) fn expected(&self, what: &str) -> Fault {
        let spelling = self.spelling(0);
        let found = match self.peek(0).kind {
            TokenKind::End => "the end of the text".to_owned(),
            TokenKind::String(_) => "a string".to_owned(),
            TokenKind::Quoted(_) => spelling.to_owned(),
            _ => format!("\"{}\"", &spelling[..spelling.floor_char_boundary(64)]),
        };
        let mut fault =
            Fault::syntax(self.at(), format!("syntax error: expected {what}, found {found}"));
        fault.error.hint = self.habit().map(str::to_owned);
        fault
    }

    /// As `expected`, with a hint if the next word is nearly one of the keywords.
    pub(super) fn expected_keyword(&self, what: &str, keywords: &[&'static str]) -> Fault {
        let others = keywords.iter().copied().filter(|keyword| !self.is(0, keyword));
        self.expected(what).suggest(self.spelling(0), others.filter(|_| self.habit().is_none()))
    }

    pub fn name(&mut self, what: &str) -> Located<Ident> {
        let name = match &self.peek(0).kind {
            TokenKind::Word => Name::unquoted(self.spelling(0)),
            TokenKind::Quoted(text) => Name::quoted(text),
            _ => return Err(self.expected(what)),
        };
        let at = self.at();
        self.advance(1);
        Ok(Ident { name, at })
    }

    /// `a`, `a.b` and so on.
    pub fn dotted_name(&mut self, what: &str) -> Located<Vec<Ident>> {
        let mut parts = vec![self.name(what)?];
        while self.is(0, ".") && self.is_name(1) {
            self.advance(1);
            parts.push(self.name(what)?);
        }
        Ok(parts)
    }

    pub(super) fn string(&mut self) -> Option<String> {
        let TokenKind::String(text) = self.peek(0).kind.clone() else { return None };
        self.advance(1);
        Some(text)
    }

    /// One or more items with commas between them, and perhaps one before a closing brace.
    pub(super) fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Located<T>,
    ) -> Located<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") && !self.is(0, "}") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items, and then `close`.
    pub(super) fn list_until<T>(
        &mut self,
        close: &str,
        item: impl FnMut(&mut Self) -> Located<T>,
    ) -> Located<Vec<T>> {
        let items = if self.is(0, close) { Vec::new() } else { self.list(item)? };
        if self.eat(close) {
            Ok(items)
        } else {
            Err(self.expected(&format!("\",\" or \"{close}\"")))
        }
    }

    /// Every cycle in the grammar passes through here.
    pub(super) fn nested<T>(&mut self, item: impl FnOnce(&mut Self) -> Located<T>) -> Located<T> {
        limits::NESTING.check(self.depth + 1, self.at())?;
        self.depth += 1;
        let parsed = item(self);
        self.depth -= 1;
        parsed
    }
}
