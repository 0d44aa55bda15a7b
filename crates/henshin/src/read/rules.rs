//! Rules, with their graphs and formulas.

use gt_core::{End, Result};

use super::Reader;
use crate::model::*;

/// Of formulas and multi-rules together. gt's own limit on nesting comes first.
const MOST_DEPTH: usize = 100;

/// gt takes no more in one pattern.
const MOST_GRAPH_ELEMENTS: usize = 500;

impl Reader<'_> {
    pub(super) fn rule(&self, id: Id, depth: usize) -> Carried<Rule> {
        let (tree, depth) = (self.tree, deeper(id, depth)?);
        let side = |tag| match tree.children(id, tag).next() {
            Some(graph) => self.graph(graph, depth),
            None => Ok(Graph::default()),
        };
        let conditions = tree.children(id, "attributeConditions");
        let multi_rules = tree.children(id, "multiRules").map(|it| self.rule(it, depth));
        Ok(Rule {
            id,
            name: tree.text(id, "name").unwrap_or_default(),
            parameters: self.parameters(id)?,
            lhs: side("lhs")?,
            rhs: side("rhs")?,
            mappings: self.mappings(id, "mappings")?,
            multi_mappings: self.mappings(id, "multiMappings")?,
            multi_rules: multi_rules.collect::<Carried<_>>()?,
            conditions: conditions
                .map(|it| self.script(it, "conditionText"))
                .collect::<Carried<_>>()?,
            is_injective: tree.flag(id, "injectiveMatching", true)?,
            checks_dangling: tree.flag(id, "checkDangling", true)?,
        })
    }

    fn mappings(&self, owner: Id, tag: &str) -> Carried<Vec<Mapping>> {
        let (tree, mut all) = (self.tree, Vec::<Mapping>::new());
        for id in tree.children(owner, tag) {
            let (origin, image) = (tree.referent(id, "origin")?, tree.referent(id, "image")?);
            match all.iter().find(|it| it.origin == origin || it.image == image) {
                None => all.push(Mapping { id, origin, image }),
                Some(other) if (other.origin, other.image) == (origin, image) => {}
                Some(_) => return refuse(id, "its mappings merge two nodes, or split one"),
            }
        }
        Ok(all)
    }

    fn graph(&self, id: Id, depth: usize) -> Carried<Graph> {
        gt_core::checkpoint();
        let tree = self.tree;
        let count = tree.children(id, "nodes").chain(tree.children(id, "edges")).count();
        // Both of two opposite references may be written.
        if count > 2 * MOST_GRAPH_ELEMENTS {
            return refuse(
                id,
                format!("a graph has more than {MOST_GRAPH_ELEMENTS} nodes and edges"),
            );
        }
        let formula = tree.children(id, "formula").next();
        let nodes = tree.children(id, "nodes").map(|it| self.node(it)).collect::<Carried<_>>()?;
        let (mut edges, mut derived) = (Vec::new(), Vec::new());
        for id in tree.children(id, "edges") {
            match self.derivation(id)? {
                Some(derivation) => {
                    derived.push(DerivedEdge { id, derivation, ends: self.ends(id)? })
                }
                None => edges.push(self.edge(id)?),
            }
        }
        Ok(Graph {
            nodes,
            edges,
            derived,
            formula: formula.map(|it| self.formula(it, depth)).transpose()?.map(Box::new),
        })
    }

    fn node(&self, id: Id) -> Carried<Node> {
        let attribute = |it| {
            Ok((self.type_of(it, |uri| self.lookup.attribute(uri))?, self.script(it, "value")?))
        };
        Ok(Node {
            id,
            name: self.tree.text(id, "name"),
            ty: self.type_of(id, |uri| self.lookup.class(uri))?,
            attributes: self
                .tree
                .children(id, "attributes")
                .map(attribute)
                .collect::<Carried<_>>()?,
        })
    }

    fn edge(&self, id: Id) -> Carried<Edge> {
        let (ty, owner) = self.type_of(id, |uri| self.lookup.reference(uri))?;
        let mut ends = self.ends(id)?;
        if owner == End::Target {
            ends.reverse();
        }
        Ok(Edge { id, ty, owner, ends, index: self.script(id, "index").ok() })
    }

    fn ends(&self, edge: Id) -> Carried<[Id; 2]> {
        let tree = self.tree;
        let ends = [tree.referent(edge, "source")?, tree.referent(edge, "target")?];
        if ends.iter().any(|&it| tree.parent(it) != tree.parent(edge) || tree.tag(it) != "nodes") {
            return refuse(edge, "an edge ends at no node of its own graph");
        }
        Ok(ends)
    }

    pub(super) fn type_of<T>(&self, id: Id, find: impl Fn(&str) -> Result<T>) -> Carried<T> {
        let Some(uri) = self.tree.uris(id, "type").next() else {
            return refuse(id, format!("<{}> has no type", self.tree.tag(id)));
        };
        find(uri).map_err(|error| Reason { at: id, text: error.message.clone(), lacks_type: true })
    }

    fn formula(&self, id: Id, depth: usize) -> Carried<Formula> {
        let (tree, depth) = (self.tree, deeper(id, depth)?);
        let part = |tag: &str| {
            let found = tree.children(id, tag).next();
            found.ok_or_else(|| Reason::new(id, format!("a formula has no <{tag}>")))
        };
        let operand = |tag| self.formula(part(tag)?, depth);
        let pair = || Ok(Box::new([operand("left")?, operand("right")?]));
        Ok(match tree.class(id).unwrap_or_default() {
            "NestedCondition" => {
                let graph = self.graph(part("conclusion")?, depth)?;
                Formula::Nested(graph, self.mappings(id, "mappings")?)
            }
            "Not" => Formula::Not(Box::new(operand("child")?)),
            "And" => Formula::And(pair()?),
            "Or" => Formula::Or(pair()?),
            "Xor" => Formula::Xor(pair()?),
            "True" => Formula::True,
            other => {
                return refuse(id, format!("gt does not know the kind of formula \"{other}\""));
            }
        })
    }
}

fn deeper(id: Id, depth: usize) -> Carried<usize> {
    match depth < MOST_DEPTH {
        true => Ok(depth + 1),
        false => refuse(id, format!("it is nested more than {MOST_DEPTH} levels deep")),
    }
}
