//! The blocks of a precondition, an aggregate or a `foreach`.

use super::super::ast::{Block, Direction, Mention, Path, Step, TypeId, VariableId, Walk};
use super::rule::RuleBuilder;

/// The oracle's work is exponential in this.
const MAX_NODES: usize = 4;

impl RuleBuilder<'_> {
    /// Whether to open one more of the few blocks that a rule may nest.
    pub fn may_nest(&mut self, percent: u32) -> bool {
        let nests = self.blocks_left > 0 && self.dice.chance(percent);
        self.blocks_left -= usize::from(nests);
        nests
    }

    /// What it requires of an outer variable holds only inside it.
    pub fn inner_block(&mut self, outer: &[VariableId]) -> Block {
        let outside = self.possible.clone();
        let block = self.block(outer);
        self.possible[..outside.len()].clone_from_slice(&outside);
        block
    }

    /// A block that may name and read the `outer` variables.
    pub fn block(&mut self, outer: &[VariableId]) -> Block {
        let first_own = self.rule.variables.len();
        let mut nodes = self.ends_among(outer);
        let mut block = Block { homomorphic: self.dice.chance(25), ..Block::default() };
        for _ in 0..1 + usize::from(self.dice.chance(if first_own > 0 { 12 } else { 25 })) {
            block.paths.push(self.path(&mut nodes, first_own));
        }
        for variable in first_own..self.rule.variables.len() {
            self.abbreviate(&mut block, variable);
        }
        for mention in block.paths.iter_mut().flat_map(Path::mentions_mut) {
            if let Some((_, attribute)) = self.dice.try_pick(self.attributes(&[mention.variable]))
                && self.dice.chance(12)
            {
                mention.attributes.push((attribute, self.leaf(self.domain_of(attribute), &[])));
            }
        }
        if self.dice.chance(45) {
            let scope = [outer, &self.named_in(&block)].concat();
            block.condition = Some(self.condition(&scope, 2));
        }
        block
    }

    fn path(&mut self, nodes: &mut Vec<VariableId>, first_own: VariableId) -> Path {
        if self.rich_chance(4) {
            let mut start = self.declare(0);
            self.make_wildcard(&mut start, self.metamodel.node_types());
            return Path { start, steps: Vec::new() };
        }
        let ty = if self.dice.chance(70) {
            self.dice.pick(self.metamodel.edge_types().flat_map(|(_, edge)| edge.ends))
        } else {
            self.dice.pick(self.metamodel.node_types())
        };
        // A `forbid` mostly starts at a node of the match.
        let reuse = if first_own > 0 { 85 } else { 40 };
        let start = match self.dice.try_pick(nodes.iter().copied()) {
            Some(known) if self.dice.chance(reuse) => self.again(known, first_own),
            _ => self.new_node(ty, nodes),
        };
        let mut at = start.variable;
        let mut steps = Vec::new();
        for _ in 0..self.dice.pick([0, 1, 1, 1, 1, 2, 2]) {
            let Some(step) = self.step(at, nodes, first_own) else { break };
            at = step.node.variable;
            if step.walk.is_none() {
                nodes.extend(self.ends_among(&[step.edge.variable]));
            }
            self.choose_label(step.edge.variable);
            steps.push(step);
        }
        Path { start, steps }
    }

    fn step(
        &mut self,
        from: VariableId,
        nodes: &mut Vec<VariableId>,
        first_own: VariableId,
    ) -> Option<Step> {
        let ways = self.metamodel.edge_types().flat_map(|(ty, edge)| {
            let [source, target] = edge.ends;
            let readings = [(source, target), (target, source)].into_iter();
            readings.take(1 + usize::from(edge.kind.is_undirected)).flat_map(move |(from, to)| {
                [(ty, Direction::Forward, from, to), (ty, Direction::Backward, to, from)]
            })
        });
        let mut ways: Vec<_> = ways.collect();
        let mut fitting = ways.clone();
        fitting.retain(|&(_, _, near, _)| self.can_be(from, near));
        let (ty, mut direction, near, far) = *self.dice.try_pick(&fitting)?;
        self.narrow(from, near);
        let mut edge = self.declare(ty);
        if self.dice.chance(14) {
            direction = Direction::Either;
        }
        ways.retain(|way| direction == Direction::Either || way.1 == direction);
        let labels = fitting.iter().filter(|way| way.0 != ty && ways.contains(way));
        let other = self.dice.try_pick(labels.map(|way| way.0));
        let other = other.filter(|_| self.dice.chance(40));
        self.rule.variables[edge.variable].alternatives.extend(other);
        let walk = self.dice.chance(24).then(|| self.walk());
        if walk.is_none() && self.rich_chance(10) {
            self.make_wildcard(&mut edge, self.metamodel.edge_types().map(|(ty, _)| ty));
        }
        // Only a source of one type, in a plain step, decides what a shared label means.
        let is_open = |x: &VariableId| !self.rule.variables[*x].alternatives.is_empty();
        if walk.is_some()
            || other.is_some()
            || direction == Direction::Either
            || nodes.iter().any(is_open)
        {
            let homonyms = [ty].into_iter().chain(other).flat_map(|ty| self.metamodel.homonyms(ty));
            let homonyms = homonyms.filter(|&homonym| homonym != ty && Some(homonym) != other);
            self.rule.variables[edge.variable].alternatives.extend(homonyms);
        }
        if !self.rule.variables[edge.variable].alternatives.is_empty() {
            edge.written_type = None;
        }
        ways.retain(|way| self.rule.variables[edge.variable].types().any(|ty| ty == way.0));
        if walk.is_some() {
            self.rule.variables[edge.variable].name = None;
        }
        if ways.len() > 1 && walk.is_none() && nodes.len() < MAX_NODES && self.dice.chance(65) {
            // The edge alone decides this node's types.
            let mut node = self.declare(far);
            node.written_type = None;
            let others = ways.iter().map(|way| way.3).filter(|&other| other != far);
            self.rule.variables[node.variable].alternatives = others.collect();
            if self.rich_chance(40) {
                self.make_wildcard(&mut node, ways.iter().map(|way| way.3));
            }
            nodes.push(node.variable);
            return Some(Step { edge, direction, walk, node });
        }
        let known: Vec<_> = nodes.iter().copied().filter(|&x| self.can_be(x, far)).collect();
        let node = match self.dice.try_pick(known) {
            Some(known) if nodes.len() >= MAX_NODES || self.dice.chance(20) => {
                self.narrow(known, far);
                self.again(known, first_own)
            }
            _ if nodes.len() > MAX_NODES => return None,
            _ => {
                let mention = self.new_node(far, nodes);
                self.narrow(mention.variable, far);
                mention
            }
        };
        Some(Step { edge, direction, walk, node })
    }

    fn walk(&mut self) -> Walk {
        let min = self.dice.pick([0, 0, 1, 2, 2, 3, 7]);
        match self.dice.between(0, 3) {
            0 => self.dice.pick([Walk::OneOrMore, Walk::OneOrMore, Walk::AtLeast(0)]),
            1 => Walk::AtLeast(min.max(1)),
            2 => Walk::Between(min, min + self.dice.between(1, 3)),
            _ => Walk::Exactly(min.max(1)),
        }
    }

    /// A node of type `ty`, or of one that shares instances with it.
    fn new_node(&mut self, mut ty: TypeId, nodes: &mut Vec<VariableId>) -> Mention {
        if self.dice.chance(35) {
            let instances = self.metamodel.concrete_subtypes(ty);
            let overlaps =
                |&other: &TypeId| !self.metamodel.concrete_subtypes(other).is_disjoint(&instances);
            ty = self.dice.pick((0..self.metamodel.types.len()).filter(overlaps));
        }
        let mention = self.declare(ty);
        nodes.push(mention.variable);
        mention
    }

    /// A further mention: bare, with the type again, or in an inner block with a narrower type.
    fn again(&mut self, variable: VariableId, first_own: VariableId) -> Mention {
        let mut ty = self.rule.variables[variable].ty;
        let has_one_type = self.rule.variables[variable].alternatives.is_empty();
        let written_type = (has_one_type && self.dice.chance(25)).then(|| {
            if variable < first_own {
                ty = *self.dice.pick(&self.possible[variable]);
                self.narrow(variable, ty);
            }
            ty
        });
        Mention { variable, written_type, attributes: Vec::new() }
    }

    /// Sometimes leaves out a type that the edges decide, and a name that is not needed.
    fn abbreviate(&mut self, block: &mut Block, variable: VariableId) {
        let ty = self.rule.variables[variable].ty;
        let required = self.rule.end_types(self.metamodel, block, variable);
        let label = |step: &Step| self.rule.variables[step.edge.variable].ty;
        let is_decided = required.contains(&ty)
            && !block.hops().any(|(step, _)| self.metamodel.shares_label(label(step)))
            && required.iter().all(|&end| self.metamodel.is_subtype(ty, end));
        let mentions = block.paths.iter_mut().flat_map(Path::mentions_mut);
        let mentions: Vec<_> = mentions.filter(|mention| mention.variable == variable).collect();
        if mentions.len() == 1 && self.dice.chance(25) {
            self.rule.variables[variable].name = None;
        }
        if is_decided && self.dice.chance(35) {
            mentions.into_iter().for_each(|mention| mention.written_type = None);
        }
    }

    fn can_be(&self, variable: VariableId, ty: TypeId) -> bool {
        self.possible[variable].iter().any(|&actual| self.metamodel.is_subtype(actual, ty))
    }

    fn narrow(&mut self, variable: VariableId, ty: TypeId) {
        self.possible[variable].retain(|&actual| self.metamodel.is_subtype(actual, ty));
    }
}
