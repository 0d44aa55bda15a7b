//! Turns a rule's expressions into terms, and gives the host those that are not native.

use gt_core::{
    Aggregate, Atom, AttrId, Error, Expr, Metamodel, Part, Precautions, PredicateId, Query, Result,
    Rule, ScalarType, TypeId, VarId, plain_sql,
};
use gt_run::Value;
use rustc_hash::{FxHashMap, FxHashSet};

use super::distinct::distinct_groups;
use super::native::Operand;
use super::{CompiledQuery, Hosted, Indexing, Inputs, Term};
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
    /// The predicates that have such an expression in a body.
    pub(super) volatile_callees: Vec<PredicateId>,
    pub(super) queries: Vec<CompiledQuery>,
    /// By address, as a query is met again when the expression around it proves not to be native.
    positions: FxHashMap<*const Query, usize>,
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
            volatile_callees: Vec::new(),
            queries: Vec::new(),
            positions: FxHashMap::default(),
        }
    }

    /// The queries that terms and the results of [`Self::query`] refer to.
    pub fn into_queries(self) -> Vec<CompiledQuery> {
        self.queries
    }

    pub fn query(&mut self, query: &Query) -> Result<usize> {
        if let Some(&position) = self.positions.get(&std::ptr::from_ref(query)) {
            self.has_volatile |= self.queries[position].is_volatile;
            return Ok(position);
        }
        let (compiled, is_volatile) = self.noting_volatility(|this| this.new_query(query))?;
        self.positions.insert(query, self.queries.len());
        self.queries.push(CompiledQuery { is_volatile, ..compiled });
        Ok(self.queries.len() - 1)
    }

    /// Also returns whether anything that `compile` has compiled is volatile.
    pub(super) fn noting_volatility<T>(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, bool)> {
        let before = std::mem::take(&mut self.has_volatile);
        let compiled = compile(self)?;
        let is_volatile = self.has_volatile;
        self.has_volatile |= before;
        Ok((compiled, is_volatile))
    }

    fn new_query(&mut self, query: &Query) -> Result<CompiledQuery> {
        let mut indexing = Indexing::default();
        let mut conditions = Vec::new();
        for (position, condition) in query.conditions().enumerate() {
            let (term, is_volatile) =
                self.noting_volatility(|this| this.with_care(query, condition))?;
            conditions.push(term);
            if !is_volatile {
                self.add_to_indexing(&mut indexing, query, position, condition)?;
            }
        }
        for last in query.last_conditions(self.metamodel) {
            conditions.push(self.atom(last)?);
        }
        let steps = query.walks().map(|walk| self.conditions(&walk.conditions));
        let step_conditions = steps.collect::<Result<_>>()?;
        Ok(CompiledQuery {
            query: query.clone(),
            variables: query.variables().collect(),
            value_variables: query.value_variables().collect(),
            calls: query.calls().map(|call| self.call(call)).collect::<Result<_>>()?,
            order: query.order().map(|order| self.order(order)).transpose()?,
            distinct: distinct_groups(self.metamodel, self.rule, query),
            conditions,
            step_conditions,
            fold: None,
            indexing,
            inputs: Inputs::of(self.metamodel, self.rule, Part::Query(query)),
            is_volatile: false,
        })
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

    fn with_care(&mut self, query: &Query, condition: &Atom) -> Result<Term> {
        let Precautions { guards, divisors } = query.precautions(self.metamodel, condition);
        let constant = |truth| Term::Constant(Value::Bool(truth));
        let mut careful = self.atom(condition)?;
        for divisor in divisors.into_iter().rev() {
            // A divisor holds no query, so `positions` learns no address of this copy.
            let [divisor, zero] = [divisor.clone(), Expr::Number("0".to_owned())].map(Box::new);
            let is_zero = self.condition(&Expr::Binary("=".to_owned(), divisor, zero))?;
            careful = Term::Case(vec![(is_zero, constant(true))], Box::new(careful));
        }
        for guard in guards.into_iter().rev() {
            careful =
                Term::Case(vec![(self.condition(guard)?, careful)], Box::new(constant(false)));
        }
        Ok(careful)
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn atom(&mut self, condition: &Atom) -> Result<Term> {
        match condition {
            Atom::Test(test) => self.condition(test),
            Atom::Not(query) => self.query(query).map(Term::NoMatch),
            Atom::Element(_)
            | Atom::Value(_)
            | Atom::Call(_)
            | Atom::Order(_)
            | Atom::Outer(_)
            | Atom::Edge(_)
            | Atom::Walk(_)
            | Atom::Distinct(_) => Err(Error::internal("only a condition can be tested")),
        }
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

    pub(super) fn hosted(
        &mut self,
        expr: &Expr,
        assign_to: Option<ValueType>,
    ) -> Result<(Term, ValueType)> {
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
    pub(super) fn print(&mut self, expr: &Expr) -> Result<(String, Vec<(Term, ValueType)>)> {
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
    #[deny(clippy::wildcard_enum_match_arm)]
    pub(super) fn leaf(&mut self, expr: &Expr) -> Result<Option<(Term, ValueType)>> {
        let metamodel = self.metamodel;
        let by_type = |variable: VarId, value: &dyn Fn(TypeId) -> Value| {
            Term::ByType(variable, metamodel.type_ids().map(value).collect())
        };
        Ok(Some(match expr {
            Expr::Parameter(id) => {
                (Term::Parameter(*id), self.host.resolve_type(Some(self.rule), &self.rule[*id].ty)?)
            }
            Expr::Value(variable) => {
                let ty = self.rule[*variable].value_type.as_ref();
                let ty = ty.ok_or_else(|| Error::internal("an element is read as a value"))?;
                (Term::Value(*variable), self.host.resolve_type(Some(self.rule), ty)?)
            }
            Expr::Attribute(variable, attributes) => self.attribute(*variable, attributes)?,
            Expr::Id(variable) => self.identity(*variable)?,
            Expr::TypeName(variable) => {
                let name = |ty: TypeId| Value::Text(metamodel[ty].name.to_string().into());
                (by_type(*variable, &name), self.builtins.text)
            }
            Expr::Is(variable, types) => {
                let is = |ty| Value::Bool(metamodel.is_among(ty, types));
                (by_type(*variable, &is), self.builtins.bool)
            }
            Expr::Same(a, b) => (Term::Same(*a, *b), self.builtins.bool),

            Expr::Exists(query) => (Term::Exists(self.query(query)?), self.builtins.bool),
            Expr::Aggregate(aggregate) => self.aggregate(expr, aggregate)?,
            plain_sql!() => return Ok(None),
        }))
    }

    fn aggregate(&mut self, whole: &Expr, aggregate: &Aggregate) -> Result<(Term, ValueType)> {
        let query = self.query(&aggregate.query)?;
        let (fold, ty) = match self.queries[query].fold.take() {
            Some(known) => known,
            None => {
                let (fold, is_volatile) = self.noting_volatility(|this| this.fold(aggregate))?;
                self.queries[query].is_volatile |= is_volatile;
                self.queries[query].inputs =
                    Inputs::of(self.metamodel, self.rule, Part::Expr(whole));
                self.order_by_extreme(query, aggregate)?;
                fold
            }
        };
        self.queries[query].fold = Some((fold, ty));
        Ok((Term::Aggregate(query), ty))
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
