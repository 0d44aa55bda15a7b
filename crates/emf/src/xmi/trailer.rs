//! What XMI cannot say, in a processing instruction after the root, where other tools pass over it.
//!
//! Each line is a JSON array. `[source, feature, [target, id, position], …]` gives edges their ids,
//! and `[object, feature, value]` gives an attribute a value that XMI can only come near.

use gt_core::Result;
use gt_formats::Text;
use rustc_hash::FxHashMap;
use serde_json::Value as Json;

use super::edges::Edge;
use super::files::ObjectId;
use super::index::Index;
use super::outline::Outline;

use crate::ecore::view::Role;

const START: &str = "<?gt-exact";
const END: &str = "?>";

#[derive(Default)]
pub struct Trailer {
    /// Per object, features and their values.
    pub values: FxHashMap<u32, Vec<(usize, Json)>>,
}

pub fn line(object: &str, feature: &str, rest: impl IntoIterator<Item = Json>) -> String {
    let line = Json::from_iter([object.into(), feature.into()].into_iter().chain(rest));
    let mut line = line.to_string();
    for c in ['<', '>', '\u{fffe}', '\u{ffff}'] {
        if line.contains(c) {
            line = line.replace(c, &format!("\\u{:04x}", u32::from(c)));
        }
    }
    line + "\n"
}

pub fn instruction(lines: &str) -> String {
    format!("{START}\n{lines}{END}\n")
}

/// The text before the instruction, and its lines. Only gt's exports have one.
pub fn split<'t>(text: &'t Text) -> Option<(&'t str, &'t str)> {
    text.as_str().trim_end().strip_suffix(END)?.rsplit_once(START)
}

impl Trailer {
    /// Gives the edges, which are sorted by type and source, their ids and positions. Lines on
    /// what is no longer in the file are passed over.
    pub fn read(
        index: &Index,
        outline: &Outline,
        file: u32,
        edges: &mut [Edge],
    ) -> Result<Option<Self>> {
        let text = index.text;
        let Some((before, lines)) = split(text) else {
            return Ok(None);
        };
        let (mut trailer, mut at) = (Self::default(), before.len() + START.len());
        for line in lines.split_inclusive(['\n', '\r']) {
            if !line.trim().is_empty() {
                let line: Vec<Json> = serde_json::from_str(line).map_err(|_| {
                    text.error(at, "a line of gt's own is damaged")
                        .with_hint("Remove it. Its edges then get new ids.")
                })?;
                trailer.apply(index, outline, file, &line, edges);
            }
            at += line.len();
        }
        Ok(Some(trailer))
    }

    fn apply(
        &mut self,
        index: &Index,
        outline: &Outline,
        file: u32,
        line: &[Json],
        edges: &mut [Edge],
    ) -> Option<()> {
        let find = |id: &Json| Some(ObjectId { file, number: *outline.by_id.get(id.as_str()?)? });
        let view = index.spelling.view;
        let [object, feature, rest @ ..] = line else { return None };
        let object = find(object)?;
        let feature = *view.class(outline.ty(object.number)?).by_name.get(feature.as_str()?)?;
        let Role::Edges(ty, _) = view.features[feature].role else {
            self.values.entry(object.number).or_default().push((feature, rest.first()?.clone()));
            return Some(());
        };
        let start = edges.partition_point(|it| (it.ty, it.ends[0]) < (ty, object));
        let end = edges.partition_point(|it| (it.ty, it.ends[0]) <= (ty, object));
        let run = &mut edges[start..end];
        // Once the list has been edited, the order in the file is the one that holds.
        if run.iter().map(|it| Some(it.ends[1])).eq(rest.iter().map(|it| find(&it[0]))) {
            for (edge, exact) in run.iter_mut().zip(rest) {
                edge.id = exact[1].as_i64();
                let position = exact[2].as_i64().and_then(|it| it.try_into().ok());
                edge.position = edge.position.map(|counted| position.unwrap_or(counted));
            }
        }
        Some(())
    }
}
