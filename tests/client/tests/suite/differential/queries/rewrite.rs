//! The oracle's rewrites.

use std::collections::BTreeMap;

use super::ast::{Definition, Effect, Value};
use super::graph::Graph;
use super::oracle::{Bindings, Oracle};

#[derive(Default)]
struct Change {
    deleted: Vec<i64>,
    assigned: BTreeMap<(i64, String), Value>,
    has_conflict: bool,
}

/// Rewrites the first `most` matches at once. `None` if two of them assign different values.
pub fn apply(oracle: &Oracle, rule: &Definition, most: usize) -> Option<Graph> {
    let mut change = Change::default();
    for found in oracle.matches(rule, &Bindings::new()).iter().take(most) {
        change.add(oracle, &rule.effects, &found.bindings);
    }
    let mut graph = oracle.graph.clone();
    for ((id, attribute), value) in change.assigned {
        graph.elements.get_mut(&id)?.values.insert(attribute, value);
    }
    change.deleted.into_iter().for_each(|id| graph.delete(id));
    (!change.has_conflict).then_some(graph)
}

/// The graph after `rule*`, or with `usize::MAX` after `(all rule)*`.
pub fn repeat(oracle: &Oracle, rule: &Definition, most: usize) -> Option<Graph> {
    let next = apply(oracle, rule, most)?;
    if next.elements == oracle.graph.elements {
        return Some(next);
    }
    repeat(&Oracle::new(&next, oracle.definitions), rule, most)
}

impl Change {
    fn add(&mut self, oracle: &Oracle, effects: &[Effect], bindings: &Bindings) {
        let id = |variable: &String| match bindings[variable] {
            Value::Element(id) => id,
            _ => panic!("{variable} is no element"),
        };
        for effect in effects {
            match effect {
                Effect::Delete(variable) => self.deleted.push(id(variable)),
                Effect::Set { variable, attribute, value } => {
                    let value = oracle.value(value, bindings);
                    let old =
                        self.assigned.insert((id(variable), attribute.clone()), value.clone());
                    self.has_conflict |= old.is_some_and(|old| old != value);
                }
                Effect::Each(query, effects) => {
                    for found in oracle.query(query, bindings, false, &|_| true) {
                        self.add(oracle, effects, &found.bindings);
                    }
                }
            }
        }
    }
}
