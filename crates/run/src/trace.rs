//! A record of what each rewritten match did.

use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;

use gt_core::{Action, AttrId, Effect, Metamodel, Result, Rule, RuleId, TypeId, VarId};
use rustc_hash::FxHashSet;

use crate::{Arguments, Batch, Element, Engine, Key, Match, Value};

/// One rewritten match. A matched element is listed with the type of its variable.
#[derive(Clone, Debug, PartialEq)]
pub struct TracedStep {
    pub rule: RuleId,
    /// By variable, as in a [`Match`].
    pub elements: Vec<Option<Element>>,
    /// The match's scalar outputs.
    pub values: Vec<Value>,
    pub created: Vec<(TypeId, Element)>,
    /// What the rule itself deletes, merges away or drops in a conflict.
    pub deleted: Vec<(TypeId, Element)>,
    pub assigned: Vec<(TypeId, Element, AttrId, Value)>,
    /// The last is the new type.
    pub retyped: Vec<(TypeId, Element, TypeId)>,
}

/// Its clones share their steps: an engine feeds one, and its caller reads another.
#[derive(Clone, Debug, Default)]
pub struct Trace(Rc<RefCell<Record>>);

#[derive(Debug, Default)]
struct Record {
    steps: Vec<TracedStep>,
    /// The number of steps at each open mark.
    marks: Vec<usize>,
    /// The number of steps whose pending keys have been dealt with.
    resolved: usize,
}

impl Trace {
    /// Opens the step that [`Trace::add`] fills.
    pub fn begin_match(&self, rule: RuleId) {
        self.0.borrow_mut().steps.push(TracedStep {
            rule,
            elements: Vec::new(),
            values: Vec::new(),
            created: Vec::new(),
            deleted: Vec::new(),
            assigned: Vec::new(),
            retyped: Vec::new(),
        });
    }

    /// Records the scalar outputs of the match that has just begun.
    pub fn show_values(&self, values: &[Value]) {
        if let Some(step) = self.0.borrow_mut().steps.last_mut() {
            step.values = values.to_vec();
        }
    }

    /// Takes what [`Batch::add`](crate::Batch::add) does, once the created variables are bound. The
    /// first call for a match should have all the precondition's variables in `elements`.
    pub fn add(
        &self,
        rule: &Rule,
        action: &Action,
        elements: &[Option<Element>],
        values: &[Value],
    ) {
        let mut record = self.0.borrow_mut();
        let Some(step) = record.steps.last_mut() else { return };
        let element = |variable: VarId| elements.get(variable.index())?.clone();
        if step.elements.is_empty() {
            // An engine's buffer may still hold the `foreach` variables of an earlier match.
            step.elements = vec![None; rule.variables.len()];
            for variable in rule.shown_variables() {
                step.elements[variable.index()] = element(variable);
            }
        }
        let typed = |variable: VarId| {
            let element = element(variable)?;
            Some((if let [ty] = rule[variable].types[..] { ty } else { element.family }, element))
        };
        let mut values = values.iter().skip(action.creations().map(|it| it.values.len()).sum());
        for effect in &action.effects {
            match *effect {
                Effect::Merge(ref merge)
                    if merge.clauses.retains || element(merge.node) == element(merge.into) => {}
                Effect::Delete(it) | Effect::Merge(gt_core::Merge { node: it, .. }) => {
                    step.deleted.extend(typed(it))
                }
                Effect::Retype(it, to) => {
                    step.retyped.extend(typed(it).map(|(ty, it)| (ty, it, to)))
                }
                Effect::Create(ref new) => {
                    step.created.extend(element(new.variable).map(|it| (new.ty, it)))
                }
                Effect::Set(ref set) => {
                    let both = typed(set.variable).zip(values.next());
                    step.assigned.extend(
                        both.map(|((ty, it), value)| (ty, it, set.attribute, value.clone())),
                    );
                }
                Effect::ForEach(..) => {}
            }
        }
    }

    /// Adds to the last step what follows from all the matches of its rewrite together: combined
    /// values, dropped edges, and positions that rise. The batch is resolved.
    pub fn add_implied<H: Clone + Eq + Hash>(
        &self,
        metamodel: &Metamodel,
        batch: &Batch<H>,
        element: impl Fn(&H) -> Element,
    ) {
        let mut record = self.0.borrow_mut();
        let Some(step) = record.steps.last_mut() else { return };
        step.deleted.extend(batch.dropped().iter().map(|(ty, edge)| (*ty, element(edge))));
        step.assigned.extend(batch.implied_assignments().iter().map(|it| {
            (metamodel[it.attribute].owner, element(&it.element), it.attribute, it.value.clone())
        }));
    }

    /// Takes back the last rewrite's [abandoned](crate::Batch::abandoned) creations.
    pub fn abandon<'a>(&self, elements: impl IntoIterator<Item = &'a Element>) {
        let mut left: FxHashSet<&Element> = elements.into_iter().collect();
        for step in self.0.borrow_mut().steps.iter_mut().rev() {
            if left.is_empty() {
                break;
            }
            step.created.retain(|(_, element)| !left.remove(element));
        }
    }

    /// Replaces the pending keys of the latest rewrite, once it is stored.
    pub fn resolve_keys(&self, resolve: &dyn Fn(&Key) -> Key) {
        let record = &mut *self.0.borrow_mut();
        for step in record.steps.iter_mut().skip(record.resolved) {
            let elements = (step.elements.iter_mut().flatten())
                .chain(step.created.iter_mut().chain(&mut step.deleted).map(|it| &mut it.1))
                .chain(step.assigned.iter_mut().map(|it| &mut it.1))
                .chain(step.retyped.iter_mut().map(|it| &mut it.1));
            for element in elements.filter(|it| matches!(it.key, Key::Pending(_))) {
                element.key = resolve(&element.key);
            }
        }
        record.resolved = record.steps.len();
    }

    /// Hands over the steps so far. What one of them does twice is listed once.
    pub fn take(&self) -> Vec<TracedStep> {
        let mut steps = std::mem::take(&mut self.0.borrow_mut().steps);
        self.0.borrow_mut().resolved = 0;
        for step in &mut steps {
            let mut deleted = FxHashSet::default();
            step.deleted.retain(|(_, element)| deleted.insert(element.clone()));
            let mut assigned = FxHashSet::default();
            step.assigned.retain(|(_, it, attribute, _)| assigned.insert((it.clone(), *attribute)));
            let mut retyped = FxHashSet::default();
            step.retyped.retain(|(_, element, _)| retyped.insert(element.clone()));
        }
        steps
    }
}

/// An engine whose undone steps are dropped from the trace that it records into.
pub struct Traced<'a, E: Engine>(pub &'a mut E, pub Trace);

impl<'a, E: Engine> Traced<'a, E> {
    /// Also tells the engine to record.
    pub fn new(engine: &'a mut E, trace: Trace) -> Self {
        engine.record_into(trace.clone());
        Self(engine, trace)
    }
}

impl<E: Engine> Engine for Traced<'_, E> {
    fn find(&mut self, rule: RuleId, with: &Arguments, found: Option<&mut Match>) -> Result<bool> {
        self.0.find(rule, with, found)
    }

    fn find_all(
        &mut self,
        rule: RuleId,
        with: &Arguments,
        visit: &mut dyn FnMut(&Match) -> Result<()>,
    ) -> Result<()> {
        self.0.find_all(rule, with, visit)
    }

    fn apply(&mut self, rule: RuleId, with: &Arguments, found: Option<&mut Match>) -> Result<bool> {
        self.0.apply(rule, with, found)
    }

    fn apply_all(&mut self, rule: RuleId, with: &Arguments) -> Result<u64> {
        self.0.apply_all(rule, with)
    }

    fn record_into(&mut self, trace: Trace) {
        self.0.record_into(trace.clone());
        self.1 = trace;
    }

    fn mark(&mut self) -> Result<()> {
        self.1.mark();
        self.0.mark()
    }

    fn undo(&mut self) -> Result<()> {
        self.1.undo();
        self.0.undo()
    }

    fn keep(&mut self) -> Result<()> {
        self.1.keep();
        self.0.keep()
    }

    fn is_recording(&self) -> bool {
        true
    }
}

impl Trace {
    fn mark(&self) {
        let record = &mut *self.0.borrow_mut();
        record.marks.push(record.steps.len());
    }

    fn undo(&self) {
        let record = &mut *self.0.borrow_mut();
        if let Some(length) = record.marks.pop() {
            record.steps.truncate(length);
            record.resolved = record.resolved.min(length);
        }
    }

    fn keep(&self) {
        self.0.borrow_mut().marks.pop();
    }
}
