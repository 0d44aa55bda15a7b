//! Joins pattern edges. One with several readings is a union with a branch for each.

use gt_core::{Error, PatternEdge, Query, Reading, Result, Storage, TypeId, VarId};

use super::Builder;
use super::element::Element;
use super::stored::{Access, Elements, StoredEnd};
use crate::tree::{Item, Scalar, Select, Source};

const END_COLUMNS: [&str; 2] = ["src", "trg"];
const REPEAT_COLUMN: &str = "is_repeat";

/// What the search among an edge's rows remembers, to go on from there the next time.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Resumption {
    None,
    ByEdge,
    /// The index on both ends has the edges at one element in the order of their other ends.
    ByFarEnd,
}

/// An edge type, read in one direction.
pub(super) struct Way<'a> {
    pub ty: TypeId,
    pub is_reversed: bool,
    /// What stands at the pattern edge's source, and at its target.
    pub ends: [StoredEnd<'a>; 2],
}

impl Way<'_> {
    /// The positions in `ends` of the stored source and target.
    pub fn stored_order(&self) -> [usize; 2] {
        if self.is_reversed { [1, 0] } else { [0, 1] }
    }
}

impl<'a> Builder<'a> {
    /// Leaves out each reading that another one includes.
    pub(super) fn ways(&self, readings: &[Reading]) -> Result<Vec<Way<'a>>> {
        let is_included = |at: usize, reading: &Reading| {
            readings.iter().enumerate().any(|(position, other)| {
                other.is_reversed == reading.is_reversed
                    && self.metamodel.is_subtype(reading.ty, other.ty)
                    && (other.ty != reading.ty || position < at)
            })
        };
        let needed = readings.iter().enumerate().filter(|(at, it)| !is_included(*at, it));
        needed.map(|(_, &reading)| self.way(reading)).collect()
    }

    fn way(&self, Reading { ty, is_reversed }: Reading) -> Result<Way<'a>> {
        let mut ends = self.compiler().stored_ends(ty).ok_or_else(|| {
            Error::internal(format!("type \"{}\" has no ends", self.metamodel[ty].name))
        })?;
        if is_reversed {
            ends.reverse();
        }
        Ok(Way { ty, is_reversed, ends })
    }

    /// The ways that the variables' types allow. If none does, any way serves to find no match.
    pub(super) fn ways_of(&self, edge: &PatternEdge) -> Result<Vec<Way<'a>>> {
        let (fitting, mut others): (Vec<_>, Vec<_>) =
            self.ways(&edge.readings)?.into_iter().partition(|way| {
                self.can_be(edge.variable, way.ty)
                    && edge.ends.iter().zip(&way.ends).all(|(&v, end)| self.can_be(v, end.ty))
            });
        others.truncate(1);
        Ok(if fitting.is_empty() { others } else { fitting })
    }

    /// Every edge will be joined, so what it proves holds from the start, whatever the order.
    pub(super) fn note_what_edges_prove(&mut self, query: &Query) -> Result<()> {
        for edge in query.edges() {
            let ways = self.ways_of(edge)?;
            let facts = &mut self.scope().facts;
            facts.push((edge.variable, ways.iter().map(|way| way.ty).collect()));
            for (at, &variable) in edge.ends.iter().enumerate() {
                // A union's branches look up the ends that no foreign key vouches for.
                if !matches!(&ways[..], [way] if way.ends[at].access == Access::Join) {
                    facts.push((variable, ways.iter().map(|way| way.ends[at].ty).collect()));
                }
            }
        }
        Ok(())
    }

    /// Binds whichever of the edge and its ends are free, and compares the others.
    pub(super) fn join_edge(&mut self, edge: &PatternEdge, resumption: Resumption) -> Result<()> {
        let ways = self.ways_of(edge)?;
        let variables = match &ways[..] {
            [way] => way.stored_order().map(|at| edge.ends[at]),
            _ => edge.ends,
        };
        let mut unbound = vec![edge.variable, variables[0], variables[1]];
        unbound.retain(|&variable| !self.is_bound(variable));
        unbound.dedup();
        match &ways[..] {
            [way] => self.join_table(edge, way, resumption)?,
            _ => self.join_union(edge, &ways, resumption == Resumption::ByEdge)?,
        }
        unbound.into_iter().try_for_each(|variable| self.check(variable))
    }

    fn join_table(
        &mut self,
        edge: &PatternEdge,
        way: &Way<'a>,
        resumption: Resumption,
    ) -> Result<()> {
        let ends = way.stored_order().map(|at| (edge.ends[at], &way.ends[at]));
        // Nested loops need the referenced columns before they can look for the edge.
        for (variable, end) in ends {
            if !end.is_by_key() && self.is_bound(variable) {
                self.table(variable, end.ty)?;
            }
        }
        let (owner, ty) = match ends[0] {
            (source, end) if end.access == Access::SameRow => (source, end.ty),
            _ => (edge.variable, way.ty),
        };
        let is_free = !self.is_bound(owner) && !self.is_bound(edge.variable);
        let is_indexed_by_ends = self.metamodel[way.ty].storage == Storage::Table
            && ends.iter().all(|(_, end)| end.access == Access::Pointer);
        let far_end = ends.iter().map(|&(variable, _)| variable).find(|&it| !self.is_bound(it));
        let alias = self.own_row(owner, ty)?;
        if owner != edge.variable {
            self.bind_or_equate(edge.variable, self.compiler().row(way.ty, &alias))?;
            self.scope().tables.insert((edge.variable, way.ty), alias.clone());
        }
        if is_free && resumption == Resumption::ByEdge {
            self.resume(edge.variable)?;
        }
        ends.into_iter().try_for_each(|(variable, end)| self.attach(variable, end, &alias))?;
        match far_end.filter(|_| is_free && is_indexed_by_ends) {
            Some(variable) if resumption == Resumption::ByFarEnd => self.resume(variable),
            _ => Ok(()),
        }
    }

    /// The alias of the variable's row in the type's table, to which it is bound if it is free.
    fn own_row(&mut self, variable: VarId, ty: TypeId) -> Result<String> {
        if self.is_bound(variable) {
            return self.table(variable, ty);
        }
        Ok(self.bind_to_table(variable, ty))
    }

    /// Makes the variable the element at one end of the edge in this row.
    fn attach(&mut self, variable: VarId, end: &StoredEnd<'a>, edge: &str) -> Result<()> {
        let is_bound = self.is_bound(variable);
        match end.access {
            Access::SameRow => {}
            Access::Pointer if is_bound => self.equate(variable, end.pointer(edge))?,
            Access::Pointer => {
                end.require_pointer(edge, &mut self.scope().body);
                self.bind(variable, end.pointer(edge));
            }
            Access::Join if is_bound && end.is_by_key() => {
                let links = end.pointer(edge).same_as(self.element(variable)?);
                self.scope().body.link(links);
                self.narrow(variable, &[end.ty])?;
            }
            Access::Join => {
                let row = self.own_row(variable, end.ty)?;
                let links = end.points_at(edge, &row, &self.mapping[end.ty].key);
                self.scope().body.link(links);
            }
        }
        Ok(())
    }

    /// PostgreSQL hands join conditions only to branches without a WHERE, so a branch marks the
    /// edges that an earlier one has given, and they are left out afterwards.
    fn join_union(&mut self, edge: &PatternEdge, ways: &[Way<'a>], is_scan: bool) -> Result<()> {
        let Some(first) = ways.first() else { return Err(Error::internal("an edge has no type")) };
        let alias = self.alias(edge.variable, first.ty);
        let shape = self.compiler().shape(ways.iter().map(|way| way.ty));
        let end_shapes =
            [0, 1].map(|at| self.compiler().shape(ways.iter().map(|way| way.ends[at].ty)));
        let (mut branches, mut repeats) = (Vec::new(), Vec::new());
        for (position, way) in ways.iter().enumerate() {
            let Elements { element, mut ends, body, .. } = self.lone_table(edge.variable, way.ty);
            if way.is_reversed {
                ends.reverse();
            }
            let mut columns = shape.items(&element, "id");
            for (at, end) in ends.iter().enumerate() {
                columns.extend(end_shapes[at].items(end, END_COLUMNS[at]));
            }
            repeats.push(self.is_repeat(way, &ways[..position], &element, &ends));
            branches.push(body.into_joins(columns));
        }
        if repeats.iter().any(|test| !matches!(test, Scalar::Bool(false))) {
            for (Select { columns, .. }, value) in branches.iter_mut().zip(repeats) {
                columns.push(Item { value, name: Some(REPEAT_COLUMN.to_owned()) });
            }
            self.scope().body.filter(Scalar::column(&alias, REPEAT_COLUMN).negated());
        }
        self.scope().body.join(Source::UnionAll(branches), &alias);
        let is_scan = is_scan && !self.is_bound(edge.variable);
        self.bind_or_equate(edge.variable, shape.read(&alias, "id"))?;
        if is_scan {
            self.resume(edge.variable)?;
        }
        (0..2).try_for_each(|at| {
            self.bind_or_equate(edge.ends[at], end_shapes[at].read(&alias, END_COLUMNS[at]))
        })
    }

    /// Whether an earlier way gives the edge in this row, with the same ends.
    fn is_repeat(
        &mut self,
        way: &Way<'a>,
        earlier: &[Way<'a>],
        row: &Element<'a>,
        ends: &[Element<'a>],
    ) -> Scalar<'a> {
        let [source, target] = &way.ends;
        let mut cases = Vec::new();
        for other in earlier.iter().filter(|other| self.metamodel.overlap(other.ty, way.ty)) {
            let mut tests = Vec::new();
            if other.is_reversed != way.is_reversed {
                if !self.metamodel.overlap(source.ty, target.ty) {
                    continue;
                }
                tests = ends[0].same_as(&ends[1]);
            }
            if !self.metamodel.is_subtype(way.ty, other.ty) {
                tests.push(self.holds(other.ty, row));
            }
            cases.push(Scalar::all(tests));
        }
        Scalar::any(cases)
    }
}
