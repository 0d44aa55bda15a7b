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

    /// `m.p`: a part of the match that a program calls `m`.
    pub fn member(&self, part: &Name) -> Self {
        Self {
            spelled: format!("{self}.{part}"),
            folded: format!("{}.{}", self.folded, part.folded),
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelled)
    }
}

/// PostgreSQL cuts longer identifiers.
pub const MAX_NAME_BYTES: usize = 63;

/// `base` and then `suffix` (which brings its own `_`), as a name that PostgreSQL keeps whole. Where
/// that is too long, `base` is cut and a hash of the full name tells it from others cut alike.
pub fn derived_name(base: &str, suffix: &str) -> String {
    let full = format!("{base}{suffix}");
    if full.len() <= MAX_NAME_BYTES {
        return full;
    }
    let hash = stable_hash(&full);
    let suffix = &suffix[..suffix.floor_char_boundary(MAX_NAME_BYTES / 2)];
    let tail = format!("_{hash:08x}{suffix}");
    format!("{}{tail}", &base[..base.floor_char_boundary(MAX_NAME_BYTES - tail.len())])
}

/// FNV-1a. What it gives is stored, so it must never change.
pub fn stable_hash(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}
