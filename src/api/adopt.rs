//! Types over the tables of a schema.

use gt_core::{Error, Result, SqlState};
use gt_lang::Accept;

use super::definitions::home_to_define;
use crate::define;
use crate::graph::{self, catalog, schema_argument};
use crate::pg::{self, Call, Field};

pub fn adopt(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_adopt()");
    let schema = schema_argument(&call.text(0, "schema")?)?;
    if pg::find_schema(&schema)?.is_none() {
        return Err(Error::new(
            SqlState::INVALID_SCHEMA_NAME,
            format!("schema \"{schema}\" does not exist"),
        )
        .with_hint("gt_adopt takes a schema. For one table, define: node Name from table name."));
    }
    let home = home_to_define(call, 1)?;
    let existing = graph::open_to_write(&home)?;
    let mut tables = graph::describe_tables(&schema)?;
    tables.retain(|table| table.name != "gt_graphs");
    // What gt has made in that schema is not there to be adopted.
    if let Some(owner) = graph::Home::named(&schema)? {
        let metamodel = graph::open(&owner)?.model.metamodel.clone();
        let mut own = gt_ddl::tables(&metamodel);
        own.extend(
            metamodel.types.iter().filter(|ty| !ty.storage.is_adopted()).map(|ty| ty.table.clone()),
        );
        own.extend(catalog::read(&owner)?.iter().flat_map(define::relations_made_for));
        own.extend([catalog::GRAPH_TABLE, catalog::CATALOG_TABLE].map(str::to_owned));
        own.extend(crate::files::RECORD_TABLES.map(|it| it.name.to_owned()));
        tables.retain(|table| !own.contains(&table.name));
    }
    let adoption = gt_adopt::adopt(&tables, existing.metamodel(), &home.name);
    adoption.remarks.into_iter().for_each(pg::notice);
    if !adoption.source.trim().is_empty() {
        define::define(&home, &adoption.source, Accept::Types)?;
    }
    Ok(Field::Text(adoption.source))
}
