//! The tables and columns that the declarations of adopted types name.

use std::rc::Rc;

use gt_core::{Result, quote};

use super::{Rename, TableName, Text};
use crate::print::adopted;
use crate::syntax::ast::{AdoptedTable, Declaration, Expr, Form, Ident, Storage};
use crate::{Definition, Kind};

fn adopted_table(declaration: &Declaration) -> Option<&AdoptedTable> {
    if let Storage::Adopted(table) = &declaration.as_type()?.storage { Some(table) } else { None }
}

fn table_name(written: &AdoptedTable, graph_schema: &str) -> TableName {
    let schema = written.schema.as_deref().unwrap_or(graph_schema).to_owned();
    TableName { schema, name: written.name.name.folded.clone() }
}

impl Definition {
    /// The one after `from table`.
    pub fn adopted_table(&self, graph_schema: &str) -> Option<TableName> {
        let declaration = Some(self).filter(|it| it.kind.is_type())?.declaration().ok()?;
        Some(table_name(adopted_table(&declaration)?, graph_schema))
    }
}

/// The adopted type with this key written in, unless it names a key already.
pub fn with_key(definition: &Definition, key: &[String]) -> Result<Definition> {
    let (declaration, mut text) = (definition.declaration()?, Text::of(&definition.source)?);
    if let Some(table) = adopted_table(&declaration).filter(|it| it.key.is_empty()) {
        let end = text.span(text.token_at(table.name.at)).end;
        text.replace(end..end, format!(" key {}", adopted::column_list(key)));
    }
    text.edited().map_or_else(|| Ok(definition.clone()), |it| Definition::from_source(&it))
}

pub fn follow(
    rename: &Rename,
    declarations: &[Rc<Declaration>],
    graph_schema: &str,
    texts: &mut [Text],
) {
    let table_of = |it: &Declaration| Some(table_name(adopted_table(it)?, graph_schema));
    let table_of_type = |ty: &Ident| {
        let named = declarations.iter().filter(|it| it.name.name.folded == ty.name.folded);
        let types = named.filter(|it| it.as_type().is_some());
        // An edge can end at an edge, but a node type of that name comes first.
        table_of(types.min_by_key(|it| it.kind() == Kind::Edge)?)
    };
    for (declaration, text) in declarations.iter().zip(texts) {
        let Some(ty) = declaration.as_type() else { continue };
        let ends =
            Vec::from_iter(ty.edge.iter().flat_map(|it| &it.ends).map(|it| table_of_type(&it.ty)));
        let own = table_of(declaration);
        let mut lists: Vec<(Option<&TableName>, Vec<Ident>)> = Vec::new();
        match (&ty.storage, &ends[..]) {
            (Storage::Adopted(written), _) => {
                follow_table(rename, written, graph_schema, text);
                lists.push((own.as_ref(), written.key.clone()));
                lists.extend(written.filter.iter().map(|it| (own.as_ref(), names_in(it))));
                for (reference, end) in written.ends.iter().zip(&ends) {
                    lists.push((own.as_ref(), reference.columns.clone()));
                    lists.push((end.as_ref(), reference.referenced.clone()));
                }
            }
            (Storage::AdoptedColumn(reference), [source, target]) => {
                lists.push((source.as_ref(), reference.columns.clone()));
                lists.push((target.as_ref(), reference.referenced.clone()));
            }
            _ => {}
        }
        for (table, columns) in lists {
            for Ident { name, at } in columns {
                let new = table.map(|table| rename.column(table, &name.folded));
                if let Some(new) = new.filter(|&new| new != name.folded) {
                    text.replace_token(at, quote::identifier(new));
                }
            }
        }
    }
}

fn follow_table(rename: &Rename, written: &AdoptedTable, graph_schema: &str, text: &mut Text) {
    let old = table_name(written, graph_schema);
    let (new, token) = (rename.table(&old), text.token_at(written.name.at));
    if new.name != old.name {
        text.replace(text.span(token), adopted::name(&new.name));
    }
    if new.schema != old.schema {
        let schema = adopted::name(&new.schema);
        if written.schema.is_some() {
            text.replace(text.span(token - 2), schema);
        } else if matches!(rename, Rename::Table { .. }) {
            text.replace(written.name.at..written.name.at, format!("{schema}."));
        }
    }
}

/// In a type's `where`, each bare name is a column.
fn names_in(filter: &Expr) -> Vec<Ident> {
    let (mut names, mut pending) = (Vec::new(), vec![filter]);
    while let Some(expr) = pending.pop() {
        if let Form::Name(name) = &*expr.form {
            names.push(Ident { name: name.clone(), at: expr.at });
        }
        pending.extend(&expr.operands);
    }
    names
}
