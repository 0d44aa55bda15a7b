//! The columns that hold an edge type's ends, in a table of its own or in its source's.

use gt_core::quote::{identifier, qualified};
use gt_core::{End, Entails, Storage, TypeId};
use gt_sql::mapping;

use super::{Builder, Column, Constraint, ConstraintKind, IndexColumns, View, ViewColumn};

use crate::containment;
use crate::names::{self, ENDS, KEY, own_table};
use crate::storage::own_position;
use crate::text::{column_list, join, names_of};

impl Builder<'_> {
    /// The columns, indexes and foreign keys of an edge type that has a table.
    pub(super) fn add_ends(&mut self, id: TypeId) {
        let (metamodel, ty) = (self.metamodel, &self.metamodel[id]);
        let Some(edge) = &ty.edge else { return };
        let columns = End::BOTH.map(|end| self.mapper.end_columns(id, end));
        let is_exclusive = |end: End| {
            edge.ends[end.index()].is_exclusive
                || edge.is_one_both_ways
                || (end == End::Target && containment::is_top(metamodel, id))
        };
        let has_one = End::BOTH.into_iter().any(is_exclusive);

        for end in End::BOTH {
            let [near, far] = [end, end.other()].map(|it| names_of(&columns[it.index()]));
            let index = if is_exclusive(end) {
                ConstraintKind::Unique(IndexColumns::on(near).including(far))
            } else if edge.is_unique && !has_one && !edge.is_unique_both_ways && end == End::Source
            {
                ConstraintKind::Unique(IndexColumns::on(near.chain(far)))
            } else {
                ConstraintKind::Index(IndexColumns::on(near.chain(far)))
            };
            self.add_end(id, end, &columns[end.index()], index);
        }
        let mut add = |word, kind| {
            let (table, edge) = (ty.table.clone(), Some(ty.table.clone()));
            self.layout
                .constraints
                .insert(names::object(word, &ty.table), Constraint { table, edge, kind });
        };
        if edge.is_unique_both_ways {
            add("pair", ConstraintKind::UniqueIndex(unordered_pair(&columns)));
        }
        if let Some(position) = own_position(metamodel, id) {
            let keys = names_of(&columns[0]).chain([position]);
            add("order", ConstraintKind::Index(IndexColumns::on(keys)));
        }
    }

    pub(super) fn add_column_edge(&mut self, id: TypeId) {
        let ty = &self.metamodel[id];
        let (Storage::Column(name), Some(edge)) = (&ty.storage, &ty.edge) else { return };
        let target = &edge.ends[End::Target.index()];
        let columns = self.mapper.pointer(name, target.ty);
        let list = names_of(&columns);
        let index = if target.is_exclusive {
            ConstraintKind::Unique(IndexColumns::on(list).including([KEY]))
        } else {
            ConstraintKind::Index(IndexColumns::on(list.chain([KEY])))
        };
        self.add_end(id, End::Target, &columns, index);
        if !edge.is_mandatory {
            self.add_column_view(id, &columns);
        }
    }

    fn add_end(
        &mut self,
        id: TypeId,
        end: End,
        columns: &[mapping::Column],
        index: ConstraintKind,
    ) {
        let metamodel = self.metamodel;
        let (ty, holder) = (&metamodel[id], &metamodel[metamodel.row_type(id)].table);
        let loss = metamodel.loss(id, end);
        // Whether the row has no reason to exist without the element at this end.
        let is_required = !ty.storage.is_column() || loss.entails == Entails::Cascade;
        for column in columns {
            let stored = Column { is_not_null: is_required, ..Column::of_edge(ty, &column.ty) };
            self.layout.tables[holder].columns.insert(column.name.clone(), stored);
        }
        let mut add = |word, kind| {
            let constraint =
                Constraint { table: holder.clone(), edge: Some(ty.table.clone()), kind };
            let name = names::part_object(word, &ty.table, ENDS[end.index()]);
            self.layout.constraints.insert(name, constraint);
        };
        add(index.word(), index);
        let target = &metamodel[metamodel.end_type(id, end)];
        if let ([column], true) = (columns, loss.is_automatic) {
            let (column, target) = (column.name.clone(), target.table.clone());
            add("fkey", ConstraintKind::ForeignKey { column, target, deletes_row: is_required });
        }
    }

    /// Shows a column edge as the table that it would otherwise have.
    fn add_column_view(&mut self, id: TypeId, stored: &[mapping::Column]) {
        let (metamodel, schema) = (self.metamodel, self.mapper.schema);
        let (ty, table) = (&metamodel[id], own_table(metamodel, id));
        let key = [KEY, ENDS[0]].map(|name| (name.to_owned(), KEY, "bigint"));
        let shown = self.mapper.end_columns(id, End::Target);
        let target = shown.iter().zip(stored).map(|(a, b)| (a.name.clone(), &*b.name, &*b.ty));
        let columns = key.into_iter().chain(target).map(|(name, source, sql_type)| {
            let value = format!("{} AS {}", qualified(&table, source), identifier(&name));
            (name, ViewColumn { value, stored: Column::of_edge(ty, sql_type) })
        });
        let is_set = stored.iter().map(|c| format!("{} IS NOT NULL", qualified(&table, &c.name)));
        let view = View {
            about: ty.name.clone(),
            columns: columns.collect(),
            from: format!("{} WHERE {}", qualified(schema, &table), join(is_set, " AND ")),
            edges: vec![ty.table.clone()],
            comment: ty.comment.clone(),
        };
        self.layout.views.insert(ty.table.clone(), view);
        let function = self.triggers.writer(id).column_edge(stored, &shown);
        self.layout.functions.insert(function.name.clone(), function);
    }
}

/// Index columns that hold the lesser end and then the greater.
fn unordered_pair([source, target]: &[Vec<mapping::Column>; 2]) -> String {
    let (src, trg) = (column_list(source), column_list(target));
    if source.len() == 1 {
        return format!("(least({src}, {trg}), greatest({src}, {trg}))");
    }
    let pairs = source.iter().zip(target).chain(target.iter().zip(source));
    let columns = pairs.map(|(a, b)| {
        let (a, b) = (identifier(&a.name), identifier(&b.name));
        format!("(CASE WHEN ({src}) < ({trg}) THEN {a} ELSE {b} END)")
    });
    format!("({})", join(columns, ", "))
}
