//! Importing and exporting: the formats' access to a graph's tables.

mod emf;
mod henshin;
mod import;
mod snapshot;
mod target;

pub use import::{import, import_csv};
pub use snapshot::snapshot;
