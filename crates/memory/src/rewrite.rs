//! Applies effects to the working copy: deletions, then assignments, then creations.

use std::collections::BTreeMap;
use std::ops::Range;

use gt_lang::model::{AttrId, Effects, TypeId};
use gt_lang::{Error, Result};
use gt_run::{Batch, Value};

use crate::Host;
use crate::budget::{MemoryLimit, Pulse};
use crate::constraints::{Constraints, are_equal};
use crate::expression::Hosted;
use crate::graph::{Graph, Handle, NONE};
use crate::scope::Scope;

/// Blocks of ids double in size between these, so a short run leaves few unused.
const FEWEST_IDS: u32 = 1;
const MOST_IDS: u32 = 1 << 16;

/// An element in a [`Batch`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Matched(Handle),
    /// Numbered from 0 within the batch.
    New(u32),
}

/// The graph, with what it takes to change it.
pub(crate) struct Rewriter {
    pub graph: Graph,
    pub constraints: Constraints,
    pub pulse: Pulse,
    pub limit: MemoryLimit,
    defaults: BTreeMap<AttrId, Hosted>,
    unused_ids: Range<i64>,
    ids_wanted: u32,
    /// The values of the element that is being created.
    row: Vec<Value>,
}

impl Rewriter {
    pub fn new(graph: Graph, constraints: Constraints, scope: &Scope, limit: MemoryLimit) -> Self {
        Self {
            graph,
            constraints,
            pulse: Pulse::default(),
            limit,
            defaults: scope.defaults.iter().map(|(&id, &it)| (id, Hosted::new(it))).collect(),
            unused_ids: 0..0,
            ids_wanted: FEWEST_IDS,
            row: Vec::new(),
        }
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.graph.bytes() + self.constraints.bytes()
    }

    /// Applies the effects of one match, of which no two set the same attribute, and binds the
    /// created variables. `values` come in the order of [`Effects::values`].
    #[inline]
    pub fn apply_directly(
        &mut self,
        effects: &Effects,
        bindings: &mut [Handle],
        mut values: &[Value],
        host: &mut dyn Host,
    ) -> Result<()> {
        for variable in &effects.deletions {
            self.delete(bindings[variable.index()]);
        }
        let assigned = &values[values.len() - effects.assignments.len()..];
        for (assignment, value) in effects.assignments.iter().zip(assigned) {
            self.set(bindings[assignment.variable.index()], assignment.attribute, value);
        }
        for creation in &effects.creations {
            let (own, rest) = values.split_at(creation.values.len());
            values = rest;
            let given = creation.values.iter().map(|(attribute, _)| *attribute).zip(own);
            let ends = creation.ends.map(|ends| ends.map(|end| bindings[end.index()]));
            bindings[creation.variable.index()] = self.create(creation.ty, ends, given, host)?;
        }
        Ok(())
    }

    /// Returns the handles of the batch's new elements, by number.
    pub fn apply_batch(
        &mut self,
        batch: &mut Batch<Subject>,
        new_elements: u32,
        host: &mut dyn Host,
    ) -> Result<Vec<Handle>> {
        batch.resolve(self.graph.metamodel(), &mut |attribute, a, b| {
            are_equal(host.attribute_type(attribute)?, a, b, host)
        })?;
        let mut created = vec![NONE; new_elements as usize];
        let batch_bytes = batch.bytes() + size_of_val(created.as_slice());
        for subject in batch.deletions() {
            self.pulse.tick(host)?;
            self.delete(subject.handle(&created));
        }
        for assignment in batch.assignments() {
            self.pulse.tick(host)?;
            self.set(assignment.element.handle(&created), assignment.attribute, &assignment.value);
            self.limit.check(self.bytes() + batch_bytes)?;
        }
        for new in batch.creations() {
            self.pulse.tick(host)?;
            let ends = new.ends.map(|ends| ends.map(|end| end.handle(&created)));
            let given = new.attributes.iter().copied().zip(new.values);
            if let Subject::New(number) = *new.element {
                created[number as usize] = self.create(new.ty, ends, given, host)?;
            }
            self.limit.check(self.bytes() + batch_bytes)?;
        }
        Ok(created)
    }

    /// Ends a rewrite. The handles of what it deleted mean nothing after this.
    #[inline]
    pub fn conclude(&mut self, host: &mut dyn Host) -> Result<()> {
        self.constraints.check(&self.graph, host, &mut self.pulse)?;
        self.graph.settle();
        self.limit.check(self.bytes())
    }

    #[inline]
    fn delete(&mut self, element: Handle) {
        if self.graph.is_live(element) {
            self.graph.delete(element);
        }
    }

    fn set(&mut self, element: Handle, attribute: AttrId, value: &Value) {
        if self.graph.is_live(element) && self.graph.value(element, attribute) != value {
            self.graph.set(element, attribute, value.clone());
            self.constraints.touch(element, self.graph.type_of(element), Some(attribute));
        }
    }

    /// [`NONE`] for an edge that has lost an end.
    #[inline]
    fn create<'v>(
        &mut self,
        ty: TypeId,
        ends: Option<[Handle; 2]>,
        given: impl Iterator<Item = (AttrId, &'v Value)> + Clone,
        host: &mut dyn Host,
    ) -> Result<Handle> {
        if ends.is_some_and(|ends| !ends.iter().all(|&end| self.graph.is_live(end))) {
            return Ok(NONE);
        }
        for column in self.graph.columns(ty) {
            self.row.push(match given.clone().find(|(attribute, _)| attribute == column) {
                Some((_, value)) => value.clone(),
                None => match self.defaults.get(column) {
                    Some(default) => default.evaluate(host, &[])?,
                    None => Value::Null,
                },
            });
        }
        let id = match self.unused_ids.next() {
            Some(id) => id,
            None => self.reserve_ids(host)?,
        };
        let element = self.graph.create(ty, id, ends.unwrap_or([NONE; 2]), &mut self.row)?;
        self.constraints.touch(element, ty, None);
        Ok(element)
    }

    /// Takes the first of them.
    #[cold]
    fn reserve_ids(&mut self, host: &mut dyn Host) -> Result<i64> {
        self.unused_ids = host.reserve_ids(self.ids_wanted)?;
        self.ids_wanted = MOST_IDS.min(2 * self.ids_wanted);
        self.unused_ids.next().ok_or_else(|| Error::internal("no ids were reserved"))
    }
}

impl Subject {
    pub fn handle(self, created: &[Handle]) -> Handle {
        match self {
            Subject::Matched(element) => element,
            Subject::New(number) => created[number as usize],
        }
    }
}
