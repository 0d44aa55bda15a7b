//! Exporting and drawing.

use gt_core::Result;
use gt_draw::Format as Picture;
use gt_emf::selection::Selection;
use gt_emf::{ecore, xmi};
use gt_formats::{graphml, gxl, json};

use super::arguments::choose;
use super::home;
use crate::files::{self, Models};
use crate::graph;
use crate::pg::{self, Call, Field};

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
    let (metamodel, name) = (&graph.checked.metamodel, &graph.home.name);
    let (types, package) = (call.optional_texts(2, "types")?, call.optional_text(3));
    let root = call.optional_text(4).map(|text| crate::json::parse(&text)).transpose()?;
    let selection = Selection::new(metamodel, name, types.as_deref(), package.as_deref(), root)?;
    let read = |limit| files::snapshot(&graph, &selection.needed_types(), limit);
    let part = |limit| selection.apply(read(limit)?, &mut pg::notice);
    Ok(Field::Text(match format {
        Export::Json => json::write(&part(None)?),
        Export::Graphml => graphml::write(&part(None)?),
        Export::Gxl => gxl::write(&part(None)?),
        Export::Xmi => {
            let snapshot = read(None)?;
            xmi::write_part(&snapshot, &selection, &mut Models::of(&graph.home)?, &mut pg::notice)
        }
        Export::Ecore if selection.is_whole() => ecore::write(metamodel, name),
        Export::Ecore => selection.ecore(&mut pg::notice),
        Export::Picture(format) => {
            let (most, too_large) = (gt_draw::most_elements(format), gt_draw::too_large(format));
            // A small part of a large graph can be drawn.
            let snapshot = part(selection.is_whole().then(|| (most, too_large.clone())))?;
            if snapshot.elements.len() > most {
                return Err(too_large);
            }
            gt_draw::graph(&snapshot, format)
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
