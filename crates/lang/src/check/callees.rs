//! What a statement can call, and the places that its arguments can bind.

use std::rc::Rc;

use gt_core::*;

use super::formulas::Author;
use super::{keys, undefined};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Ident};
use crate::{Checked, DeclaredTypes};

#[derive(Clone, Copy)]
pub enum Callee {
    Rule(RuleId),
    Program(ProgramId),
}

/// What an argument can bind: a parameter, or a variable of `match`.
pub struct Place {
    pub name: Name,
    pub ty: LocalType,
    pub variable: Option<VarId>,
}

impl Place {
    /// The type of a scalar that is given for it. For an element, that is its key.
    pub fn scalar_type(&self, metamodel: &DeclaredTypes, at: usize) -> Located<ScalarType> {
        match &self.ty {
            LocalType::Scalar(ty) => Ok(ty.clone()),
            LocalType::Element(types) => keys::scalar_type(metamodel, &self.name, types, at),
        }
    }
}

impl Callee {
    pub fn find(model: &Checked, call: &ast::Call) -> Located<Self> {
        gt_core::checkpoint();
        if let Some(error) = model.fault(&call.name.name) {
            return Err(Fault::of(error.clone(), call.name.at));
        }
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
        if matches!(callee, Self::Rule(id) if model[id].kind == RuleKind::Constraint) {
            let message = format!("cannot call constraint \"{}\"", call.name.name);
            return Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, call.name.at, message)
                .hint("gt checks a constraint by itself, and its view lists the violations"));
        }
        if call.is_all && !matches!(callee, Self::Rule(id) if model[id].kind == RuleKind::Rule) {
            let message = format!("\"all\" needs a rule, not {}", callee.describe(model));
            return Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, call.name.at, message));
        }
        Ok(callee)
    }

    pub fn describe(self, model: &Checked) -> String {
        match self {
            Self::Rule(id) => model.kind_of(id).describe(&model[id].name),
            Self::Program(id) => model.kind_of_program(id).describe(&model[id].name),
        }
    }

    /// Its parameters come first.
    pub fn places(self, model: &Checked) -> Vec<Place> {
        let parameter = |name: &Name, ty| Place { name: name.clone(), ty, variable: None };
        match self {
            Self::Rule(id) => {
                let rule = &model[id];
                let variables =
                    rule.query.variables().chain(rule.match_values()).filter_map(|id| {
                        let ty = match &rule[id].value_type {
                            Some(ty) => LocalType::Scalar(ty.clone()),
                            None => LocalType::Element(rule[id].types.clone()),
                        };
                        Some(Place { name: rule[id].name.clone()?, ty, variable: Some(id) })
                    });
                let scalar = |it: &Parameter| parameter(&it.name, LocalType::Scalar(it.ty.clone()));
                rule.parameters.iter().map(scalar).chain(variables).collect()
            }
            Self::Program(id) => {
                let parameters = model[id].locals.iter().take(model[id].defaults.len());
                parameters.map(|local| parameter(&local.name, local.ty.clone())).collect()
            }
        }
    }

    pub fn unknown_place(self, model: &Checked, Ident { name, at }: &Ident) -> Fault {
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

    fn default(self, model: &mut Checked, index: usize) -> Option<Operand> {
        match self {
            Self::Program(id) => model[id].defaults[index].clone(),
            Self::Rule(id) => {
                let rule = Rc::clone(&model[id]);
                let Parameter { ty, default, .. } = &rule.parameters[index];
                let author = Author { name: rule.name.clone(), origin: rule.origin };
                Some(author.constant(model, default.clone()?, ty))
            }
        }
    }

    /// `given` has an entry for each of its places.
    pub fn call(
        self,
        model: &mut Checked,
        call: &ast::Call,
        given: Vec<Option<Operand>>,
    ) -> Located<Statement> {
        let (mut parameters, mut variables) = (Vec::new(), Vec::new());
        for (index, (place, operand)) in self.places(model).into_iter().zip(given).enumerate() {
            let (operand, is_required) = match (self, place.variable) {
                (Self::Rule(id), Some(variable)) => {
                    (operand, model[id].required.contains(&variable))
                }
                _ => (operand.or_else(|| self.default(model, index)), true),
            };
            if let Some(operand) = operand {
                match place.variable {
                    Some(variable) => variables.push((variable, operand)),
                    None => parameters.push(operand),
                }
            } else if is_required {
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
