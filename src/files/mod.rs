//! Importing and exporting: the formats' access to a graph's tables.

mod containments;
mod csv_export;
mod emf;
mod file_ids;
mod henshin;
mod import;
mod models;
mod snapshot;
mod target;

pub use csv_export::export_csv;
pub use file_ids::{clear_file_ids, copy_file_ids, drop_file_ids};
pub use import::{import, import_csv};
pub use models::{MODELS_TABLE, Models};
pub use snapshot::snapshot;
