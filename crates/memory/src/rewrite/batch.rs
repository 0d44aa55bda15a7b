//! Applies effects that may meet, once a [`Batch`] has resolved them.

use gt_core::{AttrId, End, Result, Storage, TypeId};
use gt_run::{Batch, NewValue, Resolver, Value};

use super::{GROWTH_PER_CHECK, Rewriter};
use crate::Host;
use crate::adoption::Adoption;
use crate::budget::Counter;
use crate::constraints::are_equal;
use crate::graph::{Graph, Handle, NONE, compare_keys};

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
            if !batch.retypings().is_empty() || batch.merges().len() > 0 {
                self.check_ends(new.ty, ends.filter(|ends| self.are_live(ends)))?;
            }
            let given = new.attributes.iter().copied().zip(new.values);
            if let Subject::New(number) = *new.element {
                created[number as usize] = self.create(new.ty, ends, given, host)?;
            }
            self.check_growth(batch_bytes)?;
        }
        self.complete_new(host)?;
        for (&loser, &survivor) in batch.merges() {
            self.counter.tick(host)?;
            self.merge(loser.handle(&created), current(survivor, &created), host)?;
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

struct CopyResolver<'a> {
    graph: &'a Graph,
    adoption: &'a Adoption,
    counter: &'a mut Counter,
    host: &'a mut dyn Host,
}

impl Resolver<Subject> for CopyResolver<'_> {
    fn are_equal(&mut self, attribute: AttrId, a: &Value, b: &Value) -> Result<bool> {
        are_equal(self.host.attribute_type(attribute)?, a, b, self.host)
    }

    /// An adopted column is left out: a new edge may replace it, and so stop the cascade.
    fn edges_at(
        &mut self,
        ty: TypeId,
        end: End,
        elements: &[Subject],
    ) -> Result<Vec<[Subject; 3]>> {
        let (graph, declared) = (self.graph, &self.graph.metamodel()[ty]);
        let mut found = Vec::new();
        if declared.storage == Storage::AdoptedColumn {
            return Ok(found);
        }
        for subject in elements {
            let &Subject::Matched(element) = subject else { continue };
            for edge in declared.descendants.iter().flat_map(|&ty| graph.edges(element, ty, end)) {
                self.counter.tick(self.host)?;
                let [source, target] = End::BOTH.map(|end| graph.end(edge, end));
                found.push([edge, source, target].map(Subject::Matched));
            }
        }
        Ok(found)
    }

    /// New elements get their ids in order, and above those that are in use.
    fn precedes(&mut self, a: &Subject, b: &Subject) -> Result<bool> {
        Ok(match (*a, *b) {
            (Subject::Matched(a), Subject::Matched(b)) => {
                let (ty, keys) = (self.graph.type_of(a), [a, b].map(|it| self.graph.key(it)));
                let Some(precedes) = self.adoption[ty].precedes else {
                    return Ok(compare_keys(&keys[0], &keys[1]).is_lt());
                };
                let width = self.graph.metamodel().key(ty).len();
                let columns = keys.iter().flat_map(|key| (0..width).map(|at| key.column(at)));
                self.host.evaluate(precedes, &Vec::from_iter(columns))? == Value::Bool(true)
            }
            (Subject::New(a), Subject::New(b)) => a < b,
            (a, _) => matches!(a, Subject::Matched(_)),
        })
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
