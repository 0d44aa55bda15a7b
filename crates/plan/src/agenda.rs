//! The one agenda of pending changes. Loops in SQL and loops in memory both keep one.
//!
//! It holds *leads*: a variable of a rule, with an element that has changed and may stand for it.
//! Following a lead along its route ends in *seeds*, which are leads for variables of the match.
//! Every match that the changes have brought about holds a seed, so only those need be searched.
//! A seed too many does no harm. `E` is an engine's handle on an element.

use std::hash::Hash;
use std::rc::Rc;

use gt_core::{Result, TypeId, VarId};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::deltas::{Deltas, Hop, Route, TouchKind};

/// An element as it was when it changed.
#[derive(Clone, Copy)]
pub struct Touch<E> {
    pub kind: TouchKind,
    pub ty: TypeId,
    pub element: E,
    /// An edge's ends. They are needed if it may be gone.
    pub ends: Option<[E; 2]>,
}

pub struct Agenda<E> {
    pub deltas: Rc<Deltas>,
    /// Every match holds a seed. If not, seeds are only the first places to look.
    is_complete: bool,
    /// The newest is last.
    leads: IndexSet<(VarId, E), FxBuildHasher>,
}

/// Every match holds at least one of them.
pub struct Seeds<E>(IndexSet<(VarId, E), FxBuildHasher>);

impl<E: Eq + Hash> Seeds<E> {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &(VarId, E)> {
        self.0.iter()
    }

    /// Whether a match that was found from the seed at this position holds no earlier one. So each
    /// match counts once, however many seeds it holds.
    pub fn is_first(&self, position: usize, mut found: impl Iterator<Item = (VarId, E)>) -> bool {
        found.all(|it| self.0.get_index_of(&it).is_none_or(|other| other >= position))
    }
}

pub enum Advice<E> {
    /// Search with the variable bound. The seed stays until it is dropped.
    Try(VarId, E),
    NoMatch,
    /// Search the whole graph.
    Search,
}

impl<E: Clone + Eq + Hash> Agenda<E> {
    pub fn new(deltas: Rc<Deltas>, is_complete: bool) -> Self {
        Self { deltas, is_complete, leads: IndexSet::default() }
    }

    pub fn size(&self) -> usize {
        self.leads.len()
    }

    /// Takes in a touch of an element that is of one of these exact types, less the leads that are
    /// known to be gone. Returns false if a match can now be anywhere, which ends the agenda's use.
    #[must_use]
    pub fn add(
        &mut self,
        touch: &Touch<E>,
        exact: &[TypeId],
        is_gone: impl Fn(&E) -> bool,
    ) -> bool {
        for start in exact.iter().flat_map(|&ty| self.deltas.starts(ty, touch.kind)) {
            let Some(variable) = start else { return false };
            let mut add = |variable, element: &E| {
                if !is_gone(element) {
                    self.leads.insert((variable, element.clone()));
                }
            };
            match (&self.deltas.routes[variable.index()], &touch.ends) {
                (Route::Through(Hop::ToEnds(wanted), next), Some(ends)) => {
                    wanted.iter().for_each(|end| add(*next, &ends[end.index()]));
                }
                _ => add(variable, &touch.element),
            }
        }
        true
    }

    /// For a loop: follows the newest lead until it has a seed. `hop` gives the elements that a hop
    /// leads to, or `None` once a search of the whole graph would be quicker.
    pub fn advise(
        &mut self,
        mut hop: impl FnMut(E, &Hop) -> Result<Option<Vec<E>>>,
    ) -> Result<Advice<E>> {
        while let Some((variable, element)) = self.leads.last().cloned() {
            let Route::Through(step, next) = &self.deltas.routes[variable.index()] else {
                return Ok(Advice::Try(variable, element));
            };
            let Some(reached) = hop(element, step)? else { return Ok(Advice::Search) };
            self.leads.pop();
            self.leads.extend(reached.into_iter().map(|it| (*next, it)));
        }
        Ok(if self.is_complete { Advice::NoMatch } else { Advice::Search })
    }

    /// To be called when the seed that was last advised has no match.
    pub fn drop_seed(&mut self) {
        self.leads.pop();
    }

    /// For a round of `all`: follows all the leads. `None` where the whole graph must be searched.
    ///
    /// A match may outlast its rewrite, so each one that the round finds must be put back with
    /// [`Self::note_match`].
    pub fn take_seeds(
        &mut self,
        mut hop: impl FnMut(E, &Hop) -> Result<Option<Vec<E>>>,
    ) -> Result<Option<Seeds<E>>> {
        let mut seeds = IndexSet::default();
        while self.is_complete {
            match self.advise(&mut hop)? {
                Advice::Try(variable, element) => seeds.insert((variable, element)),
                Advice::NoMatch => return Ok(Some(Seeds(seeds))),
                Advice::Search => break,
            };
            self.drop_seed();
        }
        self.is_complete = false;
        Ok(None)
    }

    /// Takes any one variable of a match, with its element.
    pub fn note_match(&mut self, variable: VarId, element: E) {
        self.leads.insert((variable, element));
    }
}
