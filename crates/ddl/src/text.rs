//! Small pieces of SQL text.

use gt_core::Error;
use gt_core::quote::{identifier, literal};
use gt_sql::mapping::Column;

pub(crate) fn join(items: impl IntoIterator<Item = String>, separator: &str) -> String {
    items.into_iter().collect::<Vec<_>>().join(separator)
}

pub(crate) fn identifiers(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    join(names.into_iter().map(|name| identifier(name.as_ref())), ", ")
}

pub(crate) fn column_list(columns: &[Column]) -> String {
    identifiers(names_of(columns))
}

pub(crate) fn names_of(columns: &[Column]) -> impl Iterator<Item = &str> {
    columns.iter().map(|column| &*column.name)
}

pub(crate) fn literals(texts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    join(texts.into_iter().map(|text| literal(text.as_ref())), ", ")
}

/// PL/pgSQL between dollar quotes whose tag it does not contain.
pub(crate) fn code(body: &str) -> String {
    let mut tag = String::from("$gt");
    while body.contains(&tag) {
        tag.push('_');
    }
    format!("{tag}$\n{body}\n{tag}$")
}

/// The PL/pgSQL statement that raises the error.
pub(crate) fn raise(error: &Error) -> String {
    let fields = [
        ("ERRCODE", Some(error.code.0)),
        ("MESSAGE", Some(error.message.as_str())),
        ("DETAIL", error.detail.as_deref()),
        ("HINT", error.hint.as_deref()),
    ];
    let given =
        fields.iter().filter_map(|(field, text)| Some(format!("{field} = {}", literal((*text)?))));
    format!("RAISE USING {};", join(given, ", "))
}
