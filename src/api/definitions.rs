//! Defining, dropping and listing.

use gt_core::{Error, Result, SqlState, quote};
use gt_lang::{Accept, Kind};

use super::home;
use crate::define;
use crate::graph::{self, Home, catalog, schema_argument};
use crate::pg::{self, Call, Field, Subtransaction};

/// The graph to define in, made if need be.
pub fn home_to_define(call: &Call, position: usize) -> Result<Home> {
    let schema = match call.optional_text(position) {
        Some(argument) => schema_argument(&argument)?,
        None => current_schema()?,
    };
    catalog::find_or_reserve(&schema)?.map_or_else(|| catalog::create(&schema), Ok)
}

/// As `current_schema()` does, this passes over the schemas on the path that do not exist.
fn current_schema() -> Result<String> {
    let schema = pg::schemas_on_path().into_iter().find_map(pg::schema_name).ok_or_else(|| {
        let message = "no schema has been selected to define the graph in";
        Error::new(SqlState::INVALID_SCHEMA_NAME, message)
            .with_hint("Name one with graph => '...', and gt makes it.")
    })?;
    if let Some(missing) = pg::first_schema_passed_over() {
        pg::notice(format!(
            "defining in schema \"{schema}\", because schema \"{missing}\" on the search path does not exist or may not be used; graph => {} would make it",
            quote::literal(&quote::identifier(&missing))
        ));
    }
    Ok(schema)
}

fn source_to_define(call: &Call) -> Result<String> {
    pg::require_writable(c"gt_define()");
    super::files::with_text(call, 0, "source", |text| Ok(text.as_str().to_owned()))
}

fn define_only(call: &Call, accept: Accept) -> Result<Field> {
    let source = source_to_define(call)?;
    call.lines(define::define(&home_to_define(call, 1)?, &source, accept)?)
}

pub fn define(call: &Call) -> Result<Field> {
    let source = source_to_define(call)?;
    // The function of 0.1 lacks these two, which then read as NULL.
    let is_set = |position, name| call.boolean(position, name).unwrap_or(false);
    let dry_run = is_set(3, "dry_run").then(Subtransaction::begin);
    let home = home_to_define(call, 1)?;
    let lines = match is_set(2, "prune") {
        true => define::define_and_prune(&home, &source)?,
        false => define::define(&home, &source, Accept::Anything)?,
    };
    dry_run.into_iter().for_each(|it| it.end(false));
    call.lines(lines)
}

pub fn define_metamodel(call: &Call) -> Result<Field> {
    define_only(call, Accept::Types)
}

pub fn define_rule(call: &Call) -> Result<Field> {
    define_only(call, Accept::Behaviour)
}

pub fn drop(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_drop()");
    call.lines(define::remove(
        &home(call, 2)?,
        &call.text(0, "name")?,
        call.boolean(1, "cascade")?,
    )?)
}

pub fn source(call: &Call) -> Result<Field> {
    let mut definitions = catalog::definitions(&catalog::read(&home(call, 1)?)?);
    if let Some(name) = call.optional_text(0) {
        let position = gt_lang::find_definition(&definitions, &name)?;
        return Ok(Field::Text(definitions.swap_remove(position).source));
    }
    let sources: Vec<String> =
        definitions.into_iter().map(|definition| definition.source).collect();
    Ok(Field::Text(sources.join("\n\n")))
}

pub fn list(call: &Call) -> Result<Field> {
    let home = home(call, 0)?;
    let graph = graph::open(&home)?;
    let rows = call.rows();
    for entry in catalog::read(&home)? {
        let definition = entry.definition;
        let relation = match definition.kind {
            Kind::Rule | Kind::Pattern | Kind::Constraint => {
                entry.views.into_iter().find(|view| *view == definition.name.folded)
            }
            _ => graph.checked.type_of(&definition).map(|ty| {
                match graph.metamodel().adopted_table(ty) {
                    Some(table) => quote::qualified(&table.schema, &table.name),
                    None => graph.metamodel()[ty].table.clone(),
                }
            }),
        };
        rows.push(&[
            Field::Text(definition.kind.as_str().to_owned()),
            Field::Text(definition.name.spelled),
            relation.map_or(Field::Null, Field::Text),
            Field::Text(definition.source),
        ])?;
    }
    Ok(Field::Null)
}
