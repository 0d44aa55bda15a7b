//! Arguments. Each call in the text owns the buffer that it hands to the engine, so that no step
//! allocates.

use gt_core::{Call, Expr, Local, LocalType, Model, Operand, Result, Rule, RuleId, VarId};

use super::slot::{Families, Slot, families};
use crate::{Arguments, Element, Engine, Match, Value};

/// Where a value comes from.
pub(super) enum Source {
    Constant(Value),
    Local(usize),
    /// If it is constant, its first value takes its place.
    Formula {
        call: Box<CallSite>,
        found: Match,
        is_constant: bool,
    },
    /// An element of one of these families, or its key.
    Element(Box<Source>, Families),
}

pub(super) struct CallSite {
    pub rule: RuleId,
    pub arguments: Arguments,
    parameters: Vec<Source>,
    /// A partial match.
    variables: Vec<(VarId, Source)>,
    /// The same for variables that stand for values.
    values: Vec<(VarId, Source)>,
}

impl Source {
    pub fn new(model: &Model, operand: &Operand) -> Self {
        match operand {
            Operand::Integer(value) => Source::Constant(Value::Int(*value)),
            Operand::Local(local) => Source::Local(local.index()),
            Operand::Formula(call) => Source::Formula {
                call: Box::new(CallSite::new(model, call)),
                found: Match::default(),
                is_constant: is_constant(&model[call.rule]),
            },
        }
    }

    /// As the argument for a program's parameter.
    pub fn passed_as(self, model: &Model, parameter: &Local) -> Self {
        match &parameter.ty {
            LocalType::Scalar(_) => self,
            LocalType::Element(types) => {
                Source::Element(Box::new(self), families(&model.metamodel, types))
            }
        }
    }

    pub fn evaluate<E: Engine>(&mut self, engine: &mut E, locals: &[Slot]) -> Result<Slot> {
        match self {
            Source::Constant(value) => Ok(Slot::Scalar(value.clone())),
            Source::Local(local) => Ok(locals[*local].clone()),
            Source::Formula { call, found, is_constant } => {
                // A formula over an element that is gone has no match, and so no value.
                let has_value = call.bind(engine, locals)?
                    && engine.find(call.rule, &call.arguments, Some(found))?;
                let value = found.values.first().filter(|_| has_value).cloned().unwrap_or_default();
                if *is_constant {
                    *self = Source::Constant(value.clone());
                }
                Ok(Slot::Scalar(value))
            }
            Source::Element(source, families) => {
                Ok(source.evaluate(engine, locals)?.into_element(families))
            }
        }
    }
}

impl CallSite {
    pub fn new(model: &Model, call: &Call) -> Self {
        let (values, variables): (Vec<_>, Vec<_>) =
            call.variables.iter().partition(|it| model[call.rule][it.0].is_value());
        let variables = variables.into_iter().map(|(variable, operand)| {
            let families = families(&model.metamodel, &model[call.rule][*variable].types);
            (*variable, Source::Element(Box::new(Source::new(model, operand)), families))
        });
        Self {
            rule: call.rule,
            arguments: Arguments::default(),
            parameters: call.parameters.iter().map(|it| Source::new(model, it)).collect(),
            variables: variables.collect(),
            values: values.into_iter().map(|it| (it.0, Source::new(model, &it.1))).collect(),
        }
    }

    /// Fills in the arguments. Returns false if they show that there is no match.
    #[inline]
    pub fn bind<E: Engine>(&mut self, engine: &mut E, locals: &[Slot]) -> Result<bool> {
        if self.parameters.is_empty() && self.variables.is_empty() && self.values.is_empty() {
            return Ok(true);
        }
        self.evaluate_arguments(engine, locals)
    }

    fn evaluate_arguments<E: Engine>(&mut self, engine: &mut E, locals: &[Slot]) -> Result<bool> {
        self.arguments.parameters.clear();
        for source in &mut self.parameters {
            self.arguments.parameters.push(source.evaluate(engine, locals)?.into_value());
        }
        self.arguments.values.clear();
        for (variable, source) in &mut self.values {
            self.arguments.values.push((*variable, source.evaluate(engine, locals)?.into_value()));
        }
        self.arguments.variables.clear();
        let mut ambiguous = Vec::new();
        for (position, (variable, source)) in self.variables.iter_mut().enumerate() {
            let element = match source.evaluate(engine, locals)? {
                Slot::Scalar(_) => return Ok(false),
                Slot::Element(element) => element,
                Slot::Ambiguous(key, families) => {
                    let family = families[0];
                    ambiguous.push((position, families));
                    Element { family, key }
                }
            };
            self.arguments.variables.push((*variable, element));
        }
        if ambiguous.is_empty() { Ok(true) } else { self.choose_families(engine, &ambiguous) }
    }

    /// Settles on the first families in which the keys at these positions have a match.
    fn choose_families<E: Engine>(
        &mut self,
        engine: &mut E,
        ambiguous: &[(usize, Families)],
    ) -> Result<bool> {
        let Some(((position, families), rest)) = ambiguous.split_first() else {
            return engine.find(self.rule, &self.arguments, None);
        };
        for &family in families.iter() {
            self.arguments.variables[*position].1.family = family;
            if self.choose_families(engine, rest)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Whether it is made of literals and operators alone. A function may be volatile.
fn is_constant(formula: &Rule) -> bool {
    let is_call = |part: &Expr| matches!(part, Expr::Call(..) | Expr::Sql(_));
    formula.parameters.is_empty()
        // The first query is the formula's own.
        && formula.parts().queries().nth(1).is_none()
        && formula.variables.is_empty()
        && !formula.parts().expressions().any(is_call)
}
