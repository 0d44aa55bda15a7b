//! Stand-ins for adopted tables, from what the metamodel knows of them.

use gt_core::{End, OnDelete, Storage, TypeId};
use gt_sql::mapping::{self, Relation};
use indexmap::IndexMap;

use super::Writer;
use super::tables::{Column, Reference, Table};
use crate::names;

impl<'a> Writer<'a> {
    pub(super) fn adopted_tables(self) -> Vec<Table<'a>> {
        let (metamodel, mapping) = (self.compiler.metamodel, self.compiler.mapping);
        let adopted = || metamodel.type_ids().filter(|&ty| metamodel[ty].storage.is_adopted());
        let mut tables = IndexMap::<&Relation, Table>::new();
        for ty in adopted() {
            let relation = &mapping[ty].table;
            let table = tables.entry(relation).or_insert_with(|| self.adopted_table(relation));
            // A key need only be unique among the rows that pass the filter.
            if table.key.is_empty() && self.is_whole_table(ty) {
                table.key = names_of(&mapping[ty].key);
            }
        }
        for (ty, end) in adopted().flat_map(|ty| End::BOTH.map(|end| (ty, end))) {
            let Some(reference) = metamodel.reference(ty, end) else { continue };
            let Some(stored) = mapping[ty].ends.as_ref().map(|it| &it[end.index()]) else {
                continue;
            };
            let (target, columns) =
                (&mapping[metamodel.end_type(ty, end)], names_of(&stored.columns));
            let referenced = names_of(&target.key);
            let is_by_key = stored.referenced.is_empty()
                && tables.get(&target.table).is_some_and(|it| it.key == referenced);
            let table = &mut tables[&mapping[ty].table];
            let index = names::object("ref", &format!("{}_{}", table.name, table.indexes.len()));
            table.indexes.push((index, columns.clone()));
            if let Some(key) =
                reference.foreign_key.as_ref().filter(|it| it.is_certain && is_by_key)
            {
                let may_be_null = reference.columns.iter().all(|&id| !metamodel[id].is_not_null);
                let on_delete = match key.on_delete {
                    OnDelete::Cascade => "CASCADE",
                    OnDelete::SetNull if may_be_null => "SET NULL",
                    _ => "NO ACTION",
                };
                let target = target.table.name.clone();
                table.references.push(Reference { columns, target, referenced, on_delete });
            }
        }
        tables.into_values().collect()
    }

    fn is_whole_table(self, ty: TypeId) -> bool {
        matches!(&self.compiler.metamodel[ty].storage, Storage::Adopted(it) if it.filter.is_none())
    }

    fn adopted_table(self, relation: &Relation) -> Table<'a> {
        let columns = self.compiler.columns_of(relation).into_iter().map(|column| {
            let attribute = self.attribute(relation, &column.name);
            let is_not_null = attribute.is_some_and(|it| it.is_not_null);
            Column { name: column.name.clone(), ty: column.ty.clone(), is_not_null, attribute }
        });
        Table { name: relation.name.clone(), columns: columns.collect(), ..Table::default() }
    }
}

fn names_of(columns: &[mapping::Column]) -> Vec<String> {
    columns.iter().map(|column| column.name.clone()).collect()
}
