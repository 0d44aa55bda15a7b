//! The parameters of rules, patterns and programs.

use gt_core::*;

use super::scope::{Scope, scalar_type};
use super::{duplicate, undefined};
use crate::DeclaredTypes;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Ident};

/// Without a colon these stay PostgreSQL's types, even in a graph that has a node type `Text`.
const COMMON_TYPES: &str = "smallint int integer bigint int2 int4 int8 real float float4 float8 \
    numeric decimal bool boolean text varchar char character date time timestamp timestamptz \
    interval uuid json jsonb bytea";

#[derive(Clone, Debug)]
pub struct Declared {
    pub name: Name,
    pub at: usize,
    pub ty: LocalType,
    pub default: Option<Expr>,
}

pub fn check(metamodel: &DeclaredTypes, written: &[ast::Parameter]) -> Located<Vec<Declared>> {
    let mut all: Vec<Declared> = Vec::new();
    for parameter in written {
        let Ident { name, at } = parameter.name.clone();
        if all.iter().any(|other| other.name.folded == name.folded) {
            return Err(duplicate("parameter", &parameter.name));
        }
        let ty = type_of(metamodel, parameter)?;
        let default = match (&parameter.default, &ty) {
            (None, _) => None,
            (Some(value), LocalType::Scalar(ty)) => {
                Some(Scope::for_default(metamodel).value_for(value, ty)?)
            }
            (Some(value), LocalType::Element(_)) => {
                let message =
                    format!("parameter \"{name}\" is an element, and cannot have a default");
                return Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, value.at, message));
            }
        };
        all.push(Declared { name, at, ty, default });
    }
    Ok(all)
}

fn type_of(metamodel: &DeclaredTypes, parameter: &ast::Parameter) -> Located<LocalType> {
    let ast::Parameter { ty, has_colon, .. } = parameter;
    let name = ty.word.clone().unwrap_or_else(|| Name::quoted(&ty.sql));
    let ident = Ident { name, at: ty.at };
    let scope = Scope::new(metamodel, None);
    let named = scope.named_types(&ident, false).or_else(|_| scope.named_types(&ident, true));
    let is_scalar = COMMON_TYPES.split(' ').any(|common| common == ident.name.folded)
        || metamodel.enums.iter().any(|it| it.name.folded == ident.name.folded);
    match named {
        Ok(_) if is_scalar && !has_colon => scalar_type(metamodel, ty).map(LocalType::Scalar),
        Ok(_) if ty.is_array => {
            Err(Fault::unsupported(ty.at, "arrays of elements").hint("pass their ids as bigint[]"))
        }
        Ok(types) => Ok(LocalType::Element(types)),
        Err(_) if *has_colon => {
            let fault =
                undefined("node or edge type", &ident, metamodel.types.iter().map(|it| &it.name));
            Err(match fault.error.hint.is_none() || is_scalar {
                true => fault.hint("write a value's type after the name, with no colon"),
                false => fault,
            })
        }
        Err(_) => scalar_type(metamodel, ty).map(LocalType::Scalar),
    }
}
