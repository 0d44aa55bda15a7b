//! A touch as a row of typed values, as notes keep it.
//!
//! The row has the kind, the key, and those of an edge's ends that it holds the keys of. For a
//! [`TouchKind::Held`] it has the kind, a count, and so many attributes, each with its value.

use gt_core::{AttrId, End, Error, Result, TypeId};
use gt_plan::{Touch, TouchKind};
use gt_run::{Element, Key, Value};

use crate::graph::Graph;
use crate::pg::SqlType;
use crate::query::holds_key;

/// They are numbered downwards from -1. A `Set` has its attribute's number.
const KINDS: [TouchKind; 4] =
    [TouchKind::Reshaped, TouchKind::Came, TouchKind::Went, TouchKind::Held];

pub fn unreadable() -> Error {
    Error::internal("a note of a change cannot be read")
}

/// In the place of a key, its element lists the attributes, each followed by its old value.
pub fn held_touch(
    graph: &Graph,
    ty: TypeId,
    values: impl IntoIterator<Item = (AttrId, Value)>,
) -> Touch<Element> {
    let pairs = values.into_iter().flat_map(|(id, value)| [Value::Int(id.0.into()), value]);
    graph.touch(TouchKind::Held, ty, Key::new(&Vec::from_iter(pairs)), None)
}

fn held_pairs(touched: &Element) -> impl Iterator<Item = (AttrId, &Value)> {
    let pairs = if let Key::Columns(pairs) = &touched.key { &pairs[..] } else { &[] };
    pairs.chunks(2).filter_map(|pair| match pair {
        [Value::Int(id), value] => Some((AttrId(*id as u32), value)),
        _ => None,
    })
}

/// From the element of a [`held_touch`]. `None` if it lacks one of them.
pub fn held_values(touched: &Element, attributes: &[AttrId]) -> Option<Vec<Value>> {
    let value = |id: &AttrId| held_pairs(touched).find(|it| it.0 == *id).map(|it| it.1.clone());
    attributes.iter().map(value).collect()
}

/// Empty for an end that the edge refers to by other columns.
fn end_types(graph: &Graph, ty: TypeId, end: End) -> &[SqlType] {
    let types = graph.storage.key_types(graph.metamodel().end_type(ty, end));
    if holds_key(graph, ty, end) { types } else { &[] }
}

pub fn write_touch(graph: &Graph, touch: &Touch<Element>, put: &mut dyn FnMut(SqlType, Value)) {
    let kind = match touch.kind {
        TouchKind::Set(attribute) => attribute.0.into(),
        kind => -1 - KINDS.iter().position(|it| *it == kind).unwrap_or_default() as i64,
    };
    put(SqlType::BIGINT, Value::Int(kind));
    if touch.kind == TouchKind::Held {
        put(SqlType::BIGINT, Value::Int(held_pairs(&touch.element).count() as i64));
        for (id, value) in held_pairs(&touch.element) {
            put(SqlType::BIGINT, Value::Int(id.0.into()));
            put(graph.storage.attribute_type(id).plain(), value.clone());
        }
        return;
    }
    let ends = End::BOTH.into_iter().zip(touch.ends.iter().flatten());
    let ends = ends.map(|(end, element)| (end_types(graph, touch.ty, end), element));
    for (types, element) in
        [(graph.storage.key_types(touch.ty), &touch.element)].into_iter().chain(ends)
    {
        types.iter().enumerate().for_each(|(at, ty)| put(ty.plain(), element.key.column(at)));
    }
}

type Next<'a> = &'a mut dyn FnMut(SqlType) -> Result<Value>;

pub fn read_touch(graph: &Graph, ty: TypeId, next: Next) -> Result<Touch<Element>> {
    let number = |next: Next| match next(SqlType::BIGINT)? {
        Value::Int(number) => Ok(number),
        _ => Err(unreadable()),
    };
    let attribute = |number: i64| {
        let exists = (0..graph.metamodel().attributes.len() as i64).contains(&number);
        exists.then_some(AttrId(number as u32)).ok_or_else(unreadable)
    };
    let kind = match number(next)? {
        set @ 0.. => TouchKind::Set(attribute(set)?),
        other => *KINDS.get((-1 - other) as usize).ok_or_else(unreadable)?,
    };
    if kind == TouchKind::Held {
        let pairs = (0..number(next)?).map(|_| {
            let id = attribute(number(next)?)?;
            Ok((id, next(graph.storage.attribute_type(id).plain())?))
        });
        return Ok(held_touch(graph, ty, pairs.collect::<Result<Vec<_>>>()?));
    }
    let mut key = |types: &[SqlType]| {
        types.iter().map(|ty| next(ty.plain())).collect::<Result<Vec<_>>>().map(|it| Key::new(&it))
    };
    let own = key(graph.storage.key_types(ty))?;
    let mut end = |end| key(end_types(graph, ty, end));
    let is_edge = graph.metamodel()[ty].edge.is_some();
    let ends = if is_edge { Some([end(End::Source)?, end(End::Target)?]) } else { None };
    Ok(graph.touch(kind, ty, own, ends))
}
