//! What makes an edge type: its ends, its kind, and what it takes from its supertypes.

use std::collections::HashMap;

use gt_core::*;

use super::prerequisites::Part;
use super::storage::invalid;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Ident};
use crate::{DeclaredTypes, Surface};

fn narrows(metamodel: &DeclaredTypes, ends: [TypeId; 2], parent: TypeId) -> bool {
    let wider = metamodel[parent].edge.iter().flat_map(|edge| &edge.ends);
    wider.zip(ends).all(|(wide, narrow)| metamodel.is_subtype(narrow, wide.ty))
}

/// Of the edge types that share a label, the one that an edge with these ends can extend.
pub fn supertype_among(
    metamodel: &DeclaredTypes,
    candidates: &[TypeId],
    [source, target]: [TypeId; 2],
) -> Option<TypeId> {
    let fitting = |ends| candidates.iter().find(|&&parent| narrows(metamodel, ends, parent));
    fitting([source, target]).or(fitting([target, source])).or(candidates.first()).copied()
}

/// An edge type that is declared `ordered` has no position yet.
pub fn build(
    metamodel: &DeclaredTypes,
    Part { declaration, ty, .. }: Part,
    written: &ast::EdgeType,
    supertypes: &[TypeId],
    ends: [TypeId; 2],
) -> Located<(EdgeType, Surface)> {
    let mut edge = EdgeType {
        ends: End::BOTH.map(|end| {
            let degree = written.ends[end.other().index()].bounds;
            let is_exclusive = degree.max == Some(1);
            EndType { reference: None, ty: ends[end.index()], is_exclusive, degree }
        }),
        is_unique: written.is_unique,
        is_unique_both_ways: false,
        is_one_both_ways: false,
        is_containment: written.is_containment,
        is_mandatory: ty.is_mandatory_role(),
        position: None,
    };
    let mut surface = Surface {
        is_role: written.is_role,
        is_undirected: written.is_undirected,
        opposite: written.opposite.as_ref().map(|label| label.name.clone()),
        ..Surface::default()
    };
    if written.is_undirected {
        if ends[0] == ends[1] && edge.ends.iter().any(|end| end.is_exclusive) {
            edge.ends.iter_mut().for_each(|end| end.is_exclusive = true);
        }
        // It is stored the way round that its supertypes are.
        if !supertypes.iter().all(|&parent| narrows(metamodel, ends, parent)) {
            edge.ends.reverse();
            surface.is_turned = true;
        }
    }
    for (&parent, ident) in supertypes.iter().zip(&ty.supertypes) {
        inherit(metamodel, &mut edge, &surface, &declaration.name.name, parent, ident.at)?;
        if metamodel[parent].ancestors.first() != metamodel[supertypes[0]].ancestors.first() {
            let (first, second) = (&metamodel[supertypes[0]].name, &ident.name);
            let message = format!("\"{first}\" and \"{second}\" have no common supertype");
            return Err(invalid(ident.at, message)
                .hint("all the supertypes of an edge type must descend from one edge type"));
        }
    }
    check_kind(&declaration.name, ty, written, &edge)?;
    check_ends(metamodel, written, ends, &edge)?;
    Ok((edge, surface))
}

fn inherit(
    metamodel: &DeclaredTypes,
    edge: &mut EdgeType,
    surface: &Surface,
    label: &Name,
    parent: TypeId,
    at: usize,
) -> Located<()> {
    let Type { name, edge: Some(inherited), storage, .. } = &metamodel[parent] else {
        return Ok(());
    };
    let arrow = if metamodel.surface(parent).is_undirected { "<->" } else { "->" };
    let [source, target] = End::BOTH.map(|end| &metamodel[inherited.ends[end.index()].ty].name);
    let reason = if metamodel.surface(parent).is_role {
        "it is a role"
    } else if storage.is_column() {
        "it is stored in a column"
    } else if metamodel.surface(parent).is_undirected != surface.is_undirected {
        "only one of them is directed"
    } else if !narrows(metamodel, End::BOTH.map(|end| edge.ends[end.index()].ty), parent) {
        "a subtype can only narrow the ends"
    } else {
        edge.is_containment |= inherited.is_containment;
        edge.position = edge.position.or(inherited.position);
        return Ok(());
    };
    Err(invalid(at, format!("edge type \"{label}\" cannot extend \"{name}\": {reason}"))
        .hint(format!("\"{name}\" is {source} {arrow} {target}")))
}

fn check_kind(
    label: &Ident,
    ty: &ast::Type,
    written: &ast::EdgeType,
    kind: &EdgeType,
) -> Located<()> {
    let is_column = matches!(ty.storage, ast::Storage::Column | ast::Storage::AdoptedColumn(_));
    let undirected = (written.is_undirected, "undirected");
    let containment = (kind.is_containment, "a containment");
    let ordered = (written.is_ordered, "ordered");
    let (column, adopted) = ((is_column, "stored in a column"), (ty.is_adopted(), "adopted"));
    let conflicts = [
        (undirected, containment),
        (undirected, ordered),
        (undirected, (written.opposite.is_some(), "read backwards by an opposite")),
        (undirected, column),
        (containment, adopted),
        (ordered, adopted),
        (ordered, column),
        ((ty.is_abstract, "abstract"), column),
        ((!ty.supertypes.is_empty(), "a subtype"), column),
    ];
    let Some(((_, one), (_, other))) = conflicts.into_iter().find(|(a, b)| a.0 && b.0) else {
        return Ok(());
    };
    Err(invalid(label.at, format!("edge type \"{}\" cannot be {one} and {other}", label.name)))
}

fn check_ends(
    metamodel: &DeclaredTypes,
    written: &ast::EdgeType,
    ends: [TypeId; 2],
    kind: &EdgeType,
) -> Located<()> {
    for end in End::BOTH {
        let Type { name, edge, storage, .. } = &metamodel[ends[end.index()]];
        let (message, hint) = if edge.is_some() && *storage != Storage::Table {
            let what = if storage.is_adopted() { "adopted edge type" } else { "column edge" };
            (format!("an edge cannot end at {what} \"{name}\""), "keep it in a table of gt's own")
        } else if kind.is_containment && storage.is_adopted() {
            let message = format!("adopted type \"{name}\" cannot take part in containment");
            (message, "use a plain edge, and a foreign key that cascades")
        } else if kind.is_containment && edge.is_some() && end == End::Source {
            (format!("edge type \"{name}\" cannot be a container"), "only nodes contain")
        } else {
            continue;
        };
        return Err(invalid(written.ends[end.index()].ty.at, message).hint(hint));
    }
    Ok(())
}

/// Says of each undirected type which of its constraints count an edge in both orientations. Only
/// the whole metamodel shows whether one element can stand at either end.
pub fn lower_undirected(metamodel: &mut DeclaredTypes) {
    for ty in metamodel.type_ids() {
        let Some(mut edge) = metamodel[ty].edge.clone() else { continue };
        if metamodel.surface(ty).is_undirected {
            let [source, target] = &edge.ends;
            edge.is_unique_both_ways = edge.is_unique && metamodel.overlap(source.ty, target.ty);
            edge.is_one_both_ways = source.ty == target.ty && source.is_exclusive;
            metamodel.types[ty.index()].edge = Some(edge);
        }
    }
}

/// The attribute of an ordered edge.
pub fn position(owner: TypeId) -> Attribute {
    Attribute {
        name: Name::unquoted("position"),
        owner,
        column: "position".to_owned(),
        ty: ScalarType::Sql("integer".to_owned()),
        is_not_null: true,
        is_unique: false,
        is_indexed: false,
        default: None,
        is_generated: false,
    }
}

/// An opposite counts as a label whose source is the edge's target.
pub fn check_shared_labels<'a>(
    metamodel: &DeclaredTypes,
    parts: impl Iterator<Item = (Part<'a>, TypeId)>,
) -> Located<()> {
    let mut sources = HashMap::<_, Vec<TypeId>>::new();
    for (part, id) in parts {
        let (Some(edge), Some(written)) = (&metamodel[id].edge, &part.ty.edge) else { continue };
        let labels = [&part.declaration.name].into_iter().chain(&written.opposite);
        for (Ident { name, at }, end) in labels.zip(&edge.ends) {
            let others = sources.entry((&name.folded, metamodel[end.ty].family)).or_default();
            if let Some(&other) = others.iter().find(|&&other| metamodel.overlap(other, end.ty)) {
                let [one, other] = [other, end.ty].map(|ty| &metamodel[ty].name);
                let message = match one == other {
                    true => format!("label \"{name}\" is declared twice for \"{one}\""),
                    false => format!(
                        "edge type \"{name}\" is declared for both \"{one}\" and \"{other}\""
                    ),
                };
                return Err(Fault::new(SqlState::DUPLICATE_OBJECT, *at, message)
                    .hint("edge types can share a label only if no node can be a source of both")
                    .within(part.origin));
            }
            others.push(end.ty);
        }
    }
    Ok(())
}
