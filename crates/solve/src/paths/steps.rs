//! The steps that lead on from a node, which are fetched when they are first needed.

use std::cmp::Ordering;
use std::ops::Range;
use std::rc::Rc;

use gt_core::{
    Error, Expr, OutputValue, PredicateId, Predicates, Result, Rule, ScalarType, SqlState,
    StepColumn,
};
use gt_run::{Compiled, Scalars, Value, ValueType, compare_floats};

use crate::cells::{Cell, Cells};
use crate::{Backend, Datum, Lookup, Source};

/// A sum of costs. Integers are added without a bound, as SQL's `sum` adds them.
#[derive(Clone)]
pub enum Cost {
    /// Of the empty path.
    Nothing,
    Integer(i128),
    Float(f64),
    Other(Value),
}

pub struct Step {
    pub far: Cell,
    pub cost: Value,
    /// As [`Steps::labels`] numbers them.
    label: u32,
    is_derived: bool,
    /// The edge's id or, for a derived edge, that of the node before it.
    pub id: Value,
}

/// The types of a step's columns, and what calculates with its cost.
pub struct Arithmetic {
    pub cost: ValueType,
    /// Of an edge's id and of a node's.
    pub ids: [ValueType; 2],
    add: Compiled,
    is_negative: Compiled,
}

/// Those of one direction.
pub struct Steps<S: Backend> {
    /// One for each body, with the positions of the parameters that it reads.
    lookups: Vec<(S::Prepared, Vec<usize>)>,
    pub all: Vec<Step>,
    /// By node.
    ranges: Vec<Option<Range<u32>>>,
    /// Folded, in the order in which they were met.
    labels: Vec<String>,
}

impl Arithmetic {
    pub fn new(scalars: &mut dyn Scalars, context: &Rule, steps: PredicateId) -> Result<Self> {
        let inputs = context.predicates[steps].inputs;
        let mut of = |column: StepColumn| {
            scalars
                .resolve_type(Some(context), &ScalarType::Column(steps, inputs + column as usize))
        };
        let (cost, ids) =
            (of(StepColumn::Cost)?, [of(StepColumn::EdgeId)?, of(StepColumn::FromId)?]);
        let add = scalars.compile(Some(context), "$1 + $2", &[cost; 2], None)?;
        Ok(Self {
            cost,
            ids,
            add,
            is_negative: scalars.compile(Some(context), "$1 < $1 - $1", &[cost], None)?,
        })
    }

    #[inline]
    pub fn add(&self, sum: &Cost, step: &Value, scalars: &mut dyn Scalars) -> Result<Cost> {
        let is_negative = match *step {
            Value::Null => return Err(bad_cost("NULL")),
            Value::Int(number) => number < 0,
            Value::Float(number) => number < 0.0,
            _ => {
                scalars.evaluate(self.is_negative, std::slice::from_ref(step))? == Value::Bool(true)
            }
        };
        Ok(match (sum, step) {
            _ if is_negative => return Err(bad_cost("negative")),
            (Cost::Integer(sum), &Value::Int(step)) => Cost::Integer(sum + i128::from(step)),
            (&Cost::Float(sum), &Value::Float(step)) if (sum + step).is_finite() => {
                Cost::Float(sum + step)
            }
            (&Cost::Float(sum), _) => {
                Cost::of(scalars.evaluate(self.add, &[Value::Float(sum), step.clone()])?)
            }
            (Cost::Other(sum), _) => {
                Cost::of(scalars.evaluate(self.add, &[sum.clone(), step.clone()])?)
            }
            _ => Cost::of(step.clone()),
        })
    }

    #[inline]
    pub fn compare(&self, a: &Cost, b: &Cost, scalars: &mut dyn Scalars) -> Result<Ordering> {
        Ok(match (a, b) {
            (Cost::Integer(a), Cost::Integer(b)) => a.cmp(b),
            (Cost::Float(a), Cost::Float(b)) => compare_floats(*a, *b),
            (Cost::Other(a), Cost::Other(b)) => self.cost.compare(a, b, scalars)?,
            _ => matches!(b, Cost::Nothing).cmp(&matches!(a, Cost::Nothing)),
        })
    }
}

impl Cost {
    fn of(value: Value) -> Self {
        match value {
            Value::Int(number) => Cost::Integer(number.into()),
            Value::Float(number) => Cost::Float(number),
            other => Cost::Other(other),
        }
    }
}

fn bad_cost(what: &str) -> Error {
    Error::new(
        SqlState::INVALID_PARAMETER_VALUE,
        format!("the cost of a step of a shortest path is {what}"),
    )
    .with_hint("Leave such steps out with where in the walk's brackets, or give them another cost.")
}

impl<S: Backend> Steps<S> {
    pub fn new(
        source: &mut dyn Source<S>,
        all: &Rc<Predicates>,
        id: PredicateId,
        is_backwards: bool,
    ) -> Result<Self> {
        let inputs = all[id].inputs;
        let [near, far] = if is_backwards { [inputs + 1, inputs] } else { [inputs, inputs + 1] };
        let mut lookups = Vec::new();
        for body in all[id].bodies() {
            let given =
                (0..inputs).chain([near]).filter_map(|at| body.output_variable(at)).collect();
            let column = |at: usize| {
                let value = body.outputs[at].value.clone();
                let ty = Some(ScalarType::Column(id, at))
                    .filter(|_| !matches!(value, OutputValue::Element(_)));
                (value, ty)
            };
            let is_null = |at: usize| body.outputs[at].value == OutputValue::Scalar(Expr::Null);
            let details =
                [StepColumn::Cost, StepColumn::Label, StepColumn::EdgeId, StepColumn::FromId];
            let [cost, label, edge, before] = details.map(|it| inputs + it as usize);
            // The last two tell by their places which kind of id a step has.
            let columns = [far, cost, label, edge, before].into_iter().map(column);
            let lookup = Lookup::new(
                all,
                body,
                body.query.clone(),
                given,
                columns.take(if is_null(before) { 4 } else { 5 }),
            );
            let parameters = lookup.parameters.iter().map(|it| it.index()).collect();
            lookups.push((source.prepare(lookup)?, parameters));
        }
        Ok(Self { lookups, all: Vec::new(), ranges: Vec::new(), labels: Vec::new() })
    }

    pub fn clear(&mut self) {
        (self.all, self.ranges) = Default::default();
    }

    pub fn bytes(&self) -> usize {
        self.all.capacity() * size_of::<Step>() + size_of_val(&self.ranges[..])
    }

    /// Positions in `all`. `None` until the node has been fetched.
    #[inline]
    pub fn of(&self, node: Cell) -> Option<Range<u32>> {
        self.ranges.get(node as usize)?.clone()
    }

    pub fn fetch(
        &mut self,
        source: &mut dyn Source<S>,
        cells: &mut Cells<S::Element>,
        [parameters, inputs]: [&[Datum<S::Element>]; 2],
        nodes: &[Cell],
    ) -> Result<()> {
        let (mut found, labels) = (Vec::new(), &mut self.labels);
        for (lookup, read) in &mut self.lookups {
            let key = |&node: &Cell| {
                read.iter().map(|&at| &parameters[at]).chain(inputs).chain([cells.datum(node)])
            };
            let keys = Vec::from_iter(nodes.iter().flat_map(key).cloned());
            source.fetch(lookup, nodes.len(), &keys, &mut |key, outputs, scalars| {
                let value = |at: usize| {
                    if let Datum::Value(it) = &outputs[at] { it.clone() } else { Value::Null }
                };
                let label =
                    if let Value::Text(label) = value(2) { number_of(labels, &label) } else { 0 };
                let (far, id) = (cells.cell(&outputs[0], None, scalars)?, value(outputs.len() - 1));
                found.push((
                    key,
                    Step { far, cost: value(1), label, is_derived: outputs.len() > 4, id },
                ));
                Ok(())
            })?;
        }
        found.sort_by_key(|it| it.0);
        self.ranges.resize(cells.classes.len(), None);
        let mut found = found.into_iter().peekable();
        for (key, &node) in nodes.iter().enumerate() {
            let start = self.all.len() as u32;
            self.all.extend(std::iter::from_fn(|| found.next_if(|it| it.0 == key)).map(|it| it.1));
            self.ranges[node as usize] = Some(start..self.all.len() as u32);
        }
        Ok(())
    }

    /// By label, and then by id.
    pub fn compare(
        &self,
        [a, b]: [u32; 2],
        arithmetic: &Arithmetic,
        scalars: &mut dyn Scalars,
    ) -> Result<Ordering> {
        let (a, b) = (&self.all[a as usize], &self.all[b as usize]);
        if a.label != b.label {
            return Ok(self.labels[a.label as usize].cmp(&self.labels[b.label as usize]));
        }
        match a.is_derived == b.is_derived {
            true => arithmetic.ids[usize::from(a.is_derived)].compare(&a.id, &b.id, scalars),
            false => Ok(a.is_derived.cmp(&b.is_derived)),
        }
    }
}

fn number_of(labels: &mut Vec<String>, label: &str) -> u32 {
    let known = labels.iter().position(|it| it.eq_ignore_ascii_case(label));
    known.unwrap_or_else(|| {
        labels.push(label.to_ascii_lowercase());
        labels.len() - 1
    }) as u32
}
