//! What a watch's triggers do: take the graph's lock if need be, and note what a statement has changed.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use gt_core::{Error, Result, SqlState, TypeId};
use gt_plan::Touch;
use gt_run::Element;

use super::duties::{Stage, duty};
use super::notes::{Note, TOUCHES_AT_ONCE, most_touches};
use super::opening::{self, Opened};
use super::owner::is_authorised;
use super::roster::Watch;
use super::{invariants, locking, manual, overlap, pending};
use crate::graph::{Home, Timing};
use crate::pg::{Firing, Oid};

/// The schema of a graph whose definitions are changing, and the tables that were written meanwhile.
type Changing = (Oid, Vec<Oid>);

thread_local! {
    static CHANGING: ManuallyDrop<RefCell<Vec<Changing>>> = ManuallyDrop::default();
}

/// No watch follows while `work` changes the definitions. Also returns the watched tables that it wrote.
pub fn unheeded<T>(home: &Home, work: impl FnOnce() -> Result<T>) -> Result<(T, Vec<Oid>)> {
    struct Restore(usize);
    impl Drop for Restore {
        fn drop(&mut self) {
            CHANGING.with(|all| all.borrow_mut().truncate(self.0));
            opening::forget();
        }
    }
    let outer = Restore(CHANGING.with(|all| all.borrow().len()));
    CHANGING.with(|all| all.borrow_mut().push((home.oid, Vec::new())));
    let result = work()?;
    Ok((result, CHANGING.with(|all| std::mem::take(&mut all.borrow_mut()[outer.0].1))))
}

/// Returns whether the graph's definitions are changing.
fn note_if_changing(home: &Home, tables: &[Oid]) -> bool {
    CHANGING.with(|all| {
        let mut all = all.borrow_mut();
        let Some((_, written)) = all.iter_mut().rfind(|it| it.0 == home.oid) else { return false };
        let new = Vec::from_iter(tables.iter().filter(|table| !written.contains(table)));
        written.extend(new);
        true
    })
}

pub fn on_firing(firing: &Firing) -> Result<()> {
    let home =
        firing.schema_in_condition().map(Home::at).transpose()?.flatten().ok_or_else(|| {
            Error::new(
                SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE,
                "a watch's trigger names no graph",
            )
            .with_hint("Only gt_watch may make such a trigger.")
        })?;
    let tables = firing.tables();
    if note_if_changing(&home, &tables)
        || opening::awaits_definitions(&home)?
        || !is_authorised(&home, firing)?
    {
        return Ok(());
    }
    // A subtype's view passes a statement on row by row, and table by table.
    if firing.is_on_view() {
        if firing.is_after() {
            return pending::release();
        }
        pending::hold();
        return Ok(());
    }
    let Some(opened) = opening::open(&home)? else { return Ok(()) };
    let graph = &opened.graph;
    if !opened.roster.broken.is_empty() && invariants::are_on(&home)? {
        invariants::refuse_if_broken(&opened, |table| tables.contains(&table))?;
    }
    if firing.is_after() {
        invariants::count_rows(&opened, firing, &tables);
    }
    let mut types =
        graph.metamodel().type_ids().filter(|&ty| tables.contains(&graph.storage.table(ty)));
    if firing.is_after() {
        pending::as_one_change(|| types.try_for_each(|ty| note_changes(&opened, ty, firing)))
    } else {
        let updated = firing.updated_columns();
        locking::lock_to_write(&opened, types, updated.as_deref())
    }
}

fn note_changes(opened: &Opened, ty: TypeId, firing: &Firing) -> Result<()> {
    let (graph, Some(columns)) = (&opened.graph, opened.read_columns(ty)) else { return Ok(()) };
    let table = graph.storage.table(ty);
    let on_touches = |touches: &[Touch<Element>]| {
        hand_out(opened, table, |watches| {
            let is_heeded =
                |it: &&Touch<Element>| watches.iter().any(|watch| watch.heeds(graph, ty, it.kind));
            let heeded = Vec::from_iter(touches.iter().filter(is_heeded).cloned());
            (!heeded.is_empty()).then_some(Note::Touches(heeded))
        })
    };
    // Each row that comes or goes is a touch, so a bulk load need not be read to know that they are many.
    let is_many = |rows: u64| rows > TOUCHES_AT_ONCE as u64 && rows > most_touches(&[table]) as u64;
    if overlap::note_statement()
        && (firing.is_update() || !firing.count_rows().is_some_and(is_many))
        && columns.touches(graph, firing, || most_touches(&[table]), on_touches)?
    {
        return Ok(());
    }
    note_untraced(opened, table)
}

/// Anything in the table may have changed. To be called while the watches are held.
pub fn note_untraced(opened: &Opened, table: Oid) -> Result<()> {
    hand_out(opened, table, |watches| {
        watches.iter().any(|watch| watch.tables.contains(&table)).then_some(Note::Untraced(table))
    })
}

/// `note_for` gives what concerns some watches. It is kept until their timing has them follow it.
fn hand_out(
    opened: &Opened,
    table: Oid,
    note_for: impl Fn(&[&Watch]) -> Option<Note>,
) -> Result<()> {
    let Opened { graph, roster, .. } = opened;
    let with = |timing| {
        Vec::from_iter(roster.working.iter().map(|it| &**it).filter(|it| it.timing == timing))
    };
    note_for(&with(Timing::Statement)).map_or(Ok(()), |note| pending::note(graph, &note))?;
    let are_on = !roster.invariants.is_empty() && invariants::are_on(&graph.home)?;
    for stage in Stage::ALL.into_iter().filter(|&it| it == Stage::Watches || are_on) {
        let staged =
            Vec::from_iter(roster.all().map(|it| &**it).filter(|it| it.stage() == Some(stage)));
        if let Some(note) = (!staged.is_empty()).then(|| note_for(&staged)).flatten() {
            let duty = duty(graph.home.oid);
            duty.written.borrow_mut().extend((stage != Stage::Watches).then_some(table));
            duty[stage].note(graph, &note)?;
        }
    }
    with(Timing::Manual).into_iter().try_for_each(|watch| {
        note_for(&[watch]).map_or(Ok(()), |note| manual::note(graph, watch, &note))
    })
}
