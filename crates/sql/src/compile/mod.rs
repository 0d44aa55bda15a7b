//! From a block of a rule to a SQL tree.
//!
//! A variable is not a table: it is bound to a key, which comes from the first table that holds it,
//! most often an edge's. The variable's own tables are joined only when something needs them. Each
//! block gathers a flat list of tables and conditions, which `layout` then arranges either as plain
//! joins or as nested loops.

mod aliases;
mod block;
mod expression;
mod injectivity;
mod layout;
mod order;
mod tables;

use std::collections::HashMap;

use aliases::Aliases;
use gt_lang::model::{Block, Metamodel, Rule, TypeId, VarId};
use gt_lang::{Error, Result, SqlState};
use layout::Body;

use crate::mapping::{Column, Mapping};
use crate::tree::{Item, Scalar, Select};
use crate::{Compiler, Input, Order};

/// Builds one statement.
pub struct Builder<'a> {
    metamodel: &'a Metamodel,
    mapping: &'a Mapping,
    rule: &'a Rule,
    options: Options<'a>,
    aliases: Aliases,
    inputs: Vec<(Input, String)>,
    /// The open blocks, outermost first. Never empty.
    scopes: Vec<Scope<'a>>,
    /// For each scan that resumes, so far: the test that it still stands where it started.
    resumed: Vec<Scalar<'a>>,
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub order: Order<'a>,
    pub first_only: bool,
    /// Parameters stand for their defaults, and not for inputs.
    pub uses_defaults: bool,
}

struct Scope<'a> {
    block: &'a Block,
    body: Body<'a>,
    /// An outer variable is here too once one of this block's tables holds its key.
    elements: HashMap<VarId, Element<'a>>,
    /// The alias of a type's table, where it is joined for a variable.
    tables: HashMap<(VarId, TypeId), String>,
    /// What the block's joins and their foreign keys prove: the variable is of the type.
    facts: Vec<(VarId, TypeId)>,
    /// The variables that injectivity has dealt with, in the order of binding.
    separated: Vec<VarId>,
}

/// How the query knows the element that a variable stands for.
#[derive(Clone)]
struct Element<'a> {
    /// Keys identify elements only within a family.
    family: TypeId,
    key: Vec<Scalar<'a>>,
    /// The columns that `key` is read from. A foreign key's type may differ from the key's own.
    columns: &'a [Column],
    /// `key` is made of inputs.
    is_given: bool,
}

impl<'a> Builder<'a> {
    /// Joins all that `block` needs. Its variables can then be read, for the result's columns.
    pub fn new(
        compiler: Compiler<'a>,
        rule: &'a Rule,
        block: &'a Block,
        bound: &[VarId],
        options: Options<'a>,
    ) -> Result<Self> {
        let mut builder = Self {
            metamodel: compiler.metamodel,
            mapping: compiler.mapping,
            rule,
            options,
            aliases: Aliases::new(rule),
            inputs: Vec::new(),
            scopes: vec![Scope::new(block)],
            resumed: Vec::new(),
        };
        builder.match_block(bound)?;
        Ok(builder)
    }

    /// The statement, and its inputs with their types.
    pub fn finish(mut self, columns: Vec<Item<'a>>) -> (Select<'a>, Vec<(Input, String)>) {
        let body = std::mem::take(&mut self.scope().body);
        let select = self.arrange(body, columns);
        (Select { first_only: self.options.first_only, ..select }, self.inputs)
    }

    /// The variable's key columns, of the types that the mapping gives them.
    pub fn key(&self, variable: VarId) -> Result<Vec<Scalar<'a>>> {
        let element = self.element(variable)?;
        let types = element.columns.iter().zip(&self.mapping[element.family].key);
        let typed = element.key.iter().cloned().zip(types).map(|(value, (actual, wanted))| {
            if actual.ty == wanted.ty { value } else { value.cast(&wanted.ty) }
        });
        Ok(typed.collect())
    }

    /// The variable's key as one value.
    pub fn id(&self, variable: VarId) -> Result<Scalar<'a>> {
        let columns = &self.mapping[self.element(variable)?.family].key;
        let is_uniform = columns.windows(2).all(|pair| pair[0].ty == pair[1].ty);
        let array = if is_uniform { Scalar::Array } else { Scalar::JsonArray };
        Ok(Scalar::combine(self.key(variable)?, Scalar::Null, array))
    }

    fn is_planned(&self) -> bool {
        matches!(self.options.order, Order::Planned(_))
    }

    fn arrange(&self, body: Body<'a>, columns: Vec<Item<'a>>) -> Select<'a> {
        if self.is_planned() || body.is_too_large_to_reorder() {
            body.into_nested_loops(columns)
        } else {
            body.into_joins(columns)
        }
    }

    fn depth(&self) -> usize {
        self.scopes.len() - 1
    }

    fn scope(&mut self) -> &mut Scope<'a> {
        let depth = self.depth();
        &mut self.scopes[depth]
    }

    fn element(&self, variable: VarId) -> Result<&Element<'a>> {
        self.element_at(variable, self.depth())
    }

    fn element_at(&self, variable: VarId, depth: usize) -> Result<&Element<'a>> {
        let mut scopes = self.scopes[..=depth].iter().rev();
        scopes.find_map(|scope| scope.elements.get(&variable)).ok_or_else(|| {
            let (name, rule) = (self.name_of(variable), &self.rule.name);
            Error::internal(format!("variable \"{name}\" of \"{rule}\" is read before it is bound"))
        })
    }

    fn is_bound(&self, variable: VarId) -> bool {
        self.scopes.iter().any(|scope| scope.elements.contains_key(&variable))
    }

    /// The one family of the variable's types.
    fn family_of(&self, variable: VarId) -> Result<TypeId> {
        let mut families = self.rule[variable].types.iter().map(|&ty| self.metamodel[ty].family);
        match families.next() {
            Some(family) if families.all(|other| other == family) => Ok(family),
            _ => Err(self.unsupported(variable, "can be of types that are not related")),
        }
    }

    /// The variable's name, or else its type's.
    fn name_of(&self, variable: VarId) -> &'a str {
        let variable = &self.rule[variable];
        let ty = variable.types.first().map(|&ty| &self.metamodel[ty].name);
        variable.name.as_ref().or(ty).map_or("element", |name| &name.folded)
    }

    fn unsupported(&self, variable: VarId, problem: &str) -> Error {
        let (name, rule) = (self.name_of(variable), &self.rule.name);
        Error::new(SqlState::FEATURE_NOT_SUPPORTED, format!("\"{name}\" in \"{rule}\" {problem}"))
            .with_hint("Write one rule for each case.")
    }

    fn input(&mut self, input: Input, ty: &str) -> Scalar<'a> {
        let known = self.inputs.iter().position(|(other, _)| *other == input);
        let position = known.unwrap_or_else(|| {
            self.inputs.push((input, ty.to_owned()));
            self.inputs.len() - 1
        });
        Scalar::Input(position, ty.to_owned())
    }
}

impl<'a> Scope<'a> {
    fn new(block: &'a Block) -> Self {
        Self {
            block,
            body: Body::default(),
            elements: HashMap::new(),
            tables: HashMap::new(),
            facts: Vec::new(),
            separated: Vec::new(),
        }
    }
}

impl<'a> Element<'a> {
    fn in_table(family: TypeId, alias: &str, columns: &'a [Column]) -> Self {
        let key = columns.iter().map(|column| Scalar::column(alias, &column.name)).collect();
        Self { family, key, columns, is_given: false }
    }

    /// The conditions under which both are the same element.
    fn same_as(&self, other: &Self) -> Vec<Scalar<'a>> {
        if self.family != other.family {
            return vec![Scalar::Bool(false)];
        }
        self.key.iter().zip(&other.key).map(|(a, b)| a.clone().equals(b.clone())).collect()
    }
}
