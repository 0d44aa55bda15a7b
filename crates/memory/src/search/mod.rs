//! Finds matches: runs a rule's machines on the working copy, which stands still meanwhile.
//!
//! A machine's instructions are taken in order. One that has other candidates left becomes the
//! latest *choice*. When an instruction fails, the search goes straight back to the latest choice,
//! takes its next candidate, and goes on from there.

mod aggregate;
mod bind;
mod calls;
mod evaluate;
mod finder;
mod follow;
mod frame;
mod index;
mod lookup;
mod matcher;
mod memo;
mod ordered;
mod retry;
mod round;
mod scan;
mod walk;

use std::cell::Cell;

use gt_core::{Result, VarId};
use gt_run::Value;

use crate::Host;
use crate::budget::{Counter, MemoryLimit};
use crate::graph::{Graph, Handle, NONE};
use crate::plan::{Binder, CompiledQuery, Instruction, Machine};

use bind::Binding;
use calls::Callees;
pub(crate) use finder::{Finder, RuleState};
use frame::{Frame, NO_CHOICE, Place};

/// One call of a rule, while the graph stands still.
pub(crate) struct Search<'a> {
    pub graph: &'a Graph,
    pub host: &'a mut dyn Host,
    pub counter: &'a mut Counter,
    pub limit: &'a MemoryLimit,
    pub queries: &'a [CompiledQuery],
    /// One per query.
    pub machines: &'a [(Machine, Frame)],
    pub parameters: &'a [Value],
    /// By variable.
    pub bindings: &'a [Cell<Handle>],
    callees: &'a Callees,
}

/// How an instruction has fared.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Failed,
    /// It has no other candidate.
    Settled,
    Chose,
}

impl Outcome {
    #[inline(always)]
    fn settled_if(holds: bool) -> Self {
        if holds { Self::Settled } else { Self::Failed }
    }

    #[inline(always)]
    fn chose_if(is_bound: bool) -> Self {
        if is_bound { Self::Chose } else { Self::Failed }
    }
}

impl Search<'_> {
    #[inline(always)]
    pub fn bound(&self, variable: VarId) -> Handle {
        self.bindings[variable.index()].get()
    }

    /// Binds the query's variables to its first match.
    #[inline(always)]
    pub fn has_match(&mut self, query: usize) -> Result<bool> {
        self.run(query, true)
    }

    /// Goes on from the match that the query's variables are bound to.
    #[inline(always)]
    pub fn has_another_match(&mut self, query: usize) -> Result<bool> {
        Ok(self.machines[query].1.choice.get() != NO_CHOICE && self.run(query, false)?)
    }

    /// Whether an inner query has a match. Its variables need not be bound to one.
    #[inline(always)]
    pub fn exists(&mut self, query: usize) -> Result<bool> {
        let (machine, frame) = &self.machines[query];
        // Most NACs end here, which spares them the start of a machine.
        if let Some(from) = machine.opening
            && self.graph.rings().port(self.bound(from), frame.opening_port) == NONE
        {
            return Ok(false);
        }
        self.exists_after_all(query)
    }

    #[inline(never)]
    fn exists_after_all(&mut self, query: usize) -> Result<bool> {
        let found = self.recalling(query, |search| search.run(query, true).map(Value::Bool))?;
        Ok(matches!(found, Value::Bool(true)))
    }

    /// In the query's order, if it has one.
    #[inline(always)]
    pub fn for_each_match(
        &mut self,
        query: usize,
        mut visit: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        match &self.queries[query].order {
            None => self.for_each_unordered(query, visit),
            Some(order) => self.for_each_in_order(query, (order, usize::MAX), &mut visit),
        }
    }

    #[inline(always)]
    fn for_each_unordered(
        &mut self,
        query: usize,
        mut visit: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut has_match = self.has_match(query)?;
        while has_match {
            visit(self)?;
            has_match = self.has_another_match(query)?;
        }
        Ok(())
    }

    /// Makes the next search of the query start at the match that was just found.
    #[inline(always)]
    pub fn remember(&self, query: usize) {
        let frame = &self.machines[query].1;
        let mut choice = frame.choice.get();
        while let Some(place) = frame.places.get(choice) {
            place.remember();
            choice = place.earlier_choice.get();
        }
    }

    fn run(&mut self, query: usize, is_first: bool) -> Result<bool> {
        let (machine, frame) = &self.machines[query];
        let (instructions, binding) = (machine.instructions.as_slice(), self.binding(frame));
        let places = &frame.places[..instructions.len()];
        let (mut at, mut choice) = (0, if is_first { NO_CHOICE } else { frame.choice.get() });
        let mut is_failing = !is_first;
        loop {
            if is_failing {
                self.counter.tick(self.host)?;
                let Some(place) = places.get(choice) else { return Ok(false) };
                at = choice + 1;
                // A choice stays the latest for as long as it has candidates.
                if !self.take_next(query, &instructions[choice], place, binding)? {
                    choice = place.earlier_choice.get();
                    continue;
                }
            }
            loop {
                let Some(instruction) = instructions.get(at) else {
                    frame.choice.set(choice);
                    return Ok(true);
                };
                match self.take_first(query, instruction, &places[at], binding)? {
                    Outcome::Settled => {}
                    Outcome::Chose => {
                        places[at].earlier_choice.set(std::mem::replace(&mut choice, at))
                    }
                    Outcome::Failed => break,
                }
                at += 1;
            }
            is_failing = true;
        }
    }

    #[inline(always)]
    fn take_first(
        &mut self,
        query: usize,
        instruction: &Instruction,
        place: &Place,
        binding: Binding<'_>,
    ) -> Result<Outcome> {
        Ok(match instruction {
            Instruction::Step(step) => self.first_step(query, step, place, binding)?,
            Instruction::Link(link) => self.link(query, link, place, binding)?,
            Instruction::Forbid(inner) => Outcome::settled_if(!self.exists(*inner)?),
            Instruction::Test(condition) => {
                Outcome::settled_if(self.holds(&self.queries[query].conditions[*condition])?)
            }
            Instruction::Edges(edges) => {
                let members = binding.graph.members(edges.ty);
                place.remaining.set(members.len());
                Outcome::chose_if(self.take_edge(
                    edges,
                    members,
                    place.position.get(),
                    place,
                    binding,
                )?)
            }
            Instruction::Scan(scan) => {
                Outcome::chose_if(self.scan(query, scan, true, place, binding.frame)?)
            }
            Instruction::Admit(binder) => Outcome::settled_if(self.admit(binder, binding.frame)),
            Instruction::Follow(_)
            | Instruction::Walk(_)
            | Instruction::Call(_)
            | Instruction::Ends(_) => Outcome::chose_if(self.take_slowly(
                query,
                instruction,
                true,
                place,
                binding.frame,
            )?),
        })
    }

    #[inline(always)]
    fn take_next(
        &mut self,
        query: usize,
        instruction: &Instruction,
        place: &Place,
        binding: Binding<'_>,
    ) -> Result<bool> {
        match instruction {
            Instruction::Step(step) if !place.is_general.get() => {
                self.next_step(step, place, binding)
            }
            Instruction::Edges(edges) => {
                let members = binding.graph.members(edges.ty);
                self.take_edge(edges, members, place.position.get() + 1, place, binding)
            }
            Instruction::Scan(scan) => self.scan(query, scan, false, place, binding.frame),
            _ => self.take_slowly(query, instruction, false, place, binding.frame),
        }
    }

    #[inline(never)]
    fn admit(&self, binder: &Binder, frame: &Frame) -> bool {
        self.bind(binder, self.bound(binder.variable), frame)
    }

    /// Binds the first candidate, or the next, of an instruction that is not worth inlining.
    #[inline(never)]
    fn take_slowly(
        &mut self,
        query: usize,
        instruction: &Instruction,
        is_entering: bool,
        place: &Place,
        frame: &Frame,
    ) -> Result<bool> {
        match instruction {
            Instruction::Step(follow) | Instruction::Link(follow) | Instruction::Follow(follow) => {
                self.follow(query, follow, is_entering, place, frame)
            }
            Instruction::Walk(walk) => {
                let conditions = &self.queries[query].step_conditions[walk.position];
                self.walk(walk, conditions, is_entering, place, frame)
            }
            Instruction::Call(call) => self.call(query, call, is_entering, place, frame),
            Instruction::Ends(ends) => Ok(self.take_ends(ends, is_entering, place, frame)),
            Instruction::Scan(_)
            | Instruction::Edges(_)
            | Instruction::Admit(_)
            | Instruction::Test(_)
            | Instruction::Forbid(_) => {
                Err(gt_core::Error::internal("the instruction has no slow form"))
            }
        }
    }
}
