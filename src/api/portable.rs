//! A graph's tables and match queries, for other databases.

use gt_lang::Result;
use gt_lang::model::{Metamodel, Rule};
use gt_sql::{Order, Purpose, Request};

use super::arguments::choose;
use super::home;
use crate::graph::{self, Graph};
use crate::pg::{Call, Field};

/// Writes a rule's query or, without a rule, the tables.
type Printer = fn(&Graph, Option<&Rule>) -> Result<String>;

const DIALECTS: &[(&str, Printer)] = &[("postgresql", postgresql), ("jpql", jpql)];

pub fn sql(call: &Call) -> Result<Field> {
    let print = choose("dialect", &call.text(1, "dialect")?, DIALECTS)?;
    let graph = graph::open(&home(call, 2)?)?;
    let rule = call.optional_text(0).map(|name| graph.model.find_rule(&name)).transpose()?;
    print(&graph, rule.map(|id| &*graph.model[id])).map(Field::Text)
}

fn postgresql(graph: &Graph, rule: Option<&Rule>) -> Result<String> {
    let Some(rule) = rule else {
        let migration =
            gt_ddl::migrate(&Metamodel::default(), graph.metamodel(), &graph.home.name, false)?;
        let statements = migration.steps.iter().filter_map(|step| match step {
            gt_ddl::Step::Run { sql, .. } => Some(format!("{sql};\n")),
            gt_ddl::Step::RefuseIfAny { .. } => None,
        });
        return Ok(statements.collect());
    };
    if let Some(view) = graph.compiler().views(rule)?.into_iter().next() {
        return Ok(view.query);
    }
    let request = Request {
        bound: Vec::new(),
        purpose: Purpose::Show,
        first_only: false,
        order: Order::Postgres,
    };
    Ok(graph.compiler().query(rule, &request)?.text)
}

fn jpql(graph: &Graph, rule: Option<&Rule>) -> Result<String> {
    let entities = gt_jpa::Entities::new(graph.metamodel(), &graph.storage.mapping)?;
    rule.map_or_else(|| Ok(entities.java()), |rule| entities.query(rule))
}
