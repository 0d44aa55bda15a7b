//! Moves some types of a metamodel into columns and into tables that exist beforehand.

use super::super::ast::Value;
use super::super::ast::{Action, Attribute, Domain, KeyType, Metamodel, Storage, TypeId};
use super::Dice;

pub fn nodes(dice: &mut Dice, metamodel: &mut Metamodel, owner: TypeId) -> Storage {
    let filter = dice.chance(45).then(|| {
        let id = metamodel.attributes.len();
        metamodel.attributes.push(Attribute {
            name: format!("attr{id}"),
            owner,
            domain: Domain::Bool,
            default: dice.chance(85).then_some(Value::Bool(true)),
            not_null: dice.chance(50),
            unique: false,
        });
        id
    });
    Storage::Nodes { key: key_type(dice), filter }
}

/// Also gives the edge type the bounds that its storage needs.
pub fn choose_for_edge(dice: &mut Dice, metamodel: &mut Metamodel, ty: TypeId) {
    use Action::{Cascade, Refuse, Restrict, SetNull};
    let mut edge = metamodel.types[ty].edge.expect("an edge type");
    let storage = match edge.ends.map(|end| metamodel.storage(end).is_adopted()) {
        [true, true] if dice.chance(70) => {
            let on_delete = dice.pick([Refuse, Cascade, Cascade, SetNull, Restrict]);
            let on_delete = dice.chance(75).then_some(on_delete);
            Storage::Column { not_null: dice.chance(25), on_delete }
        }
        [true, true] if dice.chance(70) => {
            let on_delete = dice.pick([None, Some(Refuse), Some(Cascade), Some(Restrict)]);
            Storage::Edges { key: key_type(dice), on_delete }
        }
        [false, false] if dice.chance(55) => Storage::OwnColumn,
        _ => Storage::Own,
    };
    edge.one = [edge.one[0] && !storage.is_required(), edge.one[1] || storage.is_column()];
    metamodel.types[ty].edge = Some(edge);
    metamodel.types[ty].storage = storage;
}

/// Sometimes gives an edge type the label of an earlier one, whose sources are of another family.
pub fn share_label(dice: &mut Dice, metamodel: &mut Metamodel, ty: TypeId) {
    let sources = |ty: TypeId| metamodel.types[ty].edge.map(|e| metamodel.family(e.ends[0]));
    let earlier = metamodel.edge_types().map(|(other, _)| other);
    let free = earlier.filter(|&x| sources(x) != sources(ty) && !metamodel.shares_label(x));
    if let Some(other) = dice.try_pick(free).filter(|_| dice.chance(40)) {
        metamodel.types[ty].name = metamodel.types[other].name.clone();
    }
}

fn key_type(dice: &mut Dice) -> KeyType {
    dice.pick([KeyType::Bigint, KeyType::Int, KeyType::Text])
}
