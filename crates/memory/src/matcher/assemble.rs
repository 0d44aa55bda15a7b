//! Turns a search plan into instructions.

use std::cell::Cell;

use gt_lang::model::{Block, End, Metamodel, PatternEdge, Reading, Rule, TypeId, VarId};
use gt_plan::{Operation, Plan};

use super::{
    Binder, Crowd, Equality, Follow, Instruction, Lane, Lookup, Machine, Reach, RingCursor,
};
use crate::graph::NONE;

/// From this many variables on, a group is kept apart through a table.
const CROWD_SIZE: usize = 12;

struct Assembler<'a> {
    metamodel: &'a Metamodel,
    rule: &'a Rule,
    block: &'a Block,
    equalities: &'a [Equality],
    /// By variable.
    is_bound: Vec<bool>,
    /// Per group of the block's `distinct`, its variables that are bound so far.
    groups: Vec<Vec<VarId>>,
}

impl Machine {
    /// `given` are those of the block's own variables that are bound beforehand.
    pub(super) fn assemble(
        metamodel: &Metamodel,
        rule: &Rule,
        block: &Block,
        given: &[VarId],
        plan: &Plan,
        equalities: &[Equality],
    ) -> Self {
        let is_bound = vec![false; rule.variables.len()];
        let groups = vec![Vec::new(); block.distinct.len()];
        let mut assembler = Assembler { metamodel, rule, block, equalities, is_bound, groups };

        let mut instructions = Vec::new();
        for &variable in given {
            instructions.push(Instruction::Admit(assembler.binder(variable, None)));
        }
        for &variable in &block.shared {
            let binder = assembler.binder(variable, Some(&rule[variable].types));
            if !binder.rivals.is_empty() || !binder.crowds.is_empty() {
                instructions.push(Instruction::Admit(binder));
            }
        }
        for (position, step) in plan.steps.iter().enumerate() {
            let next = plan.steps.get(position + 1).map(|next| next.operation);
            instructions.push(assembler.instruction(step.operation, next));
        }

        let crowd = |variables| Crowd { variables, takers: Default::default() };
        let crowds = assembler.groups.into_iter().map(crowd).collect();
        let first_step = match instructions.iter().find(|it| !matches!(it, Instruction::Admit(_))) {
            Some(Instruction::Follow(Follow { from, lanes, .. })) if lanes.len() == 1 => {
                Some((*from, lanes[0]))
            }
            _ => None,
        };
        Self { instructions, crowds, first_step, has_walked_rings: Cell::new(false) }
    }
}

impl Assembler<'_> {
    fn instruction(&mut self, operation: Operation, next: Option<Operation>) -> Instruction {
        let (rule, edges) = (self.rule, &self.block.edges);
        match operation {
            Operation::Scan(variable) => {
                let exact = self.metamodel.type_ids().filter(|&ty| self.admits(variable, ty));
                let lanes = exact.map(|ty| Lane { ty, near: End::Source, skips_loops: false });
                let lanes = lanes.collect();
                let serves = |it: &&Equality| {
                    it.variable == variable
                        && next == Some(Operation::Test { condition: it.condition })
                };
                if let Some(&equality) = self.equalities.iter().find(serves) {
                    let element = self.binder(variable, None);
                    return Instruction::Lookup(Lookup::new(equality, lanes, element));
                }
                let element = self.binder(variable, Some(&rule[variable].types));
                Instruction::Scan { lanes, element, ends: None, at: Cell::default() }
            }
            Operation::ScanEdges { edge } => {
                let edge = &edges[edge];
                let lanes = self.lanes(edge.variable, &edge.readings, End::Source);
                let element = self.binder(edge.variable, Some(&rule[edge.variable].types));
                let ends = Some(self.ends(edge, &lanes));
                Instruction::Scan { lanes, element, ends, at: Cell::default() }
            }
            Operation::Follow { edge, from } => {
                Instruction::Follow(self.follow(&edges[edge], from))
            }
            Operation::Ends { edge } => {
                let edge = &edges[edge];
                let lanes = self.lanes(edge.variable, &edge.readings, End::Source);
                let ends = self.ends(edge, &lanes);
                Instruction::Ends { edge: edge.variable, lanes, ends, next_lane: Cell::new(0) }
            }
            Operation::Walk { walk, from } => Instruction::Reach(Box::new(self.reach(walk, from))),
            Operation::Test { condition } => Instruction::Test(condition),
        }
    }

    fn follow(&mut self, edge: &PatternEdge, from: End) -> Follow {
        let lanes = self.lanes(edge.variable, &edge.readings, from);
        let far_types = self.end_types(&lanes, End::other);
        let at = RingCursor { lane: 0, lanes_left: 0, end: from, first: NONE, next: NONE };
        Follow {
            from: edge.ends[from.index()],
            edge: self.binder(edge.variable, Some(&self.rule[edge.variable].types)),
            to: self.binder(edge.ends[from.other().index()], Some(&far_types)),
            lanes,
            at: Cell::new(at),
            resume: Cell::new([NONE; 2]),
        }
    }

    fn reach(&mut self, position: usize, from: End) -> Reach {
        let walk = &self.block.walks[position];
        Reach {
            walk: position,
            from: walk.ends[from.index()],
            to: self.binder(walk.ends[from.other().index()], None),
            edge: walk.edge,
            lanes: self.lanes(walk.edge, &walk.readings, from),
            min: walk.min,
            max: walk.max,
            wave: Default::default(),
        }
    }

    fn ends(&mut self, edge: &PatternEdge, lanes: &[Lane]) -> [Binder; 2] {
        let (sources, targets) =
            (self.end_types(lanes, |near| near), self.end_types(lanes, End::other));
        [self.binder(edge.ends[0], Some(&sources)), self.binder(edge.ends[1], Some(&targets))]
    }

    /// The ways to read the pattern edge, as seen from one of its ends.
    fn lanes(&self, edge: VarId, readings: &[Reading], from: End) -> Vec<Lane> {
        let mut lanes: Vec<Lane> = Vec::new();
        for reading in readings {
            let near = reading.stored_end(from);
            for &ty in &self.metamodel[reading.ty].descendants {
                let is_new = !lanes.iter().any(|lane| lane.ty == ty && lane.near == near);
                if is_new && self.admits(edge, ty) {
                    let skips_loops = lanes.iter().any(|lane| lane.ty == ty);
                    lanes.push(Lane { ty, near, skips_loops });
                }
            }
        }
        lanes
    }

    fn end_types(&self, lanes: &[Lane], end: impl Fn(End) -> End) -> Vec<TypeId> {
        let end_type = |lane: &Lane| {
            Some(self.metamodel[lane.ty].edge.as_ref()?.ends[end(lane.near).index()].ty)
        };
        lanes.iter().filter_map(end_type).collect()
    }

    fn admits(&self, variable: VarId, ty: TypeId) -> bool {
        self.rule[variable].types.iter().any(|&of| self.metamodel.is_subtype(ty, of))
    }

    /// `offered` are the types that the element is known to have one of.
    fn binder(&mut self, variable: VarId, offered: Option<&[TypeId]>) -> Binder {
        let is_bound = std::mem::replace(&mut self.is_bound[variable.index()], true);
        let mut binder = Binder {
            variable,
            is_bound,
            takes_any: false,
            admits: Vec::new(),
            rivals: Vec::new(),
            crowds: Vec::new(),
        };
        if is_bound {
            return binder;
        }
        if !offered.is_some_and(|types| types.iter().all(|&ty| self.admits(variable, ty))) {
            binder.admits = self.metamodel.type_ids().map(|ty| self.admits(variable, ty)).collect();
        }
        for (position, group) in self.block.distinct.iter().enumerate() {
            if !group.contains(&variable) {
                continue;
            }
            let earlier = &self.groups[position];
            if group.len() >= CROWD_SIZE {
                binder.crowds.push((position, earlier.len() as u32));
            } else {
                binder
                    .rivals
                    .extend(earlier.iter().filter(|&&other| self.may_meet(variable, other)));
            }
            self.groups[position].push(variable);
        }
        binder.takes_any =
            binder.admits.is_empty() && binder.rivals.is_empty() && binder.crowds.is_empty();
        binder
    }

    fn may_meet(&self, a: VarId, b: VarId) -> bool {
        let others = &self.rule[b].types;
        self.rule[a].types.iter().any(|&a| others.iter().any(|&b| self.metamodel.overlap(a, b)))
    }
}
