//! Counts how often each row was found and how often it is kept, in little memory.
//!
//! Rows are noted as bytes. When they are many, they are dealt out to files by their hash. Equal
//! rows then share a file, and the files are counted one at a time.

use std::hash::BuildHasher;

use gt_core::{Error, Result};
use gt_run::Value;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::pg::{ScratchFile, budget};

const MOST_PENDING_BYTES: usize = 4 << 20;
const FILES: usize = 32;
const BATCH_BYTES: usize = 256 << 10;

pub struct Tally {
    /// For each note, two lengths, the row and its place.
    pending: Vec<u8>,
    /// Made at once, so that they belong to no subtransaction that is begun later.
    files: Vec<ScratchFile>,
    notes: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub found: i64,
    pub kept: i64,
}

impl Counts {
    /// Whether the row is new or lost. A match that holds several seeds is counted several times.
    pub fn differs(self) -> bool {
        (self.found == 0) != (self.kept == 0)
    }
}

pub struct Entry {
    pub row: Vec<Value>,
    pub counts: Counts,
    /// Where it is kept.
    pub place: Value,
}

struct Note<'a> {
    row: &'a [u8],
    /// Empty for a row that was found.
    place: &'a [u8],
    whole: &'a [u8],
}

const HEADER_BYTES: usize = size_of::<u64>() + 1;

fn notes(mut bytes: &[u8]) -> impl Iterator<Item = Note<'_>> {
    std::iter::from_fn(move || {
        let (row_length, rest) = bytes.split_first_chunk()?;
        let (row_length, place_length) = (u64::from_le_bytes(*row_length) as usize, *rest.first()?);
        let whole = bytes.split_off(..HEADER_BYTES + row_length + usize::from(place_length))?;
        let (row, place) = whole[HEADER_BYTES..].split_at(row_length);
        Some(Note { row, place, whole })
    })
}

fn decode(mut bytes: &[u8]) -> Vec<Value> {
    std::iter::from_fn(|| Value::decode(&mut bytes)).collect()
}

impl Tally {
    pub fn new() -> Self {
        Self {
            pending: Vec::new(),
            files: (0..FILES).map(|_| ScratchFile::new()).collect(),
            notes: 0,
        }
    }

    /// Equal rows count each time.
    pub fn len(&self) -> usize {
        self.notes
    }

    pub fn add_found(&mut self, row: &[Value]) -> Result<()> {
        self.add(row, None)
    }

    pub fn add_kept(&mut self, row: &[Value], place: &Value) -> Result<()> {
        self.add(row, Some(place))
    }

    fn add(&mut self, row: &[Value], place: Option<&Value>) -> Result<()> {
        let start = self.pending.len();
        self.notes += 1;
        self.pending.extend([0; HEADER_BYTES]);
        row.iter().for_each(|value| value.encode(&mut self.pending));
        let end = self.pending.len();
        place.inspect(|it| it.encode(&mut self.pending));
        let place_length = u8::try_from(self.pending.len() - end);
        let (header, row_length) = (&mut self.pending[start..], end - start - HEADER_BYTES);
        header[..HEADER_BYTES - 1].copy_from_slice(&(row_length as u64).to_le_bytes());
        header[HEADER_BYTES - 1] =
            place_length.map_err(|_| Error::internal("a row's place is too long"))?;
        if self.pending.len() > MOST_PENDING_BYTES {
            self.deal_out();
        }
        Ok(())
    }

    fn deal_out(&mut self) {
        let mut blocks = vec![Vec::new(); FILES];
        for Note { row, whole, .. } in notes(&self.pending) {
            // Not the bits by which a hash table places it.
            blocks[(FxBuildHasher.hash_one(row) >> 40) as usize % FILES].extend_from_slice(whole);
        }
        self.pending.clear();
        let filled = self.files.iter_mut().zip(blocks).filter(|(_, block)| !block.is_empty());
        filled.for_each(|(file, block)| file.append(&block));
    }

    /// Visits the different rows whose counts are wanted, some at a time. No row can be added afterwards.
    pub fn read(
        &mut self,
        is_wanted: impl Fn(Counts) -> bool,
        mut visit: impl FnMut(&[Entry]) -> Result<()>,
    ) -> Result<()> {
        if self.files.iter().all(ScratchFile::is_empty) {
            return count(&self.pending, &is_wanted, &mut visit);
        }
        self.deal_out();
        let mut bytes = Vec::new();
        self.files.iter().try_for_each(|file| {
            bytes.clear();
            file.read(&mut |block| {
                bytes.extend_from_slice(block);
                budget::check()
            })?;
            count(&bytes, &is_wanted, &mut visit)
        })
    }
}

fn count(
    bytes: &[u8],
    is_wanted: &dyn Fn(Counts) -> bool,
    visit: &mut dyn FnMut(&[Entry]) -> Result<()>,
) -> Result<()> {
    let mut rows = IndexMap::<&[u8], (Counts, &[u8]), FxBuildHasher>::default();
    for note in notes(bytes) {
        let (counts, place) = rows.entry(note.row).or_default();
        match note.place {
            [] => counts.found += 1,
            kept => (counts.kept, *place) = (counts.kept + 1, kept),
        }
    }
    let (mut batch, mut size) = (Vec::new(), 0);
    for (row, (counts, mut place)) in rows.into_iter().filter(|(_, it)| is_wanted(it.0)) {
        let place = Value::decode(&mut place).unwrap_or_default();
        batch.push(Entry { row: decode(row), counts, place });
        size += HEADER_BYTES + row.len();
        if size > BATCH_BYTES {
            visit(&std::mem::take(&mut batch))?;
            size = 0;
        }
    }
    if batch.is_empty() { Ok(()) } else { visit(&batch) }
}
