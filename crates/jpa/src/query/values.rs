//! Expressions that are values. Only those that mean the same in JPQL as in PostgreSQL pass.

use gt_core::{AttrId, Error, Expr, Piece, Result, VarId};

use super::Builder;
use crate::entities::Role;
use crate::kind::Kind;
use crate::literal::{is_iso_date, jpql_string};
use crate::unsupported;

pub(super) struct Value {
    pub text: String,
    pub kind: Kind,
    pub form: Form,
}

pub(super) enum Form {
    Field,
    Parameter,
    /// With its digits.
    Number(String),
    /// With its text. Its type is open.
    String(String),
    Computed,
}

impl Value {
    fn computed(text: String, kind: Kind) -> Self {
        Self { text, kind, form: Form::Computed }
    }

    /// Two operands of one operator.
    pub fn pair(a: Self, b: Self) -> Result<[Self; 2]> {
        let a = a.beside(&b)?;
        let b = b.beside(&a)?;
        if a.kind != b.kind && !(a.kind.is_number() && b.kind.is_number()) {
            return Err(unsupported(format!("the conversion between {} and {}", a.text, b.text)));
        }
        Ok([a, b])
    }

    /// A provider converts a literal or a parameter to the Java type beside it, where PostgreSQL
    /// would widen the other operand. That must lose nothing.
    fn beside(self, other: &Self) -> Result<Self> {
        let is_exact = match (&self.form, &other.form) {
            (Form::String(text), _) if other.kind == Kind::Date && is_iso_date(text) => {
                return Ok(Self::computed(format!("{{d {}}}", self.text), Kind::Date));
            }
            (Form::Number(_), Form::Number(_)) => self.kind.is_integer(),
            (Form::Number(digits), _) => other.kind.holds(digits),
            (Form::Parameter, Form::Field | Form::Computed) => {
                self.kind == other.kind || self.kind < other.kind && other.kind != Kind::Float
            }
            _ => true,
        };
        if is_exact {
            return Ok(self);
        }
        Err(unsupported(format!("{} beside {}, whose type cannot hold it", self.text, other.text)))
    }
}

impl Builder<'_> {
    pub(super) fn value(&self, expr: &Expr) -> Result<Value> {
        gt_core::checkpoint();
        Ok(match expr {
            Expr::Bool(value) => Value::computed(value.to_string().to_uppercase(), Kind::Boolean),
            Expr::Number(digits) => number(digits)?,
            Expr::String(text) => Value {
                text: jpql_string(text),
                kind: Kind::Text,
                form: Form::String(text.clone()),
            },
            Expr::Parameter(id) => {
                let (parameter, name) = (&self.rule[*id], &self.parameters[id.index()]);
                let kind = Kind::of(&parameter.ty, None).ok_or_else(|| {
                    unsupported(format!("the type of parameter \"{}\"", parameter.name))
                })?;
                Value { text: format!(":{name}"), kind, form: Form::Parameter }
            }
            Expr::Id(variable) => {
                let text = format!("{}.id", self.alias_of(*variable)?);
                Value { text, kind: Kind::Long, form: Form::Field }
            }
            Expr::Attribute(variable, among) => self.attribute(*variable, among)?,
            Expr::Cast(text, ty) if ty.canonical() == "date" => match &**text {
                Expr::String(text) if is_iso_date(text) => {
                    Value::computed(format!("{{d {}}}", jpql_string(text)), Kind::Date)
                }
                _ => return Err(refusal(expr)),
            },
            Expr::Prefix(sign, operand) if sign == "-" => {
                self.arithmetic("-", &Expr::Number("0".to_owned()), operand)?
            }
            Expr::Binary(operator, a, b) if operator == "||" => {
                let (a, b) = (self.text(a, "||")?, self.text(b, "||")?);
                Value::computed(format!("CONCAT({a}, {b})"), Kind::Text)
            }
            Expr::Binary(operator, a, b) if ["+", "-", "*", "/", "%"].contains(&&**operator) => {
                self.arithmetic(operator, a, b)?
            }
            Expr::Call(name, arguments) => {
                self.call(name, arguments)?.ok_or_else(|| refusal(expr))?
            }
            _ => return Err(refusal(expr)),
        })
    }

    pub(super) fn text(&self, expr: &Expr, user: &str) -> Result<String> {
        match self.value(expr)? {
            Value { kind: Kind::Text, text, .. } => Ok(text),
            _ => Err(unsupported(format!("{user} on anything but text"))),
        }
    }

    fn attribute(&self, variable: VarId, among: &[AttrId]) -> Result<Value> {
        let found = self.rows_of(variable).find_map(|row| {
            among.iter().find_map(|&id| {
                let field = self.entities.field(row.ty, Role::Attribute(id))?;
                Some((id, format!("{}.{field}", row.alias)))
            })
        });
        let name = among.first().map_or("", |&id| &self.metamodel[id].name.spelled);
        let (id, text) = found
            .ok_or_else(|| unsupported(format!("attribute \"{name}\" of a choice of types")))?;
        let kind = self.entities.kind(id).ok_or_else(|| {
            unsupported(format!("attribute \"{name}\" of type {}", self.entities.mapping[id].ty))
        })?;
        Ok(Value { text, kind, form: Form::Field })
    }

    fn arithmetic(&self, operator: &str, a: &Expr, b: &Expr) -> Result<Value> {
        let [a, b] = Value::pair(self.value(a)?, self.value(b)?)?;
        let kind = a.kind.max(b.kind);
        // Beside a `real`, a provider makes an integer a `real`, and PostgreSQL makes both doubles.
        let is_rounded = kind == Kind::Float && a.kind != b.kind;
        if !kind.is_number() || is_rounded || operator == "%" && !kind.is_integer() {
            return Err(unsupported(format!("operator {operator} on {} and {}", a.text, b.text)));
        }
        // Such a literal is a double in JPQL, and exact in PostgreSQL.
        let is_fraction = |it: &&Value| matches!(it.form, Form::Number(_)) && !it.kind.is_integer();
        if let Some(fraction) =
            [&a, &b].into_iter().find(is_fraction).filter(|_| kind != Kind::Double)
        {
            return Err(unsupported(format!("exact arithmetic with {}", fraction.text)));
        }
        let text = match operator {
            "%" => format!("MOD({}, {})", a.text, b.text),
            _ => format!("({} {operator} {})", a.text, b.text),
        };
        Ok(Value::computed(text, kind))
    }

    fn call(&self, name: &str, arguments: &[Expr]) -> Result<Option<Value>> {
        let function = name.to_ascii_uppercase();
        let (text, kind) = match (name, arguments) {
            ("lower" | "upper", [text]) => (self.text(text, name)?, Kind::Text),
            ("length", [text]) => (self.text(text, name)?, Kind::Integer),
            ("abs", [number]) => self.value(number).map(|it| (it.text, it.kind))?,
            ("coalesce" | "nullif", [a, b]) => {
                let [a, b] = Value::pair(self.value(a)?, self.value(b)?)?;
                // The result takes the Java type of the first.
                if a.kind < b.kind && !matches!(b.form, Form::Number(_)) {
                    return Ok(None);
                }
                (format!("{}, {}", a.text, b.text), a.kind)
            }
            _ => return Ok(None),
        };
        Ok(Some(Value::computed(format!("{function}({text})"), kind)))
    }
}

fn number(digits: &str) -> Result<Value> {
    let (text, kind) = match (digits.parse::<i64>(), digits.parse::<f64>()) {
        (Ok(whole), _) if Kind::Integer.holds(digits) => (whole.to_string(), Kind::Integer),
        (Ok(whole), _) => (format!("{whole}L"), Kind::Long),
        (_, Ok(fraction)) if fraction.is_finite() => (format!("{fraction:?}D"), Kind::Decimal),
        _ => return Err(unsupported(format!("the number {digits}"))),
    };
    Ok(Value { text, kind, form: Form::Number(digits.to_owned()) })
}

/// Names the outermost form of the expression.
pub(super) fn refusal(expr: &Expr) -> Error {
    unsupported(match expr {
        Expr::Null => "NULL as a value".to_owned(),
        Expr::TypeName(_) => "the name of an element's type".to_owned(),
        Expr::Aggregate(it) => format!("{} outside a comparison", it.function.as_str()),
        Expr::Prefix(operator, _) | Expr::Binary(operator, ..) => {
            format!("operator {operator} here")
        }
        Expr::Call(name, _) => format!("this call of function {name}"),
        Expr::Cast(..) => "a cast".to_owned(),
        Expr::Case(..) => "CASE".to_owned(),
        Expr::Sql(pieces) => {
            let shown = pieces.iter().map(|piece| match piece {
                Piece::Text(text) => text,
                Piece::Operand(_) => "...",
            });
            format!("the form {}", shown.collect::<String>())
        }
        _ => "a condition as a value".to_owned(),
    })
}
