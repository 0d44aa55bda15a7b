//! Rules and patterns, and the calls that use them.

use std::collections::BTreeSet;

use super::super::ast::{
    Block, Definitions, Domain, Expr, Mention, Metamodel, Parameter, Request, Returns, Rule,
    TypeId, Variable, VariableId,
};
use super::super::graph::Graph;
use super::super::oracle::{Application, with_defaults};
use super::Dice;

const MAX_MATCHES: usize = 40;

/// Adds a rule or pattern, most often one that has matches in `graph`.
pub fn add(dice: &mut Dice, definitions: &mut Definitions, graph: &Graph) -> Vec<Request> {
    let (id, metamodel) = (definitions.rules.len(), &definitions.metamodel);
    let is_pattern = dice.chance(20);
    loop {
        let name = format!("{}{id}", if is_pattern { "Pattern" } else { "Rule" });
        let rule = Rule { name, is_pattern, ..Rule::default() };
        let rule = RuleBuilder { dice, metamodel, rule, possible: Vec::new() }.build();
        let arguments = dice.arguments(metamodel, &rule.parameters);
        let values = with_defaults(&rule.parameters, &arguments);
        let application = Application { metamodel, rule: &rule, arguments: values, graph };
        let matches = application.matches();
        let keep = match matches.len() {
            0 => 3,
            many if many > MAX_MATCHES => 0,
            // A `forbid` that removes only some matches tells the most.
            some if some < application.lhs_matches().len() => 100,
            1 => 20,
            _ => 40,
        };
        if !dice.chance(keep) {
            continue;
        }
        // A partial match: some of a real match's ids, and now and then a stray one.
        let mut bound = Vec::new();
        for (x, key) in dice.try_pick(matches).into_iter().flatten().enumerate() {
            if let (Some(key), Some(_), true) = (key, &rule.variables[x].name, dice.chance(50)) {
                bound.push((x, if dice.chance(15) { dice.between(1, 16) as i64 } else { key.id }));
            }
        }
        definitions.rules.push(rule);
        let request = |bound| Request::Rule { rule: id, arguments: arguments.clone(), bound };
        let partial = (!bound.is_empty()).then(|| request(bound));
        return [request(Vec::new())].into_iter().chain(partial).collect();
    }
}

pub struct RuleBuilder<'a> {
    pub(super) dice: &'a mut Dice,
    pub metamodel: &'a Metamodel,
    pub rule: Rule,
    /// Per variable, the concrete types that it can still have. Never empty, so that no pattern
    /// contradicts itself.
    pub possible: Vec<BTreeSet<TypeId>>,
}

impl RuleBuilder<'_> {
    fn build(mut self) -> Rule {
        for number in 0..self.dice.pick([0, 0, 1, 2]) {
            let stored = self.dice.try_pick(&self.metamodel.attributes);
            let domain = stored.map_or(Domain::Bool, |attribute| attribute.domain);
            let default = self.dice.chance(65).then(|| self.dice.value(self.metamodel, domain));
            self.rule.parameters.push(Parameter { name: format!("arg{number}"), domain, default });
        }
        if self.rule.is_pattern || self.dice.chance(96) {
            self.rule.lhs = self.block(&[]);
        }
        let scope = self.named_in(&self.rule.lhs);
        for _ in 0..self.dice.pick([0, 0, 1, 1, 2, 3]) {
            // What a `forbid` requires of an outer variable holds only inside it.
            let outside = self.possible.clone();
            let nac = self.block(&scope);
            self.possible[..outside.len()].clone_from_slice(&outside);
            self.rule.forbids.push(nac);
        }
        if !self.rule.is_pattern {
            self.rule.effects = self.effects(&scope);
        } else if self.dice.chance(70) {
            let columns =
                (0..self.dice.between(1, 3)).map(|i| (format!("out{i}"), self.column(&scope)));
            let columns = columns.collect();
            self.rule.returns = Some(Returns { distinct: self.dice.chance(40), columns });
        }
        self.rule
    }

    fn column(&mut self, scope: &[VariableId]) -> Expr {
        match self.dice.try_pick(scope) {
            Some(&x) if self.dice.chance(25) => Expr::Element(x),
            Some(&x) if self.dice.chance(15) => Expr::Id(x),
            _ => {
                let domain = self.dice.domain(self.metamodel);
                self.expr(domain, scope, 2)
            }
        }
    }

    /// The first mention of a new variable.
    pub fn declare(&mut self, ty: TypeId) -> Mention {
        let variable = self.rule.variables.len();
        let letter = if self.metamodel.types[ty].edge.is_some() { 'e' } else { 'x' };
        self.rule.variables.push(Variable { name: Some(format!("{letter}{variable}")), ty });
        self.possible.push(self.metamodel.concrete_subtypes(ty));
        Mention { variable, written_type: Some(ty), attributes: Vec::new() }
    }

    pub fn named_in(&self, block: &Block) -> Vec<VariableId> {
        block.variables().into_iter().filter(|&x| self.rule.variables[x].name.is_some()).collect()
    }

    pub fn nodes_among(&self, variables: &[VariableId]) -> Vec<VariableId> {
        let is_node = |&x: &usize| self.metamodel.types[self.rule.variables[x].ty].edge.is_none();
        variables.iter().copied().filter(is_node).collect()
    }
}
