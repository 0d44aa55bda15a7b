//! Merges nodes: all that points at them is repointed, and then they are deleted unless retained.

use gt_core::{End, Loss, Result, TypeId};
use gt_run::{Key, Merged};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Writer;
use crate::schedule::{Lapsed, RowChange, RowId};

impl Writer<'_> {
    pub fn merge(
        &self,
        Merged { family, keys, survivors, retains, .. }: &Merged,
        lapsed: &Lapsed,
    ) -> Result<()> {
        let metamodel = &self.layout.metamodel;
        let survivors: Vec<Key> =
            survivors.iter().map(|key| self.new_keys.resolve(key).clone()).collect();
        self.database.repoint(*family, keys, &survivors)?;
        if *retains {
            return Ok(());
        }
        let mut moved = Vec::new();
        for Loss { edge, end, .. } in metamodel.losses_at(*family) {
            if end == End::Source && metamodel[edge].storage.is_column() {
                moved.extend(self.column_edges_to_move(edge, keys, &survivors, lapsed)?);
            }
        }
        metamodel.roots(*family).try_for_each(|root| self.delete(root, keys))?;
        self.update_rows(moved)
    }

    /// An adopted column is also an attribute, which the survivor keeps unless it is NULL.
    fn column_edges_to_move(
        &self,
        edge: TypeId,
        keys: &[Key],
        survivors: &[Key],
        lapsed: &Lapsed,
    ) -> Result<Vec<(RowId, RowChange)>> {
        let metamodel = &self.layout.metamodel;
        let mut taken: FxHashSet<Key> = self
            .database
            .edges_at(edge, End::Source, survivors)?
            .into_iter()
            .map(|it| it.key)
            .collect();
        let targets = self
            .database
            .edges_at(edge, End::Source, keys)?
            .into_iter()
            .filter(|it| !lapsed.contains(&(edge, it.key.clone())))
            .map(|it| (it.key, it.ends[1].clone()));
        let mut targets: FxHashMap<Key, Key> = targets.collect();
        let mut moved = Vec::new();
        for (survivor, target) in
            keys.iter().zip(survivors).filter_map(|(key, to)| Some((to, targets.remove(key)?)))
        {
            if taken.insert(survivor.clone()) {
                let row = (metamodel.row_type(edge), survivor.clone());
                moved.push((row, RowChange::of(edge, Some(target))));
            } else if !metamodel[edge].storage.is_adopted() {
                return Err(self.layout.second_edge(edge));
            }
        }
        Ok(moved)
    }
}
