//! Answers from the tables what a batch of rewrites must know where its effects meet.

use gt_core::{AttrId, End, Result, TypeId};
use gt_run::{Element, Key, Resolver, Value};
use gt_store::{Database, StoredEdge};

use super::Connection;

impl Resolver<Element> for Connection<'_> {
    fn are_equal(&mut self, attribute: AttrId, a: &Value, b: &Value) -> Result<bool> {
        self.graph.storage.attribute_type(attribute).are_equal(a, b)
    }

    fn edges_at(
        &mut self,
        ty: TypeId,
        end: End,
        elements: &[Element],
    ) -> Result<Vec<[Element; 3]>> {
        let family = self.graph.metamodel()[self.graph.metamodel().end_type(ty, end)].family;
        let keys: Vec<Key> =
            elements.iter().filter(|it| it.family == family).map(|it| it.key.clone()).collect();
        let edge = |StoredEdge { key, ends }| {
            let [source, target] = self.graph.ends(ty, ends);
            [self.graph.element(ty, key), source, target]
        };
        Ok(Database::edges_at(self, ty, end, &keys)?.into_iter().map(edge).collect())
    }

    fn precedes(&mut self, a: &Element, b: &Element) -> Result<bool> {
        self.graph.storage.precedes(a.family, &a.key, &b.key)
    }
}
