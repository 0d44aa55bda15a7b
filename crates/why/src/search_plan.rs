//! A search plan in words, for `gt_explain`.

use gt_core::{Atom, CallKind, Expr, Metamodel, PatternEdge, Query, Rule, VarId};
use gt_lang::print::{Printer, Style, walk_length};
use gt_plan::{Equality, Operation, Statistics};

/// One line per step, with its weight, and a last one with the cost. Indented below a step are the
/// plans for the queries that it searches. `bound` are the variables that the caller gives.
pub fn describe_plan(
    metamodel: &Metamodel,
    rule: &Rule,
    bound: &[VarId],
    statistics: &dyn Statistics,
) -> Vec<String> {
    Words { text: Printer { metamodel, rule, style: Style::SearchPlan }, statistics }
        .plan(&rule.query, bound)
}

struct Words<'a> {
    text: Printer<'a>,
    statistics: &'a dyn Statistics,
}

impl Words<'_> {
    fn plan(&self, query: &Query, bound: &[VarId]) -> Vec<String> {
        let text = self.text;
        let plan = gt_plan::plan(text.metamodel, text.rule, query, bound, self.statistics);
        let mut lines = Vec::new();
        for (number, step) in (1..).zip(&plan.steps) {
            let mut nested = Vec::new();
            let action = match step.operation {
                Operation::Scan(variable) => {
                    self.scan(variable, plan.steps.get(number).map(|it| it.operation))
                }
                Operation::ScanEdges(edge) => format!("scan {}", self.edge(edge)),
                Operation::Follow(edge, from) => format!(
                    "follow {} from {}",
                    self.edge(edge),
                    text.name(edge.ends[from.index()])
                ),
                Operation::Ends(edge) => format!("take the ends of {}", self.edge(edge)),
                Operation::Walk(walk, from) => {
                    nested.extend(walk.conditions.iter().flat_map(|it| self.nested(it)));
                    let path =
                        self.path(walk.ends, text.arrow("", &walk.readings, &walk_length(walk)));
                    format!("walk {path} from {}", text.name(walk.ends[from.index()]))
                }
                Operation::Call { call, is_narrow } => {
                    let predicate = &text.rule.predicates[call.predicate];
                    let verb = match call.kind {
                        CallKind::Shortest => "search for",
                        _ if predicate.cycle.is_empty() => "call",
                        _ => "call recursive",
                    };
                    format!(
                        "{verb} {}{}",
                        text.call(call),
                        if is_narrow { "" } else { " for all its rows" }
                    )
                }
                Operation::Test(position, condition) => {
                    nested = match condition {
                        Atom::Not(inner) => headed("forbid", self.plan(inner, &[])),
                        Atom::Test(test) => self.nested(test),
                        _ => Vec::new(),
                    };
                    self.test(query, position, condition)
                }
            };
            lines.push(format!("{number}. {action}, weight {}", figure(step.weight)));
            lines.extend(indented(nested));
        }
        let order = query.order().map(|it| text.order(it));
        lines.extend(
            order.map(|it| format!("then {}", if it.is_empty() { "order by ids" } else { &it })),
        );
        lines.push(format!("cost {}", figure(plan.cost)));
        lines
    }

    fn scan(&self, variable: VarId, next: Option<Operation>) -> String {
        if let Some(Operation::Test(_, test)) = next
            && let Some(key) =
                Equality::lookups(test, self.statistics).find(|it| it.variable == variable)
        {
            let attribute = &self.text.metamodel[key.attribute].name;
            return format!("look up {} by {attribute}", self.text.name(variable));
        }
        format!("scan {}", self.text.node(variable))
    }

    fn edge(&self, edge: &PatternEdge) -> String {
        let name = self.text.rule[edge.variable].name.as_ref().map_or("", |name| &name.spelled);
        self.path(edge.ends, self.text.arrow(name, &edge.readings, ""))
    }

    fn path(&self, [source, target]: [VarId; 2], arrow: String) -> String {
        format!("{}{arrow}{}", self.text.node(source), self.text.node(target))
    }

    /// The plans of the queries in the expression, each under a heading.
    fn nested(&self, expr: &Expr) -> Vec<String> {
        match expr {
            Expr::Exists(query) => headed("exists", self.plan(query, &[])),
            Expr::Aggregate(it) => {
                let in_value = it.value.iter().flat_map(|value| self.nested(value));
                headed(it.function.as_str(), self.plan(&it.query, &[]).into_iter().chain(in_value))
            }
            _ => expr.operands().into_iter().flat_map(|it| self.nested(it)).collect(),
        }
    }

    /// NACs are numbered as their views are, and the other conditions among themselves.
    fn test(&self, query: &Query, position: usize, condition: &Atom) -> String {
        let is_nac = |condition: &Atom| matches!(condition, Atom::Not(_));
        let so_far = query.conditions().take(position + 1);
        let number = so_far.filter(|it| is_nac(it) == is_nac(condition)).count();
        let kind = if is_nac(condition) { "NAC" } else { "condition" };
        let variables = condition.parts().free_variables();
        let names = Vec::from_iter(variables.into_iter().map(|it| self.text.name(it)));
        let on = if names.is_empty() { "" } else { " on " };
        format!("test {kind} {number}{on}{}", names.join(", "))
    }
}

fn headed(heading: &str, lines: impl IntoIterator<Item = String>) -> Vec<String> {
    [format!("{heading}:")].into_iter().chain(indented(lines)).collect()
}

fn indented(lines: impl IntoIterator<Item = String>) -> impl Iterator<Item = String> {
    lines.into_iter().map(|line| format!("   {line}"))
}

fn figure(value: f64) -> String {
    if value != 0.0 && !(0.01..1e9).contains(&value) {
        return format!("{value:.1e}");
    }
    format!("{value:.2}").trim_end_matches('0').trim_end_matches('.').to_owned()
}
