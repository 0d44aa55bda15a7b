//! The oracle's expressions.

use super::ast::Value::{Array, Bool, Derived, Element, Int, Null, Object, Path};
use super::ast::{Expr, Query, Row, Value};
use super::oracle::{Bindings, Oracle};

impl Oracle<'_> {
    pub fn holds(&self, condition: Option<&Expr>, bindings: &Bindings) -> bool {
        condition.is_none_or(|condition| self.value(condition, bindings) == Bool(true))
    }

    pub fn value(&self, expr: &Expr, bindings: &Bindings) -> Value {
        match expr {
            Expr::Literal(value) => value.clone(),
            Expr::Variable(name) => bindings.get(name).expect(name).clone(),
            Expr::Attribute(name, attribute) => match bindings.get(name).expect(name) {
                Element(id) => {
                    self.graph.elements[id].values.get(attribute).cloned().unwrap_or(Null)
                }
                // No derived edge has more than one attribute.
                Derived(_, row) => row[2].clone(),
                other => panic!("{other:?} has no attributes"),
            },
            Expr::Apply(name, operands) => {
                self.apply(name, &operands.iter().map(|e| self.value(e, bindings)).collect::<Row>())
            }
            Expr::Inner(kind, query) => self.inner(kind, query, bindings),
        }
    }

    fn apply(&self, name: &str, operands: &[Value]) -> Value {
        match (name, operands) {
            ("is null", [value]) => Bool(*value == Null),
            ("is not null", [value]) => Bool(*value != Null),
            ("coalesce", _) => operands.iter().find(|v| **v != Null).cloned().unwrap_or(Null),
            ("and", _) if operands.contains(&Bool(false)) => Bool(false),
            ("or", _) if operands.contains(&Bool(true)) => Bool(true),
            _ if operands.contains(&Null) => Null,
            ("and" | "or", _) => operands[0].clone(),
            ("not", [Bool(truth)]) => Bool(!truth),
            ("=", [a, b]) => Bool(a == b),
            ("<>", [a, b]) => Bool(a != b),
            ("<", [a, b]) => Bool(a < b),
            ("<=", [a, b]) => Bool(a <= b),
            (">", [a, b]) => Bool(a > b),
            (">=", [a, b]) => Bool(a >= b),
            ("+", [Int(a), Int(b)]) => Int(a + b),
            ("-", [Int(a), Int(b)]) => Int(a - b),
            ("*", [Int(a), Int(b)]) => Int(a * b),
            ("%", [Int(a), Int(b)]) => Int(a % b),
            ("as S", [Element(id), value]) if self.graph.elements[id].is("S") => value.clone(),
            ("as S", _) => Null,
            ("properties", [Element(id)]) => {
                Object(self.graph.elements[id].values.clone().into_iter().collect())
            }
            ("cost", [Path { edges, .. }]) if edges.is_empty() => Null,
            ("cost", [Path { cost, .. }]) => Int(*cost),
            ("length", [Path { edges, .. }]) => Int(edges.len() as i64),
            ("nodes", [Path { nodes, .. }]) => Array(nodes.clone()),
            ("edges", [Path { edges, .. }]) => Array(edges.clone()),
            _ => panic!("{name} of {operands:?}"),
        }
    }

    fn inner(&self, kind: &str, query: &Query, outer: &Bindings) -> Value {
        let found =
            self.query(query, outer, ["count", "sum", "collect"].contains(&kind), &|_| true);
        let values: Row = found.iter().filter_map(|found| found.row.first().cloned()).collect();
        let present = values.iter().filter(|value| **value != Null).cloned();
        match kind {
            "exists" => Bool(!found.is_empty()),
            "count" if query.bodies[0].is_distinct => Int(present.count() as i64),
            "count" => Int(found.len() as i64),
            "sum" => present.reduce(|a, b| self.apply("+", &[a, b])).unwrap_or(Null),
            "min" => present.min().unwrap_or(Null),
            "max" => present.max().unwrap_or(Null),
            "first" => values.first().cloned().unwrap_or(Null),
            "collect" => Array(values),
            _ => panic!("{kind} is no aggregate"),
        }
    }
}
