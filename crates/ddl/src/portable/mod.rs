//! Scripts that make a graph's tables in an empty database.

mod adopted;
mod tables;
mod views;

use gt_core::quote::{identifier, qualified};
use gt_core::{Metamodel, Result};
use gt_sql::{Compiler, Dialect};

use crate::layout::Layout;
use crate::names::{GRAPH_TABLE, SEQUENCE};
use crate::text::join;
use crate::{Step, migrate};

/// gt's own tables with their views and triggers, which need no extension.
pub fn postgresql_script(metamodel: &Metamodel, schema: &str) -> Result<String> {
    let lock = qualified(schema, GRAPH_TABLE);
    let mut statements = vec![
        format!("CREATE SCHEMA IF NOT EXISTS {}", identifier(schema)),
        format!("CREATE SEQUENCE {}", qualified(schema, SEQUENCE)),
    ];
    let steps = migrate(&Metamodel::default(), metamodel, schema, false)?.steps;
    statements.extend(steps.into_iter().filter_map(|step| match step {
        Step::Run { sql, .. } => Some(sql),
        Step::RefuseIfAny { .. } => None,
    }));
    // Triggers that stand in for constraints take turns by updating its one row.
    if statements.iter().any(|statement| statement.contains(GRAPH_TABLE)) {
        statements.insert(2, format!("CREATE TABLE {lock} AS SELECT CAST(NULL AS text) AS writer"));
    }
    Ok(script(statements))
}

/// The tables of all types, adopted ones too, and the views of subtypes and column edges.
pub fn portable_script(compiler: Compiler, dialect: Dialect) -> Result<String> {
    let metamodel = compiler.metamodel;
    if let Some(fault) = metamodel.type_ids().find_map(|ty| metamodel.fault(ty)) {
        return Err(fault.clone());
    }
    let layout = &Layout::of(metamodel, &compiler.mapping.schema)?;
    let writer = Writer { compiler, dialect, layout };
    let mut tables = writer.adopted_tables();
    tables.extend(writer.own_tables());
    let names = tables.iter().map(|it| &it.name).chain(layout.views.keys());
    dialect.check_table_names(&Vec::from_iter(names.map(String::as_str)))?;
    let mut statements = Vec::new();
    for table in &tables {
        statements.extend(writer.create_table(table)?);
    }
    statements.extend(writer.views()?);
    // Foreign keys may form cycles, and SQLite cannot add one later.
    Ok(match dialect {
        Dialect::Sqlite => format!("PRAGMA foreign_keys = ON;\n{}", script(statements)),
        Dialect::Mysql => format!(
            "SET NAMES utf8mb4;\nSET foreign_key_checks = 0;\n{}SET foreign_key_checks = 1;\n",
            script(statements)
        ),
    })
}

fn script(statements: Vec<String>) -> String {
    statements.into_iter().map(|statement| statement + ";\n").collect()
}

#[derive(Clone, Copy)]
struct Writer<'a> {
    compiler: Compiler<'a>,
    dialect: Dialect,
    layout: &'a Layout,
}

impl Writer<'_> {
    fn list(self, names: &[String]) -> String {
        join(names.iter().map(|name| self.dialect.identifier(name)), ", ")
    }
}
