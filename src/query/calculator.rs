//! Has PostgreSQL calculate with single values, for whatever finds matches outside of SQL.

use std::cmp::Ordering;
use std::ops::Deref;

use gt_core::{AggregateFunction, Model, Result, Rule, ScalarType};
use gt_run::{Compiled, Native, Scalars, Value, ValueType};
use indexmap::IndexSet;
use pgrx::pg_sys::{BOOLOID, FLOAT8OID, INT2OID, INT4OID, INT8OID, TEXTOID, VARCHAROID};

use super::aggregate::Aggregate;
use super::resolve_type;
use crate::graph::Graph;
use crate::pg::{Expression, Signature, SqlType};

/// `G` and `M` borrow the graph and the model, or share them.
pub struct Calculator<G, M> {
    pub graph: G,
    pub model: M,
    types: IndexSet<SqlType>,
    evaluators: Vec<Evaluator>,
}

enum Evaluator {
    Scalar(Expression),
    Aggregate(Aggregate),
}

impl<G: Deref<Target = Graph>, M> Calculator<G, M> {
    pub fn new(graph: G, model: M) -> Self {
        Self { graph, model, types: IndexSet::new(), evaluators: Vec::new() }
    }

    pub fn describe(&mut self, ty: SqlType) -> ValueType {
        let native = match ty.base {
            BOOLOID => Native::Bool,
            INT2OID => Native::Int2,
            INT4OID => Native::Int4,
            INT8OID => Native::Int8,
            FLOAT8OID => Native::Float8,
            TEXTOID | VARCHAROID if ty.has_deterministic_collation() => Native::Text,
            _ => Native::Other,
        };
        ValueType { id: self.types.insert_full(ty).0 as u32, native, is_plain: ty == ty.plain() }
    }

    pub fn sql_type(&self, ty: ValueType) -> SqlType {
        self.types[ty.id as usize]
    }

    /// Takes the arguments of [`Scalars::compile`].
    pub fn parse(
        &self,
        rule: Option<&Rule>,
        sql: &str,
        inputs: &[ValueType],
        assign_to: Option<ValueType>,
    ) -> Result<Expression> {
        let path =
            rule.map_or_else(|| self.graph.tables_path(), |rule| self.graph.search_path(rule));
        let signature = Signature::new(path, inputs.iter().map(|&ty| self.sql_type(ty)).collect());
        Expression::compile(sql, signature, assign_to.map(|ty| self.sql_type(ty)))
    }

    pub fn add(&mut self, expression: Expression) -> Compiled {
        let (id, result) = (self.evaluators.len() as u32, self.describe(expression.result));
        let is_volatile = expression.is_volatile;
        self.evaluators.push(Evaluator::Scalar(expression));
        Compiled { id, result, is_volatile }
    }
}

impl<G: Deref<Target = Graph>, M: Deref<Target = Model>> Scalars for Calculator<G, M> {
    fn resolve_type(&mut self, rule: Option<&Rule>, ty: &ScalarType) -> Result<ValueType> {
        let ty = resolve_type(&self.graph, &self.model, rule, ty)?;
        Ok(self.describe(ty))
    }

    fn compile(
        &mut self,
        rule: Option<&Rule>,
        sql: &str,
        inputs: &[ValueType],
        assign_to: Option<ValueType>,
    ) -> Result<Compiled> {
        self.parse(rule, sql, inputs, assign_to).map(|expression| self.add(expression))
    }

    #[inline]
    fn evaluate(&mut self, expression: Compiled, inputs: &[Value]) -> Result<Value> {
        match &self.evaluators[expression.id as usize] {
            Evaluator::Scalar(expression) => expression.evaluate(inputs),
            Evaluator::Aggregate(aggregate) => aggregate.evaluate(inputs),
        }
    }

    fn compile_aggregate(
        &mut self,
        rule: &Rule,
        function: AggregateFunction,
        input: ValueType,
    ) -> Result<Compiled> {
        let aggregate =
            Aggregate::compile(function, self.sql_type(input), self.graph.search_path(rule))?;
        let (id, result) = (self.evaluators.len() as u32, self.describe(aggregate.result));
        self.evaluators.push(Evaluator::Aggregate(aggregate));
        Ok(Compiled { id, result, is_volatile: false })
    }

    fn are_equal(&mut self, ty: ValueType, a: &Value, b: &Value) -> Result<bool> {
        self.sql_type(ty).are_equal(a, b)
    }

    fn hash(&mut self, ty: ValueType, value: &Value) -> Result<u64> {
        self.sql_type(ty).hash(value)
    }

    fn compare(&mut self, ty: ValueType, a: &Value, b: &Value) -> Result<Ordering> {
        self.sql_type(ty).compare(a, b)
    }
}
