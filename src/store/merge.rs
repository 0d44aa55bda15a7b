//! Merges nodes: all that points at them is repointed, and then they are deleted.

use gt_core::{AttrId, End, Result, TypeId};
use gt_run::{Key, Merged, Updated, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::links::{LinkChange, RowChange, RowId, second_edge};
use super::rows::Rows;
use super::statements::Action;
use super::writer::Writer;

impl Writer<'_> {
    pub fn merge(&self, Merged { family, keys, survivors, .. }: &Merged) -> Result<()> {
        let (graph, metamodel) = (self.graph, self.graph.metamodel());
        let survivors: Vec<Key> =
            survivors.iter().map(|key| self.new_keys.resolve(key).clone()).collect();
        let rows = Rows::of_keys(graph, *family, keys).with_keys(graph, *family, &survivors);
        for (position, referrer) in graph.referrers(*family)?.iter().enumerate() {
            self.count(Action::Repoint(*family, position), &rows)?;
            self.require_none_left(referrer, keys)?;
        }
        let mut moved = Vec::new();
        for &(edge, end) in graph.storage.edges_at(*family) {
            if end == End::Source && metamodel[edge].storage.is_column() {
                moved.extend(self.column_edges_to_move(edge, keys, &survivors)?);
            }
        }
        metamodel.roots(*family).try_for_each(|root| self.delete(root, keys))?;
        self.update_rows(moved)
    }

    /// Nodes that wait for a new survivor must not keep it from taking over their unique values.
    pub fn release_unique_values(&self, Merged { family, keys, .. }: &Merged) -> Result<()> {
        let metamodel = self.graph.metamodel();
        metamodel.type_ids().filter(|&ty| metamodel[ty].family == *family).try_for_each(|ty| {
            let is_held = |id: &AttrId| metamodel[*id].is_unique && !metamodel[*id].is_not_null;
            let attributes: Vec<_> = metamodel.own_attributes(ty).filter(is_held).collect();
            let values = vec![Value::Null; attributes.len() * keys.len()];
            if values.is_empty() {
                Ok(())
            } else {
                self.update(&Updated { ty, attributes, keys: keys.clone(), values }).map(drop)
            }
        })
    }

    /// An adopted column is also an attribute, which the survivor keeps unless it is NULL.
    fn column_edges_to_move(
        &self,
        edge: TypeId,
        keys: &[Key],
        survivors: &[Key],
    ) -> Result<Vec<(RowId, RowChange)>> {
        let metamodel = self.graph.metamodel();
        let mut taken: FxHashSet<Key> =
            self.edges_at(edge, End::Source, survivors)?.into_iter().map(|it| it.key).collect();
        let targets = self
            .edges_at(edge, End::Source, keys)?
            .into_iter()
            .map(|it| (it.key, it.ends[1].clone()));
        let mut targets: FxHashMap<Key, Key> = targets.collect();
        let mut moved = Vec::new();
        for (survivor, target) in
            keys.iter().zip(survivors).filter_map(|(key, to)| Some((to, targets.remove(key)?)))
        {
            if taken.insert(survivor.clone()) {
                let links = vec![LinkChange { edge, target: Some(target), replaces: false }];
                moved.push((
                    (metamodel.row_type(edge), survivor.clone()),
                    RowChange { links, values: Vec::new() },
                ));
            } else if !metamodel[edge].storage.is_adopted() {
                return Err(second_edge(self.graph, edge));
            }
        }
        Ok(moved)
    }
}
