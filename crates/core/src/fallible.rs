//! How to test a condition that can raise an error, so that the order of a search does not matter.
//!
//! Each engine is free to test conditions in any order, and on parts of a match. That would let
//! `c.w <> 0 and 100 / c.w > 1` divide by zero in one order and not in another. Testing all such
//! conditions last would be safe, but they could then no longer cut a search short.

use crate::{Atom, Expr, Metamodel, Parts, PatternEdge, Query, Rule, ScalarType, VarId};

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

/// A condition with one of these must not be tested twice.
const VOLATILE_FUNCTIONS: [&str; 6] =
    ["clock_timestamp", "gen_random_uuid", "nextval", "random", "random_normal", "setval"];

const NUMBER_TYPES: [&str; 7] =
    ["smallint", "integer", "bigint", "numeric", "decimal", "real", "double precision"];

/// What comes before a condition when its variables are bound. Both are empty for most conditions.
#[derive(Debug, Default, PartialEq)]
pub struct Precautions<'a> {
    /// Other conditions on the same variables. Unless they all hold, the test fails at once.
    pub guards: Vec<&'a Expr>,
    /// If one of these is zero, the test passes for now. So a condition that has any is tested
    /// again, on each whole match that has passed all others.
    pub divisors: Vec<&'a Expr>,
}

impl Precautions<'_> {
    pub fn are_none(&self) -> bool {
        self.guards.is_empty() && self.divisors.is_empty()
    }
}

impl Query {
    pub fn precautions<'a>(&'a self, metamodel: &Metamodel, test: &'a Atom) -> Precautions<'a> {
        let risks = |parts: Parts| parts.expressions().filter(|it| can_fail(metamodel, it)).count();
        let written = pick!([test], Atom::Test(expr) => expr).next();
        if risks(test.parts()) == 0 || written.is_some_and(|it| self.finds_elements(it)) {
            return Precautions::default();
        }
        let mut divisors = Vec::new();
        if let Some(expr) = written
            && !self.conditions().any(|it| it.parts().is_volatile())
        {
            gather_divisors(metamodel, expr, &mut divisors);
        }
        let variables = test.parts().free_variables();
        let is_guard = |other: &&Expr| {
            risks(other.parts()) == 0
                && !other.parts().is_volatile()
                && (!other.parts().has_query() || test.parts().has_query())
                && other.parts().free_variables().iter().all(|it| variables.contains(it))
        };
        let others = self.tests().filter(|_| risks(test.parts()) > divisors.len());
        Precautions { guards: others.filter(is_guard).collect(), divisors }
    }

    /// The conditions that are tested again at the end, in that order.
    pub fn last_conditions(&self, metamodel: &Metamodel) -> impl Iterator<Item = &Atom> {
        self.conditions().filter(|it| !self.precautions(metamodel, it).divisors.is_empty())
    }

    /// Whether it is an equation that says where to look for a part of the pattern. Holding that
    /// back would mean trying all elements, or all pairs of them.
    fn finds_elements(&self, condition: &Expr) -> bool {
        let finds = |side: &Expr, key: &Expr| {
            let (found, given) =
                (self.joined_to(side.parts().free_variables()), key.parts().free_variables());
            let is_key = matches!(side, Expr::Attribute(..) | Expr::Id(_)) || !given.is_empty();
            is_key
                && !found.is_empty()
                && !given.iter().any(|it| found.contains(it))
                && found.iter().all(|&it| self.declares(it))
        };
        condition.equation().is_some_and(|[a, b]| finds(a, b) || finds(b, a))
    }

    /// The variables, and all that edges and walks join to them.
    fn joined_to(&self, mut variables: Vec<VarId>) -> Vec<VarId> {
        let edges = self.edges().map(PatternEdge::variables);
        let walks = self.walks().map(|it| [it.ends[0], it.ends[1], it.ends[1]]);
        let mut links: Vec<[VarId; 3]> = edges.chain(walks).collect();
        while let Some(at) = links.iter().position(|it| it.iter().any(|it| variables.contains(it)))
        {
            variables.extend(links.swap_remove(at));
        }
        variables
    }
}

impl Atom {
    pub fn can_fail(&self, metamodel: &Metamodel) -> bool {
        self.parts().expressions().any(|it| can_fail(metamodel, it))
    }
}

fn calls(expr: &Expr, functions: &[&str]) -> bool {
    matches!(expr, Expr::Call(name, _) if functions.contains(&name.trim_start_matches("pg_catalog.")))
}

impl Parts<'_> {
    /// Whether they call a function that is known to give another value each time.
    pub fn is_volatile(self) -> bool {
        self.expressions().any(|it| calls(it, &VOLATILE_FUNCTIONS))
    }
}

/// Innermost first, and only those that can be compared with zero without risk.
fn gather_divisors<'a>(metamodel: &Metamodel, expr: &'a Expr, divisors: &mut Vec<&'a Expr>) {
    expr.operands().into_iter().for_each(|it| gather_divisors(metamodel, it, divisors));
    if let Expr::Binary(_, dividend, divisor) = expr
        && expr.divisor().is_some()
        && is_arithmetic(metamodel, divisor)
        && (!matches!(**divisor, Expr::Parameter(_)) || is_arithmetic(metamodel, dividend))
    {
        divisors.push(divisor);
    }
}

/// Whether it only calculates with numbers. A parameter among numbers is taken for one.
fn is_arithmetic(metamodel: &Metamodel, expr: &Expr) -> bool {
    let is_number = |ty: &ScalarType| {
        NUMBER_TYPES.contains(&ty.canonical().split('(').next().unwrap_or_default().trim_end())
    };
    let is_own_step_safe = if let Expr::Attribute(_, attributes) = expr {
        attributes.iter().all(|&it| is_number(&metamodel[it].ty))
    } else if let Expr::Cast(_, ty) = expr {
        is_number(ty)
    } else if let Expr::Prefix(operator, _) | Expr::Binary(operator, ..) = expr {
        ["+", "-", "*", "/", "%"].contains(&operator.as_str())
    } else {
        matches!(expr, Expr::Number(_) | Expr::Parameter(_))
            || calls(expr, &["abs", "coalesce", "greatest", "least", "nullif"])
    };
    is_own_step_safe && expr.operands().into_iter().all(|it| is_arithmetic(metamodel, it))
}

fn is_text(ty: &ScalarType) -> bool {
    let name = ty.canonical();
    name.is_empty() || ["text", "char", "varchar", "json"].iter().any(|it| name.starts_with(it))
}

/// Overflow aside, whether this very operation refuses some operands that its types allow.
fn can_fail(metamodel: &Metamodel, operation: &Expr) -> bool {
    let Expr::Cast(value, ty) = operation else { return is_partial(operation) };
    if is_text(ty) || matches!(**value, Expr::Id(_) | Expr::Aggregate(_)) {
        false
    } else if let Expr::Attribute(_, attributes) = &**value {
        attributes.iter().any(|&it| is_text(&metamodel[it].ty))
    } else {
        !value.parts().free_variables().is_empty() && !is_arithmetic(metamodel, value)
    }
}

fn is_partial(operation: &Expr) -> bool {
    matches!(operation, Expr::Binary(operator, ..) if operator == "^")
        || operation.divisor().is_some()
        || calls(operation, &PARTIAL_FUNCTIONS)
}

impl Rule {
    /// Overflow aside, whether this very operation refuses some values of the parameters in it.
    pub fn can_fail_for_parameters(&self, operation: &Expr) -> bool {
        let Expr::Cast(value, ty) = operation else { return is_partial(operation) };
        !is_text(ty) && value.parts().parameters().any(|id| is_text(&self[id].ty))
    }
}

impl Expr {
    /// Each `0` in it that stands after `/` or `%`. PostgreSQL would work out `1 / 0` as it plans, and
    /// fail though no match needs the value. So the engines pass such a zero as they pass a parameter.
    pub fn zero_divisors(&self) -> Vec<&Expr> {
        let is_zero = |divisor: &&Expr| matches!(divisor, Expr::Number(it) if it == "0");
        self.parts().expressions().filter_map(Expr::divisor).filter(is_zero).collect()
    }

    /// What this very operation divides by, if that may be zero.
    fn divisor(&self) -> Option<&Expr> {
        let Expr::Binary(operator, _, divisor) = self else { return None };
        let is_safe =
            matches!(&**divisor, Expr::Number(it) if it.parse().is_ok_and(|it: f64| it != 0.0));
        Some(&**divisor).filter(|_| (operator == "/" || operator == "%") && !is_safe)
    }
}
