//! A foreign key acts on rows that are no edges too, and the working copy has only the edges.

use gt_core::{Effect, End, Loss, OnDelete, Result, TypeId};

use super::probes::{hidden_rows, is_element, may_read, names, pairwise_equal};
use super::{Job, Length, cannot_serve};

impl Job<'_> {
    /// A deletion must not fail for such a row, nor go on through it to other rows.
    pub(super) fn require_no_hidden_referrer(&self) -> Result<()> {
        let metamodel = self.graph.metamodel();
        let deleted = self.footprint.deleted.iter().filter(|_| self.length == Length::Program);
        for &ty in deleted {
            for Loss { edge, end, .. } in metamodel.losses_at(ty) {
                if self.may_notice_deletion(edge, end) && self.has_hidden_referrer(edge, end)? {
                    return Err(cannot_serve(format_args!(
                        "it deletes \"{}\" elements, to which rows refer that are no \"{}\" edges",
                        metamodel[ty].name, metamodel[edge].name
                    )));
                }
            }
        }
        Ok(())
    }

    fn may_notice_deletion(&self, edge: TypeId, end: End) -> bool {
        let (metamodel, mapping) = (self.graph.metamodel(), &self.graph.storage.mapping);
        let Some((declared, held)) = metamodel[edge].edge.as_ref().zip(mapping[edge].ends.as_ref())
        else {
            return false;
        };
        let Some(reference) = &declared.ends[end.index()].reference else { return false };
        let is_column = metamodel[edge].storage.is_column();
        let is_harmless = reference.foreign_key.as_ref().is_none_or(|key| match key.on_delete {
            OnDelete::Cascade => !is_column,
            OnDelete::SetNull => reference.columns.iter().all(|&it| !metamodel[it].is_not_null),
            _ => false,
        });
        let other = end.other().index();
        let may_hide = mapping[edge].filter.is_some()
            || mapping[declared.ends[other].ty].filter.is_some()
            || !is_column && !held[other].is_enforced;
        // After a merge with `retain`, the tables would apply even a harmless action to the wrong rows.
        let retains = |it: &Effect| matches!(it, Effect::Merge(merge) if merge.clauses.retains);
        let is_harmless = is_harmless && !self.effects().effects().any(retains);
        may_hide && !is_harmless && !(is_column && end == End::Source)
    }

    fn has_hidden_referrer(&self, edge: TypeId, end: End) -> Result<bool> {
        let (graph, target) = (self.graph, self.graph.metamodel().end_type(edge, end));
        let mapping = &graph.storage.mapping;
        let Some(ends) = &mapping[edge].ends else { return Ok(false) };
        if !(may_read(graph.storage.table(edge)) && may_read(graph.storage.table(target))) {
            return Ok(true);
        }
        let held = &ends[end.index()];
        let referenced = mapping.referenced(held, target);
        let sql = format!(
            "SELECT FROM {} AND EXISTS (SELECT FROM (SELECT * FROM {} AS stored WHERE {}) AS other WHERE {})",
            hidden_rows(graph, edge)?,
            mapping[target].table,
            is_element(graph, target)?,
            pairwise_equal(&names(&held.columns), &names(referenced)),
        );
        let sql = format!("SELECT true FROM ({sql} OFFSET 0) AS rows LIMIT 1");
        Ok(!graph.query(&sql)?.rows(&[])?.is_empty())
    }
}
