//! Reads generated sources for the oracle. It panics on what the templates do not use.

use super::ast::*;

const OPERATORS: [&[&str]; 5] =
    [&["or"], &["and"], &["=", "<>", "<", "<=", ">", ">="], &["+", "-"], &["*", "%"]];
const COMPARISON: usize = 2;

pub fn definitions(source: &str, group: usize) -> Vec<Definition> {
    let mut parser = Parser::new(source);
    let mut definitions: Vec<Definition> = Vec::new();
    while !parser.peek(0).is_empty() {
        if parser.next() == "edge" {
            let [label, _, from, _, to, _, _, name] = std::array::from_fn(|_| parser.next());
            let pattern = definitions.iter_mut().find(|d| d.name == name).expect(source);
            (pattern.label, pattern.end_types) = (Some(label), [from, to]);
        } else {
            definitions.push(parser.definition(group));
        }
    }
    // A template calls a later definition only to close a cycle, and recursion drops duplicates.
    let names: Vec<_> = definitions.iter().map(|definition| definition.name.clone()).collect();
    for (i, definition) in definitions.iter_mut().enumerate() {
        let body = &mut definition.query.bodies[0];
        let is_later =
            |atom: &Atom| matches!(atom, Atom::Call { callee, .. } if names[i..].contains(callee));
        body.is_distinct |= body.atoms.iter().any(is_later);
    }
    definitions
}

pub fn expression(source: &str) -> Expr {
    Parser::new(source).expr()
}

struct Parser {
    tokens: Vec<String>,
    at: usize,
}

impl Parser {
    fn new(source: &str) -> Self {
        let (mut tokens, mut rest) = (Vec::new(), source.trim());
        while !rest.is_empty() {
            let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
            let is_pair = ["->", "<-", "..", "<=", ">=", "<>"].iter().any(|p| rest.starts_with(p));
            let (token, after) = rest.split_at(word.max(1 + usize::from(is_pair)));
            tokens.push(token.to_string());
            rest = after.trim_start();
        }
        Self { tokens, at: 0 }
    }

    fn peek(&self, ahead: usize) -> &str {
        self.tokens.get(self.at + ahead).map_or("", String::as_str)
    }

    fn next(&mut self) -> String {
        self.at += 1;
        self.tokens[self.at - 1].clone()
    }

    /// Takes the tokens, which spaces separate, if all of them come next.
    fn eat(&mut self, tokens: &str) -> bool {
        let found = tokens.split(' ').enumerate().all(|(i, token)| self.peek(i) == token);
        self.at += if found { tokens.split(' ').count() } else { 0 };
        found
    }

    fn expect(&mut self, tokens: &str) {
        assert!(self.eat(tokens), "expected {tokens} at {}", self.tokens[self.at..].join(" "));
    }

    fn list<T>(&mut self, separator: &str, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let mut items = vec![item(self)];
        while self.eat(separator) {
            items.push(item(self));
        }
        items
    }

    /// A list in parentheses, if one comes next.
    fn enclosed<T>(&mut self, item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        if self.eat("( )") || !self.eat("(") {
            return Vec::new();
        }
        let items = self.list(",", item);
        self.expect(")");
        items
    }

    fn clause(&mut self, keyword: &str) -> Option<Expr> {
        self.eat(keyword).then(|| self.expr())
    }

    fn number(&mut self) -> Option<usize> {
        self.peek(0).parse().ok().inspect(|_| self.at += 1)
    }

    fn definition(&mut self, group: usize) -> Definition {
        let name = self.next();
        let parameters = self.enclosed(|parser| {
            let (name, _type) = (parser.next(), parser.next());
            (name, parser.clause("default"))
        });
        self.expect("{");
        let mut query = self.query();
        for body in query.bodies.iter_mut().filter(|body| body.columns.is_empty()) {
            let is_column =
                |v: &&String| !v.starts_with('#') && parameters.iter().all(|(p, _)| p != *v);
            let named = body.variables.iter().filter(is_column);
            body.columns = named.map(|v| (v.clone(), Expr::Variable(v.clone()))).collect();
        }
        let (effects, end_types) = (self.effects(), Default::default());
        Definition { name, group, parameters, query, effects, label: None, end_types }
    }

    fn effects(&mut self) -> Vec<Effect> {
        std::iter::from_fn(|| (!self.eat("}")).then(|| self.effect())).collect()
    }

    fn effect(&mut self) -> Effect {
        if self.eat("delete") {
            return Effect::Delete(self.next());
        }
        if self.eat("foreach {") {
            return Effect::Each(self.query(), self.effects());
        }
        self.expect("set");
        let (variable, _dot, attribute) = (self.next(), self.next(), self.next());
        self.expect("=");
        Effect::Set { variable, attribute, value: self.expr() }
    }

    fn query(&mut self) -> Query {
        let bodies = self.list("union", |parser| {
            parser.eat("match");
            let mut body = parser.pattern();
            while parser.eat("forbid") {
                body.forbidden.push(parser.pattern());
            }
            if parser.eat("return") {
                body.is_distinct = parser.eat("distinct");
                body.columns = parser.list(",", Self::column);
            }
            body
        });
        let order = if self.eat("order by") { self.list(",", Self::sort_key) } else { Vec::new() };
        Query { bodies, order, limit: self.clause("limit").map(Box::new) }
    }

    fn column(&mut self) -> (String, Expr) {
        let value = self.expr();
        self.at += if self.peek(0) == "as" { 2 } else { 0 };
        (self.tokens[self.at - 1].clone(), value)
    }

    fn sort_key(&mut self) -> SortKey {
        let value = self.expr();
        let is_descending = !self.eat("asc") && self.eat("desc");
        let nulls_first = self.eat("nulls first") || (!self.eat("nulls last") && is_descending);
        SortKey { value, is_descending, nulls_first }
    }

    fn pattern(&mut self) -> Body {
        let mut body = Body { is_homomorphic: self.eat("homomorphic"), ..Body::default() };
        self.list(",", |parser| match (parser.peek(0), parser.peek(1)) {
            ("(", _) | (_, "=") => parser.path(&mut body),
            _ => parser.call(&mut body),
        });
        body.condition = self.clause("where");
        body
    }

    fn call(&mut self, body: &mut Body) {
        let callee = self.next();
        let arguments = self.enclosed(|parser| {
            let name = (parser.peek(1) == ":").then(|| (parser.next(), parser.next()).0);
            let value = (!parser.eat("_")).then(|| parser.expr());
            if let Some(Expr::Variable(variable)) = &value {
                mention(body, variable);
            }
            Argument { name, value }
        });
        body.atoms.push(Atom::Call { callee, arguments });
    }

    fn variable(&mut self) -> String {
        if [":", ")"].contains(&self.peek(0)) { format!("#{}", self.at) } else { self.next() }
    }

    fn node(&mut self, body: &mut Body) -> String {
        self.expect("(");
        let variable = self.variable();
        let ty = self.eat(":").then(|| self.next());
        self.expect(")");
        mention(body, &variable);
        body.atoms.push(Atom::Node { variable: variable.clone(), ty });
        variable
    }

    fn path(&mut self, body: &mut Body) {
        let path = (self.peek(0) != "(").then(|| self.next());
        self.eat("= shortest");
        let mut from = self.node(body);
        while ["-", "<-"].contains(&self.peek(0)) {
            let is_backwards = self.next() == "<-";
            self.expect("[");
            let variable = self.variable();
            self.expect(":");
            let labels = self.list("|", Self::next);
            let walk = self.eat("*").then(|| self.walk(path.clone()));
            if walk.is_none() {
                mention(body, &variable);
            }
            self.expect("]");
            let is_either_way = self.next() == "-" && !is_backwards;
            let to = self.node(body);
            let ends = if is_backwards && path.is_none() {
                [to.clone(), from]
            } else {
                [from, to.clone()]
            };
            // A path runs as it is written, so it reads a backward arrow's edges in reverse.
            let reverse =
                |label| if is_backwards && path.is_some() { format!("~{label}") } else { label };
            let labels = labels.into_iter().map(reverse).collect();
            let link = Link { variable, ends, labels, is_either_way };
            body.atoms.push(match walk {
                Some(walk) => Atom::Walk(link, Box::new(walk)),
                None => Atom::Edge(link),
            });
            from = to;
        }
    }

    fn walk(&mut self, path: Option<String>) -> Walk {
        let min = self.number();
        let max = if self.eat("..") { self.number() } else { min };
        let (condition, cost) = (self.clause("where"), self.clause("cost"));
        Walk { min: min.unwrap_or(1), max, condition, cost, path }
    }

    fn expr(&mut self) -> Expr {
        self.operation(0)
    }

    fn operation(&mut self, level: usize) -> Expr {
        let Some(operators) = OPERATORS.get(level) else { return self.operand() };
        if level == COMPARISON && self.eat("not") {
            return Expr::Apply("not".into(), vec![self.operation(level)]);
        }
        let mut left = self.operation(level + 1);
        while operators.contains(&self.peek(0)) {
            left = Expr::Apply(self.next(), vec![left, self.operation(level + 1)]);
        }
        match ["is null", "is not null"].into_iter().find(|t| level == COMPARISON && self.eat(t)) {
            Some(test) => Expr::Apply(test.into(), vec![left]),
            None => left,
        }
    }

    fn operand(&mut self) -> Expr {
        if let Some(number) = self.number() {
            return Expr::Literal(Value::Int(number as i64));
        }
        let word = self.next();
        if word == "(" {
            self.parenthesized()
        } else if word == "null" {
            Expr::Literal(Value::Null)
        } else if self.eat("{") {
            let query = self.query();
            self.expect("}");
            Expr::Inner(word, query)
        } else if self.peek(0) == "(" {
            Expr::Apply(word, self.enclosed(Self::expr))
        } else if self.eat(".") {
            Expr::Attribute(word, self.next())
        } else {
            Expr::Variable(word)
        }
    }

    /// After `(`: an expression, or the rest of `(x as S).attribute`.
    fn parenthesized(&mut self) -> Expr {
        if self.peek(1) != "as" {
            let inner = self.expr();
            self.expect(")");
            return inner;
        }
        let variable = self.next();
        self.expect("as S ) .");
        let attribute = Expr::Attribute(variable.clone(), self.next());
        Expr::Apply("as S".into(), vec![Expr::Variable(variable), attribute])
    }
}

fn mention(body: &mut Body, variable: &str) {
    if body.variables.iter().all(|known| known != variable) {
        body.variables.push(variable.into());
    }
}
