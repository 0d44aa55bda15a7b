//! The uses of adopted tables that a working copy cannot follow exactly.

use std::collections::BTreeSet;

use gt_core::{
    AttrId, Creation, End, EndColumns, Entails, Error, Expr, Metamodel, Model, Result, RuleId,
    SqlState, Storage, TypeId,
};
use gt_run::violations::table_name;

use crate::footprint::with_cascades;
use crate::scope::{Scope, filter_inputs};
use crate::usage::Usage;

struct Uses<'a> {
    metamodel: &'a Metamodel,
    usage: &'a Usage,
    scope: &'a Scope,
    /// Rule by rule.
    creations: Vec<Vec<&'a Creation>>,
}

pub(crate) fn check(model: &Model, rules: &[RuleId], usage: &Usage, scope: &Scope) -> Result<()> {
    let creations = |&rule: &RuleId| model[rule].action.parts().creations().collect();
    let creations = rules.iter().map(creations).collect();
    let uses = Uses { metamodel: &model.metamodel, usage, scope, creations };
    let in_pointer = |pointer| {
        (uses.lost_target(pointer))
            .or_else(|| uses.repointed_row(pointer))
            .or_else(|| uses.implied_edge(pointer))
    };
    let reason = (uses.assigned_identity())
        .or_else(|| uses.shared_table())
        .or_else(|| scope.pointers.iter().find_map(in_pointer))
        .or_else(|| uses.hidden_edge());
    reason.map_or(Ok(()), |reason| Err(cannot_serve(&reason)))
}

pub fn cannot_serve(reason: impl std::fmt::Display) -> Error {
    let message = format!("the memory engine cannot serve this call: {reason}");
    Error::new(SqlState::FEATURE_NOT_SUPPORTED, message).with_hint("Set gt.engine to auto or sql.")
}

impl Uses<'_> {
    fn column(&self, id: AttrId) -> String {
        let (name, table) = (&self.metamodel[id].name, self.metamodel[id].owner);
        format!("column \"{name}\" of table \"{}\"", table_name(self.metamodel, table))
    }

    /// A `set` would change which element a row is, or which edges it has.
    fn assigned_identity(&self) -> Option<String> {
        let metamodel = self.metamodel;
        let is_loaded = |id: &AttrId| self.scope.loaded_attributes.contains(id);
        let is_held = |pointer: &EndColumns| self.scope.held_types.contains(&pointer.edge);
        let pointers: Vec<_> = EndColumns::all(metamodel).collect();
        self.scope.assigned_or_derived.iter().find_map(|id| {
            if metamodel.key(metamodel[*id].owner).contains(id) {
                return Some(format!("it sets {}, which is in the key", self.column(*id)));
            }
            // The foreign key may pass a new value on to the columns that refer to it.
            let pointer = pointers.iter().find(|pointer| {
                pointer.columns.contains(id) && is_held(pointer)
                    || pointer.referenced.contains(id)
                        && (is_held(pointer) || pointer.columns.iter().any(is_loaded))
            })?;
            let label = &metamodel[pointer.edge].name;
            Some(format!("it sets {}, on which edge \"{label}\" depends", self.column(*id)))
        })
    }

    fn shared_table(&self) -> Option<String> {
        let (metamodel, usage) = (self.metamodel, self.usage);
        let mut written = &with_cascades(metamodel, &usage.deleted) | &usage.created;
        written.extend(usage.assigned.iter().map(|&id| metamodel[id].owner));
        let place = |ty| metamodel.adopted_table(ty).map(|table| (&table.schema, &table.name));
        written.into_iter().filter(|&ty| place(ty).is_some()).find_map(|ty| {
            let row = metamodel.row_type(ty);
            let mut loaded = self.scope.loaded_types.iter().map(|&it| metamodel.row_type(it));
            let other = loaded.find(|&other| other != row && place(other) == place(row))?;
            let (a, b) = (&metamodel[row].name, &metamodel[other].name);
            let table = table_name(metamodel, row);
            Some(format!("it writes table \"{table}\" as \"{a}\" and reads it as \"{b}\""))
        })
    }

    fn lost_target(&self, pointer: &EndColumns) -> Option<String> {
        match Some(self.metamodel.loss(pointer.edge, End::Target).entails)
            .filter(|_| self.usage.destroyed.contains(&pointer.target))
        {
            Some(Entails::Reset) => {
                let label = &self.metamodel[pointer.edge].name;
                Some(format!("the foreign key of edge \"{label}\" is ON DELETE SET DEFAULT"))
            }
            Some(Entails::Nullify) => self
                .shared_column(pointer, &pointer.columns)
                .or_else(|| self.filtered_column(pointer)),
            _ if pointer.is_column_edge() && self.usage.may_release(pointer) => {
                self.shared_column(pointer, &pointer.cleared)
            }
            _ => None,
        }
    }

    /// A row that is there already gets other values in the pointer's columns.
    fn repointed_row(&self, pointer: &EndColumns) -> Option<String> {
        let (metamodel, merged) = (self.metamodel, &self.usage.merged);
        let key = metamodel.key(pointer.row);
        let in_key = pointer.columns.iter().filter(|id| key.contains(id)).count();
        let is_referred_to = self.scope.held_types.iter().flat_map(|&ty| &metamodel[ty].edge);
        let is_referred_to =
            is_referred_to.flat_map(|it| &it.ends).any(|end| end.ty == pointer.row);
        let (label, row) = (&metamodel[pointer.edge].name, &metamodel[pointer.row].name);
        let is_moved = merged.contains(&pointer.target);
        if is_moved && in_key > 0 && is_referred_to {
            return Some(format!("a merge would change the key of a \"{row}\""));
        }
        let is_from_old_row = |all: &Vec<&Creation>| {
            let mut ends = all.iter().filter(|it| it.ty == pointer.edge).filter_map(|it| it.ends);
            ends.any(|[source, _]| all.iter().all(|it| it.variable != source))
        };
        let is_added = pointer.is_column_edge() && self.creations.iter().any(is_from_old_row);
        if is_added && in_key == pointer.columns.len() {
            return Some(format!("a new \"{label}\" edge would change the key of a \"{row}\""));
        }
        let is_inherited = pointer.is_column_edge() && merged.contains(&pointer.row);
        (is_moved.then(|| self.filtered_column(pointer)).flatten()).or_else(|| {
            (is_moved || is_added || is_inherited)
                .then(|| self.shared_column(pointer, &pointer.columns))?
        })
    }

    /// Writing one of these columns would change another edge too.
    fn shared_column(&self, pointer: &EndColumns, written: &[AttrId]) -> Option<String> {
        let key = self.metamodel.key(pointer.row);
        let others = self
            .scope
            .pointers
            .iter()
            .filter(|it| (it.edge, it.end) != (pointer.edge, pointer.end));
        let mut needed = others.flat_map(|it| it.columns.iter().chain(&it.referenced));
        let id = needed.find(|id| written.contains(id) && !key.contains(id))?;
        Some(format!("it writes {}, on which several edges depend", self.column(*id)))
    }

    /// The table writes the columns of rows that were not loaded, which may then pass the filter.
    fn filtered_column(&self, pointer: &EndColumns) -> Option<String> {
        let inputs = filter_inputs(self.metamodel, pointer.row);
        let id = pointer.columns.iter().find(|id| inputs.contains(id))?;
        Some(format!("rows may enter the graph when {} changes", self.column(*id)))
    }

    /// A new row gets an edge from the values of its columns.
    fn implied_edge(&self, pointer: &EndColumns) -> Option<String> {
        let is_implied = |all: &[&Creation], row: &Creation| {
            let is_from_row = |it: &&&Creation| it.ends.is_some_and(|ends| ends[0] == row.variable);
            let edges: BTreeSet<TypeId> = all.iter().filter(is_from_row).map(|it| it.ty).collect();
            let is_filled = |id: &AttrId| {
                let mut made = self.scope.pointers.iter().filter(|it| edges.contains(&it.edge));
                row.values.iter().any(|(given, value)| given == id && *value != Expr::Null)
                    || made.any(|it| it.columns.contains(id))
            };
            let takes_default = |id: &AttrId| {
                self.scope.pointer_defaults.contains(id)
                    && !is_filled(id)
                    && row.values.iter().all(|(given, _)| given != id)
            };
            !edges.contains(&pointer.edge)
                && (pointer.columns.iter().all(is_filled)
                    || pointer.columns.iter().any(takes_default))
        };
        let has_one =
            |all: &Vec<&Creation>| all.iter().any(|it| it.ty == pointer.row && is_implied(all, it));
        (pointer.is_column_edge() && self.creations.iter().any(has_one)).then(|| {
            let (label, row) =
                (&self.metamodel[pointer.edge].name, &self.metamodel[pointer.row].name);
            format!("a new \"{row}\" would get its \"{label}\" edge from a value or a default")
        })
    }

    /// Once a row has left the graph, only the tables know what deleting its neighbour does to it.
    fn hidden_edge(&self) -> Option<String> {
        let metamodel = self.metamodel;
        let mut edges = metamodel.edge_types().filter(|&(ty, _)| metamodel.fault(ty).is_none());
        edges.find_map(|(ty, edge)| {
            let may_leave = |ty| self.scope.filtered.contains(&ty);
            let goes = |types: &BTreeSet<TypeId>, end: End| {
                types.iter().any(|&it| metamodel.overlap(it, edge.ends[end.index()].ty))
            };
            let storage = &metamodel[ty].storage;
            let is_at_risk = |end: End| {
                let is_own_row = storage.is_column() && end == End::Source;
                let is_harmless = is_own_row || *storage == Storage::Table;
                (may_leave(ty) || may_leave(edge.ends[end.other().index()].ty))
                    && (goes(&self.usage.merged, end) || !is_harmless && goes(&self.usage.destroyed, end))
            };
            End::BOTH.into_iter().any(is_at_risk).then(|| {
                let label = &metamodel[ty].name;
                format!("it deletes or merges an end of \"{label}\" edges that a filter may hide by then")
            })
        })
    }
}
