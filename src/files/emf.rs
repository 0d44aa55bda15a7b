//! From Ecore to types, and from XMI to rows.

use gt_core::Result;
use gt_emf::{ecore, xmi};
use gt_formats::{Counts, Options, Text};
use gt_lang::Accept;

use super::import::load;
use crate::define::define;
use crate::graph::{self, Home};
use crate::pg;

pub fn import_metamodels(home: &Home, files: &[&Text]) -> Result<()> {
    graph::open_to_write(home)?;
    for text in files {
        define(home, &ecore::read(text, &mut pg::notice)?, Accept::Types)?;
    }
    Ok(())
}

pub fn import_models(home: &Home, files: &[&Text], options: &Options) -> Result<Counts> {
    let (graph, mut counts) = (graph::open_to_write(home)?, Counts::default());
    for text in files {
        counts += load(&graph, &xmi::open(text, &graph.checked.metamodel)?, options)?;
    }
    Ok(counts)
}
