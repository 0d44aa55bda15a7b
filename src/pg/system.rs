//! One-off queries, mostly of the system catalogs, read into Rust types.

use std::rc::Rc;

use gt_core::{Error, Result};
use gt_run::Value;
use serde::de::DeserializeOwned;

use super::overrides::with_nested_loops;
use crate::pg::{Oid, Planning, SearchPath, Signature, SqlType, Statement};

/// Reads the query's only column through JSON, so a whole row can become a struct. The arguments
/// are `text`. It runs under the system's search path, so the names that it prints are qualified.
pub fn select<T: DeserializeOwned>(query: &str, arguments: &[String]) -> Result<Vec<T>> {
    from_json(&run(&as_json(query), arguments)?)
}

/// As `select`, for a query that takes longer to plan than to run. `keep` prepares and keeps it.
pub fn select_kept<T: DeserializeOwned>(
    query: &str,
    arguments: &[String],
    keep: impl FnOnce(&str, Signature) -> Result<Rc<Statement>>,
) -> Result<Vec<T>> {
    // The plan must stay good while the catalogs grow.
    let run = || run_with(arguments, |signature| keep(&as_json(query), signature));
    from_json(&with_nested_loops(run)?)
}

fn as_json(query: &str) -> String {
    format!("SELECT coalesce(to_json(value)::text, 'null') FROM ({query}) AS result (value)")
}

fn from_json<T: DeserializeOwned>(rows: &[Vec<Value>]) -> Result<Vec<T>> {
    let read = |row: &Vec<Value>| match &row[0] {
        Value::Text(json) => {
            serde_json::from_str(json).map_err(|cause| Error::internal(cause.to_string()))
        }
        _ => Err(Error::internal("a catalog query gave no text")),
    };
    rows.iter().map(read).collect()
}

pub fn run(sql: &str, arguments: &[String]) -> Result<Vec<Vec<Value>>> {
    run_with(arguments, |it| Statement::prepare(sql, it, Planning::EachTime).map(Rc::new))
}

fn run_with(
    arguments: &[String],
    prepare: impl FnOnce(Signature) -> Result<Rc<Statement>>,
) -> Result<Vec<Vec<Value>>> {
    let path = SearchPath::system();
    let signature = Signature::new(path.clone(), vec![SqlType::TEXT; arguments.len()]);
    let arguments: Vec<Value> =
        arguments.iter().map(|text| Value::Text(text.as_str().into())).collect();
    path.apply(|| prepare(signature)?.rows(&arguments))?
}

/// The only value of the first row, if it is an integer.
pub fn number(sql: &str) -> Result<Option<i64>> {
    Ok(match run(sql, &[])?.concat()[..] {
        [Value::Int(number), ..] => Some(number),
        _ => None,
    })
}

pub fn oid_text(oid: Oid) -> String {
    oid.to_u32().to_string()
}

/// To be read as `$n::oid[]`.
pub fn oid_array(oids: &[Oid]) -> String {
    format!("{{{}}}", oids.iter().map(|&oid| oid_text(oid)).collect::<Vec<_>>().join(","))
}
