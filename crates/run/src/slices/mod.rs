//! A rewrite of more matches than one batch can hold, as a series of batches with the same result.
//!
//! The matches lie in a file, which is read several times over. First all deletions are stored,
//! those of edges before those of nodes. Then come the assignments, and then the creations. That is
//! the order within one batch too.
//!
//! Effects of different matches can meet in two ways. Two assignments to one element may conflict,
//! so assignments are divided by element, and not by match. And deleting an element wins over all
//! else, so it is worked out beforehand which matches hold an element that another one deletes.

mod admission;

use std::hash::BuildHasher;

use gt_core::{Action, Effect, Error, Metamodel, Result, Rule, TypeId, VarId};
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::{Batch, Element, Value};
pub use admission::can_be_sliced;

/// A match of the precondition, or of a `foreach`.
pub struct MatchRow<'a> {
    /// A position among [`Action::levels`].
    pub level: usize,
    /// By variable. It stays the same list from row to row, so that it holds the levels around too.
    pub elements: &'a mut [Option<Element>],
    /// In the order of [`Action::values`].
    pub values: &'a [Value],
}

pub type OnMatchRow<'a> = &'a mut dyn FnMut(MatchRow<'_>) -> Result<()>;

/// What slicing asks of an engine.
pub trait SliceStore {
    fn new_element(&mut self, ty: TypeId) -> Result<Element>;

    /// Resolves and stores a batch.
    fn store(&mut self, batch: Batch<Element>) -> Result<()>;
}

pub struct Slices<'a> {
    pub metamodel: &'a Metamodel,
    pub rule: &'a Rule,
    /// Visits all the rows, always in the same order.
    pub read: &'a dyn Fn(OnMatchRow) -> Result<()>,
    pub rows: usize,
    /// Into how many parts the rows must be divided.
    pub parts: usize,
}

/// Some effects of one level, with the positions of their values among the level's.
struct Selection {
    action: Action,
    values: Vec<usize>,
}

/// By row and variable, whether the rewrite deletes the element. Empty where that cannot matter.
struct Lost(Vec<u64>);

impl Slices<'_> {
    /// The rule must be one that [`can_be_sliced`].
    pub fn apply(&self, store: &mut dyn SliceStore) -> Result<()> {
        let lost = self.find_lost()?;
        for are_edges in [true, false] {
            let is_wanted = |it: &Effect| matches!(*it, Effect::Delete(variable) if self.is_edge(variable) == are_edges);
            self.by_match(&is_wanted, &Lost(Vec::new()), store)?;
        }
        self.assign(&lost, store)?;
        let is_creation = |effect: &Effect| match effect {
            Effect::Set(set) => self.is_new(set.variable),
            other => matches!(other, Effect::Create(_)),
        };
        self.by_match(&is_creation, &lost, store)
    }

    fn is_edge(&self, variable: VarId) -> bool {
        self.metamodel[self.rule[variable].types[0]].edge.is_some()
    }

    fn is_new(&self, variable: VarId) -> bool {
        self.rule.action.parts().creations().any(|it| it.variable == variable)
    }

    fn part_of(&self, element: &Element) -> usize {
        // The low bits choose the place in a hash table, and would crowd the part's own.
        (FxBuildHasher.hash_one(FxBuildHasher.hash_one(element) >> 24) >> 8) as usize % self.parts
    }

    /// Stores the wanted effects, for a run of whole matches at a time.
    fn by_match(
        &self,
        is_wanted: &dyn Fn(&Effect) -> bool,
        lost: &Lost,
        store: &mut dyn SliceStore,
    ) -> Result<()> {
        let levels = Vec::from_iter(
            self.rule.action.levels().into_iter().map(|it| Selection::of(it, is_wanted)),
        );
        if levels.iter().all(|it| it.action.is_empty()) {
            return Ok(());
        }
        let (mut batch, mut number, mut batch_end) = (Batch::new(), 0, 0);
        (self.read)(&mut |mut row| {
            if row.level == 0 {
                if number >= batch_end {
                    store.store(std::mem::take(&mut batch))?;
                    batch_end = number + self.rows.div_ceil(self.parts);
                }
                batch.begin_match();
            }
            lost.tell(&mut batch, number, row.elements);
            number += 1;
            levels[row.level]
                .add_to(&mut batch, self.rule, &mut row, &mut |ty| store.new_element(ty))
        })?;
        store.store(batch)
    }

    /// Stores the assignments to stored elements, for a share of the elements at a time.
    fn assign(&self, lost: &Lost, store: &mut dyn SliceStore) -> Result<()> {
        let mut selections = Vec::new();
        for (level, action) in self.rule.action.levels().into_iter().enumerate() {
            let variables = FxHashSet::from_iter(action.assignments().map(|set| set.variable));
            for variable in variables.into_iter().filter(|&it| !self.is_new(it)) {
                let is_wanted =
                    |it: &Effect| matches!(it, Effect::Set(set) if set.variable == variable);
                selections.push((level, variable, Selection::of(action, &is_wanted)));
            }
        }
        for part in (0..self.parts).filter(|_| !selections.is_empty()) {
            let (mut batch, mut number) = (Batch::new(), 0);
            (self.read)(&mut |mut row| {
                for (level, variable, selection) in &selections {
                    let element =
                        row.elements[variable.index()].as_ref().filter(|_| *level == row.level);
                    if element.is_some_and(|it| self.part_of(it) == part) {
                        lost.tell(&mut batch, number, row.elements);
                        let nothing_new = &mut |_| Err(Error::internal("an assignment creates"));
                        selection.add_to(&mut batch, self.rule, &mut row, nothing_new)?;
                    }
                }
                number += 1;
                Ok(())
            })?;
            store.store(batch)?;
        }
        Ok(())
    }

    fn find_lost(&self) -> Result<Lost> {
        let (action, width) = (&self.rule.action, self.rule.variables.len());
        let deleted = Vec::from_iter(action.levels().into_iter().flat_map(Action::deletions));
        let ends = action.parts().creations().flat_map(|it| it.ends).flatten();
        let mut used = action.parts().assignments().map(|set| set.variable).chain(ends);
        // Losing an edge cannot matter to a node.
        let matters = |used: VarId| {
            !self.is_new(used) && deleted.iter().any(|&it| self.is_edge(used) || !self.is_edge(it))
        };
        if !used.any(matters) {
            return Ok(Lost(Vec::new()));
        }
        let (levels, mut bits) = (action.levels(), vec![0; (self.rows * width).div_ceil(64)]);
        for part in 0..self.parts {
            let mut gone = FxHashSet::default();
            (self.read)(&mut |row| {
                let elements =
                    levels[row.level].deletions().filter_map(|it| row.elements[it.index()].clone());
                gone.extend(elements.filter(|it| self.part_of(it) == part));
                Ok(())
            })?;
            let mut bit = 0;
            (self.read)(&mut |row| {
                for element in row.elements.iter() {
                    let is_gone = element
                        .as_ref()
                        .is_some_and(|it| self.part_of(it) == part && gone.contains(it));
                    bits[bit / 64] |= u64::from(is_gone) << (bit % 64);
                    bit += 1;
                }
                Ok(())
            })?;
        }
        Ok(Lost(bits))
    }
}

impl Lost {
    fn tell(&self, batch: &mut Batch<Element>, row: usize, elements: &[Option<Element>]) {
        let is_set =
            |bit: usize| self.0.get(bit / 64).is_some_and(|word| word >> (bit % 64) & 1 == 1);
        for (bit, element) in (row * elements.len()..).zip(elements) {
            element.iter().filter(|_| is_set(bit)).for_each(|it| batch.note_lost(it.clone()));
        }
    }
}

impl Selection {
    fn of(action: &Action, is_wanted: &dyn Fn(&Effect) -> bool) -> Self {
        let (mut effects, mut values, mut next) = (Vec::new(), Vec::new(), 0);
        for effect in &action.effects {
            let count = Action::new(vec![effect.clone()]).values().count();
            if is_wanted(effect) {
                effects.push(effect.clone());
                values.extend(next..next + count);
            }
            next += count;
        }
        Self { action: Action::new(effects), values }
    }

    fn add_to(
        &self,
        batch: &mut Batch<Element>,
        rule: &Rule,
        row: &mut MatchRow<'_>,
        new_element: &mut dyn FnMut(TypeId) -> Result<Element>,
    ) -> Result<()> {
        let values = self.values.iter().map(|&position| row.values[position].clone());
        batch.add(rule, &self.action, row.elements, values, new_element)
    }
}
