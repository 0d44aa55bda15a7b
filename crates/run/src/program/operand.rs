//! Arguments. Each call in the text owns the buffer that it hands to the engine, so that no step
//! allocates.

use gt_lang::model::{Call, Expr, Model, Operand, OutputValue, Rule, RuleId, TypeId, VarId};
use gt_lang::{Error, Result, SqlState};

use crate::{Arguments, Element, Engine, Key, Match, Value};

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
}

pub(super) struct CallSite {
    pub rule: RuleId,
    pub arguments: Arguments,
    parameters: Vec<Source>,
    /// The keys of a partial match, each with its variable and family.
    keys: Vec<(VarId, TypeId, Source)>,
}

impl Source {
    pub fn new(model: &Model, operand: &Operand) -> Result<Self> {
        Ok(match operand {
            Operand::Integer(value) => Source::Constant(Value::Int(*value)),
            Operand::Local(local) => Source::Local(local.index()),
            Operand::Formula(call) => Source::Formula {
                call: Box::new(CallSite::new(model, call)?),
                found: Match::default(),
                is_constant: is_constant(&model[call.rule]),
            },
        })
    }

    pub fn evaluate<E: Engine>(&mut self, engine: &mut E, locals: &[Value]) -> Result<Value> {
        match self {
            Source::Constant(value) => Ok(value.clone()),
            Source::Local(local) => Ok(locals[*local].clone()),
            Source::Formula { call, found, is_constant } => {
                // A formula over an element that is gone has no match, and so no value.
                let has_value = call.bind(engine, locals)?
                    && engine.find(call.rule, &call.arguments, Some(found))?;
                let value = found.values.first().filter(|_| has_value).cloned().unwrap_or_default();
                if *is_constant {
                    *self = Source::Constant(value.clone());
                }
                Ok(value)
            }
        }
    }
}

impl CallSite {
    pub fn new(model: &Model, call: &Call) -> Result<Self> {
        let parameters = call.parameters.iter().map(|operand| Source::new(model, operand));
        let keys = call.variables.iter().map(|(variable, key)| {
            Ok((*variable, family(model, &model[call.rule], *variable)?, Source::new(model, key)?))
        });
        Ok(Self {
            rule: call.rule,
            arguments: Arguments::default(),
            parameters: parameters.collect::<Result<_>>()?,
            keys: keys.collect::<Result<_>>()?,
        })
    }

    /// Fills in the arguments. Returns false if a key is NULL, which no element has.
    #[inline]
    pub fn bind<E: Engine>(&mut self, engine: &mut E, locals: &[Value]) -> Result<bool> {
        if self.parameters.is_empty() && self.keys.is_empty() {
            return Ok(true);
        }
        self.evaluate_arguments(engine, locals)
    }

    fn evaluate_arguments<E: Engine>(&mut self, engine: &mut E, locals: &[Value]) -> Result<bool> {
        self.arguments.parameters.clear();
        for source in &mut self.parameters {
            self.arguments.parameters.push(source.evaluate(engine, locals)?);
        }
        self.arguments.variables.clear();
        for (variable, family, source) in &mut self.keys {
            let key = source.evaluate(engine, locals)?;
            if key.is_null() {
                return Ok(false);
            }
            let element = Element { family: *family, key: Key::new(&[key]) };
            self.arguments.variables.push((*variable, element));
        }
        Ok(true)
    }
}

/// A key tells an element only from the others of its family.
fn family(model: &Model, rule: &Rule, variable: VarId) -> Result<TypeId> {
    let mut families = rule[variable].types.iter().map(|&ty| model.metamodel[ty].family);
    let first = families.next();
    first.filter(|&first| families.all(|family| family == first)).ok_or_else(|| {
        let name = rule[variable].name.as_ref().map_or("", |name| &name.spelled);
        let message = format!("an id alone cannot bind variable \"{name}\" of \"{}\"", rule.name);
        Error::new(SqlState::DATATYPE_MISMATCH, message)
            .with_detail("The variable matches unrelated types, whose ids may coincide.")
            .with_hint("Give the variable a type.")
    })
}

/// Whether it is made of literals and operators alone. A function may be volatile.
fn is_constant(formula: &Rule) -> bool {
    let mut is_constant = formula.parameters.is_empty() && formula.variables.is_empty();
    for output in &formula.outputs {
        if let OutputValue::Scalar(value) = &output.value {
            value.visit(&mut |part| is_constant &= !matches!(part, Expr::Call(..) | Expr::Sql(_)));
        }
    }
    is_constant
}
