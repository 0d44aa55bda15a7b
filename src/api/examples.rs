//! The examples that ship inside the library.

use gt_core::{Error, Result, SqlState, quote};
use gt_lang::Accept;

use super::definitions::home_to_define;
use crate::define;
use crate::graph::{self, IdSource};
use crate::pg::{self, Call, Field, SearchPath};

struct Example {
    name: &'static str,
    source: &'static str,
    /// Creates the ordinary tables that the source adopts.
    tables: Option<&'static str>,
    start_graph: &'static str,
}

macro_rules! example {
    ($name:literal, $tables:expr) => {
        Example {
            name: $name,
            source: include_str!(concat!("../../examples/", $name, "/", $name, ".gt")),
            tables: $tables,
            start_graph: include_str!(concat!("../../examples/", $name, "/start.sql")),
        }
    };
}

macro_rules! examples {
    ($($name:literal),*; with tables $($adopter:literal),*) => {
        &[
            $(example!($name, None),)*
            $(example!($adopter, Some(include_str!(concat!("../../examples/", $adopter, "/tables.sql")))),)*
        ]
    };
}

const EXAMPLES: &[Example] = examples!(
    "bom",
    "colouring",
    "comb",
    "customers",
    "life",
    "movies",
    "mutex",
    "orm",
    "parts",
    "paths",
    "permissions",
    "pointsto",
    "railway",
    "sierpinski",
    "university",
    "workflow";
    with tables "booking", "hierarchy", "ledger", "status"
);

pub fn load(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_example()");
    let name = call.text(0, "name")?;
    let example = EXAMPLES
        .iter()
        .find(|example| example.name.eq_ignore_ascii_case(&name))
        .ok_or_else(|| {
            let names: Vec<&str> = EXAMPLES.iter().map(|example| example.name).collect();
            let hint = gt_lang::suggest(&name, names.iter().copied());
            Error::new(SqlState::UNDEFINED_OBJECT, format!("example \"{name}\" does not exist"))
                .with_hint(
                    hint.unwrap_or_else(|| format!("The examples are: {}.", names.join(", "))),
                )
        })?;
    let home = home_to_define(call, 1)?;
    if let Some(tables) = example.tables {
        // This fails if a table exists, so an example never puts its constraints on one of the user's.
        let schema = quote::identifier(&home.name);
        let script =
            format!("SET LOCAL search_path = {schema}, pg_temp;\n{tables}{}", example.start_graph);
        pg::execute(&script, &SearchPath::system())?;
        let mut lines = vec!["created the tables, and loaded the start graph".to_owned()];
        lines.extend(define::define(&home, example.source, Accept::Anything)?);
        return call.lines(lines);
    }
    let mut lines = define::define(&home, example.source, Accept::Anything)?;

    // Only the example's own tables count, and a graph that is in use keeps its elements.
    let mut tables = gt_ddl::tables(
        &gt_lang::revise(&[], example.source, Accept::Anything, &gt_lang::catalog::NoTables)?
            .model
            .metamodel,
    );
    let graph = graph::open(&home)?;
    let present = gt_ddl::tables(graph.metamodel());
    tables.retain(|table| present.contains(table));
    if graph.has_no_rows(&tables)? {
        pg::execute(example.start_graph, &SearchPath::new([home.name.as_str()]))?;
        IdSource::catch_up(&graph)?;
        lines.push("loaded the start graph".to_owned());
    } else {
        pg::notice(
            "the graph already has elements, so the start graph was not loaded; gt_clear() empties it",
        );
    }
    call.lines(lines)
}
