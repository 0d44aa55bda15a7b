//! The checked model: plain data in which every name is resolved. All later stages read it.

mod expr;
mod fallible;
mod metamodel;
mod pattern;
mod print;
mod program;
mod rule;
mod storage;

use std::ops::Index;
use std::rc::Rc;

pub use expr::*;
pub use fallible::Precautions;
pub use metamodel::*;
pub use pattern::*;
pub use program::*;
pub use rule::*;
pub use storage::*;

/// Cloning is cheap, and an unnamed rule or program extends a clone.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub metamodel: Rc<Metamodel>,
    pub rules: Vec<Rc<Rule>>,
    pub programs: Vec<Rc<Program>>,
    /// The rules, patterns and programs that a changed table keeps from checking, each with the
    /// error that a call of it gives.
    pub broken: Vec<(crate::Name, crate::Error)>,
}

macro_rules! index_type {
    ($id:ident, $owner:ty, $field:ident, $item:ty) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $id(pub u32);

        impl $id {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl Index<$id> for $owner {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$field[id.index()]
            }
        }
    };
}

index_type!(TypeId, Metamodel, types, Type);
index_type!(AttrId, Metamodel, attributes, Attribute);
index_type!(EnumId, Metamodel, enums, Enum);
index_type!(RuleId, Model, rules, Rc<Rule>);
index_type!(ProgramId, Model, programs, Rc<Program>);
index_type!(VarId, Rule, variables, Variable);
index_type!(ParamId, Rule, parameters, Parameter);
index_type!(LocalId, Program, locals, Local);
