//! References as edges. One that is written at both its ends is one edge.

use gt_core::{End, Result, TypeId};
use rustc_hash::FxHashMap;

use super::index::Index;
use super::walk::{Reference, Referent};
use crate::ecore::uri;
use crate::ecore::view::Role;

/// An edge that a reference stands for. Its ends are the numbers of objects.
pub struct Edge {
    pub at: usize,
    pub ty: TypeId,
    pub ends: [u32; 2],
    pub position: Option<i32>,
    pub id: Option<i64>,
}

#[derive(Default)]
pub struct Edges {
    pub all: Vec<Edge>,
    /// Of the objects that are edges.
    pub ends: FxHashMap<(u32, End), u32>,
}

impl Edges {
    pub fn resolve(index: &Index) -> Result<Self> {
        let view = index.view;
        let (mut edges, mut backward, mut targets) = (Self::default(), Vec::new(), Vec::new());
        for object in 0..index.objects.len() as u32 {
            for references in index.references(object).chunk_by(|a, b| a.feature == b.feature) {
                let feature = &view.features[references[0].feature];
                targets.clear();
                find_targets(index, references, &mut targets)?;
                for &(at, target) in &targets {
                    let edge = |ty, ends| Edge { at, ty, ends, position: None, id: None };
                    match feature.role {
                        Role::Edges(ty, end)
                            if end == End::Target
                                || (view.is_symmetric(feature) && target < object) =>
                        {
                            backward.push(edge(ty, [target, object]));
                        }
                        Role::Edges(ty, _) => edges.all.push(edge(ty, [object, target])),
                        Role::End(end) => drop(edges.ends.insert((object, end), target)),
                        Role::Attribute(..) => {}
                    }
                }
            }
        }
        edges.add_unmatched(backward);
        edges.all.sort_by_key(|edge| (edge.ty, edge.ends[0]));
        for run in edges.all.chunk_by_mut(|a, b| (a.ty, a.ends[0]) == (b.ty, b.ends[0])) {
            if view.metamodel.position(run[0].ty).is_some() {
                run.iter_mut().zip(1..).for_each(|(edge, position)| edge.position = Some(position));
            }
        }
        Ok(edges)
    }

    fn add_unmatched(&mut self, mut backward: Vec<Edge>) {
        let mut unmatched = FxHashMap::<_, u32>::default();
        for edge in &backward {
            *unmatched.entry((edge.ty, edge.ends)).or_default() += 1;
        }
        let mut take = |edge: &Edge| {
            let count = unmatched.get_mut(&(edge.ty, edge.ends)).filter(|count| **count > 0);
            count.map(|count| *count -= 1).is_some()
        };
        for edge in &self.all {
            take(edge);
        }
        backward.retain(take);
        self.all.append(&mut backward);
    }
}

/// Of the references of one object and one feature, each with its place in the text.
fn find_targets(
    index: &Index,
    references: &[Reference],
    targets: &mut Vec<(usize, u32)>,
) -> Result<()> {
    let (view, feature) = (index.view, &index.view.features[references[0].feature]);
    let Some(wanted) = view.target(feature) else { return Ok(()) };
    for &Reference { at, ref to, .. } in references {
        match to {
            Referent::Child(child) => targets.push((at, *child)),
            Referent::Uris(all) => {
                for written in uri::split(all) {
                    targets.push((at, index.resolve(at, written, wanted)?));
                }
            }
        }
    }
    let name = &feature.name;
    if let Some(&(at, _)) = targets.get(1).filter(|_| !feature.is_many) {
        return Err(index.text.error(at, format!("\"{name}\" can lead to only one object")));
    }
    match targets.iter().find(|it| !view.metamodel.is_subtype(index.ty(it.1), wanted)) {
        Some(&(at, target)) => {
            let [wanted, found] = [wanted, index.ty(target)].map(|ty| &view.class(ty).name);
            let message = format!("\"{name}\" must lead to class \"{wanted}\", not \"{found}\"");
            Err(index.text.error(at, message))
        }
        None => Ok(()),
    }
}
