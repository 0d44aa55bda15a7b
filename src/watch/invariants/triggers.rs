//! Runs a graph's triggers after the changes that a transaction has noted.

use std::rc::Rc;

use gt_core::{Name, Result};
use indexmap::IndexSet;

use super::agenda::Agenda;
use super::breakage::require_working;
use super::run::{Allowance, Run};
use crate::graph::{Graph, Home};
use crate::pg::{self, Firing, Oid, settings};
use crate::watch::duties::{Log, Stage, duty};
use crate::watch::opening::{Opened, open_with};
use crate::watch::owner::with_owners_code;
use crate::watch::roster::Watch;
use crate::watch::turn;

const STEPS_PER_ROW: u64 = 10;

/// Which state of the tables the rules rewrite.
#[derive(Clone, Copy, PartialEq)]
pub enum Sight {
    /// For a transaction that is committing.
    Latest,
    /// For one that goes on, and so must keep to its snapshot.
    Own,
}

/// Counts the rows of a statement towards the limit on steps.
pub fn count_rows(opened: &Opened, firing: &Firing, tables: &[Oid]) {
    let mut rules =
        opened.roster.invariants.iter().filter(|it| it.stage() == Some(Stage::Triggers));
    if !turn::is_at_work() && rules.any(|it| it.tables.iter().any(|table| tables.contains(table))) {
        let duty = duty(opened.graph.home.oid);
        match firing.count_rows() {
            Some(rows) => duty.changed_rows.update(|it| it + rows),
            None => duty.has_uncounted_rows.set(true),
        }
    }
}

/// Runs them until none has a match. Those that are `new` may have one anywhere. Returns the graph if
/// anything was rewritten.
pub fn run_triggers(home: &Home, sight: Sight, new: &[Name]) -> Result<Option<Rc<Graph>>> {
    let duty = duty(home.oid);
    let (log, is_rule) = (&duty[Stage::Triggers], |it: &Watch| it.stage() == Some(Stage::Triggers));
    let places = log.take_places();
    if places.is_empty() && new.is_empty() {
        return Ok(None);
    }
    let chosen = open_with(home, |_, it| Ok(is_rule(it)))?;
    if !places.is_empty() {
        require_working(home)?;
    }
    let Some((graph, mut rules)) = chosen else { return Ok(None) };
    rules.sort_by(|a, b| a.name.folded.cmp(&b.name.folded));
    let agendas = || {
        let agenda = |it: &Rc<Watch>| Agenda::new(it.clone(), places.start, new.contains(&it.name));
        Vec::from_iter(rules.iter().map(agenda))
    };
    let beyond = settings::max_trigger_steps();
    let run = || {
        let read =
            rules.iter().filter(|it| duty.has_uncounted_rows.get() || new.contains(&it.name));
        let rows = duty.changed_rows.get() + count_rows_read(&graph, read)?;
        Run::new(&graph, log, agendas(), Allowance { for_rows: STEPS_PER_ROW * rows, beyond })?
            .until_none_matches()
    };
    let steps = with_owners_code(&graph, || match sight {
        Sight::Latest => pg::in_latest_state(run),
        Sight::Own if pg::is_snapshot_current() => run(),
        Sight::Own => {
            let steps = run()?;
            pg::in_latest_state(|| require_no_match(&graph, log, agendas())).map(|()| steps)
        }
    })?;
    log.take_places();
    Ok((steps > 0).then_some(graph))
}

fn count_rows_read<'w>(graph: &Graph, rules: impl Iterator<Item = &'w Rc<Watch>>) -> Result<u64> {
    let mut rows = 0;
    for table in IndexSet::<Oid>::from_iter(rules.flat_map(|it| it.tables.clone())) {
        let ty = graph.metamodel().type_ids().find(|&ty| graph.storage.table(ty) == table);
        let count =
            ty.map(|ty| format!("SELECT count(*) FROM {}", graph.storage.mapping[ty].table));
        rows += count.map(|sql| pg::system::number(&sql)).transpose()?.flatten().unwrap_or(0);
    }
    Ok(rows.unsigned_abs())
}

/// An older snapshot may hide a match that this transaction's changes make with those of another.
fn require_no_match(graph: &Rc<Graph>, log: &Log, agendas: Vec<Agenda>) -> Result<()> {
    for agenda in agendas {
        if agenda.has_match(graph, log)? {
            return Err(pg::sharing::conflict("a concurrent change of what a trigger reads"));
        }
    }
    Ok(())
}
