//! Answers from the working copy what a batch must know where its effects meet.

use std::cmp::Ordering;

use gt_core::{AttrId, End, Error, Result, TypeId};
use gt_run::{OrderedEdge, Resolver, Value, Window};

use super::Subject;
use crate::Host;
use crate::adoption::Adoption;
use crate::budget::Counter;
use crate::constraints::{Constraints, are_equal};
use crate::graph::{Graph, Handle, compare_keys};

pub(super) struct CopyResolver<'a> {
    pub graph: &'a Graph,
    pub adoption: &'a Adoption,
    pub constraints: &'a mut Constraints,
    pub counter: &'a mut Counter,
    pub host: &'a mut dyn Host,
}

impl CopyResolver<'_> {
    fn with_ends(&self, edge: Handle) -> [Subject; 3] {
        let [source, target] = End::BOTH.map(|end| self.graph.end(edge, end));
        [edge, source, target].map(Subject::Matched)
    }

    fn with_position(&self, edge: Handle, id: AttrId) -> Option<OrderedEdge<Subject>> {
        let &Value::Int(position) = self.graph.value(edge, id) else { return None };
        let [edge, source, target] = self.with_ends(edge);
        Some(OrderedEdge { edge, ends: [source, target], position })
    }
}

fn matched(subjects: &[Subject]) -> impl Iterator<Item = Handle> {
    subjects.iter().filter_map(|it| if let Subject::Matched(it) = *it { Some(it) } else { None })
}

impl Resolver<Subject> for CopyResolver<'_> {
    fn are_equal(&mut self, attribute: AttrId, a: &Value, b: &Value) -> Result<bool> {
        are_equal(self.host.attribute_type(attribute)?, a, b, self.host)
    }

    fn edges_at(
        &mut self,
        ty: TypeId,
        end: End,
        elements: &[Subject],
    ) -> Result<Vec<[Subject; 3]>> {
        let (graph, mut found) = (self.graph, Vec::new());
        for element in matched(elements) {
            for edge in graph.metamodel()[ty]
                .descendants
                .iter()
                .flat_map(|&ty| graph.edges(element, ty, end))
            {
                self.counter.tick(self.host)?;
                found.push(self.with_ends(edge));
            }
        }
        Ok(found)
    }

    /// New elements get their ids in order, and above those that are in use.
    fn precedes(&mut self, a: &Subject, b: &Subject) -> Result<bool> {
        Ok(match (*a, *b) {
            (Subject::Matched(a), Subject::Matched(b)) => {
                let (ty, keys) = (self.graph.type_of(a), [a, b].map(|it| self.graph.key(it)));
                let Some(precedes) = self.adoption[ty].precedes else {
                    return Ok(compare_keys(&keys[0], &keys[1]).is_lt());
                };
                let width = self.graph.metamodel().key(ty).len();
                let columns = keys.iter().flat_map(|key| (0..width).map(|at| key.column(at)));
                self.host.evaluate(precedes, &Vec::from_iter(columns))? == Value::Bool(true)
            }
            (Subject::New(a), Subject::New(b)) => a < b,
            (a, _) => matches!(a, Subject::Matched(_)),
        })
    }

    fn warn(&mut self, warning: Error) {
        self.host.warn(warning);
    }

    fn compare(&mut self, attribute: AttrId, a: &Value, b: &Value) -> Result<Ordering> {
        let ty = self.host.attribute_type(attribute)?;
        ty.compare(a, b, self.host)
    }

    fn sum(&mut self, attribute: AttrId, values: &[Value]) -> Result<Value> {
        self.host.sum(attribute, values)
    }

    fn edges_between(&mut self, ty: TypeId, pairs: &[[Subject; 2]]) -> Result<Vec<[Subject; 3]>> {
        let (graph, mut found) = (self.graph, Vec::new());
        for pair in pairs {
            let &[Subject::Matched(source), Subject::Matched(target)] = pair else { continue };
            for &ty in &graph.metamodel()[ty].descendants {
                let (ends, near) =
                    ([source, target], graph.quieter_end(ty, End::Source, source, target));
                for edge in graph.edges(ends[near.index()], ty, near) {
                    self.counter.tick(self.host)?;
                    found.extend((graph.ends(edge) == Some(ends)).then(|| self.with_ends(edge)));
                }
            }
        }
        Ok(found)
    }

    fn unique_keys(&mut self, ty: TypeId) -> Result<Vec<Vec<AttrId>>> {
        Ok(self.adoption[ty].unique_keys.clone())
    }

    fn is_referred_to(&mut self, ty: TypeId, edges: &[Subject]) -> Result<bool> {
        let stored = matched(edges).filter(|&it| self.graph.is_stored(it));
        self.host.is_referred_to(ty, &Vec::from_iter(stored.map(|it| self.graph.stored_key(it))))
    }

    fn ordered_edges(
        &mut self,
        position: AttrId,
        edges: &[Subject],
    ) -> Result<Vec<OrderedEdge<Subject>>> {
        Ok(matched(edges).filter_map(|edge| self.with_position(edge, position)).collect())
    }

    fn edges_within(
        &mut self,
        position: AttrId,
        windows: &[Window<Subject>],
    ) -> Result<Vec<OrderedEdge<Subject>>> {
        let mut found = Vec::new();
        for Window { source, positions } in windows {
            let &Subject::Matched(source) = source else { continue };
            for edge in self.constraints.edges_within(self.graph, source, position, positions) {
                self.counter.tick(self.host)?;
                found.extend(self.with_position(edge, position));
            }
        }
        Ok(found)
    }
}
