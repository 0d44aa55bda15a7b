//! The types and attributes that a set of rules name, by what they do with them.

use std::collections::BTreeSet;

use gt_lang::model::{
    AttrId, Block, Effects, End, Expr, Metamodel, Model, OutputValue, Rule, RuleId, Storage, TypeId,
};

use crate::footprint::with_cascades;
use crate::links::{Link, OnLoss, is_usable};

#[derive(Default)]
pub(crate) struct Usage {
    pub matched: BTreeSet<TypeId>,
    /// By creation or by retyping.
    pub created: BTreeSet<TypeId>,
    /// By deletion, by merging, or because of a retyping.
    pub deleted: BTreeSet<TypeId>,
    /// Of those, the ones that go without handing on their edges: by `delete`, or by its cascades.
    pub destroyed: BTreeSet<TypeId>,
    /// The edge types at nodes that are merged away.
    pub moved: BTreeSet<TypeId>,
    /// The tables that retyping takes rows out of, and those that it puts rows into.
    pub left: BTreeSet<TypeId>,
    joined: BTreeSet<TypeId>,
    pub read: BTreeSet<AttrId>,
    pub assigned: BTreeSet<AttrId>,
    /// Given a value in some creation.
    pub initialized: BTreeSet<AttrId>,
    pub merged: BTreeSet<TypeId>,
    /// Of the ordered edges that are created.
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
        for &rule in rules {
            usage.add_rule(metamodel, &model[rule]);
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
    pub fn may_release(&self, link: &Link) -> bool {
        self.deleted.contains(&link.edge) || self.deleted.contains(&link.target)
    }

    /// The edges along which a deletion does more than take the edge, and all that it reaches.
    fn add_consequences(&mut self, metamodel: &Metamodel, dropped: &BTreeSet<TypeId>) {
        loop {
            let before = self.destroyed.len();
            // A group of merged nodes shares its survivor's fate.
            let families: Vec<_> = self.destroyed.iter().map(|&ty| metamodel[ty].family).collect();
            let merged = self.merged.iter();
            self.destroyed.extend(merged.filter(|&&ty| families.contains(&metamodel[ty].family)));
            let gone = with_cascades(metamodel, &(&self.destroyed | dropped));
            let goes = |ty: TypeId| metamodel[ty].descendants.iter().any(|it| gone.contains(it));
            for (ty, edge) in metamodel.edge_types() {
                let [source, target] = edge.ends.each_ref().map(|end| end.ty);
                if (goes(target) || edge.kind.is_mandatory && dropped.contains(&ty))
                    && let Some(action) = OnLoss::of(metamodel, ty)
                {
                    self.matched.insert(ty);
                    self.destroyed.extend((action == OnLoss::Cascade).then_some(source));
                    self.has_cascades |= action == OnLoss::Cascade;
                }
                if edge.kind.is_containment && goes(source) {
                    self.matched.insert(ty);
                    self.destroyed.extend([ty, target]);
                    self.has_cascades = true;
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
            for end in metamodel[ty].edge.iter().flat_map(|edge| &edge.ends) {
                for (other, edge) in metamodel.edge_types() {
                    let holds = metamodel.overlap(edge.ends[End::Target.index()].ty, end.ty);
                    if edge.kind.is_containment && holds && found.insert(other) {
                        pending.push(other);
                    }
                }
            }
        }
        self.matched.extend(found);
    }

    fn add_positions(&mut self, metamodel: &Metamodel) {
        let edges = self.created.iter().flat_map(|&ty| &metamodel[ty].edge);
        self.positions = edges.filter_map(|edge| edge.kind.position).collect();
        self.read.extend(&self.positions);
        self.matched.extend(self.positions.iter().map(|&id| metamodel[id].owner));
    }

    fn add_rule(&mut self, metamodel: &Metamodel, rule: &Rule) {
        self.add_block(rule, &rule.precondition);
        for output in &rule.outputs {
            if let OutputValue::Scalar(value) = &output.value {
                self.add_expression(rule, value);
            }
        }
        for effects in rule.effects.levels() {
            self.add_effects(metamodel, rule, effects);
        }
    }

    fn add_effects(&mut self, metamodel: &Metamodel, rule: &Rule, effects: &Effects) {
        effects.values().for_each(|(_, value)| self.add_expression(rule, value));
        effects.foreach.iter().for_each(|foreach| self.add_block(rule, &foreach.block));
        self.deleted.extend(effects.deletions.iter().flat_map(|&variable| &rule[variable].types));
        self.assigned.extend(effects.assignments.iter().map(|set| set.attribute));
        for creation in &effects.creations {
            self.created.insert(creation.ty);
            self.initialized.extend(creation.values.iter().map(|(attribute, _)| attribute));
        }
        for retyping in &effects.retypings {
            let types = rule[retyping.variable].types.iter();
            let exact = types.flat_map(|&ty| &metamodel[ty].descendants);
            let others = exact.filter(|&&ty| ty != retyping.ty && !metamodel[ty].is_abstract);
            self.retypings.extend(others.map(|&from| (from, retyping.ty)));
        }
        for merge in &effects.merges {
            // In a group of merges, the node that another is merged into may lose as well.
            let both = [merge.variable, merge.into];
            self.merged.extend(both.iter().flat_map(|&variable| &rule[variable].types));
        }
    }

    fn add_block(&mut self, rule: &Rule, block: &Block) {
        self.add_pattern(rule, block);
        block.expressions().for_each(|expr| self.add_expression(rule, expr));
    }

    fn add_expression(&mut self, rule: &Rule, root: &Expr) {
        root.visit(&mut |expr| {
            if let Expr::Attribute(_, attributes) = expr {
                self.read.extend(attributes);
            }
            if let Some(block) = expr.block() {
                self.add_pattern(rule, block);
            }
        });
    }

    fn add_pattern(&mut self, rule: &Rule, block: &Block) {
        self.matched.extend(block.variables.iter().flat_map(|&variable| &rule[variable].types));
        let steps = block.walks.iter().flat_map(|walk| &walk.readings);
        self.matched.extend(steps.map(|reading| reading.ty));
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
        let ends = metamodel[edge].edge.iter().flat_map(|edge| &edge.ends);
        let changing = self.merged.iter().chain(self.retypings.iter().map(|(from, _)| from));
        let changing: Vec<_> = changing.map(|&ty| metamodel[ty].family).collect();
        if ends.into_iter().any(|end| changing.contains(&metamodel[end.ty].family)) {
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
        self.deleted.extend(&self.merged);
    }
}

/// The edge types that can meet an element of the type, each with the type that it asks for there.
fn edges_at(metamodel: &Metamodel, ty: TypeId) -> impl Iterator<Item = (TypeId, TypeId)> {
    let edges = metamodel.edge_types().filter(|&(id, _)| is_usable(metamodel, id));
    let ends = edges.flat_map(|(id, edge)| edge.ends.iter().map(move |end| (id, end.ty)));
    ends.filter(move |&(_, end)| metamodel.overlap(ty, end))
}
