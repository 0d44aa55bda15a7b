//! Scalar expressions. PostgreSQL gives them their types and their meaning.

use super::{AttrId, Block, ParamId, ScalarType, TypeId, VarId};

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Null,
    Bool(bool),
    /// As SQL spells it, perhaps with a sign.
    Number(String),
    /// The text of a string literal, whose type is open until its context decides it.
    String(String),

    Parameter(ParamId),
    /// Whichever of these attributes the element has: exactly one.
    Attribute(VarId, Vec<AttrId>),
    Id(VarId),
    /// The name of the element's most specific type, as declared.
    TypeName(VarId),
    Same(VarId, VarId),
    /// Whether the element is of one of these types.
    Is(VarId, Vec<TypeId>),
    /// A NAC: true when the block has no match.
    Forbid(Box<Block>),
    /// True when the block has a match.
    Exists(Box<Block>),
    Aggregate(Box<Aggregate>),

    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    IsNull(Box<Expr>),
    /// The operator is SQL text, as in `Binary`, where `!=` is spelled `<>`.
    Prefix(String, Box<Expr>),
    Binary(String, Box<Expr>, Box<Expr>),
    /// A function's name as SQL text, and its arguments. `coalesce` and its like are calls too.
    Call(String, Vec<Expr>),
    Cast(Box<Expr>, ScalarType),
    /// `CASE WHEN … THEN … ELSE … END`.
    Case(Vec<(Expr, Expr)>, Box<Expr>),
    /// Any other SQL form, such as `BETWEEN` or `EXTRACT`.
    Sql(Vec<Piece>),
}

/// Over the matches of a block, as in SQL.
#[derive(Clone, Debug, PartialEq)]
pub struct Aggregate {
    pub function: AggregateFunction,
    pub block: Block,
    /// Evaluated for each match. `None` exactly for `Count`.
    pub value: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AggregateFunction {
    Count,
    Sum,
    Min,
    Max,
    Avg,
}

impl AggregateFunction {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
            Self::Avg => "avg",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    /// Keywords, punctuation and quoted names, safe to print.
    Text(String),
    Operand(Expr),
}

impl Expr {
    /// The direct operands. The expressions inside a block are not among them.
    pub fn operands(&self) -> Vec<&Expr> {
        match self {
            Expr::Not(a) | Expr::IsNull(a) | Expr::Prefix(_, a) | Expr::Cast(a, _) => vec![a],
            Expr::Binary(_, a, b) => vec![a, b],
            Expr::And(all) | Expr::Or(all) | Expr::Call(_, all) => all.iter().collect(),
            Expr::Case(arms, otherwise) => {
                arms.iter().flat_map(|(when, then)| [when, then]).chain([&**otherwise]).collect()
            }
            Expr::Sql(pieces) => pieces
                .iter()
                .filter_map(|piece| match piece {
                    Piece::Text(_) => None,
                    Piece::Operand(operand) => Some(operand),
                })
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The block that this very expression opens.
    pub fn block(&self) -> Option<&Block> {
        match self {
            Expr::Forbid(block) | Expr::Exists(block) => Some(block),
            Expr::Aggregate(aggregate) => Some(&aggregate.block),
            _ => None,
        }
    }

    /// Visits it and every expression below it, those in blocks too.
    pub fn visit<'a>(&'a self, visitor: &mut dyn FnMut(&'a Expr)) {
        visitor(self);
        let in_block = self.block().into_iter().flat_map(Block::expressions);
        let aggregated = match self {
            Expr::Aggregate(aggregate) => aggregate.value.as_ref(),
            _ => None,
        };
        for below in in_block.chain(aggregated).chain(self.operands()) {
            below.visit(visitor);
        }
    }

    /// The variables that must be bound before it can be evaluated, in ascending order.
    pub fn free_variables(&self) -> Vec<VarId> {
        let (mut used, mut declared) = (Vec::new(), Vec::new());
        self.visit(&mut |expr| match expr {
            Expr::Attribute(v, _) | Expr::Id(v) | Expr::TypeName(v) | Expr::Is(v, _) => {
                used.push(*v)
            }
            Expr::Same(a, b) => used.extend([*a, *b]),
            _ => {
                if let Some(block) = expr.block() {
                    used.extend(&block.shared);
                    declared.extend(&block.variables);
                    declared.extend(block.walks.iter().map(|walk| walk.edge));
                }
            }
        });
        used.retain(|variable| !declared.contains(variable));
        used.sort_unstable();
        used.dedup();
        used
    }
}
