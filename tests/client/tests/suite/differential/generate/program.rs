use super::super::ast::{
    Callee, Definitions, Domain, Expr, Parameter, Program, Request, Statement, Value,
};
use super::super::graph::Graph;
use super::super::oracle::{self, Ending};
use super::Dice;

/// Adds a program whose endings the oracle can list, most often one that takes several steps.
pub fn add(dice: &mut Dice, definitions: &mut Definitions, graph: &Graph) -> Request {
    let id = definitions.programs.len();
    loop {
        let has_parameter = dice.chance(35);
        let body = ProgramBuilder { dice, definitions, has_parameter }.statement(3);
        let n = Parameter { name: "n".into(), domain: Domain::Int, default: Some(Value::Int(2)) };
        let parameters = Vec::from_iter(has_parameter.then_some(n));
        let arguments = dice.arguments(&definitions.metamodel, &parameters);
        definitions.programs.push(Program { name: format!("Program{id}"), parameters, body });
        let is_long = |ending: &Ending| match ending {
            Ending::Succeeded(state) => state.applied.iter().sum::<usize>() > 1,
            Ending::Failed | Ending::Error(_) => false,
        };
        if let Ok(endings) = oracle::run(definitions, id, &arguments, graph)
            && (endings.iter().any(is_long) || dice.chance(25))
        {
            let inline = !has_parameter && dice.chance(50);
            return Request::Program { program: id, arguments, inline };
        }
        definitions.programs.pop();
    }
}

struct ProgramBuilder<'a> {
    dice: &'a mut Dice,
    definitions: &'a Definitions,
    /// Whether the program has its one parameter, an `int`.
    has_parameter: bool,
}

impl ProgramBuilder<'_> {
    fn statement(&mut self, depth: usize) -> Statement {
        let Some(depth) = depth.checked_sub(1) else { return self.call() };
        match self.dice.between(0, 13) {
            0..=4 => Statement::Sequence([(); 2].map(|()| self.statement(depth)).into()),
            5..=6 => Statement::Choice([(); 2].map(|()| self.statement(depth)).into()),
            7..=8 => Statement::Star(self.statement(depth).into()),
            9 => Statement::Plus(self.statement(depth).into()),
            10 => Statement::Optional(self.statement(depth).into()),
            11 => {
                let count = Value::Int(self.dice.pick([0, 1, 2, 2, 3]));
                Statement::Repeat(self.statement(depth).into(), self.parameter_or(count))
            }
            _ => self.call(),
        }
    }

    fn call(&mut self) -> Statement {
        let Definitions { metamodel, rules, programs } = self.definitions;
        let (callee, parameters) = match self.dice.try_pick(0..programs.len()) {
            Some(id) if self.dice.chance(12) => (Callee::Program(id), &programs[id].parameters),
            _ => {
                let id = self.dice.pick(0..rules.len());
                let all = !rules[id].is_pattern && self.dice.chance(30);
                (if all { Callee::All(id) } else { Callee::Once(id) }, &rules[id].parameters)
            }
        };
        let values = self.dice.arguments(metamodel, parameters);
        let arguments = values.into_iter().zip(parameters).map(|(value, parameter)| {
            let is_int = parameter.domain == Domain::Int;
            value.map(|value| if is_int { self.parameter_or(value) } else { Expr::Literal(value) })
        });
        Statement::Call(callee, arguments.collect())
    }

    fn parameter_or(&mut self, value: Value) -> Expr {
        let read = self.has_parameter && self.dice.chance(70);
        if read { Expr::Parameter(0) } else { Expr::Literal(value) }
    }
}
