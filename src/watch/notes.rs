//! Notes of changes that watches have yet to follow. Many of them spill to a temporary file.

use std::cell::OnceCell;
use std::ops::Range;

use gt_core::{End, Result, TypeId};
use gt_plan::{Touch, TouchKind};
use gt_run::{Element, Value};

use super::roster::Watch;
use super::touch_rows::{read_touch, unreadable, write_touch};
use crate::graph::Graph;
use crate::pg::{self, Journal, Oid};
use crate::query::holds_key;

/// A watch follows at most so many touches, or bytes of them, at a time.
pub const TOUCHES_AT_ONCE: usize = 200_000;
const BYTES_AT_ONCE: usize = 16 << 20;

/// A search of the whole view passes about so many rows in the time that one touch takes.
const ROWS_PER_TOUCH: f64 = 20.0;

/// Beyond so many changes in these tables, it is quicker to search the whole view.
pub fn most_touches(tables: &[Oid]) -> usize {
    let rows: f64 = tables.iter().filter_map(|&table| pg::estimate_rows(table)).sum();
    TOUCHES_AT_ONCE.max((rows / ROWS_PER_TOUCH) as usize)
}

pub enum Note {
    /// All of one type.
    Touches(Vec<Touch<Element>>),
    /// Anything in this table may have changed.
    Untraced(Oid),
}

/// Touches name types and attributes by their numbers, which hold only while this stays the same.
pub fn layout(graph: &Graph) -> u32 {
    struct Layout(u32);
    let compute = || {
        let (metamodel, mapping) = (graph.metamodel(), &graph.storage.mapping);
        let types = metamodel.type_ids().map(|ty| {
            let key = Vec::from_iter(mapping[ty].key.iter().map(|it| &it.ty));
            let ends = End::BOTH.map(|end| holds_key(graph, ty, end));
            format!("{} {key:?} {ends:?}", metamodel[ty].name)
        });
        let attributes = metamodel.attributes.iter().zip(&mapping.attributes);
        let attributes =
            attributes.map(|(it, column)| format!("{} {} {}", it.owner.0, it.name, column.ty));
        Layout(gt_core::stable_hash(&Vec::from_iter(types.chain(attributes)).join("\n")))
    };
    graph.cache::<OnceCell<Layout>>().get_or_init(compute).0
}

/// The notes of one graph. A place is the number of bytes before a note.
#[derive(Default)]
pub struct Notes {
    /// For each note: its length, and then the type and the rows of its touches, if it has any.
    journal: Journal,
    /// Where each kind of note occurs. So it is known whom they concern without reading them.
    kinds: Vec<(Kind, Range<usize>)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Touch { layout: u32, ty: TypeId, kind: TouchKind },
    Untraced(Oid),
}

/// How far some notes concern a watch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Concern {
    Nothing,
    AroundTouches,
    Whole,
}

const LENGTH_BYTES: usize = size_of::<usize>();

impl Notes {
    /// The place of the next note.
    pub fn end(&self) -> usize {
        self.journal.len()
    }

    pub fn add(&mut self, graph: &Graph, note: &Note) -> Result<()> {
        let (mut row, mut bytes) = (Vec::new(), vec![0; LENGTH_BYTES]);
        match note {
            Note::Untraced(table) => self.add_kind(Kind::Untraced(*table)),
            Note::Touches(touches) => {
                let Some(ty) = touches.first().map(|it| it.ty) else { return Ok(()) };
                let layout = layout(graph);
                row.push(Value::Int(ty.0.into()));
                for touch in touches {
                    self.add_kind(Kind::Touch { layout, ty, kind: touch.kind });
                    write_touch(graph, touch, &mut |_, value| row.push(value));
                }
            }
        }
        row.iter().for_each(|value| value.encode(&mut bytes));
        let length = bytes.len() - LENGTH_BYTES;
        bytes[..LENGTH_BYTES].copy_from_slice(&length.to_ne_bytes());
        self.journal.append(&bytes)
    }

    fn add_kind(&mut self, kind: Kind) {
        let place = self.end();
        match self.kinds.iter_mut().find(|it| it.0 == kind) {
            Some((_, places)) => places.end = place + 1,
            None => self.kinds.push((kind, place..place + 1)),
        }
    }

    /// Takes back the notes from this place on.
    pub fn truncate(&mut self, place: usize) {
        self.journal.truncate(place);
        self.kinds.iter_mut().for_each(|(_, places)| places.end = places.end.min(place));
        self.kinds.retain(|(_, places)| !places.is_empty());
    }

    /// Of the notes from `start` on.
    pub fn concern(&self, start: usize, graph: &Graph, watch: &Watch) -> Concern {
        let concern = |(kind, _): &(Kind, _)| match *kind {
            Kind::Untraced(table) if watch.tables.contains(&table) => Concern::Whole,
            Kind::Touch { layout: theirs, .. } if theirs != layout(graph) => Concern::Whole,
            Kind::Touch { ty, kind, .. } if watch.heeds(graph, ty, kind) => Concern::AroundTouches,
            _ => Concern::Nothing,
        };
        self.kinds
            .iter()
            .filter(|it| it.1.end > start)
            .map(concern)
            .max()
            .unwrap_or(Concern::Nothing)
    }

    /// Takes as many touches from the start of `places` as a watch follows at a time.
    pub fn read(&self, graph: &Graph, places: &mut Range<usize>) -> Result<Vec<Touch<Element>>> {
        let (mut touches, last) = (Vec::new(), places.end.min(places.start + BYTES_AT_ONCE));
        while places.start < last && touches.len() < TOUCHES_AT_ONCE {
            pg::check_for_interrupts();
            let length = self.journal.read(places.start, LENGTH_BYTES)?;
            let length = usize::from_ne_bytes(length.try_into().map_err(|_| unreadable())?);
            let bytes = self.journal.read(places.start + LENGTH_BYTES, length)?;
            places.start += LENGTH_BYTES + length;
            let mut rest = bytes.as_slice();
            if let Some(Value::Int(ty)) = Value::decode(&mut rest) {
                while !rest.is_empty() {
                    let mut next = |_| Value::decode(&mut rest).ok_or_else(unreadable);
                    touches.push(read_touch(graph, TypeId(ty as u32), &mut next)?);
                }
            }
        }
        Ok(touches)
    }
}
