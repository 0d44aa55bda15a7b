//! Applies effects to the working copy.

mod batch;
mod deletion;
mod derived;
mod merge;
mod pointers;
mod resolver;
mod retype;

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use gt_core::{AttrId, Error, Result, TypeId};
use gt_run::Value;

use crate::Host;
use crate::adoption::Adoption;
use crate::budget::{Counter, MemoryLimit, heap_bytes, total_bytes};
use crate::constraints::{Constraints, Write};
use crate::graph::{Graph, Handle, NONE};
use crate::plan::{CompiledAction, Hosted};
use crate::scope::Scope;
pub(crate) use batch::Subject;

/// Blocks of ids double in size between these, so a short run leaves few unused.
const FEWEST_IDS: u32 = 1;
const MOST_IDS: u32 = 1 << 16;

/// Adding up the working copy's size takes as long as a small rewrite. So it is done only when it
/// may have grown by this many bytes, where each change counts as the second number, and its values.
const GROWTH_PER_CHECK: usize = 8192;
const GROWTH_PER_CHANGE: usize = 128;

/// The graph, with what it takes to change it.
pub(crate) struct Rewriter {
    pub graph: Graph,
    pub constraints: Constraints,
    pub counter: Counter,
    pub limit: MemoryLimit,
    adoption: Rc<Adoption>,
    /// By type, whether a new element has just a slot and an id.
    is_bare: Vec<bool>,
    /// The new elements whose keys are pending.
    keyless: Vec<Handle>,
    defaults: BTreeMap<AttrId, Hosted>,
    /// By old and new type, the attributes whose values a retyping carries over.
    carried: BTreeMap<(TypeId, TypeId), Vec<(AttrId, AttrId)>>,
    unused_ids: Range<i64>,
    ids_wanted: u32,
    /// The values of the element that is being created.
    row: Vec<Value>,
    /// An estimate, since the size was last held against the limit.
    growth: usize,
}

impl Rewriter {
    pub fn new(
        graph: Graph,
        constraints: Constraints,
        adoption: Adoption,
        scope: &Scope,
        limit: MemoryLimit,
    ) -> Self {
        let is_bare = |ty| !graph.has_rows(ty) && !adoption[ty].derives_key;
        Self {
            is_bare: graph.metamodel().type_ids().map(is_bare).collect(),
            graph,
            constraints,
            counter: Counter::default(),
            limit,
            adoption: Rc::new(adoption),
            keyless: Vec::new(),
            defaults: scope.defaults.iter().map(|(&id, &it)| (id, Hosted::new(it))).collect(),
            carried: BTreeMap::new(),
            unused_ids: 0..0,
            ids_wanted: FEWEST_IDS,
            row: Vec::new(),
            growth: GROWTH_PER_CHECK,
        }
    }

    #[inline(never)]
    pub fn bytes(&self) -> usize {
        self.graph.bytes() + self.constraints.bytes()
    }

    /// Whether some deletion may do more than take edges along.
    pub fn has_consequences(&self) -> bool {
        self.adoption.has_consequences
    }

    /// Holds the working copy, with `other_bytes`, against the limit if it may have grown much.
    #[inline(always)]
    pub fn check_growth(&mut self, other_bytes: usize) -> Result<()> {
        if self.growth < GROWTH_PER_CHECK {
            return Ok(());
        }
        self.growth = 0;
        self.limit.check(self.bytes() + other_bytes)
    }

    /// Applies the effects of one match, which need no batch, and binds the
    /// created variables. `values` come in the order of [`CompiledAction::written`].
    #[inline(always)]
    pub fn apply_directly(
        &mut self,
        action: &CompiledAction,
        bindings: &mut [Handle],
        values: &[Value],
        host: &mut dyn Host,
    ) -> Result<()> {
        self.delete_all(action.deletions.iter().map(|it| bindings[it.index()]));
        if !action.assignments.is_empty() {
            let assigned = &values[values.len() - action.assignments.len()..];
            for (&(variable, attribute), value) in action.assignments.iter().zip(assigned) {
                self.set(bindings[variable.index()], attribute, value);
            }
        }
        self.create_all(action, bindings, values, host)
    }

    /// Makes the new elements of one match, and binds them.
    #[inline(always)]
    pub fn create_all(
        &mut self,
        action: &CompiledAction,
        bindings: &mut [Handle],
        mut values: &[Value],
        host: &mut dyn Host,
    ) -> Result<()> {
        let is_unobserved = self.graph.is_unobserved();
        for creation in &action.creations {
            let ends = creation.ends.map(|[a, b]| [bindings[a.index()], bindings[b.index()]]);
            if is_unobserved && let Some(id) = self.id_for_bare(creation.ty, ends) {
                bindings[creation.variable.index()] = self.create_bare(creation.ty, id, ends)?;
                continue;
            }
            let (own, rest) = values.split_at(creation.values.len());
            values = rest;
            let given = creation.values.iter().map(|(attribute, _)| *attribute).zip(own);
            bindings[creation.variable.index()] = self.create(creation.ty, ends, given, host)?;
        }
        Ok(())
    }

    /// Takes an id if the new element can go the short way: it has no row, and its ends are there.
    #[inline(always)]
    fn id_for_bare(&mut self, ty: TypeId, ends: Option<[Handle; 2]>) -> Option<i64> {
        let is_bare = self.is_bare[ty.index()] && ends.is_none_or(|ends| self.are_live(&ends));
        if is_bare { self.unused_ids.next() } else { None }
    }

    #[inline(always)]
    fn create_bare(&mut self, ty: TypeId, id: i64, ends: Option<[Handle; 2]>) -> Result<Handle> {
        self.growth += GROWTH_PER_CHANGE;
        let element = self.graph.create_bare(ty, id, ends)?;
        self.constraints.touch_new(&self.graph, element, ty);
        Ok(element)
    }

    /// The deletions of a rewrite, whose creations come next and name no deleted element but as an end.
    #[inline(always)]
    pub fn delete_all(&mut self, elements: impl Iterator<Item = Handle>) {
        let is_unobserved = self.graph.is_unobserved();
        for element in elements {
            if !(is_unobserved && self.graph.delete_if_bare_edge(element)) {
                self.delete(element);
            }
        }
    }

    /// Ends a rewrite. The handles of what it deleted mean nothing after this.
    #[inline(always)]
    pub fn conclude(&mut self, host: &mut dyn Host) -> Result<()> {
        if self.adoption.has_derived {
            self.check_with_derived(host)?;
        } else {
            self.constraints.check(&mut self.graph, host, &mut self.counter)?;
        }
        self.graph.settle();
        self.check_growth(0)
    }

    #[inline(never)]
    pub fn delete(&mut self, element: Handle) {
        self.growth += GROWTH_PER_CHANGE;
        if self.graph.is_live(element) {
            self.graph.delete(element);
        }
    }

    #[inline(always)]
    fn are_live(&self, ends: &[Handle; 2]) -> bool {
        self.graph.is_live(ends[0]) && self.graph.is_live(ends[1])
    }

    fn set(&mut self, element: Handle, attribute: AttrId, value: &Value) {
        if self.graph.is_live(element) && self.graph.value(element, attribute) != value {
            self.growth += GROWTH_PER_CHANGE + heap_bytes(value);
            self.constraints.before_set(&self.graph, element, attribute);
            self.graph.set(element, attribute, value.clone());
            self.constraints.touch(
                element,
                self.graph.type_of(element),
                Write::Attribute(attribute),
            );
        }
    }

    /// [`NONE`] for an edge that has lost an end.
    #[inline(never)]
    fn create<'v>(
        &mut self,
        ty: TypeId,
        ends: Option<[Handle; 2]>,
        given: impl Iterator<Item = (AttrId, &'v Value)> + Clone,
        host: &mut dyn Host,
    ) -> Result<Handle> {
        if ends.is_some_and(|ends| !self.are_live(&ends)) {
            return Ok(NONE);
        }
        self.growth += GROWTH_PER_CHANGE;
        if !self.graph.columns(ty).is_empty() {
            self.fill_row(ty, given, host)?;
        }
        let ends = ends.unwrap_or([NONE; 2]);
        let element = if self.adoption[ty].derives_key {
            self.create_keyless(ty, ends)?
        } else {
            let id = match self.unused_ids.next() {
                Some(id) => id,
                None => self.reserve_ids(host)?,
            };
            self.graph.create(ty, Some(id), ends, &mut self.row)?
        };
        self.constraints.touch_new(&self.graph, element, ty);
        Ok(element)
    }

    #[inline(never)]
    fn fill_row<'v>(
        &mut self,
        ty: TypeId,
        given: impl Iterator<Item = (AttrId, &'v Value)> + Clone,
        host: &mut dyn Host,
    ) -> Result<()> {
        for column in self.graph.columns(ty) {
            self.row.push(match given.clone().find(|(attribute, _)| attribute == column) {
                Some((_, value)) => value.clone(),
                None => match self.defaults.get(column) {
                    Some(default) => default.evaluate(host, &[])?,
                    None => Value::Null,
                },
            });
        }
        self.growth += total_bytes(&self.row);
        Ok(())
    }

    /// Takes the first of them.
    #[cold]
    fn reserve_ids(&mut self, host: &mut dyn Host) -> Result<i64> {
        self.unused_ids = host.reserve_ids(self.ids_wanted)?;
        self.ids_wanted = MOST_IDS.min(2 * self.ids_wanted);
        self.unused_ids.next().ok_or_else(|| Error::internal("no ids were reserved"))
    }
}
