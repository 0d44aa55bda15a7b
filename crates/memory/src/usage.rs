//! The types and attributes that a set of rules name, by what they do with them.

use std::collections::BTreeSet;

use gt_core::{
    AttrId, Effect, End, EndColumns, Entails, Loss, MergeClauses, Metamodel, Model, Rule, RuleId,
    Storage, TypeId, VarId,
};
use gt_run::{containers_of, may_conflict};

use crate::footprint::with_cascades;

#[derive(Default)]
pub(crate) struct Usage {
    pub matched: BTreeSet<TypeId>,
    /// By creation or by retyping.
    pub created: BTreeSet<TypeId>,
    /// By deletion, by merging, or because of a retyping.
    pub deleted: BTreeSet<TypeId>,
    /// Of those, the ones that go without handing on their edges: by `delete`, or by its cascades.
    pub destroyed: BTreeSet<TypeId>,
    /// The edge types at nodes that are merged.
    pub moved: BTreeSet<TypeId>,
    /// The tables that retyping takes rows out of, and those that it puts rows into.
    pub left: BTreeSet<TypeId>,
    joined: BTreeSet<TypeId>,
    pub read: BTreeSet<AttrId>,
    pub assigned: BTreeSet<AttrId>,
    /// Given a value in some creation.
    pub initialized: BTreeSet<AttrId>,
    pub merged: BTreeSet<TypeId>,
    /// Of those, the ones that some merge does not retain.
    merged_away: BTreeSet<TypeId>,
    /// The edge types of which a merge may delete an edge.
    pub droppable: BTreeSet<TypeId>,
    /// Of the ordered edges that are created, and of the lists whose gaps a merge closes.
    pub positions: BTreeSet<AttrId>,
    /// A deletion may take contents, or the source of an edge, along.
    pub has_cascades: bool,
    /// From one exact type to another.
    retypings: BTreeSet<(TypeId, TypeId)>,
}

impl Usage {
    pub fn of(model: &Model, rules: &[RuleId]) -> Self {
        let metamodel = &*model.metamodel;
        let mut usage = Self::default();
        for rule in rules.iter().flat_map(|&rule| model[rule].with_callees()) {
            usage.add_rule(metamodel, rule);
        }
        usage.destroyed = std::mem::take(&mut usage.deleted);
        usage.add_retypings(metamodel);
        usage.add_consequences(metamodel, &usage.deleted.clone());
        usage.add_merges(metamodel);
        usage.add_containers(metamodel);
        usage.add_positions(metamodel);
        usage
    }

    /// Whether it creates or deletes anything but rows of gt's own tables.
    pub fn reshapes_other_storage(&self, metamodel: &Metamodel) -> bool {
        let mut types = self.created.iter().chain(&self.deleted);
        types.any(|&ty| metamodel[ty].storage != Storage::Table)
    }

    /// Whether such an edge may be deleted, by itself or with its target.
    pub fn may_release(&self, pointer: &EndColumns) -> bool {
        self.deleted.contains(&pointer.edge) || self.deleted.contains(&pointer.target)
    }

    /// The edges along which a deletion does more than take the edge, and all that it reaches.
    fn add_consequences(&mut self, metamodel: &Metamodel, dropped: &BTreeSet<TypeId>) {
        loop {
            let before = self.destroyed.len();
            // A group of merged nodes shares its survivor's fate.
            let families: Vec<_> = self.destroyed.iter().map(|&ty| metamodel[ty].family).collect();
            let merged = self.merged_away.iter();
            self.destroyed.extend(merged.filter(|&&ty| families.contains(&metamodel[ty].family)));
            let gone = with_cascades(metamodel, &(&self.destroyed | dropped));
            let goes = |ty: TypeId| metamodel[ty].descendants.iter().any(|it| gone.contains(it));
            for Loss { edge, end, entails, .. } in metamodel.losses() {
                let is_dropped = metamodel.is_mandatory(edge) && dropped.contains(&edge);
                if entails != Entails::Nothing
                    && (goes(metamodel.end_type(edge, end)) || is_dropped)
                {
                    self.matched.insert(edge);
                    if entails == Entails::Cascade {
                        self.destroyed.insert(metamodel.end_type(edge, end.other()));
                        self.destroyed.extend((end == End::Source).then_some(edge));
                        self.has_cascades = true;
                    }
                }
            }
            if self.destroyed.len() == before {
                break;
            }
        }
        self.deleted.extend(&self.destroyed);
    }

    /// The containment edges that could be a second container, or close a cycle, with a new one.
    fn add_containers(&mut self, metamodel: &Metamodel) {
        let mut pending = Vec::from_iter(&self.created | &self.moved);
        pending.retain(|&ty| metamodel.is_containment(ty));
        let mut found = BTreeSet::new();
        while let Some(ty) = pending.pop() {
            for end in metamodel.end_types(ty) {
                for (other, edge) in metamodel.edge_types() {
                    let holds = metamodel.overlap(edge.ends[End::Target.index()].ty, end);
                    if edge.is_containment && holds && found.insert(other) {
                        pending.push(other);
                    }
                }
            }
        }
        self.matched.extend(found);
    }

    fn add_positions(&mut self, metamodel: &Metamodel) {
        self.positions.extend(self.created.iter().filter_map(|&ty| metamodel.position(ty)));
        self.read.extend(&self.positions);
        self.matched.extend(self.positions.iter().map(|&id| metamodel[id].owner));
    }

    fn add_rule(&mut self, metamodel: &Metamodel, rule: &Rule) {
        let types = |variable: VarId| &rule[variable].types;
        self.matched.extend(rule.parts().matched_variables().flat_map(types));
        self.read.extend(rule.parts().attributes().map(|(_, attribute)| attribute));
        for effect in rule.action.parts().effects() {
            self.assigned.extend(effect.changed_attributes(metamodel));
            match *effect {
                Effect::Delete(variable) => self.deleted.extend(types(variable)),
                Effect::Retype(variable, to) => {
                    let exact = types(variable).iter().flat_map(|&ty| &metamodel[ty].descendants);
                    let others = exact.filter(|&&ty| ty != to && !metamodel[ty].is_abstract);
                    self.retypings.extend(others.map(|&from| (from, to)));
                }
                Effect::Create(ref creation) => {
                    self.created.insert(creation.ty);
                    self.initialized.extend(creation.values.iter().map(|(attribute, _)| attribute));
                }
                // In a group of merges, the node that another is merged into may lose as well.
                Effect::Merge(gt_core::Merge { node, into, ref clauses, .. }) => {
                    for &ty in [node, into].into_iter().flat_map(types) {
                        self.add_merged(metamodel, ty, clauses);
                    }
                }
                Effect::Set(_) | Effect::ForEach(..) => {}
            }
        }
    }

    fn add_merged(&mut self, metamodel: &Metamodel, ty: TypeId, clauses: &MergeClauses) {
        self.merged.insert(ty);
        if !clauses.retains {
            self.merged_away.insert(ty);
        }
        if clauses.drops_conflicts {
            let edges = edges_at(metamodel, ty).map(|(edge, _)| edge);
            self.droppable.extend(edges.filter(|&edge| may_conflict(metamodel, edge)));
        } else {
            self.droppable.extend(containers_of(metamodel, ty));
            let lists = containers_of(metamodel, ty).flat_map(|it| &metamodel[it].descendants);
            let positions = Vec::from_iter(lists.filter_map(|&it| metamodel.position(it)));
            self.assigned.extend(&positions);
            self.positions.extend(positions);
        }
        self.deleted.extend(&self.droppable);
    }

    fn add_retypings(&mut self, metamodel: &Metamodel) {
        for (from, to) in self.retypings.clone() {
            let families = [from, to].map(|ty| metamodel[ty].family);
            let members = metamodel.type_ids();
            for ty in members.filter(|&ty| families.contains(&metamodel[ty].family)) {
                self.add_in_full(metamodel, ty);
            }
            self.created.insert(to);
            if families[0] != families[1] {
                self.deleted.insert(from);
            } else {
                let only = |a: TypeId, b| {
                    metamodel[a].ancestors.iter().filter(move |&&ty| !metamodel.is_subtype(b, ty))
                };
                self.left.extend(only(from, to));
                self.joined.extend(only(to, from));
            }
            for (ty, end) in edges_at(metamodel, from) {
                self.matched.insert(ty);
                if families[0] == families[1] && !metamodel.is_subtype(to, end) {
                    self.deleted.insert(ty);
                }
            }
            if metamodel[from].edge.is_some() {
                self.add_replaceable(metamodel, from);
            }
        }
        // A row that goes and comes back is updated.
        let regained = self.joined.intersection(&self.left);
        self.assigned.extend(regained.flat_map(|&ty| metamodel.own_attributes(ty)));
    }

    /// A retyped edge may be stored as a deletion and a creation, with the edges that end at it.
    fn add_replaceable(&mut self, metamodel: &Metamodel, edge: TypeId) {
        let changing = self.merged.iter().chain(self.retypings.iter().map(|(from, _)| from));
        let changing: Vec<_> = changing.map(|&ty| metamodel[ty].family).collect();
        if metamodel.end_types(edge).any(|end| changing.contains(&metamodel[end].family)) {
            self.deleted.insert(edge);
            for ty in with_cascades(metamodel, &BTreeSet::from([edge])) {
                self.add_in_full(metamodel, ty);
                if metamodel[ty].family != metamodel[edge].family {
                    self.created.insert(ty);
                }
            }
        }
    }

    fn add_in_full(&mut self, metamodel: &Metamodel, ty: TypeId) {
        self.matched.insert(ty);
        self.read.extend(&metamodel[ty].attributes);
    }

    fn add_merges(&mut self, metamodel: &Metamodel) {
        for &ty in &self.merged {
            self.moved.extend(edges_at(metamodel, ty).map(|(edge, _)| edge));
        }
        self.matched.extend(&self.moved);
        self.deleted.extend(&self.merged_away);
    }
}

/// The edge types that can meet an element of the type, each with the type that it asks for there.
fn edges_at(metamodel: &Metamodel, ty: TypeId) -> impl Iterator<Item = (TypeId, TypeId)> {
    let ends = metamodel.losses_at(ty).map(|it| (it.edge, metamodel.end_type(it.edge, it.end)));
    ends.filter(move |&(_, end)| metamodel.overlap(ty, end))
}
