//! How to test a condition that can raise an error, so that the order of a search does not matter.
//!
//! Each engine is free to test conditions in any order, and on parts of a match. That would let
//! `c.w <> 0 and 100 / c.w > 1` divide by zero in one order and not in another. Testing all such
//! conditions last would be safe, but they could then no longer cut a search short.

use super::{Block, Expr, Metamodel, Rule, ScalarType, VarId};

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

impl Block {
    pub fn precautions<'a>(&'a self, metamodel: &Metamodel, test: &'a Expr) -> Precautions<'a> {
        let risks = |expr: &Expr| count(expr, |part| can_fail(metamodel, part));
        if risks(test) == 0 || self.finds_elements(test) {
            return Precautions::default();
        }
        let mut divisors = Vec::new();
        if !self.conditions.iter().any(is_volatile) {
            gather_divisors(metamodel, test, &mut divisors);
        }
        let variables = test.free_variables();
        let has_block = |expr: &Expr| count(expr, |part| part.block().is_some()) > 0;
        let is_guard = |other: &&Expr| {
            risks(other) == 0
                && !is_volatile(other)
                && (!has_block(other) || has_block(test) && !matches!(other, Expr::Forbid(_)))
                && other.free_variables().iter().all(|it| variables.contains(it))
        };
        let others = self.conditions.iter().filter(|_| risks(test) > divisors.len());
        Precautions { guards: others.filter(is_guard).collect(), divisors }
    }

    /// The positions of the conditions that are tested again at the end, in that order.
    pub fn last_conditions(&self, metamodel: &Metamodel) -> Vec<usize> {
        let is_last =
            |&at: &usize| !self.precautions(metamodel, &self.conditions[at]).divisors.is_empty();
        (0..self.conditions.len()).filter(is_last).collect()
    }

    pub fn can_fail(&self, metamodel: &Metamodel, condition: usize) -> bool {
        count(&self.conditions[condition], |part| can_fail(metamodel, part)) > 0
    }

    /// Whether it is an equation that says where to look for a part of the pattern. Holding that
    /// back would mean trying all elements, or all pairs of them.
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

fn count(expr: &Expr, test: impl Fn(&Expr) -> bool) -> usize {
    let mut found = 0;
    expr.visit(&mut |part| found += usize::from(test(part)));
    found
}

fn calls(expr: &Expr, functions: &[&str]) -> bool {
    matches!(expr, Expr::Call(name, _) if functions.contains(&name.trim_start_matches("pg_catalog.")))
}

fn is_volatile(expr: &Expr) -> bool {
    count(expr, |part| calls(part, &VOLATILE_FUNCTIONS)) > 0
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
    let is_own_step_safe = match expr {
        Expr::Number(_) | Expr::Parameter(_) => true,
        Expr::Attribute(_, attributes) => attributes.iter().all(|&it| is_number(&metamodel[it].ty)),
        Expr::Cast(_, ty) => is_number(ty),
        Expr::Prefix(operator, _) | Expr::Binary(operator, ..) => {
            ["+", "-", "*", "/", "%"].contains(&operator.as_str())
        }
        _ => calls(expr, &["abs", "coalesce", "greatest", "least", "nullif"]),
    };
    is_own_step_safe && expr.operands().into_iter().all(|it| is_arithmetic(metamodel, it))
}

fn is_text(ty: &ScalarType) -> bool {
    let name = ty.canonical();
    name.is_empty() || ["text", "char", "varchar", "json"].iter().any(|it| name.starts_with(it))
}

/// Overflow aside, whether this very operation refuses some operands that its types allow.
fn can_fail(metamodel: &Metamodel, operation: &Expr) -> bool {
    match operation {
        Expr::Cast(value, ty) if !is_text(ty) => match &**value {
            Expr::Attribute(_, attributes) => {
                attributes.iter().any(|&it| is_text(&metamodel[it].ty))
            }
            Expr::Id(_) | Expr::Aggregate(_) => false,
            other => !other.free_variables().is_empty() && !is_arithmetic(metamodel, other),
        },
        _ => is_partial(operation),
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
        let is_text_parameter =
            |part: &Expr| matches!(part, Expr::Parameter(id) if is_text(&self[*id].ty));
        match operation {
            Expr::Cast(value, ty) => !is_text(ty) && count(value, is_text_parameter) > 0,
            _ => is_partial(operation),
        }
    }
}

impl Expr {
    /// Each `0` in it that stands after `/` or `%`. PostgreSQL would work out `1 / 0` as it plans, and
    /// fail though no match needs the value. So the engines pass such a zero as they pass a parameter.
    pub fn zero_divisors(&self) -> Vec<&Expr> {
        let mut zeros = Vec::new();
        let is_zero = |divisor: &&Expr| matches!(divisor, Expr::Number(it) if it == "0");
        self.visit(&mut |part| zeros.extend(part.divisor().filter(is_zero)));
        zeros
    }

    /// What this very operation divides by, if that may be zero.
    fn divisor(&self) -> Option<&Expr> {
        let Expr::Binary(operator, _, divisor) = self else { return None };
        let is_safe =
            matches!(&**divisor, Expr::Number(it) if it.parse().is_ok_and(|it: f64| it != 0.0));
        Some(&**divisor).filter(|_| (operator == "/" || operator == "%") && !is_safe)
    }
}
