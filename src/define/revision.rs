//! Works out what `gt_define` and `gt_drop` change, under as few locks as that needs.

use std::rc::Rc;

use gt_core::{Error, Result};
use gt_lang::{Accept, Definition, Outcome, Revision};

use super::invariants::needed_definitions;
use super::{Change, health, literals, suspended};
use crate::graph::catalog::{self, Entry};
use crate::graph::{self, Graph, Home, TableCatalog};
use crate::pg::{self, Subtransaction};
use crate::watch;

/// The graph, if it opens, and its definitions.
type Stored = (Option<Rc<Graph>>, Rc<[Entry]>);

struct Planned<'a> {
    change: Change<'a>,
    lines: Vec<String>,
    warning: Option<Error>,
}

fn open(home: &Home) -> Result<Stored> {
    Ok(match graph::open(home) {
        Ok(graph) => (Some(graph.clone()), graph.entries.clone()),
        Err(_) => (None, catalog::read(home)?.into()),
    })
}

fn carry_out<'a>(home: &Home, plan: impl Fn(Stored) -> Result<Planned<'a>>) -> Result<Vec<String>> {
    let Planned { change, lines, warning } = match plan_beside_watches(home, &plan)? {
        Some(planned) => planned,
        None => plan_without_writers(home, &plan)?,
    };
    change.apply()?;
    warning.iter().for_each(pg::warn_once);
    Ok(lines)
}

/// The change, with the writers kept out of all the tables that have or will get triggers. They are
/// locked together, so that the change never waits for one while it holds another.
fn plan_without_writers<'a>(
    home: &Home,
    plan: impl Fn(Stored) -> Result<Planned<'a>>,
) -> Result<Planned<'a>> {
    let mut locked = Vec::new();
    loop {
        let locks = Subtransaction::begin();
        watch::lock_to_change(home, &locked)?;
        let stored = open(home)?;
        let is_suspended = catalog::is_suspended(&stored.1);
        let has_moved = is_suspended && *suspended::find_successors(home)? != *stored.1;
        let planned = plan(if has_moved { open(home)? } else { stored })?;
        let mut needed =
            if is_suspended { Vec::new() } else { planned.change.tables_of_invariants()? };
        needed.retain(|table| !locked.contains(table));
        locks.end(needed.is_empty());
        if needed.is_empty() {
            return Ok(planned);
        }
        locked.extend(needed);
    }
}

/// The change with only the graph's lock, if it leaves the watches alone. Their writers then go on.
fn plan_beside_watches<'a>(
    home: &Home,
    plan: impl Fn(Stored) -> Result<Planned<'a>>,
) -> Result<Option<Planned<'a>>> {
    // In the first format all writers may take the graph's lock anyway, and a change may have to alter `gt_catalog`.
    if !catalog::has_latest_columns(home)? {
        return Ok(None);
    }
    let lock = Subtransaction::begin();
    home.hold_names();
    home.lock()?;
    let stored = Some(open(home)?).filter(|(_, entries)| !catalog::is_suspended(entries));
    let mut planned = stored.map(plan).transpose()?;
    if let Some(Planned { change, .. }) = &mut planned {
        change.is_beside_watches = change.spares_watches();
        if !change.is_beside_watches && change.is_idle()? {
            (change.entries, change.is_beside_watches) = (change.stored.to_vec(), true);
        }
    }
    planned = planned.filter(|it| it.change.is_beside_watches);
    lock.end(planned.is_some());
    Ok(planned)
}

impl Change<'_> {
    /// Most deployments define the same source again, and have nothing to mend.
    fn is_idle(&self) -> Result<bool> {
        let is_same = catalog::definitions(&self.entries) == catalog::definitions(&self.stored);
        Ok(is_same && health::is_sound(self.home)?)
    }

    fn spares_watches(&self) -> bool {
        let is_spared = |followed: &Entry| {
            let position = self.entries.iter().position(|it| it == followed);
            let needed = position.and_then(|it| needed_definitions(&self.model, it));
            needed.is_some_and(|needed| needed.iter().all(|&it| self.place_in_text(it).is_none()))
        };
        (self.stored.iter().chain(&self.entries))
            .filter(|it| it.is_followed())
            .all(|it| self.with_same_types().is_some() && is_spared(it))
    }
}

/// Returns a line per change.
pub fn define(home: &Home, source: &str, accept: Accept) -> Result<Vec<String>> {
    let revision = |stored: &[Definition], tables: &TableCatalog| {
        Ok((gt_lang::revise(stored, source, accept, tables)?, Vec::new()))
    };
    carry_out(home, |stored| plan_revision(home, stored, revision))
}

/// Also drops the definitions that the source lacks.
pub fn define_and_prune(home: &Home, source: &str) -> Result<Vec<String>> {
    carry_out(home, |stored| {
        plan_revision(home, stored, |stored, tables| {
            gt_lang::revise_and_prune(stored, source, tables)
        })
    })
}

/// `revision` also gives a line for each thing that it drops.
fn plan_revision(
    home: &Home,
    (before, stored): Stored,
    revision: impl FnOnce(&[Definition], &TableCatalog) -> Result<(Revision, Vec<String>)>,
) -> Result<Planned<'_>> {
    let tables = TableCatalog::also_in(home, home.callers_path()).after(before.as_deref());
    let (revision, dropped) = revision(&catalog::definitions(&stored), &tables)?;

    // Replaced definitions keep their order, and new ones come last.
    let kept = Vec::from_iter(revision.kept.iter().map(|&position| &stored[position]));
    let mut entries: Vec<Entry> = (revision.definitions.into_iter().enumerate())
        .map(|(position, definition)| match kept.get(position) {
            Some(entry) => entry.with_definition(definition),
            None => Entry::new(definition),
        })
        .collect();
    let callers_path: Vec<_> =
        home.callers_path().into_iter().map(|name| (name != home.name).then_some(name)).collect();
    let mut lines = Vec::new();
    for submitted in &revision.submitted {
        if submitted.outcome == Outcome::Replaced {
            entries[submitted.index].reads.clear();
            literals::keep_readings(kept[submitted.index], &mut entries[submitted.index]);
            suspended::forget_table(&mut entries[submitted.index]);
        }
        let Entry { definition, schemas, .. } = &mut entries[submitted.index];
        match submitted.outcome {
            Outcome::Unchanged => {}
            Outcome::Created => {
                lines.push(format!("created {} {}", definition.kind.as_str(), definition.name))
            }
            Outcome::Replaced => {
                lines.push(format!("replaced {} {}", definition.kind.as_str(), definition.name))
            }
        }
        // The same source keeps its meaning, and a new one means what the caller sees.
        let (first, then) = match submitted.outcome {
            Outcome::Unchanged => (schemas.clone(), &callers_path),
            _ => (callers_path.clone(), &*schemas),
        };
        let later: Vec<_> = then.iter().filter(|schema| !first.contains(schema)).cloned().collect();
        *schemas = [first, later].concat();
    }
    let submitted =
        revision.submitted.iter().map(|submitted| (submitted.index, submitted.offset)).collect();
    let change = Change {
        home,
        stored,
        before,
        entries,
        model: revision.model,
        submitted,
        text: revision.text,
        may_lose_data: false,
        is_beside_watches: false,
    };
    Ok(Planned { change, lines: [lines, dropped].concat(), warning: revision.warning })
}

pub fn remove(home: &Home, name: &str, cascade: bool) -> Result<Vec<String>> {
    carry_out(home, |stored| plan_removal(home, stored, name, cascade))
}

fn plan_removal<'a>(
    home: &'a Home,
    (before, stored): Stored,
    name: &str,
    cascade: bool,
) -> Result<Planned<'a>> {
    let tables = TableCatalog::of(home).after(before.as_deref());
    let removal = gt_lang::remove(&catalog::definitions(&stored), name, cascade, &tables)?;
    let entry = |definition: Definition| {
        let same = |entry: &&Entry| entry.definition.is_same_as(&definition);
        match stored.iter().find(same) {
            Some(entry) => entry.with_definition(definition),
            None => Entry::new(definition),
        }
    };
    let mut entries: Vec<Entry> = removal.definitions.into_iter().map(entry).collect();
    // Dropping an attribute cuts it out of its type's source.
    if entries.iter().any(|entry| entry.fixed_source.is_some()) {
        let fixed = catalog::fixed_definitions(&stored);
        let fixed = gt_lang::remove(&fixed, name, cascade, &tables)?.definitions;
        entries.iter_mut().zip(fixed).for_each(|(entry, it)| entry.set_fixed_source(it.source));
    }
    let change = Change { before, ..Change::dropping(home, stored, entries, removal.model) };
    Ok(Planned { change, lines: removal.dropped, warning: None })
}
