//! A graph as an object diagram.

use gt_formats::{Element, Snapshot};
use gt_lang::DeclaredTypes;

use crate::diagram::{Diagram, Edge, Line, Node, Part};
use crate::{metamodel, text};

const LONGEST_VALUE: usize = 32;

pub fn diagram(snapshot: &Snapshot) -> Diagram {
    let parts = snapshot.elements.iter().map(|element| part(snapshot.metamodel, element));
    Diagram { title: snapshot.name.to_owned(), ..Diagram::default() }.with_parts(parts.collect())
}

fn part(metamodel: &DeclaredTypes, element: &Element) -> Part {
    let ty = &metamodel[element.ty];
    let values = ty.attributes.iter().zip(&element.values).filter(|(_, value)| !value.is_null());
    let lines = values.map(|(&attribute, value)| {
        let value = match value.as_str() {
            Some(string) => format!("'{}'", text::cut(string, LONGEST_VALUE)),
            None => text::cut(&value.to_string(), LONGEST_VALUE),
        };
        Line::plain(format!("{} = {value}", metamodel[attribute].name))
    });
    let edge = element.ends.map(|ends| Edge::new(ends, metamodel::tips(metamodel, element.ty)));
    let key = match edge {
        Some(_) => "",
        None => element.label.strip_prefix(&format!("{}:", ty.name)).unwrap_or(&element.label),
    };
    let name = text::typed(&text::cut(key, LONGEST_VALUE), &ty.name.spelled);
    let shape = metamodel::shape(metamodel, element.ty);
    Part { node: Node { shape, name, lines: lines.collect(), ..Node::default() }, edge }
}
