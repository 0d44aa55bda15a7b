//! Gives elements to variables, and keeps apart the variables that must differ.

use std::cell::Cell;

use gt_core::VarId;

use super::{Frame, Search};
use crate::graph::{Graph, Handle, Rings};
use crate::plan::{Binder, Check, Lane};

/// The parts of a search that taking a candidate needs. It is copied, so that the loop of a machine
/// can keep it in registers.
#[derive(Clone, Copy)]
pub(super) struct Binding<'a> {
    pub rings: Rings<'a>,
    pub graph: &'a Graph,
    pub frame: &'a Frame,
    elements: &'a [Cell<Handle>],
}

impl<'a> Search<'a> {
    #[inline(always)]
    pub(super) fn binding<'f>(&self, frame: &'f Frame) -> Binding<'f>
    where
        'a: 'f,
    {
        Binding { rings: self.graph.rings(), graph: self.graph, frame, elements: self.bindings }
    }

    #[inline(always)]
    pub(super) fn bind(&self, binder: &Binder, element: Handle, frame: &Frame) -> bool {
        self.binding(frame).bind(binder, element)
    }
}

impl Binding<'_> {
    #[inline(always)]
    pub fn get(self, variable: VarId) -> Handle {
        self.elements[variable.index()].get()
    }

    #[inline(always)]
    pub fn set(self, variable: VarId, element: Handle) {
        self.elements[variable.index()].set(element);
    }

    #[inline(always)]
    pub fn bind(self, binder: &Binder, element: Handle) -> bool {
        let binding = &self.elements[binder.variable.index()];
        if binder.check == Check::Nothing {
            binding.set(element);
            return true;
        }
        if let Check::Rival(rival) = binder.check {
            binding.set(element);
            return self.get(rival) != element;
        }
        if binder.check == Check::IsBound {
            return binding.get() == element;
        }
        binding.set(element);
        if binder.check == Check::Group {
            return self.claim(binder.variable, binder.groups[0], element);
        }
        if !binder.admits.is_empty() && !binder.admits[self.graph.type_of(element).index()] {
            return false;
        }
        for &rival in &binder.rivals {
            if self.get(rival) == element {
                return false;
            }
        }
        for &group in &binder.groups {
            if !self.claim(binder.variable, group, element) {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    pub fn bind_ends(self, edge: Handle, lane: Lane, ends: &[Binder; 2]) -> bool {
        let (near, far) = self.rings.ends(edge, lane.near);
        !(lane.skips_loops && near == far) && self.bind(&ends[0], near) && self.bind(&ends[1], far)
    }

    /// Claims the element in a large group, unless an earlier variable has it.
    #[inline(always)]
    fn claim(self, variable: VarId, (group, position): (usize, u16), element: Handle) -> bool {
        let mut takers = self.frame.takers[group].borrow_mut();
        let Some(taker) = takers.get_mut(element as usize) else {
            make_room(&mut takers, self.graph.slot_count())[element as usize] =
                (position, variable.0 as u16);
            return true;
        };
        if taker.0 < position && self.get(VarId(taker.1.into())) == element {
            return false;
        }
        *taker = (position, variable.0 as u16);
        true
    }
}

#[cold]
fn make_room(takers: &mut Vec<(u16, u16)>, slots: usize) -> &mut [(u16, u16)] {
    takers.resize(slots, (u16::MAX, 0));
    takers
}
