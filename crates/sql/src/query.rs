//! The query that finds a rule's matches.

use gt_lang::model::{Output, OutputValue, Rule, VarId};
use gt_lang::{Error, Result};

use crate::compile::{Builder, Options};
use crate::tree::Item;
use crate::{Compiler, KeyColumns, Level, Purpose, Query, Request};

impl Compiler<'_> {
    pub fn query(&self, rule: &Rule, request: &Request) -> Result<Query> {
        let block = &rule.precondition;
        if !request.bound.iter().all(|variable| block.variables.contains(variable)) {
            return Err(not_matched(rule));
        }
        let Request { order, first_only, purpose, .. } = *request;
        let options = Options { order, first_only, uses_defaults: false };
        let mut builder = Builder::new(*self, rule, block, &request.bound, options)?;
        let mut query = Query { levels: vec![Level::default()], ..Query::default() };
        let mut columns = Vec::new();

        if purpose != Purpose::Show {
            for &variable in &block.variables {
                let start = columns.len();
                columns.extend(key_columns(&builder, rule, variable)?);
                let families =
                    vec![(self.metamodel[rule[variable].types[0]].family, start..columns.len())];
                query.levels[0].keys.push((variable, KeyColumns { family: None, families }));
            }
        }
        for output in &rule.outputs {
            let range = match output.value {
                OutputValue::Element(variable) if purpose != Purpose::Show => {
                    query.key(variable).ok_or_else(|| not_matched(rule))?.span()
                }
                _ => {
                    columns.push(output_column(&mut builder, output)?);
                    columns.len() - 1..columns.len()
                }
            };
            query.outputs.push(range);
        }
        let start = columns.len();
        if purpose == Purpose::Rewrite {
            for (attribute, value) in rule.effects.values() {
                columns.push(builder.expression(value)?.cast(&self.mapping[attribute].ty).into());
            }
        }
        query.levels[0].values = start..columns.len();

        let (mut select, inputs) = builder.finish(columns);
        select.is_distinct = rule.is_distinct && purpose == Purpose::Show && !first_only;
        query.text = self.print(&select);
        (query.inputs, query.input_types) =
            inputs.into_iter().map(|(input, ty)| (input, Some(ty))).unzip();
        Ok(query)
    }
}

pub(crate) fn output_column<'a>(builder: &mut Builder<'a>, output: &'a Output) -> Result<Item<'a>> {
    let value = match &output.value {
        OutputValue::Element(variable) => builder.id(*variable)?,
        OutputValue::Scalar(expr) => builder.expression(expr)?,
    };
    Ok(Item { value, name: Some(output.name.folded.clone()) })
}

/// They are read by position. The names are for whoever reads the query.
fn key_columns<'a>(builder: &Builder<'a>, rule: &Rule, variable: VarId) -> Result<Vec<Item<'a>>> {
    let key = builder.key(variable)?;
    let name = rule[variable].name.as_ref().filter(|_| key.len() == 1);
    let named = |value| Item { value, name: name.map(|name| name.folded.clone()) };
    Ok(key.into_iter().map(named).collect())
}

fn not_matched(rule: &Rule) -> Error {
    Error::internal(format!("a variable is not among those that \"{}\" matches", rule.name))
}
