//! Turns a rule's expressions into terms, and gives the host those that are not native.

use std::rc::Rc;

use gt_lang::model::{Aggregate, AttrId, Block, Expr, Metamodel, Rule, ScalarType, TypeId, VarId};
use gt_lang::{Error, Result};
use gt_run::Value;
use rustc_hash::{FxHashMap, FxHashSet};

use super::native::Operand;
use super::{CompiledBlock, Hosted, Term};
use crate::{Host, Native, ValueType};

/// The types that literals and native operators have.
#[derive(Clone, Copy)]
pub(crate) struct Builtins {
    pub bool: ValueType,
    pub int2: ValueType,
    pub int4: ValueType,
    pub int8: ValueType,
    pub float8: ValueType,
    pub text: ValueType,
}

impl Builtins {
    pub fn resolve(host: &mut dyn Host) -> Result<Self> {
        let mut resolve = |name: &str| host.resolve_type(None, &ScalarType::Sql(name.to_owned()));
        Ok(Self {
            bool: resolve("boolean")?,
            int2: resolve("smallint")?,
            int4: resolve("integer")?,
            int8: resolve("bigint")?,
            float8: resolve("double precision")?,
            text: resolve("text")?,
        })
    }
}

pub(crate) struct Compiler<'a> {
    pub(super) metamodel: &'a Metamodel,
    pub(super) rule: &'a Rule,
    pub(super) host: &'a mut dyn Host,
    pub(super) builtins: Builtins,
    /// Whether any expression so far may give another value each time.
    pub has_volatile: bool,
    blocks: Vec<CompiledBlock>,
    /// By address, as a block is met again when the expression around it proves not to be native.
    positions: FxHashMap<*const Block, usize>,
    /// Expressions that are not the rule's, kept so that their blocks' addresses are not used again.
    made: Vec<Rc<Expr>>,
}

impl<'a> Compiler<'a> {
    pub fn new(
        metamodel: &'a Metamodel,
        rule: &'a Rule,
        host: &'a mut dyn Host,
        builtins: Builtins,
    ) -> Self {
        Self {
            metamodel,
            rule,
            host,
            builtins,
            has_volatile: false,
            blocks: Vec::new(),
            positions: FxHashMap::default(),
            made: Vec::new(),
        }
    }

    /// The blocks that terms and the results of [`Self::block`] refer to.
    pub fn into_blocks(self) -> Vec<CompiledBlock> {
        self.blocks
    }

    pub fn block(&mut self, block: &Block) -> Result<usize> {
        if let Some(&position) = self.positions.get(&std::ptr::from_ref(block)) {
            return Ok(position);
        }
        let mut conditions = Vec::new();
        for condition in &block.conditions {
            conditions.push(self.condition_with_care(block, condition)?);
        }
        for last in block.last_conditions(self.metamodel) {
            conditions.push(self.condition(&block.conditions[last])?);
        }
        let steps = block.walks.iter().map(|walk| self.conditions(&walk.conditions));
        let step_conditions = steps.collect::<Result<_>>()?;
        self.positions.insert(block, self.blocks.len());
        self.blocks.push(CompiledBlock {
            block: block.clone(),
            conditions,
            step_conditions,
            fold: None,
        });
        Ok(self.blocks.len() - 1)
    }

    pub fn value(&mut self, expr: &Expr) -> Result<Term> {
        Ok(self.typed(expr)?.0)
    }

    pub(super) fn typed(&mut self, expr: &Expr) -> Result<(Term, ValueType)> {
        match self.native(expr)? {
            Some(Operand::Typed(term, ty)) => Ok((term, ty)),
            _ => self.hosted(expr, None),
        }
    }

    /// A value as it is stored in the attribute.
    pub fn assigned(&mut self, expr: &Expr, attribute: AttrId) -> Result<Term> {
        let target = self.host.attribute_type(attribute)?;
        match self.native(expr)?.and_then(|operand| operand.cast(target)) {
            Some(term) => Ok(term),
            None => Ok(self.hosted(expr, Some(target))?.0),
        }
    }

    fn condition_with_care(&mut self, block: &Block, test: &Expr) -> Result<Term> {
        let precautions = block.precautions(self.metamodel, test);
        if precautions.are_none() {
            return self.condition(test);
        }
        let zero = || Box::new(Expr::Number("0".to_owned()));
        let mut careful = test.clone();
        for divisor in precautions.divisors.into_iter().rev() {
            let is_zero = Expr::Binary("=".to_owned(), Box::new(divisor.clone()), zero());
            careful = Expr::Case(vec![(is_zero, Expr::Bool(true))], Box::new(careful));
        }
        for guard in precautions.guards.into_iter().rev() {
            careful = Expr::Case(vec![(guard.clone(), careful)], Box::new(Expr::Bool(false)));
        }
        let careful = Rc::new(careful);
        self.made.push(careful.clone());
        self.condition(&careful)
    }

    fn conditions(&mut self, all: &[Expr]) -> Result<Vec<Term>> {
        all.iter().map(|expr| self.condition(expr)).collect()
    }

    pub(super) fn condition(&mut self, expr: &Expr) -> Result<Term> {
        match self.native(expr)? {
            Some(Operand::Typed(term, ty)) if ty.native == Native::Bool => return Ok(term),
            Some(Operand::Null) => return Ok(Term::Constant(Value::Null)),
            _ => {}
        }
        let (mut sql, inputs) = self.print(expr)?;
        // Where a boolean is due, PostgreSQL reads a string as one, and refuses other types.
        sql = format!("({sql}) AND true");
        Ok(self.hand_over(&sql, inputs, None)?.0)
    }

    fn hosted(&mut self, expr: &Expr, assign_to: Option<ValueType>) -> Result<(Term, ValueType)> {
        let (sql, inputs) = self.print(expr)?;
        self.hand_over(&sql, inputs, assign_to)
    }

    pub(super) fn hand_over(
        &mut self,
        sql: &str,
        inputs: Vec<(Term, ValueType)>,
        assign_to: Option<ValueType>,
    ) -> Result<(Term, ValueType)> {
        let (inputs, types): (Vec<_>, Vec<_>) = inputs.into_iter().unzip();
        let compiled = self.host.compile(Some(self.rule), sql, &types, assign_to)?;
        self.has_volatile |= compiled.is_volatile;
        Ok((Term::Hosted(Hosted::new(compiled), inputs), compiled.result))
    }

    /// SQL text in which `$n` stands for each leaf.
    fn print(&mut self, expr: &Expr) -> Result<(String, Vec<(Term, ValueType)>)> {
        let (metamodel, schema) = (self.metamodel, self.host.schema().to_owned());
        let zeros = FxHashSet::from_iter(expr.zero_divisors().into_iter().map(std::ptr::from_ref));
        let mut inputs = Vec::new();
        let sql = expr.to_sql(metamodel, &schema, &mut |below| {
            inputs.push(match zeros.contains(&std::ptr::from_ref(below)) {
                true => Ok((Term::Constant(Value::Int(0)), self.builtins.int4)),
                false => self.leaf(below).transpose()?,
            });
            Some(format!("${}", inputs.len()))
        });
        Ok((sql, inputs.into_iter().collect::<Result<_>>()?))
    }

    /// The expressions that read the graph or the arguments, which the host cannot see.
    pub(super) fn leaf(&mut self, expr: &Expr) -> Result<Option<(Term, ValueType)>> {
        let metamodel = self.metamodel;
        let by_type = |variable: VarId, value: &dyn Fn(TypeId) -> Value| {
            Term::ByType(variable, metamodel.type_ids().map(value).collect())
        };
        Ok(Some(match expr {
            Expr::Parameter(id) => {
                (Term::Parameter(*id), self.host.resolve_type(Some(self.rule), &self.rule[*id].ty)?)
            }
            Expr::Attribute(variable, attributes) => self.attribute(*variable, attributes)?,
            Expr::Id(variable) => self.identity(*variable)?,
            Expr::TypeName(variable) => {
                let name = |ty: TypeId| Value::Text(metamodel[ty].name.to_string().into());
                (by_type(*variable, &name), self.builtins.text)
            }
            Expr::Is(variable, types) => {
                let is = |ty| Value::Bool(types.iter().any(|&of| metamodel.is_subtype(ty, of)));
                (by_type(*variable, &is), self.builtins.bool)
            }
            Expr::Same(a, b) => (Term::Same(*a, *b), self.builtins.bool),
            Expr::Forbid(block) => (Term::Forbid(self.block(block)?), self.builtins.bool),
            Expr::Exists(block) => (Term::Exists(self.block(block)?), self.builtins.bool),
            Expr::Aggregate(aggregate) => self.aggregate(aggregate)?,
            _ => return Ok(None),
        }))
    }

    fn aggregate(&mut self, aggregate: &Aggregate) -> Result<(Term, ValueType)> {
        let block = self.block(&aggregate.block)?;
        let (fold, ty) = match self.blocks[block].fold.take() {
            Some(known) => known,
            None => self.fold(aggregate)?,
        };
        self.blocks[block].fold = Some((fold, ty));
        Ok((Term::Aggregate(block), ty))
    }

    /// The attributes that an element lacks read as NULL, so the one that it has is their `coalesce`.
    fn attribute(&mut self, variable: VarId, attributes: &[AttrId]) -> Result<(Term, ValueType)> {
        let read = |&id| Ok((Term::Attribute(variable, id), self.host.attribute_type(id)?));
        let mut choices: Vec<_> = attributes.iter().map(read).collect::<Result<_>>()?;
        let Some(&(_, ty)) = choices.first() else {
            return Err(Error::internal("an expression reads an attribute that no type has"));
        };
        if choices.len() == 1 {
            Ok(choices.remove(0))
        } else if choices.iter().all(|(_, other)| *other == ty) {
            Ok((Term::Coalesce(choices.into_iter().map(|(term, _)| term).collect()), ty))
        } else {
            let inputs: Vec<_> = (1..=choices.len()).map(|n| format!("${n}")).collect();
            self.hand_over(&format!("coalesce({})", inputs.join(", ")), choices, None)
        }
    }
}
