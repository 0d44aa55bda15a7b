//! The elements that a selection keeps.

use std::collections::{BTreeMap, BTreeSet};

use gt_core::{Result, TypeId};
use gt_formats::{Element, Snapshot};
use gt_lang::DeclaredTypes;
use rustc_hash::FxHashMap;

use super::{Selection, roots};
use crate::ecore::view::Role;

/// Counts, by type, the edges that lead from what is written to what is not.
#[derive(Default)]
pub struct Dropped(BTreeMap<TypeId, u64>);

impl Dropped {
    pub fn add(&mut self, ty: TypeId) {
        *self.0.entry(ty).or_default() += 1;
    }

    pub fn report(self, metamodel: &DeclaredTypes, remark: &mut dyn FnMut(String)) {
        for (ty, count) in self.0 {
            let (name, edges) =
                (metamodel.distinct_name(ty), if count == 1 { "edge" } else { "edges" });
            remark(format!(
                "dropped {count} {edges} of type \"{name}\", whose other end is left out"
            ));
        }
    }
}

impl Selection<'_> {
    /// For the formats that cannot refer to another file.
    pub fn apply<'s>(
        &self,
        mut snapshot: Snapshot<'s>,
        remark: &mut dyn FnMut(String),
    ) -> Result<Snapshot<'s>> {
        if self.is_whole() {
            return Ok(snapshot);
        }
        let (kept, mut dropped) = (self.kept(&snapshot, false, remark)?, Dropped::default());
        let (mut places, mut elements) = (Vec::with_capacity(kept.len()), Vec::new());
        for (mut element, &is_kept) in snapshot.elements.into_iter().zip(&kept) {
            places.push(elements.len());
            if is_kept {
                element.ends = element.ends.map(|ends| ends.map(|it| places[it]));
                elements.push(element);
            } else if self.left_out_end(&element, &kept, false).is_some() {
                dropped.add(element.ty);
            }
        }
        dropped.report(snapshot.metamodel, remark);
        snapshot.elements = elements;
        Ok(snapshot)
    }

    /// Of an edge that a kept element refers by, its other end if that is left out.
    pub(crate) fn left_out_end(
        &self,
        edge: &Element,
        kept: &[bool],
        is_xmi: bool,
    ) -> Option<usize> {
        let ([source, target], metamodel) = (edge.ends?, self.view.metamodel);
        let surface = metamodel.surface(edge.ty);
        let reads_back = surface.is_undirected
            || (surface.opposite.is_some() && !metamodel.is_containment(edge.ty));
        match (kept[source], kept[target]) {
            (true, false) => Some(target),
            (false, true) if reads_back => Some(source),
            _ => None,
        }
        .filter(|_| self.takes(edge.ty, is_xmi))
    }

    /// Per element of the snapshot.
    pub(crate) fn kept(
        &self,
        snapshot: &Snapshot,
        is_xmi: bool,
        remark: &mut dyn FnMut(String),
    ) -> Result<Vec<bool>> {
        let (metamodel, elements) = (self.view.metamodel, &snapshot.elements);
        if self.is_whole() {
            return Ok(vec![true; elements.len()]);
        }
        let takes = Vec::from_iter(metamodel.type_ids().map(|ty| self.takes(ty, is_xmi)));
        let mut contents = FxHashMap::<_, Vec<_>>::default();
        for edge in elements.iter().filter(|it| metamodel.is_containment(it.ty)) {
            let is_followed = takes[edge.ty.index()] || self.lists_edges;
            if let Some([container, content]) = edge.ends.filter(|_| is_followed) {
                contents.entry(container).or_default().push(content);
            }
        }
        let mut kept = Vec::from_iter(elements.iter().map(|it| takes[it.ty.index()]));
        if let Some(root) = &self.root {
            let mut is_inside = Vec::from_iter(elements.iter().map(|it| it.ends.is_some()));
            spread(roots::find(snapshot, root)?, &contents, &mut is_inside, |_| true);
            kept.iter_mut().zip(is_inside).for_each(|(kept, is_inside)| *kept &= is_inside);
        }
        if self.packages.is_some() && self.listed.is_none() {
            // The entries of a map and the like belong to whatever contains them.
            let starts =
                (0..elements.len()).filter(|&it| kept[it] && contents.contains_key(&it)).collect();
            spread(starts, &contents, &mut kept, |it| {
                self.view.package(elements[it].ty).is_built_in
            });
        }
        while drop_incomplete(snapshot, &mut kept) {}
        self.remark_additions(snapshot, &kept, &takes, is_xmi, remark);
        Ok(kept)
    }

    fn remark_additions(
        &self,
        snapshot: &Snapshot,
        kept: &[bool],
        takes: &[bool],
        is_xmi: bool,
        remark: &mut dyn FnMut(String),
    ) {
        let (view, mut left_out) = (&self.view, BTreeSet::new());
        let mut types = BTreeSet::new();
        for (element, &is_kept) in snapshot.elements.iter().zip(kept) {
            let is_unfit =
                self.added.contains(&element.ty) && !takes[element.ty.index()] && !self.lists_edges;
            if is_unfit && element.ends.is_some_and(|it| kept[it[0]]) {
                left_out.insert(view.metamodel.distinct_name(element.ty));
            }
            types.extend((is_kept && is_xmi).then_some(element.ty));
        }
        let features =
            types.into_iter().flat_map(|ty| &view.class(ty).features).map(|&it| &view.features[it]);
        let attributes =
            features.filter(|it| it.is_added && matches!(it.role, Role::Attribute(..)));
        left_out.extend(attributes.map(|it| format!("{}.{}", view.class(it.owner).name, it.name)));
        for name in left_out {
            remark(format!("\"{name}\" is left out: no .ecore file declares it"));
        }
    }
}

/// Marks the starts, and what they contain to any depth, as far as that may be entered.
fn spread(
    mut pending: Vec<usize>,
    contents: &FxHashMap<usize, Vec<usize>>,
    marks: &mut [bool],
    may_enter: impl Fn(usize) -> bool,
) {
    let mut is_seen = vec![false; marks.len()];
    while let Some(element) = pending.pop() {
        gt_core::checkpoint();
        if !std::mem::replace(&mut is_seen[element], true) {
            marks[element] = true;
            pending
                .extend(contents.get(&element).into_iter().flatten().filter(|&&it| may_enter(it)));
        }
    }
}

/// An edge needs its ends, and a relation its roles without bounds. True if a relation has gone.
fn drop_incomplete(snapshot: &Snapshot, kept: &mut [bool]) -> bool {
    gt_core::checkpoint();
    let mut has_dropped_relation = false;
    for (index, element) in snapshot.elements.iter().enumerate() {
        let Some([source, target]) = element.ends else { continue };
        kept[index] &= kept[source] && kept[target];
        if !kept[index] && snapshot.metamodel.is_mandatory(element.ty) {
            has_dropped_relation |= std::mem::take(&mut kept[source]);
        }
    }
    has_dropped_relation
}
