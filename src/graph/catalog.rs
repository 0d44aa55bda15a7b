//! The stored format: the relations that make a schema a graph.
//!
//! Format 2 adds the columns `fixed_source`, `timing`, `suspended` and `reads`. A graph stays in format 1,
//! which older releases read, until it has something to put there.

use gt_core::{Error, Result, SqlState, quote};
use gt_lang::Definition;
use gt_run::Value;
use serde::{Deserialize, Serialize};

use super::{Home, Timing};
use crate::pg::system::{self, select};
use crate::pg::{self, Privilege, SearchPath};

const FIRST_FORMAT: i64 = 1;
const LATEST_FORMAT: i64 = 2;
pub const GRAPH_TABLE: &str = "gt_graph";
pub const CATALOG_TABLE: &str = "gt_catalog";
pub const ID_SEQUENCE: &str = "gt_ids";

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub definition: Definition,
    /// Its source with each date and time as it was read when defined, if that differs.
    pub fixed_source: Option<String>,
    /// Where its names are looked up. `None` is the graph's own schema, whatever it is now called.
    pub schemas: Vec<Option<String>>,
    /// The views that gt made for it.
    pub views: Vec<String>,
    pub is_watched: bool,
    pub timing: Timing,
    /// While the graph is suspended, what `gt_resume` needs to bring the definition's views back.
    pub suspended: Option<serde_json::Value>,
    /// The types whose tables its constraint or trigger reads. Those take no writes while it is broken.
    pub reads: Vec<String>,
}

impl Entry {
    pub fn new(definition: Definition) -> Self {
        Self {
            definition,
            fixed_source: None,
            schemas: Vec::new(),
            views: Vec::new(),
            is_watched: false,
            timing: Timing::default(),
            suspended: None,
            reads: Vec::new(),
        }
    }

    pub fn with_definition(&self, definition: Definition) -> Self {
        Self { definition, ..self.clone() }
    }

    /// Whether gt must hear of the writes to what it reads.
    pub fn is_followed(&self) -> bool {
        self.is_watched || self.definition.is_invariant()
    }

    fn needs_latest_format(&self) -> bool {
        self.definition.is_invariant()
            || self.fixed_source.is_some()
            || self.timing != Timing::default()
            || self.suspended.is_some()
    }

    /// The definition that means the same in every session.
    pub fn fixed_definition(&self) -> Definition {
        let mut definition = self.definition.clone();
        if let Some(source) = &self.fixed_source {
            definition.source.clone_from(source);
        }
        definition
    }

    pub fn set_fixed_source(&mut self, source: String) {
        self.fixed_source = Some(source).filter(|source| *source != self.definition.source);
    }

    /// The literals that were written with a word such as `today`: as fixed, and as written.
    pub fn fixed_moments(&self) -> Vec<(String, String)> {
        let Some(fixed) = &self.fixed_source else { return Vec::new() };
        let pairs = gt_lang::string_literals(fixed)
            .into_iter()
            .zip(gt_lang::string_literals(&self.definition.source));
        pairs.filter(|(fixed, it)| fixed != it && names_moment(it)).collect()
    }

    pub fn search_path(&self, home: &Home) -> SearchPath {
        SearchPath::new(self.schema_names(home))
    }

    pub fn schema_names<'a>(&'a self, home: &'a Home) -> impl Iterator<Item = &'a str> {
        self.schemas.iter().map(|schema| schema.as_deref().unwrap_or(&home.name))
    }
}

/// Whether a date or time with this text would be read from the clock.
pub fn names_moment(literal: &str) -> bool {
    const MOMENTS: [&str; 4] = ["now", "today", "tomorrow", "yesterday"];
    let mut words = literal.split(|c: char| !c.is_alphabetic());
    words.any(|word| MOMENTS.iter().any(|it| it.eq_ignore_ascii_case(word)))
}

pub fn fixed_definitions(entries: &[Entry]) -> Vec<Definition> {
    entries.iter().map(Entry::fixed_definition).collect()
}

pub fn definitions(entries: &[Entry]) -> Vec<Definition> {
    entries.iter().map(|entry| entry.definition.clone()).collect()
}

/// Of the types, whose tables would no longer fit an edited source.
fn checksum(entries: &[Entry]) -> u32 {
    let types = entries.iter().map(|entry| &entry.definition).filter(|it| it.kind.is_type());
    gt_core::stable_hash(&Vec::from_iter(types.map(|it| it.source.as_str())).join("\n"))
}

#[derive(Serialize, Deserialize)]
struct Row {
    position: i64,
    kind: String,
    name: String,
    source: String,
    search_path: Vec<Option<String>>,
    views: Vec<Option<String>>,
    watched: bool,
    fixed_source: Option<String>,
    timing: Option<Timing>,
    suspended: Option<serde_json::Value>,
    reads: Option<Vec<String>>,
}

/// The graph of this name. If there is none, no other transaction can make it until this one ends.
pub fn find_or_reserve(schema: &str) -> Result<Option<Home>> {
    if let Some(home) = Home::named(schema)? {
        return Ok(Some(home));
    }
    system::run(
        "SELECT pg_advisory_xact_lock(hashtext('gt'), hashtext($1))",
        &[schema.to_owned()],
    )?;
    pg::catalog_epoch();
    Home::named(schema)
}

/// Makes a reserved schema a graph, and the schema itself if need be.
pub fn create(schema: &str) -> Result<Home> {
    let existing = pg::find_schema(schema)?;
    let may_create = "SELECT has_schema_privilege($1, 'CREATE')";
    if existing.is_some() && select::<bool>(may_create, &[schema.to_owned()])? != [true] {
        return Err(Error::new(SqlState::INSUFFICIENT_PRIVILEGE, format!("permission denied for schema {schema}"))
            .with_hint("A graph is a schema. Name a new one with graph => '...', or put one of your own first on search_path."));
    }
    let made_schema = existing.is_none();
    if made_schema {
        pg::execute(
            &format!("CREATE SCHEMA {}", quote::identifier(schema)),
            &SearchPath::system(),
        )?;
    }
    let [graph, catalog, ids] =
        [GRAPH_TABLE, CATALOG_TABLE, ID_SEQUENCE].map(|name| quote::qualified(schema, name));
    let checksum = checksum(&[]);
    let script = format!(
        "CREATE SEQUENCE {ids};
         COMMENT ON SEQUENCE {ids} IS 'gt: the ids of new elements';
         CREATE TABLE {graph} (format integer PRIMARY KEY, made_schema boolean NOT NULL,
             checksum bigint NOT NULL, writer varchar(64));
         COMMENT ON TABLE {graph} IS 'gt: marks the schema as a graph; updating its row takes the graph''s lock';
         INSERT INTO {graph} VALUES ({FIRST_FORMAT}, {made_schema}, {checksum});
         CREATE TABLE {catalog} (position integer PRIMARY KEY, kind text NOT NULL, name text NOT NULL,
             source text NOT NULL, search_path text[] NOT NULL, views text[] NOT NULL,
             watched boolean NOT NULL);
         COMMENT ON TABLE {catalog} IS 'gt: the definitions; change them with gt_define and gt_drop';
         GRANT SELECT ON {graph}, {catalog} TO PUBLIC"
    );
    pg::execute(&script, &SearchPath::system())?;
    Home::named(schema)?.ok_or_else(|| Error::internal("a new graph cannot be found"))
}

/// Drops what `create` made. A schema stays unless gt made it and it is now empty.
pub fn destroy(home: &Home) -> Result<()> {
    let [graph, catalog, ids] =
        [GRAPH_TABLE, CATALOG_TABLE, ID_SEQUENCE].map(|name| home.qualify(name));
    let made_schema = select::<bool>(&format!("SELECT made_schema FROM {graph}"), &[])? == [true];
    let path = SearchPath::system();
    pg::execute(&format!("DROP TABLE {graph}, {catalog}; DROP SEQUENCE IF EXISTS {ids}"), &path)?;
    let contents = "SELECT true FROM pg_depend
        WHERE refclassid = 'pg_namespace'::regclass AND refobjid = $1::oid AND deptype = 'n' LIMIT 1";
    if made_schema && select::<bool>(contents, &[system::oid_text(home.oid)])?.is_empty() {
        pg::execute(&format!("DROP SCHEMA {}", quote::identifier(&home.name)), &path)?;
    }
    Ok(())
}

fn damaged(home: &Home, what: &str) -> Error {
    Error::new(SqlState::DATA_CORRUPTED, format!("graph \"{}\" is damaged: {what}", home.name))
        .with_hint("Only gt's functions may change gt_graph and gt_catalog. Undo the edit, or restore a backup.")
}

/// `formats` has the value of each row of `gt_graph`.
pub fn require_format(home: &Home, formats: &[Value]) -> Result<()> {
    match *formats {
        [Value::Int(FIRST_FORMAT..=LATEST_FORMAT)] => Ok(()),
        [Value::Int(format)] if format > LATEST_FORMAT => {
            let message = format!(
                "graph \"{}\" has format {format}, and this gt reads up to format {LATEST_FORMAT}",
                home.name
            );
            Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, message).with_hint("Upgrade gt."))
        }
        [] | [_, _] if pg::with_latest_snapshot(|| read_formats(home))?.len() == 1 => {
            let message =
                format!("graph \"{}\" is newer than the transaction's snapshot", home.name);
            Err(Error::new(SqlState::SERIALIZATION_FAILURE, message)
                .with_hint("The transaction might succeed if retried."))
        }
        _ => Err(damaged(home, "gt_graph must hold one row, with its format")),
    }
}

fn read_formats(home: &Home) -> Result<Vec<Value>> {
    Ok(system::run(&format!("SELECT format FROM {}", home.qualify(GRAPH_TABLE)), &[])?.concat())
}

pub fn is_suspended(entries: &[Entry]) -> bool {
    entries.iter().any(|entry| entry.suspended.is_some())
}

pub fn has_latest_columns(home: &Home) -> Result<bool> {
    let sql = "SELECT true FROM pg_attribute WHERE attrelid = $1::oid AND attname = 'fixed_source'";
    let catalog = system::oid_text(home.relation(CATALOG_TABLE)?);
    Ok(!pg::with_latest_snapshot(|| select::<bool>(sql, &[catalog]))?.is_empty())
}

/// Whoever may write the definitions may do so, though only the owner may alter their table.
fn migrate_to_latest_format(home: &Home) -> Result<()> {
    let catalog = home.relation(CATALOG_TABLE)?;
    if has_latest_columns(home)? || !pg::has_privilege(catalog, Privilege::Insert) {
        return Ok(());
    }
    let script = format!(
        "ALTER TABLE {} ADD fixed_source text, ADD timing text, ADD suspended jsonb, ADD reads text[];
         UPDATE {} SET format = {LATEST_FORMAT}",
        home.qualify(CATALOG_TABLE),
        home.qualify(GRAPH_TABLE)
    );
    pg::as_role(pg::owner_of(catalog), || pg::execute(&script, &SearchPath::system()))
}

pub fn read(home: &Home) -> Result<Vec<Entry>> {
    read_again(home, &[])
}

/// Parses only the sources that `earlier` does not have at the same position.
pub(super) fn read_again(home: &Home, earlier: &[Entry]) -> Result<Vec<Entry>> {
    pg::with_one_snapshot(|| {
        let formats = read_formats(home)?;
        require_format(home, &formats)?;
        if formats != [Value::Int(FIRST_FORMAT)] && !has_latest_columns(home)? {
            return Err(damaged(home, "gt_catalog lacks a column that its format has"));
        }
        let entries = read_entries(home, earlier)?;
        let stored =
            system::run(&format!("SELECT checksum FROM {}", home.qualify(GRAPH_TABLE)), &[])?;
        if stored.concat() != [Value::Int(checksum(&entries).into())] {
            return Err(damaged(home, "its types have been edited in gt_catalog"));
        }
        Ok(entries)
    })
}

fn read_rows(home: &Home) -> Result<Vec<Row>> {
    let sql = format!("SELECT c FROM {} c ORDER BY position", home.qualify(CATALOG_TABLE));
    select(&sql, &[]).map_err(|error| match error.code {
        SqlState::INTERNAL_ERROR => damaged(home, "the columns of gt_catalog have been changed"),
        _ => error,
    })
}

fn read_entries(home: &Home, earlier: &[Entry]) -> Result<Vec<Entry>> {
    let entry = |(at, row): (usize, Row)| {
        let known = earlier.get(at).map(|it| &it.definition).filter(|it| it.source == row.source);
        let parsed = known.cloned().map_or_else(|| Definition::from_source(&row.source), Ok);
        let definition = parsed.map_err(|cause| {
            let mut error = damaged(
                home,
                &format!(
                    "the source of {} \"{}\" has an error: {}",
                    row.kind, row.name, cause.message
                ),
            );
            error.detail = cause.detail.clone();
            error
        })?;
        Ok(Entry {
            definition,
            fixed_source: row.fixed_source,
            schemas: row.search_path,
            views: row.views.into_iter().flatten().collect(),
            is_watched: row.watched,
            timing: row.timing.unwrap_or_default(),
            suspended: row.suspended,
            reads: row.reads.unwrap_or_default(),
        })
    };
    read_rows(home)?.into_iter().enumerate().map(entry).collect()
}

/// Touches only the rows that differ from `stored`, which was read under the graph's lock.
pub fn write(home: &Home, stored: &[Entry], entries: &[Entry]) -> Result<()> {
    let write = || replace_rows(home, stored, entries);
    pg::sharing::keeping_traces(home.relation(CATALOG_TABLE)?, write)
}

fn replace_rows(home: &Home, stored: &[Entry], entries: &[Entry]) -> Result<()> {
    let row = |(position, entry): (i64, &Entry)| Row {
        position,
        kind: entry.definition.kind.as_str().to_owned(),
        name: entry.definition.name.spelled.clone(),
        source: entry.definition.source.clone(),
        search_path: entry.schemas.clone(),
        views: entry.views.iter().cloned().map(Some).collect(),
        watched: entry.is_watched,
        fixed_source: entry.fixed_source.clone(),
        timing: Some(entry.timing).filter(|&it| it != Timing::default()),
        suspended: entry.suspended.clone(),
        reads: Some(entry.reads.clone()).filter(|it| !it.is_empty()),
    };
    if entries.iter().any(Entry::needs_latest_format) {
        migrate_to_latest_format(home)?;
    }
    let (catalog, graph) = (home.qualify(CATALOG_TABLE), home.qualify(GRAPH_TABLE));
    // All rows are written anew after an edit by hand has left a gap among the positions, or if an
    // event trigger has changed the types meanwhile.
    let sql = format!(
        "SELECT 1 FROM {catalog} WHERE position < 1 OR position > {}
         UNION ALL SELECT 1 FROM {graph} WHERE checksum <> {} LIMIT 1",
        stored.len(),
        checksum(stored)
    );
    let stored = if system::number(&sql)?.is_none() { stored } else { &[] };
    let differs =
        |&(position, entry): &(i64, &Entry)| stored.get(position as usize - 1) != Some(entry);
    let new = Vec::from_iter((1..).zip(entries).filter(differs).map(row));
    let stale = Vec::from_iter(new.iter().map(|row| row.position.to_string())).join(",");
    system::run(
        &format!(
            "DELETE FROM {catalog} WHERE position = ANY ($1::int[]) OR position < 1 OR position > {}",
            entries.len()
        ),
        &[format!("{{{stale}}}")],
    )?;
    let new = serde_json::to_string(&new).map_err(|cause| Error::internal(cause.to_string()))?;
    system::run(
        &format!(
            "INSERT INTO {catalog} SELECT * FROM json_populate_recordset(NULL::{catalog}, $1::json)"
        ),
        &[new],
    )?;
    let checksum = checksum(entries);
    system::run(
        &format!("UPDATE {graph} SET checksum = {checksum} WHERE checksum <> {checksum}"),
        &[],
    )
    .map(drop)
}
