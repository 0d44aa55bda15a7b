//! Whether a working copy may stand in for the tables: nobody must be able to tell, or gain a right.

use gt_core::{AttrId, Error, Part, Parts, Result, SqlState, TypeId};
use gt_memory::Footprint;

use super::{Job, Length, cannot_serve, may_read_tables};
use crate::graph::Referrer;
use crate::pg::{self, Expression, Privilege, SearchPath, Signature};

impl Job<'_> {
    pub(super) fn require_no_obstacle(&self) -> Result<()> {
        let Footprint { read, written, .. } = &*self.footprint;
        let metamodel = self.graph.metamodel();
        let with_ends =
            read.iter().chain(written).flat_map(|&ty| metamodel.end_types(ty).chain([ty]));
        for &ty in with_ends.flat_map(|ty| &metamodel[ty].ancestors) {
            if pg::is_row_security_active(self.graph.storage.table(ty)) {
                return Err(cannot_serve(format_args!(
                    "table \"{}\" has row security",
                    self.table_name(ty)
                )));
            }
        }
        for &ty in written {
            if let Some(obstacle) = self.obstacle(ty)? {
                return Err(cannot_serve(format_args!(
                    "table \"{}\" {obstacle}",
                    self.table_name(ty)
                )));
            }
        }
        self.default_that_may_read_tables()?.map_or(Ok(()), |it| Err(may_read_tables(&it)))
    }

    /// What would tell the net change in a written table from the steps that made it.
    fn obstacle(&self, ty: TypeId) -> Result<Option<String>> {
        let (storage, footprint) = (&self.graph.storage, &self.footprint);
        let facts = self.graph.facts(ty)?;
        if let Some(obstacle) = &facts.obstacle {
            return Ok(Some(format!("has {obstacle}")));
        }
        if (storage.is_view(ty) || storage.is_foreign(ty))
            && (self.length == Length::Program || footprint.created.contains(&ty))
        {
            return Ok(Some(
                "is a view or a foreign table, whose constraints and defaults gt cannot see"
                    .to_owned(),
            ));
        }
        if self.length == Length::OneStep {
            return Ok(None);
        }
        for &other in footprint.read.iter().filter(|&&it| storage.table(it) != storage.table(ty)) {
            if self.graph.parts(other)?.iter().any(|part| facts.parts.contains(&part.to_u32())) {
                return Ok(Some(format!("is also read through \"{}\"", self.table_name(other))));
            }
        }
        if self.graph.metamodel()[ty].storage.is_column() {
            return Ok(None);
        }
        let referrers = self.graph.referrers(self.graph.metamodel()[ty].family)?;
        let is_affected = |referrer: &&Referrer| {
            footprint
                .deleted
                .iter()
                .any(|&deleted| self.graph.metamodel().is_subtype(deleted, referrer.target))
                || (!referrer.referenced.is_empty() && footprint.updated.contains(&referrer.target))
        };
        let key =
            referrers.iter().filter(is_affected).find_map(|referrer| referrer.outside_key.as_ref());
        if let Some(key) = key {
            return Ok(Some(format!(
                "is the target of foreign key \"{key}\", which is no edge of the graph"
            )));
        }
        let assigned = Vec::from_iter(self.changed_attributes());
        let ends = self.graph.metamodel().edge_types().flat_map(|(_, edge)| &edge.ends);
        let references = ends.filter(|end| end.ty == ty).filter_map(|end| end.reference.as_ref());
        let key = references
            .filter(|reference| reference.referenced.iter().any(|it| assigned.contains(it)))
            .find_map(|reference| reference.foreign_key.as_ref());
        Ok(key.map(|key| format!("gets new values that foreign key \"{}\" refers to", key.name)))
    }

    /// A function in a default of new rows that may look at the rows before them, which only an INSERT
    /// lets it do. The column need not be an attribute.
    pub fn default_that_may_read_tables(&self) -> Result<Option<String>> {
        let metamodel = self.graph.metamodel();
        let tables = self.footprint.created.iter().flat_map(|&ty| &metamodel[ty].ancestors);
        let facts = tables.map(|&ty| self.graph.facts(ty)).collect::<Result<Vec<_>>>()?;
        let columns = facts.iter().flat_map(|table| &table.columns);
        let function = |sql: &String| {
            let signature = Signature::new(SearchPath::system(), Vec::new());
            let default = Expression::compile(sql, signature, None);
            default.map(|it| it.mentions.function_that_may_read_tables()).transpose()
        };
        let defaults = columns.filter(|it| it.generated_from.is_none()).flat_map(|it| &it.default);
        defaults.filter_map(function).next().transpose()
    }

    /// The net change may be empty where the steps were not, so storing alone would check too little.
    pub(super) fn require_privileges(&self) -> Result<()> {
        let metamodel = self.graph.metamodel();
        let inserted =
            self.footprint.created.iter().flat_map(|&ty| metamodel[ty].ancestors.clone());
        let needs = (inserted.map(|ty| (ty, Privilege::Insert)))
            .chain(self.footprint.removed.iter().map(|&ty| (ty, Privilege::Delete)));
        for (ty, privilege) in needs {
            let privilege =
                if metamodel[ty].storage.is_column() { Privilege::Update } else { privilege };
            if metamodel[ty].storage.is_column()
                && self
                    .footprint
                    .created
                    .iter()
                    .any(|&new| metamodel.is_subtype(new, metamodel.row_type(ty)))
            {
                continue;
            }
            if !pg::has_privilege_on_some_column(self.graph.storage.table(ty), privilege) {
                return Err(self.denied(ty));
            }
        }
        let given = self.effects().creations().flat_map(|new| &new.values);
        let set = self.changed_attributes().map(|attribute| (attribute, Privilege::Update));
        let columns = given.map(|(attribute, _)| (*attribute, Privilege::Insert)).chain(set);
        for (attribute, privilege) in columns {
            let (ty, column) = (metamodel[attribute].owner, &self.graph.storage.mapping[attribute]);
            if !pg::has_column_privilege(self.graph.storage.table(ty), &column.name, privilege)? {
                return Err(self.denied(ty));
            }
        }
        Ok(())
    }

    fn changed_attributes(&self) -> impl Iterator<Item = AttrId> {
        self.effects().effects().flat_map(|it| it.changed_attributes(self.graph.metamodel()))
    }

    pub(super) fn effects(&self) -> Parts<'_> {
        Parts::of(
            self.rules.iter().flat_map(|&it| &self.model[it].action.effects).map(Part::Effect),
        )
    }

    pub(super) fn may(&self, ty: TypeId, privilege: Privilege) -> bool {
        pg::has_privilege(self.graph.storage.table(ty), privilege)
    }

    pub(super) fn denied(&self, ty: TypeId) -> Error {
        Error::new(
            SqlState::INSUFFICIENT_PRIVILEGE,
            format!("permission denied for table {}", self.table_name(ty)),
        )
    }

    fn table_name(&self, ty: TypeId) -> &str {
        &self.graph.storage.mapping[ty].table.name
    }
}
