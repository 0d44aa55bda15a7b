//! Checks the tables' constraints on what each rewrite touched.

mod handover;
mod unique;

use gt_lang::model::{AttrId, Metamodel, TypeId};
use gt_lang::{Error, Result};
use gt_run::Value;
use smallvec::SmallVec;

pub(crate) use handover::Interim;
pub(crate) use unique::are_equal;

use crate::budget::{MemoryLimit, Pulse};
use crate::graph::{Graph, Handle};
use crate::scope::{Scope, attributes_of};
use crate::{Compiled, Host, Requirement};
use handover::Handovers;
use unique::{Unique, UniqueKey};

pub(crate) struct Constraints {
    /// Those on one row come first, as in PostgreSQL.
    on_rows: Vec<RowConstraint>,
    unique: Vec<Unique>,
    /// By exact type.
    binding: Vec<Binding>,
    /// What the current rewrite created, or which attribute it set.
    touched: Vec<(Handle, Option<AttrId>)>,
    handovers: Handovers,
    index_bytes: usize,
}

struct RowConstraint {
    attributes: Vec<AttrId>,
    /// Without one, the attributes must not be NULL.
    check: Option<Compiled>,
    violation: Error,
}

/// The positions of the constraints that bind a type.
#[derive(Clone, Default)]
struct Binding {
    on_rows: Vec<usize>,
    unique: Vec<usize>,
}

impl Constraints {
    pub fn new(metamodel: &Metamodel, scope: &Scope, host: &mut dyn Host) -> Result<Self> {
        let (mut on_rows, mut unique) = (Vec::new(), Vec::new());
        let mut binding = vec![Binding::default(); metamodel.types.len()];
        let mut all: Vec<_> = scope.constraints.iter().collect();
        all.sort_by_key(|(_, it)| !matches!(it.requirement, Requirement::NotNull(_)));
        for (ty, constraint) in all {
            let attributes = attributes_of(&constraint.requirement).to_vec();
            let violation = constraint.violation.clone();
            let bound = metamodel[*ty].descendants.iter().map(|ty| ty.index());
            let check = match &constraint.requirement {
                Requirement::NotNull(_) => None,
                Requirement::Check(check, _) => Some(*check),
                Requirement::Unique { ends, .. } => {
                    let key = UniqueKey::new(unique.len(), *ty, ends, &attributes, host)?;
                    bound.for_each(|ty| binding[ty].unique.push(unique.len()));
                    unique.push(Unique::new(key, violation));
                    continue;
                }
            };
            bound.for_each(|ty| binding[ty].on_rows.push(on_rows.len()));
            on_rows.push(RowConstraint { attributes, check, violation });
        }
        let handovers = Handovers::new(scope.assigned_attributes.iter().copied().collect());
        Ok(Self { on_rows, unique, binding, touched: Vec::new(), handovers, index_bytes: 0 })
    }

    /// Indexes the loaded elements.
    pub fn index(&mut self, graph: &Graph, host: &mut dyn Host, limit: MemoryLimit) -> Result<()> {
        for unique in &mut self.unique {
            unique.rebuild(graph, host)?;
            self.index_bytes += unique.bytes();
            limit.check(graph.bytes() + self.index_bytes)?;
        }
        Ok(())
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.index_bytes + self.handovers.bytes()
    }

    /// Notes that the rewrite created the element, or set this attribute of it.
    #[inline]
    pub fn touch(&mut self, element: Handle, ty: TypeId, attribute: Option<AttrId>) {
        let binding = &self.binding[ty.index()];
        if !binding.on_rows.is_empty() || !binding.unique.is_empty() {
            self.touched.push((element, attribute));
        }
    }

    /// To be called after all effects of a rewrite.
    #[inline]
    pub fn check(&mut self, graph: &Graph, host: &mut dyn Host, pulse: &mut Pulse) -> Result<()> {
        if self.touched.is_empty() { Ok(()) } else { self.check_touched(graph, host, pulse) }
    }

    fn check_touched(
        &mut self,
        graph: &Graph,
        host: &mut dyn Host,
        pulse: &mut Pulse,
    ) -> Result<()> {
        for &(element, attribute) in &self.touched {
            pulse.tick(host)?;
            let binding = &self.binding[graph.type_of(element).index()];
            for constraint in binding.on_rows.iter().map(|&position| &self.on_rows[position]) {
                if attribute.is_none_or(|attribute| constraint.attributes.contains(&attribute)) {
                    constraint.check(graph, element, host)?;
                }
            }
        }
        for &(element, attribute) in &self.touched {
            pulse.tick(host)?;
            let mut updated_table = None;
            for &position in &self.binding[graph.type_of(element).index()].unique {
                let unique = &mut self.unique[position];
                if attribute.is_none_or(|attribute| unique.key.reads(attribute)) {
                    self.index_bytes -= unique.bytes();
                    unique.check(graph, element, host)?;
                    self.index_bytes += unique.bytes();
                    updated_table = Some(unique.key.table).filter(|_| graph.is_stored(element));
                }
            }
            if let Some(table) = updated_table {
                self.handovers.record(graph, element, table, &self.unique, host)?;
            }
        }
        self.touched.clear();
        self.handovers.end_rewrite(graph, &self.unique, host)
    }

    pub fn mark(&mut self) {
        self.handovers.mark();
    }

    /// To be called once the graph has closed its mark.
    pub fn keep(&mut self, graph: &Graph, host: &mut dyn Host) -> Result<()> {
        self.handovers.keep(graph, &self.unique, host)
    }

    /// Undoes the graph's innermost mark too.
    pub fn undo(
        &mut self,
        graph: &mut Graph,
        host: &mut dyn Host,
        pulse: &mut Pulse,
    ) -> Result<()> {
        self.handovers.undo();
        let mut restored = Vec::new();
        let has_indexes = self.unique.iter().any(|unique| unique.key.has_attributes());
        graph.undo(&mut |element| {
            restored.extend(element.filter(|_| has_indexes));
            pulse.tick(host)
        })?;
        for element in restored.into_iter().filter(|&element| graph.is_live(element)) {
            pulse.tick(host)?;
            for &position in &self.binding[graph.type_of(element).index()].unique {
                let unique = &mut self.unique[position];
                self.index_bytes -= unique.bytes();
                unique.insert(graph, element, host)?;
                self.index_bytes += unique.bytes();
            }
        }
        Ok(())
    }

    /// The updates that must be stored, in this order, before the final ones.
    pub fn into_interim_updates(self) -> Vec<Interim> {
        self.handovers.into_interim_updates()
    }
}

impl RowConstraint {
    fn check(&self, graph: &Graph, element: Handle, host: &mut dyn Host) -> Result<()> {
        let mut values = self.attributes.iter().map(|&attribute| graph.value(element, attribute));
        let is_broken = match self.check {
            None => values.any(Value::is_null),
            Some(check) => {
                let inputs: SmallVec<[Value; 4]> = values.cloned().collect();
                matches!(host.evaluate(check, &inputs)?, Value::Bool(false))
            }
        };
        if is_broken { Err(self.violation.clone()) } else { Ok(()) }
    }
}
