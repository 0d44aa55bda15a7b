//! Reads graphs from files, and writes them to files.
//!
//! Each format's reader turns a file into *items*: nodes and edges, in the file's own words. One
//! loader then finds their types and stores them as rows. Where the graph has no types yet, they are
//! first inferred from the items. Each format's writer takes a [`Snapshot`] of the whole graph.
//!
//! ```text
//! bytes ──text──► Text ──csv, json, graphml, gxl, dot, gml──► items ──load──► batches of rows ──► Target
//!                                                Schema ◄──infer──┘
//!
//! Snapshot ──json, graphml, gxl──► text
//! ```
//!
//! Invariants: this crate reaches the database only through a [`Target`], and never opens a file or
//! follows a link. A file is only data: the declarations in it may hold constants, but cannot make gt
//! call a function or read a table.

pub mod csv;
mod date_order;
pub mod dot;
mod format;
pub mod gml;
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
mod type_names;
mod unread_formats;
pub mod xml;
mod xml_graph;

pub use format::{Format, GraphFormat};
pub use gt_lang::print::declarations::Schema;
pub use infer::{extended_types, harmless, may_extend, types_of};
pub use item::{Document, EndKey, Field, Item, Kind, Nature, Raw};
pub use load::{Counts, load};
pub use open::open;
pub use options::{DateOrder, Options};
pub use snapshot::{Element, Snapshot, id_in_label};
pub use target::{Batch, FileId, Origins, Target};
pub use text::{BAD_FILE, Text, about_file};
