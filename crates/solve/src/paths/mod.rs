//! Shortest paths: runs a search from the end that is given, and describes the paths that it finds.

mod search;
mod steps;

use std::rc::Rc;

use gt_core::{
    AggregateFunction, Error, PathColumn, PredicateId, Predicates, Result, Rows, Rule, ScalarType,
    Shortest,
};
use gt_run::{Compiled, Native, Value};
use rustc_hash::FxHashMap;
use search::{Judge, NONE, Search};
use steps::{Arithmetic, Cost, Steps};

use crate::cells::{Cell, Cells};
use crate::{Backend, Datum, Lookup, OnRow, Question, Source};

const LABELS_PER_CHECK: usize = 1 << 12;

pub struct Paths<S: Backend> {
    all: Rc<Predicates>,
    id: PredicateId,
    tools: Option<Tools<S>>,
    /// The parameters and inputs for which the steps were fetched.
    context: Vec<Datum<S::Element>>,
    cells: Cells<S::Element>,
    /// Forwards and backwards.
    steps: [Option<Steps<S>>; 2],
    node_ids: FxHashMap<Cell, Value>,
    /// The latest, which goes on if the next question has the same start.
    search: Option<Search>,
}

struct Tools<S: Backend> {
    arithmetic: Arithmetic,
    node_id: S::Prepared,
    /// They make an array of the ids of nodes, and of edges.
    lists: [Compiled; 2],
    /// Reads the digits of a sum, where that is a `numeric`.
    wide_sum: Option<Compiled>,
}

impl<S: Backend> Tools<S> {
    fn new(
        source: &mut dyn Source<S>,
        all: &Rc<Predicates>,
        id: PredicateId,
        paths: &Shortest,
    ) -> Result<Self> {
        let body = &paths.node_id;
        let context = Rule { predicates: all.clone(), ..body.clone() };
        let arithmetic = Arithmetic::new(source.scalars(), &context, paths.steps)?;
        // An end's column stands for the type of the ids that `nodes` lists.
        let of_nodes = ScalarType::Column(id, all[id].inputs);
        let column = (body.outputs[1].value.clone(), Some(of_nodes.clone()));
        let node_id = source.prepare(Lookup::new(
            all,
            body,
            body.query.clone(),
            body.required.clone(),
            [column].into_iter(),
        ))?;
        let scalars = source.scalars();
        let of_nodes = scalars.resolve_type(Some(&context), &of_nodes)?;
        let mut list = |ty| scalars.compile_aggregate(&context, AggregateFunction::Collect, ty);
        let lists = [list(of_nodes)?, list(arithmetic.ids[0])?];
        let text = scalars.resolve_type(None, &ScalarType::Sql("text".to_owned()))?;
        let wide_sum = (arithmetic.cost.native == Native::Int8)
            .then(|| scalars.compile(None, "CAST($1 AS numeric)", &[text], None));
        Ok(Self { arithmetic, node_id, lists, wide_sum: wide_sum.transpose()? })
    }
}

impl<S: Backend> Paths<S> {
    pub fn new(all: Rc<Predicates>, id: PredicateId) -> Self {
        let (tools, context, cells, steps, node_ids, search) = Default::default();
        Self { all, id, tools, context, cells, steps, node_ids, search }
    }

    pub fn reset(&mut self) {
        (self.cells, self.node_ids, self.search) = Default::default();
        self.steps.iter_mut().flatten().for_each(Steps::clear);
    }

    pub fn answer(
        &mut self,
        source: &mut dyn Source<S>,
        question: &Question,
        key: &[Datum<S::Element>],
        on_row: OnRow<'_, S::Element>,
    ) -> Result<()> {
        let predicate = self.all[self.id].clone();
        let (Rows::Shortest(paths), inputs) = (&predicate.rows, predicate.inputs) else {
            return Ok(());
        };
        let (has_start, has_end) = (question.is_given[inputs], question.is_given[inputs + 1]);
        let (context, ends) =
            key.split_at(key.len() - usize::from(has_start) - usize::from(has_end));
        if self.context != context {
            self.reset();
            self.context = context.to_vec();
        }
        let mut cell = |datum| self.cells.cell(datum, None, source.scalars());
        let start =
            cell(ends.first().ok_or_else(|| Error::internal("a shortest path has no given end"))?)?;
        let goal = ends.get(1).map(cell).transpose()?;
        let mut tools = match self.tools.take() {
            Some(tools) => tools,
            None => Tools::new(source, &self.all, self.id, paths)?,
        };
        let direction = usize::from(!has_start);
        let mut steps = match self.steps[direction].take() {
            Some(steps) => steps,
            None => Steps::new(source, &self.all, paths.steps, !has_start)?,
        };
        let mut search = match self
            .search
            .take()
            .filter(|it| (it.start, it.is_backwards) == (start, !has_start))
        {
            Some(search) => search,
            None => Search::new(start, !has_start, (paths.min, paths.max))?,
        };
        self.explore(source, &mut search, &mut steps, &tools.arithmetic, goal)?;
        let labels = match goal {
            Some(goal) => Vec::from_iter(search.answers.get(&goal).copied()),
            None => search.found.clone(),
        };
        let is_wanted = |column: PathColumn| question.is_wanted[inputs + column as usize];
        if is_wanted(PathColumn::Nodes) {
            self.fetch_ids(source, &search, &labels, &mut tools.node_id)?;
        }
        let mut row = self.context[context.len() - inputs..].to_vec();
        for label in labels {
            row.truncate(inputs);
            for column in PathColumn::ALL {
                let datum = is_wanted(column)
                    .then(|| self.describe(source, (&search, &steps, &tools), label, column));
                row.push(datum.transpose()?.unwrap_or(Datum::Value(Value::Null)));
            }
            on_row(&row)?;
        }
        (self.steps[direction], self.search, self.tools) = (Some(steps), Some(search), Some(tools));
        Ok(())
    }

    /// Goes on until the goal has its path, or else as far as there are steps.
    fn explore(
        &mut self,
        source: &mut dyn Source<S>,
        search: &mut Search,
        steps: &mut Steps<S>,
        arithmetic: &Arithmetic,
        goal: Option<Cell>,
    ) -> Result<()> {
        let context = self.context.split_at(self.context.len() - self.all[self.id].inputs).into();
        let mut until_check = LABELS_PER_CHECK;
        while !goal.is_some_and(|goal| search.answers.contains_key(&goal)) {
            if let Some(label) = search.open.take() {
                let node = search.labels[label as usize].node;
                if steps.of(node).is_none() {
                    // The other nodes that have been met will most likely be needed soon.
                    let mut nodes = Vec::from_iter(
                        search
                            .met
                            .drain(..)
                            .filter(|&it| S::PREFERS_BATCHES && steps.of(it).is_none()),
                    );
                    nodes.push(node);
                    nodes.sort_unstable();
                    nodes.dedup();
                    steps.fetch(source, &mut self.cells, context, &nodes)?;
                }
                search
                    .spread(label, &mut Judge { steps, arithmetic, scalars: source.scalars() })?;
            }
            if !search.settle(&mut Judge { steps, arithmetic, scalars: source.scalars() })? {
                break;
            }
            until_check -= 1;
            if until_check == 0 {
                until_check = LABELS_PER_CHECK;
                source.check(search.bytes() + steps.bytes() + self.cells.bytes())?;
            }
        }
        Ok(())
    }

    fn fetch_ids(
        &mut self,
        source: &mut dyn Source<S>,
        search: &Search,
        labels: &[u32],
        lookup: &mut S::Prepared,
    ) -> Result<()> {
        let mut nodes = Vec::new();
        for label in labels.iter().flat_map(|&it| search.trail(it)) {
            self.node_ids.entry(label.node).or_insert_with(|| {
                nodes.push(label.node);
                Value::Null
            });
        }
        let keys = Vec::from_iter(nodes.iter().map(|&it| self.cells.datum(it).clone()));
        source.fetch(lookup, nodes.len(), &keys, &mut |key, outputs, _| {
            if let [Datum::Value(id)] = outputs {
                self.node_ids.insert(nodes[key], id.clone());
            }
            Ok(())
        })
    }

    fn describe(
        &self,
        source: &mut dyn Source<S>,
        (search, steps, tools): (&Search, &Steps<S>, &Tools<S>),
        label: u32,
        column: PathColumn,
    ) -> Result<Datum<S::Element>> {
        let (last, scalars) = (&search.labels[label as usize], source.scalars());
        let in_order = |mut values: Vec<Value>| {
            if !search.is_backwards {
                values.reverse();
            }
            values
        };
        let taken = || {
            search.trail(label).filter(|it| it.step != NONE).map(|it| &steps.all[it.step as usize])
        };
        Ok(Datum::Value(match column {
            PathColumn::Start | PathColumn::End => {
                let is_origin = (column == PathColumn::End) == search.is_backwards;
                return Ok(self
                    .cells
                    .datum(if is_origin { search.start } else { last.node })
                    .clone());
            }
            PathColumn::Length => Value::Int(last.length.into()),
            PathColumn::Cost => {
                // Floats are added from the start, wherever the search has begun.
                let cost = match search.is_backwards && !matches!(last.cost, Cost::Integer(_)) {
                    true => taken().try_fold(Cost::Nothing, |sum, it| {
                        tools.arithmetic.add(&sum, &it.cost, scalars)
                    })?,
                    false => last.cost.clone(),
                };
                match (cost, tools.wide_sum) {
                    (Cost::Nothing, _) => Value::Null,
                    (Cost::Integer(sum), Some(read)) => {
                        scalars.evaluate(read, &[Value::Text(sum.to_string().into())])?
                    }
                    (Cost::Integer(sum), None) => Value::Int(sum as i64),
                    (Cost::Float(sum), _) => Value::Float(sum),
                    (Cost::Other(sum), _) => sum,
                }
            }
            PathColumn::Nodes => {
                let ids = search
                    .trail(label)
                    .map(|it| self.node_ids.get(&it.node).cloned().unwrap_or_default());
                scalars.evaluate(tools.lists[0], &in_order(ids.collect()))?
            }
            PathColumn::Edges => scalars
                .evaluate(tools.lists[1], &in_order(taken().map(|it| it.id.clone()).collect()))?,
        }))
    }
}
