//! Names, which fold as SQL's do.

use std::fmt;

/// A name as declared, with the identifier that it folds to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    /// For results and messages.
    pub spelled: String,
    /// For comparing, and for SQL: in lower case unless the name was quoted.
    pub folded: String,
}

impl Name {
    pub fn unquoted(text: &str) -> Self {
        Self { spelled: text.to_owned(), folded: text.to_ascii_lowercase() }
    }

    pub fn quoted(text: &str) -> Self {
        Self { spelled: text.to_owned(), folded: text.to_owned() }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelled)
    }
}
