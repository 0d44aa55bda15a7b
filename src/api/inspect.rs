//! Reports on a whole graph.

use gt_core::{Result, TypeId};
use gt_run::Value;
use gt_survey::Survey;

use super::home;
use crate::graph;
use crate::pg::{Call, Field, Planning, Signature, Statement};

pub fn validate(call: &Call) -> Result<Field> {
    report(call, |survey| survey.validation_queries())
}

pub fn elements(call: &Call) -> Result<Field> {
    report(call, |survey| survey.element_queries())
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
fn report(call: &Call, queries: impl FnOnce(Survey) -> Result<Vec<String>>) -> Result<Field> {
    let graph = graph::open_whole(&home(call, 0)?)?;
    let queries = queries(graph.survey())?;
    let rows = call.rows();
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
                .run([], &mut |row| {
                    rows.push(&types.iter().zip(row).map(field).collect::<Vec<_>>())
                })
                .map(drop)
        })
    })?;
    Ok(Field::Null)
}
