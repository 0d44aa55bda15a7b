use std::collections::BTreeSet;
use std::iter::once;

use super::{AttributeId, Expr, Metamodel, Parameter, TypeId};

pub type RuleId = usize;
pub type VariableId = usize;

/// A rule or a pattern.
#[derive(Default)]
pub struct Rule {
    pub name: String,
    pub is_pattern: bool,
    pub is_dpo: bool,
    pub parameters: Vec<Parameter>,
    /// The nodes of `lhs` that are parameters too.
    pub required: Vec<VariableId>,
    /// Those of all blocks, and the new elements.
    pub variables: Vec<Variable>,
    /// Per variable, concrete types that the rule leaves open to it; not always all of them.
    pub possible: Vec<BTreeSet<TypeId>>,
    /// Without paths when the rule has no `match`.
    pub lhs: Block,
    pub forbids: Vec<Block>,
    pub effects: Vec<Effect>,
    pub returns: Option<Returns>,
}

pub struct Variable {
    pub name: Option<String>,
    pub ty: TypeId,
    /// Further labels of an edge, or further types that such an edge allows a node.
    pub alternatives: Vec<TypeId>,
    pub spelling: Spelling,
}

/// How a variable's type is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    Name,
    /// The opposite label, with the arrow turned round.
    Opposite,
    /// `_`. The alternatives are all the types that fit.
    Wildcard,
}

#[derive(Default)]
pub struct Block {
    pub homomorphic: bool,
    pub paths: Vec<Path>,
    pub condition: Option<Expr>,
}

pub struct Path {
    pub start: Mention,
    pub steps: Vec<Step>,
}

pub struct Step {
    /// A walk's variable only holds its labels, and is never bound.
    pub edge: Mention,
    pub direction: Direction,
    pub walk: Option<Walk>,
    pub node: Mention,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Forward,
    Backward,
    Either,
}

#[derive(Clone, Copy)]
pub enum Walk {
    /// `*`
    OneOrMore,
    AtLeast(usize),
    Between(usize, usize),
    Exactly(usize),
}

/// One `(…)` or `[…]`.
pub struct Mention {
    pub variable: VariableId,
    pub written_type: Option<TypeId>,
    pub attributes: Vec<(AttributeId, Expr)>,
}

pub enum Effect {
    Delete(Vec<VariableId>),
    Create(Vec<Path>),
    Set(Vec<(VariableId, AttributeId, Expr)>),
    Retype(VariableId, TypeId),
    /// A node, and the one that it is merged into.
    Merge(VariableId, VariableId),
    Foreach(Foreach),
}

pub struct Foreach {
    pub block: Block,
    pub forbids: Vec<Block>,
    pub effects: Vec<Effect>,
}

pub struct Returns {
    pub distinct: bool,
    pub columns: Vec<(String, Expr)>,
}

impl Variable {
    pub fn types(&self) -> impl Iterator<Item = TypeId> {
        once(self.ty).chain(self.alternatives.iter().copied())
    }
}

impl Effect {
    pub fn created_paths(&self) -> &[Path] {
        if let Self::Create(paths) = self { paths } else { &[] }
    }

    /// Those of a `foreach`, and of the ones inside it.
    pub fn blocks(&self) -> Vec<&Block> {
        let Self::Foreach(foreach) = self else { return Vec::new() };
        let inner = foreach.effects.iter().flat_map(Self::blocks);
        once(&foreach.block).chain(&foreach.forbids).chain(inner).collect()
    }

    pub fn retypes(&self, variable: VariableId) -> bool {
        match self {
            Self::Retype(x, _) => *x == variable,
            Self::Foreach(foreach) => foreach.effects.iter().any(|inner| inner.retypes(variable)),
            _ => false,
        }
    }
}

impl Path {
    /// In written order, without walks.
    pub fn mentions(&self) -> impl Iterator<Item = &Mention> {
        let steps = self.steps.iter();
        let steps = steps.flat_map(|s| [s.walk.is_none().then_some(&s.edge), Some(&s.node)]);
        once(&self.start).chain(steps.flatten())
    }

    pub fn mentions_mut(&mut self) -> impl Iterator<Item = &mut Mention> {
        let steps = self.steps.iter_mut();
        let steps =
            steps.flat_map(|s| [s.walk.is_none().then_some(&mut s.edge), Some(&mut s.node)]);
        once(&mut self.start).chain(steps.flatten())
    }

    /// Each step, with its source and target.
    pub fn hops(&self) -> impl Iterator<Item = (&Step, [VariableId; 2])> {
        let before = once(&self.start).chain(self.steps.iter().map(|step| &step.node));
        before.zip(&self.steps).map(|(before, step)| {
            let (left, right) = (before.variable, step.node.variable);
            (
                step,
                if step.direction == Direction::Backward { [right, left] } else { [left, right] },
            )
        })
    }
}

impl Block {
    pub fn mentions(&self) -> impl Iterator<Item = &Mention> {
        self.paths.iter().flat_map(Path::mentions)
    }

    pub fn hops(&self) -> impl Iterator<Item = (&Step, [VariableId; 2])> {
        self.paths.iter().flat_map(Path::hops)
    }

    /// Those that the pattern names, in order of first mention.
    pub fn variables(&self) -> Vec<VariableId> {
        let mut variables = Vec::new();
        for mention in self.mentions() {
            if !variables.contains(&mention.variable) {
                variables.push(mention.variable);
            }
        }
        variables
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let listed = self.mentions().flat_map(|mention| &mention.attributes);
        listed.map(|(_, value)| value).chain(&self.condition)
    }
}

impl Rule {
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        once(&self.lhs).chain(&self.forbids)
    }

    /// Those that decide its matches, and what they show.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let columns = self.returns.iter().flat_map(|returns| &returns.columns).map(|(_, e)| e);
        self.blocks().flat_map(Block::expressions).chain(columns)
    }

    pub fn has_views(&self) -> bool {
        self.required.is_empty() && !self.expressions().any(|expr| self.needs_argument(expr))
    }

    /// It is unspecified how much of a `foreach` belongs to a `dpo` rule's precondition.
    pub fn has_unspecified_views(&self) -> bool {
        let mut below = self.effects.iter().flat_map(Effect::blocks).flat_map(Block::expressions);
        self.is_dpo && below.any(|expr| self.needs_argument(expr))
    }

    fn needs_argument(&self, expr: &Expr) -> bool {
        expr.contains(&|e| matches!(*e, Expr::Parameter(p) if self.parameters[p].default.is_none()))
    }

    /// Whether a step is one edge, with one label and one direction.
    pub fn is_plain(&self, metamodel: &Metamodel, step: &Step) -> bool {
        step.walk.is_none()
            && !metamodel.kind(self.variables[step.edge.variable].ty).is_undirected
            && step.direction != Direction::Either
            && self.variables[step.edge.variable].alternatives.is_empty()
    }

    /// The types that the plain edges of `block` require of a node.
    pub fn end_types(&self, metamodel: &Metamodel, block: &Block, node: VariableId) -> Vec<TypeId> {
        let ends = block.hops().filter(|(step, _)| self.is_plain(metamodel, step)).flat_map(
            |(step, ends)| {
                let edge = metamodel.types[self.variables[step.edge.variable].ty].edge;
                ends.into_iter().zip(edge.expect("an edge type").ends)
            },
        );
        ends.filter(|&(end, _)| end == node).map(|(_, ty)| ty).collect()
    }
}
