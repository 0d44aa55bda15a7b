//! Turns a search plan into instructions.

use gt_core::{End, Metamodel, PatternEdge, Query, Reading, Rule, TypeId, VarId, Walk};
use gt_plan::{Operation, Statistics};

use super::{
    Binder, CompiledQuery, Follow, Indexing, Instruction, Lane, Lookup, Machine, Order, Scan,
    WalkStep,
};

/// From this many variables on, a group is kept apart through a table.
const LARGE_GROUP: usize = 12;

struct Assembler<'a> {
    metamodel: &'a Metamodel,
    rule: &'a Rule,
    query: &'a Query,
    indexing: &'a Indexing,
    /// By variable.
    is_bound: Vec<bool>,
    /// Per group of the query's `distinct`, its variables that are bound so far.
    groups: Vec<Vec<VarId>>,
}

impl Machine {
    /// `given` are those of the query's own variables that are bound beforehand.
    pub fn assemble(
        metamodel: &Metamodel,
        rule: &Rule,
        compiled: &CompiledQuery,
        given: &[VarId],
        statistics: &dyn Statistics,
    ) -> Self {
        let (query, indexing) = (&compiled.query, &compiled.indexing);
        let plan = gt_plan::plan(metamodel, rule, query, given, &indexing.beside(statistics));
        let is_bound = vec![false; rule.variables.len()];
        let groups = vec![Vec::new(); query.distinct_groups().count()];
        let mut assembler = Assembler { metamodel, rule, query, indexing, is_bound, groups };

        let mut instructions = Vec::new();
        for &variable in given {
            instructions.push(Instruction::Admit(assembler.binder(variable, None)));
        }
        for variable in query.outer_variables() {
            let binder = assembler.binder(variable, Some(&rule[variable].types));
            if !binder.rivals.is_empty() || !binder.groups.is_empty() {
                instructions.push(Instruction::Admit(binder));
            }
        }
        instructions.extend(plan.steps.iter().map(|step| assembler.instruction(step.operation)));

        instructions
            .extend((query.conditions().count()..compiled.conditions.len()).map(Instruction::Test));
        let first_step = match instructions.iter().find(|it| !matches!(it, Instruction::Admit(_))) {
            Some(Instruction::Follow(Follow { from, lanes, .. })) if lanes.len() == 1 => {
                Some((*from, lanes[0]))
            }
            _ => None,
        };
        let has_choice =
            |it: &Instruction| !matches!(it, Instruction::Admit(_) | Instruction::Test(_));
        let sorting_step = instructions.iter().position(has_choice).filter(|&at| {
            let (Instruction::Scan(Scan { lookup, .. })
            | Instruction::Follow(Follow { lookup, .. })) = &instructions[at]
            else {
                return false;
            };
            matches!(
                lookup.as_deref(),
                Some(Lookup { order: Some(Order { is_extreme: true, .. }), .. })
            )
        });
        Self { instructions, groups: assembler.groups.len(), first_step, sorting_step }
    }
}

impl Assembler<'_> {
    #[deny(clippy::wildcard_enum_match_arm)]
    fn instruction(&mut self, operation: Operation) -> Instruction {
        let rule = self.rule;
        match operation {
            Operation::Scan(variable) => {
                let exact = self.metamodel.type_ids().filter(|&ty| self.admits(variable, ty));
                let lanes = exact.map(|ty| Lane { ty, near: End::Source, skips_loops: false });
                let lanes = lanes.collect();
                let lookup = self.lookup(variable, [None; 2]);
                let element = self.binder(variable, Some(&rule[variable].types));
                Instruction::Scan(Scan { lanes, element, ends: None, lookup })
            }
            Operation::ScanEdges(edge) => {
                let lookup = self.lookup(edge.variable, edge.ends.map(Some));
                let lanes = self.lanes(edge.variable, &edge.readings, End::Source);
                let element = self.binder(edge.variable, Some(&rule[edge.variable].types));
                let ends = Some(self.ends(edge, &lanes));
                Instruction::Scan(Scan { lanes, element, ends, lookup })
            }
            Operation::Follow(edge, from) => Instruction::Follow(self.follow(edge, from)),
            Operation::Ends(edge) => {
                let lanes = self.lanes(edge.variable, &edge.readings, End::Source);
                let ends = self.ends(edge, &lanes);
                Instruction::Ends { edge: edge.variable, lanes, ends }
            }
            Operation::Walk(walk, from) => Instruction::Walk(Box::new(self.reach(walk, from))),
            Operation::Test(condition, _) => Instruction::Test(condition),
        }
    }

    fn follow(&mut self, edge: &PatternEdge, from: End) -> Follow {
        let lanes = self.lanes(edge.variable, &edge.readings, from);
        let far_types = self.end_types(&lanes, End::other);

        let to = edge.ends[from.other().index()];
        Follow {
            lookup: if self.is_known(to) {
                None
            } else {
                self.lookup(edge.variable, [None, Some(to)])
            },
            from: edge.ends[from.index()],
            edge: self.binder(edge.variable, Some(&self.rule[edge.variable].types)),
            to: self.binder(to, Some(&far_types)),
            lanes,
        }
    }

    fn is_known(&self, variable: VarId) -> bool {
        self.is_bound[variable.index()] || !self.query.declares(variable)
    }

    /// To be called before the step's variables are bound.
    fn lookup(&self, element: VarId, ends: [Option<VarId>; 2]) -> Option<Box<Lookup>> {
        let ends = ends.map(|end| end.filter(|&it| !self.is_known(it)));
        Lookup::new(self.indexing, element, ends, &|it| self.is_known(it)).map(Box::new)
    }

    fn reach(&mut self, walk: &Walk, from: End) -> WalkStep {
        WalkStep {
            position: self.query.walks().take_while(|it| it.edge != walk.edge).count(),
            from: walk.ends[from.index()],
            to: self.binder(walk.ends[from.other().index()], None),
            edge: walk.edge,
            lanes: self.lanes(walk.edge, &walk.readings, from),
            min: walk.min,
            max: walk.max,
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
        lanes.iter().map(|lane| self.metamodel.end_type(lane.ty, end(lane.near))).collect()
    }

    fn admits(&self, variable: VarId, ty: TypeId) -> bool {
        self.metamodel.is_among(ty, &self.rule[variable].types)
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
            groups: Vec::new(),
        };
        if is_bound {
            return binder;
        }
        if !offered.is_some_and(|types| types.iter().all(|&ty| self.admits(variable, ty))) {
            binder.admits = self.metamodel.type_ids().map(|ty| self.admits(variable, ty)).collect();
        }
        for (position, group) in self.query.distinct_groups().enumerate() {
            if !group.contains(&variable) {
                continue;
            }
            let earlier = &self.groups[position];
            if group.len() >= LARGE_GROUP {
                binder.groups.push((position, earlier.len() as u16));
            } else {
                binder.rivals.extend(earlier.iter().filter(|&&other| {
                    self.metamodel.can_meet(&self.rule[variable].types, &self.rule[other].types)
                }));
            }
            self.groups[position].push(variable);
        }
        binder.takes_any =
            binder.admits.is_empty() && binder.rivals.is_empty() && binder.groups.is_empty();
        binder
    }
}
