//! Holds each step of a program against rows that the working copy does not have.
//!
//! A later step can mend or undo what a step broke, and the stored result would then not show it.
//! So a row that gets new values is looked up at once: in the table that its foreign key refers to,
//! among the rows that its type hides, and among the edges that point at nothing yet. The tables are
//! as they were before the run. Where that leaves the answer open, the run is given over to SQL.

use std::cell::OnceCell;
use std::fmt::Display;
use std::rc::Rc;

use gt_core::quote::identifier;
use gt_core::{AttrId, End, Error, Loss, Result, SqlState, TypeId};
use gt_memory::{Constraint, Requirement};
use gt_run::Value;
use gt_sql::mapping::Column;
use rustc_hash::FxHashSet;

use super::cannot_serve;
use super::constraints::Table;
use super::host::PostgresHost;
use crate::graph::{ForeignKey, Graph, TableFacts, UniqueIndex};
use crate::pg::{self, Oid, Planning, Privilege, Signature, SqlType, Statement};

/// A query for rows that have given values.
pub struct Probe {
    lookup: Rc<Statement>,
    /// How many values it takes. Any further ones only say when to ask.
    width: usize,
    expectation: Expectation,
}

enum Expectation {
    /// `MATCH FULL` lets no NULL stand beside a value.
    Row {
        is_full: bool,
    },
    NoRow(Candidates),
}

/// The values in all the rows to look among. There may be no index to look with, so they are read once.
struct Candidates {
    query: Rc<Statement>,
    /// Whether they equal the values that are asked for only as the same `Value`.
    are_comparable: bool,
    /// `None` where each value has to be looked up.
    values: OnceCell<Option<FxHashSet<Vec<Value>>>>,
}

const MOST_CANDIDATES: usize = 100_000;

impl Candidates {
    fn may_include(&self, values: &[Value]) -> Result<bool> {
        if self.values.get().is_none() {
            let rows = self.query.rows(&[])?;
            let are_all_known =
                rows.is_empty() || self.are_comparable && rows.len() < MOST_CANDIDATES;
            _ = self.values.set(are_all_known.then(|| rows.into_iter().collect()));
        }
        Ok(self.values.get().and_then(Option::as_ref).is_none_or(|all| all.contains(values)))
    }
}

impl Probe {
    pub fn passes(&self, values: &[Value]) -> Result<bool> {
        let values = &values[..self.width];
        let has_null = values.iter().any(Value::is_null);
        let is_found = || Ok(!self.lookup.rows(values)?.is_empty());
        match &self.expectation {
            Expectation::Row { is_full } if has_null => {
                Ok(!is_full || values.iter().all(Value::is_null))
            }
            Expectation::Row { .. } => is_found(),
            Expectation::NoRow(candidates) => {
                Ok(has_null || !candidates.may_include(values)? || !is_found()?)
            }
        }
    }
}

impl Table<'_> {
    pub(super) fn probes(
        &self,
        host: &mut PostgresHost,
        facts: &TableFacts,
    ) -> Result<Vec<Constraint>> {
        let mut probes = Vec::new();
        for key in &facts.foreign_keys {
            probes.extend(self.foreign_key(host, key, facts)?);
            probes.extend(self.unvalidated_rows(host, key)?);
        }
        let declared = &self.graph.metamodel()[self.ty];
        if !declared.storage.is_adopted() {
            return Ok(probes);
        }
        if declared.edge.is_some() || self.graph.storage.mapping[self.ty].filter.is_some() {
            for index in &facts.unique_indexes {
                probes.extend(self.hidden_rows(host, index)?);
            }
        }
        for Loss { edge, end, .. } in self.graph.metamodel().losses_at(declared.family) {
            probes.extend(self.dangling_edges(host, edge, end)?);
        }
        Ok(probes)
    }

    fn foreign_key(
        &self,
        host: &mut PostgresHost,
        key: &ForeignKey,
        facts: &TableFacts,
    ) -> Result<Option<Constraint>> {
        let (graph, metamodel, footprint) = (self.graph, self.graph.metamodel(), &host.footprint);
        let Some(attributes) = self.attributes(&key.columns) else {
            let writes_ids = |&ty: &TypeId| metamodel.is_subtype(metamodel.row_type(ty), self.ty);
            let is_safe = key.name.starts_with("gt_") || !footprint.created.iter().any(writes_ids);
            return if is_safe { Ok(None) } else { Err(self.cannot_check(&key.name)) };
        };
        // The columns of an edge that the copy holds point only at elements.
        if let Some(edge) = edge_with_key(graph, self.ty, key) {
            let has_default = facts
                .columns
                .iter()
                .any(|it| key.columns.contains(&it.name) && it.default.is_some());
            let is_given = has_default || attributes.iter().any(|it| footprint.given.contains(it));
            if !is_given || footprint.read.contains(&edge) {
                return Ok(None);
            }
        }
        if !may_read(key.target.into()) {
            let is_given = |it: &AttrId| footprint.given.contains(it);
            return if attributes.iter().any(is_given) {
                Err(self.cannot_check(&key.name))
            } else {
                Ok(None)
            };
        }
        let changes_target = host
            .graph
            .any_facts(footprint.written.iter().copied(), |it| it.parts.contains(&key.target))?;
        let violation = if key.is_always_checked && !changes_target {
            let message = format!(
                "insert or update on table \"{}\" violates foreign key constraint \"{}\"",
                self.name(),
                key.name
            );
            self.violation(SqlState::FOREIGN_KEY_VIOLATION, message, Some(&key.name))
        } else {
            self.cannot_check(&key.name)
        };
        let all = format!("{} AS stored WHERE true", key.target_name);
        let expectation = Expectation::Row { is_full: key.is_full };
        self.constraint(host, &all, &key.target_columns, attributes, expectation, violation)
            .map(Some)
    }

    /// PostgreSQL checks a key anew whenever a transaction updates a row for the second time.
    fn unvalidated_rows(
        &self,
        host: &mut PostgresHost,
        key: &ForeignKey,
    ) -> Result<Option<Constraint>> {
        let attributes = self.attributes(&key.columns);
        let Some(mut attributes) =
            attributes.filter(|_| !key.is_validated && may_read(key.target.into()))
        else {
            return Ok(None);
        };
        let metamodel = self.graph.metamodel();
        let links =
            metamodel.edge_types().flat_map(|(_, edge)| &edge.ends).flat_map(|end| &end.reference);
        let written = links.flat_map(|link| &link.columns).chain(&host.footprint.given);
        attributes.extend(written.filter(|&&it| metamodel[it].owner == self.ty));
        let table = &self.graph.storage.mapping[self.ty].table;
        let broken =
            pointing_at_nothing(table, &key.columns, &key.target_name, &key.target_columns);
        self.without_row(host, &broken, &key.columns, attributes, self.cannot_check(&key.name))
            .map(Some)
    }

    /// A row that is no element holds its unique values all the same.
    fn hidden_rows(
        &self,
        host: &mut PostgresHost,
        index: &UniqueIndex,
    ) -> Result<Option<Constraint>> {
        let columns: Vec<String> = index.columns.iter().flatten().cloned().collect();
        let Some(attributes) = self.attributes(&columns) else { return Ok(None) };
        let hidden = hidden_rows(self.graph, self.ty)?;
        // A deletion may have taken the hidden row along by now.
        let metamodel = self.graph.metamodel();
        let reaches_hidden_rows = |Loss { edge, end, .. }| {
            metamodel.row_type(edge) == self.ty
                && (end == End::Target || !metamodel[edge].storage.is_column())
        };
        let mut losses = host.footprint.deleted.iter().flat_map(|&ty| metamodel.losses_at(ty));
        let is_certain = !losses.any(reaches_hidden_rows);
        let violation =
            if is_certain { self.duplicate_key(index) } else { self.cannot_check(&index.name) };
        self.without_row(host, &hidden, &columns, attributes, violation).map(Some)
    }

    /// Such an edge comes to be when its end does, and the copy has not loaded it.
    fn dangling_edges(
        &self,
        host: &mut PostgresHost,
        edge: TypeId,
        end: End,
    ) -> Result<Option<Constraint>> {
        let (mapping, footprint) = (&self.graph.storage.mapping, &host.footprint);
        let is_used = (footprint.read.contains(&edge) || footprint.written.contains(&edge))
            && may_read(self.graph.storage.table(edge));
        let is_own_row = mapping[edge].is_column && end == End::Source;
        let held = mapping[edge].end(end);
        let Some(held) = held.filter(|it| is_used && !is_own_row && !it.is_enforced) else {
            return Ok(None);
        };
        let referenced = names(mapping.referenced(held, self.ty));
        let (Some(attributes), columns) = (self.attributes(&referenced), names(&held.columns))
        else {
            return Ok(None);
        };
        let dangling = pointing_at_nothing(
            &mapping[edge].table,
            &columns,
            &mapping[self.ty].table,
            &referenced,
        );
        let (label, name) =
            (&self.graph.metamodel()[edge].name, &self.graph.metamodel()[self.ty].name);
        let reason = cannot_serve(format_args!(
            "a stored \"{label}\" edge already points at a new \"{name}\""
        ));
        self.without_row(host, &dangling, &columns, attributes, reason).map(Some)
    }

    /// That none of `rows`, which is what follows FROM and calls them `stored`, has the attributes' values in these columns.
    fn without_row(
        &self,
        host: &mut PostgresHost,
        rows: &str,
        columns: &[String],
        attributes: Vec<AttrId>,
        violation: Error,
    ) -> Result<Constraint> {
        let list = stored_columns(columns);
        let sql = format!(
            "SELECT * FROM (SELECT {list} FROM {rows} OFFSET 0) AS rows LIMIT {MOST_CANDIDATES}"
        );
        let query = self.graph.query(&sql)?;
        let are_comparable = (query.result_types().into_iter().zip(&attributes))
            .all(|(ty, &id)| ty.equals_bytewise(self.graph.storage.attribute_type(id)));
        let candidates = Candidates { query, are_comparable, values: OnceCell::new() };
        self.constraint(host, rows, columns, attributes, Expectation::NoRow(candidates), violation)
    }

    fn constraint(
        &self,
        host: &mut PostgresHost,
        rows: &str,
        columns: &[String],
        attributes: Vec<AttrId>,
        expectation: Expectation,
        violation: Error,
    ) -> Result<Constraint> {
        let width = columns.len();
        // Without a collation of their own, the inputs take that of the column that is searched.
        let input = |&id: &AttrId| SqlType::of(self.graph.storage.attribute_type(id).base);
        let signature = Signature::new(
            self.graph.tables_path(),
            attributes[..width].iter().map(input).collect(),
        );
        let lookup = self.graph.statement(
            &format!("SELECT true FROM {rows} AND {} LIMIT 1", equal_to_inputs(columns)),
            signature,
            Planning::AsWritten,
        )?;
        let check = host.add_probe(Probe { lookup, width, expectation });
        Ok(Constraint { requirement: Requirement::Check(check, attributes), violation })
    }
}

/// The rows of a type's table, called `stored`, that are not among its elements.
pub(super) fn hidden_rows(graph: &Graph, ty: TypeId) -> Result<String> {
    let table = &graph.storage.mapping[ty].table;
    Ok(format!("{table} AS stored WHERE NOT {}", is_element(graph, ty)?))
}

/// Of a row that is called `stored`.
pub(super) fn is_element(graph: &Graph, ty: TypeId) -> Result<String> {
    let columns = names(&graph.storage.mapping[ty].key);
    let key: Vec<String> = (0..columns.len()).map(|n| format!("key{n}")).collect();
    Ok(format!(
        "EXISTS (SELECT FROM ({}) AS other ({}) WHERE {})",
        graph.compiler().elements(ty, &[])?,
        key.join(", "),
        pairwise_equal(&columns, &key),
    ))
}

/// The edge type whose end the foreign key holds.
fn edge_with_key(graph: &Graph, table: TypeId, key: &ForeignKey) -> Option<TypeId> {
    let metamodel = graph.metamodel();
    let mut in_table =
        metamodel.edge_types().filter(|&(edge, _)| metamodel.row_type(edge) == table);
    let has_key = |edge: TypeId, end: End| {
        let held =
            graph.storage.mapping[edge].ends.as_ref().map(|ends| names(&ends[end.index()].columns));
        held.is_some_and(|held| {
            held.len() == key.columns.len() && held.iter().all(|it| key.columns.contains(it))
        }) && graph.storage.table(graph.metamodel().end_type(edge, end)) == key.target.into()
    };
    in_table.find(|&(edge, _)| End::BOTH.into_iter().any(|end| has_key(edge, end))).map(|it| it.0)
}

pub(super) fn may_read(table: Oid) -> bool {
    pg::has_privilege(table, Privilege::Select) && !pg::is_row_security_active(table)
}

/// The rows of a table, called `stored`, whose columns match no row of the target.
fn pointing_at_nothing(
    table: &dyn Display,
    columns: &[String],
    target: &dyn Display,
    referenced: &[String],
) -> String {
    let list = stored_columns(columns);
    format!(
        "{table} AS stored WHERE ({list}) IS NOT NULL AND NOT EXISTS (SELECT FROM {target} AS other WHERE {})",
        pairwise_equal(columns, referenced)
    )
}

fn stored_columns(columns: &[String]) -> String {
    Vec::from_iter(columns.iter().map(|it| format!("stored.{}", identifier(it)))).join(", ")
}

pub(super) fn names(columns: &[Column]) -> Vec<String> {
    columns.iter().map(|column| column.name.clone()).collect()
}

fn equal_to_inputs(columns: &[String]) -> String {
    let tests =
        (1..).zip(columns).map(|(n, column)| format!("stored.{} = ${n}", identifier(column)));
    tests.collect::<Vec<_>>().join(" AND ")
}

pub(super) fn pairwise_equal(stored: &[String], other: &[String]) -> String {
    let test =
        |(a, b): (&String, &String)| format!("stored.{} = other.{}", identifier(a), identifier(b));
    stored.iter().zip(other).map(test).collect::<Vec<_>>().join(" AND ")
}
