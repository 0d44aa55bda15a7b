//! Edits the text of a type that loses an attribute.

use gt_core::{Name, Result};

use crate::definition::parse_one;
use crate::syntax::lexer;

/// Takes an attribute, and one comma beside it, out of the text of a type or of one of its roles.
pub(super) fn cut_attribute(source: &mut String, role: Option<&Name>, name: &Name) -> Result<()> {
    let declaration = parse_one(source)?;
    let owner = role.map_or(Some(&declaration), |role| {
        declaration.parts().skip(1).find(|it| it.name.name == *role)
    });
    let mut attributes =
        owner.and_then(|it| it.as_type()).into_iter().flat_map(|ty| &ty.attributes);
    let Some(attribute) = attributes.find(|it| it.name.name == *name) else { return Ok(()) };
    let tokens = lexer::scan(source).map_err(|fault| fault.shown_in(source))?.tokens;
    let (start, end) = (attribute.name.at, attribute.end);
    let comma = |token: &lexer::Token| {
        (token.kind == lexer::TokenKind::Symbol(b',')).then_some(token.start)
    };
    let after = tokens.iter().find(|token| token.start >= end).and_then(comma);
    let before = tokens.iter().rfind(|token| token.end <= start).and_then(comma);

    let tail = source[after.map_or(end, |comma| comma + 1)..].to_owned();
    source.truncate(start);
    source.truncate(source.trim_end_matches([' ', '\t']).len());
    if let (None, Some(comma)) = (after, before) {
        // `--` right after a bracket would be read as an arrow.
        let is_touching = source[comma + 1..].starts_with('-') || tail.starts_with('-');
        source.replace_range(comma..=comma, if is_touching { " " } else { "" });
    }
    let is_own_line =
        source.ends_with('\n') && tail.trim_start_matches([' ', '\t']).starts_with('\n');
    source.push_str(if is_own_line { &tail.trim_start_matches([' ', '\t'])[1..] } else { &tail });
    Ok(())
}
