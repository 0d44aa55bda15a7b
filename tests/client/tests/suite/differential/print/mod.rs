//! A case as gt source and as SQL.

mod call;
mod metamodel;
mod program;
mod rule;
mod tables;

use gt_tests::literal;

use super::ast::{Case, Definitions, Metamodel, Value};
use super::graph::Graph;
pub use call::{program_call, rule_call};
pub use tables::{end_columns, table};

/// The statements that define a case and load its graph.
pub fn set_up(case: &Case) -> String {
    let Case { definitions, graph, .. } = case;
    let adopted = tables::adopted(&definitions.metamodel, graph);
    let own = tables::rows(&definitions.metamodel, graph, false);
    format!("{adopted}SELECT count(*) FROM gt_define($gt$\n{}$gt$);\n{own}", source(definitions))
}

fn source(definitions: &Definitions) -> String {
    let Definitions { metamodel, rules, programs } = definitions;
    let rules = rules.iter().map(|rule| rule::declaration(metamodel, rule));
    let programs = programs.iter().map(|program| program::declaration(definitions, program));
    metamodel::declarations(metamodel) + &rules.chain(programs).collect::<String>()
}

pub fn inserts(metamodel: &Metamodel, graph: &Graph) -> String {
    [true, false].map(|adopted| tables::rows(metamodel, graph, adopted)).concat()
}

pub fn value(value: &Value) -> String {
    match value {
        Value::Null => "null".into(),
        Value::Bool(truth) => truth.to_string(),
        Value::Int(number) => number.to_string(),
        Value::Text(text) => literal(text),
    }
}

/// The items with commas between them, inside `open` and `close`; nothing if there are none.
fn list(open: &str, items: impl Iterator<Item = String>, close: &str) -> String {
    let items: Vec<_> = items.collect();
    if items.is_empty() { String::new() } else { format!("{open}{}{close}", items.join(", ")) }
}

fn word(present: bool, word: &str) -> &str {
    if present { word } else { "" }
}
