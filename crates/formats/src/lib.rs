//! Reads graphs from files, and writes them to files.
//!
//! Each format's reader turns a file into *items*: nodes and edges, in the file's own words. One
//! loader then finds their types and stores them as rows. Where the graph has no types yet, they are
//! first inferred from the items. Each format's writer takes a [`Snapshot`] of the whole graph.
//!
//! ```text
//! bytes ──text──► Text ──json, graphml, gxl, xmi, csv──► items ──load──► batches of rows ──► Target
//!                   └────ecore────► Schema ◄────infer─────┘
//!
//! Snapshot ──json, graphml, gxl, ecore, xmi──► text
//! ```
//!
//! Invariants: this crate reaches the database only through a [`Target`], and never opens a file or
//! follows a link. A file is only data: the declarations in it may hold constants, but cannot make gt
//! call a function or read a table.

pub mod csv;
mod format;
pub mod graphml;
pub mod gxl;
mod infer;
mod item;
pub mod json;
mod load;
mod open;
mod options;
mod snapshot;
mod target;
mod text;
pub mod xml;
mod xml_graph;

pub use format::{Format, GraphFormat};
pub use gt_lang::print::declarations::Schema;
pub use infer::{harmless, types_of};
pub use item::{Document, Field, Item, Kind, Nature, Raw};
pub use load::{Counts, load};
pub use open::open;
pub use options::{DateOrder, Options};
pub use snapshot::{Element, Snapshot, id_in_label};
pub use target::{Batch, FileId, Origins, Target};
pub use text::{BAD_FILE, Text};
