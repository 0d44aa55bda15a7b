//! Answers from the tables what a batch of rewrites must know where its effects meet.

use gt_core::{AttrId, End, Result, TypeId};
use gt_run::{Element, Key, Resolver, Value};

use crate::graph::Graph;
use crate::store::{StoredEdge, edges_at};

pub struct Tables<'a>(pub &'a Graph);

impl Resolver<Element> for Tables<'_> {
    fn are_equal(&mut self, attribute: AttrId, a: &Value, b: &Value) -> Result<bool> {
        self.0.storage.attribute_type(attribute).are_equal(a, b)
    }

    fn edges_at(
        &mut self,
        ty: TypeId,
        end: End,
        elements: &[Element],
    ) -> Result<Vec<[Element; 3]>> {
        let family = self.0.metamodel()[self.0.metamodel().end_type(ty, end)].family;
        let keys: Vec<Key> =
            elements.iter().filter(|it| it.family == family).map(|it| it.key.clone()).collect();
        let edge = |StoredEdge { key, ends }| {
            let [source, target] = self.0.ends(ty, ends);
            [self.0.element(ty, key), source, target]
        };
        Ok(edges_at(self.0, ty, end, &keys)?.into_iter().map(edge).collect())
    }

    fn precedes(&mut self, a: &Element, b: &Element) -> Result<bool> {
        self.0.storage.precedes(a.family, &a.key, &b.key)
    }
}
