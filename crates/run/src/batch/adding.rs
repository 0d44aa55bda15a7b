//! Takes the effects of each match into the batch.

use std::hash::Hash;
use std::ops::Range;

use gt_core::{
    Action, Assignment, AttrId, Creation, Effect, End, Error, Merge, PatternEdge, Result, Rule,
    TypeId, VarId,
};

use super::dependency::visit_used_edges;
use super::merging::Member;
use super::placing::Placement;
use super::{Batch, Deletion, Dependency, NewType, NewValue, Pending, Shape};
use crate::Value;

impl<H: Clone + Eq + Hash> Batch<H> {
    /// Comes before the calls of [`Batch::add`] for each match of a rule's precondition.
    pub fn begin_match(&mut self) {
        self.created.clear();
    }

    /// Adds one level of effects for one match of its query, and binds the variables that they
    /// create. Each match of a `foreach` takes a call of its own, after that of the level around it.
    ///
    /// `elements` is indexed by variable, and holds the match and what the levels around have
    /// created. `values` come in the order of [`Action::values`].
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn add(
        &mut self,
        rule: &Rule,
        action: &Action,
        elements: &mut [Option<H>],
        mut values: impl Iterator<Item = Value>,
        new_handle: &mut dyn FnMut(TypeId) -> Result<H>,
    ) -> Result<()> {
        let mut next_value = |payload: &mut usize| {
            let value = values.next().ok_or_else(|| Error::internal("a match lacks a value"))?;
            *payload += value.payload();
            Ok::<_, Error>(value)
        };
        for effect in &action.effects {
            match *effect {
                Effect::Delete(variable) => {
                    let types = self.intern_types(&rule[variable].types);
                    self.deletions.push(Deletion { element: bound(elements, variable)?, types });
                }
                Effect::Retype(variable, ty) => {
                    self.retypings.push(NewType { element: bound(elements, variable)?, ty });
                    let transition = (self.intern_types(&rule[variable].types), ty);
                    if !self.transitions.contains(&transition) {
                        self.transitions.push(transition);
                    }
                }
                Effect::Create(ref creation) => {
                    for _ in &creation.values {
                        self.values.push(next_value(&mut self.payload)?);
                    }
                    self.add_creation(creation, new_handle(creation.ty)?, elements)?;
                }
                Effect::Set(Assignment { variable, attribute, .. }) => {
                    let (element, value) =
                        (bound(elements, variable)?, next_value(&mut self.payload)?);
                    match self.creation_of(variable) {
                        Some(creation) => self.late_values.push((creation, attribute, value)),
                        None => self.assignments.push(NewValue { element, attribute, value }),
                    }
                }
                Effect::Merge(ref merge) => {
                    for _ in &merge.old_values {
                        self.values.push(next_value(&mut self.payload)?);
                    }
                    self.add_merge(rule, merge, elements)?;
                }
                Effect::ForEach(..) => {}
            }
        }
        visit_used_edges(rule, action, &mut |edge| self.depend_on_ends(edge, elements));
        Ok(())
    }

    /// For an element that another batch of the same rewrite deletes.
    pub fn note_lost(&mut self, element: H) {
        self.gone.insert(element);
    }

    /// Its values are the last in `self.values`.
    fn add_creation(
        &mut self,
        creation: &Creation,
        element: H,
        elements: &mut [Option<H>],
    ) -> Result<()> {
        let ends = match creation.ends {
            Some([source, target]) => Some([bound(elements, source)?, bound(elements, target)?]),
            None => None,
        };
        *elements.get_mut(creation.variable.index()).ok_or_else(unbound)? = Some(element.clone());
        let shape = self.intern_shape(creation.ty, creation.values.iter().map(|it| it.0));
        self.created.resize(elements.len(), None);
        self.created[creation.variable.index()] = Some(self.creations.len() as u32);
        let values = self.values.len() - creation.values.len();
        if let Some((side, anchor)) = creation.place {
            let (creation, anchor) = (self.creations.len() as u32, bound(elements, anchor)?);
            self.placements.push(Placement { creation, side, anchor });
        }
        self.creations.push(Pending::new(element, ends, shape, values));
        Ok(())
    }

    fn creation_of(&self, variable: VarId) -> Option<u32> {
        *self.created.get(variable.index())?
    }

    /// Its old values are the last in `self.values`.
    fn add_merge(&mut self, rule: &Rule, merge: &Merge, elements: &[Option<H>]) -> Result<()> {
        let known = self.clauses.iter().position(|it| *it == merge.clauses);
        let clauses = known.unwrap_or_else(|| {
            self.clauses.push(merge.clauses.clone());
            self.clauses.len() - 1
        }) as u32;
        let first_value = self.values.len() - merge.old_values.len();
        let mut member = |variable: VarId, old_values: usize| {
            Ok::<_, Error>(Member {
                element: bound(elements, variable)?,
                types: self.intern_types(&rule[variable].types),
                creation: self.creation_of(variable),
                clauses,
                old_values,
            })
        };
        let node = member(merge.node, first_value)?;
        let into = member(merge.into, first_value + merge.clauses.combined.len())?;
        if node.element != into.element {
            self.merge_requests.push([node, into]);
        }
        Ok(())
    }

    fn depend_on_ends(&mut self, edge: &PatternEdge, elements: &[Option<H>]) {
        let element = |variable: VarId| elements.get(variable.index())?.clone();
        for end in End::BOTH {
            if let Some((dependent, support)) =
                element(edge.variable).zip(element(edge.ends[end.index()]))
            {
                let roles =
                    edge.readings.iter().map(|reading| (reading.ty, reading.stored_end(end)));
                let roles = intern(&mut self.roles, roles);
                self.dependencies.push(Dependency { dependent, support, roles });
            }
        }
    }

    pub(super) fn intern_types(&mut self, types: &[TypeId]) -> Range<u32> {
        intern(&mut self.types, types.iter().copied())
    }

    pub(super) fn intern_shape(
        &mut self,
        ty: TypeId,
        attributes: impl Iterator<Item = AttrId> + Clone,
    ) -> u32 {
        let known = self.shapes.iter().position(|shape| {
            let known = self.attributes[shape.attributes.clone()].iter().copied();
            shape.ty == ty && attributes.clone().eq(known)
        });
        known.unwrap_or_else(|| {
            let start = self.attributes.len();
            self.attributes.extend(attributes);
            self.shapes.push(Shape { ty, attributes: start..self.attributes.len() });
            self.shapes.len() - 1
        }) as u32
    }
}

/// Where the items stand in the pool, to which they are added unless it has them.
fn intern<T: Copy + PartialEq>(
    pool: &mut Vec<T>,
    items: impl ExactSizeIterator<Item = T> + Clone,
) -> Range<u32> {
    let length = items.len();
    let known = pool.windows(length.max(1)).position(|it| it.iter().copied().eq(items.clone()));
    let start = known.unwrap_or_else(|| {
        pool.extend(items);
        pool.len() - length
    });
    start as u32..(start + length) as u32
}

fn bound<H: Clone>(elements: &[Option<H>], variable: VarId) -> Result<H> {
    elements.get(variable.index()).and_then(Clone::clone).ok_or_else(unbound)
}

fn unbound() -> Error {
    Error::internal("a match lacks a variable that its effects use")
}
