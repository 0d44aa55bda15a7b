//! The content of a `<data>` tag.

use std::borrow::Cow;

use gt_core::Result;

use crate::xml::{Event, Reader};
use crate::xml_graph::trimmed;

pub enum Data<'a> {
    Text(Cow<'a, str>),
    /// Tags, such as yEd's graphics, with the first label among them that is not blank.
    Markup(Option<Cow<'a, str>>),
}

/// Reads to the end of the open tag.
pub fn read<'a>(reader: &mut Reader<'a>) -> Result<Data<'a>> {
    let (mut text, mut label) = (Cow::Borrowed(""), None);
    let (mut depth, mut has_tags) = (1, false);
    while depth > 0 {
        match reader.event()? {
            Some(Event::Start(tag)) => {
                has_tags = true;
                let found = if matches!(tag.local_name(), "NodeLabel" | "EdgeLabel" | "Label.Text")
                {
                    Some(reader.content()?)
                } else {
                    depth += 1;
                    tag.get("Text").filter(|_| tag.local_name() == "Label").cloned()
                };
                label = label.or(found.map(trimmed).filter(|it| !it.is_empty()));
            }
            Some(Event::Text(piece)) if !has_tags => text += piece,
            Some(Event::Text(_)) => {}
            Some(Event::End) | None => depth -= 1,
        }
    }
    Ok(if has_tags { Data::Markup(label) } else { Data::Text(text) })
}
