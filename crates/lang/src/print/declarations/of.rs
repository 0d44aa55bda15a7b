//! The declarations that give a metamodel.

use gt_core::{EdgeType, Expr, Metamodel, ScalarType, Storage, TypeId, quote};

use super::{Attribute, AttributeType, Edge, Role, Schema, Shape, Type};
use crate::DeclaredTypes;

impl Schema {
    /// As types of gt's own, with only those defaults that are constants.
    pub fn of(metamodel: &DeclaredTypes) -> Self {
        let types = metamodel.type_ids().filter(|&ty| !metamodel.surface(ty).is_role);
        Self {
            enums: metamodel.enums.clone(),
            types: types.map(|ty| declare(metamodel, ty)).collect(),
        }
    }
}

fn declare(metamodel: &DeclaredTypes, id: TypeId) -> Type {
    let ty = &metamodel[id];
    Type {
        name: ty.name.clone(),
        comment: ty.comment.clone(),
        is_abstract: ty.is_abstract,
        is_enforced: metamodel.surface(id).is_enforced,
        supertypes: ty.supertypes.iter().map(|&it| metamodel[it].name.clone()).collect(),
        table: table(ty),
        attributes: attributes(metamodel, id),
        shape: match &ty.edge {
            Some(it) => Shape::Edge(edge(metamodel, id, it)),
            None if metamodel.surface(id).is_relation => Shape::Relation(roles(metamodel, id)),
            None => Shape::Node,
        },
    }
}

fn table(ty: &gt_core::Type) -> Option<String> {
    (!ty.storage.is_adopted() && ty.table != ty.name.folded).then(|| ty.table.clone())
}

fn edge(metamodel: &DeclaredTypes, id: TypeId, edge: &EdgeType) -> Edge {
    Edge {
        ends: [0, 1]
            .map(|end| (metamodel[edge.ends[end].ty].name.clone(), edge.ends[1 - end].degree)),
        is_unique: edge.is_unique,
        is_undirected: metamodel.surface(id).is_undirected,
        is_containment: edge.is_containment,
        is_ordered: edge.position.is_some_and(|it| metamodel[it].owner == id),
        is_column: matches!(metamodel[id].storage, Storage::Column(_)),
        opposite: metamodel.surface(id).opposite.clone(),
    }
}

fn roles(metamodel: &DeclaredTypes, relation: TypeId) -> Vec<Role> {
    let own = metamodel
        .edge_types()
        .filter(|&(id, it)| metamodel.surface(id).is_role && it.ends[0].ty == relation);
    own.map(|(id, edge)| Role {
        name: metamodel[id].name.clone(),
        participant: metamodel[edge.ends[1].ty].name.clone(),
        bounds: (!edge.is_mandatory).then_some(edge.ends[0].degree),
        is_ordered: edge.position.is_some(),
        table: table(&metamodel[id]).filter(|_| !edge.is_mandatory),
        attributes: attributes(metamodel, id),
    })
    .collect()
}

fn attributes(metamodel: &DeclaredTypes, id: TypeId) -> Vec<Attribute> {
    let declared = metamodel.own_attributes(id).filter(|&it| !metamodel.is_position(it));
    declared.map(|it| attribute(metamodel, &metamodel[it])).collect()
}

fn attribute(metamodel: &Metamodel, attribute: &gt_core::Attribute) -> Attribute {
    Attribute {
        name: attribute.name.clone(),
        ty: match &attribute.ty {
            ScalarType::Enum { id, is_array } => {
                AttributeType::Enum { name: metamodel[*id].name.clone(), is_array: *is_array }
            }
            other => AttributeType::Sql(other.to_sql(metamodel, "")),
        },
        is_not_null: attribute.is_not_null,
        is_unique: attribute.is_unique,
        is_indexed: attribute.is_indexed,
        default: constant_default(attribute),
    }
}

/// Its default as SQL text, if that is a literal, perhaps with a cast to the attribute's own type.
pub fn constant_default(attribute: &gt_core::Attribute) -> Option<String> {
    let literal = match attribute.default.as_ref()? {
        Expr::Cast(inner, ty) if ty.is_same_as(&attribute.ty) => inner,
        other => other,
    };
    match literal {
        Expr::Bool(value) => Some(value.to_string()),
        Expr::Number(digits) => Some(digits.clone()),
        Expr::String(text) => Some(quote::literal(text)),
        _ => None,
    }
}
