//! Reads the elements of one type, for a CSV file.

use gt_core::{End, Result, TypeId};
use gt_formats::csv::{self, Row, Writer};
use gt_run::{Key, Value};
use rustc_hash::FxHashMap;

use crate::graph::Graph;
use crate::json::Encoder;
use crate::pg::{self, Planning, Signature, SqlType, budget};

pub fn export_csv(graph: &Graph, name: &str) -> Result<String> {
    let metamodel = &*graph.checked.metamodel;
    let (ty, is_reversed) = csv::find_type(metamodel, name)?;
    let mut writer = Writer::new(metamodel, ty);
    let (edges, types) = (writer.column_edges.clone(), &metamodel[ty].descendants);
    if let Some(fault) = types.iter().chain(&edges).find_map(|&it| metamodel.fault(it)) {
        return Err(fault.clone());
    }
    let queries = graph.survey().export_queries()?;
    let read = |ty: TypeId, on_row: &mut dyn FnMut(&[Value]) -> Result<()>| {
        queries.iter().filter(|it| it.0 == ty).try_for_each(|(_, sql)| {
            let signature = Signature::new(graph.tables_path(), Vec::new());
            graph.prepare(sql, signature, Planning::EachTime)?.run([], on_row).map(drop)
        })
    };
    let end_text = |edge: TypeId, ends: &[Key; 2], end: End| {
        key_text(graph, metamodel.end_type(edge, end), &ends[end.index()])
    };
    let mut read_all = || {
        let mut targets = FxHashMap::default();
        for &edge in &edges {
            read(edge, &mut |row| {
                if let Some(ends) = graph.storage.split_row(edge, row).ends {
                    targets.insert((edge, ends[0].clone()), end_text(edge, &ends, End::Target)?);
                }
                budget::check()
            })?;
        }
        for &ty in types {
            read(ty, &mut |row| {
                let row = graph.storage.split_row(ty, row);
                let ends = row.ends.map(|ends| {
                    Ok([end_text(ty, &ends, End::Source)?, end_text(ty, &ends, End::Target)?])
                });
                let mut ends = ends.transpose()?;
                ends.iter_mut()
                    .filter(|_| is_reversed)
                    .for_each(|it: &mut [String; 2]| it.reverse());
                let types =
                    metamodel[ty].attributes.iter().map(|&it| graph.storage.attribute_type(it));
                writer.add(&Row {
                    ty,
                    id: key_text(graph, ty, &row.key)?,
                    ends,
                    values: types
                        .zip(row.values)
                        .map(|(ty, value)| value_text(ty, value))
                        .collect::<Result<_>>()?,
                    targets: edges
                        .iter()
                        .map(|&edge| targets.remove(&(edge, row.key.clone())))
                        .collect(),
                });
                budget::require_memory(writer.text.len(), "the export")
            })?;
        }
        Ok(())
    };
    pg::with_exact_output(|| {
        graph.with_one_snapshot(types.iter().chain(&edges).copied(), &mut read_all)
    })?;
    Ok(writer.text)
}

fn value_text(ty: SqlType, value: &Value) -> Result<Option<String>> {
    match value {
        Value::Bool(truth) => Ok(Some(truth.to_string())),
        Value::Int(number) => Ok(Some(number.to_string())),
        _ => ty.print(value),
    }
}

/// A key of several columns is a JSON array, as a match shows it.
fn key_text(graph: &Graph, ty: TypeId, key: &Key) -> Result<String> {
    match graph.storage.key_types(ty) {
        [only] => Ok(value_text(*only, &key.column(0))?.unwrap_or_default()),
        types => Ok(Encoder::default().key(types, key)?.to_string()),
    }
}
