//! Graphs to and from files.
//!
//! ```text
//! bytes ──text──► Text ──json, graphml, gxl, xmi, csv──► items ──load──► batches of rows ──► Target
//!                   └────ecore────► Schema ◄────infer─────┘
//!
//! Snapshot ──json, graphml, gxl, ecore, xmi──► text
//! ```

pub mod csv;
pub mod ecore;
mod format;
pub mod graphml;
pub mod gxl;
mod infer;
mod item;
pub mod json;
mod load;
mod open;
mod snapshot;
mod target;
mod text;
pub mod xmi;
mod xml;
mod xml_graph;

pub use format::Format;
pub use gt_lang::print::declarations::Schema;
pub use infer::types_of;
pub use item::{Document, Field, Item, Kind, Nature, Raw};
pub use load::{Counts, load};
pub use open::open;
pub use snapshot::{Element, Snapshot};
pub use target::{Batch, Target};
pub use text::Text;
