//! What one rewrite does to the graph, be it of one match or of millions.
//!
//! An engine adds each match, resolves the batch, and then deletes, retypes, merges, sets and
//! creates, in that order.

mod cascade;
mod dependency;
mod grouping;
mod merging;
mod numbering;
mod resolution;
mod retyping;

use std::hash::Hash;
use std::ops::Range;

use gt_lang::model::{
    Assignment, AttrId, Effects, End, PatternEdge, Retyping, Rule, TypeId, VarId,
};
use gt_lang::{Error, Result};
use rustc_hash::FxHashMap;

use crate::Value;
use dependency::visit_used_edges;
use merging::{Member, Merger};
use numbering::Numbering;
pub use resolution::Resolver;
pub use retyping::{Describe, StoredElement};

/// `H` is an engine's handle on an element: the same element, the same handle.
#[derive(Clone, Debug)]
pub struct Batch<H> {
    deletions: Vec<Deletion<H>>,
    assignments: Vec<NewValue<H>>,
    creations: Vec<Pending<H>>,
    retypings: Vec<NewType<H>>,
    /// The kinds of retyping, each once: the types that the elements may have, and the new one.
    transitions: Vec<(Range<u32>, TypeId)>,
    /// Each a node, and the one that it is to be merged into.
    merge_requests: Vec<[Member<H>; 2]>,
    mergers: Vec<Merger<H>>,
    /// The values of all creations.
    values: Vec<Value>,
    /// What a `foreach` sets on an element that is created outside it, by position in `creations`.
    late_values: Vec<(u32, AttrId, Value)>,
    /// By variable, the position of its latest creation in the current match.
    created: Vec<Option<u32>>,
    dependencies: Vec<Dependency<H>>,
    shapes: Vec<Shape>,
    /// What the ranges point into.
    types: Vec<TypeId>,
    attributes: Vec<AttrId>,
    roles: Vec<(TypeId, End)>,
    /// The bytes that the values point to.
    payload: usize,
    gone: Numbering<H>,
    assigned: Numbering<(H, AttrId)>,
    new_types: FxHashMap<H, TypeId>,
    /// By node that is merged away, new ones too.
    survivors: FxHashMap<H, H>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct NewType<H> {
    pub element: H,
    pub ty: TypeId,
}

#[derive(Clone, Debug, PartialEq)]
pub struct NewValue<H> {
    pub element: H,
    pub attribute: AttrId,
    pub value: Value,
}

/// The attributes that are not listed take their defaults.
#[derive(Debug, PartialEq)]
pub struct NewElement<'a, H> {
    pub element: &'a H,
    pub ty: TypeId,
    /// An edge's source and target.
    pub ends: Option<&'a [H; 2]>,
    pub attributes: &'a [AttrId],
    /// One per attribute.
    pub values: &'a [Value],
}

#[derive(Clone, Debug)]
struct Deletion<H> {
    element: H,
    /// The element is of one of these.
    types: Range<u32>,
}

#[derive(Clone, Debug)]
struct Pending<H> {
    element: H,
    ends: Option<[H; 2]>,
    shape: u32,
    /// Where its values start.
    values: usize,
    is_abandoned: bool,
}

/// An edge that the effects use, with an end that it cannot outlive.
#[derive(Clone, Debug)]
struct Dependency<H> {
    dependent: H,
    support: H,
    /// The edge types, and the ends of them, at one of which the support stands. Empty if unknown.
    roles: Range<u32>,
}

/// What many creations have in common.
#[derive(Clone, Debug)]
struct Shape {
    ty: TypeId,
    attributes: Range<usize>,
}

impl<H> Default for Batch<H> {
    fn default() -> Self {
        Self {
            deletions: Vec::new(),
            assignments: Vec::new(),
            creations: Vec::new(),
            values: Vec::new(),
            dependencies: Vec::new(),
            shapes: Vec::new(),
            types: Vec::new(),
            attributes: Vec::new(),
            retypings: Vec::new(),
            transitions: Vec::new(),
            merge_requests: Vec::new(),
            mergers: Vec::new(),
            late_values: Vec::new(),
            created: Vec::new(),
            roles: Vec::new(),
            payload: 0,
            new_types: FxHashMap::default(),
            survivors: FxHashMap::default(),
            gone: Numbering::default(),
            assigned: Numbering::default(),
        }
    }
}

impl<H: Clone + Eq + Hash> Batch<H> {
    pub fn new() -> Self {
        Self::default()
    }

    /// Comes before the calls of [`Batch::add`] for each match of a rule's precondition.
    pub fn begin_match(&mut self) {
        self.created.clear();
    }

    /// Adds one level of effects for one match of its block, and binds the variables that they
    /// create. Each match of a `foreach` takes a call of its own, after that of the level around it.
    ///
    /// `elements` is indexed by variable, and holds at least [`Batch::needed_variables`] and what the
    /// levels around have created. `values` come in the order of [`Effects::values`].
    pub fn add(
        &mut self,
        rule: &Rule,
        effects: &Effects,
        elements: &mut [Option<H>],
        mut values: impl Iterator<Item = Value>,
        new_handle: &mut dyn FnMut(TypeId) -> Result<H>,
    ) -> Result<()> {
        let mut next_value = |payload: &mut usize| {
            let value = values.next().ok_or_else(|| Error::internal("a match lacks a value"))?;
            *payload += value.payload();
            Ok::<_, Error>(value)
        };
        for &variable in &effects.deletions {
            let types = self.intern_types(&rule[variable].types);
            self.deletions.push(Deletion { element: bound(elements, variable)?, types });
        }
        for creation in &effects.creations {
            let ends = match creation.ends {
                Some([source, target]) => {
                    Some([bound(elements, source)?, bound(elements, target)?])
                }
                None => None,
            };
            for _ in &creation.values {
                self.values.push(next_value(&mut self.payload)?);
            }
            let element = new_handle(creation.ty)?;
            *elements.get_mut(creation.variable.index()).ok_or_else(unbound)? =
                Some(element.clone());
            let shape = self.intern_shape(creation.ty, creation.values.iter().map(|it| it.0));
            if self.created.len() < rule.variables.len() {
                self.created.resize(rule.variables.len(), None);
            }
            self.created[creation.variable.index()] = Some(self.creations.len() as u32);
            let values = self.values.len() - creation.values.len();
            self.creations.push(Pending { element, ends, shape, values, is_abandoned: false });
        }
        for &Assignment { variable, attribute, .. } in &effects.assignments {
            let (element, value) = (bound(elements, variable)?, next_value(&mut self.payload)?);
            match self.creation_of(variable) {
                Some(creation) => self.late_values.push((creation, attribute, value)),
                None => self.assignments.push(NewValue { element, attribute, value }),
            }
        }
        for &Retyping { variable, ty } in &effects.retypings {
            self.retypings.push(NewType { element: bound(elements, variable)?, ty });
            let transition = (self.intern_types(&rule[variable].types), ty);
            if !self.transitions.contains(&transition) {
                self.transitions.push(transition);
            }
        }
        for merge in &effects.merges {
            let node = self.member(rule, elements, merge.variable)?;
            let into = self.member(rule, elements, merge.into)?;
            if node.element != into.element {
                self.merge_requests.push([node, into]);
            }
        }
        visit_used_edges(rule, effects, &mut |edge| self.depend_on_ends(edge, elements));
        Ok(())
    }

    fn creation_of(&self, variable: VarId) -> Option<u32> {
        *self.created.get(variable.index())?
    }

    fn member(
        &mut self,
        rule: &Rule,
        elements: &[Option<H>],
        variable: VarId,
    ) -> Result<Member<H>> {
        Ok(Member {
            element: bound(elements, variable)?,
            types: self.intern_types(&rule[variable].types),
            creation: self.creation_of(variable),
        })
    }

    fn depend_on_ends(&mut self, edge: &PatternEdge, elements: &[Option<H>]) {
        let element = |variable: VarId| elements.get(variable.index())?.clone();
        for end in End::BOTH {
            if let Some((dependent, support)) =
                element(edge.variable).zip(element(edge.ends[end.index()]))
            {
                let roles = edge.readings.iter().map(|reading| {
                    (reading.ty, if reading.is_reversed { end.other() } else { end })
                });
                let roles = intern(&mut self.roles, roles);
                self.dependencies.push(Dependency { dependent, support, roles });
            }
        }
    }

    /// The variables of the match that `add` reads, in ascending order.
    pub fn needed_variables(rule: &Rule, effects: &Effects) -> Vec<VarId> {
        let mut needed = effects.deletions.clone();
        needed.extend(effects.assignments.iter().map(|assignment| assignment.variable));
        needed.extend(effects.creations.iter().filter_map(|creation| creation.ends).flatten());
        needed.extend(effects.retypings.iter().map(|retyping| retyping.variable));
        needed.extend(effects.merges.iter().flat_map(|merge| [merge.variable, merge.into]));
        visit_used_edges(rule, effects, &mut |edge| needed.extend(edge.ends));
        for creation in rule.effects.levels().into_iter().flat_map(|level| &level.creations) {
            needed.retain(|&variable| variable != creation.variable);
        }
        needed.sort_unstable();
        needed.dedup();
        needed
    }

    /// Says that `dependent` goes if `support` does, as an edge goes with its ends. `add` does so
    /// itself wherever the pattern shows the ends.
    pub fn add_dependency(&mut self, dependent: H, support: H) {
        self.dependencies.push(Dependency { dependent, support, roles: 0..0 });
    }

    /// An edge may be listed after its end, and the edges of a deleted element need not be listed.
    pub fn deletions(&self) -> impl ExactSizeIterator<Item = &H> {
        self.deletions.iter().map(|deletion| &deletion.element)
    }

    /// Some may already have their new type. An edge that is retyped along with its end is kept.
    pub fn retypings(&self) -> &[NewType<H>] {
        &self.retypings
    }

    pub fn new_type(&self, element: &H) -> Option<TypeId> {
        self.new_types.get(element).copied()
    }

    /// Each stored node that is merged away, with its survivor, which may be a new node.
    pub fn merges(&self) -> impl ExactSizeIterator<Item = (&H, &H)> {
        self.mergers.iter().map(|merger| (&merger.loser, &merger.survivor))
    }

    pub fn assignments(&self) -> &[NewValue<H>] {
        &self.assignments
    }

    /// An edge comes after the new elements at its ends.
    pub fn creations(&self) -> impl Iterator<Item = NewElement<'_, H>> {
        self.creations.iter().filter(|creation| !creation.is_abandoned).map(|creation| {
            let shape = &self.shapes[creation.shape as usize];
            NewElement {
                element: &creation.element,
                ty: shape.ty,
                ends: creation.ends.as_ref(),
                attributes: &self.attributes[shape.attributes.clone()],
                values: &self.values[creation.values..][..shape.attributes.len()],
            }
        })
    }

    /// The handles that were made for elements which are not created after all: edges with a
    /// deleted end, relations that needed such an edge, and nodes that are merged away.
    pub fn abandoned(&self) -> impl Iterator<Item = &H> {
        self.creations.iter().filter(|creation| creation.is_abandoned).map(|it| &it.element)
    }

    pub fn is_empty(&self) -> bool {
        self.deletions.is_empty()
            && self.assignments.is_empty()
            && self.creations.is_empty()
            && self.retypings.is_empty()
            && self.merge_requests.is_empty()
    }

    /// Empties it, and keeps its memory for the next rewrite.
    pub fn clear(&mut self) {
        self.deletions.clear();
        self.assignments.clear();
        self.creations.clear();
        self.values.clear();
        self.dependencies.clear();
        self.shapes.clear();
        self.types.clear();
        self.attributes.clear();
        self.retypings.clear();
        self.transitions.clear();
        self.merge_requests.clear();
        self.mergers.clear();
        self.late_values.clear();
        self.created.clear();
        self.roles.clear();
        self.payload = 0;
        self.new_types = FxHashMap::default();
        self.survivors = FxHashMap::default();
        self.gone.clear();
        self.assigned.clear();
    }

    /// About how much memory it holds. Takes constant time.
    pub fn bytes(&self) -> usize {
        capacity_bytes(&self.deletions)
            + capacity_bytes(&self.assignments)
            + capacity_bytes(&self.creations)
            + capacity_bytes(&self.values)
            + capacity_bytes(&self.dependencies)
            + capacity_bytes(&self.retypings)
            + capacity_bytes(&self.merge_requests)
            + capacity_bytes(&self.mergers)
            + capacity_bytes(&self.late_values)
            + self.new_types.capacity() * size_of::<(H, TypeId)>()
            + self.survivors.capacity() * size_of::<(H, H)>()
            + self.payload
            + self.gone.bytes()
            + self.assigned.bytes()
    }

    fn intern_types(&mut self, types: &[TypeId]) -> Range<u32> {
        intern(&mut self.types, types.iter().copied())
    }

    fn intern_shape(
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

fn capacity_bytes<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}
