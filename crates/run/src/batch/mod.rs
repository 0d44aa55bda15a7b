//! What one rewrite does to the graph, be it of one match or of millions.
//!
//! An engine adds each match, resolves the batch, and then deletes, sets and creates, in that order.

mod grouping;
mod numbering;

use std::hash::Hash;
use std::ops::Range;

use gt_lang::model::{AttrId, Creation, Effects, Metamodel, Rule, TypeId, VarId};
use gt_lang::{Error, Result, SqlState};

use crate::Value;
use numbering::Numbering;

/// `H` is an engine's handle on an element: the same element, the same handle.
#[derive(Clone, Debug)]
pub struct Batch<H> {
    deletions: Vec<Deletion<H>>,
    assignments: Vec<NewValue<H>>,
    creations: Vec<Pending<H>>,
    /// The values of all creations, one after the other.
    values: Vec<Value>,
    /// Edges that the effects use, each with an end that it cannot outlive.
    dependencies: Vec<(H, H)>,
    shapes: Vec<Shape>,
    /// What the deletions and the shapes point into.
    types: Vec<TypeId>,
    attributes: Vec<AttrId>,
    /// The bytes that the values point to.
    payload: usize,
    gone: Numbering<H>,
    assigned: Numbering<(H, AttrId)>,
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
    is_abandoned: bool,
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
            payload: 0,
            gone: Numbering::default(),
            assigned: Numbering::default(),
        }
    }
}

impl<H: Clone + Eq + Hash> Batch<H> {
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the effects of one match, and binds the variables that they create.
    ///
    /// `elements` is indexed by variable, and holds at least [`Batch::needed_variables`]. `values`
    /// come in the order of [`Effects::values`].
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
            let shape = self.intern_shape(creation);
            self.creations.push(Pending { element, ends, shape, is_abandoned: false });
        }
        for assignment in &effects.assignments {
            self.assignments.push(NewValue {
                element: bound(elements, assignment.variable)?,
                attribute: assignment.attribute,
                value: next_value(&mut self.payload)?,
            });
        }
        visit_dependencies(rule, effects, |edge, end| {
            if let (Some(Some(edge)), Some(Some(end))) =
                (elements.get(edge.index()), elements.get(end.index()))
            {
                self.add_dependency(edge.clone(), end.clone());
            }
        });
        Ok(())
    }

    /// The variables of the match that `add` reads, in ascending order.
    pub fn needed_variables(rule: &Rule, effects: &Effects) -> Vec<VarId> {
        let mut needed = effects.deletions.clone();
        needed.extend(effects.assignments.iter().map(|assignment| assignment.variable));
        needed.extend(effects.creations.iter().filter_map(|creation| creation.ends).flatten());
        visit_dependencies(rule, effects, |edge, end| needed.extend([edge, end]));
        needed.retain(|&variable| effects.creations.iter().all(|it| it.variable != variable));
        needed.sort_unstable();
        needed.dedup();
        needed
    }

    /// Says that `dependent` goes if `support` does, as an edge goes with its ends. `add` does so
    /// itself wherever the pattern shows the ends.
    pub fn add_dependency(&mut self, dependent: H, support: H) {
        self.dependencies.push((dependent, support));
    }

    /// Settles effects that meet, once all matches are added. Deletion wins, and what is deleted or
    /// set twice is so once. `are_equal` is asked only about values that are not NULL and differ in
    /// representation; two different values for one attribute are an error.
    pub fn resolve(
        &mut self,
        metamodel: &Metamodel,
        are_equal: &mut dyn FnMut(AttrId, &Value, &Value) -> Result<bool>,
    ) -> Result<()> {
        self.gone.clear();
        if !self.deletions.is_empty() {
            self.let_deletion_win();
        }
        if self.assignments.len() > 1 {
            self.merge_assignments(metamodel, are_equal)?;
        }
        Ok(())
    }

    fn let_deletion_win(&mut self) {
        let gone = &mut self.gone;
        self.deletions.retain(|deletion| gone.insert(deletion.element.clone()).is_none());
        // One pass per level of edges that end at edges.
        let mut known = 0;
        while known < gone.len() {
            known = gone.len();
            for (dependent, support) in &self.dependencies {
                if gone.contains(support) {
                    gone.insert(dependent.clone());
                }
            }
        }
        self.assignments.retain(|assignment| !gone.contains(&assignment.element));
        for creation in &mut self.creations {
            if creation.ends.iter().flatten().any(|end| gone.contains(end)) {
                creation.is_abandoned = true;
                gone.insert(creation.element.clone());
            }
        }
    }

    fn merge_assignments(
        &mut self,
        metamodel: &Metamodel,
        are_equal: &mut dyn FnMut(AttrId, &Value, &Value) -> Result<bool>,
    ) -> Result<()> {
        self.assigned.clear();
        let mut kept = 0;
        for position in 0..self.assignments.len() {
            let NewValue { element, attribute, value } = &self.assignments[position];
            let Some(first) = self.assigned.insert((element.clone(), *attribute)) else {
                self.assignments.swap(kept, position);
                kept += 1;
                continue;
            };
            let first = &self.assignments[first].value;
            if first != value
                && (first.is_null() || value.is_null() || !are_equal(*attribute, first, value)?)
            {
                return Err(conflict(metamodel, *attribute));
            }
        }
        self.assignments.truncate(kept);
        Ok(())
    }

    /// An edge may be listed after its end, and the edges of a deleted element need not be listed.
    pub fn deletions(&self) -> impl ExactSizeIterator<Item = &H> {
        self.deletions.iter().map(|deletion| &deletion.element)
    }

    pub fn assignments(&self) -> &[NewValue<H>] {
        &self.assignments
    }

    /// An edge comes after the new elements at its ends.
    pub fn creations(&self) -> impl Iterator<Item = NewElement<'_, H>> {
        let mut rest = self.values.as_slice();
        self.creations.iter().filter_map(move |creation| {
            let shape = &self.shapes[creation.shape as usize];
            let values = rest.split_off(..shape.attributes.len())?;
            (!creation.is_abandoned).then(|| NewElement {
                element: &creation.element,
                ty: shape.ty,
                ends: creation.ends.as_ref(),
                attributes: &self.attributes[shape.attributes.clone()],
                values,
            })
        })
    }

    /// The handles that were made for edges which are not created after all, as an end is deleted.
    pub fn abandoned(&self) -> impl Iterator<Item = &H> {
        self.creations.iter().filter(|creation| creation.is_abandoned).map(|it| &it.element)
    }

    pub fn is_empty(&self) -> bool {
        self.deletions.is_empty() && self.assignments.is_empty() && self.creations.is_empty()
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
        self.payload = 0;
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
            + self.payload
            + self.gone.bytes()
            + self.assigned.bytes()
    }

    fn intern_types(&mut self, types: &[TypeId]) -> Range<u32> {
        let known = self.types.windows(types.len().max(1)).position(|known| known == types);
        let start = known.unwrap_or_else(|| {
            self.types.extend_from_slice(types);
            self.types.len() - types.len()
        });
        start as u32..(start + types.len()) as u32
    }

    fn intern_shape(&mut self, creation: &Creation) -> u32 {
        let attributes = || creation.values.iter().map(|(attribute, _)| attribute);
        let known = self.shapes.iter().position(|shape| {
            shape.ty == creation.ty && attributes().eq(&self.attributes[shape.attributes.clone()])
        });
        known.unwrap_or_else(|| {
            let start = self.attributes.len();
            self.attributes.extend(attributes());
            self.shapes.push(Shape { ty: creation.ty, attributes: start..self.attributes.len() });
            self.shapes.len() - 1
        }) as u32
    }
}

/// Visits, with each of its ends, every matched edge whose silent deletion would cancel an effect:
/// one that is assigned to, or at which another edge ends.
fn visit_dependencies(rule: &Rule, effects: &Effects, mut visitor: impl FnMut(VarId, VarId)) {
    if rule.effects.deletions.is_empty() && effects.deletions.is_empty() {
        return;
    }
    let edges = &rule.precondition.edges;
    for edge in edges {
        let is_end = |ends: &[VarId; 2]| ends.contains(&edge.variable);
        if effects.assignments.iter().any(|assignment| assignment.variable == edge.variable)
            || effects.creations.iter().any(|creation| creation.ends.as_ref().is_some_and(is_end))
            || edges.iter().any(|other| is_end(&other.ends))
        {
            edge.ends.iter().for_each(|&end| visitor(edge.variable, end));
        }
    }
}

fn bound<H: Clone>(elements: &[Option<H>], variable: VarId) -> Result<H> {
    elements.get(variable.index()).and_then(Clone::clone).ok_or_else(unbound)
}

fn unbound() -> Error {
    Error::internal("a match lacks a variable that its effects use")
}

fn conflict(metamodel: &Metamodel, attribute: AttrId) -> Error {
    let attribute = &metamodel[attribute];
    let (owner, name) = (&metamodel[attribute.owner].name, &attribute.name);
    let message =
        format!("one rewrite sets attribute \"{name}\" of \"{owner}\" to two different values");
    Error::new(SqlState::CARDINALITY_VIOLATION, message)
        .with_detail("Several matches, or several variables of one match, share the element.")
        .with_hint("Narrow the match, or apply the rule to one match at a time.")
}

fn capacity_bytes<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}
