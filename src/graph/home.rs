//! Finds the schema that a `graph` argument means.

use gt_core::{Error, Result, SqlState, quote};

use super::catalog::GRAPH_TABLE;
use crate::pg::system::select;
use crate::pg::{self, Oid, OwnLock};

/// The schema of a graph.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Home {
    pub oid: Oid,
    pub name: String,
}

impl Home {
    /// The named graph, or the first one on the search path.
    pub fn find(argument: Option<&str>) -> Result<Self> {
        let Some(argument) = argument else {
            return Self::first_on_path()?.ok_or_else(|| {
                let error = Error::new(
                    SqlState::INVALID_SCHEMA_NAME,
                    "there is no graph on the search path",
                );
                error.with_hint(
                    "Name one with graph => '...', set search_path, or make one with gt_define.",
                )
            });
        };
        let name = schema_argument(argument)?;
        if let Some(home) = Self::named(&name)? {
            return Ok(home);
        }
        let sql = "SELECT nspname FROM pg_namespace n JOIN pg_class c ON c.relnamespace = n.oid WHERE relname = $1";
        let graphs: Vec<String> = select(sql, &[GRAPH_TABLE.to_owned()])?;
        let hint = gt_lang::suggest(&name, graphs.iter().map(String::as_str));
        Err(Error::new(SqlState::INVALID_SCHEMA_NAME, format!("graph \"{name}\" does not exist"))
            .with_hint(hint.unwrap_or_else(|| "The view gt_graphs lists the graphs.".to_owned())))
    }

    pub fn named(schema: &str) -> Result<Option<Self>> {
        pg::find_schema(schema)?.map_or(Ok(None), Self::at)
    }

    pub fn first_on_path() -> Result<Option<Self>> {
        // Temporary tables hide no graph.
        let (temporary, lasting): (Vec<_>, Vec<_>) =
            pg::schemas_on_path().into_iter().partition(|&it| pg::is_temporary(it));
        lasting
            .into_iter()
            .chain(temporary)
            .find_map(|schema| Self::at(schema).transpose())
            .transpose()
    }

    pub fn at(oid: Oid) -> Result<Option<Self>> {
        let name = pg::find_relation(oid, GRAPH_TABLE)?.and_then(|_| pg::schema_name(oid));
        Ok(name.map(|name| Self { oid, name }))
    }

    /// One of the graph's relations, as SQL text.
    pub fn qualify(&self, relation: &str) -> String {
        quote::qualified(&self.name, relation)
    }

    pub fn relation(&self, name: &str) -> Result<Oid> {
        pg::find_relation(self.oid, name)?.ok_or_else(|| self.missing(name))
    }

    pub(super) fn missing(&self, relation: &str) -> Error {
        let message = format!("relation \"{relation}\" of graph \"{}\" does not exist", self.name);
        Error::new(SqlState::UNDEFINED_TABLE, message).with_hint(
            "It was dropped or renamed without gt. Put it back, or drop the graph with gt_drop_graph.",
        )
    }

    /// For a hint: a call of one of gt's functions with these arguments, and then the graph.
    pub fn call(&self, function: &str, arguments: &[&str]) -> String {
        let graph = quote::literal(&quote::identifier(&self.name));
        format!("{function}({})", [arguments, &[&graph]].concat().join(", "))
    }

    /// Waits for a rename of an adopted table or column, and keeps the next one waiting. A call that
    /// changes the graph does so before it takes the graph's lock.
    pub fn hold_names(&self) {
        OwnLock::Call(self.oid).take(true);
    }

    /// Where a new expression's names are looked up: the caller's schemas, then the graph's.
    pub fn callers_path(&self) -> Vec<String> {
        let names = pg::schemas_on_path().into_iter().filter_map(pg::schema_name);
        let mut names: Vec<String> = names.filter(|name| !name.starts_with("pg_")).collect();
        if !names.contains(&self.name) {
            names.push(self.name.clone());
        }
        names
    }
}

/// Reads a schema's name as SQL does.
pub fn schema_argument(text: &str) -> Result<String> {
    let trimmed = text.trim();
    let is_name_character =
        |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '$') || !c.is_ascii();
    let name = match trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inside) => {
            (!inside.replace("\"\"", "").contains('"')).then(|| inside.replace("\"\"", "\""))
        }
        None => trimmed.chars().all(is_name_character).then(|| trimmed.to_ascii_lowercase()),
    };
    match name.filter(|name| !name.is_empty()) {
        Some(name) if name.len() <= gt_core::MAX_NAME_BYTES => Ok(name),
        Some(name) => {
            Err(Error::new(SqlState::NAME_TOO_LONG, format!("schema name \"{name}\" is too long")))
        }
        None => Err(Error::new(
            SqlState::INVALID_SCHEMA_NAME,
            format!("\"{text}\" is not a schema name"),
        )
        .with_hint("Write it as in SQL, in double quotes if it has unusual characters.")),
    }
}
