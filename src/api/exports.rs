//! Exporting and drawing.

use gt_core::Result;
use gt_draw::Format as Picture;
use gt_emf::{ecore, xmi};
use gt_formats::{graphml, gxl, json};

use super::arguments::choose;
use super::home;
use crate::files;
use crate::graph;
use crate::pg::{Call, Field};

const FILES: [(&str, Export); 5] = [
    ("json", Export::Json),
    ("graphml", Export::Graphml),
    ("gxl", Export::Gxl),
    ("ecore", Export::Ecore),
    ("xmi", Export::Xmi),
];

const PICTURES: [(&str, Picture); 3] =
    [("svg", Picture::Svg), ("dot", Picture::Dot), ("mermaid", Picture::Mermaid)];

#[derive(Clone, Copy)]
enum Export {
    Json,
    Graphml,
    Gxl,
    Ecore,
    Xmi,
    Picture(Picture),
}

pub fn export(call: &Call) -> Result<Field> {
    let pictures = PICTURES.map(|(name, it)| (name, Export::Picture(it)));
    let choices: Vec<_> = FILES.into_iter().chain(pictures).collect();
    let format = choose("format", &call.text(0, "format")?, &choices)?;
    let graph = graph::open_whole(&home(call, 1)?)?;
    let whole = || files::snapshot(&graph, None);
    Ok(Field::Text(match format {
        Export::Json => json::write(&whole()?),
        Export::Graphml => graphml::write(&whole()?),
        Export::Gxl => gxl::write(&whole()?),
        Export::Xmi => xmi::write(&whole()?),
        Export::Ecore => ecore::write(&graph.checked.metamodel, &graph.home.name),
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
        Some(name) => match graph.checked.find_trigger(&name) {
            Some(trigger) => gt_draw::trigger(&graph.checked, trigger, format)?,
            None => gt_draw::rule(&graph.checked, graph.checked.find_rule(&name)?, format)?,
        },
        None => gt_draw::metamodel(&graph.checked, format)?,
    }))
}
