//! What the memory engine asks of PostgreSQL.

use std::cmp::Ordering;
use std::ops::Range;
use std::rc::Rc;

use gt_core::{AggregateFunction, AttrId, End, Error, Result, Rule, ScalarType, TypeId};
use gt_memory::{Compiled, Constraint, Footprint, Host, Native, Ranking, Row, ValueType};
use gt_run::{Key, Value};
use indexmap::IndexSet;
use pgrx::pg_sys::{BOOLOID, FLOAT8OID, INT2OID, INT4OID, INT8OID, TEXTOID, VARCHAROID};

use super::Length;
use super::aggregate::Aggregate;
use super::constraints::{constraints, with_culprit};
use super::probes::Probe;
use crate::engine::auto::Referee;
use crate::graph::{Graph, IdSource};
use crate::pg::{self, Expression, SearchPath, Signature, SqlType};
use crate::query::resolve_type;
use crate::store::{Connection, Sums};

pub struct PostgresHost<'a> {
    pub(super) graph: &'a Graph,
    pub(super) footprint: Rc<Footprint>,
    pub(super) length: Length,
    ids: IdSource<'a>,
    types: IndexSet<SqlType>,
    expressions: Vec<Evaluator>,
    sums: Sums,
    /// As they stood before loading.
    pub(super) own_writes: u32,
    pub referee: Option<Referee<'a>>,
}

enum Evaluator {
    Scalar(Expression),
    Aggregate(Aggregate),
    Probe(Probe),
}

impl<'a> PostgresHost<'a> {
    pub fn new(graph: &'a Graph, footprint: Rc<Footprint>, length: Length) -> Self {
        Self {
            graph,
            footprint,
            length,
            ids: IdSource::new(graph),
            types: IndexSet::new(),
            expressions: Vec::new(),
            sums: Sums::default(),
            own_writes: pg::own_writes(),
            referee: None,
        }
    }

    fn describe(&mut self, ty: SqlType) -> ValueType {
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

    fn sql_type(&self, ty: ValueType) -> SqlType {
        self.types[ty.id as usize]
    }

    pub(super) fn add_expression(
        &mut self,
        sql: &str,
        signature: Signature,
        assign_to: Option<SqlType>,
    ) -> Result<Compiled> {
        self.add(Expression::compile(sql, signature, assign_to)?)
    }

    pub(super) fn add_probe(&mut self, probe: Probe) -> Compiled {
        let (id, result) = (self.expressions.len() as u32, self.describe(SqlType::of(BOOLOID)));
        self.expressions.push(Evaluator::Probe(probe));
        Compiled { id, result, is_volatile: false }
    }

    fn add(&mut self, expression: Expression) -> Result<Compiled> {
        if self.length == Length::Program
            && let Some(function) = expression.mentions.function_that_may_read_tables()
        {
            return Err(super::may_read_tables(&function));
        }
        let (id, result) = (self.expressions.len() as u32, self.describe(expression.result));
        let is_volatile = expression.is_volatile;
        self.expressions.push(Evaluator::Scalar(expression));
        Ok(Compiled { id, result, is_volatile })
    }
}

impl Host for PostgresHost<'_> {
    fn scan(
        &mut self,
        ty: TypeId,
        attributes: &[AttrId],
        visit: &mut dyn FnMut(Row<'_>) -> Result<()>,
    ) -> Result<()> {
        let sql = self.graph.compiler().elements(ty, attributes)?;
        let statement = self.graph.query(&sql)?;
        statement.run([], &mut |row| visit(self.graph.storage.split_row(ty, row))).map(drop)
    }

    fn reserve_ids(&mut self, wanted: u32) -> Result<Range<i64>> {
        self.footprint.created.iter().try_for_each(|&ty| self.ids.avoid(ty))?;
        self.ids.reserve(wanted)
    }

    fn describe_violation(
        &mut self,
        violation: Error,
        table: TypeId,
        ends: &[(End, Key)],
        values: &[(AttrId, &Value)],
    ) -> Error {
        with_culprit(self.graph, violation, table, ends, values)
    }

    fn check_for_interrupts(&mut self) -> Result<()> {
        crate::pg::budget::check()?;
        self.referee.as_mut().map_or(Ok(()), Referee::check)
    }

    fn attribute_type(&mut self, attribute: AttrId) -> Result<ValueType> {
        Ok(self.describe(self.graph.storage.attribute_type(attribute)))
    }

    fn key_type(&mut self, family: TypeId) -> Result<ValueType> {
        Ok(self.describe(self.graph.storage.key_types(family)[0]))
    }

    fn resolve_type(&mut self, rule: Option<&Rule>, ty: &ScalarType) -> Result<ValueType> {
        let ty = resolve_type(self.graph, rule, ty)?;
        Ok(self.describe(ty))
    }

    fn schema(&self) -> &str {
        &self.graph.home.name
    }

    fn compile(
        &mut self,
        rule: Option<&Rule>,
        sql: &str,
        inputs: &[ValueType],
        assign_to: Option<ValueType>,
    ) -> Result<Compiled> {
        let path =
            rule.map_or_else(|| self.graph.tables_path(), |rule| self.graph.search_path(rule));
        let signature = Signature::new(path, inputs.iter().map(|&ty| self.sql_type(ty)).collect());
        self.add_expression(sql, signature, assign_to.map(|ty| self.sql_type(ty)))
    }

    fn compile_default(&mut self, attribute: AttrId) -> Result<Option<Compiled>> {
        let (facts, storage) =
            (self.graph.facts(self.graph.metamodel()[attribute].owner)?, &self.graph.storage);
        let columns = &facts.columns;
        let column = columns.iter().find(|column| column.name == storage.mapping[attribute].name);
        let ty = storage.attribute_type(attribute);
        let signature = Signature::new(SearchPath::system(), Vec::new());
        if let Some(sequence) = column.and_then(|column| column.identity_sequence) {
            return self.add(Expression::next_identity(sequence.into(), ty)?).map(Some);
        }
        let default = column
            .filter(|column| column.generated_from.is_none())
            .and_then(|column| column.default.as_ref());
        default.map(|sql| self.add_expression(sql, signature, Some(ty))).transpose()
    }

    fn evaluate(&mut self, expression: Compiled, inputs: &[Value]) -> Result<Value> {
        match &self.expressions[expression.id as usize] {
            Evaluator::Scalar(expression) => expression.evaluate(inputs),
            Evaluator::Aggregate(aggregate) => aggregate.evaluate(inputs),
            Evaluator::Probe(probe) => probe.passes(inputs).map(Value::Bool),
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
        let (id, result) = (self.expressions.len() as u32, self.describe(aggregate.result));
        self.expressions.push(Evaluator::Aggregate(aggregate));
        Ok(Compiled { id, result, is_volatile: false })
    }

    fn are_equal(&mut self, ty: ValueType, a: &Value, b: &Value) -> Result<bool> {
        self.sql_type(ty).are_equal(a, b)
    }

    fn hash(&mut self, ty: ValueType, value: &Value) -> Result<u64> {
        self.sql_type(ty).hash(value)
    }

    fn common_type(&mut self, a: ValueType, b: ValueType) -> Option<ValueType> {
        let common = self.sql_type(a).compared_as(self.sql_type(b))?;
        Some(self.describe(common))
    }

    fn ranking(&mut self, ty: ValueType) -> Option<Ranking> {
        let is_exact = self.sql_type(ty).has_exact_ranks()?;
        Some(if is_exact { Ranking::Exact } else { Ranking::Coarse })
    }

    fn rank(&mut self, ty: ValueType, value: &Value) -> Result<Value> {
        self.sql_type(ty).rank(value)
    }

    fn compare(&mut self, attribute: AttrId, a: &Value, b: &Value) -> Result<Ordering> {
        self.graph.storage.attribute_type(attribute).compare(a, b)
    }

    fn sum(&mut self, attribute: AttrId, values: &[Value]) -> Result<Value> {
        self.sums.add(self.graph, attribute, values)
    }

    fn is_referred_to(&mut self, ty: TypeId, keys: &[Key]) -> Result<bool> {
        Connection::new(self.graph).has_referrer(ty, keys)
    }

    fn warn(&mut self, warning: Error) {
        pg::warn_once(&warning);
    }

    fn constraints(&mut self, ty: TypeId) -> Result<Vec<Constraint>> {
        let facts = self.graph.facts(ty)?;
        constraints(self, ty, &facts)
    }
}
