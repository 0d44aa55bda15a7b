//! The query that matches a pattern for many keys at once.

use gt_core::{OutputValue, Query, Result, Rule, VarId};
use typed_arena::Arena;

use super::rows::column;
use super::{Builder, Options};
use crate::tree::{Item, Select, Source};
use crate::{Compiler, KeyColumns, LookupRequest};

impl<'a> Builder<'a> {
    /// As `new`, with the variable bound to each element that the query `keys` gives.
    pub fn around(
        compiler: Compiler<'a>,
        rule: &'a Rule,
        (variable, keys): (VarId, &'a str),
        options: Options<'a>,
        arena: &'a Arena<Query>,
    ) -> Result<Self> {
        let mut builder = Self::unopened(compiler, rule, options, arena);
        let alias = builder.aliases.make_up("keys");
        builder.scope().body.join(Source::Given(keys), &alias);
        let mut element = builder.shape_of(variable).element((1..).map(|at| column(&alias, at)));
        // The result must spell the key as its table does.
        element.is_given = true;
        builder.scope().given.push((variable, element, Vec::new()));
        builder.match_query(&[])?;
        Ok(builder)
    }

    /// Also returns where each output that is an element stands.
    pub fn lookup(
        compiler: Compiler<'a>,
        rule: &'a Rule,
        request: &LookupRequest<'a>,
        options: Options<'a>,
        arena: &'a Arena<Query>,
    ) -> Result<(Select<'a>, Vec<Option<KeyColumns>>)> {
        let mut builder = Self::unopened(compiler, rule, options, arena);
        let alias = builder.aliases.make_up("keys");
        let mut keys = (1..).map(|at| column(&alias, at));
        builder.scope().body.join(Source::Given(request.keys), &alias);
        let mut items = Vec::from_iter(keys.next().map(Item::from));
        builder.parameters.extend(request.parameters.iter().copied().zip(&mut keys));
        for &variable in request.given {
            if rule[variable].is_value() {
                builder.scope().values.extend(keys.next().map(|value| (variable, value)));
            } else {
                let element = builder.shape_of(variable).element(&mut keys);
                builder.scope().given.push((variable, element, Vec::new()));
            }
        }
        builder.match_query(&[])?;
        builder.scope().sort.clear();
        let mut elements = Vec::new();
        for (output, cast) in rule.outputs.iter().zip(request.casts) {
            match &output.value {
                &OutputValue::Element(variable) => {
                    let shape = builder.shape_of(variable);
                    elements.push(Some(shape.positions(items.len())));
                    items.extend(
                        shape.values(builder.element(variable)?).into_iter().map(Item::from),
                    );
                }
                OutputValue::Scalar(value) => {
                    let value = builder.expression(value)?;
                    items.push(cast.iter().fold(value, |value, ty| value.cast(ty)).into());
                    elements.push(None);
                }
            }
        }
        Ok((builder.select(items), elements))
    }
}
