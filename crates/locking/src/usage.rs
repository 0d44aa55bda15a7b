//! What one rule reads and writes, taken by itself.

use std::collections::{BTreeMap, BTreeSet};

use gt_core::{Action, AttrId, Effect, Metamodel, Part, Parts, Query, Rule, TypeId, VarId};
use gt_store::RowLock;
use indexmap::IndexSet;

use crate::incidence::Incidence;
use crate::{Obstacle, Write};

pub struct Usage<'a> {
    pub metamodel: &'a Metamodel,
    pub rule: &'a Rule,
    /// The precondition, and the `foreach` queries around the part that is being looked at.
    pub levels: Vec<&'a Query>,
    /// The variables of the precondition and of each `foreach`.
    pub elements: BTreeMap<VarId, ElementUsage>,
    pub writes: IndexSet<Write>,
    /// The incidences from which its deletions can take edges, at the ends that go.
    pub lost: IndexSet<Incidence>,
    /// Incidences that it changes at elements which it does not lock.
    pub unlocked: IndexSet<Incidence>,
    /// The families in which it changes an element's type.
    pub retyped: BTreeSet<TypeId>,
}

#[derive(Default)]
pub struct ElementUsage {
    pub is_changed: bool,
    pub set: IndexSet<AttrId>,
    pub removal: Option<Removal>,
    /// The types whose rows it reads or changes.
    pub tables: BTreeSet<TypeId>,
    /// What patterns read, each with the variable at the far end unless that is in the match.
    pub read: IndexSet<(Incidence, Option<VarId>)>,
    /// What is read while the change is stored, to number new edges or to hold them to their bounds.
    pub counted: IndexSet<Incidence>,
    pub written: IndexSet<Incidence>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Removal {
    Delete,
    /// The element keeps the edges that fit this type.
    Retype(TypeId),
}

impl ElementUsage {
    pub fn all_read(&self) -> impl Iterator<Item = Incidence> {
        self.read.iter().map(|it| it.0).chain(self.counted.iter().copied())
    }

    /// The lock that it needs whatever other rules there are.
    pub fn own_lock(&self, metamodel: &Metamodel) -> RowLock {
        let is_written =
            |read: Incidence| self.written.iter().any(|it| it.overlaps(read, metamodel));
        if self.removal.is_some() {
            RowLock::Delete
        } else if self.is_changed || self.all_read().any(is_written) {
            RowLock::Change
        } else {
            RowLock::Read
        }
    }
}

impl<'a> Usage<'a> {
    pub fn of(metamodel: &'a Metamodel, rule: &'a Rule) -> Result<Self, Obstacle> {
        let mut usage = Self {
            metamodel,
            rule,
            levels: Vec::new(),
            elements: BTreeMap::new(),
            writes: IndexSet::new(),
            lost: IndexSet::new(),
            unlocked: IndexSet::new(),
            retyped: BTreeSet::new(),
        };
        usage.enter(&rule.query);
        usage.add_reads(Parts::of(rule.query.atoms.iter().map(Part::Atom)))?;
        usage.add_action(&rule.action)?;
        for (variable, attribute) in rule.parts().attributes() {
            let element = usage.elements.get_mut(&variable);
            element.into_iter().for_each(|it| _ = it.tables.insert(metamodel[attribute].owner));
        }
        Ok(usage)
    }

    fn enter(&mut self, query: &'a Query) {
        self.levels.push(query);
        self.elements.extend(query.variables().map(|it| (it, ElementUsage::default())));
    }

    fn add_action(&mut self, action: &'a Action) -> Result<(), Obstacle> {
        for effect in &action.effects {
            if let Effect::ForEach(query, action) = effect {
                // What does not match is not locked, so its conditions cannot rely on its own variables.
                self.add_reads(Parts::of([Part::Query(query)]))?;
                self.enter(query);
                self.add_action(action)?;
                self.levels.pop();
            } else {
                self.add_reads(Parts::of([Part::Effect(effect)]))?;
                self.add_writes(effect)?;
            }
        }
        Ok(())
    }

    /// Whether the variable's element is locked, as seen from the part that is being looked at.
    pub fn is_locked(&self, variable: VarId) -> bool {
        self.levels.iter().any(|query| query.declares(variable))
    }

    /// Does nothing for a new element, which no other transaction can see.
    pub fn with(&mut self, variable: VarId, note: impl FnOnce(&mut ElementUsage)) {
        self.elements.get_mut(&variable).map(note);
    }
}

/// A variable as a message names it.
pub fn name_of(metamodel: &Metamodel, rule: &Rule, variable: VarId) -> String {
    match (&rule[variable].name, rule[variable].types.first()) {
        (Some(name), _) => format!("\"{name}\""),
        (None, Some(&ty)) => format!("an unnamed \"{}\"", metamodel[ty].name),
        (None, None) => "a value".to_owned(),
    }
}
