use super::super::ast::{Metamodel, TypeId};
use super::super::graph::{Element, Graph, Key};
use super::super::oracle::violations;
use super::Dice;

pub fn graph(dice: &mut Dice, metamodel: &Metamodel) -> Graph {
    let mut graph = Graph::default();
    for _ in 0..dice.between(4, 9) {
        let ty = dice.pick(metamodel.node_types().filter(|&ty| !metamodel.types[ty].is_abstract));
        try_add(dice, metamodel, &mut graph, ty, None);
    }
    for _ in 0..dice.between(4, 14) {
        let (ty, edge) = dice.pick(metamodel.edge_types());
        let ends = edge.ends.map(|end| dice.try_pick(graph.instances(metamodel, end)));
        if let [Some(source), Some(target)] = ends {
            try_add(dice, metamodel, &mut graph, ty, Some([source, target]));
        }
    }
    graph
}

/// Adds an element, unless it would break a constraint.
fn try_add(
    dice: &mut Dice,
    metamodel: &Metamodel,
    graph: &mut Graph,
    ty: TypeId,
    ends: Option<[Key; 2]>,
) {
    // Small ids collide between families, and with those that the graph's sequence starts with.
    let family = metamodel.family(ty);
    let keys = (1..=15).map(|id| Key { family, id });
    let key = dice.pick(keys.filter(|key| !graph.elements.contains_key(key)));
    let value = |id: usize| match &metamodel.attributes[id] {
        attribute if attribute.not_null => (id, dice.value(metamodel, attribute.domain)),
        attribute => (id, dice.value_or_null(metamodel, attribute.domain)),
    };
    let values = metamodel.attributes_of(ty).map(value).collect();
    graph.elements.insert(key, Element { ty, ends, values });
    if !violations(metamodel, graph).is_empty() {
        graph.elements.remove(&key);
    }
}
