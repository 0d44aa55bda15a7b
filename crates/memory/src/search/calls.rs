//! Binds each row of a predicate in turn. A solver finds the rows, and this engine serves its lookups.

use std::cell::RefCell;
use std::rc::Rc;

use gt_core::{Error, Metamodel, OutputValue, PredicateId, Predicates, Result, VarId};
use gt_run::{Arguments, Scalars, Value};
use gt_solve::{Backend, Datum, Lookup, OnMatch, Solver, Source};
use rustc_hash::FxHashMap;

use super::{Finder, Frame, Place, RuleState, Search};
use crate::Host;
use crate::budget::{Counter, MemoryLimit};
use crate::graph::{Graph, Handle, NONE};
use crate::plan::{CallStep, CompiledRule, Taker};

/// What the calls of one rule keep.
#[derive(Default)]
pub(crate) struct Callees {
    metamodel: Rc<Metamodel>,
    all: Rc<Predicates>,
    /// By variable, for those that stand for values.
    values: RefCell<Vec<Value>>,
    /// Each with the version of what it reads, as that was when it found its rows.
    solvers: RefCell<FxHashMap<PredicateId, (Solver<InMemory>, u64)>>,
}

/// The rows that one step has last been given. A loop goes on among them where it last stopped.
#[derive(Default)]
pub(super) struct CallState {
    key: Vec<Datum<Handle>>,
    version: Option<u64>,
    /// One cell for each taker.
    cells: Vec<Datum<Handle>>,
    count: usize,
}

struct InMemory;

struct Prepared {
    lookup: Lookup,
    rule: CompiledRule,
    state: RuleState,
    arguments: Arguments,
    bindings: Vec<Handle>,
}

struct WorkingCopy<'a> {
    metamodel: &'a Rc<Metamodel>,
    graph: &'a Graph,
    host: &'a mut dyn Host,
    counter: &'a mut Counter,
    limit: &'a MemoryLimit,
}

impl Callees {
    pub fn new(metamodel: &Rc<Metamodel>, rule: &CompiledRule) -> Self {
        let values = RefCell::new(vec![Value::Null; rule.rule.variables.len()]);
        Self {
            metamodel: metamodel.clone(),
            all: rule.rule.predicates.clone(),
            values,
            solvers: RefCell::default(),
        }
    }

    pub fn value(&self, variable: VarId) -> Value {
        self.values.borrow()[variable.index()].clone()
    }

    pub fn set_value(&self, variable: VarId, value: Value) {
        self.values.borrow_mut()[variable.index()] = value;
    }
}

impl Backend for InMemory {
    type Element = Handle;
    type Prepared = Prepared;

    const PREFERS_BATCHES: bool = false;
}

impl Source<InMemory> for WorkingCopy<'_> {
    fn prepare(&mut self, lookup: Lookup) -> Result<Prepared> {
        let rule = CompiledRule::of_lookup(self.graph.metamodel(), &lookup, self.host)?;
        let arguments = Arguments::new(vec![Value::Null; lookup.rule.parameters.len()], Vec::new());
        let bindings = vec![NONE; lookup.rule.variables.len()];
        Ok(Prepared {
            state: RuleState::new(self.metamodel, &rule),
            lookup,
            rule,
            arguments,
            bindings,
        })
    }

    fn fetch(
        &mut self,
        prepared: &mut Prepared,
        count: usize,
        keys: &[Datum<Handle>],
        on_match: OnMatch<'_, Handle>,
    ) -> Result<()> {
        let Prepared { lookup, rule, state, arguments, bindings } = prepared;
        let (width, mut row) = (lookup.parameters.len() + lookup.given.len(), Vec::new());
        for number in 0..count {
            let (parameters, given) =
                keys[number * width..][..width].split_at(lookup.parameters.len());
            for (id, datum) in lookup.parameters.iter().zip(parameters) {
                if let Datum::Value(value) = datum {
                    arguments.parameters[id.index()] = value.clone();
                }
            }
            let mut fits = true;
            for (at, (&variable, datum)) in lookup.given.iter().zip(given).enumerate() {
                fits &= lookup.given[..at]
                    .iter()
                    .zip(given)
                    .all(|(&other, it)| other != variable || it == datum);
                match datum {
                    Datum::Element(element) => bindings[variable.index()] = *element,
                    Datum::Value(value) => state.callees.set_value(variable, value.clone()),
                }
            }
            let Self { graph, host, counter, limit, .. } = self;
            let mut finder = Finder {
                rule,
                state,
                graph,
                host: &mut **host,
                counter,
                limit,
                arguments,
                bindings,
            };
            let Some(matcher) = finder.matcher_for(lookup.given.iter().copied()).filter(|_| fits)
            else {
                continue;
            };
            finder.search(matcher).for_each_match(rule.query, |search| {
                let mut terms = rule.outputs.iter();
                row.clear();
                for output in &lookup.rule.outputs {
                    row.push(match output.value {
                        OutputValue::Element(variable) => Datum::Element(search.bound(variable)),
                        OutputValue::Scalar(_) => {
                            let term = terms
                                .next()
                                .ok_or_else(|| Error::internal("an output has no term"))?;
                            Datum::Value(search.operand(term)?)
                        }
                    });
                }
                on_match(number, &row, search.host)
            })?;
        }
        Ok(())
    }

    fn scalars(&mut self) -> &mut dyn Scalars {
        self.host
    }

    fn check(&mut self, bytes: usize) -> Result<()> {
        self.host.check_for_interrupts()?;
        self.limit.check(self.graph.bytes() + bytes)
    }
}

impl Search<'_> {
    #[inline(never)]
    pub(super) fn call(
        &mut self,
        query: usize,
        step: &CallStep,
        is_entering: bool,
        place: &Place,
        frame: &Frame,
    ) -> Result<bool> {
        let state = &mut *place.call.borrow_mut();
        let state = &mut **state.get_or_insert_default();
        if is_entering {
            if self.find_rows(query, step, state)? {
                place.position.set(0);
            }
            place.remaining.set(state.count);
        } else {
            place.position.update(|it| it + 1);
        }
        while let Some(remaining) = place.remaining.get().checked_sub(1) {
            place.remaining.set(remaining);
            place.position.update(|it| it % state.count);
            let row = &state.cells[place.position.get() * step.takers.len()..][..step.takers.len()];
            if self.take_row(query, step, row, frame)? {
                return Ok(true);
            }
            place.position.update(|it| it + 1);
            self.counter.tick(self.host)?;
        }
        Ok(false)
    }

    /// Returns whether they are others than before.
    fn find_rows(&mut self, query: usize, step: &CallStep, state: &mut CallState) -> Result<bool> {
        let (call, callees, id) =
            (&self.queries[query].calls[step.position], self.callees, step.question.predicate);
        let mut key = Vec::with_capacity(call.parameters.len() + step.given.len());
        for term in &call.parameters {
            key.push(Datum::Value(self.operand(term)?));
        }
        let columns = call.types.iter().zip(&step.question.is_given).filter(|it| *it.1);
        key.extend(step.given.iter().zip(columns).map(|(&variable, (ty, _))| match ty {
            Some(_) => Datum::Value(callees.value(variable)),
            None => Datum::Element(self.bound(variable)),
        }));
        let version = self.graph.version(&call.reads.types, &call.reads.attributes);
        if state.version == Some(version) && state.key == key && !call.is_volatile {
            return Ok(false);
        }
        let mut solvers = callees.solvers.borrow_mut();
        let (solver, known) = solvers.entry(id).or_insert_with(|| {
            (
                Solver::new(
                    callees.metamodel.clone(),
                    callees.all.clone(),
                    id,
                    self.host.max_steps(),
                ),
                version,
            )
        });
        if std::mem::replace(known, version) != version || call.is_volatile {
            solver.reset();
        }
        state.cells.clear();
        (state.version, state.count) = (None, 0);
        let Self { graph, host, counter, limit, .. } = self;
        solver.answer(
            &mut WorkingCopy {
                metamodel: &callees.metamodel,
                graph,
                host: &mut **host,
                counter,
                limit,
            },
            &step.question,
            &key,
            &mut |row| {
                state.cells.extend(step.takers.iter().map(|(column, _)| row[*column].clone()));
                state.count += 1;
                Ok(())
            },
        )?;
        (state.key, state.version) = (key, Some(version));
        Ok(true)
    }

    fn take_row(
        &mut self,
        query: usize,
        step: &CallStep,
        row: &[Datum<Handle>],
        frame: &Frame,
    ) -> Result<bool> {
        for ((column, taker), datum) in step.takers.iter().zip(row) {
            let fits = match (taker, datum) {
                (Taker::Element(binder), Datum::Element(element)) => {
                    self.bind(binder, *element, frame)
                }
                (Taker::Value(variable), Datum::Value(value)) => {
                    self.callees.set_value(*variable, value.clone());
                    true
                }
                (Taker::SameValue(variable), Datum::Value(value)) => {
                    let known = self.callees.value(*variable);
                    let is_equal = match self.queries[query].calls[step.position].types[*column] {
                        Some(ty) if !known.is_null() && !value.is_null() => {
                            self.host.are_equal(ty, &known, value)?
                        }
                        _ => known == *value,
                    };
                    // Equal values can be spelled differently, and a match shows the row's.
                    if is_equal {
                        self.callees.set_value(*variable, value.clone());
                    }
                    is_equal
                }
                _ => return Err(Error::internal("a column holds the wrong kind of thing")),
            };
            if !fits {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
