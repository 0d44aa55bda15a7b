//! Turns new types into rows to store, for which it needs the elements as they are stored now.

use std::collections::BTreeMap;

use gt_core::{AttrId, End, Metamodel, Result, TypeId};
use rustc_hash::FxHashMap;

use super::resolution::{fits, misfit};
use super::{Batch, Deletion, NewType, NewValue, Pending};
use crate::{Element, Key, Retyped, Value, carried_attributes};

#[derive(Clone, Debug, PartialEq)]
pub struct StoredElement {
    /// Its most specific type.
    pub ty: TypeId,
    /// An edge's source and target.
    pub ends: Option<[Key; 2]>,
    /// All its attributes, in any order.
    pub values: Vec<(AttrId, Value)>,
}

/// Reads elements of a family: one answer per key, `None` where there is no such element.
pub type Describe<'a> = dyn FnMut(TypeId, &[Key]) -> Result<Vec<Option<StoredElement>>> + 'a;

impl Batch<Element> {
    /// Gives those of a match's elements that are retyped their new families. For a batch that has
    /// been resolved.
    pub fn update_families(&self, metamodel: &Metamodel, elements: &mut [Option<Element>]) {
        for element in elements.iter_mut().flatten() {
            if let Some(ty) = self.new_type(element) {
                element.family = metamodel[ty].family;
            }
        }
    }

    /// Returns the retypings within a family. Each other one becomes a deletion and a creation.
    /// Either takes over the assignments to the attributes that the element gains.
    pub(super) fn group_retypings(
        &mut self,
        metamodel: &Metamodel,
        describe: &mut Describe,
    ) -> Result<Vec<Retyped>> {
        let mut sets: FxHashMap<Element, Vec<(AttrId, Value)>> = FxHashMap::default();
        for set in self.assignments.extract_if(.., |it| self.new_types.contains_key(&it.element)) {
            sets.entry(set.element).or_default().push((set.attribute, set.value));
        }
        let mut carried = FxHashMap::default();
        let mut groups: BTreeMap<(TypeId, TypeId, Vec<AttrId>), Retyped> = BTreeMap::new();
        for (NewType { element, ty: to }, stored) in self.read_retyped(describe)? {
            let from = stored.ty;
            let ends = stored_ends(metamodel, &stored);
            if ends.iter().flatten().any(|end| self.gone.contains(end)) {
                continue;
            }
            // The rows of a family's shared types stay where they are.
            let is_kept =
                |attribute: AttrId| metamodel.is_subtype(from, metamodel[attribute].owner);
            let mut gained = BTreeMap::new();
            let pairs = carried
                .entry((from, to))
                .or_insert_with(|| carried_attributes(metamodel, from, to));
            for (attribute, value) in stored.values {
                let pair = pairs.iter().find(|&&(old, new)| old == attribute && !is_kept(new));
                gained.extend(pair.map(|&(_, new)| (new, value)));
            }
            for (attribute, value) in sets.remove(&element).unwrap_or_default() {
                if is_kept(attribute) {
                    self.assignments.push(NewValue { element: element.clone(), attribute, value });
                } else {
                    gained.insert(attribute, value);
                }
            }
            if metamodel[to].family != element.family {
                self.replace(element, [from, to], ends, gained);
                continue;
            }
            // An edge that keeps its type goes like any other if it no longer fits.
            if from != to {
                if let Some(ends) = &ends {
                    self.check_ends(metamodel, to, ends)?;
                }
                let attributes = || gained.keys().copied().collect();
                let group = groups
                    .entry((to, from, attributes()))
                    .or_insert_with(|| Retyped::new(from, to, attributes()));
                group.keys.push(element.key);
                group.ends.extend(stored.ends);
                group.values.extend(gained.into_values());
            }
        }
        for new in self.creations() {
            new.ends.map_or(Ok(()), |ends| self.check_ends(metamodel, new.ty, ends))?;
        }
        Ok(groups.into_values().collect())
    }

    fn read_retyped(
        &mut self,
        describe: &mut Describe,
    ) -> Result<Vec<(NewType<Element>, StoredElement)>> {
        self.retypings.sort_by_key(|retyping| retyping.element.family);
        let mut read = Vec::with_capacity(self.retypings.len());
        for family in self.retypings.chunk_by(|a, b| a.element.family == b.element.family) {
            let keys: Vec<Key> = family.iter().map(|it| it.element.key.clone()).collect();
            let answers = family.iter().zip(describe(family[0].element.family, &keys)?);
            read.extend(answers.filter_map(|(it, stored)| Some((it.clone(), stored?))));
        }
        Ok(read)
    }

    fn replace(
        &mut self,
        element: Element,
        [from, to]: [TypeId; 2],
        ends: Option<[Element; 2]>,
        values: BTreeMap<AttrId, Value>,
    ) {
        let types = self.intern_types(&[from]);
        self.deletions.push(Deletion { element: element.clone(), types });
        // It is not there when the stored edges move to the survivors.
        let ends = ends.map(|ends| ends.map(|end| self.survivor_of(&end).cloned().unwrap_or(end)));
        let shape = self.intern_shape(to, values.keys().copied());
        let start = self.values.len();
        self.creations.push(Pending::new(element, ends, shape, start));
        self.values.extend(values.into_values());
    }

    /// A foreign key would take an end of the wrong family for another element with the same key.
    fn check_ends(&self, metamodel: &Metamodel, edge: TypeId, ends: &[Element; 2]) -> Result<()> {
        let Some(declared) = &metamodel[edge].edge else { return Ok(()) };
        for (end, element) in End::BOTH.into_iter().zip(ends) {
            let may_fit = match self.new_type(element) {
                Some(ty) => fits(metamodel, ty, edge, end),
                None => element.family == metamodel[declared.ends[end.index()].ty].family,
            };
            if !may_fit {
                return Err(misfit(metamodel, edge, end));
            }
        }
        Ok(())
    }
}

fn stored_ends(metamodel: &Metamodel, stored: &StoredElement) -> Option<[Element; 2]> {
    let (declared, keys) = (metamodel[stored.ty].edge.as_ref()?, stored.ends.as_ref()?);
    let family = |end: usize| metamodel[declared.ends[end].ty].family;
    Some([0, 1].map(|end| Element { family: family(end), key: keys[end].clone() }))
}
