//! Enums in expressions. They are stored as text, so their literals are checked here.

use gt_core::{EnumId, Expr, Piece, ScalarType, SqlState};

use super::expressions::Typed;
use super::forms::{binary, exactly, exprs, list_texts, template};
use super::scope::Scope;
use crate::diagnostic::{Fault, Located};

const ORDERS: &[&str] = &["<", "<=", ">", ">="];
const EQUALITIES: &[&str] = &["=", "<>", "IS DISTINCT FROM", "IS NOT DISTINCT FROM"];

impl Typed {
    /// The enum of which it is one value.
    pub fn enumeration(&self) -> Option<EnumId> {
        match self.ty {
            Some(ScalarType::Enum { id, is_array: false }) => Some(id),
            _ => None,
        }
    }
}

pub(super) fn single(id: EnumId) -> ScalarType {
    ScalarType::Enum { id, is_array: false }
}

/// The operands of a form that starts with `head`, such as `ARRAY[`.
fn members<'a>(expr: &'a Expr, head: &str) -> Option<Vec<&'a Expr>> {
    let Expr::Sql(pieces) = expr else { return None };
    matches!(pieces.first(), Some(Piece::Text(text)) if text == head).then(|| expr.operands())
}

impl Scope<'_> {
    /// The position of a value, from 1.
    pub(super) fn position(&self, id: EnumId, text: &str, at: usize) -> Located<usize> {
        let declared = &self.metamodel[id];
        let found = declared.values.iter().position(|value| value == text);
        found.map(|index| index + 1).ok_or_else(|| {
            let message = format!("enum \"{}\" has no value \"{text}\"", declared.name);
            let shown: Vec<_> = declared.values.iter().take(10).map(String::as_str).collect();
            let more = if shown.len() < declared.values.len() { ", ..." } else { "" };
            Fault::new(SqlState::INVALID_TEXT_REPRESENTATION, at, message)
                .hint(format!("its values are {}{more}", shown.join(", ")))
                .suggest(text, declared.values.iter().map(String::as_str))
        })
    }

    /// Checks the literals that can become the value of `expr`, if `ty` is an enum or an array of one.
    pub fn check_literals(&self, expr: &Expr, ty: &ScalarType, at: usize) -> Located<()> {
        let &ScalarType::Enum { id, is_array } = ty else { return Ok(()) };
        let (parts, ty) = match expr {
            Expr::String(text) if !is_array => return self.position(id, text, at).map(drop),
            Expr::Case(arms, otherwise) => {
                (arms.iter().map(|(_, then)| then).chain([&**otherwise]).collect(), ty.clone())
            }
            Expr::Call(name, _) if name == "coalesce" => (expr.operands(), ty.clone()),
            _ => (members(expr, "ARRAY[").unwrap_or_default(), single(id)),
        };
        parts.into_iter().try_for_each(|part| self.check_literals(part, &ty, at))
    }

    pub fn check_fits(&self, value: &Typed, ty: &ScalarType) -> Located<()> {
        if let (Some(ScalarType::Enum { id: found, .. }), ScalarType::Enum { id, .. }) =
            (&value.ty, ty)
            && found != id
        {
            let (found, wanted) = (&self.metamodel[*found].name, &self.metamodel[*id].name);
            let message =
                format!("expected a value of enum \"{wanted}\", found one of \"{found}\"");
            return Err(Fault::new(SqlState::DATATYPE_MISMATCH, value.at, message)
                .hint("to go by their spelling, cast to text"));
        }
        self.check_literals(&value.expr, ty, value.at)
    }

    /// The enum of values that must be of one type, if any of them is of an enum.
    pub fn common_enum<'t>(
        &self,
        values: impl IntoIterator<Item = &'t Typed> + Clone,
    ) -> Located<Option<EnumId>> {
        let Some(id) = values.clone().into_iter().find_map(Typed::enumeration) else {
            return Ok(None);
        };
        values.into_iter().try_for_each(|value| self.check_fits(value, &single(id)))?;
        Ok(Some(id))
    }

    pub fn comparison(&self, operator: &str, operands: [Typed; 2]) -> Located<Expr> {
        if ORDERS.contains(&operator) {
            if let Some(compound) = operands.iter().find(|it| self.holds_enums(it)) {
                let what = "order comparisons of rows and arrays that hold enums";
                return Err(
                    Fault::unsupported(compound.at, what).hint("compare the values one by one")
                );
            }
            let [left, right] = exactly(self.in_declared_order(operands.into())?)?;
            return Ok(binary(operator, left, right));
        }
        if EQUALITIES.contains(&operator) {
            self.common_enum(&operands)?;
        }
        // PostgreSQL's array operators do not mix `text[]` with an array of a domain.
        let array_type = operands
            .iter()
            .filter_map(|it| it.ty.clone())
            .find(|ty| matches!(ty, ScalarType::Enum { is_array: true, .. }));
        let [left, right] = operands.map(|operand| match &array_type {
            Some(ty) if members(&operand.expr, "ARRAY[").is_some() => {
                self.check_fits(&operand, ty)?;
                Ok(Expr::Cast(Box::new(operand.expr), ty.clone()))
            }
            _ => Ok(operand.expr),
        });
        Ok(binary(operator, left?, right?))
    }

    fn holds_enums(&self, value: &Typed) -> bool {
        let is_enum = |ty: &ScalarType| matches!(ty, ScalarType::Enum { .. });
        let fields = members(&value.expr, "ROW(").unwrap_or_default();
        matches!(value.ty, Some(ScalarType::Enum { is_array: true, .. }))
            || fields.into_iter().any(|field| match field {
                Expr::Attribute(_, all) => all.iter().any(|&it| is_enum(&self.metamodel[it].ty)),
                Expr::Parameter(id) => is_enum(&self.parameters[id.index()].ty),
                Expr::Value(id) => {
                    self.variables[id.index()].value_type.as_ref().is_some_and(is_enum)
                }
                Expr::Cast(_, ty) => is_enum(ty),
                _ => false,
            })
    }

    pub fn quantified(
        &self,
        operator: &str,
        word: &str,
        left: Typed,
        array: Typed,
    ) -> Located<Expr> {
        let of_array = match array.ty {
            Some(ScalarType::Enum { id, .. }) => Some(id),
            _ => None,
        };
        let texts = ["", &format!(" {operator} {word} ("), ")"];
        let is_order = ORDERS.contains(&operator);
        if let Some(id) = left.enumeration().or(of_array)
            && (is_order || EQUALITIES.contains(&operator))
        {
            self.check_fits(&left, &single(id))?;
            self.check_fits(&array, &ScalarType::Enum { id, is_array: true })?;
            if is_order {
                let Some(elements) = members(&array.expr, "ARRAY[") else {
                    let what = "order comparisons of an enum with a computed array";
                    return Err(Fault::unsupported(array.at, what).hint("write array[...]"));
                };
                let rank =
                    |it: &Expr| self.rank(id, Typed { expr: it.clone(), ty: None, at: array.at });
                let ranks = elements.into_iter().map(rank).collect::<Located<Vec<_>>>()?;
                let ranks = template(&list_texts("ARRAY[", ranks.len(), "]"), ranks);
                return Ok(template(&texts, [self.rank(id, left)?, ranks]));
            }
        }
        Ok(template(&texts, [left.expr, array.expr]))
    }

    pub fn call(&self, name: &str, arguments: Vec<Typed>, at: usize) -> Located<Typed> {
        let keeps_type = ["coalesce", "nullif", "greatest", "least"].contains(&name);
        let enumeration = if keeps_type { self.common_enum(&arguments)? } else { None };
        let expr = match enumeration {
            Some(id) if name == "greatest" || name == "least" => {
                self.value_at(id, Expr::Call(name.to_owned(), self.in_declared_order(arguments)?))
            }
            _ => Expr::Call(name.to_owned(), exprs(arguments)),
        };
        Ok(Typed { expr, ty: enumeration.map(single), at })
    }
}
