//! From Henshin's modules to rules and programs.

use std::rc::Rc;

use gt_core::{Error, Name, Result};
use gt_formats::Text;
use gt_lang::{Accept, DeclaredTypes, Kind};

use crate::define::define;
use crate::graph::catalog::Entry;
use crate::graph::{self, Home};
use crate::pg;

struct Target<'a> {
    home: &'a Home,
    metamodel: Rc<DeclaredTypes>,
    /// As they were before the import.
    entries: Rc<[Entry]>,
}

pub fn import(home: &Home, files: &[&Text]) -> Result<()> {
    let graph = graph::open_to_write(home)?;
    let (metamodel, entries) = (graph.checked.metamodel.clone(), graph.entries.clone());
    gt_henshin::import(files, &mut Target { home, metamodel, entries })
}

impl Target<'_> {
    fn entry(&self, name: &Name) -> Option<&Entry> {
        let mut behaviour = self.entries.iter().filter(|it| !it.definition.kind.is_type());
        behaviour.find(|it| it.definition.name.folded == name.folded)
    }
}

impl gt_henshin::Graph for Target<'_> {
    fn metamodel(&self) -> Rc<DeclaredTypes> {
        self.metamodel.clone()
    }

    fn kind_of(&self, name: &Name) -> Option<Kind> {
        self.entry(name).map(|it| it.definition.kind)
    }

    fn has_relation(&self, relation: &str, owner: &Name) -> bool {
        self.entry(owner).is_none_or(|it| !it.views.iter().any(|view| view == relation))
            && pg::find_relation(self.home.oid, relation).is_ok_and(|found| found.is_some())
    }

    fn define(&mut self, source: &str, accept: Accept) -> Result<()> {
        pg::attempt(|| define(self.home, source, accept))?;
        if accept == Accept::Types {
            self.metamodel = graph::open(self.home)?.checked.metamodel.clone();
        }
        Ok(())
    }

    fn warn(&mut self, warning: Error) {
        pg::warning(&warning.message, warning.hint.as_deref().unwrap_or_default());
    }

    fn notice(&mut self, notice: String) {
        pg::notice(notice);
    }

    fn check_memory(&self) -> Result<()> {
        pg::budget::check()
    }
}
