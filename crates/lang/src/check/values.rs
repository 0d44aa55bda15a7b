//! The names in a pattern that stand for no element: values, derived edges and paths.

use gt_core::*;

use super::expressions::Typed;
use super::scope::{Link, Scope};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Form, Ident};

impl Link {
    fn noun(&self) -> &'static str {
        match self {
            Link::Edge(..) => "derived edge",
            Link::Path(_) => "path",
        }
    }

    /// The error for any use of its name but the proper one.
    pub fn misuse(&self, name: &Name, at: usize) -> Fault {
        let (lack, hint) = match self {
            Link::Edge(..) => (
                "has no id, and gives only its attributes",
                format!(
                    "write {name}.attribute; to change the edge, change what its pattern reads"
                ),
            ),
            Link::Path(_) => (
                "is not a value",
                format!("write length({name}), cost({name}), nodes({name}) or edges({name})"),
            ),
        };
        Fault::new(SqlState::WRONG_OBJECT_TYPE, at, format!("{} \"{name}\" {lack}", self.noun()))
            .hint(hint)
    }

    pub fn attribute(&self, scope: &Scope, owner: &str, ident: &Ident) -> Located<Typed> {
        let Ident { name, at } = ident;
        let Link::Edge(attributes, types) = self else {
            return Err(self.misuse(&Name::quoted(owner), *at));
        };
        scope.note_attribute(types, ident);
        let found = attributes.iter().find(|it| it.0.folded == name.folded);
        found.map(|(_, value)| Typed { at: *at, ..value.clone() }).ok_or_else(|| {
            let message = format!("derived edge \"{owner}\" has no attribute \"{name}\"");
            Fault::new(SqlState::UNDEFINED_COLUMN, *at, message)
                .hint("its attributes are its pattern's columns after the first two")
                .nearest(name, attributes.iter().map(|it| &it.0))
        })
    }
}

impl Scope<'_> {
    pub fn value(&self, name: &Name) -> Option<VarId> {
        let is_it = |&id: &VarId| self.name_of(id).is_some_and(|it| it.folded == name.folded);
        self.values.iter().copied().find(is_it)
    }

    pub fn link(&self, name: &Name) -> Option<&Link> {
        self.links.iter().find(|it| it.0.folded == name.folded).map(|it| &it.1)
    }

    /// What the name stands for, if that is not an element.
    fn other_meaning(&self, name: &Name) -> Option<&'static str> {
        let meanings = [
            (self.is_match(name), "match"),
            (self.parameter(name).is_some(), "parameter"),
            (self.value(name).is_some(), "value"),
        ];
        meanings.into_iter().find(|it| it.0).map(|it| it.1).or(self.link(name).map(Link::noun))
    }

    pub fn is_value_name(&self, name: &Name) -> bool {
        self.other_meaning(name).is_some()
    }

    pub fn require_unused(&self, name: &Name, at: usize) -> Located<()> {
        match self.other_meaning(name).or(self.variable(name).map(|_| "node or an edge")) {
            None => Ok(()),
            Some(other) => {
                let message = format!("variable \"{name}\" has the name of a {other}");
                Err(Fault::new(SqlState::DUPLICATE_OBJECT, at, message))
            }
        }
    }

    pub fn declare_value(
        &mut self,
        name: Option<&Name>,
        ty: ScalarType,
        at: usize,
    ) -> Located<VarId> {
        let id = self.declare(name, false, at)?;
        self.values.extend(self.visible.pop_if(|it| *it == id));
        self.variables[id.index()].value_type = Some(ty);
        Ok(id)
    }

    pub fn declare_link(&mut self, Ident { name, at }: &Ident, link: Link) -> Located<()> {
        self.require_unused(name, *at)?;
        self.links.push((name.clone(), link));
        Ok(())
    }

    pub fn declaration_of(&self, variable: VarId) -> Atom {
        match self.variables[variable.index()].is_value() {
            true => Atom::Value(variable),
            false => Atom::Element(variable),
        }
    }

    pub fn read_value(&self, variable: VarId, at: usize) -> Typed {
        let ty = self.variables[variable.index()].value_type.clone();
        Typed { expr: Expr::Value(variable), ty: ty.filter(|ty| !ty.is_inferred()), at }
    }

    /// `e.attribute` of a derived edge, and `length(p)` and its like.
    pub fn lower_link_form(&self, written: &ast::Expr) -> Located<Option<Typed>> {
        let [operand] = &written.operands[..] else { return Ok(None) };
        let Some((link, name)) = self.name_in(operand).and_then(|it| Some((self.link(&it)?, it)))
        else {
            return Ok(None);
        };
        match (&*written.form, link) {
            (Form::Field(attribute), _) => link.attribute(self, &name.spelled, attribute).map(Some),
            (Form::Call(function), Link::Path(functions)) => {
                match functions.iter().find(|it| it.0.as_str() == function.trim_matches('"')) {
                    Some((_, Some(variable))) => Ok(Some(self.read_value(*variable, written.at))),
                    Some((_, None)) => {
                        let message =
                            format!("path \"{name}\" has derived edges, which have no ids");
                        Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, written.at, message)
                            .hint(format!("write nodes({name})")))
                    }
                    None => Ok(None),
                }
            }
            _ => Ok(None),
        }
    }
}
