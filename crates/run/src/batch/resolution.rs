//! Settles effects that meet.

use std::hash::Hash;

use gt_core::{AttrId, End, Error, Metamodel, Result, SqlState, TypeId};
use rustc_hash::FxHashSet;

use super::cascade::Cascade;
use super::merging::Member;
use super::{Batch, Dependency, NewType, NewValue, Resolver};
use crate::Value;
use crate::retype::counterpart;

impl<H: Clone + Eq + Hash> Batch<H> {
    /// Settles effects that meet, once all matches are added. After it:
    ///
    /// - Nothing is done twice, nor to an element that is deleted or merged away, or that goes with
    ///   one as far as [`Resolver::edges_at`] tells.
    /// - No new edge ends at such an element, and each fits the new types of its ends.
    /// - An assignment to a retyped element names an attribute of its new type.
    /// - An assignment to a new element is among that creation's values.
    /// - `combine`, `on conflict drop`, `before` and `after` have become assignments and deletions.
    ///
    /// Two different values for one attribute are an error, as are two types for one element.
    pub fn resolve(&mut self, metamodel: &Metamodel, resolver: &mut dyn Resolver<H>) -> Result<()> {
        let mut losers = Vec::new();
        if !self.merge_requests.is_empty() {
            losers = self.choose_survivors(metamodel, resolver)?;
        }
        let mut cascade = self.plan_cascade(metamodel);
        if !self.deletions.is_empty() {
            let gone = &mut self.gone;
            self.deletions.retain(|deletion| gone.insert(deletion.element.clone()).is_none());
        }
        if self.gone.len() > 0 {
            self.spread_loss(metamodel, &losers, &mut cascade, resolver)?;
        }
        if !losers.is_empty() {
            self.settle_merges(metamodel, &losers, resolver);
        }
        if !self.retypings.is_empty() {
            self.settle_retypings(metamodel, &mut cascade, resolver)?;
        }
        let mut siblings = Vec::new();
        if !losers.is_empty() {
            siblings = self.edges_of_merged_siblings(metamodel, &losers, resolver)?;
            self.drop_edges(metamodel, &siblings, resolver)?;
        }
        let drops_conflicts = self.clauses.iter().any(|it| it.drops_conflicts);
        if drops_conflicts {
            self.drop_conflicts(metamodel, &losers, resolver)?;
        }
        if drops_conflicts || !siblings.is_empty() {
            self.spread_loss(metamodel, &[], &mut cascade, resolver)?;
            self.forget_lost_retypings();
        }
        if self.gone.len() > 0 {
            self.assignments.retain(|assignment| !self.gone.contains(&assignment.element));
        }
        if !self.new_types.is_empty() {
            self.follow_new_types(metamodel)?;
        }
        if self.assignments.len() > 1 {
            self.merge_assignments(metamodel, resolver)?;
        }
        let written_count = self.assignments.len();
        if self.clauses.iter().any(|it| !it.combined.is_empty()) {
            self.combine(metamodel, &losers, resolver)?;
        }
        if !siblings.is_empty() {
            self.close_gaps(metamodel, &siblings, resolver)?;
        }
        if !self.placements.is_empty() {
            self.place(metamodel, resolver)?;
        }
        self.implied_count = self.assignments.len() - written_count;
        if !self.late_values.is_empty() {
            self.complete_creations(metamodel, resolver)?;
        }
        if !self.placements.is_empty() {
            self.put_appended_edges_last(metamodel);
        }
        Ok(())
    }

    /// Takes one pass per level of edges that end at edges.
    fn spread_loss(
        &mut self,
        metamodel: &Metamodel,
        losers: &[[Member<H>; 2]],
        cascade: &mut Option<Cascade<H>>,
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        let mut known = 0;
        while known < self.gone.len() {
            known = self.gone.len();
            self.delete_groups(losers);
            if let Some(cascade) = cascade {
                self.follow_losses(metamodel, cascade, resolver)?;
            }
            for Dependency { dependent, support, .. } in &self.dependencies {
                gt_core::checkpoint();
                if self.gone.contains(support) {
                    self.gone.insert(dependent.clone());
                }
            }
            self.abandon_creations(metamodel);
        }
        Ok(())
    }

    fn settle_retypings(
        &mut self,
        metamodel: &Metamodel,
        cascade: &mut Option<Cascade<H>>,
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        for retyping in std::mem::take(&mut self.retypings) {
            gt_core::checkpoint();
            if self.gone.contains(&retyping.element) {
                continue;
            }
            match self.new_types.insert(retyping.element.clone(), retyping.ty) {
                None => self.retypings.push(retyping),
                Some(ty) if ty == retyping.ty => {}
                Some(ty) => return Err(two_types(metamodel, ty, retyping.ty)),
            }
        }
        // An edge that is retyped along with its end must fit as what it becomes.
        for Dependency { dependent, support, roles } in &self.dependencies {
            let Some(&ty) = self.new_types.get(support) else { continue };
            let roles = &self.roles[roles.start as usize..roles.end as usize];
            if !roles.is_empty()
                && !roles.iter().any(|&(edge, end)| fits(metamodel, ty, edge, end))
                && !self.new_types.contains_key(dependent)
            {
                self.gone.insert(dependent.clone());
            }
        }
        if let Some(cascade) = cascade {
            self.lose_unfit_edges(metamodel, cascade, resolver)?;
        }
        self.spread_loss(metamodel, &[], cascade, resolver)?;
        self.forget_lost_retypings();
        Ok(())
    }

    fn forget_lost_retypings(&mut self) {
        self.retypings.retain(|NewType { element, .. }| !self.gone.contains(element));
        self.new_types.retain(|element, _| !self.gone.contains(element));
    }

    /// Whether a stored edge is still one of this type once the deletions and retypings are done.
    pub(super) fn stays(&self, metamodel: &Metamodel, ty: TypeId, edge: &H, ends: &[H; 2]) -> bool {
        let holds = |end: End| {
            let at = &ends[end.index()];
            !self.gone.contains(at)
                && self.new_type(at).is_none_or(|it| fits(metamodel, it, ty, end))
        };
        !self.gone.contains(edge)
            && self.new_type(edge).is_none_or(|it| metamodel.is_subtype(it, ty))
            && End::BOTH.into_iter().all(holds)
    }

    /// Tells whether the rule itself gives a new element, by position, a value for an attribute.
    pub(super) fn given_values(&self) -> impl Fn(u32, AttrId) -> bool {
        let late = FxHashSet::from_iter(self.late_values.iter().map(|it| (it.0, it.1)));
        move |creation, attribute| {
            let shape = &self.shapes[self.creations[creation as usize].shape as usize];
            self.attributes[shape.attributes.clone()].contains(&attribute)
                || late.contains(&(creation, attribute))
        }
    }

    /// Gives up the new edges with a lost end, and the new relations that need one of them.
    fn abandon_creations(&mut self, metamodel: &Metamodel) {
        let mut incomplete = FxHashSet::default();
        for creation in self.creations.iter_mut().filter(|creation| !creation.is_abandoned) {
            let Some(ends) = &creation.ends else { continue };
            if ends.iter().any(|end| self.gone.contains(end)) {
                creation.is_abandoned = true;
                self.gone.insert(creation.element.clone());
                if metamodel.is_mandatory(self.shapes[creation.shape as usize].ty) {
                    incomplete.insert(ends[End::Source.index()].clone());
                }
            }
        }
        if incomplete.is_empty() {
            return;
        }
        for creation in self.creations.iter_mut().filter(|it| incomplete.contains(&it.element)) {
            creation.is_abandoned = true;
            self.gone.insert(creation.element.clone());
        }
    }

    fn follow_new_types(&mut self, metamodel: &Metamodel) -> Result<()> {
        let new_types = &self.new_types;
        self.assignments.retain_mut(|set| {
            let Some(&ty) = new_types.get(&set.element) else { return true };
            counterpart(metamodel, set.attribute, ty).map(|new| set.attribute = new).is_some()
        });
        for new in self.creations() {
            for (end, element) in End::BOTH.into_iter().zip(new.ends.into_iter().flatten()) {
                if new_types.get(element).is_some_and(|&ty| !fits(metamodel, ty, new.ty, end)) {
                    return Err(misfit(metamodel, new.ty, end));
                }
            }
        }
        Ok(())
    }

    /// An element must be complete when it is made, as an attribute may be `not null`.
    fn complete_creations(
        &mut self,
        metamodel: &Metamodel,
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        let mut late = std::mem::take(&mut self.late_values);
        late.sort_by_key(|&(creation, attribute, _)| (creation, attribute));
        for sets in late.chunk_by_mut(|a, b| a.0 == b.0) {
            let position = sets[0].0 as usize;
            let creation = &self.creations[position];
            if creation.is_abandoned {
                continue;
            }
            let shape = &self.shapes[creation.shape as usize];
            let (ty, old, new) = (shape.ty, creation.values, self.values.len());
            let mut attributes = self.attributes[shape.attributes.clone()].to_vec();
            self.values.extend_from_within(old..old + attributes.len());
            for (_, attribute, value) in sets {
                if let Some(at) = attributes.iter().position(|known| known == attribute) {
                    agree(metamodel, resolver, *attribute, &self.values[new + at], value)?;
                } else {
                    attributes.push(*attribute);
                    self.values.push(std::mem::take(value));
                }
            }
            self.creations[position].shape = self.intern_shape(ty, attributes.iter().copied());
            self.creations[position].values = new;
        }
        Ok(())
    }

    fn merge_assignments(
        &mut self,
        metamodel: &Metamodel,
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        let mut kept = 0;
        for position in 0..self.assignments.len() {
            gt_core::checkpoint();
            let NewValue { element, attribute, value } = &self.assignments[position];
            let Some(first) = self.assigned.insert((element.clone(), *attribute)) else {
                self.assignments.swap(kept, position);
                kept += 1;
                continue;
            };
            agree(metamodel, resolver, *attribute, &self.assignments[first].value, value)?;
        }
        self.assignments.truncate(kept);
        Ok(())
    }
}

/// Whether an element of exactly this type can stand at that end of the edge.
pub(super) fn fits(metamodel: &Metamodel, ty: TypeId, edge: TypeId, end: End) -> bool {
    metamodel.is_subtype(ty, metamodel.end_type(edge, end))
}

fn agree<H>(
    metamodel: &Metamodel,
    resolver: &mut dyn Resolver<H>,
    attribute: AttrId,
    a: &Value,
    b: &Value,
) -> Result<()> {
    if a == b || (!a.is_null() && !b.is_null() && resolver.are_equal(attribute, a, b)?) {
        return Ok(());
    }
    let attribute = &metamodel[attribute];
    let (owner, name) = (&metamodel[attribute.owner].name, &attribute.name);
    Err(conflict(format!(
        "one rewrite sets attribute \"{name}\" of \"{owner}\" to two different values"
    )))
}

fn two_types(metamodel: &Metamodel, a: TypeId, b: TypeId) -> Error {
    let (a, b) = (&metamodel[a.min(b)].name, &metamodel[a.max(b)].name);
    conflict(format!("one rewrite retypes an element to both \"{a}\" and \"{b}\""))
}

fn conflict(message: String) -> Error {
    Error::new(SqlState::CARDINALITY_VIOLATION, message)
        .with_detail("Several matches, or several variables of one match, share the element.")
        .with_hint("Narrow the match, or apply the rule to one match at a time.")
}

pub(super) fn misfit(metamodel: &Metamodel, edge: TypeId, end: End) -> Error {
    let (label, side) = (&metamodel[edge].name, end.as_str());
    let message = format!("the {side} of an edge \"{label}\" would have the wrong type");
    let error = Error::new(SqlState::FOREIGN_KEY_VIOLATION, message);
    let needed = &metamodel[metamodel.end_type(edge, end)].name;
    error.with_detail(format!("It must be a \"{needed}\" once all retyping and merging is done."))
}
