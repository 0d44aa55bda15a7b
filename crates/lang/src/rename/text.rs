//! A source with the edits that are to be made in it, a few tokens at a time.

use std::collections::BTreeMap;
use std::ops::Range;

use gt_core::{Name, Result, quote};

use crate::print::adopted;
use crate::syntax::lexer::{Token, TokenKind, continues_word, is_word, scan};

pub struct Text<'a> {
    pub source: &'a str,
    tokens: Vec<Token>,
    /// By the start and the end of what each replaces.
    edits: BTreeMap<(usize, usize), String>,
}

/// A declared name, written so that it keeps its spelling.
pub fn spelling(name: &Name) -> String {
    match is_word(&name.spelled) && Name::unquoted(&name.spelled) == *name {
        true if name.spelled != name.folded => name.spelled.clone(),
        _ => quote::identifier(&name.folded),
    }
}

impl<'a> Text<'a> {
    pub fn of(source: &'a str) -> Result<Self> {
        let tokens = scan(source).map_err(|fault| fault.shown_in(source))?.tokens;
        Ok(Self { source, tokens, edits: BTreeMap::new() })
    }

    /// The position of the token that starts at this byte.
    pub fn token_at(&self, at: usize) -> usize {
        self.tokens.partition_point(|token| token.start < at).min(self.tokens.len() - 1)
    }

    pub fn span(&self, token: usize) -> Range<usize> {
        self.tokens[token].start..self.tokens[token].end
    }

    pub fn name(&self, token: usize) -> Option<Name> {
        match &self.tokens.get(token)?.kind {
            TokenKind::Word => Some(Name::unquoted(&self.source[self.span(token)])),
            TokenKind::Quoted(text) => Some(Name::quoted(text)),
            _ => None,
        }
    }

    pub fn names(&self) -> impl Iterator<Item = Name> {
        (0..self.tokens.len()).filter_map(|token| self.name(token))
    }

    fn is(&self, token: Option<usize>, symbol: u8) -> bool {
        token
            .and_then(|it| self.tokens.get(it))
            .is_some_and(|it| it.kind == TokenKind::Symbol(symbol))
    }

    /// The `x` of `x.attribute`, or the `m.x` of `m.x.attribute`, where the attribute is this token.
    pub fn owner_of(&self, attribute: usize) -> Option<Range<usize>> {
        let before = |token: usize| {
            token
                .checked_sub(2)
                .filter(|&it| self.is(Some(it + 1), b'.') && self.name(it).is_some())
        };
        let last = before(attribute)?;
        Some(self.span(before(last).unwrap_or(last)).start..self.span(last).end)
    }

    /// The whole of a call whose name is this token, and the element that is its argument.
    pub fn call_at(&self, function: usize) -> Option<[Range<usize>; 2]> {
        let first = (function + 1..).find(|&it| !self.is(Some(it), b'('))?;
        let last = if self.is(Some(first + 1), b'.') { first + 2 } else { first };
        let close = self.tokens.get(last + first - function - 1)?;
        Some([self.span(function).start..close.end, self.span(first).start..self.span(last).end])
    }

    pub fn replace(&mut self, span: Range<usize>, text: String) {
        self.edits.insert((span.start, span.end), text);
    }

    /// Replaces the token that starts at this byte.
    pub fn replace_token(&mut self, at: usize, text: String) {
        self.replace(self.span(self.token_at(at)), text);
    }

    /// Follows a renamed schema in the names of functions and types, as in `shop.price(p.id)`.
    pub fn move_names(&mut self, old: &str, new: &str) {
        let is_old = |&token: &usize| {
            self.name(token).is_some_and(|it| it.folded == old)
                && !self.is(token.checked_sub(1), b'.')
        };
        let (qualifiers, alone): (Vec<_>, Vec<_>) =
            (0..self.tokens.len()).filter(is_old).partition(|it| self.is(Some(it + 1), b'.'));
        // A variable may have the schema's name. It is declared somewhere, and that is not after a colon.
        let may_be_variable = alone.iter().any(|it| !self.is(it.checked_sub(1), b':'));
        for token in qualifiers {
            let is_cast = [1, 2].iter().all(|&back| self.is(token.checked_sub(back), b':'));
            if !may_be_variable || is_cast || self.is(Some(token + 3), b'(') {
                self.replace(self.span(token), adopted::name(new));
            }
        }
    }

    /// `None` if nothing has changed.
    pub fn edited(self) -> Option<String> {
        let (mut result, mut from) = (String::new(), 0);
        // A quoted name may have touched a keyword, and a plain one must not.
        let mut push = |text: &str| {
            if result.ends_with(continues_word) && text.starts_with(continues_word) {
                result.push(' ');
            }
            result.push_str(text);
        };
        for (&(start, end), text) in &self.edits {
            push(self.source.get(from..start)?);
            push(text);
            from = end;
        }
        push(&self.source[from..]);
        (result != self.source).then_some(result)
    }
}
