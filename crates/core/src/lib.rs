//! The core: the small language into which every definition is lowered once.
//!
//! A rule is a [`Query`] and an [`Action`]. A query is a list of atoms over numbered variables, and an
//! action is a list of effects. `match (p:Process)-[e:holds]->(r) delete e` becomes:
//!
//! ```text
//! element p#0 Process
//! element e#1 holds
//! element r#2 Resource
//! edge p#0 e#1 r#2 as holds
//! delete e#1
//! ```
//!
//! Beside the rules stand the programs over them, and the schema with its table of losses.
//!
//! Invariants: all of it is plain data, in which every name is resolved. It has no opposite labels,
//! undirected edges, `dpo`, enum order or roles, so no back end can depend on them. Every rule passes
//! [`Rule::validate`].

#![deny(clippy::wildcard_enum_match_arm)]

/// The items that fit a pattern, each as a value made of its parts.
macro_rules! pick {
    ($items:expr, $pattern:pat => $value:expr) => {
        $items.into_iter().filter_map(|item| if let $pattern = item { Some($value) } else { None })
    };
}

mod action;
mod checkpoint;
mod error;
mod expr;
mod fallible;
mod inline;
mod invariant;
mod name;
mod order;
mod predicate;
mod print;
mod program;
mod query;
pub mod quote;
mod rule;
mod schema;
mod sql_text;
mod validate;
mod visit;
mod visit_mut;

use std::ops::Index;
use std::rc::Rc;

pub use action::*;
pub use checkpoint::{checkpoint, set_checkpoint_hook};
pub use error::{Error, ErrorFields, Result, SqlState};
pub use expr::*;
pub use fallible::Precautions;
pub use invariant::{Constraint, Trigger};
pub use name::{MAX_NAME_BYTES, Name, derived_name, stable_hash};
pub use order::{Order, SortKey};
pub use predicate::*;
pub use program::*;
pub use query::*;
pub use rule::*;
pub use schema::*;
pub use visit::{Part, Parts};

/// Cloning is cheap, and an unnamed rule or program extends a clone.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub metamodel: Rc<Metamodel>,
    pub rules: Vec<Rc<Rule>>,
    pub programs: Vec<Rc<Program>>,
    pub constraints: Vec<Constraint>,
    pub triggers: Vec<Trigger>,
    /// Each of its rules that has a call holds these too.
    pub predicates: Rc<Predicates>,
}

impl Model {
    /// The constraint whose violations this rule shows.
    pub fn constraint(&self, shown: RuleId) -> Option<&Constraint> {
        self.constraints.iter().find(|it| it.shown == shown)
    }

    /// The trigger that this program runs.
    pub fn trigger(&self, program: ProgramId) -> Option<&Trigger> {
        self.triggers.iter().find(|it| it.program == program)
    }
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
index_type!(PredicateId, Predicates, all, Rc<Predicate>);
index_type!(VarId, Rule, variables, Variable);
index_type!(ParamId, Rule, parameters, Parameter);
index_type!(LocalId, Program, locals, Local);
