//! Expressions that cannot raise an error, since the order of their evaluation is unspecified.

use super::super::ast::{Aggregate, AttributeId, Comparison, Domain, Expr, Operator, VariableId};
use super::rule::RuleBuilder;

impl RuleBuilder<'_> {
    pub fn expr(&mut self, domain: Domain, scope: &[VariableId], depth: usize) -> Expr {
        if matches!(domain, Domain::Int | Domain::Enum(_)) && depth > 0 && self.may_nest(18) {
            return self.aggregate(domain, scope);
        }
        if depth == 0 || matches!(domain, Domain::Enum(_)) || self.dice.chance(35) {
            return self.leaf(domain, scope);
        }
        let depth = depth - 1;
        match (domain, self.dice.between(0, 9)) {
            (Domain::Bool, _) => self.condition(scope, depth),
            (_, 0..=1) => Expr::Coalesce(self.pair(domain, scope, depth)),
            (_, 2) => {
                let [then, otherwise] = *self.pair(domain, scope, depth);
                Expr::Case([self.condition(scope, depth), then, otherwise].into())
            }
            (Domain::Text, 3..=4) if !scope.is_empty() => Expr::TypeName(*self.dice.pick(scope)),
            (Domain::Int, 3) => Expr::Length(self.expr(Domain::Text, scope, depth).into()),
            (Domain::Int, _) => {
                let operator = self.dice.pick([Operator::Add, Operator::Subtract]);
                Expr::Binary(operator, self.pair(domain, scope, depth))
            }
            _ => Expr::Binary(Operator::Concatenate, self.pair(domain, scope, depth)),
        }
    }

    pub fn condition(&mut self, scope: &[VariableId], depth: usize) -> Expr {
        if self.may_nest(15) {
            return Expr::Exists(self.inner_block(scope).into());
        }
        if self.may_nest(12) {
            let comparison = self.dice.pick([Comparison::Less, Comparison::AtLeast]);
            let pair = [self.aggregate(Domain::Int, scope), self.leaf(Domain::Int, scope)];
            return Expr::Compare(comparison, Domain::Int, pair.into());
        }
        match self.dice.between(0, 10) {
            10 if !scope.is_empty() => {
                let x = *self.dice.pick(scope);
                let (metamodel, actual) = (self.metamodel, *self.dice.pick(&self.possible[x]));
                let types = (0..=actual).filter(|&ty| metamodel.is_subtype(actual, ty));
                match self.dice.try_pick(types.filter(|&ty| !metamodel.shares_label(ty))) {
                    Some(ty) => Expr::Is(x, ty),
                    None => self.attribute_test(scope, depth),
                }
            }
            0..=2 if depth > 0 => {
                let operator = self.dice.pick([Operator::And, Operator::Or]);
                Expr::Binary(operator, [(); 2].map(|()| self.condition(scope, depth - 1)).into())
            }
            3 if depth > 0 => Expr::Not(self.condition(scope, depth - 1).into()),
            4 => self.identity(scope).unwrap_or_else(|| self.attribute_test(scope, depth)),
            _ => self.attribute_test(scope, depth),
        }
    }

    fn aggregate(&mut self, domain: Domain, outer: &[VariableId]) -> Expr {
        use Aggregate::{Max, Min, Sum, Tenths};
        let block = self.inner_block(outer);
        let scope = [outer, &self.named_in(&block)].concat();
        let mut attributes = self.attributes(&self.named_in(&block));
        attributes.retain(|&(_, attribute)| self.domain_of(attribute) == domain);
        let stored = self.dice.try_pick(attributes).map(|(x, id)| Expr::Attribute(x, id));
        let (aggregate, value) = match (domain, stored) {
            (Domain::Enum(_), Some(stored)) => (self.dice.pick([Min, Max]), stored),
            (Domain::Enum(_), None) => return self.leaf(domain, outer),
            _ if self.dice.chance(25) => return Expr::Count(block.into()),
            (_, Some(stored)) if self.dice.chance(70) => {
                (self.dice.pick([Sum, Min, Max, Tenths]), stored)
            }
            _ => (self.dice.pick([Sum, Min, Max, Tenths]), self.expr(domain, &scope, 1)),
        };
        Expr::Aggregate(aggregate, domain, block.into(), value.into())
    }

    fn attribute_test(&mut self, scope: &[VariableId], depth: usize) -> Expr {
        use Comparison::{AtLeast, Equal, Less, NotEqual};
        let Some((x, attribute)) = self.dice.try_pick(self.attributes(scope)) else {
            return self.identity(scope).unwrap_or_else(|| self.leaf(Domain::Bool, scope));
        };
        let (left, domain) = (Expr::Attribute(x, attribute), self.domain_of(attribute));
        let comparison = match domain {
            _ if self.dice.chance(12) => return Expr::IsNull(left.into()),
            Domain::Bool if self.dice.chance(60) => return left,
            // The order of text depends on the server's locale.
            Domain::Text => self.dice.pick([Equal, NotEqual]),
            _ => self.dice.pick([Equal, NotEqual, Less, AtLeast]),
        };
        Expr::Compare(comparison, domain, [left, self.expr(domain, scope, depth)].into())
    }

    /// `x = y` or `x <> y`, for variables that can hold the same element.
    fn identity(&mut self, scope: &[VariableId]) -> Option<Expr> {
        let pairs = scope.iter().flat_map(|&x| scope.iter().map(move |&y| (x, y)));
        let overlap = |x: usize, y: usize| !self.possible[x].is_disjoint(&self.possible[y]);
        let (x, y) = self.dice.try_pick(pairs.filter(|&(x, y)| x != y && overlap(x, y)))?;
        Some(Expr::Same(x, y, self.dice.chance(40)))
    }

    fn pair(&mut self, domain: Domain, scope: &[VariableId], depth: usize) -> Box<[Expr; 2]> {
        [(); 2].map(|()| self.expr(domain, scope, depth)).into()
    }

    pub fn leaf(&mut self, domain: Domain, scope: &[VariableId]) -> Expr {
        let parameters = self.rule.parameters.iter().enumerate();
        let parameter = self.dice.try_pick(parameters.filter(|(_, p)| p.domain == domain));
        let mut attributes = self.attributes(scope);
        attributes.retain(|&(_, attribute)| self.domain_of(attribute) == domain);
        match (parameter, self.dice.try_pick(attributes)) {
            (Some((parameter, _)), _) if self.dice.chance(50) => Expr::Parameter(parameter),
            (_, Some((x, attribute))) if self.dice.chance(60) => Expr::Attribute(x, attribute),
            _ => Expr::Literal(self.dice.value(self.metamodel, domain)),
        }
    }

    pub fn attributes(&self, scope: &[VariableId]) -> Vec<(VariableId, AttributeId)> {
        let of = |&x: &VariableId| {
            let variable = &self.rule.variables[x];
            let is_shared = move |&id: &AttributeId| {
                variable.types().all(|ty| self.metamodel.namesake(ty, id).is_some())
            };
            self.metamodel.attributes_of(variable.ty).filter(is_shared).map(move |id| (x, id))
        };
        scope.iter().flat_map(of).collect()
    }

    pub fn domain_of(&self, attribute: AttributeId) -> Domain {
        self.metamodel.attributes[attribute].domain
    }
}
