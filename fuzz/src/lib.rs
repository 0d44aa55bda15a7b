//! The fuzz targets. Each takes any bytes, and panics if gt mishandles them.
//!
//! ```text
//! seeds, findings ──► tests/replay ──┐
//!                                    ├──► source, body, import, typed_import
//! seeds, findings ──► libFuzzer ─────┘
//! ```

mod emf;
mod fixtures;
mod graph;
mod henshin;
mod importers;
mod language;
mod rows;

use gt_core::{Result, SqlState};

#[cfg(feature = "seeds")]
pub mod seeds;

pub use emf::emf_import;
pub use henshin::henshin_import;
pub use importers::{csv_import, dot_import, gml_import, import, json_import, typed_import};
pub use language::{body, source};

/// A form feed separates the parts of an input that stands for several arguments or calls.
const SEPARATOR: u8 = 0x0c;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Refused,
    Accepted,
}

impl Verdict {
    fn of_any(accepted: impl IntoIterator<Item = bool>) -> Self {
        // Counting runs every attempt, where `any` would stop at the first success.
        match accepted.into_iter().filter(|&it| it).count() {
            0 => Self::Refused,
            _ => Self::Accepted,
        }
    }
}

fn parts(data: &[u8]) -> impl Iterator<Item = &[u8]> {
    data.splitn(4, |&byte| byte == SEPARATOR)
}

/// Bad input may be refused, but never with an internal error.
#[track_caller]
fn unless_refused<T>(result: Result<T>) -> Option<T> {
    if let Err(error) = &result {
        assert_ne!(error.code, SqlState::INTERNAL_ERROR, "{error}");
    }
    result.ok()
}
