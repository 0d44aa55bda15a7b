mod claim;

use std::collections::BTreeSet;

use super::super::ast::{
    Aggregate, Block, Comparison, Direction, Effect, Expr, Mention, Metamodel, Operator, Path,
    Rule, Spelling, VariableId, Walk,
};
use super::metamodel::{opposite, parameters};
use super::{list, value, word};

pub fn declaration(metamodel: &Metamodel, rule: &Rule) -> String {
    let printer = Printer { metamodel, rule };
    let mut clauses = printer.clauses(&rule.lhs, &rule.forbids, &rule.effects);
    if let Some(returns) = &rule.returns {
        let columns = returns.columns.iter();
        let columns = columns.map(|(name, expr)| format!("{} as {name}", printer.expr(expr)));
        clauses.push(list(&format!("return {}", word(returns.distinct, "distinct ")), columns, ""));
    }
    let keyword = if rule.is_pattern { "pattern" } else { "rule" };
    let nodes = rule.required.iter().map(|&x| (printer.name(x), rule.variables[x].ty));
    let parameters = parameters(metamodel, &rule.parameters, &Vec::from_iter(nodes));
    let dpo = word(rule.is_dpo, "dpo ");
    format!("{dpo}{keyword} {}{parameters} {{\n  {}\n}}\n", rule.name, clauses.join("\n  "))
}

fn bounds(walk: Walk) -> String {
    match walk {
        Walk::OneOrMore => "*".into(),
        Walk::AtLeast(min) => format!("*{min}.."),
        Walk::Between(min, max) => format!("*{min}..{max}"),
        Walk::Exactly(length) => format!("*{length}"),
    }
}

struct Printer<'a> {
    metamodel: &'a Metamodel,
    rule: &'a Rule,
}

impl Printer<'_> {
    fn clauses(&self, lhs: &Block, forbids: &[Block], effects: &[Effect]) -> Vec<String> {
        let lhs = (!lhs.paths.is_empty()).then(|| format!("match {}", self.block(lhs)));
        let forbids = forbids.iter().map(|nac| format!("forbid {}", self.block(nac)));
        lhs.into_iter().chain(forbids).chain(effects.iter().map(|e| self.effect(e))).collect()
    }

    fn block(&self, block: &Block) -> String {
        let condition = list(" where ", block.condition.iter().map(|expr| self.expr(expr)), "");
        self.paths(word(block.homomorphic, "homomorphic "), &block.paths) + &condition
    }

    fn effect(&self, effect: &Effect) -> String {
        match effect {
            Effect::Delete(variables) => {
                list("delete ", variables.iter().map(|x| self.name(*x)), "")
            }
            Effect::Retype(x, ty) => {
                format!("retype {} to {}", self.name(*x), self.metamodel.types[*ty].name)
            }
            Effect::Merge(x, into) => format!("merge {} into {}", self.name(*x), self.name(*into)),
            Effect::Foreach(foreach) => {
                let clauses = self.clauses(&foreach.block, &foreach.forbids, &foreach.effects);
                format!("foreach {{ {} }}", clauses.join("\n    "))
            }
            Effect::Create(paths) => self.paths("create ", paths),
            Effect::Set(assignments) => {
                let assignments = assignments.iter().map(|(x, attribute, value)| {
                    let target = self.expr(&Expr::Attribute(*x, *attribute));
                    format!("{target} = {}", self.expr(value))
                });
                list("set ", assignments, "")
            }
        }
    }

    fn paths(&self, keyword: &str, paths: &[Path]) -> String {
        let path = |path: &Path| {
            let mut text = format!("({})", self.mention(&path.start, false));
            for step in &path.steps {
                let is_turned =
                    self.rule.variables[step.edge.variable].spelling == Spelling::Opposite;
                let (left, right) = match (step.direction, is_turned) {
                    (Direction::Forward, false) | (Direction::Backward, true) => ("-", "->"),
                    (Direction::Backward, false) | (Direction::Forward, true) => ("<-", "-"),
                    (Direction::Either, _) => ("-", "-"),
                };
                let edge =
                    self.mention(&step.edge, true) + &step.walk.map(bounds).unwrap_or_default();
                let node = self.mention(&step.node, false);
                text += &format!("{left}[{edge}]{right}({node})");
            }
            text
        };
        list(keyword, paths.iter().map(path), "")
    }

    fn mention(&self, mention: &Mention, is_step: bool) -> String {
        let (variable, types) = (&self.rule.variables[mention.variable], &self.metamodel.types);
        let mut names = match variable.spelling {
            Spelling::Wildcard => vec!["_".into()],
            Spelling::Opposite if is_step => vec![opposite(&types[variable.ty])],
            _ if is_step => variable.types().map(|ty| types[ty].name.clone()).collect(),
            _ => Vec::from_iter(mention.written_type.map(|ty| types[ty].name.clone())),
        };
        let mut seen = BTreeSet::new();
        names.retain(|name| seen.insert(name.clone()));
        let ty = word(!names.is_empty(), ":").to_string() + &names.join("|");
        let attributes = mention.attributes.iter().map(|(attribute, value)| {
            format!("{}: {}", self.metamodel.attributes[*attribute].name, self.expr(value))
        });
        [self.name(mention.variable), ty, list(" {", attributes, "}")].concat()
    }

    fn name(&self, variable: VariableId) -> String {
        self.rule.variables[variable].name.clone().unwrap_or_default()
    }

    fn expr(&self, expr: &Expr) -> String {
        let infix = |symbol: &str, [a, b]: &[Expr; 2]| {
            format!("({} {symbol} {})", self.expr(a), self.expr(b))
        };
        match expr {
            Expr::Literal(literal) => value(literal),
            Expr::Parameter(parameter) => self.rule.parameters[*parameter].name.clone(),
            Expr::Attribute(x, attribute) => {
                format!("{}.{}", self.name(*x), self.metamodel.attributes[*attribute].name)
            }
            Expr::Element(x) => self.name(*x),
            Expr::Id(x) => format!("id({})", self.name(*x)),
            Expr::Same(x, y, same) => {
                infix(if *same { "=" } else { "<>" }, &[Expr::Element(*x), Expr::Element(*y)])
            }
            Expr::Compare(Comparison::Equal, _, pair) => infix("=", pair),
            Expr::Compare(Comparison::NotEqual, _, pair) => infix("<>", pair),
            Expr::Compare(Comparison::Less, _, pair) => infix("<", pair),
            Expr::Compare(Comparison::AtLeast, _, pair) => infix(">=", pair),
            Expr::Binary(Operator::And, pair) => infix("and", pair),
            Expr::Binary(Operator::Or, pair) => infix("or", pair),
            Expr::Binary(Operator::Add, pair) => infix("+", pair),
            Expr::Binary(Operator::Subtract, pair) => infix("-", pair),
            Expr::Binary(Operator::Concatenate, pair) => infix("||", pair),
            Expr::Not(operand) => format!("(not {})", self.expr(operand)),
            Expr::IsNull(operand) => format!("({} is null)", self.expr(operand)),
            Expr::Length(operand) => format!("length({})", self.expr(operand)),
            Expr::Coalesce(pair) => list("coalesce(", pair.iter().map(|e| self.expr(e)), ")"),
            Expr::Is(x, ty) => format!("({} is {})", self.name(*x), self.metamodel.types[*ty].name),
            Expr::TypeName(x) => format!("type({})", self.name(*x)),
            Expr::Exists(block) => format!("exists {{ {} }}", self.block(block)),
            Expr::Count(block) => format!("count {{ {} }}", self.block(block)),
            Expr::Aggregate(aggregate, _, block, value) => {
                let body = format!("{{ {} return {} }}", self.block(block), self.expr(value));
                match aggregate {
                    Aggregate::Sum => format!("sum {body}"),
                    Aggregate::Min => format!("min {body}"),
                    Aggregate::Max => format!("max {body}"),
                    Aggregate::Tenths => format!("(avg {body} * 10)::int"),
                }
            }
            Expr::Case(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.expr(part));
                format!("case when {condition} then {then} else {otherwise} end")
            }
        }
    }
}
