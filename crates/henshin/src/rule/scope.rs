//! The variables of a rule, and what is known at a place in it.

use gt_core::{AttrId, End, Name, TypeId};
use gt_lang::print::outline::{self, Pattern, Phrase};
use rustc_hash::FxHashMap;

use super::{Builder, Reference, origin};
use crate::model::*;
use crate::names::lower_first;
use crate::script::{Bindings, Read, Sort, Value};

/// A position among the builder's variables.
pub type Var = usize;

pub struct Variable {
    pub name: Name,
    pub ty: TypeId,
    pub is_created: bool,
    /// How many multi-rules are around it.
    pub depth: usize,
    /// The earlier variables that it must differ from.
    apart_from: Vec<Var>,
}

/// An edge between variables, in the direction in which gt stores it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub ty: TypeId,
    pub ends: [Var; 2],
}

/// The state of a parameter.
#[derive(Clone)]
pub enum Slot {
    Unbound,
    /// A parameter of gt's that is NULL unless the caller gives it. An attribute can still bind it.
    Optional(Value),
    Bound(Value),
}

#[derive(Clone, Default)]
pub struct Scope {
    pub matched: Vec<Var>,
    /// The matched edges, with a name where one is needed.
    pub links: Vec<(Link, Option<Name>)>,
    pub deleted: Vec<(Link, Name)>,
    /// The derived references that are matched.
    pub derived: Vec<(&'static str, [Var; 2])>,
    /// The edges that a NAC rules out.
    pub absent: Vec<Link>,
    /// The attributes that are matched. A multi-rule repeats those of its kernel rule.
    pub tested: Vec<(Var, AttrId, String)>,
    pub slots: FxHashMap<String, Slot>,
    /// The parameters that a multi-rule binds, each with that rule's precondition and the value.
    pub lists: Vec<(String, Pattern, Value)>,
}

impl Scope {
    pub fn link_name(&self, link: Link) -> Option<&Name> {
        self.links.iter().filter(|it| it.0 == link).find_map(|it| it.1.as_ref())
    }

    pub fn collect_lists(&mut self, inner: &Self, precondition: &Pattern) {
        for (name, slot) in &self.slots {
            if let (Slot::Unbound | Slot::Optional(_), Some(Slot::Bound(value))) =
                (slot, inner.slots.get(name))
            {
                self.lists.push((name.clone(), precondition.clone(), value.clone()));
            }
        }
    }
}

impl Bindings for Scope {
    fn value(&self, name: &str) -> Option<Read<Value>> {
        Some(match self.slots.get(name)? {
            Slot::Bound(value) => Ok(value.clone()),
            _ => Err(format!("nothing gives parameter \"{name}\" a value")),
        })
    }

    fn aggregate(&self, function: &'static str, name: &str) -> Read<Value> {
        let [(_, pattern, value)] = Vec::from_iter(self.lists.iter().filter(|it| it.0 == name))[..]
        else {
            return Err(format!("\"{name}\" must get its values from one multi-rule"));
        };
        let mut pattern = pattern.clone();
        pattern.conditions.extend(value.may_be_null.then(|| value.phrase.is("not null")));
        if function == "count" {
            return Ok(Value::new(Phrase::over(function, &pattern), Sort::Integer));
        }
        let number = value.clone().null_if(false).as_double()?;
        Ok(Value::new(Phrase::aggregate(function, &pattern, &number), Sort::Double).null_if(true))
    }
}

impl Builder<'_> {
    /// Gives each node of a graph that is matched its variable, and returns the new ones.
    pub(super) fn declare(
        &mut self,
        graph: &Graph,
        mappings: &[Mapping],
        is_injective: bool,
        scope: &mut Scope,
    ) -> Carried<Vec<Var>> {
        let mut new = Vec::new();
        for node in &graph.nodes {
            let variable = match mappings.iter().find(|it| it.image == node.id) {
                Some(mapping) => self.mapped(mapping, |it| scope.matched.contains(&it))?,
                None => {
                    let apart_from = if is_injective { scope.matched.clone() } else { Vec::new() };
                    let variable = self.add_variable(node, false, apart_from);
                    scope.matched.push(variable);
                    new.push(variable);
                    variable
                }
            };
            self.of_node.insert(node.id, variable);
        }
        Ok(new)
    }

    /// Returns the variables of the nodes that are created.
    pub(super) fn declare_right_side(&mut self, rule: &Rule, scope: &Scope) -> Carried<Vec<Var>> {
        let is_in = |graph: &Graph, id: Id| graph.nodes.iter().any(|it| it.id == id);
        let is_stray = |it: &&Mapping| !is_in(&rule.lhs, it.origin) || !is_in(&rule.rhs, it.image);
        if let Some(stray) = rule.mappings.iter().find(is_stray) {
            return refuse(stray.id, "a mapping does not lead from the left side to the right");
        }
        let mut created = Vec::new();
        for node in &rule.rhs.nodes {
            let mut mappings = rule.multi_mappings.iter().chain(&rule.mappings);
            let variable = match mappings.find(|it| it.image == node.id) {
                Some(mapping) => self.mapped(mapping, |it| {
                    scope.matched.contains(&it) || self.variables[it].is_created
                })?,
                None => {
                    created.push(self.variables.len());
                    self.add_variable(node, true, Vec::new())
                }
            };
            self.of_node.insert(node.id, variable);
        }
        Ok(created)
    }

    fn mapped(&self, mapping: &Mapping, is_visible: impl Fn(Var) -> bool) -> Carried<Var> {
        let variable = self.of_node.get(&mapping.origin).copied().filter(|&it| is_visible(it));
        variable.ok_or_else(|| Reason::new(mapping.id, "a mapping starts at no node around it"))
    }

    fn add_variable(&mut self, node: &Node, is_created: bool, apart_from: Vec<Var>) -> Var {
        let name = match (self.node_names.get(&node.id), &node.name) {
            (Some(name), _) => name.clone(),
            (None, Some(name)) => self.names.keep(name),
            (None, None) => self.names.invent(&lower_first(&self.metamodel[node.ty].name.spelled)),
        };
        let depth = self.levels.len();
        self.variables.push(Variable { name, ty: node.ty, is_created, depth, apart_from });
        self.variables.len() - 1
    }

    pub(super) fn is_kept(&self, rule: &Rule, variable: Var) -> bool {
        let origins = rule.rhs.nodes.iter().filter_map(|it| origin(&rule.mappings, it.id));
        origins.into_iter().any(|it| self.of_node.get(&it) == Some(&variable))
    }

    pub(super) fn link(&self, edge: &Edge) -> Link {
        let mut ends = edge.ends.map(|it| self.of_node[&it]);
        if self.metamodel.surface(edge.ty).is_undirected {
            ends.sort_unstable();
        }
        Link { ty: edge.ty, ends }
    }

    pub(super) fn reference(&self, edge: &Edge) -> Reference {
        let link = self.link(edge);
        let is_turned = link.ends[0] != self.of_node[&edge.ends[0]];
        (link, if is_turned { End::Target } else { edge.owner })
    }

    /// Whether the two can stand for one node, as far as their types tell.
    pub(super) fn overlap(&self, a: Var, b: Var) -> bool {
        let [a, b] = [a, b].map(|it| &self.variables[it]);
        !a.is_created && !b.is_created && self.metamodel.overlap(a.ty, b.ty)
    }

    pub(super) fn must_differ(&self, a: Var, b: Var) -> bool {
        self.variables[a.max(b)].apart_from.binary_search(&a.min(b)).is_ok()
    }

    pub(super) fn may_coincide(&self, a: Var, b: Var) -> bool {
        a == b || (self.overlap(a, b) && !self.must_differ(a, b))
    }

    pub(super) fn name(&self, variable: Var) -> Name {
        self.variables[variable].name.clone()
    }

    pub(super) fn phrase(&self, variable: Var) -> Phrase {
        Phrase::variable(&self.variables[variable].name)
    }

    /// A node that was declared before.
    pub(super) fn mention(&self, variable: Var) -> outline::Node {
        outline::Node { name: self.name(variable), ty: None, attributes: Vec::new() }
    }

    pub(super) fn edge(&self, link: Link, name: Option<Name>) -> outline::Edge {
        let (label, ends) =
            (Some(self.type_name(link.ty)), link.ends.map(|it| Some(self.name(it))));
        outline::Edge { name, label, ends, ..outline::Edge::default() }
    }

    /// The edges of a type that have the variable at this end. `other` names their other end.
    pub(super) fn edges_at(
        &self,
        (variable, end): (Var, End),
        ty: TypeId,
        name: &Name,
        other: Option<&Name>,
    ) -> Pattern {
        let (metamodel, mut ends) = (self.metamodel, [other.cloned(), other.cloned()]);
        ends[end.index()] = Some(self.name(variable));
        let other_type = metamodel.end_type(ty, end.other());
        let told = metamodel.shares_label(ty).then(|| self.type_name(other_type));
        let typed = |name: &Name| outline::Node {
            name: name.clone(),
            ty: told.clone(),
            attributes: Vec::new(),
        };
        let (name, label) = (Some(name.clone()), Some(self.type_name(ty)));
        Pattern {
            is_homomorphic: metamodel.overlap(self.variables[variable].ty, other_type),
            nodes: other.map(typed).into_iter().collect(),
            edges: vec![outline::Edge { name, label, ends, open_type: told, ..Default::default() }],
            ..Pattern::default()
        }
    }

    /// Names for an inner pattern, which its siblings may use again.
    pub(super) fn spare_names<const N: usize>(&self, bases: [&str; N]) -> [Name; N] {
        let mut names = self.names.clone();
        bases.map(|it| names.invent(it))
    }
}
