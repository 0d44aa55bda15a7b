//! Binds a query's variables, step by step.

use gt_core::{Atom, Error, Expr, Parts, Query, Result, TypeId, VarId};
use gt_plan::{Equality, Operation, Step};

use super::edges::Resumption;
use super::element::Element;

use super::stored::Elements;
use super::{Builder, Scope};
use crate::tree::{Scalar, Source};
use crate::{Input, Order};

/// From this many edges at an element on, the search among them resumes as a scan does.
const HUB_DEGREE: f64 = 8.0;

impl<'a> Builder<'a> {
    /// Opens and compiles a query inside the current one. The caller closes it.
    pub(super) fn open(&mut self, query: &'a Query) -> Result<()> {
        self.scopes.push(Scope::new(query));
        self.match_query(&[])
    }

    /// Compiles the innermost open query. The caller gives the keys of the variables in `given`.
    #[deny(clippy::wildcard_enum_match_arm)]
    pub(super) fn match_query(&mut self, given: &[VarId]) -> Result<()> {
        let query = self.scope().query;
        self.note_what_edges_prove(query)?;
        for variable in query.outer_variables() {
            self.separate(variable)?;
        }
        for &variable in given {
            self.bind_given(variable)?;
        }
        for (variable, element, types) in std::mem::take(&mut self.scope().given) {
            self.take_element(variable, element, types)?;
        }
        for Step { operation, weight } in self.steps(query) {
            match operation {
                Operation::Scan(variable) => self.scan(variable)?,
                Operation::ScanEdges(edge) => self.join_edge(edge, Resumption::ByEdge)?,
                Operation::Follow(edge, _) if weight >= HUB_DEGREE => {
                    self.join_edge(edge, Resumption::ByFarEnd)?
                }
                Operation::Follow(edge, _) | Operation::Ends(edge) => {
                    self.join_edge(edge, Resumption::None)?
                }
                Operation::Walk(walk, from) => self.join_walk(walk, from)?,
                Operation::Call { call, is_narrow } => self.join_call(call, is_narrow)?,
                Operation::Test(_, condition) => self.test_with_care(query, condition)?,
            }
        }
        self.test_last(query)?;
        query.order().map_or(Ok(()), |order| self.apply_order(order))
    }

    /// Binds the variable to an element that is of one of the types, or compares the two.
    pub(super) fn take_element(
        &mut self,
        variable: VarId,
        element: Element<'a>,
        types: Vec<TypeId>,
    ) -> Result<()> {
        let is_new = !self.is_bound(variable);
        self.scope().facts.extend((!types.is_empty()).then_some((variable, types)));
        self.bind_or_equate(variable, element)?;
        if is_new { self.check(variable) } else { Ok(()) }
    }

    fn test_with_care(&mut self, query: &'a Query, condition: &'a Atom) -> Result<()> {
        let precautions = query.precautions(self.metamodel, condition);
        if let Atom::Test(test) = condition
            && precautions.are_none()
        {
            return self.test(test);
        }
        let mut arms = Vec::new();
        for guard in precautions.guards {
            let holds = Scalar::IsTrue(Box::new(self.expression(guard)?));
            arms.push((holds.negated(), Scalar::Bool(false)));
        }
        for divisor in precautions.divisors {
            let [divisor, zero] = [self.expression(divisor)?, Scalar::Integer(0)].map(Box::new);
            arms.push((Scalar::Equal(divisor, zero), Scalar::Bool(true)));
        }
        let test = self.condition(condition)?;
        self.filter(
            condition.parts(),
            if arms.is_empty() { test } else { Scalar::Case(arms, Box::new(test)) },
        );
        Ok(())
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn condition(&mut self, condition: &'a Atom) -> Result<Scalar<'a>> {
        match condition {
            Atom::Test(test) => self.expression(test),
            Atom::Not(query) => Ok(self.any_match(query)?.negated()),
            Atom::Element(_)
            | Atom::Value(_)
            | Atom::Call(_)
            | Atom::Order(_)
            | Atom::Outer(_)
            | Atom::Edge(_)
            | Atom::Walk(_)
            | Atom::Distinct(_) => Err(Error::internal("only a condition can be tested")),
        }
    }

    /// Adds the conditions that must see only whole matches.
    fn test_last(&mut self, query: &'a Query) -> Result<()> {
        let tests = query.last_conditions(self.metamodel).map(|it| self.condition(it));
        let tests = tests.collect::<Result<Vec<_>>>()?;
        // A table that no condition reads would otherwise be joined after these tests.
        let mut witnesses = Vec::new();
        for variable in query.variables().filter(|_| !tests.is_empty()) {
            witnesses.push(Scalar::IsNull(Box::new(self.id(variable)?)).negated());
        }
        self.scope().body.filter_last(tests, witnesses);
        Ok(())
    }

    fn steps(&self, query: &'a Query) -> Vec<Step<'a>> {
        let mut bound: Vec<_> = self
            .scopes
            .iter()
            .flat_map(|scope| scope.elements.keys().chain(scope.values.keys()).copied())
            .collect();
        bound.sort_unstable();
        bound.dedup();
        match self.options.order {
            Order::Postgres => gt_plan::as_written(query, &bound).steps,
            Order::Planned(statistics) => {
                gt_plan::plan(self.metamodel, self.rule, query, &bound, statistics).steps
            }
        }
    }

    fn bind_given(&mut self, variable: VarId) -> Result<()> {
        if self.is_bound(variable) {
            return Ok(());
        }
        if self.rule[variable].is_value() {
            let value = self.input(Input::Value(variable), None);
            self.scope().values.insert(variable, value);
            return Ok(());
        }
        let element = self.shape_of(variable).given(|column, ty| {
            let key = |(family, at)| Input::Key(variable, family, at);
            self.input(column.map_or(Input::Family(variable), key), Some(ty))
        });
        self.scope().elements.insert(variable, element);
        self.check(variable)
    }

    fn scan(&mut self, variable: VarId) -> Result<()> {
        if self.is_bound(variable) {
            return Ok(());
        }
        match self.type_to_scan(variable) {
            Some(ty) => drop(self.bind_to_table(variable, ty)),
            None => self.bind_to_union(variable),
        }
        self.resume(variable)?;
        self.check(variable)
    }

    /// A type that all the variable's elements have: one whose index finds them, or else the narrowest.
    fn type_to_scan(&mut self, variable: VarId) -> Option<TypeId> {
        let equalities = self.scope().query.tests().flat_map(Equality::all_in);
        let lookups = equalities.filter(|it| it.variable == variable && self.is_lookup(*it));
        let mut looked_up = lookups.map(|it| self.metamodel[it.attribute].owner);
        let narrowest = || self.metamodel.type_ids().rfind(|&ty| self.is_declared(variable, ty));
        looked_up.find(|&ty| self.is_planned() && self.is_declared(variable, ty)).or_else(narrowest)
    }

    /// Whether an indexed attribute is equated to a known value.
    fn is_lookup(&self, Equality { attribute, key, .. }: Equality) -> bool {
        let is_indexed =
            matches!(self.options.order, Order::Planned(it) if it.is_indexed(attribute));
        (is_indexed || self.metamodel[attribute].is_indexed || self.metamodel[attribute].is_unique)
            && key.parts().free_variables().iter().all(|&other| self.is_bound(other))
    }

    pub(super) fn bind_to_table(&mut self, variable: VarId, ty: TypeId) -> String {
        let alias = self.add_table(variable, ty, self.depth());
        self.bind(variable, self.compiler().row(ty, &alias));
        alias
    }

    /// For types that share no supertype.
    fn bind_to_union(&mut self, variable: VarId) {
        let types = &self.rule[variable].types;
        let shape = self.shape_of(variable);
        let alias = self.alias(variable, types[0]);
        let mut selects = Vec::new();
        for &ty in types {
            let Elements { element, body, .. } = self.lone_table(variable, ty);
            selects.push(body.into_joins(shape.items(&element, "id")));
        }
        let overlaps = |&a: &TypeId| types.iter().any(|&b| a != b && self.metamodel.overlap(a, b));
        let union = if types.iter().any(overlaps) { Source::Union } else { Source::UnionAll };
        self.scope().body.join(union(selects), &alias);
        self.scope().facts.push((variable, types.clone()));
        self.bind(variable, shape.read(&alias, "id"));
    }

    /// Keeps the rows in which `found` is of one of the variable's families.
    pub(super) fn bind(&mut self, variable: VarId, found: Element<'a>) {
        let shape = self.shape_of(variable);
        let scope = self.scope();
        scope.body.filter(found.is_among(&shape.families()));
        scope.elements.insert(variable, found.within(&shape));
    }

    pub(super) fn bind_or_equate(&mut self, variable: VarId, found: Element<'a>) -> Result<()> {
        if self.is_bound(variable) {
            return self.equate(variable, found);
        }
        self.bind(variable, found);
        Ok(())
    }

    /// A key that came from outside the query is read from `found` from here on, so that the
    /// query's tables are joined to each other and not only to the outside.
    pub(super) fn equate(&mut self, variable: VarId, found: Element<'a>) -> Result<()> {
        let known = self.element(variable)?;
        let links = found.same_as(known);
        let is_related = found.families().all(|family| known.families().any(|own| own == family));
        let scope = self.scope();
        scope.body.link(links);
        if is_related && scope.elements.get(&variable).is_none_or(|element| element.is_given) {
            scope.elements.insert(variable, found);
        }
        Ok(())
    }

    /// All that must hold of a variable once it is bound.
    pub(super) fn check(&mut self, variable: VarId) -> Result<()> {
        self.require_type(variable, &self.rule[variable].types)?;
        self.separate(variable)
    }

    pub(super) fn test(&mut self, condition: &'a Expr) -> Result<()> {
        if let Expr::Is(variable, types) = condition {
            return self.narrow(*variable, types);
        }
        if let Some(queries) = forbidden_queries(condition) {
            for query in queries {
                let test = self.any_match(query)?.negated();
                self.scope().body.filter_late(test);
            }
            return Ok(());
        }
        let test = self.expression(condition)?;
        self.filter(condition.parts(), test);
        Ok(())
    }

    fn filter(&mut self, condition: Parts, test: Scalar<'a>) {
        let body = &mut self.scope().body;
        if condition.has_query() { body.filter_late(test) } else { body.filter(test) }
    }

    /// Has the scan that just bound the variable start where the caller says.
    pub(super) fn resume(&mut self, variable: VarId) -> Result<()> {
        let is_ordered = self.rule.query.order().is_some();
        if !(self.options.first_only && self.is_planned() && self.depth() == 0) || is_ordered {
            return Ok(());
        }
        let key = match self.element(variable)?.only_key() {
            Some(([key], [column])) if column.is_integer() => key.clone(),
            _ => return Ok(()),
        };
        let start = self.input(Input::Resume(variable), Some("bigint"));
        let lower_bound = if self.resumed.is_empty() {
            start.clone()
        } else {
            let arm = (Scalar::all(self.resumed.clone()), start.clone());
            Scalar::Case(vec![arm], Box::new(Scalar::Integer(i64::MIN)))
        };
        self.resumed.push(key.clone().equals(start));
        let body = &mut self.scope().body;
        body.filter(Scalar::AtLeast(Box::new(key.clone()), Box::new(lower_bound)));
        body.order_latest_by(key);
        Ok(())
    }
}

/// The queries of `not (exists … or exists …)`. Taken apart, each can become an anti-join.
fn forbidden_queries(condition: &Expr) -> Option<Vec<&Query>> {
    let Expr::Not(negated) = condition else { return None };
    let Expr::Or(cases) = &**negated else { return None };
    cases
        .iter()
        .map(|case| if let Expr::Exists(query) = case { Some(query) } else { None })
        .collect()
}
