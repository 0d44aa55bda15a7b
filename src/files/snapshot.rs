//! Reads a graph, for the writers.

use gt_core::{End, Error, Result, TypeId};
use gt_formats::{Element, Snapshot};
use gt_run::{Key, Value};
use rustc_hash::FxHashMap;
use serde_json::Value as Json;

use crate::graph::Graph;
use crate::json::Encoder;
use crate::pg::{self, Planning, Signature, budget};

/// For an element with its label and its place in a hash table, and for a value.
const BYTES_PER_ELEMENT: usize = size_of::<Element>() + 64;
const BYTES_PER_VALUE: usize = size_of::<Json>() + 16;

/// Reads the elements of the wanted types. Fails with the given error once it has read more than go with it.
pub fn snapshot<'a>(
    graph: &'a Graph,
    is_wanted: &[bool],
    limit: Option<(usize, Error)>,
) -> Result<Snapshot<'a>> {
    let metamodel = &*graph.checked.metamodel;
    if let Some(fault) = metamodel.type_ids().find_map(|ty| metamodel.fault(ty)) {
        return Err(fault.clone());
    }
    let mut reader = Reader {
        graph,
        encoder: Encoder::default(),
        elements: Vec::new(),
        positions: FxHashMap::default(),
        bytes: 0,
    };
    let mut read_all = || {
        graph.survey().export_queries()?.iter().filter(|it| is_wanted[it.0.index()]).try_for_each(
            |(ty, sql)| {
                let signature = Signature::new(graph.tables_path(), Vec::new());
                let mut read = |row: &[Value]| match &limit {
                    Some((most, error)) if reader.elements.len() >= *most => Err(error.clone()),
                    _ => reader.add(*ty, row),
                };
                graph.prepare(sql, signature, Planning::EachTime)?.run([], &mut read).map(drop)
            },
        )
    };
    let types = metamodel.type_ids().filter(|ty| is_wanted[ty.index()]);
    pg::with_exact_floats(|| graph.with_one_snapshot(types, &mut read_all))?;
    Ok(Snapshot { name: &graph.home.name, metamodel, elements: reader.into_labelled() })
}

struct Reader<'a> {
    graph: &'a Graph,
    encoder: Encoder,
    /// With their keys for labels.
    elements: Vec<Element>,
    /// By family and key, those that an edge can end at.
    positions: FxHashMap<(TypeId, Key), usize>,
    bytes: usize,
}

impl Reader<'_> {
    fn add(&mut self, ty: TypeId, row: &[Value]) -> Result<()> {
        let (graph, metamodel) = (self.graph, self.graph.metamodel());
        let row = graph.storage.split_row(ty, row);
        let position = |ends: &[Key; 2], end: End| {
            let family = metamodel[graph.metamodel().end_type(ty, end)].family;
            self.positions.get(&(family, ends[end.index()].clone())).copied()
        };
        let ends = match row.ends.map(|ends| End::BOTH.map(|end| position(&ends, end))) {
            Some([Some(source), Some(target)]) => Some([source, target]),
            // Row security hides an end.
            Some(_) => return Ok(()),
            None => None,
        };
        let types = metamodel[ty].attributes.iter().map(|&it| graph.storage.attribute_type(it));
        let values = types.zip(row.values).map(|(ty, value)| self.encoder.value(ty, value));
        let values = values.collect::<Result<_>>()?;
        let id = match row.key {
            Key::Int(id) if !metamodel[ty].storage.is_column() => Some(id),
            _ => None,
        };
        let label = self.encoder.key(graph.storage.key_types(ty), &row.key)?.to_string();
        if metamodel.losses_at(ty).next().is_some() {
            self.positions.insert((metamodel[ty].family, row.key), self.elements.len());
        }
        self.elements.push(Element { ty, label, id, ends, values });
        self.bytes += BYTES_PER_ELEMENT
            + row.values.iter().map(|it| BYTES_PER_VALUE + it.payload()).sum::<usize>();
        budget::require_memory(self.bytes, "the export")
    }

    fn into_labelled(mut self) -> Vec<Element> {
        let metamodel = self.graph.metamodel();
        let mut ids: Vec<i64> = self.elements.iter().filter_map(|element| element.id).collect();
        ids.sort_unstable();
        let is_shared = |id: i64| ids.get(ids.partition_point(|&it| it < id) + 1) == Some(&id);
        let names: Vec<String> =
            metamodel.type_ids().map(|ty| metamodel.distinct_name(ty)).collect();
        // A label may be the name of a node type too.
        let prefix = |(at, name): (usize, &String)| match names[..at].contains(name) {
            true => format!("{name}#{at}"),
            false => name.clone(),
        };
        let prefixes: Vec<String> = names.iter().enumerate().map(prefix).collect();
        for element in self.elements.iter_mut().filter(|element| element.id.is_none_or(is_shared)) {
            gt_core::checkpoint();
            element.label = format!("{}:{}", prefixes[element.ty.index()], element.label);
        }
        self.elements
    }
}
