//! Runs the writer's commands on PostgreSQL. `gt_store` chooses them, and puts them in order.
//!
//! Invariant: whatever way a row takes, the tables end up as the command's SQL would leave them.

mod combiners;
mod direct;
mod handover;
mod hidden_referrers;
mod locks;
mod resolver;
mod rows;

pub use combiners::{Sums, check_combiners};
use gt_core::{Result, Storage, TypeId};
use gt_run::{ChangeSet, Key, OnRow};
use gt_store::{Checks, Command, Database, Given, Layout, NewKeys};
pub use locks::{lock_on_workers, lock_rows};
pub use rows::{Rows, Size};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

use crate::graph::{Graph, Referrer};
use crate::pg::{self, Moment, Signature, Statement};

/// A graph's tables, for the length of one change or one read.
pub struct Connection<'a> {
    graph: &'a Graph,
    origin: Origin<'a>,
    /// The sorted ids of what was inserted since the last statement that may have run a trigger.
    fresh: RefCell<Vec<(TypeId, Vec<i64>)>>,
    sums: Sums,
}

/// Where a change comes from.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// The memory engine. Nothing of the user's acts on rows inserted into these types' tables.
    WorkingCopy(&'a [TypeId]),
    /// The SQL engine, which sought the matches just after this moment.
    Matches(&'a Moment),
    /// An import, which holds the graph's lock, and checks the containers of the new edges afterwards.
    UncheckedContainments,
    Other,
}

#[derive(Default)]
struct Statements(RefCell<FxHashMap<(Command, Size), Rc<Statement>>>);

pub fn store(graph: &Graph, changes: &ChangeSet, origin: Origin) -> Result<NewKeys> {
    let connection = Connection { origin, ..Connection::new(graph) };
    let write =
        |checks| gt_store::write(&connection, gt_store::schedule(&connection, changes, checks)?);
    if let Origin::WorkingCopy(_) = origin {
        return write(Checks::Done);
    }
    let (updates, handovers) = connection.separate_handovers(&changes.updated)?;
    write(Checks::Due { updates: &updates, handovers: &handovers })
}

impl<'a> Connection<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, origin: Origin::Other, fresh: RefCell::default(), sums: Sums::default() }
    }

    fn run_statement(&self, command: Command, rows: &Rows, on_row: OnRow) -> Result<usize> {
        let (graph, Statements(kept)) = (self.graph, &*self.graph.cache());
        self.fresh.borrow_mut().clear();
        let (mut key, mut count) = ((command, Size::One), 0);
        for part in rows.parts(graph) {
            key.1 = Size::of(part.len(), || {
                let is_own = |&ty: &TypeId| graph.metamodel()[ty].storage == Storage::Table;
                pg::estimate_rows(graph.storage.table(key.0.searched_type().filter(is_own)?))
            });
            let known = kept.borrow().get(&key).cloned();
            let statement = match known {
                Some(statement) => statement,
                None => {
                    let sql = key.0.sql(&graph.storage, &rows.source(key.1))?;
                    let signature = Signature::new(graph.tables_path(), rows.inputs(key.1));
                    let statement = Rc::new(graph.prepare(&sql, signature, key.1.planning())?);
                    kept.borrow_mut().insert(key.clone(), statement.clone());
                    statement
                }
            };
            count += statement.run(rows.arguments(part), on_row)? as usize;
        }
        Ok(count)
    }
}

impl Database for Connection<'_> {
    fn layout(&self) -> &Layout {
        &self.graph.storage
    }

    fn run(&self, command: Command, given: Given, on_row: OnRow) -> Result<usize> {
        let (graph, (ty, attributes)) = (self.graph, command.inputs(self.graph.metamodel()));
        let rows = Rows::of_keys(graph, ty, given.keys).with_ends(graph, ty, given.ends);
        let rows = rows.with_values(graph, attributes, given.values);
        if let Command::Insert(types, _) = &command
            && self.try_insert_directly(types, attributes, &rows)?
        {
            return Ok(rows.len());
        }
        self.run_statement(command, &rows, on_row)
    }

    fn repoint(&self, family: TypeId, keys: &[Key], survivors: &[Key]) -> Result<()> {
        let rows = Rows::of_keys(self.graph, family, keys).with_keys(self.graph, family, survivors);
        self.graph.referrers(family)?.iter().try_for_each(|referrer| {
            let Referrer { table, columns, target, referenced, .. } = referrer.clone();
            let command = Command::Repoint { table, columns, target, referenced };
            self.run_statement(command, &rows, &mut |_| Ok(()))?;
            self.require_none_left(referrer, keys)
        })
    }

    fn ask_as_matched(&self, question: &dyn Fn() -> Result<bool>) -> Result<bool> {
        if let Origin::Matches(moment) = self.origin { moment.revisit(question) } else { Ok(false) }
    }
}
