//! From a query of a rule to a SQL tree.
//!
//! A variable is not a table: it is bound to a key, which comes from the first table that holds it,
//! most often an edge's. The variable's own tables are joined only when something needs them. A
//! column edge has no table but its source's. Each query gathers a flat list of tables and
//! conditions, which `layout` then arranges either as plain joins or as nested loops.

mod aliases;
mod atoms;
mod calls;
mod constants;
mod edges;
mod element;
mod expression;
mod injectivity;
mod layout;
mod lookups;
mod ordering;
mod recursion;
mod rows;
mod stored;
mod tables;
mod walks;

use std::collections::HashMap;

use aliases::Aliases;
use element::{Element, Shape};
use gt_core::{
    Error, Metamodel, ParamId, PredicateId, Predicates, Query, Result, Rule, TypeId, VarId,
};
use layout::Body;
use typed_arena::Arena;

use crate::mapping::Mapping;
use crate::tree::{Item, Scalar, Select};
use crate::{Callees, Compiler, Input, Order};

/// Builds one statement.
pub struct Builder<'a> {
    metamodel: &'a Metamodel,
    mapping: &'a Mapping,
    /// The statement's rule, or the body of a predicate that it calls.
    rule: &'a Rule,
    /// What stands for the parameters of such a body.
    parameters: HashMap<ParamId, Scalar<'a>>,
    predicates: &'a Predicates,
    /// Holds the queries that are cut from bodies.
    arena: &'a Arena<Query>,
    /// See [`crate::MatchQuery::solved`].
    pub solved: Vec<PredicateId>,
    options: Options<'a>,
    aliases: Aliases,
    inputs: Vec<(Input, Option<String>)>,
    /// The open queries, outermost first. Never empty.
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
    /// A subquery in `FROM` may read the tables to its left, as nested loops do.
    pub has_lateral: bool,
    /// Otherwise the order of the rule's own query matters only under a limit.
    pub needs_order: bool,
    /// The query runs again and again for a few elements, and so must not read whole tables.
    pub is_looped: bool,
    pub callees: &'a Callees,
}

struct Scope<'a> {
    query: &'a Query,
    body: Body<'a>,
    /// An outer variable is here too once one of this query's tables holds its key.
    elements: HashMap<VarId, Element<'a>>,
    values: HashMap<VarId, Scalar<'a>>,
    /// The variables that are bound beforehand, each with types that its element is known to have.
    given: Vec<(VarId, Element<'a>, Vec<TypeId>)>,
    /// What its rows are to be sorted by.
    sort: Vec<Scalar<'a>>,
    /// The alias of a type's table, where it is joined for a variable.
    tables: HashMap<(VarId, TypeId), String>,
    /// What the query's joins and their foreign keys prove: the variable is of one of the types.
    facts: Vec<(VarId, Vec<TypeId>)>,
    /// The variables that injectivity has dealt with, in the order of binding.
    separated: Vec<VarId>,
    /// The query is a finished subquery, to which no table can be added.
    is_sealed: bool,
}

impl<'a> Builder<'a> {
    /// Joins all that the rule's query needs. Its variables can then be read, for the result's columns.
    pub fn new(
        compiler: Compiler<'a>,
        rule: &'a Rule,
        bound: &[VarId],
        options: Options<'a>,
        arena: &'a Arena<Query>,
    ) -> Result<Self> {
        let mut builder = Self::unopened(compiler, rule, options, arena);
        builder.match_query(bound)?;
        Ok(builder)
    }

    fn unopened(
        compiler: Compiler<'a>,
        rule: &'a Rule,
        options: Options<'a>,
        arena: &'a Arena<Query>,
    ) -> Self {
        Self {
            metamodel: compiler.metamodel,
            mapping: compiler.mapping,
            rule,
            parameters: HashMap::new(),
            predicates: &rule.predicates,
            arena,
            solved: Vec::new(),
            options,
            aliases: Aliases::new(rule),
            inputs: Vec::new(),
            scopes: vec![Scope::new(&rule.query)],
            resumed: Vec::new(),
        }
    }

    /// The innermost open query as a query, in its order. Its joins and conditions are used up.
    pub fn select(&mut self, mut columns: Vec<Item<'a>>) -> Select<'a> {
        let (body, count) = (std::mem::take(&mut self.scope().body), columns.len());
        let first_only = self.options.first_only && self.depth() == 0;
        // As columns, the sort keys get what they read out of nested loops.
        columns.extend(std::mem::take(&mut self.scope().sort).into_iter().map(Item::from));
        let mut select = Select { first_only, ..self.arrange(body, columns) };
        select.order_by.extend(select.columns.split_off(count).into_iter().map(|item| item.value));
        select
    }

    /// An alias that the statement does not have yet.
    pub fn make_up_alias(&mut self, base: &str) -> String {
        self.aliases.make_up(base)
    }

    /// The statement's inputs, with their types.
    pub fn into_inputs(self) -> Vec<(Input, Option<String>)> {
        self.inputs
    }

    /// The variable's key as one value.
    fn id(&self, variable: VarId) -> Result<Scalar<'a>> {
        Ok(self.element(variable)?.id(&self.shape_of(variable)))
    }

    fn compiler(&self) -> Compiler<'a> {
        Compiler { metamodel: self.metamodel, mapping: self.mapping }
    }

    fn is_planned(&self) -> bool {
        matches!(self.options.order, Order::Planned(_))
    }

    fn arrange(&self, body: Body<'a>, columns: Vec<Item<'a>>) -> Select<'a> {
        if self.is_planned()
            || self.options.is_looped
            || self.options.has_lateral && body.is_too_large_to_reorder()
        {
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
        self.scopes.iter().any(|scope| {
            scope.elements.contains_key(&variable) || scope.values.contains_key(&variable)
        })
    }

    fn bound_value(&self, variable: VarId) -> Result<Scalar<'a>> {
        let value = self.scopes.iter().rev().find_map(|scope| scope.values.get(&variable));
        value.cloned().ok_or_else(|| {
            Error::internal(format!("a value of \"{}\" is read before it is bound", self.rule.name))
        })
    }

    fn shape_of(&self, variable: VarId) -> Shape<'a> {
        self.compiler().shape(self.rule[variable].types.iter().copied())
    }

    /// The variable's name, or else its type's.
    fn name_of(&self, variable: VarId) -> &'a str {
        let variable = &self.rule[variable];
        let ty = variable.types.first().map(|&ty| &self.metamodel[ty].name);
        variable.name.as_ref().or(ty).map_or("element", |name| &name.folded)
    }

    fn input(&mut self, input: Input, ty: Option<&str>) -> Scalar<'a> {
        let ty = ty.map(str::to_owned);
        let known = self.inputs.iter().position(|(other, _)| *other == input);
        let position = known.unwrap_or_else(|| {
            self.inputs.push((input, ty.clone()));
            self.inputs.len() - 1
        });
        Scalar::Input(position, ty)
    }
}

impl<'a> Compiler<'a> {
    /// The columns that hold an element of any of these types.
    pub(crate) fn shape(self, types: impl IntoIterator<Item = TypeId>) -> Shape<'a> {
        Shape::new(self.mapping, types.into_iter().map(|ty| self.metamodel[ty].family))
    }
}

impl<'a> Scope<'a> {
    fn new(query: &'a Query) -> Self {
        Self {
            query,
            body: Body::default(),
            elements: HashMap::new(),
            values: HashMap::new(),
            given: Vec::new(),
            sort: Vec::new(),
            tables: HashMap::new(),
            facts: Vec::new(),
            separated: Vec::new(),
            is_sealed: false,
        }
    }
}
