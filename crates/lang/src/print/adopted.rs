//! Declarations over tables that exist already. The names are folded ones, as the catalog has them.

use gt_core::quote;

use crate::catalog::TableInfo;

/// Words that the grammar of a type's header could take for its own.
const KEYWORDS: &str = "abstract containment dpo edge enum extends key node one opposite ordered \
    pattern program relation rule source target _";

pub fn name(text: &str) -> String {
    let is_keyword = KEYWORDS.split(' ').any(|word| word == text);
    if is_keyword { quote::delimited(text) } else { quote::identifier(text) }
}

pub fn column_list(columns: &[String]) -> String {
    format!("({})", Vec::from_iter(columns.iter().map(|it| quote::identifier(it))).join(", "))
}

/// Unqualified in the graph's own schema, so that the declaration outlives its renaming.
fn table_name(table: &TableInfo, graph_schema: &str) -> String {
    let own = name(&table.name);
    if table.schema == graph_schema { own } else { format!("{}.{own}", name(&table.schema)) }
}

pub fn node(node: &str, table: &TableInfo, graph_schema: &str) -> String {
    format!("node {} from table {}", name(node), table_name(table, graph_schema))
}

/// Each end is a node type, with whether `one` stands before it.
fn edge(label: &str, ends: [(&str, bool); 2]) -> String {
    let [source, target] = ends.map(|(ty, is_one)| "one ".repeat(is_one.into()) + &name(ty));
    format!("edge {}: {source} -> {target}", name(label))
}

pub fn column_edge(label: &str, ends: [(&str, bool); 2], columns: &[String]) -> String {
    format!("{} from column {}", edge(label, ends), column_list(columns))
}

pub fn edge_table(
    label: &str,
    ends: [(&str, bool); 2],
    columns: [Vec<String>; 2],
    table: &TableInfo,
    graph_schema: &str,
) -> String {
    let ([source, target], table) =
        (columns.map(|it| column_list(&it)), table_name(table, graph_schema));
    format!("{} from table {table} source {source} target {target}", edge(label, ends))
}
