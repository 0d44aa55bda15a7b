//! Programs. Each expression in one becomes a formula: a pattern that returns the value.

use std::rc::Rc;

use super::scope::{self, Arguments, Scope};
use super::{duplicate, undefined};
use crate::diagnostic::{Fault, Located};
use crate::model::*;
use crate::syntax::ast::{self, Body, Declaration, Ident, Rounds};
use crate::{Name, SqlState};

/// Adds all signatures before any body, since a program may call a later one, or itself.
pub fn add_all(model: &mut Model, declarations: &[Declaration]) -> Located<()> {
    let mut bodies = Vec::new();
    for (index, declaration) in declarations.iter().enumerate() {
        if let Body::Program(written) = &declaration.body {
            let parameters = scope::parameters(&model.metamodel, &written.parameters)
                .map_err(|fault| fault.within(index))?;
            let name = declaration.name.name.clone();
            let owner = Owner { name, origin: Some(index), parameters, arguments: None };
            let id = owner.add_signature(model);
            bodies.push((index, owner, id, &written.body));
        }
    }
    for (index, owner, id, body) in bodies {
        let body = owner.statement(model, body).map_err(|fault| fault.within(index))?;
        Rc::make_mut(&mut model.programs[id.index()]).body = body;
    }
    Ok(())
}

/// The definition, or the unnamed script, in which statements and expressions are written.
pub struct Owner<'a> {
    pub name: Name,
    pub origin: Option<usize>,
    pub parameters: Vec<Parameter>,
    pub arguments: Option<&'a Arguments>,
}

#[derive(Clone, Copy)]
pub enum Callee {
    Rule(RuleId),
    Program(ProgramId),
}

/// What an argument can bind: a parameter, or a variable of `match`.
pub struct Place {
    pub name: Name,
    pub ty: ScalarType,
    pub variable: Option<VarId>,
}

fn bigint() -> ScalarType {
    ScalarType::Sql("bigint".to_owned())
}

impl Callee {
    pub fn find(model: &Model, call: &ast::Call) -> Located<Self> {
        let rules = model.named_rules().map(|(id, rule)| (Self::Rule(id), &rule.name));
        let programs = model.programs.iter().zip(0..);
        let programs = programs.map(|(program, id)| (Self::Program(ProgramId(id)), &program.name));
        let all = rules.chain(programs);
        let found = all.clone().find(|(_, name)| name.folded == call.name.name.folded);
        let Some((callee, _)) = found else {
            return Err(undefined(
                "rule, pattern or program",
                &call.name,
                all.map(|(_, name)| name),
            ));
        };
        if call.is_all && !matches!(callee, Self::Rule(id) if model[id].kind == RuleKind::Rule) {
            let message = format!("\"all\" needs a rule, not {}", callee.describe(model));
            return Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, call.name.at, message));
        }
        Ok(callee)
    }

    fn describe(self, model: &Model) -> String {
        match self {
            Self::Rule(id) if model[id].kind == RuleKind::Rule => {
                format!("rule \"{}\"", model[id].name)
            }
            Self::Rule(id) => format!("pattern \"{}\"", model[id].name),
            Self::Program(id) => format!("program \"{}\"", model[id].name),
        }
    }

    /// Its parameters come first.
    pub fn places(self, model: &Model) -> Vec<Place> {
        let scalar = |name: &Name, ty: &ScalarType| Place {
            name: name.clone(),
            ty: ty.clone(),
            variable: None,
        };
        match self {
            Self::Rule(id) => {
                let rule = &model[id];
                let variables = rule.precondition.named.iter().filter_map(|&id| {
                    Some(Place { name: rule[id].name.clone()?, ty: bigint(), variable: Some(id) })
                });
                rule.parameters.iter().map(|it| scalar(&it.name, &it.ty)).chain(variables).collect()
            }
            Self::Program(id) => {
                let parameters = model[id].locals.iter().take(model[id].defaults.len());
                parameters.map(|local| scalar(&local.name, &local.ty)).collect()
            }
        }
    }

    pub fn unknown_place(self, model: &Model, Ident { name, at }: &Ident) -> Fault {
        let what =
            if matches!(self, Self::Rule(_)) { "parameter or variable" } else { "parameter" };
        let message = format!("{} has no {what} \"{name}\"", self.describe(model));
        let places = self.places(model);
        let names: Vec<_> = places.iter().map(|place| place.name.spelled.as_str()).collect();
        let hint = match names.is_empty() {
            true => "it takes no arguments".to_owned(),
            false => format!("it takes {}", names.join(", ")),
        };
        Fault::new(SqlState::UNDEFINED_PARAMETER, *at, message)
            .hint(hint)
            .nearest(name, places.iter().map(|place| &place.name))
    }

    fn default(self, model: &mut Model, index: usize) -> Option<Operand> {
        match self {
            Self::Program(id) => model[id].defaults[index].clone(),
            Self::Rule(id) => {
                let rule = Rc::clone(&model[id]);
                let Parameter { ty, default, .. } = &rule.parameters[index];
                let name = rule.name.clone();
                let owner =
                    Owner { name, origin: rule.origin, parameters: vec![], arguments: None };
                Some(owner.constant(model, default.clone()?, ty))
            }
        }
    }

    /// `given` has an entry for each of its places.
    pub fn call(
        self,
        model: &mut Model,
        call: &ast::Call,
        given: Vec<Option<Operand>>,
    ) -> Located<Statement> {
        let (mut parameters, mut variables) = (Vec::new(), Vec::new());
        for (index, (place, operand)) in self.places(model).into_iter().zip(given).enumerate() {
            if let Some(variable) = place.variable {
                variables.extend(operand.map(|operand| (variable, operand)));
            } else if let Some(operand) = operand.or_else(|| self.default(model, index)) {
                parameters.push(operand);
            } else {
                let (who, name) = (self.describe(model), &place.name);
                let message = format!("{who} needs a value for parameter \"{name}\"");
                return Err(Fault::new(SqlState::UNDEFINED_PARAMETER, call.name.at, message)
                    .hint(format!("write {}({name}: value)", call.name.name)));
            }
        }
        Ok(match self {
            Self::Program(id) => Statement::Run(id, parameters),
            Self::Rule(rule) if call.is_all => {
                Statement::ApplyAll(Call { rule, parameters, variables })
            }
            Self::Rule(rule) => Statement::Apply(Call { rule, parameters, variables }),
        })
    }
}

impl Owner<'_> {
    /// Adds the program with an empty body.
    pub fn add_signature(&self, model: &mut Model) -> ProgramId {
        let mut program = Program {
            name: self.name.clone(),
            locals: Vec::new(),
            defaults: Vec::new(),
            body: Statement::Sequence(Vec::new()),
        };
        for Parameter { name, ty, default } in &self.parameters {
            program.locals.push(Local { name: name.clone(), ty: ty.clone() });
            program.defaults.push(default.clone().map(|value| self.constant(model, value, ty)));
        }
        model.programs.push(Rc::new(program));
        ProgramId(model.programs.len() as u32 - 1)
    }

    pub fn statement(&self, model: &mut Model, written: &ast::Statement) -> Located<Statement> {
        match written {
            ast::Statement::Call(call) => self.call(model, call),
            ast::Statement::Sequence(parts) => {
                self.statements(model, parts).map(Statement::Sequence)
            }
            ast::Statement::Choice(parts) => self.statements(model, parts).map(Statement::Choice),
            ast::Statement::Repeat(body, rounds) => {
                let body = Box::new(self.statement(model, body)?);
                let (min, max) = self.bounds(model, rounds)?;
                Ok(Statement::Repeat { body, min, max })
            }
        }
    }

    fn statements(&self, model: &mut Model, parts: &[ast::Statement]) -> Located<Vec<Statement>> {
        parts.iter().map(|part| self.statement(model, part)).collect()
    }

    fn bounds(&self, model: &mut Model, rounds: &Rounds) -> Located<(Operand, Limit)> {
        let mut count = |written| self.operand(model, written, &bigint());
        Ok(match rounds {
            Rounds::Any => (Operand::Integer(0), Limit::Unbounded),
            Rounds::AtLeastOne => (Operand::Integer(1), Limit::Unbounded),
            Rounds::AtMostOne => (Operand::Integer(0), Limit::AtMost(Operand::Integer(1))),
            Rounds::Exactly(n) => (count(n)?, Limit::SameAsMin),
            Rounds::Between(min, max) => (count(min)?, Limit::AtMost(count(max)?)),
        })
    }

    fn call(&self, model: &mut Model, call: &ast::Call) -> Located<Statement> {
        let callee = Callee::find(model, call)?;
        let places = callee.places(model);
        let mut given = vec![None; places.len()];
        for (ident, value) in &call.arguments {
            let index = places.iter().position(|place| place.name.folded == ident.name.folded);
            let index = index.ok_or_else(|| callee.unknown_place(model, ident))?;
            if given[index].replace(self.operand(model, value, &places[index].ty)?).is_some() {
                return Err(duplicate("argument", ident));
            }
        }
        callee.call(model, call, given)
    }

    fn operand(&self, model: &mut Model, written: &ast::Expr, ty: &ScalarType) -> Located<Operand> {
        let metamodel = Rc::clone(&model.metamodel);
        let mut scope = Scope::new(&metamodel, self.arguments);
        scope.parameters = self.parameters.clone();
        let value = scope.value_for(written, ty)?;
        if let Expr::Parameter(id) = value
            && self.parameters[id.index()].ty.is_same_as(ty)
        {
            return Ok(Operand::Local(LocalId(id.0)));
        }
        let mut read = Vec::new();
        value.visit(&mut |expr| {
            if let Expr::Parameter(id) = expr {
                read.push(*id);
            }
        });
        if read.is_empty() {
            return Ok(self.constant(model, value, ty));
        }
        read.sort_unstable();
        read.dedup();
        // Lowered again, it numbers only the locals that it reads.
        let local =
            |id: &ParamId| Parameter { default: None, ..self.parameters[id.index()].clone() };
        scope.parameters = read.iter().map(local).collect();
        let value = scope.value_for(written, ty)?;
        let rule = self.add_formula(model, scope.parameters, value, ty);
        let parameters = read.iter().map(|id| Operand::Local(LocalId(id.0))).collect();
        Ok(Operand::Formula(Box::new(Call { rule, parameters, variables: Vec::new() })))
    }

    /// A value that reads no local.
    pub fn constant(&self, model: &mut Model, value: Expr, ty: &ScalarType) -> Operand {
        let integer = match (&value, ty.canonical()) {
            (Expr::Number(digits), "bigint") => digits.parse().ok(),
            (Expr::Number(digits), "integer") => digits.parse::<i32>().ok().map(i64::from),
            _ => None,
        };
        integer.map(Operand::Integer).unwrap_or_else(|| {
            let rule = self.add_formula(model, Vec::new(), value, ty);
            Operand::Formula(Box::new(Call { rule, parameters: Vec::new(), variables: Vec::new() }))
        })
    }

    fn add_formula(
        &self,
        model: &mut Model,
        parameters: Vec<Parameter>,
        value: Expr,
        ty: &ScalarType,
    ) -> RuleId {
        let value = OutputValue::Scalar(Expr::Cast(Box::new(value), ty.clone()));
        model.rules.push(Rc::new(Rule {
            name: self.name.clone(),
            kind: RuleKind::Formula,
            comment: None,
            parameters,
            variables: Vec::new(),
            precondition: Block::default(),
            effects: Effects::default(),
            outputs: vec![Output { name: Name::unquoted("value"), value }],
            is_distinct: false,
            origin: self.origin,
        }));
        RuleId(model.rules.len() as u32 - 1)
    }
}
