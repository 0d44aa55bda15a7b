//! Whole graphs: copying, clearing and dropping.

use gt_lang::{Error, Result, SqlState};

use super::home;
use crate::define;
use crate::graph::{self, Home, IdSource, catalog, schema_argument};
use crate::pg::{self, Call, Field, Planning, SearchPath, Signature, Statement};

/// The user's triggers on these tables keep the caller's search path.
fn run_all(statements: Vec<String>) -> Result<()> {
    statements.iter().try_for_each(|sql| {
        Statement::prepare(sql, Signature::new(SearchPath::system(), Vec::new()), Planning::Usual)?
            .rows(&[])
            .map(|_| ())
    })
}

pub fn copy(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_copy_graph()");
    let source = Home::find(Some(&call.text(0, "source")?))?;
    let (target, with_data) =
        (schema_argument(&call.text(1, "target")?)?, call.boolean(2, "with_data")?);
    if catalog::find_or_reserve(&target)?.is_some() {
        return Err(Error::new(
            SqlState::DUPLICATE_SCHEMA,
            format!("graph \"{target}\" already exists"),
        )
        .with_hint("Drop it first with gt_drop_graph."));
    }
    let target = catalog::create(&target)?;
    define::copy(&source, &target)?;
    if with_data {
        let graph = graph::open(&target)?;
        let copies = gt_ddl::copy_rows(graph.metamodel(), &source.name, &target.name);
        // As with pg_dump, a policy must not make a part pass for the whole.
        pg::without_row_security(|| pg::with_one_snapshot(|| run_all(copies)))?;
        IdSource::catch_up(&graph)?;
    }
    Ok(Field::Void)
}

pub fn clear(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_clear()");
    let graph = graph::open_to_write(&home(call, 0)?)?;
    let deletions = gt_ddl::clear(graph.metamodel(), &graph.home.name);
    // A policy on one table would leave parts of elements behind.
    crate::watch::as_one_change(|| pg::without_row_security(|| run_all(deletions)))?;
    Ok(Field::Void)
}

pub fn drop(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_drop_graph()");
    let home = Home::find(Some(&call.text(0, "graph")?))?;
    // A call that waits for the graph's lock holds a lock on this table, which is about to be dropped.
    let lock = format!("LOCK TABLE {} IN EXCLUSIVE MODE", home.qualify(catalog::GRAPH_TABLE));
    pg::execute(&lock, &SearchPath::system())?;
    define::remove_all(&home)?;
    catalog::destroy(&home)?;
    Ok(Field::Void)
}
