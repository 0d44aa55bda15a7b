//! Rules and patterns, and the calls that use them.

use std::collections::BTreeSet;

use super::super::ast::{
    Block, Definitions, Domain, Expr, Mention, Metamodel, Parameter, Request, Returns, Rule,
    Spelling, TypeId, Variable, VariableId,
};
use super::super::graph::Graph;
use super::super::oracle::{Application, Binding, Event, with_defaults};
use super::Dice;

const MAX_MATCHES: usize = 40;
const MAX_ELEMENTS: usize = 200;

/// Adds a rule or pattern, most often one that has matches in `graph`.
pub fn add(
    dice: &mut Dice,
    definitions: &mut Definitions,
    graph: &Graph,
    is_rich: bool,
) -> Vec<Request> {
    let (id, metamodel) = (definitions.rules.len(), &definitions.metamodel);
    let is_pattern = dice.chance(20);
    loop {
        let name = format!("{}{id}", if is_pattern { "Pattern" } else { "Rule" });
        let rule = Rule { name, is_pattern, ..Rule::default() };
        let rule =
            RuleBuilder { dice, metamodel, rule, possible: Vec::new(), blocks_left: 2, is_rich }
                .build();
        let arguments = dice.arguments(metamodel, &rule.parameters);
        let values = with_defaults(&rule.parameters, &arguments);
        let application = Application { metamodel, rule: &rule, arguments: values, graph };
        let matches = application.matches();
        let keep = match matches.len() {
            0 if rule.required.is_empty() => 2,
            0 => 0,
            many if many > MAX_MATCHES => 0,
            _ => interest(&application, &matches),
        };
        if !dice.chance(keep) {
            continue;
        }
        // A partial match: some of a real match's ids, and now and then a stray one.
        let (mut required, mut bound) = (Vec::new(), Vec::new());
        for (x, key) in dice.try_pick(matches).into_iter().flatten().enumerate() {
            let (Some(key), variable) = (key, &rule.variables[x]) else { continue };
            if rule.required.contains(&x) {
                required.push((x, key.id));
            } else if variable.name.is_some() && variable.alternatives.is_empty() && dice.chance(50)
            {
                bound.push((x, if dice.chance(15) { dice.between(1, 16) as i64 } else { key.id }));
            }
        }
        definitions.rules.push(rule);
        let request = |bound| Request::Rule { rule: id, arguments: arguments.clone(), bound };
        let partial = (!bound.is_empty()).then(|| request([required.clone(), bound].concat()));
        return [request(required)].into_iter().chain(partial).collect();
    }
}

/// The chance in a hundred that a rule with these matches is kept.
fn interest(application: &Application, matches: &[Binding]) -> u32 {
    use Event::{
        Cascaded, ColumnKept, ColumnMoved, ColumnOverwritten, ColumnReplaced, ForeachUsedOuterNode,
        MergeChain, MergeCycle, MergeIntoNew, NestedForeach, RetypeEdge,
    };
    let rewrite = application.rewrite(matches);
    let rare = [
        ForeachUsedOuterNode,
        MergeChain,
        MergeCycle,
        MergeIntoNew,
        NestedForeach,
        RetypeEdge,
        Cascaded,
        ColumnKept,
        ColumnMoved,
        ColumnOverwritten,
        ColumnReplaced,
        Event::ContentDeleted,
        Event::ContentMovedOut,
        Event::RelationUnfit,
        Event::Appended,
    ];
    let is_rare = rewrite.graph.is_some() && rare.iter().any(|e| rewrite.events.contains(e));
    if rewrite.graph.is_some_and(|graph| graph.elements.len() > MAX_ELEMENTS) {
        0
    } else if is_rare || rewrite.events.contains(&Event::Restricted) {
        100
    } else if matches.len() < application.lhs_matches().len() {
        // A `forbid` or `dpo` that removes only some matches tells much.
        80
    } else if matches.len() == 1 {
        15
    } else {
        30
    }
}

pub struct RuleBuilder<'a> {
    pub(super) dice: &'a mut Dice,
    pub metamodel: &'a Metamodel,
    pub rule: Rule,
    /// Per variable, the concrete types that it can still have. Never empty, so that no pattern
    /// contradicts itself.
    pub possible: Vec<BTreeSet<TypeId>>,
    pub blocks_left: usize,
    pub is_rich: bool,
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
        let is_typed = |&x: &VariableId| self.rule.variables[x].alternatives.is_empty();
        let required = self.dice.try_pick(self.nodes_among(&scope).into_iter().filter(is_typed));
        self.rule.required.extend(required.filter(|_| self.dice.chance(8)));
        for _ in 0..self.dice.pick([0, 0, 0, 1, 1, 2, 3]) {
            let nac = self.inner_block(&scope);
            self.rule.forbids.push(nac);
        }
        if !self.rule.is_pattern {
            self.rule.effects = self.effects(&scope, &scope, &[], 0);
            // It is unspecified what `dpo` makes of contents, roles and edges on edges.
            self.rule.is_dpo = !self.is_rich && self.dice.chance(30);
        } else if self.dice.chance(70) {
            let columns =
                (0..self.dice.between(1, 3)).map(|i| (format!("out{i}"), self.column(&scope)));
            let columns = columns.collect();
            self.rule.returns = Some(Returns { distinct: self.dice.chance(40), columns });
        }
        Rule { possible: self.possible, ..self.rule }
    }

    fn column(&mut self, scope: &[VariableId]) -> Expr {
        match self.dice.try_pick(scope) {
            Some(&x) if self.rule.variables[x].alternatives.is_empty() && self.dice.chance(25) => {
                Expr::Element(x)
            }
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
        self.rule.variables.push(Variable {
            name: Some(format!("{letter}{variable}")),
            ty,
            alternatives: Vec::new(),
            spelling: Spelling::Name,
        });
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
