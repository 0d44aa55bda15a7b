//! What the checker returns: the core, and beside it what only the source could tell.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use gt_core::{Error, Metamodel, Model, Name, Query, Rule, RuleId, TypeId};

use crate::check::derived::DerivedType;
use crate::check::library::Library;
use crate::check::usages::Usages;
use crate::diagnostic::Fault;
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
    /// The positions of all the definitions that do not check, types too, each with the cause.
    pub excused: Vec<(usize, Error)>,
    pub(crate) library: Library,
    /// The rules whose calls have been written out, as they were before.
    written: HashMap<RuleId, Rc<Rule>>,
    /// See [`Checked::addition`].
    pub(crate) additions: HashMap<RuleId, &'static str>,
    /// What is legal, and almost surely not meant.
    pub(crate) warnings: Vec<Fault>,
    /// What it was checked from. Empty if a fault was excused, for then nothing of it is reused.
    pub(crate) declarations: Rc<[Rc<Declaration>]>,
}

/// A [`Metamodel`], for those who show or export types as they were declared.
#[derive(Clone, Debug, Default)]
pub struct DeclaredTypes {
    pub(crate) lowered: Rc<Metamodel>,
    /// By type.
    pub(crate) surfaces: Vec<Surface>,
    /// Set while a rename has the definitions checked.
    pub(crate) usages: Option<Usages>,
}

/// The words of a type's declaration that are gone from the core.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Surface {
    /// A hyperedge. It is a node type, whose roles are edge types with it as their source.
    pub is_relation: bool,
    pub is_role: bool,
    /// A constraint holds its bounds.
    pub is_enforced: bool,
    /// The edge is stored in one orientation, and patterns read it in both.
    pub is_undirected: bool,
    /// It is undirected, and its ends are the declared ones in reverse, to fit its supertypes.
    pub is_turned: bool,
    /// A second label, which reads the same edges backwards.
    pub opposite: Option<Name>,
}

impl Checked {
    pub(crate) fn over(metamodel: Rc<DeclaredTypes>) -> Self {
        let model = Model { metamodel: metamodel.lowered.clone(), ..Model::default() };
        Self { model, metamodel, ..Self::default() }
    }

    /// A copy to which an unnamed body can be added.
    pub(crate) fn extended(&self) -> Self {
        Self { library: self.library.fork(), ..self.clone() }
    }

    /// [`Self::share_predicates`] must follow.
    pub(crate) fn add_rule(&mut self, mut rule: Rule, addition: Option<&'static str>) -> RuleId {
        let id = RuleId(self.rules.len() as u32);
        if rule.parts().calls().next().is_some() {
            self.written.insert(id, Rc::new(rule.clone()));
            rule = rule
                .inlined(&self.metamodel, &self.library.predicates(), true)
                .validated(&self.metamodel);
        }
        self.additions.extend(addition.map(|construct| (id, construct)));
        self.rules.push(Rc::new(rule));
        id
    }

    /// Hands the library's predicates to the rules from this position on that need them.
    pub(crate) fn share_predicates(&mut self, first: usize) {
        let all = self.library.predicates();
        for (rule, id) in self.model.rules.iter_mut().zip(0..).skip(first) {
            let written = self.written.get_mut(&RuleId(id));
            let mut types = rule.parameters.iter().map(|it| &it.ty);
            if written.is_some() || types.any(|ty| matches!(ty, gt_core::ScalarType::Column(..))) {
                written
                    .into_iter()
                    .chain([rule])
                    .for_each(|it| Rc::make_mut(it).predicates = all.clone());
            }
        }
        self.model.predicates = all;
    }

    pub fn derived_edges(&self) -> Rc<[DerivedType]> {
        self.library.derived_types()
    }

    /// The rule with all its calls in their places.
    pub fn written(&self, id: RuleId) -> &Rule {
        self.written.get(&id).unwrap_or(&self[id])
    }

    /// The first construct in the rule's precondition that only PostgreSQL's queries can have.
    pub fn addition(&self, id: RuleId) -> Option<&'static str> {
        self.additions.get(&id).copied()
    }

    /// The query of the rule as it is written, without the dangling condition.
    pub fn written_query(&self, id: RuleId) -> Query {
        let mut query = self.written(id).query.clone();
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
