//! The files of the Eclipse Modeling Framework (EMF): metamodels in Ecore, and models in XMI.
//!
//! Invariants: as in `gt-formats`, whose loader stores the models that are read here.

pub mod ecore;
mod file_names;
pub mod lookup;
pub mod selection;
pub mod xmi;
