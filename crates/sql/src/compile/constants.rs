//! Keeps PostgreSQL from calculating with a parameter while it plans.
//!
//! The planner works out `sqrt($1)` as soon as it knows `$1`. It would then fail on a negative value,
//! though a condition rules that value out or there is no match. It does not look into a subquery,
//! so the parameter is written as `(SELECT $1)`.

use std::collections::HashMap;
use std::ptr;

use gt_core::Expr;

use crate::tree::{Scalar, Select};

/// Hides the leaves in each operation that `may_fail` and that reads nothing of the graph.
pub fn hide_parameters<'a>(
    expr: &'a Expr,
    leaves: &mut [(&'a Expr, Scalar<'a>)],
    may_fail: &dyn Fn(&Expr) -> bool,
) {
    let mut search = Search { may_fail, undecided: Vec::new(), at_risk: HashMap::new() };
    search.is_constant(expr);
    for (part, leaf) in leaves {
        let Some(operation) = search.at_risk.get(&ptr::from_ref(*part)) else { continue };
        let subquery = hidden(std::mem::replace(leaf, Scalar::Null));
        *leaf = match operation {
            // `= ANY` would take a bare subquery for a set of rows, and not for an array.
            Expr::Sql(_) => Scalar::Coalesce(vec![subquery, Scalar::Null]),
            _ => subquery,
        };
    }
}

pub fn hidden(value: Scalar) -> Scalar {
    Scalar::Subquery(Box::new(Select { columns: vec![value.into()], ..Select::default() }))
}

/// Both collections hold the addresses of operands, each with the operation that takes it.
struct Search<'a, 's> {
    may_fail: &'s dyn Fn(&Expr) -> bool,
    /// An operation further out may yet put these at risk.
    undecided: Vec<(*const Expr, &'a Expr)>,
    at_risk: HashMap<*const Expr, &'a Expr>,
}

impl<'a> Search<'a, '_> {
    /// Whether the planner can work it out. Notes what is at risk in it.
    fn is_constant(&mut self, expr: &'a Expr) -> bool {
        let operands = expr.operands();
        if operands.is_empty() {
            return !expr.parts().has_query() && expr.parts().free_variables().is_empty();
        }
        let first = self.undecided.len();
        let mut is_constant = true;
        for operand in operands {
            is_constant &= self.is_constant(operand);
            self.undecided.push((ptr::from_ref(operand), expr));
        }
        if is_constant && (self.may_fail)(expr) {
            self.at_risk.extend(self.undecided.drain(first..));
        }
        is_constant
    }
}
