//! The columns that hold an edge type's ends, in a table of its own or in its source's.

use gt_core::quote::{identifier, qualified};
use gt_core::{End, Entails, Metamodel, Name, Storage, TypeId};
use gt_sql::mapping;

use super::{Column, Constraint, ConstraintKind, IndexColumns, Layout, View, ViewColumn};
use crate::containment;
use crate::mapping::Mapper;
use crate::names::{self, ENDS, KEY, own_table};
use crate::storage::own_position;
use crate::text::{identifiers, join};
use crate::triggers;

impl Layout {
    /// The columns, indexes and foreign keys of an edge type that has a table.
    pub(super) fn add_ends(&mut self, metamodel: &Metamodel, schema: &str, id: TypeId) {
        let ty = &metamodel[id];
        let Some(edge) = &ty.edge else { return };
        let columns = End::BOTH.map(|end| end_columns(metamodel, schema, id, end));
        let is_exclusive = |end: End| {
            edge.ends[end.index()].is_exclusive
                || edge.is_one_both_ways
                || (end == End::Target && containment::is_top(metamodel, id))
        };
        let has_one = End::BOTH.into_iter().any(is_exclusive);

        for end in End::BOTH {
            let (near, far) =
                (names_of(&columns[end.index()]), names_of(&columns[end.other().index()]));
            let index = if is_exclusive(end) {
                ConstraintKind::Unique(IndexColumns::on(near).including(far))
            } else if edge.is_unique && !has_one && !edge.is_unique_both_ways && end == End::Source
            {
                ConstraintKind::Unique(IndexColumns::on(near.chain(far)))
            } else {
                ConstraintKind::Index(IndexColumns::on(near.chain(far)))
            };
            self.add_end(metamodel, id, end, &columns[end.index()], index);
        }
        let mut add = |word, kind| {
            let (table, edge) = (ty.table.clone(), Some(ty.table.clone()));
            self.constraints
                .insert(names::object(word, &ty.table), Constraint { table, edge, kind });
        };
        if edge.is_unique_both_ways {
            add("pair", ConstraintKind::UniqueIndex(unordered_pair(&columns)));
        }
        if let Some(position) = own_position(metamodel, id) {
            add(
                "order",
                ConstraintKind::Index(IndexColumns::on(names_of(&columns[0]).chain([position]))),
            );
        }
    }

    pub(super) fn add_column_edge(&mut self, metamodel: &Metamodel, schema: &str, id: TypeId) {
        let ty = &metamodel[id];
        let (Storage::Column(name), Some(edge)) = (&ty.storage, &ty.edge) else { return };
        let target = &edge.ends[End::Target.index()];
        let columns = Mapper { metamodel, schema }.pointer(name, target.ty);
        let list = names_of(&columns);
        let index = if target.is_exclusive {
            ConstraintKind::Unique(IndexColumns::on(list).including([KEY]))
        } else {
            ConstraintKind::Index(IndexColumns::on(list.chain([KEY])))
        };
        self.add_end(metamodel, id, End::Target, &columns, index);
        if !edge.is_mandatory {
            self.add_column_view(metamodel, schema, id, &columns);
        }
    }

    fn add_end(
        &mut self,
        metamodel: &Metamodel,
        id: TypeId,
        end: End,
        columns: &[mapping::Column],
        index: ConstraintKind,
    ) {
        let (ty, holder) = (&metamodel[id], &metamodel[metamodel.row_type(id)].table);
        let loss = metamodel.loss(id, end);
        // Whether the row has no reason to exist without the element at this end.
        let is_required = !ty.storage.is_column() || loss.entails == Entails::Cascade;
        for column in columns {
            let stored =
                Column { is_not_null: is_required, ..pointer(&ty.name, &ty.table, &column.ty) };
            self.tables[holder].columns.insert(column.name.clone(), stored);
        }
        let mut add = |word, kind| {
            let constraint =
                Constraint { table: holder.clone(), edge: Some(ty.table.clone()), kind };
            let name = names::part_object(word, &ty.table, ENDS[end.index()]);
            self.constraints.insert(name, constraint);
        };
        add(index.word(), index);
        let target = &metamodel[metamodel.end_type(id, end)];
        if let ([column], true) = (columns, loss.is_automatic) {
            let (column, target) = (column.name.clone(), target.table.clone());
            add("fkey", ConstraintKind::ForeignKey { column, target, deletes_row: is_required });
        }
    }

    /// Shows a column edge as the table that it would otherwise have.
    fn add_column_view(
        &mut self,
        metamodel: &Metamodel,
        schema: &str,
        id: TypeId,
        stored: &[mapping::Column],
    ) {
        let (ty, table) = (&metamodel[id], own_table(metamodel, id));
        let key = [KEY, ENDS[0]].map(|name| (name.to_owned(), KEY, "bigint"));
        let shown = end_columns(metamodel, schema, id, End::Target);
        let target = shown.iter().zip(stored).map(|(a, b)| (a.name.clone(), &*b.name, &*b.ty));
        let columns = key.into_iter().chain(target).map(|(name, source, sql_type)| {
            let value = format!("{} AS {}", qualified(&table, source), identifiers([&name]));
            (name, ViewColumn { value, stored: pointer(&ty.name, &ty.table, sql_type) })
        });
        let is_set = stored.iter().map(|c| format!("{} IS NOT NULL", qualified(&table, &c.name)));
        let view = View {
            about: ty.name.clone(),
            columns: columns.collect(),
            from: format!("{} WHERE {}", qualified(schema, &table), join(is_set, " AND ")),
            edges: vec![ty.table.clone()],
            comment: ty.comment.clone(),
        };
        self.views.insert(ty.table.clone(), view);
        self.functions.extend([triggers::column_edge::function(metamodel, id, stored, &shown)]);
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

/// The columns for one end in the edge type's table or view. None for a placeholder.
pub(crate) fn end_columns(
    metamodel: &Metamodel,
    schema: &str,
    ty: TypeId,
    end: End,
) -> Vec<mapping::Column> {
    let Some(edge) = &metamodel[ty].edge else { return Vec::new() };
    Mapper { metamodel, schema }.pointer(ENDS[end.index()], edge.ends[end.index()].ty)
}

pub(crate) fn column_list(columns: &[mapping::Column]) -> String {
    identifiers(names_of(columns))
}

fn names_of(columns: &[mapping::Column]) -> impl Iterator<Item = &str> {
    columns.iter().map(|column| &*column.name)
}

fn pointer(about: &Name, edge: &str, ty: &str) -> Column {
    let (about, ty, edge) = (about.clone(), ty.to_owned(), Some(edge.to_owned()));
    Column { about, ty, is_not_null: false, default: None, edge }
}
