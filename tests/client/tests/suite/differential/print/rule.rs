use super::super::ast::{
    Block, Comparison, Effect, Expr, Mention, Metamodel, Operator, Path, Rule, VariableId,
};
use super::metamodel::parameters;
use super::{list, value, word};

pub fn declaration(metamodel: &Metamodel, rule: &Rule) -> String {
    let printer = Printer { metamodel, rule };
    let mut clauses = Vec::new();
    if !rule.lhs.paths.is_empty() {
        clauses.push(format!("match {}", printer.block(&rule.lhs)));
    }
    clauses.extend(rule.forbids.iter().map(|nac| format!("forbid {}", printer.block(nac))));
    clauses.extend(rule.effects.iter().map(|effect| printer.effect(effect)));
    if let Some(returns) = &rule.returns {
        let columns = returns.columns.iter();
        let columns = columns.map(|(name, expr)| format!("{} as {name}", printer.expr(expr)));
        clauses.push(list(&format!("return {}", word(returns.distinct, "distinct ")), columns, ""));
    }
    let keyword = if rule.is_pattern { "pattern" } else { "rule" };
    let parameters = parameters(metamodel, &rule.parameters);
    format!("{keyword} {}{parameters} {{\n  {}\n}}\n", rule.name, clauses.join("\n  "))
}

struct Printer<'a> {
    metamodel: &'a Metamodel,
    rule: &'a Rule,
}

impl Printer<'_> {
    fn block(&self, block: &Block) -> String {
        let condition = list(" where ", block.condition.iter().map(|expr| self.expr(expr)), "");
        self.paths(word(block.homomorphic, "homomorphic "), &block.paths) + &condition
    }

    fn effect(&self, effect: &Effect) -> String {
        match effect {
            Effect::Delete(variables) => {
                list("delete ", variables.iter().map(|x| self.name(*x)), "")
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
            let mut text = format!("({})", self.mention(&path.start));
            for step in &path.steps {
                let (left, right) = if step.forward { ("-", "->") } else { ("<-", "-") };
                let (edge, node) = (self.mention(&step.edge), self.mention(&step.node));
                text += &format!("{left}[{edge}]{right}({node})");
            }
            text
        };
        list(keyword, paths.iter().map(path), "")
    }

    fn mention(&self, mention: &Mention) -> String {
        let ty = mention.written_type.iter().map(|&ty| self.metamodel.types[ty].name.clone());
        let attributes = mention.attributes.iter().map(|(attribute, value)| {
            format!("{}: {}", self.metamodel.attributes[*attribute].name, self.expr(value))
        });
        [self.name(mention.variable), list(":", ty, ""), list(" {", attributes, "}")].concat()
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
            Expr::Case(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.expr(part));
                format!("case when {condition} then {then} else {otherwise} end")
            }
        }
    }
}
