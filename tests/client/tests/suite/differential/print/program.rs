//! Programs, with no more parentheses than precedence needs, so that the parser's is tested too.

use super::super::ast::{
    Binder, BinderKind, Call, Callee, Definitions, Operand, Program, Statement,
};
use super::metamodel::parameters;
use super::{list, value, word};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Sequence,
    Choice,
    Not,
    Postfix,
    Unit,
}

pub fn declaration(definitions: &Definitions, program: &Program) -> String {
    let parameters = parameters(&definitions.metamodel, &program.parameters, &program.nodes);
    format!("program {}{parameters} {{ {} }}\n", program.name, body(definitions, program))
}

pub fn body(definitions: &Definitions, program: &Program) -> String {
    Printer { definitions }.statement(&program.body, Precedence::Sequence)
}

struct Printer<'a> {
    definitions: &'a Definitions,
}

impl Printer<'_> {
    fn statement(&self, statement: &Statement, needed: Precedence) -> String {
        let infix = |symbol: &str, pair: &[Statement; 2], precedence| {
            (precedence, pair.each_ref().map(|side| self.statement(side, precedence)).join(symbol))
        };
        let postfix = |body: &Statement, symbol: &str| {
            (Precedence::Postfix, self.statement(body, Precedence::Unit) + symbol)
        };
        let inner = |body: &Statement| self.statement(body, Precedence::Sequence);
        let enclosed =
            |head: String, body| (Precedence::Unit, format!("{head} do {} end", inner(body)));
        let (precedence, text) = match statement {
            Statement::Skip => (Precedence::Unit, "skip".into()),
            Statement::Fail => (Precedence::Unit, "fail".into()),
            Statement::Call(call) => (Precedence::Unit, self.call(call)),
            Statement::Not(body) => {
                (Precedence::Not, format!("not {}", self.statement(body, Precedence::Not)))
            }
            Statement::If(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(inner);
                let otherwise = format!(" else {otherwise}");
                let otherwise = word(!matches!(parts[2], Statement::Skip), &otherwise);
                (Precedence::Unit, format!("if {condition} then {then}{otherwise} end"))
            }
            Statement::ForRange(counter, [from, to], body) => {
                enclosed(format!("for {counter} in {}..{}", operand(from), operand(to)), body)
            }
            Statement::Bind(Binder { kind, name, call, .. }, body) => {
                let call = self.call(call);
                match kind {
                    BinderKind::Let => {
                        (Precedence::Sequence, format!("let {name} = {call}; {}", inner(body)))
                    }
                    BinderKind::For => enclosed(format!("for {name} in {call}"), body),
                    BinderKind::Backtrack => enclosed(format!("backtrack {name} in {call}"), body),
                }
            }
            Statement::Sequence(pair) => infix("; ", pair, Precedence::Sequence),
            Statement::Choice(pair) => infix(" | ", pair, Precedence::Choice),
            Statement::Star(body) => postfix(body, "*"),
            Statement::Plus(body) => postfix(body, "+"),
            Statement::Optional(body) => postfix(body, "?"),
            Statement::Repeat(body, min, max) => {
                postfix(body, &list("{", [min].into_iter().chain(max).map(operand), "}"))
            }
        };
        if precedence < needed { format!("({text})") } else { text }
    }

    fn call(&self, call: &Call) -> String {
        let callee = call.callee;
        let Definitions { rules, programs, .. } = self.definitions;
        let (name, parameters) = match callee {
            Callee::Once(id) | Callee::All(id) => (&rules[id].name, &rules[id].parameters),
            Callee::Program(id) => (&programs[id].name, &programs[id].parameters),
        };
        let arguments =
            parameters.iter().zip(&call.arguments).filter_map(|(parameter, argument)| {
                Some(format!("{}: {}", parameter.name, operand(argument.as_ref()?)))
            });
        let elements = call.elements.iter().map(|(position, element)| {
            let name = match callee {
                Callee::Program(id) => &programs[id].nodes[*position].0,
                Callee::Once(id) | Callee::All(id) => {
                    rules[id].variables[*position].name.as_ref().expect("a named variable")
                }
            };
            format!("{name}: {}", operand(element))
        });
        let arguments = list("(", arguments.chain(elements), ")");
        [word(matches!(callee, Callee::All(_)), "all "), name, &arguments].concat()
    }
}

fn operand(written: &Operand) -> String {
    match written {
        Operand::Literal(literal) => value(literal),
        Operand::Local(_, spelling) => spelling.clone(),
        Operand::Predecessor(of) => format!("{} - 1", operand(of)),
    }
}
