//! The least fixed point of a cycle of predicates.
//!
//! Each predicate has one table of rows, and so has each lookup. A *demand* asks for the rows that
//! have some given cells. It starts the bodies, each with a frame that goes through the steps of a
//! recipe. A frame that comes to a call or a lookup makes a demand of its own, joins the rows that are
//! there already, and waits for more. A frame that comes to the end is a row. Each new row is handed
//! to the frames that wait for it, so every pair of a frame and a row is joined exactly once: the
//! evaluation is semi-naive.
//!
//! The demands on lookups pile up until nothing else is left to do, and go to the engine together.

mod parts;
mod setup;

use std::rc::Rc;

use gt_core::{Error, Metamodel, PredicateId, Predicates, Result, SqlState};
use gt_run::Value;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use self::parts::*;
use crate::cells::{Cell, Cells};
use crate::table::Table;
use crate::{Backend, Datum, OnRow, Question, Source};

const JOINS_PER_CHECK: u32 = 1 << 14;
const MOST_KEYS_PER_FETCH: usize = 1 << 16;
/// What a bucket takes besides its key, and a little for its lists.
const BYTES_PER_BUCKET: usize = size_of::<Bucket>() + 16;

pub struct Fixpoint<S: Backend> {
    metamodel: Rc<Metamodel>,
    all: Rc<Predicates>,
    id: PredicateId,
    cells: Cells<S::Element>,
    stores: Vec<Store>,
    indexes: Vec<Index>,
    goals: Vec<Goal<S>>,
    scripts: Vec<Rc<Script>>,
    /// The stores of the predicates, and the accesses that have been set up for them.
    store_of: FxHashMap<PredicateId, usize>,
    accesses: FxHashMap<(PredicateId, Vec<bool>), Access>,
    /// The waiting frames, one after another.
    frames: Vec<Cell>,
    /// The buckets that have some.
    awaited: Vec<(usize, usize)>,
    /// The rows that may yet be found before the recursion counts as endless.
    rows_left: u64,
    max_rows: u64,
    joins: u32,
}

fn may_be_endless(all: &Predicates, id: PredicateId) -> bool {
    all[id].cycle.iter().any(|&it| all[it].computes_values())
}

impl<S: Backend> Fixpoint<S> {
    pub fn new(
        metamodel: Rc<Metamodel>,
        all: Rc<Predicates>,
        id: PredicateId,
        max_rows: u64,
    ) -> Self {
        let max_rows = if may_be_endless(&all, id) && max_rows > 0 { max_rows } else { u64::MAX };
        let (cells, stores, indexes, goals, scripts, store_of, accesses, frames, awaited) =
            Default::default();
        Self {
            metamodel,
            all,
            id,
            cells,
            stores,
            indexes,
            goals,
            scripts,
            store_of,
            accesses,
            frames,
            awaited,
            rows_left: max_rows,
            max_rows,
            joins: 0,
        }
    }

    pub fn reset(&mut self) {
        (self.cells, self.frames, self.awaited) = Default::default();
        self.rows_left = self.max_rows;
        for store in &mut self.stores {
            store.rows.clear();
            store.published = 0;
        }
        for index in &mut self.indexes {
            index.keys.clear();
            index.buckets = Vec::new();
        }
        for goal in &mut self.goals {
            goal.keys.clear();
            (goal.started, goal.complete) = (0, 0);
            if let Supply::Reached { pairs, started, .. } = &mut goal.supply {
                pairs.clear();
                *started = 0;
            }
        }
    }

    pub fn answer(
        &mut self,
        source: &mut dyn Source<S>,
        question: &Question,
        key: &[Datum<S::Element>],
        on_row: OnRow<'_, S::Element>,
    ) -> Result<()> {
        let access = self.access(source, question.predicate, &question.is_given)?;
        let key = key.iter().map(|datum| self.cells.cell(datum, None, source.scalars()));
        let key = key.collect::<Result<Row>>()?;
        if !self.demand(&access, &key)? {
            self.solve(source).map_err(|error| self.blame_values(error))?;
        }
        let index = &self.indexes[access.index];
        let Some(bucket) = index.keys.find(&key) else { return Ok(()) };
        let (rows, width) = (&self.stores[index.store].rows, question.is_given.len());
        let open = || (0..width).filter(|&at| !question.is_given[at]);
        let wanted = Vec::from_iter(open().filter(|&at| question.is_wanted[at]));
        let mut seen = (wanted.len() < open().count()).then(|| Table::new(wanted.len()));
        let mut shown = vec![Datum::Value(Value::Null); width];
        for &number in &index.buckets[bucket].rows {
            let row = rows.row(number as usize);
            let row = &row[row.len() - width..];
            if let Some(seen) = &mut seen
                && !seen.insert_by(&pick(row, &wanted), |it| self.cells.classes[it as usize])?.1
            {
                continue;
            }
            for at in (0..width).filter(|&at| question.is_wanted[at]) {
                shown[at] = self.cells.datum(row[at]).clone();
            }
            on_row(&shown)?;
            if wanted.is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// Returns whether all its rows are there already.
    fn demand(&mut self, access: &Access, key: &[Cell]) -> Result<bool> {
        let key = pick(key, &access.demanded);
        if let Some(whole) =
            self.stores[self.goals[access.goal].store].whole.filter(|&it| it != access.goal)
        {
            let whole = &self.goals[whole];
            if let Some(number) = whole.keys.find(&key[..whole.keys.width()]) {
                return Ok(number < whole.complete);
            }
        }
        let goal = &mut self.goals[access.goal];
        let (number, is_new) = goal.keys.insert(&key)?;
        let is_complete = number < goal.complete;
        // A parameter that changes with each call can make demands without end, and never a row.
        if is_new && !matches!(goal.supply, Supply::Lookup(_)) && self.has_parameters() {
            self.count_row()?;
        }
        Ok(is_complete)
    }

    fn has_parameters(&self) -> bool {
        self.all[self.id].bodies().first().is_some_and(|body| !body.parameters.is_empty())
    }

    fn count_row(&mut self) -> Result<()> {
        self.rows_left = self.rows_left.checked_sub(1).ok_or_else(|| {
            let name = &self.all[self.id].name;
            Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, format!("recursive pattern \"{name}\" takes more than {} steps", self.max_rows))
                .with_detail("It computes new values, and each new row counts as a step.")
                .with_hint("Check that the recursion ends, also on a cycle, or raise gt.max_steps; 0 lifts the limit.")
        })?;
        Ok(())
    }

    /// A recursion without end may run out of memory before it runs out of steps.
    fn blame_values(&self, error: Error) -> Error {
        let predicate = &self.all[self.id];
        if error.code != SqlState::CONFIGURATION_LIMIT_EXCEEDED
            || !may_be_endless(&self.all, self.id)
        {
            return error;
        }
        error
            .with_detail(format!(
                "Recursive pattern \"{}\" computes new values, and has not ended.",
                predicate.name
            ))
            .with_hint("Check that the recursion ends, also on a cycle, or raise gt.memory_limit.")
    }

    fn solve(&mut self, source: &mut dyn Source<S>) -> Result<()> {
        while self.start_bodies(source)? | self.publish_rows(source)? || self.fetch(source)? {}
        for (index, bucket) in self.awaited.drain(..) {
            self.indexes[index].buckets[bucket].waiting = SmallVec::new();
        }
        self.frames = Vec::new();
        self.goals.iter_mut().for_each(|goal| goal.complete = goal.keys.len());
        Ok(())
    }

    /// Returns whether there were any to start.
    fn start_bodies(&mut self, source: &mut dyn Source<S>) -> Result<bool> {
        let mut has_worked = false;
        for goal in 0..self.goals.len() {
            while let Some((key, scripts)) = self.goals[goal].next_start()? {
                has_worked = true;
                for id in scripts {
                    let script = self.scripts[id].clone();
                    let mut frame = Row::from_elem(Cell::MAX, script.slots);
                    // Two given columns may show one variable.
                    let fits = script.start.iter().zip(&key).all(|(&slot, &cell)| {
                        [Cell::MAX, cell].contains(&std::mem::replace(&mut frame[slot], cell))
                    });
                    if fits {
                        self.advance(source, (id, &script), 0, &mut frame)?;
                    }
                }
            }
        }
        Ok(has_worked)
    }

    /// Returns whether there were any new rows.
    fn publish_rows(&mut self, source: &mut dyn Source<S>) -> Result<bool> {
        let mut has_worked = false;
        for store in 0..self.stores.len() {
            while self.stores[store].published < self.stores[store].rows.len() {
                has_worked = true;
                self.publish(source, store)?;
            }
        }
        Ok(has_worked)
    }

    fn publish(&mut self, source: &mut dyn Source<S>, store: usize) -> Result<()> {
        let Store { rows, indexes, published, .. } = &mut self.stores[store];
        let (number, row) = (*published, Row::from_slice(rows.row(*published)));
        *published += 1;
        // A frame that comes later finds the row in its bucket.
        let mut waiting = SmallVec::<[(usize, usize, usize); 4]>::new();
        for &index in indexes.iter() {
            let bucket = self.indexes[index].add(&row, number)?;
            waiting.push((index, bucket, self.indexes[index].buckets[bucket].waiting.len()));
        }
        for (index, bucket, count) in waiting {
            for at in 0..count {
                let Waiting { script: id, step, frame } =
                    self.indexes[index].buckets[bucket].waiting[at];
                let script = self.scripts[id as usize].clone();
                let mut frame = Row::from_slice(&self.frames[frame..][..script.slots]);
                if script.steps[step as usize].take(&row, &mut frame, &self.cells.classes) {
                    self.advance(source, (id as usize, &script), step as usize + 1, &mut frame)?;
                }
            }
        }
        Ok(())
    }

    /// Takes the frame through the script, from this step on.
    fn advance(
        &mut self,
        source: &mut dyn Source<S>,
        (id, script): (usize, &Script),
        at: usize,
        frame: &mut [Cell],
    ) -> Result<()> {
        self.joins += 1;
        if self.joins == JOINS_PER_CHECK {
            self.joins = 0;
            source.check(self.bytes())?;
        }
        let (step, access, key) = match script.steps.get(at) {
            None => return self.deliver(script, frame),
            Some(&Step::Differ(a, b)) if frame[a] == frame[b] => return Ok(()),
            Some(Step::Differ(..)) => return self.advance(source, (id, script), at + 1, frame),
            Some(step @ Step::Join { access, key, .. }) => (step, access, pick(frame, key)),
        };
        let is_complete = self.demand(access, &key)?;
        let index = &mut self.indexes[access.index];
        let (store, bucket) = (index.store, index.bucket(&key)?);
        if !is_complete {
            let waiting = &mut index.buckets[bucket].waiting;
            self.awaited.extend(waiting.is_empty().then_some((access.index, bucket)));
            waiting.push(Waiting { script: id as u32, step: at as u32, frame: self.frames.len() });
            self.frames.extend_from_slice(frame);
        }
        for position in 0..index.buckets[bucket].rows.len() {
            let number = self.indexes[access.index].buckets[bucket].rows[position];
            if step.take(self.stores[store].rows.row(number as usize), frame, &self.cells.classes) {
                self.advance(source, (id, script), at + 1, frame)?;
            }
        }
        Ok(())
    }

    fn deliver(&mut self, script: &Script, frame: &[Cell]) -> Result<()> {
        let (row, classes) = (pick(frame, &script.end), &self.cells.classes);
        match script.destination {
            Destination::Store(store) => {
                let Store { rows, equalities, .. } = &mut self.stores[store];
                let (_, is_new) = match equalities.iter().any(Option::is_some) {
                    true => rows.insert_by(&row, |it| classes[it as usize])?,
                    false => rows.insert(&row)?,
                };
                if is_new { self.count_row() } else { Ok(()) }
            }
            Destination::Reached(goal) => match &mut self.goals[goal].supply {
                Supply::Reached { pairs, .. } => pairs.insert(&row).map(drop),
                Supply::Lookup(_) | Supply::Bodies(_) => Ok(()),
            },
        }
    }

    /// Returns whether any key was waiting.
    fn fetch(&mut self, source: &mut dyn Source<S>) -> Result<bool> {
        let mut has_worked = false;
        for goal in 0..self.goals.len() {
            let bytes = self.bytes();
            let Goal { store, keys, started, supply: Supply::Lookup(lookup), .. } =
                &mut self.goals[goal]
            else {
                continue;
            };
            let batch = *started..keys.len().min(*started + MOST_KEYS_PER_FETCH);
            if batch.is_empty() {
                continue;
            }
            source.check(bytes)?;
            let (cells, Store { rows, equalities, .. }) =
                (&mut self.cells, &mut self.stores[*store]);
            let data = Vec::from_iter(
                batch.clone().flat_map(|it| keys.row(it)).map(|&it| cells.datum(it).clone()),
            );
            source.fetch(lookup, batch.len(), &data, &mut |key, outputs, scalars| {
                let mut row = Row::from_slice(keys.row(batch.start + key));
                for (datum, equality) in outputs.iter().zip(&equalities[row.len()..]) {
                    row.push(cells.cell(datum, *equality, scalars)?);
                }
                rows.insert(&row).map(drop)
            })?;
            (*started, has_worked) = (batch.end, true);
            let store = *store;
            while self.stores[store].published < self.stores[store].rows.len() {
                self.publish(source, store)?;
            }
            self.goals[goal].complete = batch.end;
        }
        Ok(has_worked)
    }

    fn bytes(&self) -> usize {
        let stores = self
            .stores
            .iter()
            .map(|it| it.rows.bytes() + it.indexes.len() * it.published * size_of::<u64>());
        let indexes = self
            .indexes
            .iter()
            .map(|it| it.keys.bytes() + it.buckets.capacity() * BYTES_PER_BUCKET);
        let goals = self.goals.iter().map(|goal| match &goal.supply {
            Supply::Reached { pairs, .. } => goal.keys.bytes() + pairs.bytes(),
            Supply::Lookup(_) | Supply::Bodies(_) => goal.keys.bytes(),
        });
        stores.chain(indexes).chain(goals).sum::<usize>()
            + self.cells.bytes()
            + 2 * size_of_val(&self.frames[..])
    }
}
