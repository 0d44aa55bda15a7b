//! `id(x)`, for keys of any type and width.

use gt_core::{Error, Metamodel, Result, TypeId, VarId};
use gt_run::Value;

use super::{Compiler, Term};
use crate::{Host, ValueType};

pub(crate) fn key_types(
    metamodel: &Metamodel,
    ty: TypeId,
    host: &mut dyn Host,
) -> Result<Vec<ValueType>> {
    match metamodel.key(ty) {
        [] => Ok(vec![host.key_type(metamodel[ty].family)?]),
        attributes => attributes.iter().map(|&id| host.attribute_type(id)).collect(),
    }
}

/// Several columns make an array, which is a JSON one where their types differ.
pub(crate) fn key_as_sql(columns: &[String], types: &[ValueType]) -> String {
    let list = columns.join(", ");
    match types {
        [_] => list,
        _ if types.windows(2).all(|pair| pair[0] == pair[1]) => format!("ARRAY[{list}]"),
        _ => format!("jsonb_build_array({list})"),
    }
}

/// The families whose keys are read in one way.
struct Shape {
    families: Vec<TypeId>,
    types: Vec<ValueType>,
}

impl Compiler<'_> {
    /// JSON, where the variable's types have keys of several shapes.
    pub(super) fn identity(&mut self, variable: VarId) -> Result<(Term, ValueType)> {
        let (metamodel, shapes) = (self.metamodel, self.shapes(variable)?);
        let (mut arms, mut result) = (Vec::new(), None);
        for Shape { families, types } in &shapes {
            let column = |(position, &ty)| (Term::KeyColumn(variable, position), ty);
            let mut inputs: Vec<_> = types.iter().enumerate().map(column).collect();
            let sql =
                key_as_sql(&Vec::from_iter((1..=types.len()).map(|n| format!("${n}"))), types);
            match (shapes.len(), types.len()) {
                (1, 1) => return Ok(inputs.remove(0)),
                (1, _) => return self.hand_over(&sql, inputs, None),
                _ => {}
            }
            let (json, ty) = self.hand_over(&format!("to_jsonb({sql})"), inputs, None)?;
            let is_among =
                metamodel.types.iter().map(|it| Value::Bool(families.contains(&it.family)));
            arms.push((Term::ByType(variable, is_among.collect()), json));
            result = Some(ty);
        }
        let ty = result.ok_or_else(|| Error::internal("a variable has no type"))?;
        Ok((Term::Case(arms, Box::new(Term::Constant(Value::Null))), ty))
    }

    fn shapes(&mut self, variable: VarId) -> Result<Vec<Shape>> {
        let mut shapes: Vec<Shape> = Vec::new();
        for &ty in &self.rule[variable].types {
            let (family, types) =
                (self.metamodel[ty].family, key_types(self.metamodel, ty, self.host)?);
            match shapes.iter_mut().find(|shape| shape.types == types) {
                Some(shape) => shape.families.push(family),
                None => shapes.push(Shape { families: vec![family], types }),
            }
        }
        Ok(shapes)
    }
}
