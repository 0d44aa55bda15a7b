//! Joins pattern edges. One with several readings is a union with a branch for each.

use gt_lang::model::{Block, End, PatternEdge, Reading, TypeId, VarId};
use gt_lang::{Error, Result};

use super::Builder;
use super::element::Element;
use crate::mapping::EndMapping;
use crate::tree::{Item, Scalar, Select, Source};

const END_COLUMNS: [&str; 2] = ["src", "trg"];
const REPEAT_COLUMN: &str = "is_repeat";

/// An edge type, read in one direction.
pub(super) struct Way<'a> {
    pub ty: TypeId,
    pub is_reversed: bool,
    /// What stands at the pattern edge's source, and at its target.
    pub ends: [WayEnd<'a>; 2],
}

pub(super) struct WayEnd<'a> {
    pub ty: TypeId,
    family: TypeId,
    pub mapping: &'a EndMapping,
}

impl<'a> WayEnd<'a> {
    pub fn element(&self, alias: &str) -> Element<'a> {
        Element::in_table(self.family, alias, &self.mapping.columns)
    }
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
        let (Some(edge), Some(mappings)) = (&self.metamodel[ty].edge, &self.mapping[ty].ends)
        else {
            return Err(Error::internal(format!(
                "type \"{}\" has no ends",
                self.metamodel[ty].name
            )));
        };
        let ends = End::BOTH.map(|end| {
            let stored = if is_reversed { end.other() } else { end }.index();
            let ty = edge.ends[stored].ty;
            WayEnd { ty, family: self.metamodel[ty].family, mapping: &mappings[stored] }
        });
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
    pub(super) fn note_what_edges_prove(&mut self, block: &Block) -> Result<()> {
        for edge in &block.edges {
            let ways = self.ways_of(edge)?;
            let facts = &mut self.scope().facts;
            facts.push((edge.variable, ways.iter().map(|way| way.ty).collect()));
            for (at, &variable) in edge.ends.iter().enumerate() {
                // A union's branches look up the ends that no foreign key vouches for.
                if !matches!(&ways[..], [way] if !way.ends[at].mapping.is_enforced) {
                    facts.push((variable, ways.iter().map(|way| way.ends[at].ty).collect()));
                }
            }
        }
        Ok(())
    }

    /// Binds whichever of the edge and its ends are free, and compares the others.
    pub(super) fn join_edge(&mut self, edge: &PatternEdge, is_scan: bool) -> Result<()> {
        let ways = self.ways_of(edge)?;
        let is_new = !self.is_bound(edge.variable);
        let ends = match &ways[..] {
            [way] => self.join_table(edge, way)?,
            _ => self.join_union(edge, &ways)?,
        };
        let mut newly_bound = Vec::from_iter(is_new.then_some(edge.variable));
        if is_new && is_scan {
            self.resume(edge.variable)?;
        }
        for (variable, element) in ends {
            if !self.is_bound(variable) {
                newly_bound.push(variable);
            }
            self.bind_or_equate(variable, element)?;
        }
        for variable in newly_bound {
            self.check(variable)?;
        }
        if let [way] = &ways[..] {
            for (&variable, end) in edge.ends.iter().zip(&way.ends) {
                if !end.mapping.is_enforced {
                    self.narrow(variable, &[end.ty])?;
                }
            }
        }
        Ok(())
    }

    /// Joins the edge itself, and returns what stands at its ends.
    fn join_table(
        &mut self,
        edge: &PatternEdge,
        way: &Way<'a>,
    ) -> Result<[(VarId, Element<'a>); 2]> {
        let alias = if self.is_bound(edge.variable) {
            self.table(edge.variable, way.ty)?
        } else {
            self.bind_to_table(edge.variable, way.ty)
        };
        Ok(way.stored_order().map(|at| (edge.ends[at], way.ends[at].element(&alias))))
    }

    /// As `join_table`. PostgreSQL hands join conditions only to branches without a WHERE, so a
    /// branch marks the edges that an earlier one has given, and they are left out afterwards.
    fn join_union(
        &mut self,
        edge: &PatternEdge,
        ways: &[Way<'a>],
    ) -> Result<[(VarId, Element<'a>); 2]> {
        let Some(first) = ways.first() else { return Err(Error::internal("an edge has no type")) };
        let alias = self.alias(edge.variable, first.ty);
        let shape = self.shape(ways.iter().map(|way| way.ty));
        let end_shapes = [0, 1].map(|at| self.shape(ways.iter().map(|way| way.ends[at].ty)));
        let (mut branches, mut repeats) = (Vec::new(), Vec::new());
        for (position, way) in ways.iter().enumerate() {
            let (table, row, mut body) = self.lone_table(edge.variable, way.ty);
            let mut columns = shape.items(&row, "id");
            for (at, end) in way.ends.iter().enumerate() {
                let element = end.element(&table);
                columns.extend(end_shapes[at].items(&element, END_COLUMNS[at]));
                if !end.mapping.is_enforced {
                    body.filter(self.holds(end.ty, &element));
                }
            }
            repeats.push(self.is_repeat(way, &ways[..position], &table, &row));
            branches.push(body.into_joins(columns));
        }
        if repeats.iter().any(|test| !matches!(test, Scalar::Bool(false))) {
            for (Select { columns, .. }, value) in branches.iter_mut().zip(repeats) {
                columns.push(Item { value, name: Some(REPEAT_COLUMN.to_owned()) });
            }
            self.scope().body.filter(Scalar::column(&alias, REPEAT_COLUMN).negated());
        }
        self.scope().body.join(Source::UnionAll(branches), &alias);
        self.bind_or_equate(edge.variable, shape.read(&alias, "id"))?;
        Ok([0, 1].map(|at| (edge.ends[at], end_shapes[at].read(&alias, END_COLUMNS[at]))))
    }

    /// Whether an earlier way gives the edge in this row, with the same ends.
    fn is_repeat(
        &mut self,
        way: &Way<'a>,
        earlier: &[Way<'a>],
        table: &str,
        row: &Element<'a>,
    ) -> Scalar<'a> {
        let [source, target] = &way.ends;
        let mut cases = Vec::new();
        for other in earlier.iter().filter(|other| self.metamodel.overlap(other.ty, way.ty)) {
            let mut tests = Vec::new();
            if other.is_reversed != way.is_reversed {
                if !self.metamodel.overlap(source.ty, target.ty) {
                    continue;
                }
                tests = source.element(table).same_as(&target.element(table));
            }
            if !self.metamodel.is_subtype(way.ty, other.ty) {
                tests.push(self.holds(other.ty, row));
            }
            cases.push(Scalar::all(tests));
        }
        Scalar::any(cases)
    }
}
