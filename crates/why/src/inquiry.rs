//! The questions put to the probe about one rule.

use gt_lang::model::{Block, Effects, Expr, Metamodel, Output, OutputValue, Rule, RuleKind, VarId};
use gt_lang::{Name, Result};
use gt_run::{Arguments, Element, Match};

use crate::Probe;
use crate::print::Printer;

pub struct Inquiry<'a> {
    pub metamodel: &'a Metamodel,
    pub rule: &'a Rule,
    pub arguments: &'a Arguments,
    pub probe: &'a mut dyn Probe,
    pub text: Printer<'a>,
}

impl<'a> Inquiry<'a> {
    pub fn new(
        metamodel: &'a Metamodel,
        rule: &'a Rule,
        arguments: &'a Arguments,
        probe: &'a mut dyn Probe,
    ) -> Self {
        Self { metamodel, rule, arguments, probe, text: Printer { metamodel, rule } }
    }

    /// A pattern over the rule's variables and parameters, which returns `values`.
    pub fn pattern(&self, block: &Block, values: &[&Expr]) -> Rule {
        let output = |(index, &value): (usize, &&Expr)| Output {
            is_type_of: None,
            name: Name::unquoted(&format!("value{index}")),
            value: OutputValue::Scalar(value.clone()),
        };
        let required = self.rule.required.iter().filter(|v| block.variables.contains(v));
        Rule {
            name: self.rule.name.clone(),
            kind: RuleKind::Pattern,
            comment: None,
            parameters: self.rule.parameters.clone(),
            required: required.copied().collect(),
            variables: self.rule.variables.clone(),
            precondition: block.clone(),
            is_dpo: false,
            effects: Effects::default(),
            outputs: values.iter().enumerate().map(output).collect(),
            is_distinct: false,
            origin: self.rule.origin,
        }
    }

    /// The caller's parameters, with these variables bound.
    pub fn binding(&self, variables: impl Iterator<Item = (VarId, Element)>) -> Arguments {
        Arguments { parameters: self.arguments.parameters.clone(), variables: variables.collect() }
    }

    /// A match that agrees with the caller's arguments.
    pub fn find(&mut self, block: &Block) -> Result<Option<Match>> {
        let given = self.arguments.variables.iter().filter(|(v, _)| block.variables.contains(v));
        self.probe.find(&self.pattern(block, &[]), &self.binding(given.cloned()))
    }

    /// A match that extends `example`.
    pub fn find_from(&mut self, block: &Block, example: &Match) -> Result<Option<Match>> {
        self.probe.find(&self.pattern(block, &[]), &self.fixed(block, example))
    }

    /// Each expression with its value in `example`, as `x.a = 1`.
    pub fn values(&mut self, block: &Block, example: &Match, of: &[&Expr]) -> Result<Vec<String>> {
        if of.is_empty() {
            return Ok(Vec::new());
        }
        let pattern = self.pattern(block, of);
        let found = self.probe.find(&pattern, &self.fixed(block, example))?.unwrap_or_default();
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
    pub fn ids(&mut self, variables: &[VarId], found: &Match) -> Result<String> {
        let mut shown = Vec::new();
        for &variable in variables {
            if let Some(element) = element(found, variable) {
                shown.push(format!("{} = {}", self.text.name(variable), self.probe.show(element)?));
            }
        }
        Ok(shown.join(", "))
    }

    /// The line that shows a match, unless it is the empty one.
    pub fn example(&mut self, block: &Block, found: &Match) -> Result<Option<String>> {
        let ids = self.ids(&block.variables, found)?;
        Ok((!ids.is_empty()).then(|| format!("For example: {ids}")))
    }

    fn fixed(&self, block: &Block, example: &Match) -> Arguments {
        let bound = |&variable: &VarId| Some((variable, element(example, variable)?.clone()));
        self.binding(block.variables.iter().filter_map(bound))
    }
}

pub fn element(found: &Match, variable: VarId) -> Option<&Element> {
    found.elements.get(variable.index())?.as_ref()
}
