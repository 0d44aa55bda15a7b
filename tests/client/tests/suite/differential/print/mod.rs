//! A case as gt source and as SQL.

mod metamodel;
mod program;
mod rule;

use gt_tests::literal;

use super::ast::{Case, Definitions, Metamodel, Value};
use super::graph::{Element, Graph, Key};
pub use program::body;

/// The statements that define a case and load its graph.
pub fn set_up(case: &Case) -> String {
    let Case { definitions, graph, .. } = case;
    let inserts = inserts(&definitions.metamodel, graph);
    format!("SELECT count(*) FROM gt_define($gt$\n{}$gt$);\n{inserts}", source(definitions))
}

fn source(definitions: &Definitions) -> String {
    let Definitions { metamodel, rules, programs } = definitions;
    let rules = rules.iter().map(|rule| rule::declaration(metamodel, rule));
    let programs = programs.iter().map(|program| program::declaration(definitions, program));
    metamodel::declarations(metamodel) + &rules.chain(programs).collect::<String>()
}

/// One INSERT per element, nodes first. Values that equal the default are left to it.
pub fn inserts(metamodel: &Metamodel, graph: &Graph) -> String {
    let insert = |(key, element): (&Key, &Element)| {
        let mut columns = vec![("id", key.id.to_string())];
        let ends = element.ends.iter().flatten().map(|end| end.id.to_string());
        columns.extend(["src", "trg"].into_iter().zip(ends));
        for (id, stored) in &element.values {
            let attribute = &metamodel.attributes[*id];
            if stored != attribute.default.as_ref().unwrap_or(&Value::Null) {
                columns.push((&attribute.name, value(stored)));
            }
        }
        let (names, values): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        let table = &metamodel.types[element.ty].name;
        format!("INSERT INTO {table} ({}) VALUES ({});\n", names.join(", "), values.join(", "))
    };
    graph.elements.iter().map(insert).collect()
}

fn value(value: &Value) -> String {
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
