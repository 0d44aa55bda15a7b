//! What the working copy holds: the rules' footprint, widened by the tables' constraints.

use std::collections::{BTreeMap, BTreeSet};

use gt_lang::Result;
use gt_lang::model::{AttrId, Metamodel, TypeId};

use crate::footprint::{ancestors, loadable};
use crate::usage::Usage;
use crate::{Compiled, Constraint, Host, Requirement};

pub(crate) struct Scope {
    /// The types whose stored elements are loaded. With a type come all its subtypes.
    pub loaded_types: BTreeSet<TypeId>,
    /// Those, and the types that only new elements have.
    pub held_types: BTreeSet<TypeId>,
    pub loaded_attributes: BTreeSet<AttrId>,
    /// Those, and the attributes whose values matter on new elements only.
    pub held_attributes: BTreeSet<AttrId>,
    pub assigned_attributes: BTreeSet<AttrId>,
    /// The constraints that a rewrite could break, each with the type whose table has it.
    pub constraints: Vec<(TypeId, Constraint)>,
    pub defaults: BTreeMap<AttrId, Compiled>,
}

impl Scope {
    pub fn new(metamodel: &Metamodel, usage: Usage, host: &mut dyn Host) -> Result<Self> {
        let inserted = ancestors(metamodel, &usage.created);
        let moved = ancestors(metamodel, &usage.moved);
        let updated = usage.assigned.iter().map(|&attribute| metamodel[attribute].owner).collect();
        let mut scanned = usage.matched;
        let mut loaded_attributes = &usage.read | &usage.assigned;
        let mut held_attributes = usage.initialized;

        let mut constraints = Vec::new();
        for ty in &(&inserted | &updated) | &moved {
            for constraint in host.constraints(ty)? {
                let attributes = attributes_of(&constraint.requirement);
                let is_updated = attributes.iter().any(|id| usage.assigned.contains(id));
                let is_moved = moved.contains(&ty)
                    && matches!(&constraint.requirement, Requirement::Unique { ends, .. } if !ends.is_empty());
                if !is_updated && !is_moved && !inserted.contains(&ty) {
                    continue;
                }
                let is_unique = matches!(constraint.requirement, Requirement::Unique { .. });
                if is_unique {
                    scanned.insert(ty);
                }
                if is_unique || is_updated {
                    loaded_attributes.extend(attributes);
                }
                held_attributes.extend(attributes);
                constraints.push((ty, constraint));
            }
        }
        held_attributes.extend(&loaded_attributes);

        let mut defaults = BTreeMap::new();
        for attribute in inserted.iter().flat_map(|&ty| metamodel.own_attributes(ty)) {
            if let Some(default) = host.compile_default(attribute)? {
                if default.is_volatile {
                    held_attributes.insert(attribute);
                }
                defaults.insert(attribute, default);
            }
        }

        let loaded_types = loadable(metamodel, &scanned);
        Ok(Self {
            held_types: &loaded_types | &usage.created,
            loaded_types,
            loaded_attributes,
            held_attributes,
            assigned_attributes: usage.assigned,
            constraints,
            defaults,
        })
    }
}

pub(crate) fn attributes_of(requirement: &Requirement) -> &[AttrId] {
    match requirement {
        Requirement::NotNull(attribute) => std::slice::from_ref(attribute),
        Requirement::Unique { attributes, .. } | Requirement::Check(_, attributes) => attributes,
    }
}
