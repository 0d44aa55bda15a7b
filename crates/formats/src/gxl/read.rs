//! GXL's elements as items.

use std::borrow::Cow;

use gt_core::Result;
use gt_lang::DeclaredTypes;

use super::attr::Attrs;
use super::names::{from_link, from_token, number_in_id};
use super::orders::{self, Ranks};
use crate::snapshot::id_in_label;
use crate::xml::{Reader, Tag};
use crate::xml_graph::{
    DECLARATIONS, Graphs, Nesting, enter, link, misplaced, nature, role_by_direction, trimmed,
};
use crate::{Document, Field, Item, Kind, Raw, Text};

/// The file of GXL's metaschema, whose types only a schema's elements have.
const METASCHEMA: &str = "gxl-1.0.gxl#";

struct Gxl<'a> {
    text: &'a Text<'a>,
    graphs: Graphs,
    declarations: Option<String>,
    ranks: Ranks,
}

/// The metamodel is that of a graph which had types before the import.
pub fn open<'a>(
    text: &'a Text,
    metamodel: Option<&DeclaredTypes>,
) -> Result<impl Document + use<'a>> {
    let marks_schema = |tag: &Tag| {
        tag.local_name() == "type" && link(tag).is_some_and(|it| it.contains(METASCHEMA))
    };
    let declarations = declarations(text)?;
    let graphs = Graphs::survey(text, "gxl", metamodel, marks_schema)?;
    let mut file = Gxl { text, graphs, declarations, ranks: Ranks::default() };
    if metamodel.is_some_and(|it| orders::needs_ranks(text, it)) {
        file.ranks = Ranks::of(&file)?;
    }
    Ok(file)
}

/// An export has them first in its graph.
fn declarations(text: &Text) -> Result<Option<String>> {
    let mut reader = enter(text, "gxl")?;
    let is_there = reader.child()?.is_some()
        && reader.child()?.is_some_and(|tag| tag.get("name").is_some_and(|it| it == DECLARATIONS))
        && reader.child()?.is_some();
    is_there.then(|| Ok(reader.content()?.into_owned())).transpose()
}

impl Document for Gxl<'_> {
    fn remarks(&self) -> Vec<String> {
        self.graphs.remarks().to_vec()
    }

    fn text(&self) -> &Text<'_> {
        self.text
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        let mut visit = |item: &Item| visit(self.ranks.ranked(item).as_ref().unwrap_or(item));
        let (reader, nesting) = (enter(self.text, "gxl")?, Nesting::new(&self.graphs, &mut visit));
        let mut pass = Pass { reader, nesting, is_own_export: self.declarations.is_some() };
        let complete = |item: &mut Item| {
            take_groove_label(item);
            drop_implied_position(item);
        };
        while let Some(tag) = pass.nesting.next_tag(&mut pass.reader, complete)? {
            pass.start(&tag)?;
        }
        Ok(())
    }

    fn declarations(&self) -> Result<Option<String>> {
        Ok(self.declarations.clone())
    }
}

struct Pass<'a, 'v> {
    reader: Reader<'a>,
    nesting: Nesting<'a, 'v>,
    is_own_export: bool,
}

impl<'a> Pass<'a, '_> {
    fn start(&mut self, tag: &Tag<'a>) -> Result<()> {
        let is_own_export = self.is_own_export;
        match (tag.local_name(), self.nesting.direction(), self.nesting.element()) {
            ("graph", ..) => {
                let mode = tag.get("edgemode").map_or("", |it| it.trim());
                if !self.nesting.open_graph(!mode.ends_with("undirected")) {
                    self.reader.content()?;
                }
            }
            ("node", Some(_), _) => {
                tag.required("id")?;
                self.nesting.open_element(self.element(tag, Kind::Node));
            }
            ("rel", Some(_), _) => self.nesting.open_element(self.element(tag, Kind::Relation)),
            ("edge", Some(is_directed), _) => self.edge(tag, is_directed)?,
            ("relend", _, Some(Item { kind: Kind::Relation, .. })) => self.relend(tag)?,
            ("attr", _, Some(item)) => {
                Attrs { reader: &mut self.reader, item, is_own_export }.read(tag)?;
            }
            ("type", _, Some(item)) => {
                let link = link(tag).ok_or_else(|| tag.error("<type> has no link"))?;
                item.type_names.extend(Some(from_link(link)).filter(|it| !it.is_empty()));
                self.reader.content()?;
            }
            ("node" | "edge" | "rel", ..) => return Err(misplaced(tag, "graph")),
            ("relend", ..) => return Err(misplaced(tag, "rel")),
            (name, ..) => {
                self.reader.content()?;
                // GROOVE's notes on the file itself start in this way.
                let is_note = tag.get("name").is_some_and(|it| it.starts_with('$'));
                if name == "attr" && !is_note && !is_own_export {
                    self.nesting.remark("the attributes of the graph as a whole were skipped");
                }
            }
        }
        Ok(())
    }

    fn element(&self, tag: &Tag<'a>, kind: Kind<'a>) -> Item<'a> {
        let label = tag.get("id").cloned().map(trimmed).filter(|it| !it.is_empty());
        let id = label.as_ref().filter(|_| self.nesting.keeps_ids()).and_then(|it| {
            if self.is_own_export { number_in_id(it) } else { id_in_label(it, false) }
        });
        let label = label.map(|it| self.nesting.label(it));
        Item { at: tag.at, kind, label, id, ..Item::default() }
    }

    fn edge(&mut self, tag: &Tag<'a>, is_directed: bool) -> Result<()> {
        let ends = [tag.required("from")?, tag.required("to")?];
        let nature = nature(tag, "isdirected", is_directed)?;
        let kind = Kind::Edge(ends.map(|it| self.nesting.label(trimmed(it))), nature);
        let mut item = self.element(tag, kind);
        add_order(&mut item, tag, "fromorder", "toorder");
        self.nesting.open_element(item);
        Ok(())
    }

    fn relend(&mut self, tag: &Tag<'a>) -> Result<()> {
        let is_own_export = self.is_own_export;
        // GROOVE writes `id` for `target`.
        let has_only_id = tag.get("target").is_none() && tag.get("id").is_some();
        let participant = trimmed(tag.required(if has_only_id { "id" } else { "target" })?);
        let mut end = Item { at: tag.at, ..Item::default() };
        let direction = tag.get("direction");
        let role: Cow<str> = match tag.get("role").cloned().map(trimmed) {
            Some(role) if is_own_export => from_token(role),
            Some(role) if !role.is_empty() => {
                let field = direction.map(|it| Field::optional("direction", it.clone(), "text"));
                end.fields.extend(field);
                role
            }
            _ => role_by_direction(direction).into(),
        };
        end.type_names.push(role);
        add_order(&mut end, tag, "startorder", "endorder");
        while let Some(child) = self.reader.child()? {
            if child.local_name() == "attr" {
                Attrs { reader: &mut self.reader, item: &mut end, is_own_export }.read(&child)?;
            } else {
                self.reader.content()?;
            }
        }
        drop_implied_position(&mut end);
        self.nesting.add_end(end, participant);
        Ok(())
    }
}

/// The order at the source is what gt calls an edge's position.
fn add_order<'a>(item: &mut Item<'a>, tag: &Tag<'a>, at_source: &str, at_target: &'static str) {
    for (name, order) in [("position", tag.get(at_source)), (at_target, tag.get(at_target))] {
        let order = order.cloned().map(trimmed).filter(|it| !it.is_empty());
        item.fields
            .extend(order.map(|it| Field::optional(name, it.clone(), orders::sql_type(&it))));
    }
}

/// An `<attr>` called `position` wins over the order.
fn drop_implied_position(item: &mut Item) {
    if item.fields.iter().any(|it| it.name == "position" && !it.is_optional) {
        item.fields.retain(|it| it.name != "position" || !it.is_optional);
    }
}

/// GROOVE gives an edge a `label` in place of a type.
fn take_groove_label(item: &mut Item) {
    if item.is_edge()
        && item.type_names.is_empty()
        && let Some(index) =
            item.fields.iter().position(|it| it.name == "label" && it.declared == Some("text"))
        && let Raw::Text(label) = item.fields.remove(index).value
    {
        item.type_names.extend(Some(trimmed(label)).filter(|it| !it.is_empty()));
    }
}
