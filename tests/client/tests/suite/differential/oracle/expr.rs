//! Expressions, with SQL's three-valued logic.

use super::super::ast::{
    Aggregate, AttributeId, Comparison, Domain, Expr, Operator, Value, VariableId,
};
use super::super::graph::Key;
use super::{Application, Binding};

impl Application<'_> {
    pub fn holds(&self, condition: &Expr, binding: &Binding) -> bool {
        self.evaluate(condition, binding) == Value::Bool(true)
    }

    pub fn evaluate(&self, expr: &Expr, binding: &Binding) -> Value {
        let value = |expr: &Expr| self.evaluate(expr, binding);
        let key = |variable: &VariableId| binding[*variable].expect("a bound variable");
        match expr {
            Expr::Literal(literal) => literal.clone(),
            Expr::Parameter(parameter) => self.arguments[*parameter].clone(),
            Expr::Attribute(x, attribute) => self.stored(key(x), *attribute),
            Expr::Element(x) | Expr::Id(x) => Value::Int(key(x).id),
            Expr::Same(x, y, same) => Value::Bool((key(x) == key(y)) == *same),
            Expr::Compare(comparison, domain, pair) => {
                let [a, b] = [&pair[0], &pair[1]].map(|side| self.rank(*domain, value(side)));
                compare(*comparison, a, b)
            }
            Expr::Binary(operator, pair) => binary(*operator, value(&pair[0]), value(&pair[1])),
            Expr::Not(operand) => match value(operand) {
                Value::Bool(truth) => Value::Bool(!truth),
                _ => Value::Null,
            },
            Expr::IsNull(operand) => Value::Bool(value(operand) == Value::Null),
            Expr::Length(operand) => match value(operand) {
                Value::Text(text) => Value::Int(text.chars().count() as i64),
                _ => Value::Null,
            },
            Expr::Coalesce(pair) => match value(&pair[0]) {
                Value::Null => value(&pair[1]),
                first => first,
            },
            Expr::Case(parts) => value(&parts[if self.holds(&parts[0], binding) { 1 } else { 2 }]),
            Expr::Is(x, ty) => {
                Value::Bool(self.metamodel.is_subtype(self.graph.elements[&key(x)].ty, *ty))
            }
            Expr::TypeName(x) => {
                Value::Text(self.metamodel.types[self.graph.elements[&key(x)].ty].name.clone())
            }
            Expr::Exists(block) => Value::Bool(!self.extend(block, binding).is_empty()),
            Expr::Count(block) => Value::Int(self.extend(block, binding).len() as i64),
            Expr::Aggregate(aggregate, domain, block, of) => {
                let values = self.extend(block, binding).into_iter().map(|m| self.evaluate(of, &m));
                let values = values.filter(|value| *value != Value::Null).collect();
                self.aggregate(*aggregate, *domain, values).unwrap_or(Value::Null)
            }
        }
    }

    /// By name, since each label of an edge has attributes of its own.
    pub fn stored(&self, key: Key, attribute: AttributeId) -> Value {
        let element = &self.graph.elements[&key];
        let own = self.metamodel.namesake(element.ty, attribute).expect("an attribute of its type");
        element.values[&own].clone()
    }

    fn aggregate(&self, aggregate: Aggregate, domain: Domain, values: Vec<Value>) -> Option<Value> {
        let (count, values) = (values.len() as i64, values.into_iter());
        let rank = |value: &Value| self.rank(domain, value.clone());
        let add = |a, b| binary(Operator::Add, a, b);
        match aggregate {
            Aggregate::Min => values.min_by_key(rank),
            Aggregate::Max => values.max_by_key(rank),
            Aggregate::Sum => values.reduce(add),
            Aggregate::Tenths => {
                let Value::Int(sum) = values.reduce(add)? else { return None };
                // A half rounds away from zero.
                Some(Value::Int(sum.signum() * ((20 * sum.abs() + count) / (2 * count))))
            }
        }
    }

    /// An enum's values compare by their declared position.
    fn rank(&self, domain: Domain, value: Value) -> Value {
        let (Domain::Enum(id), Value::Text(text)) = (domain, &value) else { return value };
        let position = self.metamodel.enums[id].values.iter().position(|declared| declared == text);
        Value::Int(position.expect("a declared value") as i64)
    }
}

pub fn compare(comparison: Comparison, a: Value, b: Value) -> Value {
    if a == Value::Null || b == Value::Null {
        return Value::Null;
    }
    Value::Bool(match comparison {
        Comparison::Equal => a == b,
        Comparison::NotEqual => a != b,
        Comparison::Less => a < b,
        Comparison::AtLeast => a >= b,
    })
}

fn binary(operator: Operator, a: Value, b: Value) -> Value {
    use Value::{Bool, Int, Null, Text};
    match (operator, a, b) {
        (Operator::And, Bool(false), _) | (Operator::And, _, Bool(false)) => Bool(false),
        (Operator::Or, Bool(true), _) | (Operator::Or, _, Bool(true)) => Bool(true),
        (_, Null, _) | (_, _, Null) => Null,
        (Operator::And, ..) => Bool(true),
        (Operator::Or, ..) => Bool(false),
        (Operator::Add, Int(a), Int(b)) => Int(a + b),
        (Operator::Subtract, Int(a), Int(b)) => Int(a - b),
        (Operator::Concatenate, Text(a), Text(b)) => Text(a + &b),
        (_, a, b) => panic!("the generator mistyped {a:?} and {b:?}"),
    }
}
