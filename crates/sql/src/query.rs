//! The query that finds a rule's matches.

use gt_lang::model::Rule;
use gt_lang::{Error, Result};

use crate::compile::{Builder, Options};
use crate::{Compiler, Purpose, Query, Request};

impl Compiler<'_> {
    pub fn query(&self, rule: &Rule, request: &Request) -> Result<Query> {
        let block = &rule.precondition;
        if !request.bound.iter().all(|variable| block.variables.contains(variable)) {
            let message = format!("a variable is not among those that \"{}\" matches", rule.name);
            return Err(Error::internal(message));
        }
        let Request { order, first_only, purpose, .. } = *request;
        let options = Options { order, first_only, uses_defaults: false };
        let mut builder = Builder::new(*self, rule, block, &request.bound, options)?;
        let mut query = Query::default();
        let mut select = builder.rows(purpose, &mut query)?;
        select.is_distinct = rule.is_distinct && purpose == Purpose::Show && !first_only;
        query.text = self.print(&select);
        (query.inputs, query.input_types) = builder.into_inputs().into_iter().unzip();
        Ok(query)
    }
}
