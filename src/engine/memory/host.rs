//! What the memory engine asks of PostgreSQL.

use std::ops::Range;
use std::rc::Rc;

use gt_lang::model::{AggregateFunction, AttrId, End, Rule, ScalarType, TypeId};

use gt_lang::{Error, Result, SqlState};
use gt_memory::{Compiled, Constraint, Host, Native, Requirement, Row, ValueType};
use gt_run::Value;
use indexmap::IndexSet;
use pgrx::pg_sys::{BOOLOID, FLOAT8OID, INT2OID, INT4OID, INT8OID, TEXTOID, VARCHAROID};

use super::aggregate::Aggregate;
use super::facts::{Check, TableFacts, UniqueIndex};
use super::{Length, cannot_serve};
use crate::graph::{Graph, IdSource};
use crate::pg::{self, Expression, Planning, SearchPath, Signature, SqlType};

pub struct PostgresHost<'a> {
    graph: &'a Graph,
    facts: Rc<[TableFacts]>,
    created: Vec<TypeId>,
    length: Length,
    ids: IdSource<'a>,
    types: IndexSet<SqlType>,
    expressions: Vec<Evaluator>,
}

enum Evaluator {
    Scalar(Expression),
    Aggregate(Aggregate),
}

impl<'a> PostgresHost<'a> {
    pub fn new(
        graph: &'a Graph,
        facts: Rc<[TableFacts]>,
        created: Vec<TypeId>,
        length: Length,
    ) -> Self {
        Self {
            graph,
            facts,
            created,
            length,
            ids: IdSource::new(graph),
            types: IndexSet::new(),
            expressions: Vec::new(),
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

    fn add_expression(
        &mut self,
        sql: &str,
        signature: Signature,
        assign_to: Option<SqlType>,
    ) -> Result<Compiled> {
        let expression = Expression::compile(sql, signature, assign_to)?;
        if self.length == Length::Program
            && let Some(function) = expression.mentions.function_that_may_read_tables()
        {
            return Err(cannot_serve(format_args!("function {function} may read tables"))
                .with_hint(
                    "Declare it IMMUTABLE if it does not, or set gt.engine to auto or sql.",
                ));
        }
        let (id, result) = (self.expressions.len() as u32, self.describe(expression.result));
        let is_volatile = expression.is_volatile;
        self.expressions.push(Evaluator::Scalar(expression));
        Ok(Compiled { id, result, is_volatile })
    }

    fn attribute_at(&self, ty: TypeId, column: &str) -> Option<AttrId> {
        self.graph
            .metamodel()
            .own_attributes(ty)
            .find(|&id| self.graph.storage.mapping[id].name == column)
    }

    fn violation(&self, ty: TypeId, code: SqlState, message: String) -> Error {
        let table = &self.graph.storage.mapping[ty].table;
        let mut error = Error::new(code, message);
        error.schema = Some(table.schema.clone());
        error.table = Some(table.name.clone());
        error
    }

    fn cannot_check(&self, ty: TypeId, constraint: &str) -> Error {
        let table = &self.graph.storage.mapping[ty].table.name;
        cannot_serve(format_args!(
            "it cannot check constraint \"{constraint}\" of table \"{table}\""
        ))
    }

    fn check(&mut self, ty: TypeId, check: &Check) -> Result<Constraint> {
        let attributes: Option<Vec<_>> =
            check.columns.iter().map(|column| self.attribute_at(ty, column)).collect();
        let attributes = attributes.ok_or_else(|| self.cannot_check(ty, &check.name))?;
        let inputs = attributes.iter().map(|&id| self.graph.storage.attribute_type(id)).collect();
        let signature =
            Signature::new(SearchPath::system(), inputs).with_columns(check.columns.clone());
        let requirement = Requirement::Check(
            self.add_expression(&check.expression, signature, None)?,
            attributes,
        );
        let table = &self.graph.storage.mapping[ty].table.name;
        let message = format!(
            "new row for relation \"{table}\" violates check constraint \"{}\"",
            check.name
        );
        let mut violation = self.violation(ty, SqlState::CHECK_VIOLATION, message);
        violation.constraint = Some(check.name.clone());
        Ok(Constraint { requirement, violation })
    }

    /// `None` where the index holds the whole key, and so cannot be violated.
    fn uniqueness(&self, ty: TypeId, index: &UniqueIndex) -> Result<Option<Constraint>> {
        let mapping = &self.graph.storage.mapping[ty];
        let holds = |columns: &[gt_sql::mapping::Column]| {
            columns
                .iter()
                .all(|column| index.columns.iter().flatten().any(|name| *name == column.name))
        };
        if index.is_plain && holds(&mapping.key) {
            return Ok(None);
        }
        let ends = mapping.ends.iter().flat_map(|ends| End::BOTH.into_iter().zip(ends));
        let (ends, widths): (Vec<End>, Vec<usize>) = ends
            .filter(|(_, end)| holds(&end.columns))
            .map(|(end, held)| (end, held.columns.len()))
            .unzip();
        let attributes: Vec<_> =
            index.columns.iter().flatten().filter_map(|name| self.attribute_at(ty, name)).collect();
        if !index.is_plain || attributes.len() + widths.iter().sum::<usize>() != index.columns.len()
        {
            return Err(self.cannot_check(ty, &index.name));
        }
        let message = format!("duplicate key value violates unique constraint \"{}\"", index.name);
        let mut violation = self.violation(ty, SqlState::UNIQUE_VIOLATION, message);
        violation.constraint = Some(index.name.clone());
        Ok(Some(Constraint { requirement: Requirement::Unique { ends, attributes }, violation }))
    }

    fn not_null(&self, ty: TypeId, column: &str) -> Option<Constraint> {
        let table = &self.graph.storage.mapping[ty].table.name;
        let message = format!(
            "null value in column \"{column}\" of relation \"{table}\" violates not-null constraint"
        );
        let mut violation = self.violation(ty, SqlState::NOT_NULL_VIOLATION, message);
        violation.column = Some(column.to_owned());
        Some(Constraint {
            requirement: Requirement::NotNull(self.attribute_at(ty, column)?),
            violation,
        })
    }
}

impl Host for PostgresHost<'_> {
    fn scan(
        &mut self,
        ty: TypeId,
        attributes: &[AttrId],
        visit: &mut dyn FnMut(Row<'_>) -> Result<()>,
    ) -> Result<()> {
        let storage = &self.graph.storage;
        let columns = storage.row_columns(ty, attributes.iter().copied());
        let sql = format!("SELECT {columns} FROM {} AS stored", storage.mapping[ty].table);
        let statement = self.graph.statement(
            &sql,
            Signature::new(SearchPath::system(), Vec::new()),
            Planning::Usual,
        )?;
        statement.run([], &mut |row| visit(storage.split_row(ty, row))).map(drop)
    }

    fn reserve_ids(&mut self, wanted: u32) -> Result<Range<i64>> {
        self.created.drain(..).for_each(|ty| self.ids.avoid(ty));
        Ok(self.ids.reserve(wanted))
    }

    fn check_for_interrupts(&mut self) -> Result<()> {
        pg::check_for_interrupts();
        Ok(())
    }

    fn attribute_type(&mut self, attribute: AttrId) -> Result<ValueType> {
        Ok(self.describe(self.graph.storage.attribute_type(attribute)))
    }

    fn key_type(&mut self, family: TypeId) -> Result<ValueType> {
        Ok(self.describe(self.graph.storage.key_types(family)[0]))
    }

    fn resolve_type(&mut self, rule: Option<&Rule>, ty: &ScalarType) -> Result<ValueType> {
        let ty = self.graph.resolve_type(rule, ty)?;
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
        let path = rule.map_or_else(SearchPath::system, |rule| self.graph.search_path(rule));
        let signature = Signature::new(path, inputs.iter().map(|&ty| self.sql_type(ty)).collect());
        self.add_expression(sql, signature, assign_to.map(|ty| self.sql_type(ty)))
    }

    fn compile_default(&mut self, attribute: AttrId) -> Result<Option<Compiled>> {
        let (facts, storage) = (self.facts.clone(), &self.graph.storage);
        let columns = &facts[self.graph.metamodel()[attribute].owner.index()].columns;
        let column = columns.iter().find(|column| column.name == storage.mapping[attribute].name);
        let ty = storage.attribute_type(attribute);
        let signature = Signature::new(SearchPath::system(), Vec::new());
        let default = column.and_then(|column| column.default.as_ref());
        default.map(|sql| self.add_expression(sql, signature, Some(ty))).transpose()
    }

    fn evaluate(&mut self, expression: Compiled, inputs: &[Value]) -> Result<Value> {
        match &self.expressions[expression.id as usize] {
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

    fn constraints(&mut self, ty: TypeId) -> Result<Vec<Constraint>> {
        let facts = self.facts.clone();
        let facts = &facts[ty.index()];
        let required = facts.columns.iter().filter(|column| column.is_not_null);
        let mut constraints: Vec<_> =
            required.filter_map(|column| self.not_null(ty, &column.name)).collect();
        for check in &facts.checks {
            constraints.push(self.check(ty, check)?);
        }
        for index in &facts.unique_indexes {
            constraints.extend(self.uniqueness(ty, index)?);
        }
        Ok(constraints)
    }
}
