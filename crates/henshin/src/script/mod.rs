//! From Henshin's JavaScript to gt's expressions.
//!
//! Invariant: a script picks among the operators and functions that are named in this module. Its
//! own text reaches the source only as a quoted string.

mod attributes;
mod calls;
mod syntax;
mod value;

use gt_core::Metamodel;
use gt_emf::lookup::Lookup;
use gt_lang::print::outline::{Operator, Phrase};

use crate::model::{Carried, Reason, Script};
pub use syntax::{Read, names};
use syntax::{Tree, parse};
pub use value::{Sort, Value};

/// Some calls repeat an argument, so the text can double with each level.
const MOST_BYTES: usize = 1 << 20;

/// What the names of a script stand for.
pub trait Bindings {
    /// `None` if it is no parameter, and an error if it is one without a value.
    fn value(&self, name: &str) -> Option<Read<Value>>;

    /// One of SQL's aggregates over the values that the matches of a multi-rule give a parameter.
    fn aggregate(&self, _function: &'static str, name: &str) -> Read<Value> {
        Err(format!("no multi-rule gives \"{name}\" its values"))
    }
}

#[derive(Clone, Copy)]
pub struct Translator<'a> {
    pub metamodel: &'a Metamodel,
    pub lookup: &'a Lookup<'a>,
    pub bindings: &'a dyn Bindings,
}

/// The reason for leaving out the rule or unit that has the script.
pub fn failure(script: &Script, cause: String) -> Reason {
    let shown = &script.text[..script.text.floor_char_boundary(80)];
    let rest = if shown.len() < script.text.len() { "…" } else { "" };
    Reason::new(script.id, format!("in `{shown}{rest}`, {cause}"))
}

impl Translator<'_> {
    pub fn condition(self, script: &Script) -> Carried<Phrase> {
        let value = parse(&script.text).and_then(|it| self.value(&it)?.expect(Sort::Boolean));
        value.map(|it| it.phrase).map_err(|cause| failure(script, cause))
    }

    /// For an index, or a number of rounds.
    pub fn integer(self, script: &Script) -> Carried<Phrase> {
        parse(&script.text).and_then(|it| self.truncated(&it)).map_err(|it| failure(script, it))
    }

    fn truncated(self, tree: &Tree) -> Read<Phrase> {
        let value = self.value(tree)?;
        // SQL's division of integers drops the fraction by itself.
        if let Tree::Binary("/", pair) = tree
            && let [left, right] = [self.value(&pair[0])?, self.value(&pair[1])?]
            && (left.sort, right.sort) == (Sort::Integer, Sort::Integer)
        {
            return Ok(left.as_integer()?.join(Operator::Divide, &right.as_integer()?));
        }
        value.as_integer()
    }

    fn value(self, tree: &Tree) -> Read<Value> {
        gt_core::checkpoint();
        let value = match tree {
            Tree::Number(number) => Value::number(*number),
            Tree::String(text) => Value::string(text),
            Tree::Name(name) => self.name(name),
            Tree::Array(_) => Err("gt reads a list only as the whole value of an attribute".into()),
            Tree::Unary(operator, operand) => unary(operator, self.value(operand)?),
            Tree::Binary(operator, pair) => self.binary(operator, pair),
            Tree::Conditional(parts) => self.conditional(parts),
            Tree::Member(owner, name, arguments) => self.member(owner, name, arguments.as_deref()),
            Tree::Call(name, arguments) => self.function(name, arguments),
        }?;
        if value.phrase.size() > MOST_BYTES { Err("it is too long".to_owned()) } else { Ok(value) }
    }

    fn name(self, name: &str) -> Read<Value> {
        match name {
            "null" => Ok(Value::new(Phrase::null(), Sort::Null)),
            "true" | "false" => Ok(Value::condition(Phrase::boolean(name == "true"), false)),
            _ => (self.bindings.value(name))
                .unwrap_or_else(|| Err(format!("\"{name}\" is no parameter, and gt runs no Java"))),
        }
    }

    fn conditional(self, [condition, then, otherwise]: &[Tree; 3]) -> Read<Value> {
        let condition = self.value(condition)?.expect(Sort::Boolean)?;
        let (then, otherwise) = (self.value(then)?, self.value(otherwise)?);
        let phrase = Phrase::case(&condition.phrase, &then.phrase, &otherwise.phrase);
        let sort = then.sort.common(otherwise.sort)?;
        Ok(Value::new(phrase, sort).null_if(then.may_be_null || otherwise.may_be_null))
    }

    fn binary(self, operator: &str, [left, right]: &[Tree; 2]) -> Read<Value> {
        // Only the sign of what `compareTo` gives is defined.
        if let (Tree::Member(owner, name, Some(arguments)), Tree::Number(0.0)) = (left, right)
            && let ("compareTo", [other], true) =
                (name.as_str(), &arguments[..], operator.starts_with(['<', '>', '=', '!']))
        {
            return compare(operator, self.value(owner)?, self.value(other)?);
        }
        let (left, right) = self.operands(left, right)?;
        match operator {
            "&&" | "||" => {
                let (left, right) = (left.expect(Sort::Boolean)?, right.expect(Sort::Boolean)?);
                let operator = if operator == "&&" { Operator::And } else { Operator::Or };
                let phrase = left.phrase.join(operator, &right.phrase);
                Ok(Value::condition(phrase, left.may_be_null || right.may_be_null))
            }
            "+" if left.sort == Sort::Text || right.sort == Sort::Text => {
                concatenate(&left, &right)
            }
            "+" => calculate(Operator::Add, &left, &right),
            "-" => calculate(Operator::Subtract, &left, &right),
            "*" => calculate(Operator::Multiply, &left, &right),
            "/" => calculate(Operator::Divide, &left, &right),
            "%" => calculate(Operator::Remainder, &left, &right),
            _ => compare(operator, left, right),
        }
    }

    /// A string beside an enum literal is spelled as in a model, which gt's value need not be.
    fn operands(self, left: &Tree, right: &Tree) -> Read<(Value, Value)> {
        let respelled = |tree: &Tree, value: Value, other: Sort| match (tree, other) {
            (Tree::String(text), Sort::Enum(id)) => {
                self.lookup.enum_value(id, text).map_or(Ok(value), Value::string)
            }
            _ => Ok(value),
        };
        let values = (self.value(left)?, self.value(right)?);
        let sorts = (values.0.sort, values.1.sort);
        Ok((respelled(left, values.0, sorts.1)?, respelled(right, values.1, sorts.0)?))
    }
}

fn unary(operator: &str, operand: Value) -> Read<Value> {
    match operator {
        "!" => Ok(operand.expect(Sort::Boolean)?.negated()),
        "-" => Ok(Value::new(operand.as_number()?.phrase.negative(), operand.sort)),
        _ => operand.as_number(),
    }
}

fn concatenate(left: &Value, right: &Value) -> Read<Value> {
    Ok(Value::new(left.as_text()?.join(Operator::Concatenate, &right.as_text()?), Sort::Text))
}

fn calculate(operator: Operator, left: &Value, right: &Value) -> Read<Value> {
    let (left, right) = (left.as_number()?, right.as_number()?);
    let (first, sort) = match (left.sort, right.sort) {
        (Sort::Integer, Sort::Integer) if operator != Operator::Divide => {
            (left.phrase, Sort::Integer)
        }
        _ if operator == Operator::Remainder => return Err("gt has no % for fractions".to_owned()),
        (_, Sort::Double) => (left.phrase, Sort::Double),
        _ => (left.as_double()?, Sort::Double),
    };
    Ok(Value::new(first.join(operator, &right.phrase), sort))
}

fn compare(operator: &str, left: Value, right: Value) -> Read<Value> {
    let operator = match operator {
        "==" | "===" => return left.equals(&right),
        "!=" | "!==" => return left.differs_from(&right),
        "<" => Operator::Less,
        "<=" => Operator::AtMost,
        ">" => Operator::Greater,
        _ => Operator::AtLeast,
    };
    if (left.sort, right.sort) == (Sort::Text, Sort::Text) {
        let phrase = left.phrase.collated().join(operator, &right.phrase);
        return Ok(Value::condition(phrase, left.may_be_null || right.may_be_null));
    }
    Ok(Value::condition(left.as_number()?.phrase.join(operator, &right.as_number()?.phrase), false))
}
