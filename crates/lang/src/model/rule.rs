//! Rules and named patterns.

use super::{AttrId, Block, Expr, ScalarType, TypeId, VarId, Variable};
use crate::Name;

#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    /// For a formula, the name of the definition in which its expression is written.
    pub name: Name,
    pub kind: RuleKind,
    pub comment: Option<String>,
    pub parameters: Vec<Parameter>,
    /// Parameters that are elements. They are variables of the precondition that must be bound.
    pub required: Vec<VarId>,
    /// The variables of all its blocks, and those that it creates.
    pub variables: Vec<Variable>,
    /// `match`, its `where`, and each `forbid`. In a `dpo` rule, the last condition is
    /// `Expr::Not(Expr::Or(..))` of one `Expr::Exists` per way in which an edge would dangle.
    pub precondition: Block,
    pub is_dpo: bool,
    pub effects: Effects,
    /// What a match shows: the `return` list, or else the named variables of `match`.
    pub outputs: Vec<Output>,
    /// `return distinct`.
    pub is_distinct: bool,
    /// The position, among the definitions, of the one whose search path resolves its functions,
    /// operators and types. `None` in unnamed bodies, where the caller's path does.
    pub origin: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleKind {
    Rule,
    Pattern,
    /// An expression of a program, or a parameter's default, as a pattern that returns its value.
    /// So the engines evaluate every expression, and the interpreter none.
    Formula,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: Name,
    pub ty: ScalarType,
    /// Reads no variable and no parameter.
    pub default: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    pub name: Name,
    pub value: OutputValue,
    /// This is the `x_type` column that follows the output of a wildcard variable `x`. In JSON the
    /// two are one `["Type", id]`.
    pub is_type_of: Option<VarId>,
}

impl Output {
    /// The column that follows a wildcard's, which is named `name`.
    pub fn type_of(name: &Name, variable: VarId) -> Self {
        let (spelled, folded) =
            (format!("{name}_type"), crate::derived_name(&name.folded, "_type"));
        let value = OutputValue::Scalar(Expr::TypeName(variable));
        Self { name: Name { spelled, folded }, is_type_of: Some(variable), value }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum OutputValue {
    Element(VarId),
    Scalar(Expr),
}

/// What a rule does with a match. Its expressions read no created element.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Effects {
    pub deletions: Vec<VarId>,
    /// An edge comes after the new elements at its ends.
    pub creations: Vec<Creation>,
    /// A `set` on an element that the same effects create is among that creation's values instead.
    pub assignments: Vec<Assignment>,
    /// An assignment may then name an attribute of the new type, and a creation an end of it.
    pub retypings: Vec<Retyping>,
    pub merges: Vec<Merge>,
    pub foreach: Vec<Foreach>,
}

/// Never of a created element.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Retyping {
    pub variable: VarId,
    pub ty: TypeId,
}

/// Two nodes of one family. Only `into` may be a created one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Merge {
    pub variable: VarId,
    pub into: VarId,
}

/// Effects for each match of a block. They may use the elements that the effects around it create;
/// the block and all expressions may not.
#[derive(Clone, Debug, PartialEq)]
pub struct Foreach {
    pub block: Block,
    pub effects: Effects,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Creation {
    pub variable: VarId,
    pub ty: TypeId,
    /// An edge's source and target, as they are stored.
    pub ends: Option<[VarId; 2]>,
    /// Other attributes take their defaults.
    pub values: Vec<(AttrId, Expr)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    pub variable: VarId,
    pub attribute: AttrId,
    pub value: Expr,
}

impl Effects {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Itself, and then the effects of each `foreach` at any depth, in source order.
    pub fn levels(&self) -> Vec<&Effects> {
        let below = self.foreach.iter().flat_map(|foreach| foreach.effects.levels());
        [self].into_iter().chain(below).collect()
    }

    /// The values that it writes outside any `foreach`, each with its attribute: the creations',
    /// then the assignments'.
    pub fn values(&self) -> impl Iterator<Item = (AttrId, &Expr)> {
        let created = self.creations.iter().flat_map(|creation| &creation.values);
        let assigned = self.assignments.iter().map(|set| (set.attribute, &set.value));
        created.map(|(attribute, value)| (*attribute, value)).chain(assigned)
    }
}

impl Rule {
    /// All the expressions in its precondition and its outputs, those inside others too.
    pub fn read_expressions(&self) -> Vec<&Expr> {
        let shown = self.outputs.iter().filter_map(|output| match &output.value {
            OutputValue::Scalar(value) => Some(value),
            OutputValue::Element(_) => None,
        });
        let mut all = Vec::new();
        let outermost = self.precondition.expressions().chain(shown);
        outermost.for_each(|it| it.visit(&mut |part| all.push(part)));
        all
    }

    /// Its precondition, and then the blocks that those expressions open.
    pub fn read_blocks(&self) -> Vec<&Block> {
        let inner = self.read_expressions().into_iter().filter_map(Expr::block);
        [&self.precondition].into_iter().chain(inner).collect()
    }
}
