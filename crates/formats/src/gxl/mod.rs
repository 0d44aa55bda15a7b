//! GXL 1.0, with the habits of GROOVE.

mod attr;
mod names;
mod orders;
mod read;
mod write;

pub use read::open;
pub use write::write;

/// The `kind`s of `<attr>` by which an export says what GXL has no tag for.
const NULL_KIND: &str = "gt.null";
const JSON_KIND: &str = "gt.json";
/// The id of a role's edge, since a `<relend>` cannot have one.
const ID_KIND: &str = "gt.id";
