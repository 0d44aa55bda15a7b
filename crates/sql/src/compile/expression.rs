//! Expressions: finds what stands for each part that reads the graph or a parameter.

use gt_core::{
    Aggregate, AggregateFunction, AttrId, Error, Expr, ParamId, Query, Result, ScalarType,
    plain_sql,
};

use super::Builder;
use super::constants::{hidden, hide_parameters};
use crate::Input;
use crate::tree::{Item, Scalar, Select, Source};

const ANCHOR_COLUMN: &str = "is_match";

impl<'a> Builder<'a> {
    /// Plain arithmetic on parameters is left to the planner, which estimates a condition by its result.
    pub fn expression(&mut self, expr: &'a Expr) -> Result<Scalar<'a>> {
        let rule = self.rule;
        self.written(expr, &|operation| rule.can_fail_for_parameters(operation))
    }

    /// What a rewrite gives to the attribute. It is calculated only for a match, whatever may fail.
    pub fn value(&mut self, attribute: AttrId, expr: &'a Expr) -> Result<Scalar<'a>> {
        let ty = &self.mapping[attribute].ty;
        let value = match expr {
            // Such a query is planned without the values of its parameters.
            _ if self.is_planned() => self.expression(expr)?,
            Expr::Parameter(id)
                if self.rule[*id].ty.canonical() != ScalarType::resolve_alias(ty) =>
            {
                hidden(self.parameter(*id)?)
            }
            _ => self.written(expr, &|_| true)?,
        };
        Ok(value.cast(ty))
    }

    fn written(&mut self, expr: &'a Expr, may_fail: &dyn Fn(&Expr) -> bool) -> Result<Scalar<'a>> {
        if let Some(leaf) = self.leaf(expr)? {
            return Ok(leaf);
        }
        let mut leaves = Vec::new();
        let mut pending: Vec<_> = expr.operands().into_iter().rev().collect();
        while let Some(part) = pending.pop() {
            match self.leaf(part)? {
                Some(leaf) => leaves.push((part, leaf)),
                None => pending.extend(part.operands().into_iter().rev()),
            }
        }
        leaves.extend(expr.zero_divisors().into_iter().map(|zero| (zero, Scalar::Integer(0))));
        hide_parameters(expr, &mut leaves, may_fail);
        Ok(Scalar::Written(expr, leaves))
    }

    /// `None` for what is plain SQL, its operands aside.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn leaf(&mut self, expr: &'a Expr) -> Result<Option<Scalar<'a>>> {
        Ok(Some(match expr {
            Expr::Parameter(parameter) => self.parameter(*parameter)?,
            Expr::Value(variable) => self.bound_value(*variable)?,
            Expr::Attribute(variable, among) => self.attribute(*variable, among)?,
            Expr::Id(variable) => self.id(*variable)?,
            Expr::TypeName(variable) => self.type_name(*variable)?,
            Expr::Same(a, b) => Scalar::all(self.element(*a)?.same_as(self.element(*b)?)),
            Expr::Is(variable, types) => self.type_test(*variable, types)?,

            Expr::Exists(query) => self.any_match(query)?,
            Expr::Aggregate(aggregate) => self.aggregate(aggregate)?,
            plain_sql!() => return Ok(None),
        }))
    }

    /// Whether a query inside the current one has a match.
    pub(super) fn any_match(&mut self, query: &'a Query) -> Result<Scalar<'a>> {
        self.open(query)?;
        let select = self.select(Vec::new());
        self.scopes.pop();
        Ok(Scalar::exists(Select { is_fenced: self.is_planned(), ..select }))
    }

    fn aggregate(&mut self, aggregate: &'a Aggregate) -> Result<Scalar<'a>> {
        self.open(&aggregate.query)?;
        let value = aggregate.value.as_ref().map(|value| self.expression(value)).transpose()?;
        if let AggregateFunction::Collect | AggregateFunction::First = aggregate.function {
            let first_only = aggregate.function == AggregateFunction::First;
            let select =
                Select { first_only, ..self.select(value.into_iter().map(Item::from).collect()) };
            self.scopes.pop();
            return Ok(if first_only { Scalar::Subquery } else { Scalar::ArrayOf }(Box::new(
                select,
            )));
        }
        let is_outer = value.as_ref().is_some_and(|value| self.scope().body.is_outer(value));
        let filter = is_outer.then(|| Box::new(self.anchor()));
        let (function, value) = (aggregate.function, value.map(Box::new));
        let select = self.select(vec![Scalar::Aggregate { function, value, filter }.into()]);
        self.scopes.pop();
        Ok(Scalar::Subquery(Box::new(select)))
    }

    /// A column of the current query that is always true. SQL gives an aggregate to the innermost
    /// query whose columns it reads, so one that reads only outer columns must read this too.
    fn anchor(&mut self) -> Scalar<'a> {
        let alias = self.aliases.make_up("anchor");
        let column = Item { value: Scalar::Bool(true), name: Some(ANCHOR_COLUMN.to_owned()) };
        let row = Select { columns: vec![column], ..Select::default() };
        self.scope().body.join(Source::Lateral(Box::new(row)), &alias);
        Scalar::column(&alias, ANCHOR_COLUMN)
    }

    pub(super) fn parameter(&mut self, id: ParamId) -> Result<Scalar<'a>> {
        let parameter = &self.rule[id];
        if let Some(argument) = self.parameters.get(&id) {
            return Ok(argument.clone());
        }
        if parameter.ty.is_inferred() {
            return Ok(self.input(Input::Parameter(id), None));
        }
        let ty = parameter.ty.to_sql(self.metamodel, &self.mapping.schema);
        if !self.options.uses_defaults {
            return Ok(self.input(Input::Parameter(id), Some(&ty)));
        }
        let default = parameter.default.as_ref().ok_or_else(|| {
            Error::internal(format!("parameter \"{}\" has no default", parameter.name))
        })?;
        Ok(self.expression(default)?.cast(&ty))
    }
}
