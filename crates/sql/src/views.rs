//! The views of a rule or pattern. Each reads tables only, so that a user may drop any of them.

use gt_lang::model::{Block, Expr, Output, OutputValue, Rule, RuleKind, VarId};
use gt_lang::{Result, derived_name};

use crate::compile::{Builder, Options};
use crate::{Compiler, Order, View};

/// What a view shows.
#[derive(Clone, Copy)]
enum Part<'a> {
    Whole,
    Lhs,
    Nac(&'a Block),
}

/// The names of what [`Compiler::views`] returns, in the same order.
pub fn view_names(rule: &Rule) -> Vec<String> {
    parts(rule).into_iter().map(|(name, _)| name).collect()
}

impl Compiler<'_> {
    /// `p` for a pattern. `r`, `r_lhs`, `r_nac1`… for a rule, and `r_nac` if it has just one NAC.
    /// None if a match depends on a parameter without a default, or on one that is an element.
    pub fn views(&self, rule: &Rule) -> Result<Vec<View>> {
        let view = |(name, part)| Ok(View { name, query: self.view_query(rule, part)? });
        parts(rule).into_iter().map(view).collect()
    }

    fn view_query(&self, rule: &Rule, part: Part) -> Result<String> {
        let block = match part {
            Part::Whole => return self.show(rule, &rule.precondition, &rule.outputs),
            Part::Lhs => lhs(rule),
            Part::Nac(nac) => standalone_nac(rule, nac),
        };
        let mut outputs = Vec::new();
        for &variable in &block.named {
            let Some(name) = rule[variable].name.clone() else { continue };
            let shown_type = rule[variable].is_wildcard.then(|| Output::type_of(&name, variable));
            outputs.push(Output { name, is_type_of: None, value: OutputValue::Element(variable) });
            // Nothing keeps another variable of a NAC from having that column's name.
            let names = || block.named.iter().filter_map(|&other| rule[other].name.as_ref());
            outputs.extend(shown_type.filter(|it| names().all(|n| n.folded != it.name.folded)));
        }
        self.show(rule, &block, &outputs)
    }

    fn show(&self, rule: &Rule, block: &Block, outputs: &[Output]) -> Result<String> {
        let options = Options {
            order: Order::Postgres,
            first_only: false,
            uses_defaults: true,
            has_lateral: true,
        };
        let mut builder = Builder::new(*self, rule, block, &[], options)?;
        let columns = outputs.iter().map(|output| builder.output(output));
        let columns = columns.collect::<Result<_>>()?;
        let mut select = builder.select(columns);
        select.is_distinct = rule.is_distinct;
        Ok(self.print(&select))
    }
}

fn parts(rule: &Rule) -> Vec<(String, Part<'_>)> {
    if rule.kind == RuleKind::Formula || needs_arguments(rule) {
        return Vec::new();
    }
    let name = |suffix: &str| derived_name(&rule.name.folded, suffix);
    let mut parts = vec![(name(""), Part::Whole)];
    if rule.kind == RuleKind::Rule {
        parts.push((name("_lhs"), Part::Lhs));
        let nacs: Vec<_> = rule.precondition.conditions.iter().filter_map(as_nac).collect();
        for (position, nac) in nacs.iter().enumerate() {
            parts.push((name(&format!("_nac{}", position + 1)), Part::Nac(nac)));
        }
        if let [nac] = nacs[..] {
            parts.push((name("_nac"), Part::Nac(nac)));
        }
    }
    parts
}

pub(crate) fn needs_arguments(rule: &Rule) -> bool {
    let returned = rule.outputs.iter().filter_map(|output| match &output.value {
        OutputValue::Element(_) => None,
        OutputValue::Scalar(expr) => Some(expr),
    });
    let mut is_needed = !rule.required.is_empty();
    for expr in rule.precondition.expressions().chain(returned) {
        expr.visit(&mut |part| {
            is_needed |= matches!(part, Expr::Parameter(id) if rule[*id].default.is_none());
        });
    }
    is_needed
}

fn as_nac(condition: &Expr) -> Option<&Block> {
    match condition {
        Expr::Forbid(block) => Some(block),
        _ => None,
    }
}

fn lhs(rule: &Rule) -> Block {
    let mut block = rule.precondition.clone();
    if rule.is_dpo {
        block.conditions.pop();
    }
    block.conditions.retain(|condition| as_nac(condition).is_none());
    block
}

/// The NAC as a pattern of its own, which declares the outer variables that it names. If it reads
/// others too, only `match` says what they are.
fn standalone_nac(rule: &Rule, nac: &Block) -> Block {
    let is_its_own = |variable: VarId| {
        nac.variables.contains(&variable)
            || nac.shared.contains(&variable)
            || nac.walks.iter().any(|walk| walk.edge == variable)
    };
    let mut block = if nac.expressions().flat_map(Expr::free_variables).all(is_its_own) {
        Block { variables: nac.shared.clone(), ..Block::default() }
    } else {
        lhs(rule)
    };
    let named: Vec<_> = nac.named.iter().filter(|v| !block.named.contains(v)).collect();
    block.named.extend(named);
    block.variables.extend(&nac.variables);
    block.edges.extend_from_slice(&nac.edges);
    block.walks.extend_from_slice(&nac.walks);
    block.distinct.extend_from_slice(&nac.distinct);
    block.conditions.extend_from_slice(&nac.conditions);
    block
}
