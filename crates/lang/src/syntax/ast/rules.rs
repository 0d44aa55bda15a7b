//! The trees of rules and patterns.

use gt_core::{AggregateFunction, Combiner, Name, Side};

use super::{Expr, Form, Ident, Parameter};

#[derive(Debug, Default)]
pub struct Rule {
    pub is_pattern: bool,
    pub is_dpo: bool,
    pub parameters: Vec<Parameter>,
    pub first: Branch,
    /// Those after each `union`.
    pub others: Vec<Branch>,
    pub order: Order,
    pub effects: Effects,
}

impl Rule {
    pub fn branches(&self) -> impl Iterator<Item = &Branch> {
        [&self.first].into_iter().chain(&self.others)
    }
}

/// A precondition, and what it returns.
#[derive(Debug, Default)]
pub struct Branch {
    pub at: usize,
    pub lhs: Block,
    pub nacs: Vec<Block>,
    pub outputs: Vec<Output>,
    pub is_distinct: bool,
}

#[derive(Debug, Default)]
pub struct Order {
    pub keys: Vec<SortKey>,
    pub limit: Option<Expr>,
}

#[derive(Debug)]
pub struct SortKey {
    pub value: Expr,
    pub is_descending: bool,
    pub nulls_first: bool,
}

impl Order {
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty() && self.limit.is_none()
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> + Clone {
        self.keys.iter().map(|key| &key.value).chain(&self.limit)
    }
}

#[derive(Debug, Default)]
pub struct Block {
    pub is_homomorphic: bool,
    pub paths: Vec<Path>,
    pub calls: Vec<PatternCall>,
    pub condition: Option<Expr>,
}

impl Block {
    /// Where its first path or call starts.
    pub fn at(&self) -> Option<usize> {
        let paths = self.paths.iter().map(|path| path.first.at);
        paths.chain(self.calls.iter().map(|call| call.name.at)).min()
    }

    /// All that are in its paths and calls, and so not its `where`.
    pub fn listed_expressions(&self) -> impl Iterator<Item = &Expr> + Clone {
        let arguments = self.calls.iter().flat_map(|call| &call.arguments).map(|it| &it.value);
        self.paths.iter().flat_map(Path::expressions).chain(arguments)
    }
}

#[derive(Debug)]
pub struct PatternCall {
    pub name: Ident,
    pub arguments: Vec<Argument>,
}

#[derive(Debug)]
pub struct Argument {
    pub name: Option<Ident>,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Path {
    /// The `p` of `p = shortest`. Such a path is one walk.
    pub shortest: Option<Ident>,
    pub first: Element,
    pub steps: Vec<Step>,
}

impl Path {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> + Clone {
        let elements = self.steps.iter().flat_map(|step| [&step.edge, &step.node]);
        [&self.first].into_iter().chain(elements).flat_map(Element::expressions)
    }
}

#[derive(Debug)]
pub struct Step {
    pub edge: Element,
    pub direction: Direction,
    pub node: Element,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Forward,
    Back,
    Either,
}

/// What stands in a node's parentheses or an edge's brackets.
#[derive(Debug)]
pub struct Element {
    pub at: usize,
    pub name: Option<Ident>,
    /// Its name is of the form `m.p`, so it cannot declare a variable.
    pub is_member: bool,
    /// A node's type, or an edge's alternative labels.
    pub types: Vec<Ident>,
    /// Set for a walk.
    pub length: Option<Length>,
    pub attributes: Vec<(Ident, Expr)>,
    /// `before e` or `after e`.
    pub place: Option<(Side, Ident)>,
    /// The `where` of a walk.
    pub condition: Option<Expr>,
    pub cost: Option<Expr>,
    /// What stands between an edge's brackets.
    pub text: String,
}

impl Element {
    /// `a|b`.
    pub fn text_of_labels(&self) -> String {
        Vec::from_iter(self.types.iter().map(|it| it.name.spelled.as_str())).join("|")
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> + Clone {
        self.attributes.iter().map(|(_, value)| value).chain(&self.condition).chain(&self.cost)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Length {
    pub min: u32,
    pub max: Option<u32>,
}

#[derive(Debug, Default)]
pub struct Effects {
    pub deletions: Vec<Ident>,
    pub creations: Vec<Path>,
    pub assignments: Vec<Assignment>,
    /// A variable, and its new type.
    pub retypings: Vec<(Ident, Ident)>,
    pub merges: Vec<Merge>,
    pub foreach: Vec<Foreach>,
}

#[derive(Debug)]
pub struct Merge {
    pub node: Ident,
    pub into: Ident,
    /// Each attribute after `combine`.
    pub combined: Vec<(Ident, Combiner)>,
    /// `on conflict drop`.
    pub drops_conflicts: bool,
    /// `retain`.
    pub retains: bool,
}

#[derive(Debug)]
pub struct Foreach {
    pub lhs: Block,
    pub nacs: Vec<Block>,
    pub order: Order,
    pub effects: Effects,
}

/// `exists { … }`, or an aggregate.
#[derive(Debug)]
pub struct Subpattern {
    pub function: Option<AggregateFunction>,
    pub block: Block,
    pub value: Option<Expr>,
    pub is_distinct: bool,
    pub order: Order,
}

impl Subpattern {
    /// All but its `where`.
    pub fn listed_expressions(&self) -> impl Iterator<Item = &Expr> + Clone {
        self.block.listed_expressions().chain(&self.value).chain(self.order.expressions())
    }
}

#[derive(Debug)]
pub struct Assignment {
    pub variable: Ident,
    pub attribute: Ident,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Output {
    pub value: Expr,
    /// Where the value's text ends.
    pub end: usize,
    pub name: Option<Ident>,
}

impl Output {
    /// The name of its column, where the text alone shows it.
    pub fn evident_name(&self) -> Option<&Name> {
        match (&self.name, &*self.value.form) {
            (Some(ident), _) | (None, Form::Field(ident)) => Some(&ident.name),
            (None, Form::Name(name)) => Some(name),
            _ => None,
        }
    }
}
