//! The violations that a `not valid` constraint tolerates.
//!
//! Unlike a watch's matches they cannot be computed again. So each is stored in a form that outlives a
//! change of the types: a JSON array with the id of each element as text.

use std::borrow::Cow;
use std::cell::RefCell;

use gt_core::quote::literal;
use gt_core::{Error, Name, Result, SqlState, VarId, derived_name};
use gt_run::{Element, Key, OnRow, Value};
use gt_sql::KeyColumns;
use pgrx::pg_sys::TIDOID;
use serde_json::{Value as Json, json};

use super::breakage::unfit;
use super::discretion::for_writer;
use super::found::Found;
use crate::graph::{self, Graph, Home};
use crate::json::{self, Encoder};
use crate::pg::{self, Oid, SearchPath, SqlType};
use crate::query::read_element;
use crate::store::Rows;
use crate::watch::comparison::{Change, Comparison, Known};
use crate::watch::creation::drop_tables;
use crate::watch::owner::as_owner;
use crate::watch::roster::{Watch, compile_invariant};
use crate::watch::statements::Job;
use crate::watch::tally::{Counts, Entry};

pub fn tolerated_table(constraint: &Name) -> String {
    derived_name(&format!("gt_tolerated_{}", constraint.folded), "")
}

pub fn drop_tolerated(home: &Home, constraint: &Name) -> Result<()> {
    as_owner(home, || drop_tables(home, &[tolerated_table(constraint)]))
}

/// Has these constraints, which have no table yet, tolerate the violations that exist now.
pub fn tolerate(home: &Home, names: &[Name]) -> Result<()> {
    for name in names {
        let graph = as_owner(home, || graph::open(home))?;
        for invariant in graph.watch_list.invariants.iter().filter(|it| it.name == *name) {
            for watch in compile_invariant(&graph, invariant)?.map_err(|it| unfit(invariant, it))? {
                for_writer(&graph, std::slice::from_ref(&watch), || {
                    pg::in_latest_state(|| create(&graph, &watch))
                })?;
            }
        }
    }
    Ok(())
}

fn create(graph: &Graph, watch: &Watch) -> Result<()> {
    let (name, run) =
        (tolerated_table(&watch.name), |sql: String| pg::execute(&sql, &SearchPath::system()));
    let table = graph.home.qualify(&name);
    let comment = literal(&format!("gt: the violations that {} tolerates", watch.name));
    run(format!(
        "CREATE TABLE {table} (elements jsonb NOT NULL); ALTER TABLE {table} REPLICA IDENTITY FULL; COMMENT ON TABLE {table} IS {comment}"
    ))?;
    let tolerated = Tolerated::new(graph, watch, graph.home.relation(&name)?);
    if let Some(mut tally) = tolerated.comparison().after(Change::Anywhere)? {
        let insert = |given: &str| format!("INSERT INTO {table} SELECT c1::jsonb FROM {given}");
        tally.read(
            |_| true,
            |entries| {
                let values = Vec::from_iter(entries.iter().flat_map(|it| it.row.clone()));
                tolerated.over(Job::Insert, SqlType::TEXT, &values, &insert, &mut |_| Ok(()))
            },
        )?;
    }
    (0..tolerated.variables.len())
        .try_for_each(|at| run(format!("CREATE INDEX ON {table} ((elements -> {at}))")))
}

pub struct Tolerated<'a> {
    graph: &'a Graph,
    watch: &'a Watch,
    table: Oid,
    /// Those that tell one violation from another, in the order of the array.
    variables: Vec<&'a (VarId, KeyColumns)>,
    encoder: RefCell<Encoder>,
}

impl<'a> Tolerated<'a> {
    /// `None` if its table has been dropped. Nothing is then tolerated.
    pub fn open(graph: &'a Graph, watch: &'a Watch) -> Result<Option<Self>> {
        let table = pg::find_relation(graph.home.oid, &tolerated_table(&watch.name))?;
        Ok(table.map(|table| Self::new(graph, watch, table)))
    }

    fn new(graph: &'a Graph, watch: &'a Watch, table: Oid) -> Self {
        let own = watch.keys.iter().filter(|(it, _)| !graph.model[watch.rule][*it].is_hidden);
        let mut variables = Vec::from_iter(own);
        variables.sort_by_key(|(variable, _)| *variable);
        Self { graph, watch, table, variables, encoder: RefCell::default() }
    }

    fn comparison(&self) -> Comparison<'_> {
        Comparison { graph: self.graph, watched: self.watch, known: self }
    }

    fn table_name(&self) -> String {
        self.graph.home.qualify(&tolerated_table(&self.watch.name))
    }

    /// Forgets those that have been mended. Returns up to `most` violations that are new.
    pub fn follow(&self, change: Change, most: usize) -> Result<Vec<Found>> {
        let (mut new, tally) = (Vec::new(), self.comparison().after(change)?);
        let Some(mut tally) = tally.filter(|it| it.len() > 0) else { return Ok(new) };
        let delete = |given: &str| {
            format!(
                "DELETE FROM {} WHERE ctid = ANY (ARRAY(SELECT c1 FROM {given}))",
                self.table_name()
            )
        };
        tally.read(Counts::differs, |entries| {
            let (mended, others): (Vec<&Entry>, Vec<_>) =
                entries.iter().partition(|it| it.counts.found == 0);
            for entry in others {
                if new.len() < most {
                    let found = self.elements(&entry.row)?;
                    new.extend((!self.has(&found, &entry.row)?).then_some(found));
                }
            }
            let places = Vec::from_iter(mended.iter().map(|it| it.place.clone()));
            self.over(Job::Delete, SqlType::of(TIDOID), &places, &delete, &mut |_| Ok(()))
        })?;
        Ok(new)
    }

    /// A seed may have missed it by spelling its key in another way, as `citext` allows.
    fn has(&self, found: &Found, row: &[Value]) -> Result<bool> {
        let mut is_stored = false;
        for (variable, element) in found.iter().take(1) {
            self.read_with(*variable, &[element], &mut |stored| {
                is_stored |= stored[1..] == *row;
                Ok(())
            })?;
        }
        Ok(is_stored)
    }

    fn over(
        &self,
        job: Job,
        ty: SqlType,
        values: &[Value],
        text: &dyn Fn(&str) -> String,
        on_row: OnRow,
    ) -> Result<()> {
        let rows = Rows::of_values(&[ty], values.len(), values);
        self.watch.statements.over(self.graph, job, &rows, text, on_row)
    }

    /// An id that may be of several families stands beside the name of its own.
    fn id(&self, key: &KeyColumns, element: &Element) -> Result<Json> {
        let print = || self.graph.element_json(&mut self.encoder.borrow_mut(), Some(element));
        let id = if matches!(element.key, Key::Int(_)) {
            print()
        } else {
            pg::with_exact_output(print)
        }?;
        let id = numbers_as_text(id);
        Ok(match key.family {
            Some(_) => json!([self.graph.metamodel().distinct_name(element.family), id]),
            None => id,
        })
    }

    /// Undoes [`Known::identify`].
    fn elements(&self, row: &[Value]) -> Result<Found> {
        let ids = read_json(row.first())?;
        let element = |(at, (variable, key)): (usize, &&(VarId, KeyColumns))| {
            let mut families = key.families.iter().map(|it| it.0);
            let (family, id) = match key.family {
                Some(_) => {
                    let is_named = |&it: &_| ids[at][0] == self.graph.metamodel().distinct_name(it);
                    (families.find(is_named), &ids[at][1])
                }
                None => (families.next(), &ids[at]),
            };
            let family =
                family.ok_or_else(|| Error::internal("a violation has an unknown type"))?;
            let key = json::decode_key(self.graph.storage.key_types(family), id)?;
            Ok((*variable, Element { family, key }))
        };
        self.variables.iter().enumerate().map(element).collect()
    }
}

fn read_json(value: Option<&Value>) -> Result<Json> {
    match value {
        Some(Value::Text(text)) => json::parse(text),
        _ => Err(Error::new(SqlState::DATA_CORRUPTED, "a tolerated violation has no elements")),
    }
}

/// So that an id stays the same when its column becomes one of text.
fn numbers_as_text(id: Json) -> Json {
    match id {
        Json::Number(_) => json::canonical(&id).into(),
        Json::Array(parts) => parts.into_iter().map(numbers_as_text).collect(),
        other => other,
    }
}

fn text_of(json: &Json) -> Value {
    Value::Text(json::canonical(json).into())
}

/// Hands on a stored row as [`Known::identify`] would have written it.
fn pass_on(row: &[Value], on_row: OnRow) -> Result<()> {
    on_row(&[row[0].clone(), text_of(&read_json(row.get(1))?)])
}

impl Known for Tolerated<'_> {
    fn read_all(&self, on_row: OnRow) -> Result<()> {
        let sql = format!("SELECT ctid, elements::text FROM {}", self.table_name());
        self.graph.query(&sql)?.run([], &mut |row| pass_on(row, on_row)).map(drop)
    }

    fn read_with(&self, variable: VarId, elements: &[&Element], on_row: OnRow) -> Result<()> {
        let Some(at) = self.variables.iter().position(|it| it.0 == variable) else { return Ok(()) };
        let key = &self.variables[at].1;
        // A route can bring an element that the variable cannot stand for, with the id of one that it can.
        let own = elements
            .iter()
            .filter(|it| key.families.iter().any(|(family, _)| *family == it.family));
        let ids = own.map(|it| self.id(key, it).map(|id| text_of(&id)));
        let text = |given: &str| {
            format!(
                "SELECT stored.* FROM {given}, LATERAL (SELECT ctid AS place, elements::text FROM {} WHERE elements -> {at} = given.c1::jsonb OFFSET 0) AS stored",
                self.table_name()
            )
        };
        let ids = ids.collect::<Result<Vec<_>>>()?;
        self.over(Job::ReadTolerated(variable), SqlType::TEXT, &ids, &text, &mut |row| {
            pass_on(row, on_row)
        })
    }

    fn estimate_rows(&self) -> Result<f64> {
        Ok(pg::estimate_rows(self.table).unwrap_or_default())
    }

    fn identify<'r>(&self, row: &'r [Value]) -> Result<Cow<'r, [Value]>> {
        let ids = self.variables.iter().map(|(_, key)| self.id(key, &read_element(key, row)));
        Ok(vec![text_of(&ids.collect::<Result<Json>>()?)].into())
    }
}
