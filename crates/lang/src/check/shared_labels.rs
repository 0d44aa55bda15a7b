//! Tells a derived edge from other edge types with its label, by the types of the nodes beside it.
//!
//! A stored edge has a variable and a derived one has none, so this is decided before types are
//! inferred, from those that are written.

use gt_core::End;

use super::inference::{TypeSet, restrict};
use super::scope::Scope;
use super::ways::Way;
use crate::diagnostic::Located;
use crate::syntax::ast::{self, Direction};

impl Scope<'_> {
    /// The ways to take a step from `left`, unless it can only be a stored edge.
    pub fn derived_ways(
        &self,
        paths: &[ast::Path],
        left: &ast::Element,
        step: &ast::Step,
    ) -> Located<Option<Vec<Way>>> {
        if self.derived_label(&step.edge).is_none() {
            return Ok(None);
        }
        let all = self.ways(step)?;
        let nodes =
            if step.direction == Direction::Back { [&step.node, left] } else { [left, &step.node] };
        let mut fitting = all.clone();
        for (end, node) in End::BOTH.into_iter().zip(nodes) {
            if let Some(types) = self.written_types(paths, node) {
                fitting = self.reachable(fitting, end, types, step.edge.length.is_some());
            }
        }
        if fitting.iter().any(|way| matches!(way, Way::Derived { .. })) {
            return Ok(Some(fitting));
        }
        let are_stored = step.edge.types.iter().all(|label| self.named_types(label, true).is_ok());
        Ok((fitting.is_empty() || !are_stored).then_some(all))
    }

    /// What is known of a node from outside these paths, and from each place that they name it.
    fn written_types(&self, paths: &[ast::Path], node: &ast::Element) -> Option<TypeSet> {
        let name = node.name.as_ref().map(|it| &it.name);
        let outer = name.and_then(|it| self.variable(it));
        let mut known = outer.and_then(|it| self.types[it.index()].clone());
        let is_same = |other: &&ast::Element| {
            name.zip(other.name.as_ref()).is_some_and(|(a, b)| a.folded == b.name.folded)
        };
        let nodes = paths
            .iter()
            .flat_map(|path| [&path.first].into_iter().chain(path.steps.iter().map(|it| &it.node)));
        for written in nodes.filter(is_same).chain([node]).flat_map(|it| &it.types) {
            if let Ok(types) = self.named_types(written, false) {
                restrict(&mut known, TypeSet::below(self.metamodel, types));
            }
        }
        known
    }

    /// Those of the ways that an edge or a walk can take, if it has these types at this end.
    fn reachable(&self, ways: Vec<Way>, end: End, mut types: TypeSet, is_walk: bool) -> Vec<Way> {
        let fits = |way: &Way, types: &TypeSet| way.types_at(self.metamodel, end).overlaps(types);
        for _ in 0..if is_walk { ways.len() } else { 0 } {
            let taken = ways.iter().filter(|way| fits(way, &types));
            let reached = taken.map(|way| way.types_at(self.metamodel, End::BOTH[1 - end.index()]));
            types = reached.fold(types.clone(), |all, it| all.union(&it));
        }
        ways.into_iter().filter(|way| fits(way, &types)).collect()
    }
}
