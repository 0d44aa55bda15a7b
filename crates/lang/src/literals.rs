//! The string literals of a source, to be read and replaced without changing anything else.

use std::ops::Range;

use gt_core::quote;

use crate::syntax::lexer::{Token, TokenKind, scan};

fn tokens(source: &str) -> Vec<(Range<usize>, String)> {
    let tokens = scan(source).unwrap_or_default().tokens.into_iter();
    let strings = tokens.filter_map(|token| match token.kind {
        TokenKind::String(text) => Some((token.start..token.end, text)),
        _ => None,
    });
    strings.collect()
}

/// In the order in which they are written.
pub fn string_literals(source: &str) -> Vec<String> {
    tokens(source).into_iter().map(|(_, text)| text).collect()
}

/// For each literal of `new`, the position of the one in `old` that is the same and follows the same
/// three tokens, as the default of an attribute with the same name and type does.
pub fn kept_literals(old: &str, new: &str) -> Vec<Option<usize>> {
    fn in_context(source: &str) -> Vec<Vec<&str>> {
        let tokens = scan(source).unwrap_or_default().tokens;
        let strings =
            (0..tokens.len()).filter(|&at| matches!(tokens[at].kind, TokenKind::String(_)));
        let context = |at: usize| tokens[at.saturating_sub(3)..=at].iter();
        strings.map(|at| context(at).map(|it| &source[it.start..it.end]).collect()).collect()
    }
    let mut old: Vec<_> = in_context(old).into_iter().map(Some).collect();
    let find = |literal| old.iter_mut().position(|it| it.take_if(|it| *it == literal).is_some());
    in_context(new).into_iter().map(find).collect()
}

/// The source with one of `texts` in the place of each literal. Those that stay keep their spelling.
pub fn with_string_literals(source: &str, texts: &[String]) -> String {
    let (mut result, mut from) = (String::new(), 0);
    for ((span, _), new) in
        tokens(source).into_iter().zip(texts).filter(|((_, old), new)| old != *new)
    {
        result += &source[from..span.start];
        // A literal may touch the keyword before it, and its new spelling may start with a letter.
        result += if result.ends_with(char::is_alphanumeric) { " " } else { "" };
        result += &quote::literal(new);
        from = span.end;
    }
    result + &source[from..]
}

/// The text of the string literal with which this starts.
pub fn leading_string(text: &str) -> Option<String> {
    Some(crate::syntax::strings::string(text, 0).ok()??.0)
}

/// Whether they differ only in white space, comments and the case of keywords and names.
pub fn is_same_text(a: &str, b: &str) -> bool {
    let words = |source: &str| {
        let word = |token: Token| match token.kind {
            TokenKind::Word => source[token.start..token.end].to_ascii_lowercase(),
            _ => source[token.start..token.end].to_owned(),
        };
        Vec::from_iter(scan(source).unwrap_or_default().tokens.into_iter().map(word))
    };
    a == b || words(a) == words(b)
}
