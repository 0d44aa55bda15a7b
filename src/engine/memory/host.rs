//! What the memory engine asks of PostgreSQL.

use std::cmp::Ordering;
use std::ops::Range;
use std::rc::Rc;

use gt_core::{AggregateFunction, AttrId, End, Error, Model, Result, Rule, ScalarType, TypeId};
use gt_memory::{Constraint, Footprint, Host, Ranking};
use gt_run::{Compiled, Key, Row, Scalars, Value, ValueType};
use pgrx::pg_sys::BOOLOID;

use super::Length;
use super::constraints::{constraints, with_culprit};
use super::probes::Probe;
use crate::engine::auto::Referee;
use crate::graph::{Graph, IdSource};
use crate::pg::{self, Expression, SearchPath, Signature, SqlType};
use crate::query::Calculator;
use crate::store::{Connection, Sums};

/// The calculator's expressions have the ids below this one.
const FIRST_PROBE: u32 = 1 << 31;

pub struct PostgresHost<'a> {
    pub(super) graph: &'a Graph,
    pub(super) footprint: Rc<Footprint>,
    pub(super) length: Length,
    ids: IdSource<'a>,
    calculator: Calculator<&'a Graph, Rc<Model>>,
    probes: Vec<Probe>,
    sums: Sums,
    /// As they stood before loading.
    pub(super) own_writes: u32,
    pub referee: Option<Referee<'a>>,
}

impl<'a> PostgresHost<'a> {
    pub fn new(
        graph: &'a Graph,
        model: Rc<Model>,
        footprint: Rc<Footprint>,
        length: Length,
    ) -> Self {
        Self {
            graph,
            footprint,
            length,
            ids: IdSource::new(graph),
            calculator: Calculator::new(graph, model),
            probes: Vec::new(),
            sums: Sums::default(),
            own_writes: pg::own_writes(),
            referee: None,
        }
    }

    fn describe(&mut self, ty: SqlType) -> ValueType {
        self.calculator.describe(ty)
    }

    fn sql_type(&self, ty: ValueType) -> SqlType {
        self.calculator.sql_type(ty)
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
        let (id, result) =
            (FIRST_PROBE + self.probes.len() as u32, self.describe(SqlType::of(BOOLOID)));
        self.probes.push(probe);
        Compiled { id, result, is_volatile: false }
    }

    fn add(&mut self, expression: Expression) -> Result<Compiled> {
        if self.length == Length::Program
            && let Some(function) = expression.mentions.function_that_may_read_tables()
        {
            return Err(super::may_read_tables(&function));
        }
        Ok(self.calculator.add(expression))
    }
}

impl Scalars for PostgresHost<'_> {
    fn resolve_type(&mut self, rule: Option<&Rule>, ty: &ScalarType) -> Result<ValueType> {
        self.calculator.resolve_type(rule, ty)
    }

    fn compile(
        &mut self,
        rule: Option<&Rule>,
        sql: &str,
        inputs: &[ValueType],
        assign_to: Option<ValueType>,
    ) -> Result<Compiled> {
        self.add(self.calculator.parse(rule, sql, inputs, assign_to)?)
    }

    fn evaluate(&mut self, expression: Compiled, inputs: &[Value]) -> Result<Value> {
        match expression.id.checked_sub(FIRST_PROBE) {
            Some(probe) => self.probes[probe as usize].passes(inputs).map(Value::Bool),
            None => self.calculator.evaluate(expression, inputs),
        }
    }

    fn compile_aggregate(
        &mut self,
        rule: &Rule,
        function: AggregateFunction,
        input: ValueType,
    ) -> Result<Compiled> {
        self.calculator.compile_aggregate(rule, function, input)
    }

    fn are_equal(&mut self, ty: ValueType, a: &Value, b: &Value) -> Result<bool> {
        self.calculator.are_equal(ty, a, b)
    }

    fn hash(&mut self, ty: ValueType, value: &Value) -> Result<u64> {
        self.calculator.hash(ty, value)
    }

    fn compare(&mut self, ty: ValueType, a: &Value, b: &Value) -> Result<Ordering> {
        self.calculator.compare(ty, a, b)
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

    fn max_steps(&self) -> u64 {
        pg::settings::max_steps()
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

    fn schema(&self) -> &str {
        &self.graph.home.name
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
