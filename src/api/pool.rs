//! Whole graphs: copying, clearing and dropping.

use gt_core::{Error, Result, SqlState, quote};
use indexmap::IndexSet;

use super::home;
use crate::graph::{self, Graph, Home, IdSource, catalog, schema_argument};
use crate::pg::{self, Call, Field, Planning, SearchPath, Signature, Statement};
use crate::{define, files};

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
    let original = graph::open_whole(&source)?;
    let target = catalog::create(&target)?;
    define::copy(&source, &target)?;
    let graph = graph::open(&target)?;
    if with_data {
        let copies = gt_ddl::copy_rows(graph.metamodel(), &source.name, &target.name);
        let types = original.metamodel().type_ids();
        // As with pg_dump, a policy must not make a part pass for the whole.
        pg::without_row_security(|| original.with_one_snapshot(types, || run_all(copies)))?;
        IdSource::catch_up(&graph)?;
        files::copy_file_ids(&original, &graph)?;
        files::Models::of(&source)?.copy_to(&target)?;
    }
    define::establish_all(&target)?;
    warn_of_shared_tables(&graph);
    Ok(Field::Void)
}

fn warn_of_shared_tables(copy: &Graph) {
    let adopted = copy.metamodel().type_ids().filter_map(|ty| copy.metamodel().adopted_table(ty));
    let names: IndexSet<String> =
        adopted.map(|it| quote::qualified(&it.schema, &it.name)).collect();
    if !names.is_empty() {
        pg::warning(
            format!(
                "adopted tables are not copied, so the rules of graph \"{}\" read and write the original's: {}",
                copy.home.name,
                Vec::from_iter(names).join(", ")
            ),
            "To try rules without changing those tables, run them in a transaction and roll it back.",
        );
    }
}

pub fn clear(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_clear()");
    let graph = graph::open_to_write(&home(call, 0)?)?;
    let deletions = gt_ddl::clear(graph.metamodel(), &graph.home.name);
    // A policy on one table would leave parts of elements behind.
    crate::watch::as_one_change(|| pg::without_row_security(|| run_all(deletions)))?;
    files::RECORD_TABLES.iter().try_for_each(|it| it.clear(&graph.home))?;
    Ok(Field::Void)
}

pub fn drop(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_drop_graph()");
    let home = Home::find(Some(&call.text(0, "graph")?))?;
    home.hold_names();
    // A call that waits for the graph's lock holds a lock on this table, which is about to be dropped.
    let lock = format!("LOCK TABLE {} IN EXCLUSIVE MODE", home.qualify(catalog::GRAPH_TABLE));
    pg::execute(&lock, &SearchPath::system())?;
    define::remove_all(&home)?;
    files::RECORD_TABLES.iter().try_for_each(|it| it.remove(&home))?;
    catalog::destroy(&home)?;
    Ok(Field::Void)
}
