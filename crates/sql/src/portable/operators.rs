//! Operators and conditionals, each with PostgreSQL's meaning.

use gt_core::Result;

use super::Printer;
use super::value::{Binding, Kind, Value, list};

impl Printer<'_> {
    pub(super) fn binary(&self, operator: &str, left: Value, right: Value) -> Result<Value> {
        match operator {
            "=" | "<>" | "<" | "<=" | ">" | ">=" => self.compare(operator, left, right),
            "IS NOT DISTINCT FROM" => self.compare(self.dialect.either("IS", "<=>"), left, right),
            "IS DISTINCT FROM" => Ok(self.binary("IS NOT DISTINCT FROM", left, right)?.negated()),
            "+" | "-" | "*" | "/" | "%" => self.arithmetic(operator, left, right),
            "||" => self.concatenate(vec![left, right]),
            "LIKE" | "NOT LIKE" => self.like(operator, left, right, Some('\\')),
            _ => self.refuse(format!("the operator {operator}")),
        }
    }

    pub(super) fn comparable(
        &self,
        values: Vec<Value>,
        needs_order: bool,
    ) -> Result<(Vec<Value>, Kind)> {
        let (values, kind) = self.unify(values)?;
        match kind {
            Kind::Json | Kind::Other(_) => self.refuse(format!("a comparison of {kind}")),
            Kind::Text if needs_order && !values.iter().any(|value| value.is_bytewise) => {
                let refusal = self.dialect.refusal("the order of text under a locale");
                Err(refusal
                    .with_hint("Write collate \"C\" after the text, to order it by code point."))
            }
            _ => Ok((values, kind)),
        }
    }

    /// As `comparable`. A literal takes the collation of the first value, and so needs none.
    fn compared(&self, values: Vec<Value>, needs_order: bool) -> Result<Vec<Value>> {
        let literals: Vec<_> = values.iter().map(|value| value.literal.clone()).collect();
        let has_collation = values[0].kind == Kind::Text;
        let (mut values, kind) = self.comparable(values, needs_order)?;
        for (value, literal) in values.iter_mut().zip(literals).skip(1) {
            if let Some(text) = literal.filter(|_| has_collation && kind == Kind::Text) {
                value.sql = self.dialect.literal(&text);
            }
        }
        Ok(values)
    }

    fn compare(&self, operator: &str, left: Value, right: Value) -> Result<Value> {
        let needs_order = matches!(operator, "<" | "<=" | ">" | ">=");
        let both = self.compared(vec![left, right], needs_order)?;
        Ok(both[0].followed_by(&format!("{operator} {}", both[1].operand())))
    }

    /// `IN` or `NOT IN`, of the first value among the others.
    pub(super) fn membership(&self, operator: &str, values: Vec<Value>) -> Result<Value> {
        let values = self.compared(values, false)?;
        Ok(values[0].followed_by(&format!("{operator} ({})", list(&values[1..]))))
    }

    pub(super) fn arithmetic(&self, operator: &str, left: Value, right: Value) -> Result<Value> {
        let has_whole = left.kind.is_whole() || right.kind.is_whole();
        let (both, kind) = self.unify(vec![left, right])?;
        let spelled = match (&kind, operator) {
            (Kind::Integer | Kind::Bigint, "/") => self.dialect.either("/", "DIV"),
            (Kind::Integer | Kind::Bigint, _)
            | (Kind::Whole, "+" | "-" | "*" | "%")
            | (Kind::Float, "+" | "-" | "*" | "/") => operator,
            // SQLite has only doubles. MySQL rounds quotients, and products of two fractions.
            (Kind::Decimal, "+" | "-") if !self.is_sqlite() => operator,
            (Kind::Decimal, "*") if !self.is_sqlite() && has_whole => operator,
            _ => return self.refuse(format!("the operator {operator} on {kind}")),
        };
        Ok(Value::operation(format!("{} {spelled} {}", both[0].operand(), both[1].operand()), kind))
    }

    /// NULL if any part is.
    pub(super) fn concatenate(&self, parts: Vec<Value>) -> Result<Value> {
        let parts = parts.into_iter().map(|part| self.convert(part, &Kind::Text));
        let parts = parts.collect::<Result<Vec<_>>>()?;
        if !self.is_sqlite() {
            return Ok(Value::call("concat", &parts, Kind::Text));
        }
        let operands: Vec<_> = parts.iter().map(Value::operand).collect();
        Ok(Value::operation(operands.join(" || "), Kind::Text).collated_as(&parts))
    }

    /// SQLite's `LIKE` ignores case, and MySQL's default escape depends on a setting.
    pub(super) fn like(
        &self,
        operator: &str,
        text: Value,
        pattern: Value,
        escape: Option<char>,
    ) -> Result<Value> {
        let Some(pattern) = pattern.literal else {
            return self.refuse("LIKE with a pattern that is not a literal");
        };
        let (mut written, mut rest) = (String::new(), pattern.chars());
        while let Some(mut c) = rest.next() {
            if Some(c) == escape {
                let dangling = || self.dialect.refusal("a LIKE pattern that ends with its escape");
                c = rest.next().ok_or_else(dangling)?;
            } else if c == '%' || c == '_' {
                written.push(self.dialect.either(if c == '%' { '*' } else { '?' }, c));
                continue;
            }
            match c {
                '*' | '?' | '[' if self.is_sqlite() => written.extend(['[', c, ']']),
                '%' | '_' | '!' if !self.is_sqlite() => written.extend(['!', c]),
                _ => written.push(c),
            }
        }
        let written = self.dialect.literal(&written);
        let test =
            self.dialect.either(format!("GLOB {written}"), format!("LIKE {written} ESCAPE '!'"));
        let test = self.convert(text, &Kind::Text)?.followed_by(&test);
        Ok(if operator == "LIKE" { test } else { test.negated() })
    }

    pub(super) fn condition(&self, value: Value) -> Result<Value> {
        self.convert(value, &Kind::Bool)
    }

    pub(super) fn junction(&self, word: &str, mut parts: Vec<Value>) -> Result<Value> {
        if parts.len() < 2 {
            return self.condition(parts.pop().unwrap_or_else(|| Value::truth(word == "AND")));
        }
        let parts = parts.into_iter().map(|part| Ok(self.condition(part)?.conjunct()));
        let sql = parts.collect::<Result<Vec<_>>>()?.join(&format!(" {word} "));
        Ok(Value { binding: Binding::Junction, ..Value::test(sql) })
    }

    pub(super) fn case(&self, arms: Vec<(Value, Value)>, otherwise: Value) -> Result<Value> {
        let (tests, mut results): (Vec<_>, Vec<_>) = arms.into_iter().unzip();
        results.push(otherwise);
        let (results, kind) = self.unify(results)?;
        let (mut sql, last) = ("CASE".to_owned(), tests.len());
        if last == 0 {
            return Ok(results[last].clone());
        }
        for (test, result) in tests.into_iter().zip(&results) {
            sql += &format!(" WHEN {} THEN {}", self.condition(test)?.sql, result.sql);
        }
        Ok(Value::atom(format!("{sql} ELSE {} END", results[last].sql), kind).collated_as(&results))
    }

    /// `CASE subject WHEN …`
    pub(super) fn choice(
        &self,
        subject: &Value,
        arms: impl Iterator<Item = (Value, Value)>,
        otherwise: Value,
    ) -> Result<Value> {
        let arms = arms.map(|(when, then)| Ok((self.compare("=", subject.clone(), when)?, then)));
        self.case(arms.collect::<Result<_>>()?, otherwise)
    }

    pub(super) fn coalesce(&self, values: Vec<Value>) -> Result<Value> {
        let (mut values, kind) = self.unify(values)?;
        Ok(if values.len() == 1 {
            values.remove(0)
        } else {
            Value::call("coalesce", &values, kind)
        })
    }
}
