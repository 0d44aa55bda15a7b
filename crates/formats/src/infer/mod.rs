//! Types for a file whose graph has none.

mod census;
mod declare;
mod extend;
mod hierarchy;
pub(crate) mod marks;
mod merge;
pub(crate) mod names;
mod stored_ends;
pub(crate) mod values;

use gt_core::{Attribute, Error, Result, SqlState};
use gt_lang::Accept;
use gt_lang::catalog::NoTables;
use rustc_hash::FxHashSet;

use crate::Document;
pub use extend::{extended_types, may_extend};
use gt_lang::print::declarations::constant_default;

/// The source of the types for a graph that has none: the file's own, or else inferred ones.
pub fn types_of(
    document: &dyn Document,
    remark: &mut dyn FnMut(String),
    tick: &mut dyn FnMut() -> Result<()>,
) -> Result<String> {
    if let Some(source) = document.declarations()? {
        return harmless(source);
    }
    let mut made = FxHashSet::default();
    let mut once = |text: String| {
        if made.insert(text.clone()) {
            remark(text);
        }
    };
    Ok(declare::schema(&census::take(document, tick)?, &mut once)?.source())
}

/// Gives back the declarations that a file holds, if they are safe to define.
pub fn harmless(source: String) -> Result<String> {
    check_harmless(&source).map_err(|mut error| {
        error.message = format!("in the file's declarations: {}", error.message);
        error.with_hint("Define the types with gt_define, and then import the file.")
    })?;
    Ok(source)
}

/// A file must not make gt evaluate an expression or read a table. With no tables to be found,
/// adopted types do not check.
fn check_harmless(source: &str) -> Result<()> {
    let metamodel = gt_lang::revise(&[], source, Accept::Types, &NoTables)?.model.metamodel;
    let is_computed = |it: &&Attribute| it.default.is_some() && constant_default(it).is_none();
    let Some(attribute) = metamodel.attributes.iter().find(is_computed) else { return Ok(()) };
    let (owner, name) = (&metamodel[attribute.owner].name, &attribute.name);
    let message = format!("the default of \"{owner}.{name}\" is not a constant");
    Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, message))
}
