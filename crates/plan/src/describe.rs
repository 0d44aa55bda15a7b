//! A search plan in words.

use gt_lang::model::{AttrId, Block, Expr, Metamodel, Reading, Rule, TypeId, VarId};

use crate::equality::Equality;
use crate::{Operation, Plan, Statistics, Step, Uniform};

/// As [`describe_with`], where nothing is known about the graph.
pub fn describe(metamodel: &Metamodel, rule: &Rule, block: &Block, plan: &Plan) -> Vec<String> {
    describe_with(metamodel, rule, block, plan, &Uniform)
}

/// One line per step, with its weight, and a last one with the cost. Indented below a step are the
/// plans that the statistics give for the blocks that it searches.
pub fn describe_with(
    metamodel: &Metamodel,
    rule: &Rule,
    block: &Block,
    plan: &Plan,
    statistics: &dyn Statistics,
) -> Vec<String> {
    let words = Words { metamodel, rule, block, statistics };
    let mut lines = Vec::with_capacity(plan.steps.len() + 1);
    for (number, step) in (1..).zip(&plan.steps) {
        let mut nested = Vec::new();
        let action = match step.operation {
            Operation::Scan(variable) => match words.key(variable, plan.steps.get(number)) {
                Some(key) => format!("look up {} by {}", words.name(variable), metamodel[key].name),
                None => format!("scan {}", words.node(variable)),
            },
            Operation::ScanEdges { edge } => format!("scan {}", words.edge(edge)),
            Operation::Follow { edge, from } => {
                let start = words.name(block.edges[edge].ends[from.index()]);
                format!("follow {} from {start}", words.edge(edge))
            }
            Operation::Ends { edge } => format!("take the ends of {}", words.edge(edge)),
            Operation::Walk { walk, from } => {
                block.walks[walk].conditions.iter().for_each(|it| words.nested(it, &mut nested));
                let start = words.name(block.walks[walk].ends[from.index()]);
                format!("walk {} from {start}", words.walk(walk))
            }
            Operation::Test { condition } => {
                words.nested(&block.conditions[condition], &mut nested);
                words.test(condition)
            }
        };
        lines.push(format!("{number}. {action}, weight {}", figure(step.weight)));
        lines.extend(indented(nested));
    }
    lines.push(format!("cost {}", figure(plan.cost)));
    lines
}

fn indented(lines: Vec<String>) -> impl Iterator<Item = String> {
    lines.into_iter().map(|line| format!("   {line}"))
}

struct Words<'a> {
    metamodel: &'a Metamodel,
    rule: &'a Rule,
    block: &'a Block,
    statistics: &'a dyn Statistics,
}

impl Words<'_> {
    fn name(&self, variable: VarId) -> String {
        match &self.rule[variable].name {
            Some(name) => name.to_string(),
            None => format!("#{}", variable.0 + 1),
        }
    }

    /// The attribute by which a scanned variable is looked up, given the step after the scan.
    fn key(&self, variable: VarId, next: Option<&Step>) -> Option<AttrId> {
        let Operation::Test { condition } = next?.operation else { return None };
        Equality::all_in(&self.block.conditions[condition])
            .find(|it| it.variable == variable && it.is_lookup(self.statistics))
            .map(|equality| equality.attribute)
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
        let name = self.rule[edge.variable].name.as_ref().map_or("", |name| &name.spelled);
        self.link(edge.ends, &edge.readings, name, "")
    }

    fn walk(&self, position: usize) -> String {
        let walk = &self.block.walks[position];
        let length = match (walk.min, walk.max) {
            (1, None) => "*".to_owned(),
            (min, None) => format!("*{min}.."),
            (min, Some(max)) if min == max => format!("*{min}"),
            (min, Some(max)) => format!("*{min}..{max}"),
        };
        self.link(walk.ends, &walk.readings, "", &length)
    }

    fn link(&self, ends: [VarId; 2], readings: &[Reading], name: &str, length: &str) -> String {
        let reads = |is_reversed| readings.iter().any(|it| it.is_reversed == is_reversed);
        let (left, right) = match (reads(false), reads(true)) {
            (true, false) => ("-", "->"),
            (false, true) => ("<-", "-"),
            _ => ("-", "-"),
        };
        let labels = self.types(&readings.iter().map(|it| it.ty).collect::<Vec<_>>());
        let [source, target] = ends.map(|end| self.node(end));
        format!("{source}{left}[{name}:{labels}{length}]{right}{target}")
    }

    /// Adds the plans of the blocks in the expression, each under a heading.
    fn nested(&self, expr: &Expr, lines: &mut Vec<String>) {
        let (heading, block, value) = match expr {
            Expr::Forbid(block) => ("forbid", &**block, None),
            Expr::Exists(block) => ("exists", &**block, None),
            Expr::Aggregate(it) => (it.function.as_str(), &it.block, it.value.as_ref()),
            _ => return expr.operands().into_iter().for_each(|it| self.nested(it, lines)),
        };
        let Self { metamodel, rule, statistics, .. } = *self;
        let plan = crate::plan(metamodel, rule, block, &[], statistics);
        let mut inner = describe_with(metamodel, rule, block, &plan, statistics);
        value.into_iter().for_each(|value| self.nested(value, &mut inner));
        lines.push(format!("{heading}:"));
        lines.extend(indented(inner));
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
