//! Turns a search plan into instructions.

use gt_core::{
    End, Metamodel, PatternCall, PatternEdge, Query, Reading, Rule, TypeId, VarId, Walk,
};
use gt_plan::{Operation, Plan};
use gt_solve::Question;

use super::{
    Binder, CallStep, Check, CompiledQuery, Edges, Ends, Follow, Instruction, Lane, Lookup,
    Machine, Scan, Taker, Term, WalkStep,
};

/// From this many variables on, a group is kept apart through a table.
const LARGE_GROUP: usize = 12;

struct Assembler<'a> {
    metamodel: &'a Metamodel,
    rule: &'a Rule,
    query: &'a Query,
    compiled: &'a CompiledQuery,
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
        plan: &Plan<'_>,
    ) -> Self {
        let query = &compiled.query;
        let is_bound = vec![false; rule.variables.len()];
        let groups = vec![Vec::new(); compiled.distinct.len()];
        let mut assembler = Assembler { metamodel, rule, query, compiled, is_bound, groups };

        let mut instructions = Vec::new();
        for &variable in given {
            let binder = assembler.binder(variable, None);
            instructions.extend((!rule[variable].is_value()).then_some(Instruction::Admit(binder)));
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
        let opening = match instructions.iter().find(|it| !matches!(it, Instruction::Admit(_))) {
            Some(Instruction::Step(follow) | Instruction::Link(follow)) => Some(follow.from),
            _ => None,
        };
        let is_test = |it: &Instruction| {
            matches!(it, Instruction::Admit(_) | Instruction::Test(_) | Instruction::Forbid(_))
        };
        let sorting_step = instructions.iter().position(|it| !is_test(it)).filter(|&at| {
            let lookup = match &instructions[at] {
                Instruction::Scan(scan) => &scan.lookup,
                Instruction::Step(follow) | Instruction::Follow(follow) => &follow.lookup,
                _ => &None,
            };
            lookup.as_ref().and_then(|it| it.order).is_some_and(|order| order.is_extreme)
        });
        Self { instructions, groups: assembler.groups.len(), opening, sorting_step }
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
                Instruction::Scan(Box::new(Scan { lanes, element, ends: None, lookup }))
            }
            Operation::ScanEdges(edge) => {
                let lookup = self.lookup(edge.variable, edge.ends.map(Some));
                let lanes = self.lanes(edge.variable, &edge.readings, End::Source);
                let element = self.binder(edge.variable, Some(&rule[edge.variable].types));
                let ends = Some(self.ends(edge, &lanes));
                simplified(Scan { lanes, element, ends, lookup })
            }
            Operation::Follow(edge, from) => self.follow(edge, from),
            Operation::Ends(edge) => {
                let lanes = self.lanes(edge.variable, &edge.readings, End::Source);
                let ends = self.ends(edge, &lanes);
                Instruction::Ends(Box::new(Ends { edge: edge.variable, lanes, ends }))
            }
            Operation::Walk(walk, from) => Instruction::Walk(Box::new(self.reach(walk, from))),
            Operation::Call { call, .. } => Instruction::Call(Box::new(self.call(call))),
            Operation::Test(condition, _) => self.test(condition),
        }
    }

    fn test(&self, condition: usize) -> Instruction {
        match self.compiled.conditions[condition] {
            Term::NoMatch(inner) => Instruction::Forbid(inner),
            _ => Instruction::Test(condition),
        }
    }

    fn follow(&mut self, edge: &PatternEdge, end: End) -> Instruction {
        let lanes = self.lanes(edge.variable, &edge.readings, end);
        let far_types = self.end_types(&lanes, End::other);
        let (from, to) = (edge.ends[end.index()], edge.ends[end.other().index()]);
        let follow = Follow {
            lookup: if self.is_known(to) {
                None
            } else {
                self.lookup(edge.variable, [None, Some(to)])
            },
            from,
            near: lanes.first().map_or(end, |lane| lane.near),
            edge: self.binder(edge.variable, Some(&self.rule[edge.variable].types)),
            to: self.binder(to, Some(&far_types)),
            lanes,
        };
        let fits = |lane: &Lane| {
            let wanted = self.metamodel.end_type(lane.ty, lane.near);
            self.rule[from].types.iter().all(|&ty| self.metamodel.is_subtype(ty, wanted))
        };
        match (follow.lanes.as_slice(), follow.edge.check, follow.to.check) {
            ([lane], Check::Nothing, Check::IsBound) if fits(lane) => Instruction::Link(follow),
            ([lane], Check::Nothing, _) if fits(lane) => Instruction::Step(follow),
            _ => Instruction::Follow(follow),
        }
    }

    fn is_known(&self, variable: VarId) -> bool {
        self.is_bound[variable.index()] || !self.query.declares(variable)
    }

    /// To be called before the step's variables are bound.
    fn lookup(&self, element: VarId, ends: [Option<VarId>; 2]) -> Option<Box<Lookup>> {
        let ends = ends.map(|end| end.filter(|&it| !self.is_known(it)));
        Lookup::new(&self.compiled.indexing, element, ends, &|it| self.is_known(it)).map(Box::new)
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

    fn call(&mut self, call: &PatternCall) -> CallStep {
        let (rule, columns) = (self.rule, &self.rule.predicates[call.predicate].columns);
        let is_given = |(at, variable): (usize, &Option<VarId>)| {
            variable.is_some_and(|it| at < call.inputs || self.is_known(it) && !rule[it].is_value())
        };
        let is_given = Vec::from_iter(call.arguments.iter().enumerate().map(is_given));
        let (mut given, mut takers, mut is_wanted) =
            (Vec::new(), Vec::new(), vec![false; columns.len()]);
        for (at, variable) in
            call.arguments.iter().enumerate().filter_map(|(at, it)| Some((at, (*it)?)))
        {
            if is_given[at] {
                given.push(variable);
                continue;
            }
            is_wanted[at] = true;
            takers.push((
                at,
                match rule[variable].is_value() {
                    false => Taker::Element(self.binder(variable, Some(&columns[at].types))),
                    true if std::mem::replace(&mut self.is_bound[variable.index()], true) => {
                        Taker::SameValue(variable)
                    }
                    true => Taker::Value(variable),
                },
            ));
        }
        let position = self.query.calls().take_while(|&it| !std::ptr::eq(it, call)).count();
        CallStep {
            position,
            question: Question { predicate: call.predicate, is_given, is_wanted },
            given,
            takers,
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
            check: Check::IsBound,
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
        for (position, group) in self.compiled.distinct.iter().enumerate() {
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
        binder.check = match binder.rivals[..] {
            [] if binder.admits.is_empty() && binder.groups.len() == 1 => Check::Group,
            _ if !binder.admits.is_empty() || !binder.groups.is_empty() => Check::More,
            [] => Check::Nothing,
            [rival] => Check::Rival(rival),
            _ => Check::More,
        };
        binder
    }
}

fn simplified(scan: Scan) -> Instruction {
    if let ([lane], Some([near, far]), None) = (scan.lanes.as_slice(), &scan.ends, &scan.lookup)
        && (scan.element.check, near.check) == (Check::Nothing, Check::Nothing)
        && [Check::Nothing, Check::Rival(near.variable)].contains(&far.check)
    {
        let [source, target] =
            if lane.near == End::Source { [near, far] } else { [far, near] }.map(|it| it.variable);
        let takes_loops = far.check == Check::Nothing;
        return Instruction::Edges(Edges {
            ty: lane.ty,
            edge: scan.element.variable,
            source,
            target,
            takes_loops,
        });
    }
    Instruction::Scan(Box::new(scan))
}
