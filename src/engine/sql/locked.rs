//! One attempt at a match under row locks: lock it, match it again, and rewrite it.
//!
//! An attempt is a subtransaction, as only a rollback gives row locks back. The rewrite lies within it,
//! since to update a row that another subtransaction has locked would take a multixact.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::ops::ControlFlow;
use std::rc::Rc;

use gt_core::{Error, Result, RuleId};
use gt_locking::{LockPlan, Locker, Outcome, Row};
use gt_run::{Arguments, Match};
use gt_sql::Purpose;
use gt_store::Database;

use super::SqlEngine;
use super::candidates::{Candidate, read_candidate};
use crate::pg::{self, Subtransaction};
use crate::query::{Prepared, Spool};
use crate::store::Connection;

pub struct Attempt<'a> {
    pub rule: RuleId,
    pub arguments: &'a Arguments,
    pub plan: &'a LockPlan,
    pub candidate: &'a Candidate,
}

pub enum Ending {
    Rewritten(Match),
    Busy(Row),
    /// It is no longer the match to take.
    Outdated,
}

/// Goes on with the search and its rows once they are locked.
type Locked = ControlFlow<Ending, (Rc<Prepared>, Spool)>;

/// A row to wait for, and a test of whether to go on once it is locked.
pub type Wait<'a, E> = (Row, &'a mut dyn FnMut(&E) -> Result<bool>);

fn changed_since_snapshot() -> Error {
    pg::sharing::conflict("a concurrent change of the match")
}

/// Where the snapshot cannot move on, there is no other match to find.
fn outdated() -> Result<Locked> {
    match pg::is_snapshot_current() {
        true => Ok(ControlFlow::Break(Ending::Outdated)),
        false => Err(changed_since_snapshot()),
    }
}

impl SqlEngine<'_> {
    /// It keeps locks only if it has rewritten the match.
    pub(super) fn attempt(
        &mut self,
        attempt: &Attempt,
        wait: Option<Wait<Self>>,
    ) -> Result<Ending> {
        let subtransaction = Subtransaction::begin();
        let ending = match pg::unless_row_has_moved(|| self.lock(attempt, wait))? {
            Some(ControlFlow::Continue((search, rows))) => {
                self.graph.home.leave_trace()?;
                Ending::Rewritten(self.rewrite_rows(attempt.rule, &search.query, &rows)?)
            }
            Some(ControlFlow::Break(ending)) => ending,
            None => Ending::Outdated,
        };
        subtransaction.end(matches!(ending, Ending::Rewritten(_)));
        Ok(ending)
    }

    fn lock(&mut self, attempt: &Attempt, wait: Option<Wait<Self>>) -> Result<Locked> {
        let &Attempt { rule, arguments, plan, candidate } = attempt;
        let connection = Connection::new(self.graph);
        let mut locker = Locker::new(&connection, plan);
        if let Some((row, goes_on)) = wait
            && !(locker.wait_for(row)? && (!pg::is_snapshot_current() || goes_on(self)?))
        {
            return outdated();
        }
        let bound = Arguments::new(arguments.parameters.clone(), candidate.clone());
        let (mut elements, mut matched) = (candidate.clone(), None);
        // The instances of a `foreach` are known only from the rows, which are then read again.
        let (search, mut rows) = loop {
            match (locker.lock(std::mem::take(&mut elements))?, matched) {
                (Outcome::Busy(row), _) => return Ok(ControlFlow::Break(Ending::Busy(row))),
                (Outcome::Gone, _) => return outdated(),
                (Outcome::WasLocked, Some(matched)) => break matched,
                (Outcome::WasLocked | Outcome::Locked, _) => {}
            }
            let search = self.prepare(rule, &bound, Purpose::Rewrite, true)?;
            let rows = search.rows(&bound, None)?;
            if rows.len() == 0 {
                return Ok(ControlFlow::Break(Ending::Outdated));
            }
            rows.read(&mut |row| {
                elements.extend(read_candidate(&search.query, row));
                Ok(())
            })?;
            matched = Some((search, rows));
        };
        if !pg::is_snapshot_current() {
            rows = latest_rows(&connection, &locker, &search, &bound, &rows)?;
        }
        Ok(ControlFlow::Continue((search, rows)))
    }
}

/// A row lock does not notice the edges that others have added since the snapshot. So this fails
/// unless the match, its values, its types and the edges around it are the same in the latest one.
fn latest_rows(
    connection: &Connection,
    locker: &Locker,
    search: &Prepared,
    bound: &Arguments,
    rows: &Spool,
) -> Result<Spool> {
    // Values such as `random()` differ each time. The latest are written, so they need not be the same.
    let compares_values = search.is_repeatable();
    let digest = |rows: &Spool| {
        let mut digest = Digest::default();
        rows.read(&mut |row| {
            digest.add((read_candidate(&search.query, row), compares_values.then_some(row)));
            Ok(())
        })?;
        for (position, (command, keys)) in locker.reads.iter().enumerate() {
            connection.read(command.clone(), keys, &mut |edge| digest.add((position, edge)))?;
        }
        Ok::<_, Error>(digest)
    };
    let as_matched = digest(rows)?;
    pg::with_latest_snapshot(|| {
        let latest = search.rows(bound, None)?;
        if digest(&latest)? == as_matched { Ok(latest) } else { Err(changed_since_snapshot()) }
    })
}

/// The same for the same rows in any order.
#[derive(Default, PartialEq)]
struct Digest(u64);

impl Digest {
    fn add(&mut self, row: impl Hash) {
        self.0 = self.0.wrapping_add(BuildHasherDefault::<DefaultHasher>::new().hash_one(row));
    }
}
