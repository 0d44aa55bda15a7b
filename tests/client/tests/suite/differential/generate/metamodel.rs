use super::super::ast::{Attribute, Domain, EdgeType, Enum, Metamodel, Type, TypeId};
use super::{Dice, storage};

pub fn metamodel(dice: &mut Dice) -> Metamodel {
    let mut metamodel = Metamodel::default();
    if dice.chance(60) {
        // The declared order is not the alphabet's.
        let values = ["STOP", "go", "Failure"].map(String::from).into();
        metamodel.enums.push(Enum { name: "Signal".into(), values });
    }
    let node_types: usize = dice.pick([1, 2, 3, 4, 4, 5, 5]);
    let varies_storage = dice.chance(65);
    let adopted_share = if varies_storage { dice.pick([0, 50, 50, 100, 100]) } else { 0 };
    let node_types = if adopted_share == 100 { node_types.div_ceil(2) } else { node_types };
    for ty in 0..node_types {
        let mut node = Type { name: format!("Node{ty}"), ..Type::default() };
        if dice.chance(adopted_share) {
            node.storage = storage::nodes(dice, &mut metamodel, ty);
        } else {
            node.supertypes = supertypes(dice, &metamodel);
        }
        metamodel.types.push(node);
    }
    for ty in 0..node_types {
        let has_subtypes = metamodel.types.iter().any(|other| other.supertypes.contains(&ty));
        metamodel.types[ty].is_abstract = has_subtypes && dice.chance(35);
    }
    for number in 0..dice.between(1, 3) {
        // An edge can be retyped only to a type with like ends.
        let earlier = dice.try_pick(metamodel.edge_types()).filter(|_| dice.chance(25));
        let ends = [(); 2].map(|()| dice.between(0, node_types - 1));
        let edge = Some(EdgeType {
            ends: earlier.map_or(ends, |(_, edge)| edge.ends),
            one: [dice.chance(12), dice.chance(18)],
            unique: dice.chance(15),
            ..EdgeType::default()
        });
        metamodel.types.push(Type { name: format!("link{number}"), edge, ..Type::default() });
        if varies_storage {
            storage::choose_for_edge(dice, &mut metamodel, node_types + number);
            storage::share_label(dice, &mut metamodel, node_types + number);
        }
    }
    for owner in 0..metamodel.types.len() {
        if metamodel.storage(owner).is_column() {
            continue;
        }
        for _ in 0..dice.between(0, 2) {
            let attribute = attribute(dice, &metamodel, owner);
            metamodel.attributes.push(attribute);
        }
    }
    metamodel
}

/// Up to two of the types so far, neither of which extends the other.
pub fn supertypes(dice: &mut Dice, metamodel: &Metamodel) -> Vec<TypeId> {
    let mut supertypes = Vec::new();
    for _ in 0..dice.pick([0, 0, 0, 1, 2, 2, 2]) {
        let related = |a, b| metamodel.is_subtype(a, b) || metamodel.is_subtype(b, a);
        let unrelated = |&ty: &TypeId| supertypes.iter().all(|&chosen| !related(ty, chosen));
        let next = dice.try_pick(
            metamodel
                .node_types()
                .filter(unrelated)
                .filter(|&ty| !metamodel.storage(ty).is_adopted()),
        );
        supertypes.extend(next);
    }
    supertypes
}

pub fn attribute(dice: &mut Dice, metamodel: &Metamodel, owner: TypeId) -> Attribute {
    // Types without a common subtype may each declare an attribute of one name.
    let is_free = |other: &&Attribute| {
        let mut subtypes = (0..metamodel.types.len()).filter(|&ty| metamodel.is_subtype(ty, owner));
        subtypes.all(|ty| {
            metamodel.attributes_of(ty).all(|id| metamodel.attributes[id].name != other.name)
        })
    };
    let namesake = dice.try_pick(metamodel.attributes.iter().filter(is_free));
    let (mut name, mut domain) = match namesake {
        Some(other) if dice.chance(45) => (other.name.clone(), other.domain),
        _ => (format!("attr{}", metamodel.attributes.len()), dice.domain(metamodel)),
    };
    // An adopted table is there before the enums.
    if matches!(domain, Domain::Enum(_)) && metamodel.storage(owner).is_adopted() {
        (name, domain) = (format!("attr{}", metamodel.attributes.len()), Domain::Int);
    }
    Attribute {
        name,
        owner,
        domain,
        default: dice.chance(30).then(|| dice.value(metamodel, domain)),
        not_null: dice.chance(20),
        unique: matches!(domain, Domain::Int | Domain::Text) && dice.chance(15),
    }
}
