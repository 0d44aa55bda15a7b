//! A table's constraints in the memory engine's terms, each with the error that PostgreSQL gives.

use gt_core::{AttrId, End, Error, Result, SqlState, Storage, TypeId, quote};
use gt_memory::{Compiled, Constraint, Requirement};
use gt_run::{Key, Value};
use gt_sql::mapping::Column;

use super::host::PostgresHost;
use super::{Length, cannot_serve};
use crate::graph::{Check, ColumnFacts, Graph, TableFacts, UniqueIndex};
use crate::pg::{SearchPath, Signature, SqlType};

pub fn constraints(
    host: &mut PostgresHost,
    ty: TypeId,
    facts: &TableFacts,
) -> Result<Vec<Constraint>> {
    let table = Table { graph: host.graph, ty };
    let mut constraints = Vec::new();
    // The engine itself holds a column edge to its declaration.
    if host.graph.metamodel()[ty].storage.is_column() {
        return Ok(constraints);
    }
    for column in &facts.columns {
        constraints.extend(table.generated(host, column)?);
    }
    constraints.extend(facts.columns.iter().filter_map(|column| table.not_null(column)));
    // After a single rewrite, the tables check all this themselves.
    let is_program = host.length == Length::Program;
    for check in facts.checks.iter().filter(|_| is_program) {
        constraints.push(table.check(host, check)?);
    }
    if let Some(bounds) = facts.partition_bounds.as_ref().filter(|_| is_program) {
        constraints.push(table.partition_bounds(host, bounds)?);
    }
    for index in &facts.unique_indexes {
        constraints.extend(table.uniqueness(index)?);
    }
    if is_program {
        let extra_columns = facts.columns.iter().filter_map(|column| table.extra_column(column));
        for check in extra_columns.collect::<Vec<_>>().iter().chain(&facts.index_expressions) {
            constraints.extend(table.calculation(host, check)?);
        }
        constraints.extend(table.probes(host, facts)?);
    }
    Ok(constraints)
}

/// The DETAIL that PostgreSQL gives to those who may see only the constraint's columns. The copy has
/// no more of the row.
pub fn with_culprit(
    graph: &Graph,
    violation: Error,
    table: TypeId,
    ends: &[(End, Key)],
    values: &[(AttrId, &Value)],
) -> Error {
    let storage = &graph.storage;
    let mut cells = Vec::new();
    for (end, key) in ends {
        let columns =
            storage.mapping[table].ends.iter().flat_map(|ends| &ends[end.index()].columns);
        let types = storage.key_types(graph.metamodel().end_type(table, *end));
        cells.extend(
            columns
                .zip(types)
                .enumerate()
                .map(|(at, (column, &ty))| (&column.name, ty, key.column(at))),
        );
    }
    cells.extend(values.iter().map(|&(id, value)| {
        (&storage.mapping[id].name, storage.attribute_type(id), value.clone())
    }));
    let names = Vec::from_iter(cells.iter().map(|(name, ..)| quote::identifier(name))).join(", ");
    let texts = cells
        .iter()
        .map(|(_, ty, value)| Ok(ty.print(value)?.unwrap_or_else(|| "null".to_owned())));
    match texts.collect::<Result<Vec<_>>>().map(|texts| texts.join(", ")) {
        Ok(texts) if violation.code == SqlState::UNIQUE_VIOLATION => {
            violation.with_detail(format!("Key ({names})=({texts}) already exists."))
        }
        Ok(texts) if violation.code == SqlState::FOREIGN_KEY_VIOLATION => violation.with_detail(
            format!("Key ({names})=({texts}) is not present in the table that it refers to."),
        ),
        Ok(texts) => violation.with_detail(format!("Failing row contains ({names}) = ({texts}).")),
        Err(_) => violation,
    }
}

pub(super) struct Table<'a> {
    pub graph: &'a Graph,
    pub ty: TypeId,
}

impl Table<'_> {
    pub fn name(&self) -> &str {
        &self.graph.storage.mapping[self.ty].table.name
    }

    fn attribute(&self, column: &str) -> Option<AttrId> {
        self.graph
            .metamodel()
            .own_attributes(self.ty)
            .find(|&id| self.graph.storage.mapping[id].name == column)
    }

    /// `None` if one of the columns is no attribute.
    pub fn attributes(&self, columns: &[String]) -> Option<Vec<AttrId>> {
        columns.iter().map(|column| self.attribute(column)).collect()
    }

    pub fn duplicate_key(&self, index: &UniqueIndex) -> Error {
        let message = format!("duplicate key value violates unique constraint \"{}\"", index.name);
        self.violation(SqlState::UNIQUE_VIOLATION, message, Some(&index.name))
    }

    pub fn violation(&self, code: SqlState, message: String, constraint: Option<&str>) -> Error {
        let mut error = self.graph.storage.violation(code, self.ty, message);
        error.constraint = constraint.map(str::to_owned);
        error
    }

    pub fn cannot_check(&self, what: &str) -> Error {
        cannot_serve(format_args!("it cannot evaluate \"{what}\" of table \"{}\"", self.name()))
    }

    /// `None` where the expression reads a column that is no attribute.
    fn compile(
        &self,
        host: &mut PostgresHost,
        sql: &str,
        columns: &[String],
        assign_to: Option<SqlType>,
    ) -> Result<Option<(Compiled, Vec<AttrId>)>> {
        let Some(attributes) = self.attributes(columns) else { return Ok(None) };
        let inputs = attributes.iter().map(|&id| self.graph.storage.attribute_type(id)).collect();
        let signature = Signature::new(SearchPath::system(), inputs).with_columns(columns.to_vec());
        Ok(Some((host.add_expression(sql, signature, assign_to)?, attributes)))
    }

    fn generated(
        &self,
        host: &mut PostgresHost,
        column: &ColumnFacts,
    ) -> Result<Option<Constraint>> {
        let (Some(inputs), Some(sql), Some(attribute)) =
            (&column.generated_from, &column.default, self.attribute(&column.name))
        else {
            return Ok(None);
        };
        let compiled =
            self.compile(host, sql, inputs, Some(self.graph.storage.attribute_type(attribute)))?;
        let (expression, inputs) = compiled.ok_or_else(|| self.cannot_check(&column.name))?;
        let requirement = Requirement::Generated(attribute, expression, inputs);
        Ok(Some(Constraint { requirement, violation: self.cannot_check(&column.name) }))
    }

    fn not_null(&self, column: &ColumnFacts) -> Option<Constraint> {
        let requirement =
            Requirement::NotNull(self.attribute(&column.name).filter(|_| column.is_not_null)?);
        let message = format!(
            "null value in column \"{}\" of relation \"{}\" violates not-null constraint",
            column.name,
            self.name()
        );
        let mut violation = self.violation(SqlState::NOT_NULL_VIOLATION, message, None);
        violation.column = Some(column.name.clone());
        Some(Constraint { requirement, violation })
    }

    fn check(&self, host: &mut PostgresHost, check: &Check) -> Result<Constraint> {
        let compiled = self.compile(host, &check.expression, &check.columns, None)?;
        let (expression, attributes) = compiled.ok_or_else(|| self.cannot_check(&check.name))?;
        let message = format!(
            "new row for relation \"{}\" violates check constraint \"{}\"",
            self.name(),
            check.name
        );
        let violation = self.violation(SqlState::CHECK_VIOLATION, message, Some(&check.name));
        Ok(Constraint { requirement: Requirement::Check(expression, attributes), violation })
    }

    /// What a row must pass for a column that the user has added to one of gt's tables.
    fn extra_column(&self, column: &ColumnFacts) -> Option<Check> {
        if self.graph.storage.writes_column(self.ty, &column.name) {
            return None;
        }
        let (value, columns) = match (&column.generated_from, &column.default) {
            (Some(inputs), Some(sql)) => (sql.as_str(), inputs.clone()),
            (_, None) if column.is_not_null && column.identity_sequence.is_none() => {
                ("NULL", Vec::new())
            }
            _ => return None,
        };
        let expression = format!("num_nulls({value}) <= {}", u8::from(!column.is_not_null));
        Some(Check { name: column.name.clone(), expression, columns })
    }

    /// Raises the errors that the table would raise for a row, even if a later step removes the row.
    /// Where the result is false, SQL gets to word the error.
    fn calculation(&self, host: &mut PostgresHost, check: &Check) -> Result<Option<Constraint>> {
        let compiled = self.compile(host, &check.expression, &check.columns, None)?;
        Ok(compiled.map(|(expression, attributes)| Constraint {
            requirement: Requirement::Check(expression, attributes),
            violation: self.cannot_check(&check.name),
        }))
    }

    fn partition_bounds(&self, host: &mut PostgresHost, bounds: &Check) -> Result<Constraint> {
        let message = match self.graph.storage.is_partitioned(self.ty) {
            true => format!("no partition of relation \"{}\" found for row", self.name()),
            false => {
                format!("new row for relation \"{}\" violates partition constraint", self.name())
            }
        };
        let violation = self.violation(SqlState::CHECK_VIOLATION, message, None);
        Ok(Constraint { violation, ..self.check(host, bounds)? })
    }

    /// `None` where the engine cannot violate the index, or checks it as part of a declaration.
    fn uniqueness(&self, index: &UniqueIndex) -> Result<Option<Constraint>> {
        let (metamodel, mapping) = (self.graph.metamodel(), &self.graph.storage.mapping);
        let is_own = metamodel[self.ty].storage == Storage::Table;
        let holds = |columns: &[Column]| {
            is_own
                && columns
                    .iter()
                    .all(|column| index.columns.iter().flatten().any(|name| *name == column.name))
        };
        let is_one_to_one_link = metamodel.edge_types().any(|(edge, declared)| {
            let target = mapping[edge].ends.as_ref().map(|ends| &ends[End::Target.index()].columns);
            edge != self.ty
                && metamodel.row_type(edge) == self.ty
                && declared.ends[1].is_exclusive
                && target.is_some_and(|it| holds(it))
        });
        let counts_both_ways = metamodel[self.ty].edge.iter().any(|it| it.counts_both_ways());
        let attributes: Vec<_> =
            index.columns.iter().flatten().filter_map(|name| self.attribute(name)).collect();
        if is_one_to_one_link
            || (counts_both_ways && index.name.starts_with("gt_") && attributes.is_empty())
            || (index.is_plain && holds(&mapping[self.ty].key))
        {
            return Ok(None);
        }
        let ends = mapping[self.ty].ends.iter().flat_map(|ends| End::BOTH.into_iter().zip(ends));
        let (ends, widths): (Vec<End>, Vec<usize>) = ends
            .filter(|(_, end)| holds(&end.columns))
            .map(|(end, held)| (end, held.columns.len()))
            .unzip();
        if !index.is_plain || attributes.len() + widths.iter().sum::<usize>() != index.columns.len()
        {
            return Err(self.cannot_check(&index.name));
        }
        let violation = self.duplicate_key(index);
        Ok(Some(Constraint { requirement: Requirement::Unique { ends, attributes }, violation }))
    }
}
