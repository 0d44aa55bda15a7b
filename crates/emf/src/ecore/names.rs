//! Names that gt and XML can take.

use gt_core::{Name, derived_name};

/// The text itself where gt can take it, and else one like it.
pub fn legal(text: &str) -> String {
    let text = text.replace(char::is_control, "_");
    let is_reserved = text.is_empty() || text == "_" || text.to_lowercase().starts_with("gt_");
    derived_name(&if is_reserved { format!("e_{text}") } else { text }, "")
}

/// The first of `base`, `base_2`, `base_3` and so on that `claim` accepts.
pub fn numbered(base: &str, mut claim: impl FnMut(&str) -> bool) -> String {
    let (mut candidate, mut number) = (base.to_owned(), 1_u64);
    while !claim(&candidate) {
        number += 1;
        candidate = derived_name(base, &format!("_{number}"));
    }
    candidate
}

/// In quotes only if it is not one word.
pub fn name(text: &str) -> Name {
    let is_word = !text.starts_with(|c: char| c.is_ascii_digit())
        && text.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_word { Name::unquoted(text) } else { Name::quoted(text) }
}

/// Fit for a tag or an attribute.
pub fn for_xml(text: &str) -> String {
    let is_letter = |c: char| c.is_ascii_alphabetic() || (c >= 'À' && c.is_alphabetic());
    let fits = |c: char| is_letter(c) || c.is_ascii_digit() || matches!(c, '-' | '.');
    let text = text.replace(|c| !fits(c), "_");
    let starts_well = text.starts_with(|c| is_letter(c) || c == '_');
    if starts_well && text != "xmlns" { text } else { format!("_{text}") }
}

/// What tells a package from all others: its namespace or, if it declares none, its names.
pub fn package_key(
    name: &str,
    prefix: &str,
    declared: Option<&str>,
    parent: Option<&str>,
) -> String {
    match (declared.filter(|it| !it.is_empty() && *it != namespace(prefix)), parent) {
        (Some(declared), _) => declared.to_owned(),
        (None, Some(parent)) => format!("{parent}/{}", for_xml(name)),
        (None, None) => namespace(name),
    }
}

/// For a package that declares none.
pub fn namespace(prefix: &str) -> String {
    format!("urn:gt:{prefix}")
}
