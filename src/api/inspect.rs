//! Reports on a whole graph.

use gt_core::{Constraint, Result, TypeId};
use gt_run::{Arguments, Value};
use serde_json::Value as Json;

use super::home;
use crate::engine::Task;
use crate::graph::{self, Graph};
use crate::pg::{Call, Field, Planning, Signature, Statement};

pub fn validate(call: &Call) -> Result<Field> {
    let graph = graph::open_whole(&home(call, 0)?)?;
    let rows = call.rows();
    report(&graph, graph.survey().validation_queries()?, |row| rows.push(row))?;
    // The bounds of a type have been reported already.
    let is_declared = |it: &&Constraint| {
        graph.model[it.shown].origin.is_some_and(|at| !graph.entries[at].definition.kind.is_type())
    };
    for &Constraint { shown: rule, .. } in graph.model.constraints.iter().filter(is_declared) {
        let task =
            Task { graph: &graph, model: &graph.model, rule, arguments: Arguments::default() };
        task.show(&mut |mut violation| {
            let message = violation.as_object_mut().and_then(|it| it.remove("message"));
            let message = message.as_ref().and_then(Json::as_str).unwrap_or_default();
            let name = Field::Text(graph.model[rule].name.spelled.clone());
            rows.push(&[name, Field::Jsonb(violation), Field::Text(message.to_owned())])
        })?;
    }
    Ok(Field::Null)
}

pub fn elements(call: &Call) -> Result<Field> {
    let (graph, rows) = (graph::open_whole(&home(call, 0)?)?, call.rows());
    report(&graph, graph.survey().element_queries()?, |row| rows.push(row)).map(|()| Field::Null)
}

pub fn stats(call: &Call) -> Result<Field> {
    let graph = graph::open_whole(&home(call, 0)?)?;
    let name = |ty: TypeId| Field::Text(graph.metamodel()[ty].name.spelled.clone());
    let rows = call.rows();
    for count in
        graph.with_one_snapshot(graph.metamodel().type_ids(), || crate::query::counts(&graph))?
    {
        let kind = match count.ends {
            Some(_) => "edge",
            None if graph.checked.metamodel.surface(count.ty).is_relation => "relation",
            None => "node",
        };
        let [source, target] = count.ends.map_or([Field::Null, Field::Null], |ends| ends.map(name));
        rows.push(&[
            Field::Text(kind.to_owned()),
            name(count.ty),
            source,
            target,
            Field::Bigint(count.count),
        ])?;
    }
    Ok(Field::Null)
}

/// The queries yield the function's own columns, which are `text` or `jsonb`.
fn report(
    graph: &Graph,
    queries: Vec<String>,
    push: impl Fn(&[Field]) -> Result<()>,
) -> Result<()> {
    graph.with_one_snapshot(graph.metamodel().type_ids(), || {
        queries.iter().try_for_each(|sql| {
            let statement = Statement::prepare(
                sql,
                Signature::new(graph.tables_path(), Vec::new()),
                Planning::EachTime,
            )?;
            let types = statement.result_types();
            let field = |(&ty, value): (_, &Value)| Field::Typed(ty, value.clone());
            statement
                .run([], &mut |row| push(&types.iter().zip(row).map(field).collect::<Vec<_>>()))
                .map(drop)
        })
    })
}
