//! The types and the values of a match query's `$1`, `$2`….

use gt_core::{Error, Model, Result, Rule, ScalarType, VarId};
use gt_run::{Arguments, Value};
use gt_sql::{Input, MatchQuery};

use super::resolve_type;
use crate::graph::Graph;
use crate::pg::{Argument, Signature, SqlType};

pub fn signature(
    graph: &Graph,
    model: &Model,
    rule: &Rule,
    query: &MatchQuery,
) -> Result<Signature> {
    signature_with(graph, rule, query, &|ty| resolve_type(graph, model, Some(rule), ty))
}

pub(super) fn signature_with(
    graph: &Graph,
    rule: &Rule,
    query: &MatchQuery,
    resolve: &dyn Fn(&ScalarType) -> Result<SqlType>,
) -> Result<Signature> {
    let input_type = |input: &Input| match *input {
        Input::Parameter(parameter) => resolve(&rule[parameter].ty),
        Input::Value(variable) => resolve(
            rule[variable]
                .value_type
                .as_ref()
                .ok_or_else(|| Error::internal("an element is given as a value"))?,
        ),
        Input::Family(_) => Ok(SqlType::INTEGER),
        Input::Key(_, family, position) => Ok(graph.storage.key_types(family)[position].plain()),
        Input::Resume(_) => Ok(SqlType::BIGINT),
    };
    Ok(Signature::new(
        graph.search_path(rule),
        query.inputs.iter().map(input_type).collect::<Result<_>>()?,
    ))
}

/// The query's inputs. Scans that `resume` does not name start at the beginning.
pub fn inputs<'a>(
    query: &'a MatchQuery,
    arguments: &'a Arguments,
    resume: &'a [(VarId, Value)],
) -> impl Iterator<Item = Argument<'a>> {
    let bound = |variable| {
        arguments.variables.iter().find(|(bound, _)| *bound == variable).map(|(_, element)| element)
    };
    let value = move |input: &Input| match *input {
        Input::Parameter(parameter) => arguments.parameters.get(parameter.index()).cloned(),
        Input::Value(variable) => {
            arguments.values.iter().find(|it| it.0 == variable).map(|it| it.1.clone())
        }
        Input::Family(variable) => {
            bound(variable).map(|element| Value::Int(element.family.0.into()))
        }
        Input::Key(variable, family, position) => bound(variable)
            .filter(|element| element.family == family)
            .map(|element| element.key.column(position)),
        Input::Resume(variable) => {
            let place = resume.iter().find(|(scanned, _)| *scanned == variable);
            Some(place.map_or(Value::Int(i64::MIN), |(_, key)| key.clone()))
        }
    };
    query.inputs.iter().map(move |input| Argument::Scalar(value(input).unwrap_or_default()))
}
