//! A graph's tables and match queries, for other databases.

use gt_core::{AttrId, Error, Result, Rule, SqlState};
use gt_sql::{Callees, Compiler, Dialect};

use super::arguments::choose;
use super::home;
use crate::graph::{self, Graph};
use crate::pg::{Call, Field, Oid};
use crate::query::callees;

/// Writes a rule's query or, without a rule, the tables.
type Printer = fn(&Graph, Option<&Rule>) -> Result<String>;

const DIALECTS: &[(&str, Printer)] = &[
    ("postgresql", postgresql),
    ("sqlite", |graph, rule| translated(graph, rule, Dialect::Sqlite)),
    ("mysql", |graph, rule| translated(graph, rule, Dialect::Mysql)),
    ("jpql", jpql),
];

pub fn sql(call: &Call) -> Result<Field> {
    let dialect = call.text(1, "dialect")?;
    let print = choose("dialect", &dialect, DIALECTS)?;
    let dialect = dialect.trim().to_ascii_lowercase();
    let graph = graph::open(&home(call, 2)?)?;
    let rule = call.optional_text(0).map(|name| graph.checked.find_rule(&name)).transpose()?;
    if let Some(construct) =
        rule.and_then(|id| graph.checked.addition(id)).filter(|_| dialect != DIALECTS[0].0)
    {
        let message = format!("dialect \"{dialect}\" cannot express {construct}");
        return Err(
            Error::new(SqlState::FEATURE_NOT_SUPPORTED, message).with_hint("Only postgresql can.")
        );
    }
    print(&graph, rule.map(|id| &*graph.model[id])).map(Field::Text)
}

fn postgresql(graph: &Graph, rule: Option<&Rule>) -> Result<String> {
    match rule {
        Some(rule) => graph.compiler().standalone(rule, None, &callees(graph, &graph.model, rule)?),
        None => gt_ddl::postgresql_script(graph.metamodel(), &graph.home.name),
    }
}

fn translated(graph: &Graph, rule: Option<&Rule>, dialect: Dialect) -> Result<String> {
    let mut mapping = graph.storage.mapping.clone();
    for (id, column) in (0..).map(AttrId).zip(&mut mapping.attributes) {
        let ty = graph.storage.attribute_type(id);
        // Different texts may then be equal, so the column is of no type that is translated.
        if ty.collation != Oid::INVALID && !ty.has_deterministic_collation() {
            column.ty += " with a nondeterministic collation";
        }
    }
    let compiler = Compiler { metamodel: graph.metamodel(), mapping: &mapping };
    match rule {
        Some(rule) => compiler.standalone(rule, Some(dialect), &Callees::default()),
        None => gt_ddl::portable_script(compiler, dialect),
    }
}

fn jpql(graph: &Graph, rule: Option<&Rule>) -> Result<String> {
    let entities = gt_jpa::Entities::new(graph.metamodel(), &graph.storage.mapping)?;
    rule.map_or_else(|| Ok(entities.java()), |rule| entities.query(rule))
}
