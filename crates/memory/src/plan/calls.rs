//! Calls and orders, with their expressions as terms.

use std::collections::BTreeSet;

use gt_core::{
    AttrId, Expr, Metamodel, Order, PatternCall, PredicateId, Result, Rule, ScalarType, TypeId,
};
use gt_run::Direction;

use super::{Compiler, Term};
use crate::ValueType;

pub(crate) struct CompiledCall {
    pub parameters: Vec<Term>,
    /// By column, the type of its values. `None` for elements.
    pub types: Vec<Option<ValueType>>,
    pub reads: CalleeReads,
    pub is_volatile: bool,
}

/// The exact types and the attributes on which the rows of some predicates depend.
#[derive(Default)]
pub(crate) struct CalleeReads {
    pub types: Vec<TypeId>,
    pub attributes: Vec<AttrId>,
}

pub(crate) struct CompiledOrder {
    /// The sort keys, and then the values by which matches must be distinct.
    pub terms: Vec<Term>,
    pub directions: Vec<Direction>,
    pub distinct: Vec<ValueType>,
    pub limit: Option<Term>,
}

impl CalleeReads {
    pub fn of(
        metamodel: &Metamodel,
        rule: &Rule,
        called: impl IntoIterator<Item = PredicateId>,
    ) -> Self {
        let (mut types, mut attributes) = (BTreeSet::new(), BTreeSet::new());
        for body in rule
            .predicates
            .reached_from(called)
            .into_iter()
            .flat_map(|id| rule.predicates[id].bodies())
        {
            let matched = body.match_parts().matched_variables().flat_map(|it| &body[it].types);
            types.extend(matched.flat_map(|&ty| &metamodel[ty].descendants));
            attributes.extend(body.match_parts().attributes().map(|(_, it)| it));
        }
        // An adopted row's key is among its attributes.
        attributes.extend(types.iter().flat_map(|&ty| metamodel.key(ty)));
        Self { types: types.into_iter().collect(), attributes: attributes.into_iter().collect() }
    }
}

impl Compiler<'_> {
    pub(super) fn call(&mut self, call: &PatternCall) -> Result<CompiledCall> {
        let (rule, id) = (self.rule, call.predicate);
        let predicate = &rule.predicates[id];
        let declared = predicate.bodies().iter().take(1).flat_map(|body| &body.parameters);
        let parameters =
            call.parameters.iter().zip(declared).map(|(value, it)| self.cast(value, &it.ty));
        let parameters = parameters.collect::<Result<_>>()?;
        let mut types = Vec::new();
        for (at, column) in predicate.columns.iter().enumerate() {
            let ty = (!column.is_element())
                .then(|| self.host.resolve_type(Some(rule), &ScalarType::Column(id, at)));
            types.push(ty.transpose()?);
        }
        let is_volatile =
            self.volatile_callees.iter().any(|it| rule.predicates.reached_from([id]).contains(it));
        self.has_volatile |= is_volatile;
        Ok(CompiledCall {
            parameters,
            types,
            reads: CalleeReads::of(self.metamodel, rule, [id]),
            is_volatile,
        })
    }

    /// As an explicit cast converts it.
    pub(super) fn cast(&mut self, value: &Expr, ty: &ScalarType) -> Result<Term> {
        let target = self.host.resolve_type(Some(self.rule), ty)?;
        if let Some(term) = self.native(value)?.and_then(|operand| operand.cast(target)) {
            return Ok(term);
        }
        if ty.is_inferred() {
            return Ok(self.hosted(value, Some(target))?.0);
        }
        let (sql, inputs) = self.print(value)?;
        let sql = format!("CAST({sql} AS {})", ty.to_sql(self.metamodel, self.host.schema()));
        Ok(self.hand_over(&sql, inputs, None)?.0)
    }

    pub(super) fn order(&mut self, order: &Order) -> Result<Box<CompiledOrder>> {
        let (mut terms, mut directions, mut distinct) = (Vec::new(), Vec::new(), Vec::new());
        for key in &order.keys {
            let (term, ty) = self.typed(&key.value)?;
            terms.push(term);
            directions.push(Direction::new(key, ty));
        }
        for value in &order.distinct {
            let (term, ty) = self.typed(value)?;
            terms.push(term);
            distinct.push(ty);
        }
        let limit = order.limit.as_ref().map(|limit| self.value(limit)).transpose()?;
        Ok(Box::new(CompiledOrder { terms, directions, distinct, limit }))
    }
}
