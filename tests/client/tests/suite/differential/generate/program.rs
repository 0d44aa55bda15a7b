use std::collections::BTreeSet;

use super::super::ast::{
    Binder, BinderKind, Call, Callee, Capture, Definitions, Domain, Effect, Expr, Operand,
    Parameter, Path, Program, Request, Rule, Statement, TypeId, Value,
};
use super::super::graph::Graph;
use super::super::oracle::{self, Ending};
use super::Dice;

/// Adds a program whose endings the oracle can list, most often one that takes several steps.
pub fn add(dice: &mut Dice, definitions: &mut Definitions, graph: &Graph) -> Request {
    let id = definitions.programs.len();
    loop {
        let metamodel = &definitions.metamodel;
        let n = Parameter { name: "n".into(), domain: Domain::Int, default: Some(Value::Int(2)) };
        let parameters = Vec::from_iter(dice.chance(35).then_some(n));
        let arguments = dice.arguments(metamodel, &parameters);
        let ty = dice.pick(metamodel.node_types());
        let node = dice.try_pick(graph.instances(metamodel, ty)).filter(|_| dice.chance(30));
        let nodes = Vec::from_iter(node.map(|_| ("p".to_string(), ty)));
        let inline = parameters.is_empty() && nodes.is_empty() && dice.chance(50);
        let scalars = parameters.iter().map(|parameter| (parameter.name.clone(), None));
        let scope = scalars.chain(
            nodes
                .iter()
                .map(|(name, ty)| (name.clone(), Some((*ty, metamodel.concrete_subtypes(*ty))))),
        );
        let scope = scope.collect();
        let name = format!("Program{id}");
        definitions.programs.push(Program { name, parameters, nodes, body: Statement::Skip });
        let body = ProgramBuilder { dice, definitions, scope, names: 0 }.statement(3);
        definitions.programs[id].body = body;
        let is_long = |ending: &Ending| match ending {
            Ending::Succeeded(state) => state.steps() > 1,
            Ending::Failed | Ending::Error(_) => false,
        };
        let nodes = Vec::from_iter(node);
        if let Ok(endings) = oracle::run(definitions, id, &arguments, &nodes, graph)
            && (endings.iter().any(is_long) || dice.chance(12))
        {
            return Request::Program { program: id, arguments, nodes, inline };
        }
        definitions.programs.pop();
    }
}

/// An element's declared type, and concrete types that it can have.
type Typing = (TypeId, BTreeSet<TypeId>);

/// Builds the body of the last program.
struct ProgramBuilder<'a> {
    dice: &'a mut Dice,
    definitions: &'a Definitions,
    /// The spelling of each local, and its type unless it is an integer.
    scope: Vec<(String, Option<Typing>)>,
    names: usize,
}

impl ProgramBuilder<'_> {
    fn statement(&mut self, depth: usize) -> Statement {
        let Some(depth) = depth.checked_sub(1) else { return self.call() };
        match self.dice.between(0, 25) {
            0..=5 => Statement::Sequence([(); 2].map(|()| self.statement(depth)).into()),
            6..=7 => Statement::Choice([(); 2].map(|()| self.statement(depth)).into()),
            8..=9 => Statement::Star(self.statement(depth).into()),
            10 => Statement::Plus(self.statement(depth).into()),
            11 => Statement::Optional(self.statement(depth).into()),
            12 => Statement::Repeat(self.statement(depth).into(), self.count(), None),
            13 => {
                let min = self.dice.pick([0, 0, 1, 2]);
                let max =
                    if min == 0 { self.count() } else { int(min + self.dice.pick([0, 1, 2])) };
                Statement::Repeat(self.statement(depth).into(), int(min), Some(max))
            }
            14 => Statement::Not(self.statement(depth).into()),
            15..=16 => {
                let mut parts = [(); 3].map(|()| self.statement(depth));
                if self.dice.chance(35) {
                    parts[2] = Statement::Skip;
                }
                Statement::If(parts.into())
            }
            17 => {
                let (name, bounds) = (self.name('i'), [int(self.dice.pick([0, 1])), self.count()]);
                Statement::ForRange(name.clone(), bounds, self.body(vec![(name, None)], depth))
            }
            18..=22 => self.binder(depth),
            23 => self.recursion(depth),
            _ => self.call(),
        }
    }

    fn body(&mut self, locals: Vec<(String, Option<Typing>)>, depth: usize) -> Box<Statement> {
        let outer = self.scope.len();
        self.scope.extend(locals);
        let body = self.statement(depth);
        self.scope.truncate(outer);
        body.into()
    }

    fn binder(&mut self, depth: usize) -> Statement {
        use BinderKind::{Backtrack, For, Let};
        let id = self.dice.pick(0..self.definitions.rules.len());
        let Some(call) = self.call_of(Callee::Once(id)) else { return self.call() };
        let (rule, name) = (&self.definitions.rules[id], self.name('m'));
        let kind = match self.dice.pick([Let, For, For, Backtrack]) {
            Backtrack if rule.is_pattern => For,
            kind => kind,
        };
        let (spellings, captures): (Vec<_>, Vec<_>) = self.parts(rule, kind).into_iter().unzip();
        let locals = spellings.iter().zip(&captures).map(|(part, capture)| match *capture {
            Capture::Element(x) => {
                (format!("{name}.{part}"), Some((rule.variables[x].ty, rule.possible[x].clone())))
            }
            Capture::Attribute(..) => (format!("{name}.{part}"), None),
        });
        let body = self.body(locals.collect(), depth);
        Statement::Bind(Binder { kind, name, call, captures }, body)
    }

    /// What a program can read of a match.
    fn parts(&self, rule: &Rule, kind: BinderKind) -> Vec<(String, Capture)> {
        let has_one_type = |x: usize| rule.variables[x].alternatives.is_empty();
        let is_int = |id: usize| self.definitions.metamodel.attributes[id].domain == Domain::Int;
        if let Some(returns) = &rule.returns {
            let part = |(name, column): &(String, Expr)| match *column {
                Expr::Element(x) => Some((name.clone(), Capture::Element(x))),
                Expr::Attribute(x, id) if has_one_type(x) && is_int(id) => {
                    Some((name.clone(), Capture::Attribute(x, id)))
                }
                _ => None,
            };
            return returns.columns.iter().filter_map(part).collect();
        }
        let mut variables = rule.lhs.variables();
        if kind != BinderKind::For {
            let created = rule.effects.iter().flat_map(Effect::created_paths);
            variables.extend(created.flat_map(Path::mentions).map(|mention| mention.variable));
            variables.sort_unstable();
            variables.dedup();
            variables.retain(|&x| !rule.effects.iter().any(|effect| effect.retypes(x)));
        }
        let part = |x: usize| Some((rule.variables[x].name.clone()?, Capture::Element(x)));
        variables.into_iter().filter(|&x| has_one_type(x)).filter_map(part).collect()
    }

    /// The program calls itself, until its parameter or its matches run out.
    fn recursion(&mut self, depth: usize) -> Statement {
        let id = self.definitions.programs.len() - 1;
        let Some(mut call) = self.call_of(Callee::Program(id)) else { return self.call() };
        let n = || Operand::Local(0, "n".into());
        let counts_down = !call.arguments.is_empty();
        call.arguments.fill_with(|| Some(Operand::Predecessor(n().into())));
        let round = Statement::Sequence([self.statement(depth), Statement::Call(call)].into());
        if counts_down {
            Statement::ForRange(self.name('i'), [int(1), n()], round.into())
        } else {
            Statement::Optional(round.into())
        }
    }

    fn call(&mut self) -> Statement {
        let Definitions { rules, programs, .. } = self.definitions;
        let callee = match self.dice.try_pick(0..programs.len() - 1) {
            Some(id) if self.dice.chance(12) => Callee::Program(id),
            _ => {
                let id = self.dice.pick(0..rules.len());
                let all = !rules[id].is_pattern && self.dice.chance(30);
                if all { Callee::All(id) } else { Callee::Once(id) }
            }
        };
        match self.call_of(callee) {
            Some(call) if self.dice.chance(95) => Statement::Call(call),
            _ => self.dice.pick([Statement::Skip, Statement::Fail]),
        }
    }

    /// `None` if no local fits a node that the callee needs.
    fn call_of(&mut self, callee: Callee) -> Option<Call> {
        let Definitions { metamodel, rules, programs } = self.definitions;
        let mut elements = Vec::new();
        let parameters = match callee {
            Callee::Program(id) => {
                for (position, (_, ty)) in programs[id].nodes.iter().enumerate() {
                    elements
                        .push((position, self.element(*ty, &metamodel.concrete_subtypes(*ty))?));
                }
                &programs[id].parameters
            }
            Callee::Once(id) | Callee::All(id) => {
                let rule = &rules[id];
                for x in rule.lhs.variables() {
                    let variable = &rule.variables[x];
                    let can_be_given = variable.name.is_some() && variable.alternatives.is_empty();
                    if rule.required.contains(&x) {
                        elements.push((x, self.element(variable.ty, &rule.possible[x])?));
                    } else if can_be_given && self.dice.chance(60 >> (2 * elements.len())) {
                        elements.extend(
                            self.element(variable.ty, &rule.possible[x]).map(|given| (x, given)),
                        );
                    }
                }
                &rule.parameters
            }
        };
        let values = self.dice.arguments(metamodel, parameters);
        let arguments = values.into_iter().zip(parameters).map(|(value, parameter)| {
            let given = value.map(Operand::Literal)?;
            Some(if parameter.domain == Domain::Int { self.integer_or(given) } else { given })
        });
        Some(Call { callee, arguments: arguments.collect(), elements })
    }

    fn element(&mut self, of: TypeId, wanted: &BTreeSet<TypeId>) -> Option<Operand> {
        let metamodel = &self.definitions.metamodel;
        self.local(|typing| {
            typing.is_some_and(|(ty, possible)| {
                metamodel.is_subtype(*ty, of) && !possible.is_disjoint(wanted)
            })
        })
    }

    fn count(&mut self) -> Operand {
        let literal = int(self.dice.pick([0, 1, 2, 2, 3]));
        self.integer_or(literal)
    }

    fn integer_or(&mut self, literal: Operand) -> Operand {
        self.local(|ty| ty.is_none()).filter(|_| self.dice.chance(70)).unwrap_or(literal)
    }

    fn local(&mut self, fits: impl Fn(Option<&Typing>) -> bool) -> Option<Operand> {
        let position = self
            .dice
            .try_pick((0..self.scope.len()).filter(|&i| fits(self.scope[i].1.as_ref())))?;
        Some(Operand::Local(position, self.scope[position].0.clone()))
    }

    fn name(&mut self, letter: char) -> String {
        self.names += 1;
        format!("{letter}{}", self.names)
    }
}

fn int(number: i64) -> Operand {
    Operand::Literal(Value::Int(number))
}
