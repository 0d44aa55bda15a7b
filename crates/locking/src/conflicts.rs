//! What the rules of a graph can do to each other, when they are applied side by side.

use gt_core::{AttrId, Expr, Metamodel, Model, Rule, RuleKind, TypeId, VarId};
use gt_store::RowLock;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::incidence::Incidence;
use crate::usage::Usage;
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
}

impl Conflicts {
    pub fn among(model: &Model, tables: &dyn Tables) -> Self {
        let (metamodel, mut conflicts) = (&*model.metamodel, Self::default());
        let mut updated = FxHashSet::default();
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
            }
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
        conflicts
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
        let ty = incidence.opposite().owner(metamodel);
        let mut attributes = rule.parts().attributes().filter(|it| it.0 == far).peekable();
        let tests_type =
            |it: &Expr| matches!(it, Expr::Is(it, _) | Expr::TypeName(it) if *it == far);
        let reads_type = attributes.peek().is_some()
            || !metamodel.is_among(ty, &rule[far].types)
            || rule.parts().expressions().any(tests_type);
        reads_type && self.retyped.contains(&metamodel[ty].family)
            || attributes.any(|it| self.changed_attributes.contains(&it.1))
    }
}
