//! Reads whole elements, as retyping needs.

use gt_lang::Result;
use gt_lang::model::TypeId;
use gt_run::{Key, StoredElement};
use rustc_hash::FxHashMap;

use super::rows::Rows;
use super::{Action, run};
use crate::graph::Graph;

/// One per key, with its exact type and all its attributes; `None` where it is gone.
pub fn describe(graph: &Graph, family: TypeId, keys: &[Key]) -> Result<Vec<Option<StoredElement>>> {
    let metamodel = graph.metamodel();
    let rows = Rows::of_keys(graph, family, keys);
    let mut found: FxHashMap<Key, StoredElement> = FxHashMap::default();
    // Subtypes come later, so the last table that holds an element gives its type.
    for ty in metamodel.type_ids().filter(|&ty| metamodel[ty].family == family) {
        run(graph, Action::Read(ty), &rows, &mut |row| {
            let row = graph.storage.split_row(ty, row);
            let element = found.entry(row.key).or_insert(StoredElement {
                ty,
                ends: row.ends,
                values: Vec::new(),
            });
            element.ty = ty;
            element.values.extend(metamodel.own_attributes(ty).zip(row.values.iter().cloned()));
            Ok(())
        })?;
    }
    Ok(keys.iter().map(|key| found.remove(key)).collect())
}

pub fn exists(graph: &Graph, ty: TypeId, key: &Key) -> Result<bool> {
    let rows = Rows::of_keys(graph, ty, std::slice::from_ref(key));
    Ok(run(graph, Action::Find(ty), &rows, &mut |_| Ok(()))? > 0)
}
