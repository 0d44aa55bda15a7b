//! Henshin's rules and units as gt source.
//!
//! ```text
//!                           ┌─ rules ──rule──┐
//! files ──read──► model ────┤       script   ├──► outlines ──gt_lang::print──► source ──► Graph
//!                           └─ units ──unit──┘
//! ```
//!
//! Invariants: a rule or a unit is defined whole or not at all, and each known way in which it can
//! differ from Henshin's is reported. This crate reaches the database only through a [`Graph`]. A
//! file is only data: it cannot make gt call a function of its choice, read a table, or take its
//! text for source.

mod built_in;
mod define;
mod interface;
mod model;
mod names;
mod read;
mod rule;
mod script;
mod translate;
mod unit;

use std::rc::Rc;

use gt_core::{Error, Name, Result};
use gt_emf::lookup::Lookup;
use gt_formats::Text;
use gt_lang::{Accept, DeclaredTypes, Kind};

/// The graph into which modules are imported.
pub trait Graph {
    fn metamodel(&self) -> Rc<DeclaredTypes>;

    /// What has had this name since before the import, types aside.
    fn kind_of(&self, name: &Name) -> Option<Kind>;

    /// Whether the schema has a relation of this name, other than a view of the definition `owner`.
    fn has_relation(&self, relation: &str, owner: &Name) -> bool;

    /// All of the source, or nothing.
    fn define(&mut self, source: &str, accept: Accept) -> Result<()>;

    /// A rule or a unit is left out.
    fn warn(&mut self, warning: Error);

    /// One is renamed, or can differ from Henshin's.
    fn notice(&mut self, notice: String);

    fn check_memory(&self) -> Result<()>;
}

/// Defines the rules and units of the modules, and reports what it cannot carry over.
pub fn import(files: &[&Text], graph: &mut dyn Graph) -> Result<()> {
    let tree = read::Tree::read(files, &|| graph.check_memory())?;
    built_in::define_missing(&tree, graph)?;
    let metamodel = graph.metamodel();
    let lookup = Lookup::new(&metamodel);
    let units = read::units(&tree, &lookup)?;
    let definitions = translate::all(&units, &metamodel, &lookup, graph)?;
    define::all(&tree, &units, definitions, graph)
}
