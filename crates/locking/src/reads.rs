//! What the patterns inside a rule read, beyond the elements of its match.

use gt_core::{Atom, End, Part, Parts, PatternEdge, Query, VarId};

use crate::Obstacle;
use crate::incidence::Incidence;
use crate::usage::{Usage, name_of};

impl Usage<'_> {
    pub fn add_reads(&mut self, parts: Parts) -> Result<(), Obstacle> {
        for part in parts.clone() {
            match part {
                Part::Atom(Atom::Walk(_)) => return Err(Obstacle::Walk),
                Part::Atom(Atom::Call(_)) => return Err(Obstacle::Call),
                Part::Query(_) | Part::Atom(_) | Part::Expr(_) | Part::Effect(_) => {}
            }
        }
        parts.queries().try_for_each(|query| self.add_inner_pattern(query))
    }

    fn add_inner_pattern(&mut self, query: &Query) -> Result<(), Obstacle> {
        let is_on_edge = |it: &VarId| query.edges().any(|edge| edge.variables().contains(it));
        if let Some(lone) = query.variables().find(|it| !is_on_edge(it)) {
            return Err(Obstacle::FarElement(name_of(self.metamodel, self.rule, lone)));
        }
        query.edges().try_for_each(|edge| self.add_inner_edge(edge))
    }

    fn add_inner_edge(&mut self, edge: &PatternEdge) -> Result<(), Obstacle> {
        if edge.variables().into_iter().all(|it| self.is_locked(it)) {
            return Ok(());
        }
        // Writers lock both ends, so either will do. One that the rule changes is locked exclusively anyway.
        let ends = End::BOTH.into_iter().filter(|end| self.is_locked(edge.ends[end.index()]));
        let Some(end) = ends.min_by_key(|end| !self.is_changed(edge.ends[end.index()])) else {
            let label = edge.readings.first().map(|it| self.metamodel[it.ty].name.to_string());
            return Err(Obstacle::FarEdge(label.unwrap_or_default()));
        };
        let far = Some(edge.ends[end.other().index()]).filter(|&it| !self.is_locked(it));
        let read = Incidence::of(edge, end).map(|it| (it, far));
        self.with(edge.ends[end.index()], |it| it.read.extend(read));
        Ok(())
    }

    fn is_changed(&self, variable: VarId) -> bool {
        let parts = self.rule.action.parts();
        parts.clone().assignments().any(|it| it.variable == variable)
            || parts.effects().any(|it| it.removes() == Some(variable))
    }
}
