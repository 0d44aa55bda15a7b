//! Fills the working copy from the tables.

use std::collections::{BTreeMap, BTreeSet};

use gt_core::{AttrId, End, Metamodel, Result, TypeId};
use gt_run::{Key, Value};

use crate::Host;
use crate::budget::{Counter, MemoryLimit, total_bytes};
use crate::graph::{Graph, Handle, NONE, compare_keys};
use crate::scope::Scope;

/// The values were held against the limit as they were scanned, and a slot adds little to them.
const ELEMENTS_PER_CHECK: usize = 128;

/// A row of one table. An element has one in the table of each of its types.
struct Record {
    key: Key,
    ty: TypeId,
    ends: [Handle; 2],
    /// Where its values start.
    values: usize,
}

/// The rows of one family's tables.
#[derive(Default)]
struct Rows {
    records: Vec<Record>,
    values: Vec<Value>,
    bytes: usize,
}

/// The tables of one family that are scanned, each with the attributes read from it.
type Tables = BTreeMap<TypeId, Vec<AttrId>>;

pub(crate) fn load(
    graph: &mut Graph,
    scope: &Scope,
    host: &mut dyn Host,
    limit: MemoryLimit,
) -> Result<()> {
    for tables in tables_by_family(graph.metamodel(), scope) {
        let mut rows = Rows::default();
        for (&ty, attributes) in &tables {
            rows.scan(graph, ty, attributes, host, limit)?;
        }
        rows.records.sort_unstable_by(|a, b| compare_keys(&a.key, &b.key).then(a.ty.cmp(&b.ty)));
        rows.add_to(graph, scope, &tables, host, limit)?;
    }
    Ok(())
}

/// In an order in which an edge's ends come before it.
fn tables_by_family(metamodel: &Metamodel, scope: &Scope) -> Vec<Tables> {
    let mut families = BTreeMap::<TypeId, Tables>::new();
    for &ty in &scope.loaded_types {
        let tables = families.entry(metamodel[ty].family).or_default();
        tables.entry(ty).or_default();
        for &id in metamodel[ty].attributes.iter().filter(|id| scope.loaded_attributes.contains(id))
        {
            let attributes = tables.entry(metamodel[id].owner).or_default();
            if !attributes.contains(&id) {
                attributes.push(id);
            }
        }
    }

    let mut order = Vec::new();
    let mut seen = BTreeSet::new();
    let mut pending: Vec<_> = families.keys().rev().map(|&family| (family, false)).collect();
    while let Some((family, has_its_ends)) = pending.pop() {
        if has_its_ends {
            order.extend(families.remove(&family));
        } else if let Some(tables) = families.get(&family).filter(|_| seen.insert(family)) {
            pending.push((family, true));
            let ends = tables.keys().flat_map(|&ty| metamodel.end_types(ty));
            pending.extend(ends.map(|end| (metamodel[end].family, false)));
        }
    }
    order
}

impl Rows {
    fn scan(
        &mut self,
        graph: &Graph,
        ty: TypeId,
        attributes: &[AttrId],
        host: &mut dyn Host,
        limit: MemoryLimit,
    ) -> Result<()> {
        host.check_for_interrupts()?;
        let metamodel = graph.metamodel();
        let edge = metamodel[ty].edge.as_ref();
        let families = edge.map(|edge| edge.ends.each_ref().map(|end| metamodel[end.ty].family));
        let graph_bytes = graph.bytes();
        host.scan(ty, attributes, &mut |row| {
            let ends = match (families, &row.ends) {
                (Some(families), Some(keys)) => {
                    [0, 1].map(|end| graph.find_stored(families[end], &keys[end]).unwrap_or(NONE))
                }
                _ => [NONE; 2],
            };
            self.bytes += size_of::<Record>() + total_bytes(row.values);
            if let Key::Columns(columns) = &row.key {
                self.bytes += total_bytes(columns);
            }
            self.records.push(Record { key: row.key, ty, ends, values: self.values.len() });
            self.values.extend_from_slice(row.values);
            limit.check(graph_bytes + self.bytes)
        })
    }

    /// The records must be in order of key, and then of type.
    fn add_to(
        mut self,
        graph: &mut Graph,
        scope: &Scope,
        tables: &Tables,
        host: &mut dyn Host,
        limit: MemoryLimit,
    ) -> Result<()> {
        let mut counter = Counter::default();
        let mut values = Vec::new();
        let record_bytes = size_of_val(self.records.as_slice());
        for records in self.records.chunk_by(|a, b| a.key == b.key) {
            counter.tick(host)?;
            let Some(element) = records.last() else { continue };
            if !scope.loaded_types.contains(&element.ty) || is_dangling(graph, element) {
                continue;
            }
            for &attribute in graph.columns(element.ty) {
                let owner = graph.metamodel()[attribute].owner;
                let cell = records.iter().find(|record| record.ty == owner).and_then(|record| {
                    Some(record.values + tables[&owner].iter().position(|&id| id == attribute)?)
                });
                values.push(
                    cell.map(|cell| std::mem::take(&mut self.values[cell])).unwrap_or_default(),
                );
            }
            graph.add_stored(element.ty, &element.key, element.ends, &mut values)?;
            if graph.slot_count().is_multiple_of(ELEMENTS_PER_CHECK) {
                limit.check(graph.bytes() + record_bytes)?;
            }
        }
        limit.check(graph.bytes() + record_bytes)
    }
}

/// An edge exists only while both its ends do.
fn is_dangling(graph: &Graph, record: &Record) -> bool {
    graph.metamodel()[record.ty].edge.is_some()
        && End::BOTH.into_iter().any(|end| {
            let element = record.ends[end.index()];
            element == NONE || !graph.fits(element, record.ty, end)
        })
}
