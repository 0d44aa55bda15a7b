//! Importing.

use gt_core::{Error, Result, SqlState};
use gt_formats::{Format, Options, Text};

use super::arguments::choose;
use super::definitions::home_to_define;
use super::home;
use crate::files;
use crate::graph::{self, Home};
use crate::pg::{self, Call, Data, Field};

fn is_file_name(text: &str) -> bool {
    const ENDINGS: [&str; 8] =
        [".gt", ".csv", ".json", ".graphml", ".gxl", ".ecore", ".xmi", ".xml"];
    ENDINGS.iter().any(|ending| text.ends_with(ending)) && !text.contains(char::is_whitespace)
}

/// Runs `work` on the text of a `text` or `bytea` argument.
pub fn with_text<T>(
    call: &Call,
    position: usize,
    name: &str,
    work: impl FnOnce(&Text) -> Result<T>,
) -> Result<T> {
    call.with_data(position, name, |data| {
        let mut text = match data {
            Data::Text(text) => Text::new(text),
            Data::Bytes(bytes) => Text::decode(bytes)?,
        };
        text.remark.take().into_iter().for_each(pg::notice);
        if is_file_name(text.as_str()) {
            let message = format!("\"{}\" looks like a file's name", text.as_str());
            return Err(Error::new(SqlState::INVALID_PARAMETER_VALUE, message)
                .with_hint("Pass the file's contents; gt reads no file on the server."));
        }
        work(&text)
    })
}

pub fn import(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_import()");
    let format =
        call.optional_text(1).map(|name| choose("format", &name, &Format::ALL)).transpose()?;
    let on_path = if call.optional_text(2).is_none() { Home::first_on_path()? } else { None };
    let home = on_path.map_or_else(|| home_to_define(call, 2), Ok)?;
    let counts = with_text(call, 0, "data", |text| {
        files::import(
            &home,
            &[(text, format.map_or_else(|| Format::of(text), Ok)?)],
            &Options::default(),
        )
    })?;
    if counts.relations > 0 {
        pg::notice(format!(
            "the file also has {} hyperedges, which are now relations",
            counts.relations
        ));
    }
    Ok(Field::Jsonb(serde_json::json!({ "nodes": counts.nodes, "edges": counts.edges })))
}

pub fn import_csv(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_import_csv()");
    let (ty, graph) = (call.text(0, "type")?, graph::open_to_write(&home(call, 2)?)?);
    let counts = with_text(call, 1, "data", |text| {
        files::import_csv(&graph, &ty, text, &Options::default())
    })?;
    Ok(Field::Bigint((counts.nodes + counts.edges + counts.relations).cast_signed()))
}
