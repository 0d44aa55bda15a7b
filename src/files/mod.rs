//! Importing and exporting: the formats' access to a graph's tables.

mod containments;
mod csv_export;
mod emf;
mod file_ids;
mod henshin;
mod import;
mod models;
mod record_table;
mod snapshot;
mod target;

pub use csv_export::export_csv;
pub use file_ids::copy_file_ids;
pub use import::{import, import_csv};
pub use models::Models;
pub use record_table::RECORD_TABLES;
pub use snapshot::snapshot;
