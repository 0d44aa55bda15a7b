//! Whether the elements that a change touches can be told from the change itself.
//!
//! They cannot where a trigger, a cascade or a filter has a say, or where one column of an adopted
//! table serves several purposes.

use std::cell::{OnceCell, RefCell};

use gt_core::{AttrId, End, EndColumns, Entails, Loss, Result, Rule, TypeId};
use gt_run::{ChangeSet, Created};
use rustc_hash::FxHashMap;

use crate::graph::Graph;
use crate::pg;
use crate::query::holds_keys_of_ends;

/// It remembers its answers, and so lasts for one call.
pub struct Tracing<'a> {
    graph: &'a Graph,
    pointers: OnceCell<Vec<EndColumns>>,
    is_plain: RefCell<FxHashMap<TypeId, bool>>,
}

impl<'a> Tracing<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, pointers: OnceCell::new(), is_plain: RefCell::default() }
    }

    /// Whether its matches change only with the touches of traceable changes.
    pub fn can_follow(&self, rule: &Rule) -> Result<bool> {
        for &ty in rule.variables.iter().flat_map(|variable| &variable.types) {
            let is_hidden = |it: TypeId| pg::is_row_security_active(self.graph.storage.table(it));
            if self.relatives(ty).any(is_hidden) || !self.is_plain(ty)? {
                return Ok(false);
            }
        }
        Ok(!rule.match_parts().attributes().any(|(_, attribute)| self.holds_edge(attribute)))
    }

    pub fn can_trace(&self, changes: &ChangeSet) -> Result<bool> {
        let metamodel = self.graph.metamodel();
        let mut updated = changes.updated.iter().flat_map(|group| &group.attributes);
        if !changes.retyped.is_empty()
            || !changes.merged.is_empty()
            || updated.any(|&it| self.identifies(it))
            || changes.created.iter().any(|group| self.may_bring_edges(group))
        {
            return Ok(false);
        }
        let mut written = Vec::from_iter(changes.created.iter().map(|group| group.ty));
        written.extend(changes.updated.iter().map(|group| group.ty));
        for group in &changes.deleted {
            let family = metamodel[group.ty].family;
            let only_dangles = |Loss { edge, entails, .. }| {
                metamodel.losses_at(edge).next().is_none()
                    && !matches!(entails, Entails::Cascade | Entails::Reset)
            };
            let is_row = !metamodel[family].storage.is_column();
            if !metamodel.losses_at(family).all(only_dangles)
                || is_row && self.graph.referrers(family)?.iter().any(|it| it.outside_key.is_some())
            {
                return Ok(false);
            }
            written.extend(metamodel.losses_at(family).map(|loss| loss.edge).chain([group.ty]));
        }
        for ty in written {
            if !self.is_plain(ty)?
                || self.graph.any_facts(self.relatives(ty), |it| it.obstacle.is_some())?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The types in whose tables its elements have rows.
    fn relatives(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        let metamodel = self.graph.metamodel();
        metamodel[ty].descendants.iter().flat_map(|&it| &metamodel[it].ancestors).copied()
    }

    fn pointers(&self) -> &[EndColumns] {
        self.pointers.get_or_init(|| EndColumns::all(self.graph.metamodel()).collect())
    }

    fn holds_edge(&self, attribute: AttrId) -> bool {
        self.pointers().iter().any(|it| it.columns.contains(&attribute))
    }

    /// Whether an edge, or somebody's foreign key, may depend on its value.
    fn identifies(&self, attribute: AttrId) -> bool {
        let metamodel = self.graph.metamodel();
        let owner = metamodel[attribute].owner;
        metamodel[owner].storage.is_adopted()
            && (self.graph.storage.column(attribute).is_in_unique_index
                || metamodel.key(owner).contains(&attribute)
                || self.holds_edge(attribute)
                || self.pointers().iter().any(|it| it.referenced.contains(&attribute)))
    }

    /// A new adopted row may have edges from the start: by its columns, or by rows that refer to its key.
    fn may_bring_edges(&self, group: &Created) -> bool {
        let metamodel = self.graph.metamodel();
        metamodel[group.ty].storage.is_adopted() && metamodel.losses_at(group.ty).next().is_some()
    }

    fn is_plain(&self, ty: TypeId) -> Result<bool> {
        if let Some(&known) = self.is_plain.borrow().get(&ty) {
            return Ok(known);
        }
        let metamodel = self.graph.metamodel();
        let mut is_plain = match metamodel[ty].storage.is_adopted() {
            true => self.is_plain_adopted(ty)?,
            false => !self.graph.any_facts(self.relatives(ty), |it| !it.is_plain)?,
        };
        for end in metamodel.end_types(ty).filter(|&it| metamodel[it].storage.is_adopted()) {
            is_plain = is_plain && self.is_plain(end)?;
        }
        self.is_plain.borrow_mut().insert(ty, is_plain);
        Ok(is_plain)
    }

    fn is_plain_adopted(&self, ty: TypeId) -> Result<bool> {
        let (graph, metamodel, storage) = (self.graph, self.graph.metamodel(), &self.graph.storage);
        let row = metamodel.row_type(ty);
        if storage.is_view(row)
            || storage.is_elsewhere(row)
            || storage.mapping[row].filter.is_some()
        {
            return Ok(false);
        }
        let facts = graph.facts(row)?;
        let has_same_rows = |other: TypeId| {
            metamodel.fault(other).is_none()
                && metamodel.row_type(other) != row
                && facts.parts.contains(&storage.table(other).to_u32())
        };
        let shares_columns = |own: &EndColumns| {
            let others =
                self.pointers().iter().filter(|it| (it.edge, it.end) != (own.edge, own.end));
            let mut columns = others.flat_map(|it| it.columns.iter().chain(&it.referenced));
            own.is_column_edge()
                && (columns.any(|it| own.columns.contains(it))
                    || own.columns.iter().any(|&it| storage.column(it).is_in_unique_index))
        };
        let mut own_pointers =
            End::BOTH.into_iter().filter_map(|end| EndColumns::of(metamodel, ty, end));
        Ok(graph.watch_list.watches.is_empty()
            && facts.columns.iter().all(|it| it.generated_from.is_none())
            && holds_keys_of_ends(graph, ty)
            && !own_pointers.any(|it| shares_columns(&it))
            && !metamodel.type_ids().any(has_same_rows))
    }
}
