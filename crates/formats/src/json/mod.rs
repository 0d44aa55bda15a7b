//! gt's own JSON: `{"nodes": [{"id", "type", "attrs"}], "edges": [{…, "src", "trg"}]}`.

mod read;
mod scan;
mod write;

pub use read::open;
pub use write::write;
