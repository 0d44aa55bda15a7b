//! Keeps the statements of a watch's refresh, so that a small refresh writes no SQL text.

use std::cell::RefCell;
use std::rc::Rc;

use gt_core::{Error, Result, SqlState, TypeId, VarId};
use gt_run::{OnRow, Value};
use rustc_hash::FxHashMap;

use super::search::Search;
use super::tables::WatchTables;
use crate::graph::Graph;
use crate::pg::{Planning, Signature, SqlType, Statement};
use crate::store::{Rows, Size};

/// Never reaches a user.
const ENOUGH: SqlState = SqlState("GT002");

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Job {
    Probe(usize),
    Read(VarId, TypeId),
    ReadTolerated(VarId),
    Delete,
    Insert,
    DeleteShown,
    DeleteUnmatched,
    InsertShown,
    FindOwnCopies,
    DeleteShownAt,
    FindCopies,
}

#[derive(Default)]
pub struct Statements {
    kept: RefCell<FxHashMap<(Job, Size), Rc<Statement>>>,
    pub searches: RefCell<FxHashMap<(VarId, Size), Rc<Search>>>,
}

impl Statements {
    pub fn get(
        &self,
        job: Job,
        size: Size,
        prepare: impl FnOnce() -> Result<Rc<Statement>>,
    ) -> Result<Rc<Statement>> {
        let known = self.kept.borrow().get(&(job, size)).cloned();
        known.map_or_else(
            || prepare().inspect(|it| _ = self.kept.borrow_mut().insert((job, size), it.clone())),
            Ok,
        )
    }

    /// Runs a statement on a FROM item `given`, whose columns are `c1`, `c2`…
    pub fn over(
        &self,
        graph: &Graph,
        job: Job,
        rows: &Rows,
        text: &dyn Fn(&str) -> String,
        on_row: OnRow,
    ) -> Result<()> {
        rows.parts(graph).try_for_each(|part| {
            let size = one_or_few(part.len());
            let statement = self.get(job, size, || {
                let signature = Signature::new(graph.tables_path(), rows.inputs(size));
                graph.statement(&text(&rows.source(size)), signature, Planning::AsWritten)
            })?;
            statement.run(rows.arguments(part), on_row).map(drop)
        })
    }
}

/// For statements that look each row up, however many there are.
pub fn one_or_few(rows: usize) -> Size {
    if rows == 1 { Size::One } else { Size::Few }
}

/// Passes on the rows that `run` yields, and ends it once they are more than `most`.
pub fn up_to(most: usize, run: impl FnOnce(OnRow) -> Result<()>, on_row: OnRow) -> Result<usize> {
    let mut count = 0;
    let outcome = run(&mut |row| {
        on_row(row)?;
        count += 1;
        if count > most { Err(Error::new(ENOUGH, "enough rows were read")) } else { Ok(()) }
    });
    outcome.or_else(|error| if error.code == ENOUGH { Ok(()) } else { Err(error) }).map(|()| count)
}

impl WatchTables<'_> {
    pub(super) fn over(
        &self,
        job: Job,
        rows: &Rows,
        text: &dyn Fn(&str) -> String,
        on_row: OnRow,
    ) -> Result<()> {
        self.watched.statements.over(self.graph, job, rows, text, on_row)
    }

    /// `given` has the row's columns, and then its count.
    pub(super) fn over_counted(
        &self,
        job: Job,
        types: &[SqlType],
        rows: &[(&[Value], i64)],
        text: &dyn Fn(&str) -> String,
        on_row: OnRow,
    ) -> Result<()> {
        let values =
            rows.iter().flat_map(|(row, count)| row.iter().cloned().chain([Value::Int(*count)]));
        let (values, types) = (Vec::from_iter(values), [types, &[SqlType::BIGINT]].concat());
        self.over(job, &Rows::of_values(&types, rows.len(), &values), text, on_row)
    }
}
