//! Asks a graph's tables for matches, for the SQL engine and for the watches.
//!
//! Invariant: nothing here writes, though a query may lock the rows that it finds.

mod counts;
mod estimates;
mod guards;
mod hops;
mod prepared;
mod rows;
mod sample;
mod spool;

pub use counts::counts;
pub use estimates::Estimates;
pub use hops::{holds_keys_of_ends, hop};
pub use prepared::{OUT_OF_TIME, Prepared, Queries, Question, inputs, is_large, signature};
pub use rows::{level_of, read_element, read_elements};
pub use spool::Spool;

use gt_core::{Model, Result, Rule, RuleId, ScalarType};
use gt_run::Arguments;
use gt_sql::Purpose;

use crate::graph::Graph;
use crate::pg::SqlType;

/// The types of the columns of the rule's view.
pub fn output_types(graph: &Graph, model: &Model, rule: RuleId) -> Result<Vec<SqlType>> {
    let question = Question::new(rule, &Arguments::default(), Purpose::Show, false);
    Ok(Queries::default().get(graph, model, question)?.result_types.clone())
}

pub fn resolve_type(graph: &Graph, rule: Option<&Rule>, ty: &ScalarType) -> Result<SqlType> {
    if let ScalarType::Output { rule, output } = *ty {
        return Ok(output_types(graph, &graph.model, rule)?[output]);
    }
    let path = rule.map_or_else(|| graph.tables_path(), |rule| graph.search_path(rule));
    SqlType::named(&ty.to_sql(graph.metamodel(), &graph.home.name), &path)
}
