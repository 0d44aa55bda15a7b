//! One round of work, under any timing: some watches follow some notes.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use gt_core::Result;

use super::comparison::{Change, Touched};
use super::duties::{Stage, duty};
use super::notes::{Concern, Notes, most_touches};
use super::opening::open_with;
use super::owner::{as_owner, with_owners_code};
use super::pending::as_one_change;
use super::refresh::{rebuild, refresh};
use super::roster::Watch;
use super::{manual, overlap};
use crate::graph::{Graph, Home, Timing};
use crate::pg;

pub struct Round {
    pub graph: Rc<Graph>,
    pub watches: Vec<Rc<Watch>>,
    /// The user's triggers on the watches' tables may add to them meanwhile.
    pub notes: Rc<RefCell<Notes>>,
    pub places: Range<usize>,
}

impl Round {
    /// It only rebuilds those that need it.
    pub fn without_notes(graph: Rc<Graph>, watches: Vec<Rc<Watch>>) -> Self {
        Self { graph, watches, notes: Rc::default(), places: 0..0 }
    }

    /// For those of a stage that the transaction's open notes concern. These count as followed from now on.
    pub fn take(home: &Home, stage: Stage) -> Result<Option<Self>> {
        let duty = duty(home.oid);
        let (notes, places) = (duty[stage].notes.clone(), duty[stage].take_places());
        if places.is_empty() {
            return Ok(None);
        }
        let chosen = open_with(home, |graph, watch| {
            let concern = || notes.borrow().concern(places.start, graph, watch);
            let is_chosen = watch.stage() == Some(stage) && concern() != Concern::Nothing;
            // A partition that is newer than gt's triggers has not asked for it.
            if is_chosen && watch.is_locking() {
                as_owner(home, || home.lock_for_watches())?;
            }
            Ok(is_chosen)
        })?;
        Ok(chosen.map(|(graph, watches)| Self { graph, watches, notes, places }))
    }

    /// Returns itself, less the watches that had to be rebuilt.
    pub fn run(mut self) -> Result<Self> {
        let graph = self.graph.clone();
        let work = || {
            let noted = overlap::noted();
            for watch in std::mem::take(&mut self.watches) {
                if !rebuild_if_needed(&graph, &watch)? {
                    self.watches.push(watch);
                }
            }
            self.follow(Some(noted))
        };
        as_one_change(|| with_owners_code(&graph, || pg::in_latest_state(work)))?;
        Ok(self)
    }

    /// The watches are right for the latest state. A transaction with an older snapshot that goes on
    /// would see their tables differ from their views, if following the notes in that finds anything.
    pub fn require_same_in_own_snapshot(&self) -> Result<()> {
        if pg::is_snapshot_current() {
            return Ok(());
        }
        let mut differs = with_owners_code(&self.graph, || self.follow(None))?;
        for watch in self.watches.iter().filter(|it| it.timing == Timing::Manual) {
            // Another refresh has taken them.
            differs |= manual::has_notes(&self.graph, watch)?;
        }
        if !differs {
            return Ok(());
        }
        Err(pg::sharing::conflict("a concurrent change to a watch's matches"))
    }

    /// Returns whether that has changed any watch. `noted` is what [`overlap::noted`] said when the
    /// notes were all that had changed. It is `None` if they have been followed already.
    fn follow(&self, noted: Option<u64>) -> Result<bool> {
        let mut has_changed = false;
        self.each_change(noted, |watch, change| {
            refresh(&self.graph, watch, change).map(|it| has_changed |= it)
        })?;
        Ok(has_changed)
    }

    /// Tells each watch where the notes may have changed its matches, in one part or in several.
    pub fn each_change(
        &self,
        noted: Option<u64>,
        mut visit: impl FnMut(&Watch, Change) -> Result<()>,
    ) -> Result<()> {
        let Self { graph, notes, .. } = self;
        let (mut near, mut whole, mut places) = (Vec::new(), Vec::new(), self.places.clone());
        for watch in &self.watches {
            match notes.borrow().concern(places.start, graph, watch) {
                Concern::Nothing => {}
                Concern::AroundTouches => near.push(watch),
                Concern::Whole => whole.push(watch),
            }
        }
        while !places.is_empty() && !near.is_empty() {
            let is_first = places == self.places;
            let touches = notes.borrow().read(graph, &mut places)?;
            if !places.is_empty() {
                let expected =
                    touches.len() * self.places.len().div_ceil(places.start - self.places.start);
                whole.extend(near.extract_if(.., |watch| expected > most_touches(&watch.tables)));
            }
            for watch in &near {
                // A manual watch may see changes whose notes it has not taken.
                let are_all = watch.timing != Timing::Manual && is_first && places.is_empty();
                let touched = match noted {
                    None => Touched::Unreliably,
                    Some(noted) if overlap::is_nothing_ahead(noted) && are_all => Touched::Only,
                    Some(_) => Touched::AmongOthers,
                };
                visit(watch, Change::Around(&touches, touched))?;
            }
        }
        whole.into_iter().try_for_each(|watch| visit(watch, Change::Anywhere))
    }
}

/// Returns whether it was rebuilt.
fn rebuild_if_needed(graph: &Graph, watch: &Watch) -> Result<bool> {
    if !watch.needs_rebuild(graph)? {
        return Ok(false);
    }
    if watch.timing == Timing::Statement {
        graph.home.lock_for_watches()?;
        // Another writer may have done it meanwhile.
        pg::catalog_epoch();
        if !watch.needs_rebuild(graph)? {
            return Ok(false);
        }
    }
    rebuild(graph, watch).map(|()| true)
}
