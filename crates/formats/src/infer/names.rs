//! The names that a file's words get. Loading finds them again from the words alone.

use gt_core::{Name, derived_name};
use rustc_hash::FxHashSet;

use crate::{Kind, Nature};
use gt_lang::is_word;

/// The attribute that keeps what the file calls a node.
pub const FILE_ID: &str = "file_id";

/// The attribute that marks the undirected edges of a type that also has directed ones.
pub const IS_UNDIRECTED: &str = "is_undirected";

/// The type of an item that names none.
pub fn default_name(kind: &Kind) -> &'static str {
    match kind {
        Kind::Node => "Node",
        Kind::Relation => "Relation",
        Kind::Edge(_, Nature::Role) => "role",
        Kind::Edge(..) => "Edge",
    }
}

/// The word itself, unless the language cannot spell it.
pub fn spelling(word: &str) -> String {
    match word {
        "" | "_" => format!("unnamed{word}"),
        _ => derived_name(&word.replace('\0', "\u{fffd}"), ""),
    }
}

/// For an attribute whose column another one has.
pub fn second_spelling(word: &str) -> String {
    derived_name(&spelling(word), "_attr")
}

/// The first name for the word that `is_free` accepts: plain, in quotes, or with a suffix.
pub fn choose(word: &str, is_free: impl Fn(&str) -> bool) -> Name {
    let plain = |text: &str| if is_word(text) { Name::unquoted(text) } else { Name::quoted(text) };
    let first = spelling(word);
    let free = [plain(&first), Name::quoted(&first)].into_iter().find(|it| is_free(&it.folded));
    free.unwrap_or_else(|| plain(&second_spelling(word)))
}

/// Words in lower case go first, since quotes cannot set them apart.
pub fn precedence(word: &str) -> (bool, &str) {
    (word.contains(|c: char| c.is_ascii_uppercase()), word)
}

/// What the user should know of a name that cannot be written as the file has it.
pub fn remark(what: &str, word: &str, name: &Name) -> Option<String> {
    if name.spelled != word {
        Some(format!("{what} \"{}\" is called \"{name}\"", word.escape_debug()))
    } else if is_word(word) && name.folded != word.to_ascii_lowercase() {
        Some(format!("{what} \"{word}\" differs from another only in case, and needs its quotes"))
    } else {
        None
    }
}

/// The names in the graph's schema.
#[derive(Default)]
pub struct Tables(FxHashSet<String>);

impl Tables {
    /// `None` where the obvious table is free.
    pub fn claim(&mut self, name: &Name, prefix: &str, is_subtype: bool) -> Option<String> {
        let other = format!("{prefix}_{}", name.folded);
        let other = if other.starts_with("gt_") { format!("t_{other}") } else { other };
        let (mut table, mut attempt) = (name.folded.clone(), 1);
        loop {
            let own = is_subtype.then(|| derived_name(&table, "_own"));
            let is_taken = [&table].into_iter().chain(&own).any(|it| self.0.contains(it));
            if !is_taken && !table.starts_with("gt_") {
                self.0.extend(own.into_iter().chain([table.clone()]));
                return Some(table).filter(|it| *it != name.folded);
            }
            let suffix = if attempt == 1 { String::new() } else { format!("_{attempt}") };
            (table, attempt) = (derived_name(&other, &suffix), attempt + 1);
        }
    }
}

/// A file of cities may well be called `cities.csv`.
pub fn is_plural(name: &str, singular: &str) -> bool {
    let (name, singular) = (name.to_lowercase(), singular.to_lowercase());
    matches!(name.strip_prefix(singular.trim_end_matches('y')), Some("s" | "es" | "ys" | "ies"))
}
