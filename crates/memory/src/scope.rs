//! What the working copy holds: the rules' footprint, widened by the tables' constraints.

use std::collections::{BTreeMap, BTreeSet};

use gt_core::{AttrId, EdgeType, End, EndColumns, Expr, Metamodel, Result, Storage, TypeId};
use gt_run::violations::second_edge;

use crate::footprint::{ancestors, loadable};
use crate::usage::Usage;
use crate::{Compiled, Constraint, Host, Requirement};

#[derive(Default)]
pub(crate) struct Scope {
    /// The types whose stored elements are loaded. With a type come all its subtypes.
    pub loaded_types: BTreeSet<TypeId>,
    /// Those, and the types that only new elements have.
    pub held_types: BTreeSet<TypeId>,
    pub loaded_attributes: BTreeSet<AttrId>,
    /// Those, and the attributes whose values matter on new elements only.
    pub held_attributes: BTreeSet<AttrId>,
    pub assigned_attributes: BTreeSet<AttrId>,
    /// Those, and the attributes that are generated from them.
    pub assigned_or_derived: BTreeSet<AttrId>,
    /// The constraints that a rewrite could break, each with the type whose table has it.
    pub constraints: Vec<(TypeId, Constraint)>,
    pub defaults: BTreeMap<AttrId, Compiled>,
    /// Of the held edge types.
    pub pointers: Vec<EndColumns>,
    /// Their columns that have defaults. These are not among `defaults`, as edges fill them.
    pub pointer_defaults: BTreeSet<AttrId>,
    /// The generated attributes that are held and may change, each with what it is computed from.
    pub generated: Vec<(AttrId, Compiled, Vec<AttrId>)>,
    /// The types whose rows may stop passing their filter.
    pub filtered: BTreeSet<TypeId>,
    /// The positions that new edges, or merges of siblings, may need.
    pub positions: BTreeSet<AttrId>,
}

impl Scope {
    pub fn new(metamodel: &Metamodel, usage: &Usage, host: &mut dyn Host) -> Result<Self> {
        let mut scope = Self {
            loaded_types: usage.matched.clone(),
            loaded_attributes: &usage.read | &usage.assigned,
            held_attributes: usage.initialized.clone(),
            assigned_attributes: usage.assigned.clone(),
            assigned_or_derived: usage.assigned.clone(),
            positions: usage.positions.clone(),
            ..Self::default()
        };
        let inserted = ancestors(metamodel, &usage.created);
        let moved = ancestors(metamodel, &usage.moved);
        let mut changed = usage.assigned.clone();
        scope.add_pointer_columns(metamodel, usage, &mut changed);
        let updated = changed.iter().map(|&attribute| metamodel[attribute].owner).collect();
        for ty in &(&inserted | &updated) | &moved {
            let table =
                Table { ty, is_inserted: inserted.contains(&ty), is_moved: moved.contains(&ty) };
            scope.add_table(metamodel, &table, &mut changed, host)?;
        }

        scope.loaded_types = loadable(metamodel, &scope.loaded_types);
        scope.held_types = &scope.loaded_types | &usage.created;
        scope.pointers =
            EndColumns::all(metamodel).filter(|it| scope.held_types.contains(&it.edge)).collect();
        scope.held_attributes.extend(&scope.loaded_attributes);
        for attribute in inserted.iter().flat_map(|&ty| metamodel.own_attributes(ty)) {
            let Some(default) = host.compile_default(attribute)? else { continue };
            if scope.pointers.iter().any(|pointer| pointer.columns.contains(&attribute)) {
                scope.pointer_defaults.insert(attribute);
                continue;
            }
            if default.is_volatile {
                scope.held_attributes.insert(attribute);
            }
            scope.defaults.insert(attribute, default);
        }
        Ok(scope)
    }

    /// The columns that follow their edges, and what they take their values from.
    fn add_pointer_columns(
        &mut self,
        metamodel: &Metamodel,
        usage: &Usage,
        changed: &mut BTreeSet<AttrId>,
    ) {
        for pointer in EndColumns::all(metamodel) {
            let (is_created, is_moved) =
                (usage.created.contains(&pointer.edge), usage.moved.contains(&pointer.edge));
            let is_changed =
                is_moved || pointer.is_column_edge() && (is_created || usage.may_release(&pointer));
            if is_created || is_moved {
                self.loaded_attributes.extend(&pointer.referenced);
                self.held_attributes.extend(&pointer.columns);
            }
            if is_changed {
                self.loaded_attributes.extend(&pointer.columns);
                changed.extend(&pointer.columns);
            }
        }
    }

    fn add_table(
        &mut self,
        metamodel: &Metamodel,
        table: &Table,
        changed: &mut BTreeSet<AttrId>,
        host: &mut dyn Host,
    ) -> Result<()> {
        let &Table { ty, is_inserted, is_moved } = table;
        let (mut generated, mut constraints) = (Vec::new(), multiplicities(metamodel, ty));
        for constraint in host.constraints(ty)? {
            let Requirement::Generated(id, expression, inputs) = constraint.requirement else {
                constraints.push(constraint);
                continue;
            };
            for set in [&mut *changed, &mut self.assigned_or_derived] {
                if inputs.iter().any(|input| set.contains(input)) {
                    set.insert(id);
                }
            }
            generated.push((id, expression, inputs));
        }

        for constraint in constraints {
            let attributes = attributes_of(&constraint.requirement);
            let has_ends = matches!(&constraint.requirement, Requirement::Unique { ends, .. } if !ends.is_empty());
            if !(self.watch(attributes, table, changed) || is_moved && has_ends) {
                continue;
            }
            if matches!(constraint.requirement, Requirement::Unique { .. }) {
                self.loaded_types.insert(ty);
                self.loaded_attributes.extend(attributes);
            }
            self.constraints.push((ty, constraint));
        }
        if let Storage::Adopted(adopted) = &metamodel[ty].storage {
            self.watch(&adopted.key, table, changed);
            let inputs = filter_inputs(metamodel, ty);
            if adopted.filter.is_some() && table.writes_any(&inputs, changed) {
                // What is derived is computed anew for each touched row, whichever column changed.
                self.loaded_attributes.extend(inputs);
                self.filtered.insert(ty);
            }
        }
        for (id, expression, inputs) in generated {
            let is_read =
                self.held_attributes.contains(&id) || self.loaded_attributes.contains(&id);
            if is_read && (is_inserted || changed.contains(&id)) {
                self.loaded_attributes.extend(&inputs);
                self.generated.push((id, expression, inputs));
            }
        }
        Ok(())
    }

    /// Whether a rewrite may give a row new values in these attributes. If so, they are held.
    fn watch(&mut self, attributes: &[AttrId], table: &Table, changed: &BTreeSet<AttrId>) -> bool {
        if attributes.iter().any(|id| changed.contains(id)) {
            self.loaded_attributes.extend(attributes);
        } else if table.is_inserted {
            self.held_attributes.extend(attributes);
        }
        table.writes_any(attributes, changed)
    }
}

/// A table that rewrites may write.
struct Table {
    ty: TypeId,
    is_inserted: bool,
    is_moved: bool,
}

impl Table {
    fn writes_any(&self, attributes: &[AttrId], changed: &BTreeSet<AttrId>) -> bool {
        self.is_inserted || attributes.iter().any(|id| changed.contains(id))
    }
}

/// `one` and `unique`, where the host reports no indexes for them.
fn multiplicities(metamodel: &Metamodel, ty: TypeId) -> Vec<Constraint> {
    let declared = &metamodel[ty];
    let is_unindexed = |it: &&EdgeType| declared.storage != Storage::Table || it.counts_both_ways();
    let Some(edge) = declared.edge.as_ref().filter(is_unindexed) else {
        return Vec::new();
    };
    let is_exclusive = |end: &End| {
        edge.ends[end.index()].is_exclusive || *end == End::Source && declared.storage.is_column()
    };
    let exclusive = End::BOTH.into_iter().filter(is_exclusive).map(|end| vec![end]);
    let constraint = |ends| Constraint {
        requirement: Requirement::Unique { ends, attributes: Vec::new() },
        violation: second_edge(metamodel, ty),
    };
    exclusive.chain(edge.is_unique.then(|| End::BOTH.to_vec())).map(constraint).collect()
}

pub(crate) fn filter_inputs(metamodel: &Metamodel, ty: TypeId) -> Vec<AttrId> {
    let filter = metamodel.adopted_table(ty).and_then(|table| table.filter.as_ref());
    let inputs =
        filter.into_iter().flat_map(|it| it.parts().expressions()).flat_map(|it| match it {
            Expr::Attribute(_, attributes) => attributes,
            Expr::Id(_) => metamodel.key(ty),
            _ => &[],
        });
    BTreeSet::from_iter(inputs.copied()).into_iter().collect()
}

pub(crate) fn attributes_of(requirement: &Requirement) -> &[AttrId] {
    match requirement {
        Requirement::NotNull(attribute) => std::slice::from_ref(attribute),
        Requirement::Unique { attributes, .. }
        | Requirement::Check(_, attributes)
        | Requirement::Generated(_, _, attributes) => attributes,
    }
}
