//! One model on its own, without a graph that knows other files.

use gt_core::{AttrId, Error, Result, TypeId};
use gt_formats::{Document, Item, Snapshot, Text};
use gt_lang::DeclaredTypes;

use super::{Records, Store, import, write_part};
use crate::selection::Selection;

struct Single<'a> {
    text: &'a Text<'a>,
    metamodel: &'a DeclaredTypes,
}

struct Visitor<'v>(&'v mut dyn FnMut(&Item) -> Result<()>);

pub fn open<'a>(text: &'a Text<'a>, metamodel: &'a DeclaredTypes) -> Result<impl Document + 'a> {
    super::require_types(metamodel)?;
    Ok(Single { text, metamodel })
}

/// All of a graph.
pub fn write(snapshot: &Snapshot) -> Result<String> {
    let selection = Selection::new(snapshot.metamodel, snapshot.name, None, None, None)?;
    write_part(snapshot, &selection, &mut Visitor(&mut |_| Ok(())), &mut drop)
}

impl Document for Single<'_> {
    fn text(&self) -> &Text<'_> {
        self.text
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        import(&[self.text], self.metamodel, &mut Visitor(visit))
    }
}

impl Records for Visitor<'_> {
    fn heads(&mut self) -> Result<Vec<(i64, String)>> {
        Ok(Vec::new())
    }

    fn body(&mut self, _: i64) -> Result<String> {
        Err(Error::internal("there are no records"))
    }
}

impl Store for Visitor<'_> {
    fn load(&mut self, document: &dyn Document) -> Result<()> {
        document.read(self.0)
    }

    fn record(&mut self, _: String, _: String) -> Result<()> {
        Ok(())
    }

    fn find(&mut self, _: TypeId, _: Option<AttrId>, labels: &[&str]) -> Result<Vec<Vec<i64>>> {
        Ok(vec![Vec::new(); labels.len()])
    }

    fn last_positions(&mut self, _: TypeId, _: &[i64]) -> Result<Vec<(i64, i32)>> {
        Ok(Vec::new())
    }

    fn remark(&mut self, _: String) {}
}
