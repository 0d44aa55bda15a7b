//! Importing, exporting and drawing.

use gt_core::{Error, Result, SqlState};
use gt_draw::Format as Picture;
use gt_formats::{Format, Text, ecore, graphml, gxl, json, xmi};

use super::arguments::choose;
use super::definitions::home_to_define;
use super::home;
use crate::files;
use crate::graph::{self, Home};
use crate::pg::{self, Call, Data, Field};

const PICTURES: [(&str, Picture); 3] =
    [("svg", Picture::Svg), ("dot", Picture::Dot), ("mermaid", Picture::Mermaid)];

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
        files::import(&home, text, format.map_or_else(|| Format::of(text), Ok)?)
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
    let counts = with_text(call, 1, "data", |text| files::import_csv(&graph, &ty, text))?;
    Ok(Field::Bigint((counts.nodes + counts.edges + counts.relations).cast_signed()))
}

#[derive(Clone, Copy)]
enum Export {
    File(Format),
    Picture(Picture),
}

pub fn export(call: &Call) -> Result<Field> {
    let as_file = Format::ALL
        .into_iter()
        .filter(|(_, format)| *format != Format::Csv)
        .map(|(name, it)| (name, Export::File(it)));
    let choices: Vec<_> =
        as_file.chain(PICTURES.map(|(name, it)| (name, Export::Picture(it)))).collect();
    let format = choose("format", &call.text(0, "format")?, &choices)?;
    let graph = graph::open_whole(&home(call, 1)?)?;
    let whole = || files::snapshot(&graph, None);
    Ok(Field::Text(match format {
        Export::File(Format::Json | Format::Csv) => json::write(&whole()?),
        Export::File(Format::Graphml) => graphml::write(&whole()?),
        Export::File(Format::Gxl) => gxl::write(&whole()?),
        Export::File(Format::Xmi) => xmi::write(&whole()?),
        Export::File(Format::Ecore) => ecore::write(&graph.checked.metamodel, &graph.home.name),
        Export::Picture(format) => {
            let limit = (gt_draw::most_elements(format), gt_draw::too_large(format));
            gt_draw::graph(&files::snapshot(&graph, Some(limit))?, format)
        }
    }?))
}

pub fn draw(call: &Call) -> Result<Field> {
    let format = choose("format", &call.text(1, "format")?, &PICTURES)?;
    let graph = graph::open(&home(call, 2)?)?;
    Ok(Field::Text(match call.optional_text(0) {
        Some(name) => {
            match graph.checked.find_program(&name).and_then(|id| graph.model.trigger(id)) {
                Some(trigger) => gt_draw::trigger(&graph.checked, trigger, format)?,
                None => gt_draw::rule(&graph.checked, graph.checked.find_rule(&name)?, format)?,
            }
        }
        None => gt_draw::metamodel(&graph.checked, format)?,
    }))
}
