//! Binds `from table` and `from column` to the tables that the catalog describes.

use std::collections::HashMap;

use gt_core::*;

use super::duplicate;
use super::scope::Scope;
use crate::DeclaredTypes;
use crate::catalog::{Catalog, ForeignKeyInfo, TableInfo};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Ident};

pub struct Adopter<'a> {
    catalog: &'a dyn Catalog,
    tables: HashMap<TypeId, TableInfo>,
}

impl<'a> Adopter<'a> {
    pub fn new(catalog: &'a dyn Catalog) -> Self {
        Self { catalog, tables: HashMap::new() }
    }

    /// Gives the metamodel's newest type its storage, attributes and references.
    pub fn adopt(
        &mut self,
        metamodel: &mut DeclaredTypes,
        id: TypeId,
        ty: &ast::Type,
    ) -> Located<()> {
        match &ty.storage {
            ast::Storage::Adopted(written) => self.adopt_table(metamodel, id, written),
            ast::Storage::AdoptedColumn(written) => self.adopt_column(metamodel, id, written),
            ast::Storage::Table | ast::Storage::Column => Ok(()),
        }
    }

    /// Undoes what `adopt` did before it failed.
    pub fn leave_placeholder(
        &self,
        metamodel: &mut DeclaredTypes,
        id: TypeId,
        written: &ast::Type,
        fault: gt_core::Error,
    ) {
        let source = metamodel[id].edge.as_ref().map(|edge| edge.ends[0].ty);
        let (schema, name) = match (&written.storage, source) {
            (ast::Storage::Adopted(table), _) => {
                (self.schema_of(table).to_owned(), table.name.name.folded.clone())
            }
            (_, source) => (source.and_then(|source| metamodel.adopted_table(source)))
                .map(|table| (table.schema.clone(), table.name.clone()))
                .unwrap_or_default(),
        };
        metamodel.attributes.retain(|attribute| attribute.owner != id);
        let ty = &mut metamodel.types[id.index()];
        ty.attributes.clear();
        ty.edge.iter_mut().flat_map(|edge| &mut edge.ends).for_each(|end| end.reference = None);
        ty.table = name.clone();
        let fault = Some(fault);
        ty.storage =
            Storage::Adopted(AdoptedTable { schema, name, key: Vec::new(), filter: None, fault });
    }

    /// `revise` has written in any schema but the graph's.
    fn schema_of<'s>(&'s self, written: &'s ast::AdoptedTable) -> &'s str {
        written.schema.as_deref().unwrap_or(self.catalog.schema())
    }

    fn find_table(&self, written: &ast::AdoptedTable) -> Located<TableInfo> {
        let Ident { name, at } = &written.name;
        let located = |error| Fault::of(error, *at);
        let found = self.catalog.table(Some(self.schema_of(written)), &name.folded);
        if let Some(table) = found.map_err(located)? {
            return Ok(table);
        }
        let schema = written.schema.as_deref();
        let known = self.catalog.table_names(schema).map_err(located)?;
        let known: Vec<_> = known.iter().map(|name| Name::quoted(name)).collect();
        let prefix = schema.map(|schema| format!("{schema}.")).unwrap_or_default();
        let message = format!("table \"{prefix}{}\" does not exist", name.folded);
        Err(Fault::new(SqlState::UNDEFINED_TABLE, *at, message).nearest(name, &known))
    }

    fn adopt_table(
        &mut self,
        metamodel: &mut DeclaredTypes,
        id: TypeId,
        written: &ast::AdoptedTable,
    ) -> Located<()> {
        let table = self.find_table(written)?;
        add_attributes(metamodel, id, &table);
        let mut end_columns = Vec::new();
        for (end, reference) in End::BOTH.into_iter().zip(&written.ends) {
            for column in columns(metamodel, id, &table, &reference.columns)? {
                if !end_columns.contains(&column) {
                    end_columns.push(column);
                }
            }
            self.add_reference(metamodel, id, end, (id, &table), reference)?;
        }
        let mut key = columns(metamodel, id, &table, &written.key)?;
        if key.is_empty() {
            key.extend(table.primary_key.iter().filter_map(|name| column(metamodel, id, name)));
        }
        if key.is_empty() {
            key = end_columns;
        }
        if key.is_empty() {
            let message = format!("table \"{}\" has no primary key", table.name);
            return Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, written.name.at, message)
                .hint("name the columns that tell its rows apart: key (column, ...)"));
        }
        let filter = written.filter.as_ref().map(|filter| {
            Scope::for_filter(metamodel, id, filter.at)?.lower(filter).map(|typed| typed.expr)
        });
        let (schema, name, filter) =
            (table.schema.clone(), table.name.clone(), filter.transpose()?);
        let ty = &mut metamodel.types[id.index()];
        ty.table = name.clone();
        ty.storage = Storage::Adopted(AdoptedTable { schema, name, key, filter, fault: None });
        self.tables.insert(id, table);
        Ok(())
    }

    fn adopt_column(
        &self,
        metamodel: &mut DeclaredTypes,
        id: TypeId,
        written: &ast::Reference,
    ) -> Located<()> {
        metamodel.types[id.index()].storage = Storage::AdoptedColumn;
        let source = metamodel.row_type(id);
        let no_table = || Fault::new(SqlState::INTERNAL_ERROR, written.at, "a source has no table");
        let table = self.tables.get(&source).ok_or_else(no_table)?;
        metamodel.types[id.index()].table = table.name.clone();
        self.add_reference(metamodel, id, End::Target, (source, table), written)
    }

    /// `holder` is the type whose table has the columns.
    fn add_reference(
        &self,
        metamodel: &mut DeclaredTypes,
        edge: TypeId,
        end: End,
        (holder, table): (TypeId, &TableInfo),
        written: &ast::Reference,
    ) -> Located<()> {
        let Some(target) = metamodel[edge].edge.as_ref().map(|it| it.ends[end.index()].ty) else {
            return Ok(());
        };
        let columns = columns(metamodel, holder, table, &written.columns)?;
        let reference = match self.tables.get(&target) {
            Some(other) => reference_to_row(metamodel, columns, table, (target, other), written)?,
            None => self.reference_to_id(&metamodel[target], columns, table, written)?,
        };
        if let Some(edge) = &mut metamodel.types[edge.index()].edge {
            edge.ends[end.index()].reference = Some(reference);
        }
        Ok(())
    }

    fn reference_to_id(
        &self,
        target: &Type,
        columns: Vec<AttrId>,
        table: &TableInfo,
        written: &ast::Reference,
    ) -> Located<Reference> {
        if let Some(other) = written.referenced.iter().find(|it| it.name.folded != "id") {
            let message = format!("a column can refer only to the id of \"{}\"", target.name);
            return Err(Fault::new(SqlState::FEATURE_NOT_SUPPORTED, other.at, message)
                .hint("leave out \"references\""));
        }
        check_count(written, 1, &format!("the id of \"{}\"", target.name))?;
        let suffix = if target.supertypes.is_empty() { "" } else { "_own" };
        let stored = derived_name(&target.table, suffix);
        let key = foreign_key(table, written, (self.catalog.schema(), &stored), &["id"]);
        Ok(Reference { columns, referenced: Vec::new(), foreign_key: key.map(|(key, _)| key) })
    }
}

fn reference_to_row(
    metamodel: &DeclaredTypes,
    own: Vec<AttrId>,
    table: &TableInfo,
    (target, other): (TypeId, &TableInfo),
    written: &ast::Reference,
) -> Located<Reference> {
    let mut referenced = columns(metamodel, target, other, &written.referenced)?;
    if !referenced.is_empty() {
        check_count(written, referenced.len(), "\"references\"")?;
    }
    let wanted: Vec<_> = written.referenced.iter().map(|it| it.name.folded.as_str()).collect();
    let found = foreign_key(table, written, (&other.schema, &other.name), &wanted);
    if let Some((_, names)) = &found {
        referenced = names.iter().filter_map(|name| column(metamodel, target, name)).collect();
    }
    let (key, foreign_key) = (metamodel.key(target), found.map(|(key, _)| key));
    if referenced.is_empty() {
        check_count(written, key.len(), &format!("the key of \"{}\"", metamodel[target].name))?;
        referenced = key.to_vec();
    }
    let paired = |part| Some(own[referenced.iter().position(|it| it == part)?]);
    Ok(match key.iter().map(paired).collect::<Option<Vec<_>>>() {
        Some(columns) if columns.len() == own.len() => {
            Reference { columns, referenced: Vec::new(), foreign_key }
        }
        _ => Reference { columns: own, referenced, foreign_key },
    })
}

/// A foreign key on exactly the written columns, with the column that each of them refers to. Those
/// must be the `wanted` ones, if there are any.
fn foreign_key<'t>(
    table: &'t TableInfo,
    written: &ast::Reference,
    (schema, name): (&str, &str),
    wanted: &[&str],
) -> Option<(ForeignKey, Vec<&'t str>)> {
    let fitting = |key: &'t ForeignKeyInfo| {
        let referenced = |column: &Ident| {
            let position = key.columns.iter().position(|it| *it == column.name.folded)?;
            key.target_columns.get(position).map(String::as_str)
        };
        let referenced: Vec<_> = written.columns.iter().map(referenced).collect::<Option<_>>()?;
        (referenced.len() == key.columns.len() && (wanted.is_empty() || referenced == wanted))
            .then(|| (key.constraint.clone(), referenced))
    };
    let keys = table.foreign_keys.iter();
    keys.filter(|key| key.target_schema == schema && key.target_table == name)
        .filter_map(fitting)
        .min_by_key(|(key, _)| !key.is_certain)
}

fn check_count(written: &ast::Reference, wanted: usize, what: &str) -> Located<()> {
    let count = written.columns.len();
    if count == wanted {
        return Ok(());
    }
    let columns = if count == 1 { "column" } else { "columns" };
    let message = format!("{count} {columns} cannot refer to {what}, which has {wanted}");
    Err(Fault::new(SqlState::INVALID_FOREIGN_KEY, written.at, message)
        .hint("write one column for each that it refers to, in the same order"))
}

fn add_attributes(metamodel: &mut DeclaredTypes, owner: TypeId, table: &TableInfo) {
    for column in &table.columns {
        let name = &column.name;
        let is_key = table.primary_key == std::slice::from_ref(name);
        let mut indexes = table.indexes.iter().filter(|it| it.columns.first() == Some(name));
        let id = AttrId(metamodel.attributes.len() as u32);
        metamodel.types[owner.index()].attributes.push(id);
        metamodel.attributes.push(Attribute {
            name: Name::quoted(name),
            owner,
            column: name.clone(),
            ty: ScalarType::Sql(column.ty.clone()),
            is_not_null: column.is_not_null,
            is_indexed: is_key || indexes.clone().next().is_some(),
            is_unique: is_key || indexes.any(|it| it.is_unique && it.columns.len() == 1),
            default: None,
            is_generated: column.is_generated,
        });
    }
}

fn column(metamodel: &DeclaredTypes, ty: TypeId, name: &str) -> Option<AttrId> {
    metamodel[ty].attributes.iter().copied().find(|&id| metamodel[id].column == name)
}

fn columns(
    metamodel: &DeclaredTypes,
    ty: TypeId,
    table: &TableInfo,
    written: &[Ident],
) -> Located<Vec<AttrId>> {
    let mut found = Vec::new();
    for ident in written {
        let Some(id) = column(metamodel, ty, &ident.name.folded) else {
            let message =
                format!("table \"{}\" has no column \"{}\"", table.name, ident.name.folded);
            let known = metamodel[ty].attributes.iter().map(|&id| &metamodel[id].name);
            return Err(Fault::new(SqlState::UNDEFINED_COLUMN, ident.at, message)
                .nearest(&ident.name, known));
        };
        if found.contains(&id) {
            return Err(duplicate("column", ident));
        }
        found.push(id);
    }
    Ok(found)
}
