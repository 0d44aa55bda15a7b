//! Checks the tables' constraints on what each rewrite touched.

mod containment;
mod handover;
mod positions;
mod swaps;
mod unique;

use std::ops::RangeInclusive;

use gt_core::{AttrId, End, Error, Metamodel, Result, TypeId};
use gt_run::Value;
use gt_run::violations::missing_role;
use smallvec::SmallVec;

pub(crate) use handover::Interim;
pub(crate) use unique::are_equal;

use crate::budget::{Counter, MemoryLimit};
use crate::graph::{Graph, Handle, NONE};
use crate::scope::{Scope, attributes_of};
use crate::{Compiled, Host, Requirement};
use handover::Handovers;
use positions::Positions;
use unique::{Unique, UniqueKey};

pub(crate) struct Constraints {
    /// Those on one row come first, as in PostgreSQL.
    on_rows: Vec<RowConstraint>,
    unique: Vec<Unique>,
    /// By exact type.
    binding: Vec<Binding>,
    /// By the current rewrite.
    touched: Vec<(Handle, Write)>,
    /// Of the unique attributes that it has assigned.
    formers: Vec<swaps::Former>,
    /// By attribute, whether rules assign it and a unique constraint reads it.
    is_unique_and_assigned: Vec<bool>,
    generated: Vec<AttrId>,
    handovers: Handovers,
    positions: Option<Positions>,
    index_bytes: usize,
}

/// What a rewrite did to an element.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Write {
    /// Created it, or gave it its type.
    Whole,
    Attribute(AttrId),
    Ends,
    /// Took this type from it.
    Left(TypeId),
    /// Deleted its mandatory edge of this type.
    LostEdge(TypeId),
}

struct RowConstraint {
    table: TypeId,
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
    /// The types of its mandatory edges.
    mandatory: Vec<TypeId>,
    is_containment: bool,
    /// It has one of them, a position, a filter, or generated attributes.
    is_watched: bool,
    /// Nothing but `one` and `unique` binds it, and no other type shares them. By end, whether a new
    /// edge that is alone there is sure to keep them.
    ends_to_see: Option<[bool; 2]>,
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
                    let key =
                        UniqueKey::new(metamodel, unique.len(), *ty, ends, &attributes, host)?;
                    bound.for_each(|ty| binding[ty].unique.push(unique.len()));
                    unique.push(Unique::new(key, violation));
                    continue;
                }
            };
            bound.for_each(|ty| binding[ty].on_rows.push(on_rows.len()));
            on_rows.push(RowConstraint { table: *ty, attributes, check, violation });
        }
        for (required, edge) in metamodel.edge_types().filter(|(_, edge)| edge.is_mandatory) {
            let sources = &metamodel[edge.ends[End::Source.index()].ty].descendants;
            sources.iter().for_each(|ty| binding[ty.index()].mandatory.push(required));
        }
        for (ty, it) in metamodel.type_ids().zip(&mut binding) {
            it.is_containment = metamodel.is_containment(ty);
            it.is_watched = it.is_containment
                || !(it.on_rows.is_empty() && it.unique.is_empty() && it.mandatory.is_empty());
        }
        for it in binding
            .iter_mut()
            .filter(|it| it.on_rows.is_empty() && it.mandatory.is_empty() && !it.is_containment)
        {
            it.ends_to_see = it.unique.iter().try_fold([false; 2], |mut ends, &position| {
                ends[unique[position].key.deciding_end(metamodel)?.index()] = true;
                Some(ends)
            });
        }
        let derived = scope.generated.iter().map(|(id, ..)| id).chain(&scope.positions);
        let owners = derived.map(|&id| &metamodel[id].owner);
        for ty in owners.chain(&scope.filtered).flat_map(|&ty| &metamodel[ty].descendants) {
            (binding[ty.index()].is_watched, binding[ty.index()].ends_to_see) = (true, None);
        }
        let handovers = Handovers::new(scope.assigned_attributes.iter().copied().collect());
        let positions = Positions::new(metamodel, scope);
        let mut is_unique_and_assigned = vec![false; metamodel.attributes.len()];
        for id in unique.iter().flat_map(|unique| unique.key.attributes()) {
            is_unique_and_assigned[id.index()] = scope.assigned_or_derived.contains(&id);
        }
        Ok(Self {
            formers: Vec::new(),
            is_unique_and_assigned,
            generated: scope.generated.iter().map(|(id, ..)| *id).collect(),
            on_rows,
            unique,
            binding,
            touched: Vec::new(),
            handovers,
            positions,
            index_bytes: 0,
        })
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
        self.index_bytes
            + self.handovers.bytes()
            + self.positions.as_ref().map_or(0, Positions::bytes)
    }

    #[inline(always)]
    pub fn touch(&mut self, element: Handle, ty: TypeId, touch: Write) {
        if self.binding[ty.index()].is_watched {
            self.touched.push((element, touch));
        }
    }

    /// For a new element. An edge that is alone at its ends needs no check: a second one will get one.
    #[inline(always)]
    pub fn touch_new(&mut self, graph: &Graph, element: Handle, ty: TypeId) {
        let binding = &self.binding[ty.index()];
        let is_alone = |ends: [bool; 2]| {
            End::BOTH
                .into_iter()
                .all(|end| !ends[end.index()] || graph.next_edge(element, end) == element)
        };
        if binding.is_watched && !binding.ends_to_see.is_some_and(is_alone) {
            self.touched.push((element, Write::Whole));
        }
    }

    /// To be called before an attribute gets another value.
    #[inline]
    pub fn before_set(&mut self, graph: &Graph, element: Handle, attribute: AttrId) {
        if self.is_unique_and_assigned[attribute.index()] {
            self.formers.push((element, attribute, graph.value(element, attribute).clone()));
        }
    }

    /// To be called before a row stops passing its filter.
    pub fn before_hiding(&mut self, graph: &Graph, row: Handle, host: &mut dyn Host) -> Result<()> {
        for &position in &self.binding[graph.type_of(row).index()].unique {
            let unique = &mut self.unique[position];
            self.index_bytes -= unique.bytes();
            unique.note_departure(graph, row, host)?;
            self.index_bytes += unique.bytes();
        }
        Ok(())
    }

    /// A source's edges whose positions lie in a range, for an attribute that new edges may need.
    pub fn edges_within(
        &mut self,
        graph: &Graph,
        source: Handle,
        id: AttrId,
        range: &RangeInclusive<i64>,
    ) -> Vec<Handle> {
        self.positions.as_mut().map_or_else(Vec::new, |it| it.within(graph, source, id, range))
    }

    /// By the current rewrite, perhaps more than once.
    pub fn touched(&self) -> impl Iterator<Item = Handle> {
        self.touched.iter().map(|&(element, _)| element)
    }

    /// To be called after all effects of a rewrite. It first appends the new ordered edges.
    #[inline(always)]
    pub fn check(
        &mut self,
        graph: &mut Graph,
        host: &mut dyn Host,
        counter: &mut Counter,
    ) -> Result<()> {
        if self.touched.is_empty() { Ok(()) } else { self.check_touched(graph, host, counter) }
    }

    fn check_touched(
        &mut self,
        graph: &mut Graph,
        host: &mut dyn Host,
        counter: &mut Counter,
    ) -> Result<()> {
        self.touched.retain(|&(element, _)| graph.is_live(element));
        if let Some(positions) = &mut self.positions {
            positions.fill(graph, &self.touched, host, counter)?;
        }
        let mut containments = Vec::new();
        for &(element, touch) in &self.touched {
            counter.tick(host)?;
            let binding = &self.binding[graph.type_of(element).index()];
            binding.check_mandatory(graph, element, touch)?;
            if binding.is_containment && matches!(touch, Write::Whole | Write::Ends) {
                containments.push(element);
            }
            for constraint in binding.on_rows.iter().map(|&position| &self.on_rows[position]) {
                if constraint.is_affected_by(touch) {
                    constraint.check(graph, element, host)?;
                }
            }
        }
        for &(element, touch) in &self.touched {
            counter.tick(host)?;
            let ty = graph.type_of(element);
            let bound_as = if let Write::Left(old) = touch { old } else { ty };
            let mut updated_tables = SmallVec::<[TypeId; 2]>::new();
            for &position in &self.binding[bound_as.index()].unique {
                let unique = &mut self.unique[position];
                let table = unique.key.table;
                let is_affected = match touch {
                    Write::Whole => true,
                    Write::Attribute(attribute) => unique.key.reads(attribute),
                    Write::Ends => unique.key.has_ends(),
                    Write::LostEdge(_) => false,
                    // Its values are free for others, and yet stay in the table if it comes back.
                    Write::Left(_) => !graph.metamodel().is_subtype(ty, table),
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
        if !containments.is_empty() {
            containment::check(graph, &containments, host, counter)?;
        }
        if self.formers.len() > 1 {
            swaps::check(graph, &self.formers, &self.unique, &self.generated, host)?;
        }
        self.formers.clear();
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
        counter: &mut Counter,
    ) -> Result<()> {
        self.handovers.undo();
        let mut restored = Vec::new();
        let has_indexes = self.positions.is_some()
            || self.unique.iter().any(|unique| unique.key.has_attributes());
        graph.undo(&mut |element| {
            restored.extend(element.filter(|_| has_indexes));
            counter.tick(host)
        })?;
        for element in restored.into_iter().filter(|&element| graph.is_live(element)) {
            counter.tick(host)?;
            if let Some(positions) = &mut self.positions {
                positions.note(graph, element);
            }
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

impl Binding {
    /// The edges that a rewrite left alone need not be loaded.
    #[inline]
    fn check_mandatory(&self, graph: &Graph, source: Handle, touch: Write) -> Result<()> {
        let is_missing = |&&required: &&TypeId| {
            let is_affected = matches!(touch, Write::Whole) || touch == Write::LostEdge(required);
            is_affected && graph.first_edge(source, required, End::Source) == NONE
        };
        let missing = self.mandatory.iter().find(is_missing);
        missing.map_or(Ok(()), |&required| Err(missing_role(graph.metamodel(), required)))
    }
}

impl RowConstraint {
    fn is_affected_by(&self, touch: Write) -> bool {
        match touch {
            Write::Whole => true,
            Write::Attribute(attribute) => self.attributes.contains(&attribute),
            Write::Ends | Write::Left(_) | Write::LostEdge(_) => false,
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
        if !is_broken {
            return Ok(());
        }
        let values: Vec<_> =
            self.attributes.iter().map(|&id| (id, graph.value(element, id))).collect();
        Err(host.describe_violation(self.violation.clone(), self.table, &[], &values))
    }
}
