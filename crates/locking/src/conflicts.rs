//! What the rules of a graph can do to each other, when they are applied side by side.

use gt_core::{AttrId, End, Entails, Expr, Metamodel, Model, Rule, RuleKind, TypeId, VarId};
use gt_store::RowLock;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::incidence::Incidence;
use crate::usage::{ElementUsage, Removal, Usage};
use crate::{Tables, Write};

/// Its incidences are listed for each subtype.
#[derive(Default)]
pub struct Conflicts {
    /// Each with the name of a rule that reads it.
    read: FxHashMap<Incidence, String>,
    /// Those that some rule reads while it only shares the element's row.
    read_while_shared: FxHashSet<Incidence>,
    changed_attributes: FxHashSet<AttrId>,
    /// Families.
    retyped: FxHashSet<TypeId>,
    /// The incidences whose element is locked by whoever changes a node at their far ends, each with
    /// what rules read of those nodes.
    hubs: IndexMap<Incidence, FarRead>,
}

/// What patterns read of the elements at the far ends of an incidence.
#[derive(Default)]
struct FarRead {
    attributes: FxHashSet<AttrId>,
    reads_type: bool,
}

impl FarRead {
    fn add(&mut self, metamodel: &Metamodel, rule: &Rule, incidence: Incidence, far: VarId) {
        let ty = incidence.opposite().owner(metamodel);
        self.attributes.extend(rule.parts().attributes().filter(|it| it.0 == far).map(|it| it.1));
        let tests_type =
            |it: &Expr| matches!(it, Expr::Is(it, _) | Expr::TypeName(it) if *it == far);
        self.reads_type |= !self.attributes.is_empty()
            || !metamodel.is_among(ty, &rule[far].types)
            || rule.parts().expressions().any(tests_type);
    }
}

impl Conflicts {
    pub fn among(model: &Model, tables: &dyn Tables) -> Self {
        let (metamodel, mut conflicts) = (&*model.metamodel, Self::default());
        let (mut updated, mut updated_unmatched) = (FxHashSet::default(), FxHashSet::default());
        let mut far_reads = Vec::new();
        for rule in model.rules.iter().filter(|it| it.kind == RuleKind::Rule) {
            gt_core::checkpoint();
            // A rule with an obstacle runs alone.
            let Ok(usage) = Usage::of(metamodel, rule) else { continue };
            for element in usage.elements.values() {
                let is_shared = element.own_lock(metamodel) == RowLock::Read;
                for incidence in element.all_read().flat_map(|it| it.by_subtype(metamodel)) {
                    conflicts.read.entry(incidence).or_insert_with(|| rule.name.to_string());
                    conflicts.read_while_shared.extend(is_shared.then_some(incidence));
                }
                far_reads.extend(element.read.iter().filter_map(|it| Some((rule, it.0, it.1?))));
            }
            // A deletion may empty the columns that refer to what goes.
            let emptied = usage.lost.iter().filter(|it| {
                let is_kept = metamodel.loss(it.edge, it.end).entails != Entails::Cascade;
                it.end == End::Target && metamodel[it.edge].storage.is_column() && is_kept
            });
            updated_unmatched.extend(emptied.map(|it| metamodel.row_type(it.edge)));
            for write in &usage.writes {
                if let Write::Set(attribute) = write {
                    conflicts.changed_attributes.insert(*attribute);
                }
                if let Write::Set(_) | Write::Column(_) = write {
                    updated.insert(write.row_type(metamodel));
                }
            }
            conflicts.retyped.extend(usage.retyped);
        }
        // Triggers and generated columns can change any column of an adopted row that is updated.
        for ty in updated.into_iter().filter(|&ty| metamodel[ty].storage.is_adopted()) {
            let types = tables.sharing_rows(ty).into_iter().chain([ty]);
            conflicts.changed_attributes.extend(types.flat_map(|it| metamodel.own_attributes(it)));
        }
        let is_changed_only_in_matches = |ty: TypeId| {
            !metamodel[ty].storage.is_adopted()
                || tables.sharing_rows(ty).is_empty() && !updated_unmatched.contains(&ty)
        };
        for (rule, incidence, far) in far_reads {
            let ty = incidence.opposite().owner(metamodel);
            if incidence.is_many(metamodel)
                && !incidence.opposite().is_many(metamodel)
                && metamodel[ty].edge.is_none()
                && is_changed_only_in_matches(ty)
                && conflicts.can_change(metamodel, rule, incidence, far)
            {
                conflicts.hubs.entry(incidence).or_default().add(metamodel, rule, incidence, far);
            }
        }
        conflicts
    }

    pub(crate) fn is_hub(&self, incidence: Incidence) -> bool {
        self.hubs.contains_key(&incidence)
    }

    /// The incidences that lead from an element of these types to the hubs that its changer must lock.
    pub(crate) fn ways_to_hubs(
        &self,
        metamodel: &Metamodel,
        types: &[TypeId],
        usage: &ElementUsage,
    ) -> impl Iterator<Item = Incidence> {
        let is_retyped = matches!(usage.removal, Some(Removal::Retype(_)));
        let ways = self.hubs.iter().map(|(incidence, read)| (incidence.opposite(), read));
        ways.filter_map(move |(way, read)| {
            let ty = way.owner(metamodel);
            let changes_attribute = match metamodel[ty].storage.is_adopted() {
                true => usage.is_changed,
                false => usage.set.iter().any(|it| read.attributes.contains(it)),
            };
            let is_changed = changes_attribute || is_retyped && read.reads_type;
            (is_changed && metamodel.can_be(types, ty)).then_some(way)
        })
    }

    /// The name of a rule that reads some of these edges.
    pub(crate) fn reader(&self, metamodel: &Metamodel, incidence: Incidence) -> Option<&str> {
        incidence.by_subtype(metamodel).find_map(|it| self.read.get(&it)).map(String::as_str)
    }

    /// How whoever changes an incidence must lock its element. `None` where no rule reads it.
    pub(crate) fn lock_to_write(
        &self,
        metamodel: &Metamodel,
        incidence: Incidence,
    ) -> Option<RowLock> {
        let is_shared =
            incidence.by_subtype(metamodel).any(|it| self.read_while_shared.contains(&it));
        let lock = if is_shared { RowLock::Change } else { RowLock::Read };
        self.reader(metamodel, incidence).map(|_| lock)
    }

    /// Whether some rule can change what this one reads of `far`, at the far end of an incidence.
    pub(crate) fn can_change(
        &self,
        metamodel: &Metamodel,
        rule: &Rule,
        incidence: Incidence,
        far: VarId,
    ) -> bool {
        let (mut read, ty) = (FarRead::default(), incidence.opposite().owner(metamodel));
        read.add(metamodel, rule, incidence, far);
        read.reads_type && self.retyped.contains(&metamodel[ty].family)
            || !read.attributes.is_disjoint(&self.changed_attributes)
    }
}
