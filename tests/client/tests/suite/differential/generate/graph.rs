use super::super::ast::{KeyType, Metamodel, Storage, TypeId, Value};
use super::super::graph::{Element, Graph, Key};
use super::super::oracle::violations;
use super::Dice;

pub fn graph(dice: &mut Dice, metamodel: &Metamodel) -> Graph {
    let mut rows = Graph::default();
    // So that a NOT NULL column has something to point at.
    for ty in metamodel.node_types().filter(|&ty| metamodel.storage(ty).is_adopted()) {
        try_add(dice, metamodel, &mut rows, ty, None);
    }
    for _ in 0..dice.between(4, 9) {
        let ty = dice.pick(metamodel.node_types().filter(|&ty| !metamodel.types[ty].is_abstract));
        try_add(dice, metamodel, &mut rows, ty, None);
    }
    for (ty, edge) in metamodel.edge_types().filter(|&(ty, _)| metamodel.storage(ty).is_required())
    {
        for source in rows.instances(metamodel, edge.ends[0]) {
            let target = dice.pick(rows.instances(metamodel, edge.ends[1]));
            try_add(dice, metamodel, &mut rows, ty, Some([source, target]));
        }
    }
    for _ in 0..dice.between(4, 14) {
        let (ty, edge) = dice.pick(metamodel.edge_types());
        let [source, mut target] =
            edge.ends.map(|end| dice.try_pick(rows.instances(metamodel, end)));
        if metamodel.storage(ty).is_adopted() && dice.chance(20) {
            // A missing row, which only a table without a foreign key accepts.
            target = free_key(dice, metamodel, &rows, edge.ends[1]);
        }
        if metamodel.storage(ty).is_column() && dice.chance(40) {
            let hidden = rows.clone().filtered(metamodel).hidden.into_keys();
            target = dice.try_pick(hidden.filter(|key| key.family == edge.ends[1])).or(target);
        }
        if let (Some(source), Some(target)) = (source, target) {
            try_add(dice, metamodel, &mut rows, ty, Some([source, target]));
        }
    }
    rows.filtered(metamodel)
}

/// Small ids collide between families, and with those that the graph's sequence starts with.
fn free_key(dice: &mut Dice, metamodel: &Metamodel, rows: &Graph, ty: TypeId) -> Option<Key> {
    // Texts of one digit sort as their numbers do.
    let most = if metamodel.key_type(ty) == KeyType::Text { 9 } else { 15 };
    let keys = (1..=most).map(|id| Key { family: metamodel.family(ty), id });
    dice.try_pick(keys.filter(|key| !rows.elements.contains_key(key)))
}

/// Adds an element, unless it would break a constraint.
pub fn try_add(
    dice: &mut Dice,
    metamodel: &Metamodel,
    rows: &mut Graph,
    ty: TypeId,
    ends: Option<[Key; 2]>,
) -> Option<Key> {
    let storage = metamodel.storage(ty);
    let key = match ends {
        Some([source, _]) if storage.is_column() => Some(Key { family: ty, id: source.id }),
        _ => free_key(dice, metamodel, rows, ty),
    };
    let key = key.filter(|key| !rows.elements.contains_key(key))?;
    let is_filter = |id| matches!(storage, Storage::Nodes { filter, .. } if filter == Some(id));
    let value = |id: usize| match &metamodel.attributes[id] {
        _ if is_filter(id) && dice.chance(55) => (id, Value::Bool(true)),
        attribute if attribute.not_null => (id, dice.value(metamodel, attribute.domain)),
        attribute => (id, dice.value_or_null(metamodel, attribute.domain)),
    };
    let values = metamodel.attributes_of(ty).map(value).collect();
    rows.elements.insert(key, Element { ty, ends, values });
    if !violations(metamodel, rows).is_empty() {
        rows.elements.remove(&key);
        return None;
    }
    Some(key)
}
