//! Resolves the names in expressions. Their types are PostgreSQL's to check, except for elements and
//! enums, of which it knows nothing.

use gt_core::*;

use super::arguments;
use super::forms::binary;
use super::scope::Scope;
use super::usages::Used;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Form, Ident};

#[derive(Clone)]
pub struct Typed {
    pub expr: Expr,
    /// Known for attributes, parameters and casts, and wherever it is an enum.
    pub ty: Option<ScalarType>,
    pub at: usize,
}

impl Scope<'_> {
    /// The value for an attribute or a parameter of type `ty`. It is not cast.
    pub fn value_for(&mut self, written: &ast::Expr, ty: &ScalarType) -> Located<Expr> {
        let value = match self.argument_in(written) {
            Some(json) => {
                Typed { expr: arguments::inline(json, Some(ty)), ty: None, at: written.at }
            }
            None => self.lower(written)?,
        };
        self.check_fits(&value, ty)?;
        Ok(value.expr)
    }

    /// `{name: value}` in a pattern.
    pub fn attribute_equals(
        &mut self,
        id: VarId,
        name: &Ident,
        value: &ast::Expr,
    ) -> Located<Expr> {
        let attribute = self.attribute(id, name)?;
        let value = match &attribute.ty {
            Some(ty) => self.value_for(value, ty)?,
            None => self.lower(value)?.expr,
        };
        Ok(binary("=", attribute.expr, value))
    }

    /// The variable that the expression names, in a place where an element is expected.
    pub fn element(&self, written: &ast::Expr) -> Option<VarId> {
        self.variable(&self.name_in(written)?)
    }

    pub(super) fn argument_in(&self, written: &ast::Expr) -> Option<&serde_json::Value> {
        match &*written.form {
            Form::Name(name) => {
                let is_hidden = self.variable(name).is_some() || self.is_value_name(name);
                self.argument(name).filter(|_| !is_hidden)
            }
            _ => None,
        }
    }

    pub fn readable(&self, variable: VarId, at: usize) -> Located<VarId> {
        if self.created.contains(&variable) {
            let message =
                format!("cannot read {}, which the rule creates", self.describe(variable));
            return Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, at, message)
                .hint("expressions read the graph as it was before the rewrite"));
        }
        Ok(variable)
    }

    pub fn lower(&mut self, written: &ast::Expr) -> Located<Typed> {
        if let Some(typed) = self.lower_element_form(written)? {
            return Ok(typed);
        }
        let mut operands = Vec::with_capacity(written.operands.len());
        for operand in &written.operands {
            operands.push(self.lower(operand)?);
        }
        self.combine(written, operands)
    }

    /// The forms whose operands are elements, not values.
    fn lower_element_form(&mut self, written: &ast::Expr) -> Located<Option<Typed>> {
        let at = written.at;
        if let Some(typed) = self.lower_link_form(written)? {
            return Ok(Some(typed));
        }
        if let (Form::Field(name), [operand]) = (&*written.form, &written.operands[..])
            && let (Form::As(ty), [narrowed]) = (&*operand.form, &operand.operands[..])
            && let Some(variable) = self.element(narrowed)
        {
            return self.narrowed_attribute(self.readable(variable, at)?, ty, name).map(Some);
        }
        if let Form::As(ty) = &*written.form {
            let message = "\"as\" narrows a node or an edge, to read one of its attributes";
            return Err(Fault::syntax(ty.at, message)
                .hint(format!("write (x as {}).attribute, or cast a value with ::", ty.name)));
        }
        if let (Form::Field(_), Some(member)) = (&*written.form, self.name_in(written)) {
            let (expr, ty) = self.named_value(&member, at)?;
            return Ok(Some(Typed { expr, ty, at }));
        }
        let elements: Option<Vec<_>> = written.operands.iter().map(|it| self.element(it)).collect();
        let elements = elements.unwrap_or_default();
        let expr = match (&*written.form, elements.as_slice()) {
            (Form::Field(name), &[x]) => {
                self.note_usage_of(x, name.at, Used::Value);
                return self.attribute(self.readable(x, at)?, name).map(Some);
            }
            (Form::Call(name), &[x]) if name == "id" => Expr::Id(self.readable(x, at)?),
            (Form::Call(name), &[x]) if name == "type" => Expr::TypeName(self.readable(x, at)?),
            (Form::Call(name), &[x]) if name == "properties" => {
                self.note_usage_of(x, at, Used::Properties);
                self.properties(self.readable(x, at)?)
            }
            (Form::IsType(name), &[x]) => {
                let mut types = self.types_for(x, name)?;
                types.retain(|&ty| self.metamodel.fault(ty).is_none());
                Expr::Is(self.readable(x, at)?, types)
            }
            (Form::Binary(operator), &[x, y]) if operator == "=" || operator == "<>" => {
                let (x, y) = (self.readable(x, at)?, self.readable(y, at)?);
                // Unrelated types may use the same id, so theirs must not be compared.
                match (self.types_of(x).overlaps(&self.types_of(y)), operator == "=") {
                    (true, true) => Expr::Same(x, y),
                    (true, false) => Expr::Not(Box::new(Expr::Same(x, y))),
                    (false, is_equality) => Expr::Bool(!is_equality),
                }
            }
            _ => return Ok(None),
        };
        Ok(Some(Typed { expr, ty: None, at }))
    }

    pub fn attribute(&self, variable: VarId, name: &Ident) -> Located<Typed> {
        let (expr, ty) = match self.attributes(variable, name) {
            Ok(attributes) => {
                let mut types = attributes.iter().map(|&attribute| &self.metamodel[attribute].ty);
                let ty = types.next().filter(|&first| types.all(|other| other == first)).cloned();
                (Expr::Attribute(variable, attributes), ty)
            }
            Err(_) if name.name.folded == "id" => (Expr::Id(variable), None),
            Err(fault) => return Err(fault),
        };
        Ok(Typed { expr, ty, at: name.at })
    }

    pub(super) fn named_value(
        &self,
        name: &Name,
        at: usize,
    ) -> Located<(Expr, Option<ScalarType>)> {
        if let Some(row) = self.row {
            let column = self.attributes(row, &Ident { name: name.clone(), at })?;
            let ty = column.first().map(|&id| self.metamodel[id].ty.clone());
            return Ok((Expr::Attribute(row, column), ty));
        }
        if let Some(variable) = self.variable(name) {
            let message = format!("{} is not a value", self.describe(variable));
            return Err(Fault::new(SqlState::DATATYPE_MISMATCH, at, message).hint(format!(
                "use id({name}) or an attribute; an element can only be compared with another, by = or <>"
            )));
        }
        if let Some(Typed { expr, ty, .. }) = self.value(name).map(|it| self.read_value(it, at)) {
            return Ok((expr, ty));
        }
        if let Some(link) = self.link(name) {
            return Err(link.misuse(name, at));
        }
        if let Some(id) = self.parameter(name) {
            return Ok((Expr::Parameter(id), Some(self.parameters[id.index()].ty.clone())));
        }
        if self.is_match(name) {
            let message = format!("match \"{name}\" is not a value");
            return Err(Fault::new(SqlState::DATATYPE_MISMATCH, at, message)
                .hint(format!("read one of its parts, as in {name}.x")));
        }
        if let Some(json) = self.argument(name) {
            return Ok((arguments::inline(json, None), None));
        }
        let mut others: Vec<_> = self.parameters.iter().map(|it| it.name.clone()).collect();
        others
            .extend(self.arguments.iter().flat_map(|it| it.keys()).map(|key| Name::unquoted(key)));
        let ident = Ident { name: name.clone(), at };
        let fault = self.unknown_name("variable or parameter", &ident, &others);
        let mut owners = self.visible.iter().filter(|&&id| self.attributes(id, &ident).is_ok());
        let mut values = self.metamodel.enums.iter().flat_map(|it| &it.values);
        Err(if let Some(owner) = owners.next().and_then(|&id| self.name_of(id)) {
            fault.hint(format!("did you mean \"{owner}.{name}\"?"))
        } else if values.any(|value| *value == name.spelled) {
            fault.hint(format!("an enum value is written as a string: '{name}'"))
        } else {
            Fault { may_be_string: true, ..fault }
        })
    }
}
