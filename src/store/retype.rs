//! Gives retyped elements their rows in the tables of the types that they join.

use gt_core::{AttrId, Result};
use gt_run::Retyped;
use indexmap::IndexMap;

use super::links::{Links, RowChange};
use super::writer::Writer;

impl Writer<'_> {
    /// A role's column is NOT NULL, so a new row comes with its roles.
    pub fn join_types_with_roles(&self, group: &Retyped, links: &mut Links) -> Result<()> {
        if !super::links::has_mandatory_columns(self.graph.metamodel(), group.to) {
            return self.join_types(group);
        }
        let width = group.attributes.len();
        let mut rows = Vec::new();
        for (row, key) in group.keys.iter().enumerate() {
            let values = group.values[row * width..][..width].iter().cloned();
            let values = group.attributes.iter().copied().zip(values).collect();
            let links = links.take_of_joined(group, key);
            rows.push(((group.to, key.clone()), RowChange { links, values }));
        }
        self.fill_columns(&mut rows)?;
        let mut groups = IndexMap::<Vec<AttrId>, Retyped>::new();
        for ((_, key), row) in rows {
            let (attributes, values): (Vec<_>, Vec<_>) = row.values.into_iter().unzip();
            let alike = groups.entry(attributes.clone()).or_insert_with(|| Retyped {
                attributes,
                keys: Vec::new(),
                ends: Vec::new(),
                values: Vec::new(),
                ..*group
            });
            alike.keys.push(key);
            alike.values.extend(values);
        }
        groups.values().try_for_each(|alike| self.join_types(alike))
    }
}
