use gt_lang::Result;

use crate::Document;

/// The source of the types for a graph that has none: the file's own, or else inferred ones.
pub fn types_of(
    _: &dyn Document,
    _: &mut dyn FnMut(String),
    _tick: &mut dyn FnMut() -> Result<()>,
) -> Result<String> {
    todo!()
}
