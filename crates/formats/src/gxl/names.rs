//! Any text as an XML name or as part of a link, and back.

use std::borrow::Cow;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::snapshot::id_in_label;

/// A character that no name may hold becomes `_x20_`, by its code.
pub fn to_token(text: &str) -> String {
    let mut token = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        let is_letter =
            c.is_alphabetic() && matches!(c, 'À'..='\u{1fff}' | '\u{3041}'..='\u{d7a3}');
        let is_plain = c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.') || is_letter;
        if is_plain && !text[at..].starts_with("_x") {
            token.push(c);
        } else {
            token += &format!("_x{:X}_", u32::from(c));
        }
    }
    token
}

pub fn from_token(token: Cow<'_, str>) -> Cow<'_, str> {
    if !token.contains("_x") {
        return token;
    }
    let (mut text, mut rest) = (String::new(), &*token);
    while let Some((before, after)) = rest.split_once("_x") {
        text += before;
        let decoded = after.split_once('_').and_then(|(code, after)| {
            Some((char::from_u32(u32::from_str_radix(code, 16).ok()?)?, after))
        });
        match decoded {
            Some((c, _)) => text.push(c),
            None => text += "_x",
        }
        rest = decoded.map_or(after, |(_, after)| after);
    }
    (text + rest).into()
}

/// `7` becomes `n7`, and `Person:7` becomes `nPerson.7`.
pub fn to_id(letter: char, label: &str) -> String {
    let parts: Vec<_> = label.split(':').map(|it| to_token(it).replace('.', "_x2E_")).collect();
    format!("{letter}{}", parts.join("."))
}

/// The id that an export's element asks to keep.
pub fn number_in_id(id: &str) -> Option<i64> {
    id_in_label(id.get(1..)?.rsplit('.').next()?, false)
}

pub fn to_link(name: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'-').remove(b'.');
    format!("#{}", utf8_percent_encode(name, ESCAPED))
}

/// The link's fragment or, if it has none, the last part of its path.
pub fn from_link(link: Cow<'_, str>) -> Cow<'_, str> {
    let start = link.find('#').or_else(|| link.rfind('/')).map_or(0, |at| at + 1);
    match link {
        Cow::Borrowed(link) if !link.contains('%') => link[start..].trim().into(),
        _ => percent_decoded(link[start..].trim()).into(),
    }
}

fn percent_decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8().unwrap_or(text.into()).into_owned()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn names_come_back(name in "[_x3A0%#/:. é<😀]{0,12}") {
            prop_assert_eq!(from_token(to_token(&name).into()), &*name);
            prop_assert_eq!(from_link(to_link(&name).into()), &*name);
        }
    }
}
