//! Answers from the tables what a batch of rewrites must know where its effects meet.

use std::cmp::Ordering;

use gt_core::{AttrId, End, Error, Result, TypeId};
use gt_run::{Element, Key, OrderedEdge, Resolver, Row, Value, Window};
use gt_store::{Command, Database, Given, StoredEdge};

use super::Connection;
use crate::graph::UniqueIndex;
use crate::pg;

impl Connection<'_> {
    fn as_elements(&self, ty: TypeId, edges: Vec<StoredEdge>) -> Vec<[Element; 3]> {
        let edge = |StoredEdge { key, ends }| {
            let [source, target] = self.graph.ends(ty, ends);
            [self.graph.element(ty, key), source, target]
        };
        edges.into_iter().map(edge).collect()
    }

    /// For a command that yields edges with their positions.
    fn read_ordered(
        &self,
        ty: TypeId,
        command: Command,
        given: Given,
    ) -> Result<Vec<OrderedEdge<Element>>> {
        let mut edges = Vec::new();
        self.run(command, given, &mut |row| {
            if let Row { key, ends: Some(ends), values: &[Value::Int(position)] } =
                self.graph.storage.split_row(ty, row)
            {
                let (edge, ends) = (self.graph.element(ty, key), self.graph.ends(ty, ends));
                edges.push(OrderedEdge { edge, ends, position });
            }
            Ok(())
        })?;
        Ok(edges)
    }
}

fn keys(elements: &[Element]) -> Vec<Key> {
    elements.iter().map(|it| it.key.clone()).collect()
}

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
        Ok(self.as_elements(ty, Database::edges_at(self, ty, end, &keys)?))
    }

    fn precedes(&mut self, a: &Element, b: &Element) -> Result<bool> {
        self.graph.storage.precedes(a.family, &a.key, &b.key)
    }

    fn warn(&mut self, warning: Error) {
        pg::warn_once(&warning);
    }

    fn compare(&mut self, attribute: AttrId, a: &Value, b: &Value) -> Result<Ordering> {
        self.graph.storage.attribute_type(attribute).compare(a, b)
    }

    fn sum(&mut self, attribute: AttrId, values: &[Value]) -> Result<Value> {
        self.sums.add(self.graph, attribute, values)
    }

    fn edges_between(&mut self, ty: TypeId, pairs: &[[Element; 2]]) -> Result<Vec<[Element; 3]>> {
        let ends = Vec::from_iter(pairs.iter().map(|pair| pair.clone().map(|it| it.key)));
        Ok(self.as_elements(ty, Database::edges_between(self, ty, &ends)?))
    }

    fn unique_keys(&mut self, ty: TypeId) -> Result<Vec<Vec<AttrId>>> {
        let attribute = |column: &Option<String>| {
            let mut attributes = self.graph.metamodel().own_attributes(ty);
            attributes.find(|&id| Some(&self.graph.storage.column(id).name) == column.as_ref())
        };
        let key = |index: &UniqueIndex| index.columns.iter().map(attribute).collect();
        Ok(self
            .graph
            .facts(ty)?
            .unique_indexes
            .iter()
            .filter(|it| it.is_plain)
            .filter_map(key)
            .collect())
    }

    fn is_referred_to(&mut self, ty: TypeId, edges: &[Element]) -> Result<bool> {
        self.has_referrer(ty, &keys(edges))
    }

    fn ordered_edges(
        &mut self,
        position: AttrId,
        edges: &[Element],
    ) -> Result<Vec<OrderedEdge<Element>>> {
        let ty = self.graph.metamodel()[position].owner;
        self.read_ordered(ty, Command::Read(ty, None, vec![position]), Given::keys(&keys(edges)))
    }

    fn edges_within(
        &mut self,
        position: AttrId,
        windows: &[Window<Element>],
    ) -> Result<Vec<OrderedEdge<Element>>> {
        let ty = self.graph.metamodel()[position].owner;
        let keys = &Vec::from_iter(windows.iter().map(|it| it.source.key.clone()));
        let bounds = windows.iter().flat_map(|it| [*it.positions.start(), *it.positions.end()]);
        let values = &Vec::from_iter(bounds.map(Value::Int));
        self.read_ordered(
            ty,
            Command::ReadWithin(ty, [position; 2]),
            Given { keys, ends: &[], values },
        )
    }
}
