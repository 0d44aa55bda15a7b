//! A search plan in words.

use gt_lang::model::{Block, Expr, Metamodel, Rule, TypeId, VarId};

use crate::{Operation, Plan};

/// One line per step, with its weight, and a last one with the cost.
pub fn describe(metamodel: &Metamodel, rule: &Rule, block: &Block, plan: &Plan) -> Vec<String> {
    let words = Words { metamodel, rule, block };
    let mut lines = Vec::with_capacity(plan.steps.len() + 1);
    for (number, step) in (1..).zip(&plan.steps) {
        let action = match step.operation {
            Operation::Scan(variable) => format!("scan {}", words.node(variable)),
            Operation::ScanEdges { edge } => format!("scan {}", words.edge(edge)),
            Operation::Follow { edge, from } => {
                let start = words.name(block.edges[edge].ends[from.index()]);
                format!("follow {} from {start}", words.edge(edge))
            }
            Operation::Ends { edge } => format!("take the ends of {}", words.edge(edge)),
            Operation::Test { condition } => words.test(condition),
        };
        lines.push(format!("{number}. {action}, weight {}", figure(step.weight)));
    }
    lines.push(format!("cost {}", figure(plan.cost)));
    lines
}

struct Words<'a> {
    metamodel: &'a Metamodel,
    rule: &'a Rule,
    block: &'a Block,
}

impl Words<'_> {
    fn name(&self, variable: VarId) -> String {
        match &self.rule[variable].name {
            Some(name) => name.to_string(),
            None => format!("#{}", variable.0 + 1),
        }
    }

    fn types(&self, types: &[TypeId]) -> String {
        const MOST_SHOWN: usize = 4;
        let mut names: Vec<&str> = Vec::new();
        for name in types.iter().map(|&ty| self.metamodel[ty].name.spelled.as_str()) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        if names.len() > MOST_SHOWN {
            names.splice(MOST_SHOWN.., ["..."]);
        }
        names.join("|")
    }

    fn node(&self, variable: VarId) -> String {
        format!("({}:{})", self.name(variable), self.types(&self.rule[variable].types))
    }

    fn edge(&self, position: usize) -> String {
        let edge = &self.block.edges[position];
        let reads = |is_reversed| edge.readings.iter().any(|it| it.is_reversed == is_reversed);
        let (left, right) = match (reads(false), reads(true)) {
            (true, false) => ("-", "->"),
            (false, true) => ("<-", "-"),
            _ => ("-", "-"),
        };
        let name = self.rule[edge.variable].name.as_ref().map_or("", |name| &name.spelled);
        let labels = self.types(&edge.readings.iter().map(|it| it.ty).collect::<Vec<_>>());
        let [source, target] = edge.ends.map(|end| self.node(end));
        format!("{source}{left}[{name}:{labels}]{right}{target}")
    }

    /// NACs are numbered as their views are, and the other conditions among themselves.
    fn test(&self, position: usize) -> String {
        let is_nac = |condition: &Expr| matches!(condition, Expr::Forbid(_));
        let condition = &self.block.conditions[position];
        let so_far = self.block.conditions[..=position].iter();
        let number = so_far.filter(|other| is_nac(other) == is_nac(condition)).count();
        let kind = if is_nac(condition) { "NAC" } else { "condition" };
        let names: Vec<_> = condition.free_variables().into_iter().map(|v| self.name(v)).collect();
        let on = if names.is_empty() { "" } else { " on " };
        format!("test {kind} {number}{on}{}", names.join(", "))
    }
}

fn figure(value: f64) -> String {
    if value != 0.0 && !(0.01..1e9).contains(&value) {
        return format!("{value:.1e}");
    }
    format!("{value:.2}").trim_end_matches('0').trim_end_matches('.').to_owned()
}
