//! Applies effects that may meet, once a [`Batch`] has resolved them.

use gt_core::Result;
use gt_run::{Batch, Merger, NewValue};
use rustc_hash::FxHashSet;

use super::resolver::CopyResolver;
use super::{GROWTH_PER_CHECK, Rewriter};
use crate::Host;
use crate::graph::{Handle, NONE};

/// An element in a [`Batch`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Matched(Handle),
    /// Numbered from 0 within the batch.
    New(u32),
}

impl Rewriter {
    /// Returns the handles of the batch's new elements, by number.
    pub fn apply_batch(
        &mut self,
        batch: &mut Batch<Subject>,
        new_elements: u32,
        host: &mut dyn Host,
    ) -> Result<Vec<Handle>> {
        batch.resolve(
            self.graph.metamodel(),
            &mut CopyResolver {
                graph: &self.graph,
                adoption: &self.adoption,
                constraints: &mut self.constraints,
                counter: &mut self.counter,
                host,
            },
        )?;
        let mut created = vec![NONE; new_elements as usize];
        let batch_bytes = batch.bytes() + size_of_val(created.as_slice());
        let deletions = batch.deletions().map(|subject| subject.handle(&created));
        if self.adoption.has_consequences && deletions.len() > 0 {
            let sources =
                batch.creations().filter_map(|new| Some((new.ends?[0].handle(&created), new.ty)));
            self.delete_with_consequences(deletions, &sources.collect(), host)?;
        } else {
            for element in deletions {
                self.counter.tick(host)?;
                self.delete(element);
            }
        }
        let retypings = batch.retypings().iter().map(|it| (it.element.handle(&created), it.ty));
        let emigrated = self.retype_all(retypings.collect(), host)?;
        let current = |subject: Subject, created: &[Handle]| {
            let element = subject.handle(created);
            emigrated.get(&element).copied().unwrap_or(element)
        };
        // Constraints are checked afterwards, so new elements can come before what needs them.
        for new in batch.creations() {
            self.counter.tick(host)?;
            let ends = new.ends.map(|&[a, b]| [current(a, &created), current(b, &created)]);
            if !batch.retypings().is_empty() || !batch.merges().is_empty() {
                self.check_ends(new.ty, ends.filter(|ends| self.are_live(ends)))?;
            }
            let given = new.attributes.iter().copied().zip(new.values);
            if let Subject::New(number) = *new.element {
                created[number as usize] = self.create(new.ty, ends, given, host)?;
            }
            self.check_growth(batch_bytes)?;
        }
        self.complete_new(host)?;
        let mut new_edges = None;
        for &Merger { loser, survivor, retains, .. } in batch.merges() {
            self.counter.tick(host)?;
            let (loser, survivor) = (loser.handle(&created), current(survivor, &created));
            if retains {
                let new = new_edges.get_or_insert_with(|| FxHashSet::from_iter(created.clone()));
                self.merge_and_retain(loser, survivor, new, host)?;
            } else {
                self.merge(loser, survivor, host)?;
            }
        }
        for NewValue { element, attribute, value } in batch.assignments() {
            self.counter.tick(host)?;
            let element = current(*element, &created);
            if self.graph.holds(element, *attribute) {
                self.set(element, *attribute, value);
            }
            self.check_growth(batch_bytes)?;
        }
        // Retyping and merging are not estimated.
        self.growth = GROWTH_PER_CHECK;
        Ok(created)
    }
}

impl Subject {
    pub fn handle(self, created: &[Handle]) -> Handle {
        match self {
            Subject::Matched(element) => element,
            Subject::New(number) => created[number as usize],
        }
    }
}
