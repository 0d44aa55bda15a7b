//! Scalar expressions. PostgreSQL gives them their types and their meaning.

use crate::{AttrId, ParamId, Query, ScalarType, TypeId, VarId};

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Null,
    Bool(bool),
    /// As SQL spells it, perhaps with a sign.
    Number(String),
    /// The text of a string literal, whose type is open until its context decides it.
    String(String),

    Parameter(ParamId),
    /// What a variable that stands for a value is bound to.
    Value(VarId),
    /// Whichever of these attributes the element has: exactly one.
    Attribute(VarId, Vec<AttrId>),
    Id(VarId),
    /// The name of the element's most specific type, as declared.
    TypeName(VarId),
    Same(VarId, VarId),
    /// Whether the element is of one of these types.
    Is(VarId, Vec<TypeId>),
    /// True when the query has a match.
    Exists(Query),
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

/// Over the matches of a query, as in SQL.
#[derive(Clone, Debug, PartialEq)]
pub struct Aggregate {
    pub function: AggregateFunction,
    pub query: Query,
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
    /// The number of different values that are not NULL.
    CountDistinct,
    /// An array of the values, in the query's order.
    Collect,
    /// The value of the first match in the query's order.
    First,
}

impl AggregateFunction {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Count | Self::CountDistinct => "count",
            Self::Collect => "collect",
            Self::First => "first",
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

/// A pattern for the kinds of [`Expr`] that are plain SQL: they read nothing but their operands.
#[macro_export]
macro_rules! plain_sql {
    () => {
        Expr::Null
            | Expr::Bool(_)
            | Expr::Number(_)
            | Expr::String(_)
            | Expr::Not(_)
            | Expr::And(_)
            | Expr::Or(_)
            | Expr::IsNull(_)
            | Expr::Prefix(..)
            | Expr::Binary(..)
            | Expr::Call(..)
            | Expr::Cast(..)
            | Expr::Case(..)
            | Expr::Sql(_)
    };
}

impl Expr {
    /// Whether it is a literal that takes its type from its context.
    pub fn is_untyped(&self) -> bool {
        matches!(self, Expr::Null | Expr::String(_))
    }

    /// For a place that gives such a literal no type, where it is text.
    pub fn typed(self) -> Self {
        match self.is_untyped() {
            true => Expr::Cast(Box::new(self), ScalarType::Sql("text".to_owned())),
            false => self,
        }
    }

    /// The two sides, if it is an `=`.
    pub fn equation(&self) -> Option<[&Expr; 2]> {
        let Expr::Binary(operator, a, b) = self else { return None };
        (operator == "=").then_some([a, b])
    }
}
