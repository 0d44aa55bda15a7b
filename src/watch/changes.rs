//! From the rows that a statement has changed to the elements that it has touched.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use gt_core::{AttrId, End, Result, TypeId};
use gt_plan::{Touch, TouchKind};
use gt_run::{Element, Key, Value};

use super::roster::Watch;
use super::touch_rows::held_touch;
use crate::graph::Graph;
use crate::pg::{Firing, Oid, RowColumns};

/// So many touches are handed on at a time.
const PART: usize = 5_000;

/// The columns of a type's table that some watches read.
pub struct ReadColumns {
    ty: TypeId,
    /// The key and the ends, then those that decide which element a row is, then the attributes.
    pub names: Vec<String>,
    identity: usize,
    shape: usize,
    attributes: Vec<AttrId>,
    /// Those whose old values lead to matches, each with its position.
    held: Vec<(AttrId, usize)>,
    /// Where they stand in the table or partition that last fired.
    places: RefCell<Option<(Oid, Rc<RowColumns>)>>,
}

impl ReadColumns {
    /// `None` if they do not read the type.
    pub fn of<'w>(
        graph: &Graph,
        watches: impl Iterator<Item = &'w Rc<Watch>> + Clone,
        ty: TypeId,
    ) -> Option<Self> {
        let matters = |kind| watches.clone().any(|it| it.heeds(graph, ty, kind));
        if !matters(TouchKind::Reshaped) {
            return None;
        }
        let stored = &graph.storage.mapping[ty];
        let mut names =
            Vec::from_iter(stored.key.iter().chain(stored.end_columns()).map(|it| it.name.clone()));
        let identity = names.len();
        let name = |attribute: &AttrId| graph.storage.column(*attribute).name.clone();
        names.extend(deciding_attributes(graph, ty).iter().map(name));
        let shape = names.len();
        let own = graph.metamodel().own_attributes(ty);
        let attributes = Vec::from_iter(own.filter(|&it| matters(TouchKind::Set(it))));
        names.extend(attributes.iter().map(name));
        let held = BTreeSet::from_iter(watches.flat_map(|it| it.routes.held_attributes(ty)));
        let position = |id: AttrId| Some((id, names.iter().position(|it| *it == name(&id))?));
        let held = held.into_iter().filter_map(position).collect();
        Some(Self { ty, names, identity, shape, attributes, held, places: RefCell::default() })
    }

    /// Hands on what the firing has touched. Returns false where the rows are not known, or where it
    /// has stopped because they are more than `most`.
    pub fn touches(
        &self,
        graph: &Graph,
        firing: &Firing,
        most: impl Fn() -> usize,
        mut hand_on: impl FnMut(&[Touch<Element>]) -> Result<()>,
    ) -> Result<bool> {
        let (mut part, mut count) = (Vec::new(), 0);
        let Some(places) = self.places(firing) else { return Ok(false) };
        let is_whole = firing.each_row(&places, &mut |old, new| {
            if old.into_iter().chain(new).any(|row| self.lacks_key(graph, row)) {
                return Ok(false);
            }
            self.compare(graph, old, new, &mut part);
            if part.len() < PART {
                return Ok(true);
            }
            count += part.len();
            hand_on(&std::mem::take(&mut part)).map(|()| count <= most())
        })?;
        if is_whole && !part.is_empty() {
            hand_on(&part)?;
        }
        Ok(is_whole)
    }

    fn places(&self, firing: &Firing) -> Option<Rc<RowColumns>> {
        let known = self.places.take().filter(|(table, _)| *table == firing.table());
        let places = known.map(|it| it.1).or_else(|| firing.columns(&self.names).map(Rc::new))?;
        self.places.replace(Some((firing.table(), places.clone())));
        Some(places)
    }

    /// An adopted row with NULL in its key can be matched, but not looked up.
    fn lacks_key(&self, graph: &Graph, row: &[Value]) -> bool {
        let (key, ends) = row[..self.identity].split_at(graph.storage.mapping[self.ty].key.len());
        key.contains(&Value::Null) && !ends.contains(&Value::Null)
    }

    fn compare(
        &self,
        graph: &Graph,
        old: Option<&[Value]>,
        new: Option<&[Value]>,
        touches: &mut Vec<Touch<Element>>,
    ) {
        let stored = &graph.storage.mapping[self.ty];
        let mut touch = |kind, row: &[Value]| {
            // A row that points at nothing holds no edge.
            if row[..self.identity].contains(&Value::Null) {
                return;
            }
            if kind == TouchKind::Held {
                let values = self.held.iter().map(|&(id, at)| (id, row[at].clone()));
                return touches.push(held_touch(graph, self.ty, values));
            }
            let (key, ends) = row[..self.identity].split_at(stored.key.len());
            let ends = stored.end(End::Source).map(|source| ends.split_at(source.columns.len()));
            let ends = ends.map(|(source, target)| [source, target].map(Key::new));
            touches.push(graph.touch(kind, self.ty, Key::new(key), ends));
        };
        // An UPDATE gives its rows in pairs. Were they ever in another order, their keys would differ.
        let kept = old.zip(new).filter(|(old, new)| old[..self.shape] == new[..self.shape]);
        if let Some((old, new)) = kept {
            let changed =
                (self.shape..).zip(&self.attributes).filter(|(at, _)| old[*at] != new[*at]);
            changed.for_each(|(_, &attribute)| touch(TouchKind::Set(attribute), new));
        } else {
            old.into_iter().for_each(|row| touch(TouchKind::Went, row));
            new.into_iter().for_each(|row| touch(TouchKind::Came, row));
        }
        let is_lost = |&(_, at): &(AttrId, usize)| kept.is_none_or(|(old, new)| old[at] != new[at]);
        if let Some(old) = old.filter(|_| self.held.iter().any(is_lost)) {
            touch(TouchKind::Held, old);
        }
    }
}

/// Those that decide whether an adopted row is an element, and which edges end at it.
fn deciding_attributes(graph: &Graph, ty: TypeId) -> Vec<AttrId> {
    let metamodel = graph.metamodel();
    let filtered = graph.storage.mapping[ty].filter.iter().flat_map(|it| it.parts().attributes());
    let references = metamodel.losses_at(ty).filter_map(|it| metamodel.reference(it.edge, it.end));
    filtered.map(|(_, it)| it).chain(references.flat_map(|it| it.referenced.clone())).collect()
}
