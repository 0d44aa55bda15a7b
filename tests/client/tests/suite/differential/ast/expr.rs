use serde_json::Value as Json;

use super::{AttributeId, Block, Domain, TypeId, VariableId};

/// An enum's value is its text.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Null,
    Bool(bool),
    Int(i64),
    Text(String),
}

impl Value {
    pub fn to_json(&self) -> Json {
        match self {
            Self::Null => Json::Null,
            Self::Bool(value) => (*value).into(),
            Self::Int(value) => (*value).into(),
            Self::Text(value) => value.as_str().into(),
        }
    }

    pub fn from_json(json: &Json) -> Option<Self> {
        match json {
            Json::Null => Some(Self::Null),
            Json::Bool(value) => Some(Self::Bool(*value)),
            Json::Number(value) => value.as_i64().map(Self::Int),
            Json::String(value) => Some(Self::Text(value.clone())),
            Json::Array(_) | Json::Object(_) => None,
        }
    }
}

pub struct Parameter {
    pub name: String,
    pub domain: Domain,
    pub default: Option<Value>,
}

pub enum Expr {
    Literal(Value),
    Parameter(usize),
    Attribute(VariableId, AttributeId),
    /// A bare variable, as a `return` column.
    Element(VariableId),
    Id(VariableId),
    /// `x = y`, or with `false` `x <> y`.
    Same(VariableId, VariableId, bool),
    Compare(Comparison, Domain, Box<[Expr; 2]>),
    Binary(Operator, Box<[Expr; 2]>),
    Not(Box<Expr>),
    IsNull(Box<Expr>),
    Length(Box<Expr>),
    Coalesce(Box<[Expr; 2]>),
    /// Condition, then, else.
    Case(Box<[Expr; 3]>),
    Is(VariableId, TypeId),
    TypeName(VariableId),
    Exists(Box<Block>),
    Count(Box<Block>),
    Aggregate(Aggregate, Domain, Box<Block>, Box<Expr>),
}

#[derive(Clone, Copy)]
pub enum Aggregate {
    Sum,
    Min,
    Max,
    /// Ten times the average, rounded: no value is a fraction.
    Tenths,
}

#[derive(Clone, Copy)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtLeast,
}

#[derive(Clone, Copy)]
pub enum Operator {
    And,
    Or,
    Add,
    Subtract,
    Concatenate,
}

impl Expr {
    /// Whether `test` holds for this expression or any part of it.
    pub fn contains(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        let operands = match self {
            Self::Compare(_, _, pair) | Self::Binary(_, pair) | Self::Coalesce(pair) => &pair[..],
            Self::Not(one) | Self::IsNull(one) | Self::Length(one) => std::slice::from_ref(&**one),
            Self::Case(parts) => &parts[..],
            Self::Literal(_) | Self::Parameter(_) | Self::Attribute(..) => &[],
            Self::Element(_) | Self::Id(_) | Self::Same(..) => &[],
            Self::Is(..) | Self::TypeName(_) | Self::Exists(_) | Self::Count(_) => &[],
            Self::Aggregate(.., value) => std::slice::from_ref(&**value),
        };
        let inner = self.block().into_iter().flat_map(Block::expressions);
        test(self) || operands.iter().chain(inner).any(|operand| operand.contains(test))
    }

    /// The block that it opens.
    pub fn block(&self) -> Option<&Block> {
        match self {
            Self::Exists(block) | Self::Count(block) | Self::Aggregate(_, _, block, _) => {
                Some(block)
            }
            _ => None,
        }
    }

    pub fn reads(&self, variable: VariableId) -> bool {
        self.contains(&|part| match *part {
            Self::Attribute(x, _) | Self::Element(x) | Self::Id(x) => x == variable,
            Self::Same(x, y, _) => x == variable || y == variable,
            Self::Is(x, _) | Self::TypeName(x) => x == variable,
            _ => part.block().is_some_and(|block| block.variables().contains(&variable)),
        })
    }
}
