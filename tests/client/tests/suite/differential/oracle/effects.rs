//! Reads what a rule's effects ask for, without changing the graph.

use std::collections::{BTreeMap, BTreeSet};

use super::super::ast::{AttributeId, Effect, Foreach, Mention, Path, TypeId, Value, VariableId};
use super::super::graph::{Element, Key};
use super::{Application, Binding, Event};

/// The effects of all matches, before any is carried out.
#[derive(Default)]
pub struct Pending {
    pub deleted: BTreeSet<Key>,
    pub retyped: BTreeMap<Key, BTreeSet<TypeId>>,
    /// A node, and the one that it is merged into.
    pub merged: BTreeSet<[Key; 2]>,
    pub assigned: BTreeMap<(Key, AttributeId), BTreeSet<Value>>,
    pub created: BTreeMap<Key, Element>,
    pub last_id: i64,
    pub events: BTreeSet<Event>,
}

impl Application<'_> {
    /// Whether rewriting this match alone would remove an edge that the rule does not delete.
    pub fn leaves_dangling_edge(&self, binding: &Binding) -> bool {
        let mut pending = Pending::default();
        self.collect(&self.rule.effects, binding.clone(), 0, &mut pending);
        let mut elements = self.graph.elements.iter();
        elements.any(|(key, e)| !pending.deleted.contains(key) && e.touches(&pending.deleted))
    }

    /// Returns `binding` with the new elements. `depth` counts the `foreach`es around `effects`.
    pub(super) fn collect(
        &self,
        effects: &[Effect],
        mut binding: Binding,
        depth: usize,
        pending: &mut Pending,
    ) -> Binding {
        let outer = binding.clone();
        let paths = effects.iter().flat_map(Effect::created_paths);
        for mention in paths.flat_map(Path::mentions) {
            if binding[mention.variable].is_none() {
                binding[mention.variable] = Some(self.create(mention, &binding, pending));
            } else if outer[mention.variable].is_some_and(|key| pending.created.contains_key(&key))
            {
                pending.events.insert(Event::ForeachUsedOuterNode);
            }
        }
        let key = |x: VariableId| binding[x].expect("a bound variable");
        for effect in effects {
            match effect {
                Effect::Delete(variables) => {
                    pending.deleted.extend(variables.iter().copied().map(key));
                }
                Effect::Retype(x, ty) => {
                    pending.retyped.entry(key(*x)).or_default().insert(*ty);
                }
                Effect::Merge(x, into) => {
                    pending.merged.insert([key(*x), key(*into)]);
                }
                Effect::Set(assignments) => {
                    for (x, attribute, value) in assignments {
                        let ty = self.graph.elements[&key(*x)].ty;
                        let is_by_name = !self.rule.variables[*x].alternatives.is_empty();
                        let own = self.metamodel.namesake(ty, *attribute).filter(|_| is_by_name);
                        let target = (key(*x), own.unwrap_or(*attribute));
                        let value = self.evaluate(value, &binding);
                        pending.assigned.entry(target).or_default().insert(value);
                    }
                }
                Effect::Create(paths) => {
                    for (step, ends) in paths.iter().flat_map(Path::hops) {
                        let edge = pending.created.get_mut(&key(step.edge.variable));
                        edge.expect("a new edge").ends = Some(ends.map(key));
                    }
                }
                Effect::Foreach(foreach) => self.foreach(foreach, &binding, depth, pending),
            }
        }
        binding
    }

    fn foreach(&self, foreach: &Foreach, outer: &Binding, depth: usize, pending: &mut Pending) {
        for instance in self.extend(&foreach.block, outer) {
            if self.is_forbidden(&foreach.forbids, &instance) {
                pending.events.insert(Event::ForeachForbade);
            } else {
                pending.events.insert(if depth > 0 {
                    Event::NestedForeach
                } else {
                    Event::Foreach
                });
                self.collect(&foreach.effects, instance, depth + 1, pending);
            }
        }
    }

    fn create(&self, mention: &Mention, binding: &Binding, pending: &mut Pending) -> Key {
        let ty = self.rule.variables[mention.variable].ty;
        let mut values = self.metamodel.defaults(ty);
        values.extend(mention.attributes.iter().map(|(id, e)| (*id, self.evaluate(e, binding))));
        pending.last_id -= 1;
        let key = Key { family: self.metamodel.family(ty), id: pending.last_id };
        pending.created.insert(key, Element { ty, ends: None, values });
        key
    }
}
