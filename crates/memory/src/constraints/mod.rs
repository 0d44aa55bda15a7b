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
    /// By the current rewrite.
    touched: Vec<(Handle, Touch)>,
    handovers: Handovers,
    index_bytes: usize,
}

/// What a rewrite did to an element.
#[derive(Clone, Copy)]
pub(crate) enum Touch {
    /// Created it, or gave it its type.
    Whole,
    Attribute(AttrId),
    Ends,
    /// Took this type from it.
    Left(TypeId),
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
    /// It has one of them, a filter, or generated attributes.
    is_watched: bool,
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
                Requirement::Generated(..) => continue,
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
        binding
            .iter_mut()
            .for_each(|it| it.is_watched = !it.on_rows.is_empty() || !it.unique.is_empty());
        let owners = scope.generated.iter().map(|(id, ..)| &metamodel[*id].owner);
        for ty in owners.chain(&scope.filtered).flat_map(|&ty| &metamodel[ty].descendants) {
            binding[ty.index()].is_watched = true;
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

    #[inline]
    pub fn touch(&mut self, element: Handle, ty: TypeId, touch: Touch) {
        if self.binding[ty.index()].is_watched {
            self.touched.push((element, touch));
        }
    }

    /// By the current rewrite, perhaps more than once.
    pub fn touched(&self) -> impl Iterator<Item = Handle> {
        self.touched.iter().map(|&(element, _)| element)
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
        self.touched.retain(|&(element, _)| graph.is_live(element));
        for &(element, touch) in &self.touched {
            pulse.tick(host)?;
            let binding = &self.binding[graph.type_of(element).index()];
            for constraint in binding.on_rows.iter().map(|&position| &self.on_rows[position]) {
                if constraint.is_affected_by(touch) {
                    constraint.check(graph, element, host)?;
                }
            }
        }
        for &(element, touch) in &self.touched {
            pulse.tick(host)?;
            let ty = graph.type_of(element);
            let bound_as = if let Touch::Left(old) = touch { old } else { ty };
            let mut updated_tables = SmallVec::<[TypeId; 2]>::new();
            for &position in &self.binding[bound_as.index()].unique {
                let unique = &mut self.unique[position];
                let table = unique.key.table;
                let is_affected = match touch {
                    Touch::Whole => true,
                    Touch::Attribute(attribute) => unique.key.reads(attribute),
                    Touch::Ends => unique.key.has_ends(),
                    // Its values are free for others, and yet stay in the table if it comes back.
                    Touch::Left(_) => !graph.metamodel().is_subtype(ty, table),
                };
                if !is_affected {
                    continue;
                }
                if bound_as == ty {
                    self.index_bytes -= unique.bytes();
                    unique.check(graph, element, host)?;
                    self.index_bytes += unique.bytes();
                }
                if graph.is_stored(element) && unique.key.has_attributes() {
                    updated_tables.push(table);
                }
            }
            updated_tables.dedup();
            for table in updated_tables {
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
    fn is_affected_by(&self, touch: Touch) -> bool {
        match touch {
            Touch::Whole => true,
            Touch::Attribute(attribute) => self.attributes.contains(&attribute),
            Touch::Ends | Touch::Left(_) => false,
        }
    }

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
