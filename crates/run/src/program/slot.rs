//! What a program's local holds.

use std::rc::Rc;

use gt_core::{Metamodel, TypeId};

use super::Returned;
use crate::{Element, Key, Value};

#[derive(Clone)]
pub(super) enum Slot {
    /// NULL also stands for no element.
    Scalar(Value),
    Element(Element),
    /// An element that was given by its key, and may be of any of these families.
    Ambiguous(Key, Families),
}

pub(super) type Families = Rc<[TypeId]>;

impl Slot {
    pub const NULL: Slot = Slot::Scalar(Value::Null);

    /// An element gives its id.
    pub fn into_value(self) -> Value {
        match self {
            Slot::Scalar(value) => value,
            Slot::Element(Element { key, .. }) | Slot::Ambiguous(key, _) => key.column(0),
        }
    }

    pub fn into_returned(self) -> Returned {
        match self {
            Slot::Scalar(value) => Returned::Value(value),
            Slot::Element(element) => Returned::Element(element),
            Slot::Ambiguous(key, families) => {
                Returned::Element(Element { family: families[0], key })
            }
        }
    }

    /// As an element of one of the families, or NULL if it cannot be one. A scalar is a key.
    pub fn into_element(self, families: &Families) -> Slot {
        let (key, families) = match self {
            Slot::Element(element) if families.contains(&element.family) => {
                return Slot::Element(element);
            }
            Slot::Element(_) | Slot::Scalar(Value::Null) => return Slot::NULL,
            Slot::Scalar(key) => (Key::new(&[key]), families.clone()),
            Slot::Ambiguous(key, known) => {
                (key, known.iter().copied().filter(|it| families.contains(it)).collect())
            }
        };
        match *families {
            [] => Slot::NULL,
            [family] => Slot::Element(Element { family, key }),
            _ => Slot::Ambiguous(key, families),
        }
    }
}

pub(super) fn families(metamodel: &Metamodel, types: &[TypeId]) -> Families {
    let mut families: Vec<TypeId> = types.iter().map(|&ty| metamodel[ty].family).collect();
    families.sort_unstable();
    families.dedup();
    families.into()
}
