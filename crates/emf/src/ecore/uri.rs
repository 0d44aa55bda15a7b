//! References as EMF writes them, in metamodels and models alike.

use std::borrow::Cow;

use gt_core::{Error, SqlState};

use gt_formats::Text;

pub const ECORE: &str = "http://www.eclipse.org/emf/2002/Ecore";
pub const XML_TYPE: &str = "http://www.eclipse.org/emf/2003/XMLType";

/// The namespace of the built-in package that the file is.
pub fn built_in(file: &str) -> Option<&'static str> {
    match file.rsplit('/').next() {
        Some("Ecore.ecore") => Some(ECORE),
        Some("XMLType.ecore") => Some(XML_TYPE),
        _ if file.ends_with("/emf/2002/Ecore") => Some(ECORE),
        _ => file.ends_with("/emf/2003/XMLType").then_some(XML_TYPE),
    }
}

/// The references in an attribute's value, without the types that may stand before them.
pub fn split(value: &str) -> impl Iterator<Item = &str> {
    let mut words = value.split_ascii_whitespace().peekable();
    std::iter::from_fn(move || {
        let word = words.next()?;
        let may_be_type = !word.contains(['#', '/']) && word.contains(':');
        Some(words.next_if(|next| may_be_type && next.contains('#')).unwrap_or(word))
    })
}

/// The file, which is empty for this one, and the place in it.
pub fn file_and_fragment(uri: &str) -> (&str, &str) {
    uri.split_once('#').unwrap_or(("", uri))
}

/// Undoes `%20` and its like.
pub fn decode(text: &str) -> Cow<'_, str> {
    if !text.contains('%') {
        return text.into();
    }
    percent_encoding::percent_decode_str(text).decode_utf8_lossy()
}

/// `items.3` as its name and its index.
pub fn indexed(segment: &str) -> Option<(&str, usize)> {
    let (name, index) = segment.rsplit_once('.')?;
    Some((name, index.parse().ok()?))
}

pub fn other_file(text: &Text, at: usize, file: &str) -> Error {
    let message = format!("a reference leads into another file, \"{file}\"");
    let error = Error::new(SqlState::FEATURE_NOT_SUPPORTED, message).with_hint(
        "gt fetches no file. Import that one first, or give both to gt_import_files with their names.",
    );
    text.locate(at, error)
}

pub fn several_files(file: &str, fitting: &[String]) -> Error {
    let message = format!("\"{file}\" could be any of {}", fitting.join(", "));
    Error::new(SqlState::AMBIGUOUS_NAME, message)
        .with_hint("Import the files with gt_import_files, which takes their names and folders.")
}
