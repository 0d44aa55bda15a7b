//! What reads the attributes of a variable's subtypes: `(x as Sub).attr` and `properties(x)`.

use gt_core::*;

use super::expressions::Typed;
use super::inference::TypeSet;
use super::scope::Scope;
use super::ways::build_json;
use crate::diagnostic::Located;
use crate::syntax::ast::Ident;

impl Scope<'_> {
    pub fn narrowed_attribute(
        &mut self,
        variable: VarId,
        ty: &Ident,
        name: &Ident,
    ) -> Located<Typed> {
        self.note_addition("narrowing with as");
        let (metamodel, known) = (self.metamodel, self.types_of(variable));
        let wanted = TypeSet::below(metamodel, self.types_for(variable, ty)?);
        if !known.overlaps(&wanted) {
            return Err(self.cannot_be(
                variable,
                &format!("of type {}", wanted.describe(metamodel)),
                ty.at,
            ));
        }
        let outer = self.types[variable.index()].replace(known.intersection(&wanted));
        let value = self.attribute(variable, name);
        self.types[variable.index()] = outer;
        let value = value?;
        // An attribute that the element lacks is NULL by itself.
        let is_own =
            |&id: &AttrId| TypeSet::below(metamodel, [metamodel[id].owner]).is_within(&wanted);
        if known.is_within(&wanted)
            || matches!(&value.expr, Expr::Attribute(_, all) if all.iter().all(is_own))
        {
            return Ok(value);
        }
        let arm = (Expr::Is(variable, wanted.tops(metamodel)), value.expr);
        Ok(Typed { expr: Expr::Case(vec![arm], Box::new(Expr::Null)), ..value })
    }

    pub fn properties(&mut self, variable: VarId) -> Expr {
        self.note_addition("properties()");
        let (metamodel, tops) = (self.metamodel, self.types_of(variable).tops(self.metamodel));
        let object = |ty: TypeId| {
            let pair = |&id: &AttrId| {
                [Expr::String(metamodel[id].name.to_string()), Expr::Attribute(variable, vec![id])]
            };
            build_json(
                "jsonb_build_object",
                &Vec::from_iter(metamodel[ty].attributes.iter().flat_map(pair)),
            )
        };
        let mut exact = metamodel.type_ids().filter(|&ty| metamodel.is_among(ty, &tops));
        let first = exact.next().map_or(Expr::Null, object);
        // A subtype comes after its supertypes, so the last type that fits is the most specific.
        let arms = exact.rev().filter(|&ty| !metamodel[ty].is_abstract);
        let arms = Vec::from_iter(arms.map(|ty| (Expr::Is(variable, vec![ty]), object(ty))));
        if arms.is_empty() { first } else { Expr::Case(arms, Box::new(first)) }
    }
}
