//! What the checker returns: the core, and beside it what only the source could tell.

use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use gt_core::{Error, Metamodel, Model, Name, Query, RuleId, TypeId};

use crate::syntax::ast::Declaration;

/// A graph's definitions. It can be used as their [`Model`].
#[derive(Clone, Debug, Default)]
pub struct Checked {
    pub model: Model,
    /// The model's own, with how its types were declared.
    pub metamodel: Rc<DeclaredTypes>,
    /// The rules whose last atom is the dangling condition, which the source does not spell out.
    pub dpo_rules: Vec<RuleId>,
    /// The rules, patterns and programs that a changed table keeps from checking, each with the
    /// error that a call of it gives.
    pub broken: Vec<(Name, Error)>,
    /// What it was checked from. Empty if a fault was excused, for then nothing of it is reused.
    pub(crate) declarations: Rc<[Rc<Declaration>]>,
}

/// A [`Metamodel`], for those who show or export types as they were declared.
#[derive(Clone, Debug, Default)]
pub struct DeclaredTypes {
    pub(crate) lowered: Rc<Metamodel>,
    /// By type.
    pub(crate) surfaces: Vec<Surface>,
}

/// The words of a type's declaration that are gone from the core.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Surface {
    /// A hyperedge. It is a node type, whose roles are edge types with it as their source.
    pub is_relation: bool,
    pub is_role: bool,
    /// The edge is stored in one orientation, and patterns read it in both.
    pub is_undirected: bool,
    /// It is undirected, and its ends are the declared ones in reverse, to fit its supertypes.
    pub is_turned: bool,
    /// A second label, which reads the same edges backwards.
    pub opposite: Option<Name>,
}

impl Checked {
    /// The rule's query without the dangling condition.
    pub fn written_query(&self, id: RuleId) -> Query {
        let mut query = self[id].query.clone();
        query.atoms.pop_if(|_| self.dpo_rules.contains(&id));
        query
    }
}

impl DeclaredTypes {
    pub fn surface(&self, ty: TypeId) -> &Surface {
        &self.surfaces[ty.index()]
    }
}

impl Deref for Checked {
    type Target = Model;

    fn deref(&self) -> &Model {
        &self.model
    }
}

impl DerefMut for Checked {
    fn deref_mut(&mut self) -> &mut Model {
        &mut self.model
    }
}

impl Deref for DeclaredTypes {
    type Target = Metamodel;

    fn deref(&self) -> &Metamodel {
        &self.lowered
    }
}

impl DerefMut for DeclaredTypes {
    fn deref_mut(&mut self) -> &mut Metamodel {
        Rc::make_mut(&mut self.lowered)
    }
}
