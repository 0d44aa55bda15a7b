//! Declares graph types over tables that exist already, for `gt_adopt`.
//!
//! A table with a primary key becomes a node type, and each of its foreign keys becomes an edge type.
//! A table that only joins two others becomes an edge type itself. The result is gt source, with
//! remarks on what was skipped.
//!
//! Invariants: this crate sees only descriptions of tables, and never reads their rows or changes
//! them. A type that an earlier adoption named keeps its name, also after a rename.

mod edges;
mod keys;
mod names;
mod nodes;

use std::collections::{HashMap, HashSet};

use gt_core::Metamodel;
use gt_lang::catalog::{TableInfo, TableKind};

pub use crate::keys::index_serves;
use crate::nodes::Node;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Adoption {
    /// A declaration to a line: node types, and then edge types.
    pub source: String,
    /// What was skipped or named in a way that is not obvious, and which indexes are missing.
    pub remarks: Vec<String>,
}

struct Adopter<'a> {
    tables: &'a [TableInfo],
    existing: &'a Metamodel,
    graph_schema: &'a str,
    /// By schema and table.
    nodes: HashMap<(&'a str, &'a str), Node>,
    /// The source type and label of each edge type so far.
    labels: HashSet<(String, String)>,
    declarations: Vec<String>,
    remarks: Vec<String>,
}

/// The declarations for one schema's `tables`, in a graph that has the types of `existing`.
pub fn adopt(tables: &[TableInfo], existing: &Metamodel, graph_schema: &str) -> Adoption {
    let (nodes, labels, declarations, remarks) = Default::default();
    let mut adopter =
        Adopter { tables, existing, graph_schema, nodes, labels, declarations, remarks };
    let mut sorted: Vec<_> = tables.iter().filter(|it| it.kind != TableKind::Partition).collect();
    sorted.sort_by_key(|table| &table.name);
    let (keyed, keyless): (Vec<_>, Vec<_>) =
        sorted.iter().partition(|it| !it.primary_key.is_empty());
    let (joining, plain): (Vec<&TableInfo>, Vec<&TableInfo>) =
        keyed.into_iter().partition(|table: &&TableInfo| keys::joined_by(table).is_some());

    for table in plain {
        adopter.declare_node(table);
    }
    let mut edge_tables = Vec::new();
    for table in joining {
        let ends = keys::joined_by(table).and_then(|[from, to]| {
            Some(([from, to], [adopter.target(from)?, adopter.target(to)?]))
        });
        match ends {
            Some((keys, nodes)) => edge_tables.push((table, keys, nodes)),
            // With one end missing, the other foreign key can still be followed from a node.
            None => adopter.declare_node(table),
        }
    }
    for table in &sorted {
        if edge_tables.iter().all(|(joining, ..)| joining.name != table.name)
            && let Some(source) = adopter.node_over(&table.schema, &table.name)
        {
            adopter.declare_column_edges(table, &source);
        }
        adopter.skip_partial_keys(table);
    }
    for (table, keys, nodes) in edge_tables {
        adopter.declare_edge_table(table, keys, nodes);
    }
    for table in keyless {
        adopter.skip(table);
    }
    Adoption { source: adopter.declarations.join("\n"), remarks: adopter.remarks }
}
