//! Adds the conditions, the `forbid`s and the dangling condition to a structure that matches.

use gt_core::{Atom, Expr, Query, Result, RuleKind, ScalarType};
use gt_run::Match;

use crate::inquiry::{Inquiry, Matching};

impl Inquiry<'_> {
    /// Adds conditions to the part until one leaves no match, and says what stops the part's example.
    pub fn grow_conditions(&mut self, part: &mut Matching, is_dpo: bool) -> Result<Vec<String>> {
        let whole = &self.rule.query;
        let conditions = Vec::from_iter(whole.conditions());
        let mut lines = Vec::new();
        let mut order = Vec::from_iter(0..conditions.len());
        order.sort_by_key(|&index| conditions[index].can_fail(self.metamodel));
        for index in order {
            let mut query = part.query.clone();
            query.atoms.push(conditions[index].clone());
            if let Some(example) = self.find(&query)? {
                *part = Matching { query, example };
                continue;
            }
            // What follows a `where` that fails may rely on it, and raise an error without it.
            let is_where = matches!(conditions[index], Atom::Test(_));
            let end = if is_where { index + 1 } else { conditions.len() };
            for later in index..end {
                let is_dangling = is_dpo && later + 1 == conditions.len();
                lines.extend(self.objection(part, &conditions[..=later], is_dangling)?);
            }
            if whole.distinct_groups().next().is_some() {
                lines.extend(self.suggest_homomorphic()?);
            }
            break;
        }
        Ok(lines)
    }

    /// What the last of these conditions has against the part's example.
    fn objection(
        &mut self,
        part: &Matching,
        conditions: &[&Atom],
        is_dangling: bool,
    ) -> Result<Vec<String>> {
        let (text, structure) = (self.text, part.query.filtered(|atom| !atom.is_condition()));
        match conditions.last() {
            Some(Atom::Test(Expr::Not(ways))) if is_dangling => {
                self.dangling(&structure, &part.example, ways)
            }
            Some(Atom::Not(nac)) => {
                let number = conditions.iter().filter(|it| matches!(it, Atom::Not(_))).count();
                let what = match self.rule.kind {
                    RuleKind::Constraint => "Its require is met".to_owned(),
                    _ => format!("forbid {number} stops it"),
                };
                let line = |finding| format!("{what}: {}{finding}", text.query(nac));
                Ok(Vec::from_iter(self.finding(&structure, &part.example, nac)?.map(line)))
            }
            Some(Atom::Test(condition)) => {
                let mut line = format!("A condition stops it: {}", text.expression(condition));
                let values = self.values(&structure, &part.example, &inputs(condition))?;
                if !values.is_empty() {
                    line += &format!(", with {}", values.join(", "));
                }
                if let Expr::Not(negated) = condition
                    && let Expr::Exists(query) = &**negated
                {
                    line += &self.finding(&structure, &part.example, query)?.unwrap_or_default();
                }
                Ok(vec![line])
            }
            _ => Ok(Vec::new()),
        }
    }

    /// If the inner query has a match, the words that show its elements.
    fn finding(&mut self, outer: &Query, example: &Match, inner: &Query) -> Result<Option<String>> {
        let Some(found) = self.find_from(&outer.joined_with(inner), example)? else {
            return Ok(None);
        };
        let ids = self.ids(inner.outer_variables().chain(inner.variables()), &found)?;
        Ok(Some(if ids.is_empty() { ids } else { format!(", which finds {ids}") }))
    }

    /// A line for each of the `ways` in which an edge would dangle. A way is a query that finds
    /// such an edge, or else a copy of a `foreach`'s query, whose last test holds further ways.
    fn dangling(&mut self, outer: &Query, example: &Match, ways: &Expr) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        let Expr::Exists(way) = ways else {
            for way in ways.operands() {
                lines.extend(self.dangling(outer, example, way)?);
            }
            return Ok(lines);
        };
        let mut query = outer.joined_with(way);
        if let Some(Atom::Test(inner @ (Expr::Or(_) | Expr::Exists(_)))) = way.atoms.last() {
            query.atoms.pop();
            return self.dangling(&query, example, inner);
        }
        if let Some(edge) = way.edges().last()
            && let Some(found) = self.find_from(&query, example)?
        {
            let ids = self.ids(edge.variables(), &found)?;
            let edge = self.text.query(&Query::from_iter([Atom::Edge(edge.clone())]));
            lines.push(format!("dpo stops it: the edge {edge} would dangle, with {ids}"));
        }
        Ok(lines)
    }
}

/// The values that a condition reads, each once.
fn inputs(condition: &Expr) -> Vec<&Expr> {
    let (mut inputs, mut waiting) = (Vec::new(), vec![condition]);
    while let Some(expr) = waiting.pop() {
        let is_input = match expr {
            Expr::Attribute(..)
            | Expr::Value(_)
            | Expr::Parameter(_)
            | Expr::TypeName(_)
            | Expr::Aggregate(_) => true,
            // An aggregate over an enum gives a position, which this turns back into a value.
            Expr::Cast(_, ScalarType::Enum { .. }) => expr.parts().has_query(),
            _ => false,
        };
        if !is_input {
            waiting.extend(expr.operands().into_iter().rev());
        } else if !inputs.contains(&expr) {
            inputs.push(expr);
        }
    }
    inputs
}
