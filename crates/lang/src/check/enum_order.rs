//! Lowers the order of an enum, which is stored as text, and recognises what that leaves.
//!
//! With `enum Size { small, large }`, `x.size < 'large'` becomes
//! `array_position(ARRAY['small', 'large'], x.size) < 2`.

use gt_core::{Enum, EnumId, Expr, Metamodel, ScalarType};

use super::enums::single;
use super::expressions::Typed;
use super::forms::{exprs, list_texts, template};
use super::scope::Scope;
use crate::diagnostic::Located;

impl Scope<'_> {
    fn all_values(&self, id: EnumId) -> Expr {
        let values = &self.metamodel[id].values;
        template(&list_texts("ARRAY[", values.len(), "]"), values.iter().cloned().map(Expr::String))
    }

    /// The inverse of `rank`.
    pub fn value_at(&self, id: EnumId, position: Expr) -> Expr {
        let value = template(&["(", ")[", "]"], [self.all_values(id), position]);
        Expr::Cast(Box::new(value), single(id))
    }

    pub fn rank(&self, id: EnumId, value: Typed) -> Located<Expr> {
        let checked = match value.expr {
            Expr::String(text) => {
                return Ok(Expr::Number(self.position(id, &text, value.at)?.to_string()));
            }
            expr if value.ty == Some(single(id)) => expr,
            expr => Expr::Cast(Box::new(expr), single(id)),
        };
        Ok(Expr::Call(
            "array_position".to_owned(),
            vec![
                self.all_values(id),
                Expr::Cast(Box::new(checked), ScalarType::Sql("text".to_owned())),
            ],
        ))
    }

    /// Values that are about to be ordered: an enum's are replaced by their positions.
    pub fn in_declared_order(&self, values: Vec<Typed>) -> Located<Vec<Expr>> {
        match self.common_enum(&values)? {
            Some(id) => values.into_iter().map(|value| self.rank(id, value)).collect(),
            None => Ok(exprs(values)),
        }
    }
}

/// The enum and the value, if the expression is the position of a value.
pub fn ranked<'a>(metamodel: &'a Metamodel, expr: &'a Expr) -> Option<(&'a Enum, &'a Expr)> {
    let Expr::Call(name, arguments) = expr else { return None };
    let ("array_position", [all, Expr::Cast(value, _)]) = (name.as_str(), &arguments[..]) else {
        return None;
    };
    Some((listed_enum(metamodel, all)?, value))
}

/// The enum, if the expression is the array of all its values.
pub fn listed_enum<'a>(metamodel: &'a Metamodel, array: &Expr) -> Option<&'a Enum> {
    let items = array.operands();
    let texts =
        || items.iter().map(|item| if let Expr::String(text) = item { Some(text) } else { None });
    metamodel.enums.iter().find(|it| it.values.iter().map(Some).eq(texts()))
}
