//! Types for a file whose graph has none.

mod census;
mod declare;
mod hierarchy;
pub(crate) mod names;
mod values;

use gt_core::{Error, Result, SqlState};
use gt_lang::Accept;
use gt_lang::catalog::NoTables;
use rustc_hash::FxHashSet;

use crate::Document;
use gt_lang::print::declarations::constant_default;

/// The source of the types for a graph that has none: the file's own, or else inferred ones.
pub fn types_of(
    document: &dyn Document,
    remark: &mut dyn FnMut(String),
    tick: &mut dyn FnMut() -> Result<()>,
) -> Result<String> {
    if let Some(source) = document.declarations()? {
        check_harmless(&source).map_err(|mut error| {
            error.message = format!("in the file's declarations: {}", error.message);
            error.with_hint("Define the types with gt_define, and then import the file.")
        })?;
        return Ok(source);
    }
    let mut made = FxHashSet::default();
    let mut once = |text: String| {
        if made.insert(text.clone()) {
            remark(text);
        }
    };
    Ok(declare::schema(&census::take(document, tick)?, &mut once)?.source())
}

/// A file must not make gt evaluate an expression or read a table. With no tables to be found,
/// adopted types do not check.
fn check_harmless(source: &str) -> Result<()> {
    let metamodel = gt_lang::revise(&[], source, Accept::Types, &NoTables)?.model.metamodel;
    let mut attributes = metamodel.attributes.iter();
    match attributes.find(|it| it.default.is_some() && constant_default(it).is_none()) {
        None => Ok(()),
        Some(it) => Err(Error::new(
            SqlState::FEATURE_NOT_SUPPORTED,
            format!(
                "the default of \"{}.{}\" is not a constant",
                metamodel[it.owner].name, it.name
            ),
        )),
    }
}
