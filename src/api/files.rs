//! Importing, and the CSV files that go both ways.

use gt_core::{Error, Result, SqlState};
use gt_formats::{Format, Options, Text};
use rustc_hash::FxHashSet;

use super::arguments::choose;
use super::definitions::home_to_define;
use super::home;
use crate::graph::{self, Home};
use crate::pg::{self, Call, Data, Field};
use crate::{files, json};

fn is_file_name(text: &str) -> bool {
    const ENDINGS: [&str; 12] = [
        ".gt", ".csv", ".tsv", ".json", ".graphml", ".gxl", ".dot", ".gml", ".ecore", ".xmi",
        ".henshin", ".xml",
    ];
    ENDINGS.iter().any(|ending| text.ends_with(ending)) && !text.contains(char::is_whitespace)
}

fn text_of<'a>(data: Data<'a>, file: Option<&str>) -> Result<Text<'a>> {
    let about = |message: &str| gt_formats::about_file(file, message);
    let mut text = match data {
        Data::Text(text) => Text::new(text),
        Data::Bytes(bytes) => Text::decode(bytes).map_err(|mut error| {
            error.message = about(&error.message);
            error
        })?,
    };
    text.name = file.map(str::to_owned);
    text.remark.take().into_iter().for_each(|it| pg::notice(about(&it)));
    if is_file_name(text.as_str()) {
        let message = format!("\"{}\" looks like a file's name", text.as_str());
        return Err(Error::new(SqlState::INVALID_PARAMETER_VALUE, message)
            .with_hint("Pass the file's contents; gt reads no file on the server."));
    }
    Ok(text)
}

/// Runs `work` on the text of a `text` or `bytea` argument.
pub fn with_text<T>(
    call: &Call,
    position: usize,
    name: &str,
    work: impl FnOnce(&Text) -> Result<T>,
) -> Result<T> {
    call.with_data(position, name, |data| work(&text_of(data, None)?))
}

/// Each function that imports has `graph` third, and `options` fourth.
const GRAPH: usize = 2;

fn options(call: &Call) -> Result<Options> {
    let given = call.optional_text(GRAPH + 1).map(|text| Options::parse(&json::parse(&text)?));
    Ok(given.transpose()?.unwrap_or_default())
}

fn import_all(call: &Call, files: &[(&Text, Format)], options: &Options) -> Result<Field> {
    let on_path = if call.optional_text(GRAPH).is_none() { Home::first_on_path()? } else { None };
    let home = on_path.map_or_else(|| home_to_define(call, GRAPH), Ok)?;
    let counts = files::import(&home, files, options)?;
    if counts.relations > 0 {
        pg::notice(format!(
            "the file also has {} hyperedges, which are now relations",
            counts.relations
        ));
    }
    Ok(Field::Jsonb(serde_json::json!({ "nodes": counts.nodes, "edges": counts.edges })))
}

pub fn import(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_import()");
    let format =
        call.optional_text(1).map(|name| choose("format", &name, &Format::ALL)).transpose()?;
    let options = options(call)?;
    with_text(call, 0, "data", |text| {
        import_all(call, &[(text, format.map_or_else(|| Format::of(text), Ok)?)], &options)
    })
}

pub fn import_files(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_import_files()");
    let (names, contents) = (call.texts(0, "names")?, call.elements(1, "files")?);
    let invalid = |message| Err(Error::new(SqlState::INVALID_PARAMETER_VALUE, message));
    if names.len() != contents.len() {
        return invalid(format!(
            "each file needs a name, but \"names\" has {} and \"files\" has {}",
            names.len(),
            contents.len()
        ));
    }
    let mut seen = FxHashSet::default();
    if let Some(name) = names.iter().find(|it| !seen.insert(*it)) {
        return invalid(format!("two files are called \"{name}\""));
    }
    let texts = names.iter().zip(contents).map(|(name, it)| text_of(Data::Bytes(it), Some(name)));
    let texts = texts.collect::<Result<Vec<_>>>()?;
    let files = texts.iter().map(|text| Ok((text, Format::of(text)?)));
    import_all(call, &files.collect::<Result<Vec<_>>>()?, &options(call)?)
}

pub fn import_csv(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_import_csv()");
    let (ty, options) = (call.text(0, "type")?, options(call)?);
    let graph = graph::open_to_write(&home(call, GRAPH)?)?;
    let counts = with_text(call, 1, "data", |text| files::import_csv(&graph, &ty, text, &options))?;
    Ok(Field::Bigint((counts.nodes + counts.edges + counts.relations).cast_signed()))
}

pub fn export_csv(call: &Call) -> Result<Field> {
    let (ty, graph) = (call.text(0, "type")?, graph::open_whole(&home(call, 1)?)?);
    files::export_csv(&graph, &ty).map(Field::Text)
}
