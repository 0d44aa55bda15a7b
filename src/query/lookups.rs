//! Serves a solver's lookups from the tables: one query for all the keys of a round.

use std::cell::RefCell;
use std::rc::Rc;

use gt_core::{Model, Result, TypeId};
use gt_plan::Statistics;
use gt_run::{Element, Scalars, Value};
use gt_solve::{Backend, Datum, Lookup, OnMatch, Source};
use gt_sql::{KeyColumns, LookupRequest, Order};
use rustc_hash::FxHashMap;

use super::{Calculator, Estimates, callees, read_element, resolve_type};
use crate::graph::Graph;
use crate::pg::{Planning, Signature, SqlType, Statement, budget};
use crate::store::{Rows, Size};

pub struct InTables;

impl Backend for InTables {
    type Element = Element;
    type Prepared = PreparedLookup;

    const PREFERS_BATCHES: bool = true;
}

pub struct Tables {
    pub calculator: Calculator<Rc<Graph>, Rc<Model>>,
    /// What the solver held when it last said so.
    pub bytes: usize,
}

/// Where some elements and values stand among a query's columns.
#[derive(Default)]
pub struct Layout {
    /// For each, its first column and, if it is an element, all of them.
    places: Vec<(usize, Option<KeyColumns>)>,
    pub types: Vec<SqlType>,
}

impl Layout {
    pub fn add_value(&mut self, ty: SqlType) {
        self.places.push((self.types.len(), None));
        self.types.push(ty);
    }

    pub fn add_element(&mut self, graph: &Graph, types: &[TypeId]) {
        let (start, columns) =
            (self.types.len(), graph.compiler().key_columns(types, self.types.len()));
        self.types.resize(columns.span().end, SqlType::INTEGER);
        for (family, range) in &columns.families {
            self.types[range.clone()].copy_from_slice(graph.storage.key_types(*family));
        }
        self.places.push((start, Some(columns)));
    }

    pub fn read(&self, row: &[Value]) -> impl Iterator<Item = Datum<Element>> {
        self.places.iter().map(|(at, key)| match key {
            Some(key) => Datum::Element(read_element(key, row)),
            None => Datum::Value(row[*at].clone()),
        })
    }

    /// Adds one row. Returns false, and adds none, if an element is of a family that has no columns.
    pub fn write<'d>(
        &self,
        data: impl Iterator<Item = &'d Datum<Element>>,
        rows: &mut Vec<Value>,
    ) -> bool {
        let start = rows.len();
        rows.resize(start + self.types.len(), Value::Null);
        for ((at, key), datum) in self.places.iter().zip(data) {
            match (key, datum) {
                (None, Datum::Value(value)) => rows[start + at] = value.clone(),
                (Some(key), Datum::Element(element)) if !key.columns(element.family).is_empty() => {
                    key.family
                        .iter()
                        .for_each(|at| rows[start + at] = Value::Int(element.family.0.into()));
                    for (position, at) in key.columns(element.family).enumerate() {
                        rows[start + at] = element.key.column(position);
                    }
                }
                _ => {
                    rows.truncate(start);
                    return false;
                }
            }
        }
        true
    }
}

/// A statement, and the places of its outputs.
type Compiled = Rc<(Rc<Statement>, Layout)>;

/// Planning takes a sample of each table, which costs more than a small recursion does. So a plan
/// serves this many queries.
const QUERIES_PER_PLAN: u32 = 64;
const MOST_KEPT_PLANS: usize = 64;

/// For the lookups of the graph's own definitions.
#[derive(Default)]
struct KeptPlans(RefCell<Vec<KeptPlan>>);

struct KeptPlan {
    lookup: Rc<Lookup>,
    size: Size,
    compiled: Compiled,
    uses: u32,
}

pub struct PreparedLookup {
    lookup: Rc<Lookup>,
    /// The key's number, and then the key.
    keys: Layout,
    casts: Vec<Option<String>>,
    statements: FxHashMap<Size, Compiled>,
    /// The size of the largest table that it reads.
    rows: Option<f64>,
}

impl PreparedLookup {
    fn plan(&self, graph: &Graph, model: &Model, keys: &Rows, size: Size) -> Result<Compiled> {
        let KeptPlans(kept) = &*graph.cache();
        let is_same = |it: &&mut KeptPlan| it.size == size && it.lookup == self.lookup;
        kept.borrow_mut().retain(|it| it.uses < QUERIES_PER_PLAN);
        if let Some(plan) = kept.borrow_mut().iter_mut().find(is_same) {
            plan.uses += 1;
            return Ok(plan.compiled.clone());
        }
        let compiled = Rc::new(self.compile(graph, model, keys, size)?);
        if self.lookup.rule.origin.is_some() {
            if kept.borrow().len() == MOST_KEPT_PLANS {
                kept.borrow_mut().remove(0);
            }
            let (lookup, compiled) = (self.lookup.clone(), compiled.clone());
            kept.borrow_mut().push(KeptPlan { lookup, size, compiled, uses: 0 });
        }
        Ok(compiled)
    }

    fn compile(
        &self,
        graph: &Graph,
        model: &Model,
        keys: &Rows,
        size: Size,
    ) -> Result<(Rc<Statement>, Layout)> {
        let (Lookup { rule, parameters, given, .. }, estimates) =
            (&*self.lookup, Estimates::new(graph));
        let is_narrow = size != Size::Many
            && given.iter().any(|&it| !rule[it].is_value())
            && !graph.storage.has_sharded_tables();
        let (order, planning) = match is_narrow {
            true => (Order::Planned(&estimates), Planning::AsWritten),
            false if size == Size::One => (Order::Postgres, Planning::Usual),
            false => (Order::Postgres, Planning::EachTime),
        };
        let (source, callees) =
            (format!("SELECT * FROM {}", keys.source(size)), &callees(graph, model, rule)?);
        let request =
            LookupRequest { keys: &source, parameters, given, casts: &self.casts, order, callees };
        let query = graph.compiler().lookup(rule, &request)?;
        let signature = Signature::new(graph.search_path(rule), keys.inputs(size));
        let (mut outputs, mut at) = (Layout::default(), 1);
        for key in query.elements {
            let end = key.as_ref().map_or(at + 1, |key| key.span().end);
            outputs.places.push((std::mem::replace(&mut at, end), key));
        }
        Ok((graph.statement(&query.text, signature, planning)?, outputs))
    }

    fn largest_table(&mut self, graph: &Graph) -> Option<f64> {
        let rule = &self.lookup.rule;
        self.rows = self.rows.or_else(|| {
            let (types, estimates) = (
                rule.match_parts().matched_variables().flat_map(|it| &rule[it].types),
                Estimates::new(graph),
            );
            types.map(|&ty| estimates.count(ty)).reduce(f64::max)
        });
        self.rows
    }
}

impl Source<InTables> for Tables {
    fn prepare(&mut self, lookup: Lookup) -> Result<PreparedLookup> {
        let (Calculator { graph, model, .. }, rule) = (&self.calculator, &lookup.rule);
        let resolve = |ty| resolve_type(graph, model, Some(rule), ty);
        let mut keys = Layout::default();
        keys.add_value(SqlType::INTEGER);
        for &parameter in &lookup.parameters {
            keys.add_value(resolve(&rule[parameter].ty)?);
        }
        for &variable in &lookup.given {
            match &rule[variable].value_type {
                Some(ty) => keys.add_value(resolve(ty)?),
                None => keys.add_element(graph, &rule[variable].types),
            }
        }
        let casts = lookup
            .types
            .iter()
            .map(|ty| ty.as_ref().map(|ty| resolve(ty).map(SqlType::name)).transpose());
        let casts = casts.collect::<Result<_>>()?;
        Ok(PreparedLookup {
            lookup: Rc::new(lookup),
            keys,
            casts,
            statements: FxHashMap::default(),
            rows: None,
        })
    }

    fn fetch(
        &mut self,
        prepared: &mut PreparedLookup,
        count: usize,
        keys: &[Datum<Element>],
        on_match: OnMatch<'_, Element>,
    ) -> Result<()> {
        let (graph, model) = (self.calculator.graph.clone(), self.calculator.model.clone());
        let (width, mut values, mut row) = (prepared.keys.places.len() - 1, Vec::new(), Vec::new());
        for number in 0..count {
            let (key, number) =
                (&keys[number * width..][..width], Datum::Value(Value::Int(number as i64)));
            prepared.keys.write([&number].into_iter().chain(key), &mut values);
        }
        let keys = Rows::of_values(
            &prepared.keys.types,
            values.len() / prepared.keys.types.len(),
            &values,
        );
        for part in keys.parts(&graph) {
            let size = Size::of(part.len(), || prepared.largest_table(&graph));
            if !prepared.statements.contains_key(&size) {
                let compiled = prepared.plan(&graph, &model, &keys, size)?;
                prepared.statements.insert(size, compiled);
            }
            let (statement, outputs) = &*prepared.statements[&size];
            statement.run(keys.arguments(part), &mut |found| {
                let Value::Int(number) = found[0] else { return Ok(()) };
                row.clear();
                row.extend(outputs.read(found));
                on_match(number as usize, &row, &mut self.calculator)
            })?;
        }
        Ok(())
    }

    fn scalars(&mut self) -> &mut dyn Scalars {
        &mut self.calculator
    }

    fn check(&mut self, bytes: usize) -> Result<()> {
        self.bytes = bytes;
        budget::check().and_then(|()| budget::require_total(bytes))
    }
}
