//! Rewrites definitions so that they mean the same after a table, a column or a schema is renamed.
//!
//! Only names are replaced, so comments and layout stay. A type's declaration shows by itself which
//! table each name belongs to. In a rule that depends on the types of its variables, so the checker
//! is asked. What a definition gives out keeps its name: `return p.stock` becomes
//! `return p.on_hand as stock`.

mod catalogs;
mod rules;
mod text;
mod types;

use std::rc::Rc;

pub use catalogs::AfterRename;
use gt_core::Result;
use text::Text;
pub use types::with_key;

use crate::Definition;
use crate::bounds::constraint_names;
use crate::catalog::Catalog;
use crate::syntax::ast::Declaration;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableName {
    pub schema: String,
    pub name: String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Rename {
    /// In a table, and in all those that inherit the column.
    Column {
        tables: Vec<TableName>,
        old: String,
        new: String,
    },
    /// Or a move to another schema.
    Table {
        old: TableName,
        new: TableName,
    },
    Schema {
        old: String,
        new: String,
    },
}

impl Rename {
    pub fn concerns(&self, table: &TableName) -> bool {
        match self {
            Rename::Column { tables, .. } => tables.contains(table),
            Rename::Table { old, .. } => old == table,
            Rename::Schema { old, .. } => *old == table.schema,
        }
    }

    /// What the table is called afterwards.
    pub fn table(&self, table: &TableName) -> TableName {
        match self {
            Rename::Table { new, .. } if self.concerns(table) => new.clone(),
            Rename::Schema { new, .. } if self.concerns(table) => {
                TableName { schema: new.clone(), name: table.name.clone() }
            }
            _ => table.clone(),
        }
    }

    /// What a column of the table is called afterwards.
    pub fn column<'a>(&'a self, table: &TableName, column: &'a str) -> &'a str {
        match self {
            Rename::Column { old, new, .. } if old == column && self.concerns(table) => new,
            _ => column,
        }
    }

    pub fn reversed(&self) -> Self {
        match self.clone() {
            Rename::Column { tables, old, new } => Rename::Column { tables, old: new, new: old },
            Rename::Table { old, new } => Rename::Table { old: new, new: old },
            Rename::Schema { old, new } => Rename::Schema { old: new, new: old },
        }
    }

    /// The definitions, in the same order. `catalog` has the tables as they are before the rename.
    /// A name that no rewriting can keep right is left, and its definition then no longer checks.
    pub fn follow(
        &self,
        definitions: &[Definition],
        catalog: &dyn Catalog,
    ) -> Result<Vec<Definition>> {
        let declarations = Definition::parse_all(definitions)?;
        let texts = definitions.iter().map(|definition| Text::of(&definition.source));
        let mut texts = texts.collect::<Result<Vec<_>>>()?;
        types::follow(self, &declarations, catalog.schema(), &mut texts);
        match self {
            Rename::Column { old, new, .. } => {
                rules::follow(self, [old, new], definitions, catalog, &mut texts)?;
            }
            Rename::Schema { old, new } => texts.iter_mut().for_each(|it| it.move_names(old, new)),
            Rename::Table { .. } => {}
        }
        let edited = texts.into_iter().zip(definitions).map(|(text, old)| match text.edited() {
            Some(source) => Definition::from_source(&source),
            None => Ok(old.clone()),
        });
        let mut edited = edited.collect::<Result<Vec<_>>>()?;
        keep_names_of_bounds(&declarations, &mut edited)?;
        Ok(edited)
    }
}

/// The constraint of an `enforced` type is named after its table, and stays when that is renamed.
fn keep_names_of_bounds(old: &[Rc<Declaration>], new: &mut [Definition]) -> Result<()> {
    for (at, (position, name)) in constraint_names(old).into_iter().enumerate() {
        let declarations = Definition::parse_all(new)?;
        if constraint_names(&declarations)[at].1 != name
            && let Some(enforced) = declarations[position].enforced()
        {
            let mut source = new[position].source.clone();
            source.insert_str(enforced.end, &format!(" as {}", text::spelling(&name)));
            new[position] = Definition::from_source(&source)?;
        }
    }
    Ok(())
}
