//! Which conditions can raise an error, and so wait until all the rest of a match holds.
//!
//! Each engine is free to test conditions in any order, and on parts of a match. That would let
//! `c.w <> 0 and 100 / c.w > 1` divide by zero in one order and not in another. So such a condition
//! is tested last, and only on a whole match that has passed the others.

use super::{Block, Expr, Metamodel, ScalarType, VarId};

/// They refuse some values of their arguments' types.
const PARTIAL_FUNCTIONS: [&str; 14] = [
    "acos",
    "asin",
    "div",
    "ln",
    "log",
    "log10",
    "make_date",
    "mod",
    "pow",
    "power",
    "sqrt",
    "to_date",
    "to_number",
    "to_timestamp",
];

/// Calling one of these twice does no harm. Any other function may be volatile.
const PURE_FUNCTIONS: [&str; 9] = [
    "abs",
    "array_position",
    "coalesce",
    "greatest",
    "least",
    "length",
    "lower",
    "nullif",
    "upper",
];

impl Block {
    /// The positions of the conditions that are tested last, in the order in which they are. Empty
    /// if none can fail. Otherwise any of the other conditions may be tested twice.
    pub fn last_conditions(&self, metamodel: &Metamodel) -> Vec<usize> {
        let having = |test: &dyn Fn(&Expr) -> bool| -> Vec<usize> {
            let is_last = |at: &usize| {
                let (condition, mut is_found) = (&self.conditions[*at], false);
                condition.visit(&mut |part| is_found |= test(part));
                is_found && !self.finds_elements(condition)
            };
            (0..self.conditions.len()).filter(is_last).collect()
        };
        if having(&|part| can_fail(metamodel, part)).is_empty() {
            return Vec::new();
        }
        having(&|part| {
            can_fail(metamodel, part)
                || matches!(part, Expr::Call(name, _) if !PURE_FUNCTIONS.contains(&name.as_str()))
        })
    }

    /// Whether it is an equation that says where to look for a part of the pattern. Testing that
    /// last would mean trying all elements, or all pairs of them.
    fn finds_elements(&self, condition: &Expr) -> bool {
        let Expr::Binary(operator, a, b) = condition else { return false };
        let finds = |side: &Expr, key: &Expr| {
            let (found, given) = (self.joined_to(side.free_variables()), key.free_variables());
            let is_key = matches!(side, Expr::Attribute(..) | Expr::Id(_)) || !given.is_empty();
            is_key
                && !found.is_empty()
                && !given.iter().any(|it| found.contains(it))
                && found.iter().all(|it| self.variables.contains(it))
        };
        operator == "=" && (finds(a, b) || finds(b, a))
    }

    /// The variables, and all that edges and walks join to them.
    fn joined_to(&self, mut variables: Vec<VarId>) -> Vec<VarId> {
        let edges = self.edges.iter().map(|it| [it.ends[0], it.ends[1], it.variable]);
        let walks = self.walks.iter().map(|it| [it.ends[0], it.ends[1], it.ends[1]]);
        let mut links: Vec<[VarId; 3]> = edges.chain(walks).collect();
        while let Some(at) = links.iter().position(|it| it.iter().any(|it| variables.contains(it)))
        {
            variables.extend(links.swap_remove(at));
        }
        variables
    }
}

/// Overflow aside, whether this very operation refuses some operands that its types allow.
fn can_fail(metamodel: &Metamodel, operation: &Expr) -> bool {
    let is_text = |ty: &ScalarType| {
        let name = ty.canonical();
        name.is_empty() || ["text", "char", "varchar", "json"].iter().any(|it| name.starts_with(it))
    };
    match operation {
        Expr::Binary(operator, _, divisor) if operator == "/" || operator == "%" => {
            !matches!(&**divisor, Expr::Number(digits) if digits.parse::<f64>().is_ok_and(|it| it != 0.0))
        }
        Expr::Call(name, _) => PARTIAL_FUNCTIONS.contains(&name.as_str()),
        Expr::Cast(value, ty) if !is_text(ty) => match &**value {
            Expr::Attribute(_, attributes) => {
                attributes.iter().any(|&it| is_text(&metamodel[it].ty))
            }
            Expr::Id(_) | Expr::Aggregate(_) => false,
            other => !other.free_variables().is_empty(),
        },
        _ => false,
    }
}
