//! Match queries as SQL.

pub mod mapping;
mod request;

use gt_lang::model::{Metamodel, Rule};
use gt_lang::{Error, Result};
use mapping::Mapping;
pub use request::{Input, Order, Purpose, Query, Request, View};

#[derive(Clone, Copy)]
pub struct Compiler<'a> {
    pub metamodel: &'a Metamodel,
    pub mapping: &'a Mapping,
}

impl Compiler<'_> {
    pub fn views(&self, rule: &Rule) -> Result<Vec<View>> {
        Err(Error::internal(format!("cannot compile {}", rule.name)))
    }

    pub fn query(&self, rule: &Rule, _request: &Request) -> Result<Query> {
        Err(Error::internal(format!("cannot compile {}", rule.name)))
    }
}

pub fn view_names(rule: &Rule) -> Vec<String> {
    vec![rule.name.folded.clone()]
}
