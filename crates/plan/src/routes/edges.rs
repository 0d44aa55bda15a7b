//! The legs that lead along edges and walks.

use gt_core::{End, EndColumns, Expr, PatternEdge, Query, Reading, TypeId, VarId, Walk};

use super::derivation::{Derivation, Scope, Way};
use super::{Columns, Fit, Given, Probe, StationId};

/// A walk of more steps than this is followed as if it had no bound.
const MOST_COUNTED_STEPS: u32 = 16;

impl Derivation<'_> {
    pub(super) fn edge(&mut self, scope: &mut Scope, query: &Query, edge: &PatternEdge) {
        let Some((at, near)) = scope.nearest(&edge.ends) else {
            // Only the edge itself has a way.
            let Some(way) = scope.way(edge.variable).cloned() else { return };
            let from = self.station();
            for reading in &edge.readings {
                let to = (Columns::Key, way.station);
                self.leave(from, reading.ty, reading.stored_end(End::Source), Vec::new(), to);
            }
            scope.offer(edge.ends[0], way.from(from));
            return self.edge(scope, query, edge);
        };
        let (end, far) = (End::BOTH[at], edge.ends[1 - at]);
        if scope.way(edge.variable).is_none() {
            let way = self.way_of_edges(&edge.readings, end, near.from(near.station));
            scope.offer(edge.variable, way);
        }
        if scope.way(far).is_none() {
            let (from, tests) = (self.station(), Vec::from_iter(query.tests()));
            self.cross(from, &edge.readings, (edge.variable, &tests), end, near.station);
            scope.offer(far, near.from(from));
        }
    }

    pub(super) fn walk(&mut self, scope: &mut Scope, walk: &Walk) {
        // A new cycle passes through each end of its new edge, so the route need go no further.
        let is_cycle = std::mem::take(&mut self.is_any_cycle);
        // Between equals, the route goes the way that does not branch.
        let mut ends = End::BOTH;
        if self.has_one_step_from(walk, End::Source) && !is_cycle {
            ends.reverse();
        }
        let Some((at, near)) = scope.nearest(&ends.map(|it| walk.ends[it.index()])) else { return };
        let (end, tests) = (ends[at], Vec::from_iter(&walk.conditions));
        // The stations of the nodes that are at most so many steps from the near end.
        let (mut inner, mut outer) = (near.station, near.station);
        let counted = walk.max.filter(|&max| max <= MOST_COUNTED_STEPS);
        for _ in 0..if is_cycle { 0 } else { counted.unwrap_or(1) } {
            let next = self.station();
            (inner, outer) = (if counted.is_some() { outer } else { next }, next);
            self.leg(outer, None, near.station);
            self.cross(outer, &walk.readings, (walk.edge, &tests), end, inner);
        }
        let way = self.way_of_edges(&walk.readings, end, near.from(inner));
        scope.offer(walk.edge, way);
        scope.offer(walk.ends[end.other().index()], near.from(outer));
        // An adopted row that comes or goes can make or end a step without touching the step's row.
        let metamodel = self.metamodel;
        let passed = Vec::from_iter(walk.readings.iter().flat_map(|it| metamodel.end_types(it.ty)));
        for &ty in passed.iter().filter(|&&ty| metamodel[ty].storage.is_adopted()) {
            self.start_rows(ty, outer);
        }
        self.unnamed_ends(&passed, outer);
    }

    /// Whether at most one step leaves each node, going from this end.
    pub(super) fn has_one_step_from(&self, walk: &Walk, end: End) -> bool {
        let [reading] = walk.readings[..] else { return false };
        let end = reading.stored_end(end);
        self.metamodel[reading.ty].edge.as_ref().is_some_and(|edge| {
            edge.ends[end.index()].is_exclusive || edge.is_containment && end == End::Target
        })
    }

    /// No variable stands for the ends of the edges at this station. If an end is adopted, a change
    /// to its row can make or end an edge without touching the edge's own row.
    pub(super) fn unnamed_ends(&mut self, types: &[TypeId], station: StationId) {
        for (ty, end) in types.iter().flat_map(|&ty| End::BOTH.map(|end| (ty, end))) {
            gt_core::checkpoint();
            let at_end = self.metamodel.end_type(ty, end);
            if at_end != ty && self.rests_on_adopted_row(at_end) {
                let from = self.station();
                self.leave(from, ty, end, Vec::new(), (Columns::Key, station));
                if self.metamodel[at_end].storage.is_adopted() {
                    self.start_rows(at_end, from);
                }
                self.unnamed_ends(&[at_end], from);
            }
        }
    }

    fn rests_on_adopted_row(&self, ty: TypeId) -> bool {
        let mut pending = std::collections::BTreeSet::from([ty]);
        // A type comes after those at its ends, so none is met twice.
        while let Some(ty) = pending.pop_last() {
            if self.metamodel[ty].storage.is_adopted() {
                return true;
            }
            pending.extend(self.metamodel.end_types(ty));
        }
        false
    }

    /// From edges to their `near` ends, which go on as `onward` says.
    fn way_of_edges(&mut self, readings: &[Reading], near: End, onward: Way) -> Way {
        let (station, mut ends) = (self.station(), Vec::new());
        for reading in readings {
            let (ty, end) = (reading.ty, reading.stored_end(near));
            let (yields, next) = self.arrive(ty, end, onward.station);
            if let Columns::Attributes(pointer) = &yields {
                self.start_values(ty, pointer, next);
            }
            self.leg(station, Some(Probe::by_key(ty, yields)), next);
            ends.push((ty, end, onward.station));
        }
        Way { station, ends, ..onward }
    }

    /// From the far ends of edges to their `near` ends, over those that pass what the tests say of
    /// the edge alone. An edge that has ceased to pass is itself a change.
    fn cross(
        &mut self,
        from: StationId,
        readings: &[Reading],
        (edge, tests): (VarId, &[&Expr]),
        near: End,
        to: StationId,
    ) {
        for reading in readings {
            let is_own = |it: &&Expr| self.row_read_by(it) == Some((edge, reading.ty));
            let tests = tests.iter().copied().filter(is_own).cloned().collect();
            let end = reading.stored_end(near);
            let onward = self.arrive(reading.ty, end, to);
            self.leave(from, reading.ty, end.other(), tests, onward);
        }
    }

    /// From the elements at one end to these columns of their edges.
    fn leave(
        &mut self,
        mut from: StationId,
        table: TypeId,
        end: End,
        tests: Vec<Expr>,
        (yields, to): (Columns, StationId),
    ) {
        let (mut given, mut by) =
            (Given::Keys(self.metamodel.end_type(table, end)), Columns::End(end));
        if let Some(EndColumns { target, columns, referenced, .. }) = self.pointer(table, end) {
            from = self.values_of(from, target, &referenced);
            (given, by) = (Given::Values(referenced), Columns::Attributes(columns));
        }
        self.leg(from, Some(Probe { table, given, by: Fit::Equal(by), tests, yields }), to);
    }

    /// What to read of an edge, and where to put that, so that the element at this end gets to `to`.
    fn arrive(&mut self, ty: TypeId, end: End, to: StationId) -> (Columns, StationId) {
        let Some(EndColumns { target, columns, referenced, .. }) = self.pointer(ty, end) else {
            return (Columns::End(end), to);
        };
        let (given, by) =
            (Given::Values(columns.clone()), Fit::Equal(Columns::Attributes(referenced)));
        let (from, yields) = (self.station(), Columns::Key);
        self.leg(from, Some(Probe { table: target, given, by, tests: Vec::new(), yields }), to);
        (Columns::Attributes(columns), from)
    }

    /// The columns for an end, if they hold something else than its key.
    fn pointer(&self, ty: TypeId, end: End) -> Option<EndColumns> {
        EndColumns::of(self.metamodel, ty, end).filter(|_| !(self.holds_key)(ty, end))
    }
}

impl Probe {
    pub(super) fn by_key(table: TypeId, yields: Columns) -> Self {
        let (given, by) = (Given::Keys(table), Fit::Equal(Columns::Key));
        Self { table, given, by, tests: Vec::new(), yields }
    }
}
