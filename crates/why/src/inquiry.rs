//! The questions put to the probe about one rule.

use gt_core::{Atom, Expr, Metamodel, Output, Query, Result, Rule, VarId};
use gt_lang::print::Printer;
use gt_run::{Arguments, Element, Match};

use crate::Probe;

/// A part of the rule's query, and one of its matches.
#[derive(Default)]
pub struct Matching {
    pub query: Query,
    pub example: Match,
}

pub struct Inquiry<'a> {
    pub metamodel: &'a Metamodel,
    pub rule: &'a Rule,
    pub arguments: &'a Arguments,
    pub probe: &'a mut dyn Probe,
    pub text: Printer<'a>,
    /// False inside a callee, so that a recursion is not explained for ever.
    pub enters_calls: bool,
}

impl<'a> Inquiry<'a> {
    /// A pattern over the rule's variables and parameters, which returns `values`.
    pub fn pattern(&self, query: &Query, values: &[&Expr]) -> Rule {
        let outputs = Output::numbered(values.iter().copied());
        self.rule.asking(query.clone(), outputs).validated(self.metamodel)
    }

    /// The caller's parameters, with these variables bound.
    pub fn binding(&self, variables: impl Iterator<Item = (VarId, Element)>) -> Arguments {
        Arguments::new(self.arguments.parameters.clone(), variables.collect())
    }

    /// A match that agrees with the caller's arguments.
    pub fn find(&mut self, query: &Query) -> Result<Option<Match>> {
        let given = self.arguments.variables.iter().filter(|(v, _)| query.declares(*v));
        let values = self.arguments.values.iter().filter(|(v, _)| query.declares(*v));
        let arguments =
            Arguments { values: values.cloned().collect(), ..self.binding(given.cloned()) };
        self.probe.find(&self.pattern(query, &[]), &arguments)
    }

    /// A match that extends `example`.
    pub fn find_from(&mut self, query: &Query, example: &Match) -> Result<Option<Match>> {
        self.probe.find(&self.pattern(query, &[]), &self.fixed(query, example))
    }

    /// Each expression with its value in `example`, as `x.a = 1`.
    pub fn values(&mut self, query: &Query, example: &Match, of: &[&Expr]) -> Result<Vec<String>> {
        if of.is_empty() {
            return Ok(Vec::new());
        }
        let pattern = self.pattern(query, of);
        let found = self.probe.find(&pattern, &self.fixed(query, example))?.unwrap_or_default();
        let mut shown = Vec::new();
        for (output, (expr, value)) in of.iter().zip(&found.values).enumerate() {
            let value = if value.is_null() {
                "NULL".to_owned()
            } else {
                self.probe.show_value(&pattern, output, value)?
            };
            shown.push(format!("{} = {value}", self.text.expression(expr)));
        }
        Ok(shown)
    }

    /// As `r = 3, p = 1`.
    pub fn ids(&mut self, of: impl IntoIterator<Item = VarId>, found: &Match) -> Result<String> {
        let mut shown = Vec::new();
        for variable in of {
            if let Some(element) = element(found, variable) {
                shown.push(format!("{} = {}", self.text.name(variable), self.probe.show(element)?));
            }
        }
        Ok(shown.join(", "))
    }

    /// The line that shows a match, unless it is the empty one.
    pub fn example(&mut self, query: &Query, found: &Match) -> Result<Option<String>> {
        let named = query.value_variables().filter(|&it| self.rule[it].name.is_some());
        let named = Vec::from_iter(named.map(Expr::Value));
        let mut shown = self.values(query, found, &Vec::from_iter(&named))?;
        shown.insert(0, self.ids(query.variables(), found)?);
        shown.retain(|it| !it.is_empty());
        let ids = shown.join(", ");
        Ok((!ids.is_empty()).then(|| format!("For example: {ids}")))
    }

    /// The advice to allow equal elements, if the whole query would then match.
    pub fn suggest_homomorphic(&mut self) -> Result<Option<String>> {
        let found = self.find(&homomorphic(&self.rule.query))?;
        Ok(found.map(|_| "It would match if homomorphic: write \"match homomorphic\".".to_owned()))
    }

    fn fixed(&self, query: &Query, example: &Match) -> Arguments {
        let bound = |variable| Some((variable, element(example, variable)?.clone()));
        let shown = query.value_variables().filter(|&it| !self.rule[it].is_hidden);
        let values = shown.zip(example.values.iter().cloned()).collect();
        Arguments { values, ..self.binding(query.variables().filter_map(bound)) }
    }
}

pub fn element(found: &Match, variable: VarId) -> Option<&Element> {
    found.elements.get(variable.index())?.as_ref()
}

pub fn homomorphic(query: &Query) -> Query {
    query.filtered(|atom| !matches!(atom, Atom::Distinct(_)))
}
