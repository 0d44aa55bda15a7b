//! Where each type's elements are, for those who read and write them.

use gt_core::{AttrId, End, Metamodel, Storage, TypeId};
use gt_sql::mapping::{Column, EndMapping, Mapping, Relation, TypeMapping};

use crate::names::{self, ENDS, KEY, own_table};

/// Columns have their types as declared, which only the catalog can reduce to base types.
pub fn mapping(metamodel: &Metamodel, schema: &str) -> Mapping {
    let mapper = Mapper { metamodel, schema };
    let attributes = (0..metamodel.attributes.len() as u32).map(|id| mapper.column(AttrId(id)));
    Mapping {
        schema: schema.to_owned(),
        types: metamodel.type_ids().map(|ty| mapper.type_mapping(ty)).collect(),
        attributes: attributes.collect(),
    }
}

pub(crate) struct Mapper<'a> {
    pub metamodel: &'a Metamodel,
    pub schema: &'a str,
}

impl Mapper<'_> {
    fn type_mapping(&self, id: TypeId) -> TypeMapping {
        let (metamodel, ty) = (self.metamodel, &self.metamodel[id]);
        let adopted = metamodel.adopted_table(id);
        let (schema, name) = match adopted {
            Some(table) => (table.schema.clone(), table.name.clone()),
            None => (self.schema.to_owned(), own_table(metamodel, id)),
        };
        let is_column = ty.storage.is_column();
        TypeMapping {
            table: Relation { schema, name },
            key: self.key(id),
            ends: self.ends(id),
            may_hide_rows: false,
            gets_statistics: true,
            filter: adopted.filter(|_| !is_column).and_then(|table| table.filter.clone()),
            is_column,
        }
    }

    fn column(&self, id: AttrId) -> Column {
        let attribute = &self.metamodel[id];
        let ty = attribute.ty.to_sql(self.metamodel, self.schema);
        Column { name: attribute.column.clone(), ty }
    }

    fn columns(&self, attributes: &[AttrId]) -> Vec<Column> {
        attributes.iter().map(|&id| self.column(id)).collect()
    }

    /// Empty for a placeholder.
    fn key(&self, ty: TypeId) -> Vec<Column> {
        match self.metamodel.adopted_table(ty) {
            Some(table) => self.columns(&table.key),
            None => vec![Column { name: KEY.to_owned(), ty: "bigint".to_owned() }],
        }
    }

    fn ends(&self, id: TypeId) -> Option<[EndMapping; 2]> {
        let ty = &self.metamodel[id];
        let edge = ty.edge.as_ref()?;
        Some(End::BOTH.map(|end| {
            let declared = &edge.ends[end.index()];
            let by_key =
                |columns, is_enforced| EndMapping { columns, referenced: Vec::new(), is_enforced };
            match (&ty.storage, &declared.reference) {
                (storage, _) if storage.is_column() && end == End::Source => {
                    by_key(self.key(id), true)
                }
                (_, Some(reference)) => EndMapping {
                    columns: self.columns(&reference.columns),
                    referenced: self.columns(&reference.referenced),
                    is_enforced: reference.foreign_key.as_ref().is_some_and(|key| key.is_certain),
                },
                (Storage::Adopted(_) | Storage::AdoptedColumn, None) => by_key(Vec::new(), false),
                (storage, None) => {
                    let name = match storage {
                        Storage::Column(name) => name,
                        _ => ENDS[end.index()],
                    };
                    let has_foreign_key = !self.metamodel[declared.ty].storage.is_adopted();
                    by_key(self.pointer(name, declared.ty), has_foreign_key)
                }
            }
        }))
    }

    /// The columns for one end in the edge type's table or view. None for a placeholder.
    pub fn end_columns(&self, edge: TypeId, end: End) -> Vec<Column> {
        self.pointer(ENDS[end.index()], self.metamodel.end_type(edge, end))
    }

    /// The columns that hold one end, which for a column edge are in its source's table.
    pub fn stored_columns(&self, edge: TypeId, end: End) -> Vec<Column> {
        self.ends(edge).map_or_else(Vec::new, |ends| ends[end.index()].columns.clone())
    }

    /// The columns that gt makes to hold a key of the type.
    pub fn pointer(&self, name: &str, to: TypeId) -> Vec<Column> {
        let names = names::pointer(self.metamodel, name, to).into_iter();
        names.zip(self.key(to)).map(|(name, key)| Column { name, ..key }).collect()
    }
}
