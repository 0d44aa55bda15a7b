//! Expressions: evaluated here where that is exactly what PostgreSQL would do, and by it otherwise.

use std::cell::OnceCell;

use gt_core::{AttrId, ParamId, Query, Result, VarId};
use gt_run::Value;

use super::{CompiledCall, CompiledOrder, Fold, Indexing, Inputs};
use crate::arithmetic::{Comparison, Operator};
use crate::{Compiled, Host, Native, ValueType};

/// An expression whose types are settled.
pub(crate) enum Term {
    Constant(Value),
    Parameter(ParamId),
    Value(VarId),
    Attribute(VarId, AttrId),
    KeyColumn(VarId, usize),
    /// Depends on nothing but the element's exact type, by which the values are listed.
    ByType(VarId, Vec<Value>),
    Same(VarId, VarId),
    /// True when the query at this position has no match.
    NoMatch(usize),
    Exists(usize),
    /// The fold of the query at this position.
    Aggregate(usize),

    Not(Box<Term>),
    /// `AND`, which one false operand decides, or `OR`, which a true one does.
    Junction {
        decisive: bool,
        operands: Vec<Term>,
    },
    IsNull(Box<Term>),
    Compare(Comparison, Box<[Term; 2]>),
    /// Both operands are of the kind of the result.
    Arithmetic(Operator, Native, Box<[Term; 2]>),
    Negate(Native, Box<Term>),
    Convert(Native, Box<Term>),
    Case(Vec<(Term, Term)>, Box<Term>),
    Coalesce(Vec<Term>),
    /// `||` on text, with the same for the host.
    Concatenation(Hosted, Box<[Term; 2]>),
    Hosted(Hosted, Vec<Term>),
}

/// A query with its conditions, in the query's order, and then those that are tested again last.
pub(crate) struct CompiledQuery {
    pub query: Query,
    /// Those that it declares.
    pub variables: Vec<VarId>,
    pub value_variables: Vec<VarId>,
    /// The groups of variables that must be kept apart.
    pub distinct: Vec<Vec<VarId>>,
    pub conditions: Vec<Term>,
    /// Per walk.
    pub step_conditions: Vec<Vec<Term>>,
    /// Per call.
    pub calls: Vec<CompiledCall>,
    pub order: Option<Box<CompiledOrder>>,
    /// Of an aggregate's query, with the type of the result.
    pub fold: Option<(Fold, ValueType)>,
    pub indexing: Indexing,
    /// Of an inner query.
    pub inputs: Inputs,
    /// It, or its fold, may give another result though nothing has changed.
    pub is_volatile: bool,
}

/// An expression that the host evaluates. A constant is folded when it is first reached, so that an
/// error in a branch that is never taken is never raised.
pub(crate) struct Hosted {
    compiled: Compiled,
    folded: OnceCell<Value>,
}

impl Hosted {
    pub fn new(compiled: Compiled) -> Self {
        Self { compiled, folded: OnceCell::new() }
    }

    pub fn evaluate(&self, host: &mut dyn Host, inputs: &[Value]) -> Result<Value> {
        if let Some(value) = self.folded.get() {
            return Ok(value.clone());
        }
        let value = host.evaluate(self.compiled, inputs)?;
        if inputs.is_empty() && !self.compiled.is_volatile {
            self.folded.get_or_init(|| value.clone());
        }
        Ok(value)
    }
}
