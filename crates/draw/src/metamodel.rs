//! A metamodel as a UML class diagram.

use gt_core::{EndType, Enum, TypeId};
use gt_lang::print::scalar_type;
use gt_lang::{DeclaredTypes, DerivedType};

use crate::diagram::{Diagram, Edge, Line, Node, Part, Shape, Tip};
use crate::text;

const MOST_ENUM_VALUES: usize = 20;

pub fn diagram(metamodel: &DeclaredTypes, derived: &[DerivedType]) -> Diagram {
    let mut parts: Vec<_> = metamodel.type_ids().map(|ty| type_part(metamodel, ty)).collect();
    for ty in metamodel.type_ids() {
        parts.extend(metamodel[ty].supertypes.iter().map(|supertype| {
            let edge = Edge::new([supertype.index(), ty.index()], [Tip::Triangle, Tip::None]);
            Part { edge: Some(edge), ..Part::default() }
        }));
    }
    parts.extend(derived.iter().map(derived_part));
    parts.extend(metamodel.enums.iter().map(enum_part));
    Diagram { title: "Metamodel".to_owned(), is_class_diagram: true, ..Diagram::default() }
        .with_parts(parts)
}

pub fn shape(metamodel: &DeclaredTypes, ty: TypeId) -> Shape {
    if metamodel.surface(ty).is_relation { Shape::Diamond } else { Shape::Box }
}

pub fn tips(metamodel: &DeclaredTypes, ty: TypeId) -> [Tip; 2] {
    [
        if metamodel.is_containment(ty) { Tip::Diamond } else { Tip::None },
        if metamodel.surface(ty).is_undirected { Tip::None } else { Tip::Arrow },
    ]
}

fn type_part(metamodel: &DeclaredTypes, id: TypeId) -> Part {
    let ty = &metamodel[id];
    let attributes = metamodel.own_attributes(id).filter(|&id| !metamodel.is_position(id));
    let attributes = attributes.map(|id| {
        text::typed(&metamodel[id].name.spelled, &scalar_type(metamodel, &metamodel[id].ty))
    });
    let mut lines = Vec::new();
    let edge = ty.edge.as_ref().map(|edge| {
        lines
            .extend(metamodel.surface(id).opposite.iter().map(|label| format!("opposite {label}")));
        lines.extend(edge.position.map(|_| "{ordered}".to_owned()));
        lines.extend(edge.is_unique.then(|| "{unique}".to_owned()));
        let [source, target] = &edge.ends;
        Edge {
            ends: [source.ty.index(), target.ty.index()],
            tips: tips(metamodel, id),
            multiplicities: [multiplicity(target, false), multiplicity(source, edge.is_mandatory)],
            ..Edge::default()
        }
    });
    let node = Node {
        shape: shape(metamodel, id),
        mark: ty.is_abstract.then(|| "«abstract»".to_owned()),
        name: ty.name.to_string(),
        is_abstract: ty.is_abstract,
        lines: lines.into_iter().chain(attributes).map(Line::plain).collect(),
        ..Node::default()
    };
    Part { node, edge }
}

/// UML marks what is derived with a slash.
fn derived_part(edge: &DerivedType) -> Part {
    let opposite = edge.opposite.iter().map(|label| format!("opposite {label}"));
    let lines =
        opposite.chain([format!("from {}", edge.pattern_name())]).map(Line::plain).collect();
    let tips = [Tip::None, if edge.is_undirected { Tip::None } else { Tip::Arrow }];
    Part {
        node: Node { name: format!("/{}", edge.label), lines, ..Node::default() },
        edge: Some(Edge::new(edge.ends.map(TypeId::index), tips)),
    }
}

/// What is written across from this end. Nothing, where any number will do.
fn multiplicity(end: &EndType, is_mandatory: bool) -> String {
    let min = end.degree.min.max(is_mandatory.into());
    match (min, if end.is_exclusive { Some(1) } else { end.degree.max }) {
        (0, None) => String::new(),
        (min, None) => format!("{min}..*"),
        (min, Some(max)) if min == max => min.to_string(),
        (min, Some(max)) => format!("{min}..{max}"),
    }
}

fn enum_part(declared: &Enum) -> Part {
    let mut lines: Vec<_> =
        declared.values.iter().take(MOST_ENUM_VALUES).map(Line::plain).collect();
    if declared.values.len() > lines.len() {
        lines.push(Line::plain(format!("… {} more", declared.values.len() - lines.len())));
    }
    let (mark, name) = (Some("«enum»".to_owned()), declared.name.to_string());
    Part { node: Node { mark, name, lines, ..Node::default() }, edge: None }
}
