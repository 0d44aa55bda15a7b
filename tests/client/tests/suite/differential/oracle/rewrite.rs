//! One rewrite, of one match or of many at once: read everything, then delete, set and create.

use std::collections::{BTreeMap, BTreeSet};

use super::super::ast::{AttributeId, Effect, Mention, Path, Value};
use super::super::graph::{Element, Graph, Key};
use super::constraints::{UNIQUE_VIOLATION, violations};
use super::{Application, Binding, SqlState};

pub const CONFLICTING_VALUES: SqlState = "21000";

pub struct Rewrite {
    /// `None` if the rewrite must be refused.
    pub graph: Option<Graph>,
    /// The errors with which it may be refused.
    pub errors: BTreeSet<SqlState>,
    /// The matches, with their new elements bound too.
    pub comatches: Vec<Binding>,
    pub removed_dangling_edge: bool,
    pub deletion_won: bool,
}

/// The effects of all matches, before any is carried out.
#[derive(Default)]
struct Pending {
    deleted: BTreeSet<Key>,
    assigned: BTreeMap<(Key, AttributeId), BTreeSet<Value>>,
    created: BTreeMap<Key, Element>,
}

impl Application<'_> {
    pub fn rewrite(&self, matches: &[Binding]) -> Rewrite {
        let mut pending = Pending::default();
        let comatches = matches.iter().map(|m| self.collect(m.clone(), &mut pending)).collect();
        let Pending { deleted, assigned, created } = pending;
        let dangles = |e: &Element| e.ends.iter().flatten().any(|end| deleted.contains(end));
        let mut errors = BTreeSet::new();
        let mut deletion_won = created.values().any(dangles);

        let mut graph = self.graph.clone();
        graph.elements.retain(|key, _| !deleted.contains(key));
        let removed_dangling_edge = graph.elements.values().any(dangles);
        graph.elements.retain(|_, element| !dangles(element));

        let survivors = graph.clone();
        let mut passes_unique_value = false;
        for ((key, attribute), values) in assigned {
            let Some(element) = graph.elements.get_mut(&key) else {
                deletion_won = true;
                continue;
            };
            if values.len() > 1 {
                errors.insert(CONFLICTING_VALUES);
            }
            // The least comes last: of conflicting values, a NULL may be reported instead.
            for value in values.into_iter().rev() {
                passes_unique_value |= self.is_taken(&survivors, key, attribute, &value);
                element.values.insert(attribute, value);
            }
        }

        graph.elements.extend(created.into_iter().filter(|(_, element)| !dangles(element)));
        errors.extend(violations(self.metamodel, &graph));
        let graph = errors.is_empty().then_some(graph);
        if passes_unique_value {
            errors.insert(UNIQUE_VIOLATION);
        }
        Rewrite { graph, errors, comatches, removed_dangling_edge, deletion_won }
    }

    /// Whether another element has this value of a `unique` attribute. As in SQL, taking it may be
    /// refused even if the same rewrite frees it.
    fn is_taken(&self, graph: &Graph, by: Key, attribute: AttributeId, value: &Value) -> bool {
        let mut others = graph.elements.iter().filter(|(key, _)| **key != by);
        self.metamodel.attributes[attribute].unique
            && *value != Value::Null
            && others.any(|(_, other)| other.values.get(&attribute) == Some(value))
    }

    fn collect(&self, mut binding: Binding, pending: &mut Pending) -> Binding {
        for effect in &self.rule.effects {
            match effect {
                Effect::Delete(variables) => {
                    pending.deleted.extend(variables.iter().filter_map(|&x| binding[x]));
                }
                Effect::Set(assignments) => {
                    for (x, attribute, value) in assignments {
                        let target = (binding[*x].expect("a bound variable"), *attribute);
                        let value = self.evaluate(value, &binding);
                        pending.assigned.entry(target).or_default().insert(value);
                    }
                }
                Effect::Create(paths) => {
                    for mention in paths.iter().flat_map(Path::mentions) {
                        if binding[mention.variable].is_none() {
                            let key = self.create(mention, &binding, pending);
                            binding[mention.variable] = Some(key);
                        }
                    }
                    for (edge, ends) in paths.iter().flat_map(Path::edges) {
                        let key = |x: usize| binding[x].expect("a bound variable");
                        let edge = pending.created.get_mut(&key(edge.variable));
                        edge.expect("a new edge").ends = Some(ends.map(key));
                    }
                }
            }
        }
        binding
    }

    fn create(&self, mention: &Mention, binding: &Binding, pending: &mut Pending) -> Key {
        let ty = self.rule.variables[mention.variable].ty;
        let default = |id: AttributeId| self.metamodel.attributes[id].default.clone();
        let defaults = self.metamodel.attributes_of(ty);
        let mut values: BTreeMap<_, _> =
            defaults.map(|id| (id, default(id).unwrap_or(Value::Null))).collect();
        values.extend(mention.attributes.iter().map(|(id, e)| (*id, self.evaluate(e, binding))));
        let mut key = self.graph.unused_key(self.metamodel.family(ty));
        key.id -= pending.created.len() as i64;
        pending.created.insert(key, Element { ty, ends: None, values });
        key
    }
}
