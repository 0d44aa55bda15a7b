//! Programs, with no more parentheses than precedence needs, so that the parser's is tested too.

use super::super::ast::{Callee, Definitions, Expr, Program, Statement};
use super::metamodel::parameters;
use super::{list, value, word};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Sequence,
    Choice,
    Postfix,
    Unit,
}

pub fn declaration(definitions: &Definitions, program: &Program) -> String {
    let parameters = parameters(&definitions.metamodel, &program.parameters);
    format!("program {}{parameters} {{ {} }}\n", program.name, body(definitions, program))
}

pub fn body(definitions: &Definitions, program: &Program) -> String {
    Printer { definitions, program }.statement(&program.body, Precedence::Sequence)
}

struct Printer<'a> {
    definitions: &'a Definitions,
    program: &'a Program,
}

impl Printer<'_> {
    fn statement(&self, statement: &Statement, needed: Precedence) -> String {
        let infix = |symbol: &str, pair: &[Statement; 2], precedence| {
            (precedence, pair.each_ref().map(|side| self.statement(side, precedence)).join(symbol))
        };
        let postfix = |body: &Statement, symbol: &str| {
            (Precedence::Postfix, self.statement(body, Precedence::Unit) + symbol)
        };
        let (precedence, text) = match statement {
            Statement::Call(callee, arguments) => (Precedence::Unit, self.call(*callee, arguments)),
            Statement::Sequence(pair) => infix("; ", pair, Precedence::Sequence),
            Statement::Choice(pair) => infix(" | ", pair, Precedence::Choice),
            Statement::Star(body) => postfix(body, "*"),
            Statement::Plus(body) => postfix(body, "+"),
            Statement::Optional(body) => postfix(body, "?"),
            Statement::Repeat(body, count) => postfix(body, &format!("{{{}}}", self.expr(count))),
        };
        if precedence < needed { format!("({text})") } else { text }
    }

    fn call(&self, callee: Callee, arguments: &[Option<Expr>]) -> String {
        let Definitions { rules, programs, .. } = self.definitions;
        let (name, parameters) = match callee {
            Callee::Once(id) | Callee::All(id) => (&rules[id].name, &rules[id].parameters),
            Callee::Program(id) => (&programs[id].name, &programs[id].parameters),
        };
        let arguments = parameters.iter().zip(arguments).filter_map(|(parameter, argument)| {
            Some(format!("{}: {}", parameter.name, self.expr(argument.as_ref()?)))
        });
        [word(matches!(callee, Callee::All(_)), "all "), name, &list("(", arguments, ")")].concat()
    }

    fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Literal(literal) => value(literal),
            Expr::Parameter(parameter) => self.program.parameters[*parameter].name.clone(),
            _ => panic!("a program's expressions are literals and parameters"),
        }
    }
}
