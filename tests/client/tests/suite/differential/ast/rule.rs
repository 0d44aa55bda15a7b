use std::iter::once;

use super::{AttributeId, Expr, Metamodel, Parameter, TypeId};

pub type RuleId = usize;
pub type VariableId = usize;

/// A rule or a pattern.
#[derive(Default)]
pub struct Rule {
    pub name: String,
    pub is_pattern: bool,
    pub parameters: Vec<Parameter>,
    /// Those of all blocks, and the new elements.
    pub variables: Vec<Variable>,
    /// Without paths when the rule has no `match`.
    pub lhs: Block,
    pub forbids: Vec<Block>,
    pub effects: Vec<Effect>,
    pub returns: Option<Returns>,
}

pub struct Variable {
    pub name: Option<String>,
    pub ty: TypeId,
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
    pub edge: Mention,
    pub forward: bool,
    pub node: Mention,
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
}

pub struct Returns {
    pub distinct: bool,
    pub columns: Vec<(String, Expr)>,
}

impl Path {
    /// In written order.
    pub fn mentions(&self) -> impl Iterator<Item = &Mention> {
        once(&self.start).chain(self.steps.iter().flat_map(|step| [&step.edge, &step.node]))
    }

    pub fn mentions_mut(&mut self) -> impl Iterator<Item = &mut Mention> {
        let steps = self.steps.iter_mut().flat_map(|step| [&mut step.edge, &mut step.node]);
        once(&mut self.start).chain(steps)
    }

    /// Each edge, with its source and target.
    pub fn edges(&self) -> impl Iterator<Item = (&Mention, [VariableId; 2])> {
        let before = once(&self.start).chain(self.steps.iter().map(|step| &step.node));
        before.zip(&self.steps).map(|(before, step)| {
            let (left, right) = (before.variable, step.node.variable);
            (&step.edge, if step.forward { [left, right] } else { [right, left] })
        })
    }
}

impl Block {
    pub fn mentions(&self) -> impl Iterator<Item = &Mention> {
        self.paths.iter().flat_map(Path::mentions)
    }

    pub fn edges(&self) -> impl Iterator<Item = (&Mention, [VariableId; 2])> {
        self.paths.iter().flat_map(Path::edges)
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

    /// The types that the edges of `block` require of a node.
    pub fn end_types(&self, metamodel: &Metamodel, block: &Block, node: VariableId) -> Vec<TypeId> {
        let ends = block.edges().flat_map(|(edge, ends)| {
            let edge = metamodel.types[self.variables[edge.variable].ty].edge;
            ends.into_iter().zip(edge.expect("an edge type").ends)
        });
        ends.filter(|&(end, _)| end == node).map(|(_, ty)| ty).collect()
    }
}
