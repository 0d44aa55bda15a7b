//! An edge's type and ends.

use gt_core::{Error, Result, SqlState, TypeId};
use serde_json::Value as Json;

use super::batches::{End, Row};
use super::bind::Meaning;
use super::{Element, Loader, Progress, Stage, duplicate_label};
use crate::Item;
use crate::text::BAD_FILE;

pub(crate) fn missing_end(label: &str) -> Error {
    Error::new(BAD_FILE, format!("an edge ends at \"{label}\", which is not in the file"))
}

impl Loader<'_> {
    pub(super) fn edge(&mut self, item: &Item, labels: [&str; 2]) -> Result<Progress> {
        let (metamodel, text) = (self.metamodel, self.document.text());
        let here = |error| text.locate(item.at, error);
        let candidates = self.binder.edge_types(item).map_err(here)?;
        let found = [0, 1].map(|end| self.end(item, labels[end], end, &candidates));
        if let Some(end) = found.iter().position(Option::is_none) {
            if !self.is_partial {
                return self.without_end(item, labels[end]);
            }
            if self.stage == Stage::First && self.survey()?.has_nodes {
                return Ok(Progress::Waits);
            }
        }
        // An id space may also be named after a supertype of the end's type, which then says nothing.
        let mut named = |end: usize| {
            let ty = self.binder.space_type(item.end_spaces[end].as_deref()?)?;
            let mut ends = candidates.iter().flat_map(|it| metamodel.end_types(it.ty));
            (!ends.any(|it| it != ty && metamodel.is_subtype(it, ty))).then_some(ty)
        };
        let types = [0, 1].map(|end| found[end].map(|it| it.ty).or_else(|| named(end)));
        let meaning = self.binder.edge_type(item, &candidates, types).map_err(here)?;
        let Some((Meaning { ty, is_reversed, .. }, edge)) =
            meaning.and_then(|it| Some((it, metamodel[it.ty].edge.as_ref()?)))
        else {
            if item.is_implied && item.ty.is_none() {
                return Ok(self.skip(item));
            }
            return Err(here(self.wrong_ends(&candidates, labels, types)));
        };
        self.check_storable(ty).map_err(here)?;
        let written = [0, 1].map(|end| end ^ usize::from(is_reversed));
        let mut end_at = |end: usize| match found[written[end]] {
            Some(element) => Ok(End::Id(element.id)),
            None => self.stored_end(item, (ty, end, written[end]), labels[written[end]]),
        };
        let ends = [end_at(0)?, end_at(1)?];

        self.read_fields(item, ty).map_err(here)?;
        self.keep_direction(item, ty);
        let source = found[written[0]];
        if let Some(position) = edge.position {
            self.values.retain(|(id, value)| *id != position || !value.is_null());
            if let Some(source) = source {
                let last = self.positions.entry((position, source.id)).or_default();
                match self.values.iter().find(|(id, _)| *id == position) {
                    Some((_, given)) => *last = whole_number(given).unwrap_or(0).max(*last),
                    None => {
                        *last = last.saturating_add(1);
                        self.values.push((position, Json::from(*last)));
                    }
                }
            }
        }
        let mut at = item.at;
        if edge.is_mandatory {
            at = self.fill_role(ty, source).map_err(here)?;
        }
        let id = if metamodel[ty].storage.is_column() { 0 } else { self.id(item, ty)? };
        let is_held = found.iter().flatten().any(|it| it.is_held);
        if let Some(label) = item.label.as_ref().filter(|_| self.is_end[ty.index()])
            && !self.edges.insert(label, Element { id, ty, is_held })
        {
            return Err(here(duplicate_label(label)));
        }
        self.counts.edges += u64::from(!item.is_implied);
        self.push(Row { ty, id, at, ends: Some(ends), completes: None }, is_held)
    }

    /// A node's label wins, unless only an edge can stand there.
    fn end(&self, item: &Item, label: &str, end: usize, candidates: &[Meaning]) -> Option<Element> {
        let metamodel = self.metamodel;
        let wanted =
            |it: &Meaning| metamodel.end_types(it.ty).nth(end ^ usize::from(it.is_reversed));
        let takes_edge = |it: &Meaning| wanted(it).is_some_and(|ty| metamodel[ty].edge.is_some());
        // A column's value may be the label of a stored node of another type, and of a row as well.
        let is_in_column = self.is_partial && item.is_implied;
        let may_stand_there = |node: &Element| {
            !is_in_column
                || candidates.iter().filter_map(wanted).any(|it| metamodel.is_subtype(node.ty, it))
        };
        let node =
            || self.nodes.get_in(item.end_spaces[end].as_deref(), label).filter(may_stand_there);
        match self.stage {
            _ if !self.has_edges_at_edges => node(),
            Stage::Last => self.edges.get(label).or_else(node),
            _ if candidates.iter().all(takes_edge) => self.edges.get(label),
            Stage::First => node(),
            Stage::Later => node().or_else(|| self.edges.get(label)),
        }
    }

    fn without_end(&mut self, item: &Item, label: &str) -> Result<Progress> {
        match self.stage {
            Stage::First => Ok(Progress::Waits),
            Stage::Later if self.has_edges_at_edges => Ok(Progress::Waits),
            _ if item.is_implied && self.has_skipped_nodes => Ok(self.skip(item)),
            _ => Err(self.document.text().locate(item.at, missing_end(label))),
        }
    }

    /// Gives the place of the relation.
    fn fill_role(&mut self, role: TypeId, relation: Option<Element>) -> Result<usize> {
        let key = relation.map(|it| (it.ty, it.id));
        let relation = key.and_then(|key| self.relations.get_mut(&key));
        let Some(relation) = relation.filter(|it| it.missing.contains(&role)) else {
            let name = &self.metamodel[role].name;
            let message = format!("role \"{name}\" has its one participant already");
            return Err(Error::new(SqlState::UNIQUE_VIOLATION, message));
        };
        relation.missing.retain(|it| *it != role);
        Ok(relation.at)
    }

    fn wrong_ends(
        &self,
        candidates: &[Meaning],
        labels: [&str; 2],
        types: [Option<TypeId>; 2],
    ) -> Error {
        let metamodel = self.metamodel;
        let [source, target] = [0, 1].map(|end| match types[end] {
            Some(ty) => format!("{} \"{}\"", metamodel[ty].name, labels[end]),
            None => format!("\"{}\"", labels[end]),
        });
        let declared = candidates.iter().take(10).filter_map(|it| {
            let ty = &metamodel[it.ty];
            let [source, target] =
                ty.edge.as_ref()?.ends.each_ref().map(|it| &metamodel[it.ty].name);
            Some(format!("\"{}\" is {source} -> {target}.", ty.name))
        });
        let subject = match candidates {
            [only] => format!("edge type \"{}\" cannot", metamodel[only.ty].name),
            _ => "no such edge can".to_owned(),
        };
        let message = format!("{subject} lead from {source} to {target}");
        let mut error = Error::new(SqlState::DATATYPE_MISMATCH, message);
        error.hint = declared.reduce(|all, it| format!("{all} {it}"));
        error
    }
}

fn whole_number(value: &Json) -> Option<i64> {
    value.as_i64().or_else(|| value.as_str()?.trim().parse().ok())
}
