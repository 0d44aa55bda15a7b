//! References as edges. One that is written at both its ends is one edge, also across files.

use gt_core::{End, Result, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Store;
use super::files::{Files, ObjectId};
use super::index::Index;
use super::links::Links;
use super::outline::Ambiguous;
use super::walk::{Reference, Referent};
use crate::ecore::uri;
use crate::ecore::view::{Feature, Role, View};

/// An edge that a reference stands for.
pub struct Edge {
    /// The file that holds the reference, and the place in it.
    pub file: u32,
    pub at: usize,
    pub ty: TypeId,
    pub ends: [ObjectId; 2],
    pub position: Option<i32>,
    pub id: Option<i64>,
}

#[derive(Default)]
pub struct Edges {
    pub all: Vec<Edge>,
    /// Of the objects that are edges.
    pub ends: FxHashMap<(ObjectId, End), ObjectId>,
    /// Those that are written at their targets.
    backward: Vec<Edge>,
}

/// Finds the objects that the references of one file lead to.
pub struct Resolver<'r, 'a> {
    pub files: &'r Files<'a>,
    pub index: &'r Index<'a>,
    pub file: u32,
    pub links: &'r Links<'r>,
}

impl Edges {
    pub fn add(&mut self, resolver: &Resolver) -> Result<()> {
        let (view, file, mut targets) = (resolver.files.view, resolver.file, Vec::new());
        for (number, references) in resolver.index.references() {
            let (object, feature) =
                (ObjectId { file, number }, &view.features[references[0].feature]);
            targets.clear();
            resolver.find_targets(references, &mut targets)?;
            for &(at, target) in &targets {
                let edge = |ty, ends| Edge { file, at, ty, ends, position: None, id: None };
                match feature.role {
                    Role::Edges(ty, end)
                        if end == End::Target
                            || (view.is_symmetric(feature) && target < object) =>
                    {
                        self.backward.push(edge(ty, [target, object]));
                    }
                    Role::Edges(ty, _) => self.all.push(edge(ty, [object, target])),
                    Role::End(end) => drop(self.ends.insert((object, end), target)),
                    Role::Attribute(..) => {}
                }
            }
        }
        Ok(())
    }

    /// Sorts the edges by type and source, and numbers the ordered ones.
    pub fn finish(&mut self, files: &Files, store: &mut dyn Store) -> Result<()> {
        self.add_unmatched();
        self.all.sort_by_key(|edge| (edge.ty, edge.ends[0]));
        for of_type in self.all.chunk_by_mut(|a, b| a.ty == b.ty) {
            let ty = of_type[0].ty;
            if files.view.metamodel.position(ty).is_none() {
                continue;
            }
            let stored = Vec::from_iter(of_type.iter().filter_map(|it| files.id(it.ends[0])));
            let last =
                if stored.is_empty() { Vec::new() } else { store.last_positions(ty, &stored)? };
            let last = FxHashMap::from_iter(last);
            for run in of_type.chunk_by_mut(|a, b| a.ends[0] == b.ends[0]) {
                let mut position =
                    *files.id(run[0].ends[0]).and_then(|id| last.get(&id)).unwrap_or(&0);
                for edge in run {
                    position = position.saturating_add(1);
                    edge.position = Some(position);
                }
            }
        }
        Ok(())
    }

    fn add_unmatched(&mut self) {
        let mut unmatched = FxHashMap::<_, u32>::default();
        for edge in &self.backward {
            *unmatched.entry((edge.ty, edge.ends)).or_default() += 1;
        }
        let mut take = |edge: &Edge| {
            let count = unmatched.get_mut(&(edge.ty, edge.ends)).filter(|count| **count > 0);
            count.map(|count| *count -= 1).is_some()
        };
        for edge in &self.all {
            take(edge);
        }
        self.backward.retain(take);
        self.all.append(&mut self.backward);
    }
}

/// Whether the reference may lead to an object only once. In Ecore that is the default.
fn is_unique(view: &View, feature: &Feature) -> bool {
    let Role::Edges(ty, _) = feature.role else { return false };
    view.metamodel[ty].edge.as_ref().is_some_and(|edge| {
        let is_declared =
            !view.package(feature.owner).is_own && feature.note.get("unique").is_none();
        edge.is_unique || (is_declared && edge.ends.iter().any(|end| end.is_exclusive))
    })
}

impl Resolver<'_, '_> {
    fn resolve(&self, at: usize, written: &str, wanted: TypeId) -> Result<ObjectId> {
        if let Some(&found) = self.links.get(&(written, wanted)) {
            return Ok(found);
        }
        let outline = &self.files.file(self.file).outline;
        let fits = |ty| self.files.view.metamodel.is_subtype(ty, wanted);
        let found = match (outline.find(written, &fits), written.strip_prefix('#')) {
            (Ok(None), Some(fragment)) => outline.find(fragment, &fits),
            (found, _) => found,
        };
        let fault = match found {
            Ok(Some(number)) => return Ok(ObjectId { file: self.file, number }),
            Ok(None) => "leads to nothing in the file",
            Err(Ambiguous) => "fits more than one object",
        };
        Err(self.index.text.error(at, format!("reference \"{written}\" {fault}")))
    }

    /// Of the references of one object and one feature, each with its place in the text.
    fn find_targets(
        &self,
        references: &[Reference],
        targets: &mut Vec<(usize, ObjectId)>,
    ) -> Result<()> {
        let (view, text) = (self.files.view, self.index.text);
        let feature = &view.features[references[0].feature];
        let Some(wanted) = view.target(feature) else { return Ok(()) };
        for &Reference { at, ref to, .. } in references {
            match *to {
                Referent::Child(number) => targets.push((at, ObjectId { file: self.file, number })),
                Referent::Uris(ref all) => {
                    for written in uri::split(all) {
                        targets.push((at, self.resolve(at, written, wanted)?));
                    }
                }
            }
        }
        let (name, count) = (&feature.name, targets.len());
        if let Some(&(at, _)) = targets.get(1).filter(|_| !feature.is_many) {
            return Err(text.error(at, format!("\"{name}\" can lead to only one object")));
        }
        if count > 1 && is_unique(view, feature) {
            let mut seen = FxHashSet::default();
            targets.retain(|it| seen.insert(it.1));
        }
        if targets.len() < count {
            let class = &view.class(feature.owner).name;
            self.index.spelling.remark(format!(
                "\"{class}.{name}\" is unique, so an object that it repeats counts once"
            ));
        }
        let types = targets.iter().filter_map(|it| Some((it.0, self.files.ty(it.1)?)));
        match types.into_iter().find(|it| !view.metamodel.is_subtype(it.1, wanted)) {
            Some((at, found)) => {
                let [wanted, found] = [wanted, found].map(|ty| &view.class(ty).name);
                Err(text.error(
                    at,
                    format!("\"{name}\" must lead to class \"{wanted}\", not \"{found}\""),
                ))
            }
            None => Ok(()),
        }
    }
}
