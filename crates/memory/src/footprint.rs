//! Which parts of a graph a set of rules can touch.

use std::collections::BTreeSet;

use gt_lang::model::{AttrId, Block, Expr, Metamodel, Model, OutputValue, Rule, RuleId, TypeId};

/// Known from the rules alone, before any table is read. Each list is in ascending order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Footprint {
    /// Every type whose table loading may scan, whatever constraints the tables turn out to have.
    pub read: Vec<TypeId>,
    /// Every type whose table the net change may write, ancestors and cascades included.
    pub written: Vec<TypeId>,
    /// The exact types of new elements.
    pub created: Vec<TypeId>,
    /// The owners of the attributes that are set.
    pub updated: Vec<TypeId>,
    /// The exact types of the elements that may go, by cascade too.
    pub deleted: Vec<TypeId>,
}

impl Footprint {
    pub fn of(model: &Model, rules: &[RuleId]) -> Self {
        let metamodel = &*model.metamodel;
        let usage = Usage::of(model, rules);
        let owner = |attribute: &AttrId| metamodel[*attribute].owner;
        let updated: BTreeSet<_> = usage.assigned.iter().map(owner).collect();
        let deleted = with_cascades(metamodel, &usage.deleted);
        let constrained = &ancestors(metamodel, &usage.created) | &updated;

        let mut read = loadable(metamodel, &(&usage.matched | &constrained));
        read.extend(usage.read.iter().map(owner));
        let written = &ancestors(metamodel, &deleted) | &constrained;
        let list = |types: BTreeSet<TypeId>| types.into_iter().collect();
        Self {
            read: list(read),
            written: list(written),
            created: list(usage.created),
            updated: list(updated),
            deleted: list(deleted),
        }
    }
}

/// The types and attributes that the rules name, by what they do with them.
#[derive(Default)]
pub(crate) struct Usage {
    pub matched: BTreeSet<TypeId>,
    pub created: BTreeSet<TypeId>,
    pub deleted: BTreeSet<TypeId>,
    pub read: BTreeSet<AttrId>,
    pub assigned: BTreeSet<AttrId>,
    /// Given a value in some creation.
    pub initialized: BTreeSet<AttrId>,
}

impl Usage {
    pub fn of(model: &Model, rules: &[RuleId]) -> Self {
        let mut usage = Self::default();
        for &rule in rules {
            usage.add_rule(&model[rule]);
        }
        usage
    }

    fn add_rule(&mut self, rule: &Rule) {
        let effects = &rule.effects;
        self.add_block(rule, &rule.precondition);
        let outputs = rule.outputs.iter().filter_map(|output| match &output.value {
            OutputValue::Scalar(value) => Some(value),
            OutputValue::Element(_) => None,
        });
        let written = effects.values().map(|(_, value)| value);
        for root in rule.precondition.conditions.iter().chain(outputs).chain(written) {
            root.visit(&mut |expr| {
                if let Expr::Attribute(_, attributes) = expr {
                    self.read.extend(attributes);
                }
                if let Some(block) = expr.block() {
                    self.add_block(rule, block);
                }
            });
        }
        self.deleted.extend(effects.deletions.iter().flat_map(|&variable| &rule[variable].types));
        self.assigned.extend(effects.assignments.iter().map(|set| set.attribute));
        for creation in &effects.creations {
            self.created.insert(creation.ty);
            self.initialized.extend(creation.values.iter().map(|(attribute, _)| attribute));
        }
    }

    fn add_block(&mut self, rule: &Rule, block: &Block) {
        self.matched.extend(block.variables.iter().flat_map(|&variable| &rule[variable].types));
    }
}

pub(crate) fn ancestors(metamodel: &Metamodel, types: &BTreeSet<TypeId>) -> BTreeSet<TypeId> {
    types.iter().flat_map(|&ty| &metamodel[ty].ancestors).copied().collect()
}

/// The types with all that loading them takes: their subtypes, and the types at their ends.
pub(crate) fn loadable(metamodel: &Metamodel, types: &BTreeSet<TypeId>) -> BTreeSet<TypeId> {
    let mut found = BTreeSet::new();
    let mut pending: Vec<_> = types.iter().copied().collect();
    while let Some(ty) = pending.pop() {
        if found.insert(ty) {
            pending.extend(&metamodel[ty].descendants);
            pending.extend(metamodel[ty].edge.iter().flat_map(|edge| &edge.ends).map(|end| end.ty));
        }
    }
    found
}

fn with_cascades(metamodel: &Metamodel, types: &BTreeSet<TypeId>) -> BTreeSet<TypeId> {
    let mut found: BTreeSet<_> =
        types.iter().flat_map(|&ty| &metamodel[ty].descendants).copied().collect();
    // One pass would miss an edge that ends at an edge type with a later subtype.
    loop {
        let before = found.len();
        for (ty, edge) in metamodel.edge_types() {
            let mut ends = edge.ends.iter().flat_map(|end| &metamodel[end.ty].descendants);
            if ends.any(|end| found.contains(end)) {
                found.insert(ty);
            }
        }
        if found.len() == before {
            return found;
        }
    }
}
