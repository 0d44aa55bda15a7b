//! The rows that a query has found: in memory while there is room for them, and else in a file.

use gt_core::{Error, Result};
use gt_run::{OnRow, Value};

use crate::pg::{ScratchFile, budget};

const BLOCK_BYTES: usize = 256 << 10;

/// About what a value of a row takes by the time that its effects are stored.
const BYTES_PER_VALUE: usize = 96;
/// The same for an effect, and for each byte of text.
const BYTES_PER_EFFECT: usize = 160;
const COPIES_OF_TEXT: usize = 2;

pub struct Spool {
    width: usize,
    bytes_per_row: usize,
    count: usize,
    /// What all the rows would take, were their effects gathered in one batch.
    batch_bytes: usize,
    /// What one batch may take.
    room: usize,
    values: Vec<Value>,
    file: ScratchFile,
    /// The rows that follow those in the file.
    block: Vec<u8>,
}

impl Spool {
    /// Each row has `width` values, and at most this many effects.
    pub fn new(width: usize, effects: usize) -> Self {
        Self {
            width,
            bytes_per_row: width * BYTES_PER_VALUE + effects * BYTES_PER_EFFECT,
            count: 0,
            batch_bytes: 0,
            room: budget::room() / 2,
            values: Vec::new(),
            file: ScratchFile::new(),
            block: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    /// The number of batches that there would be room for one after another.
    pub fn parts(&self) -> usize {
        self.batch_bytes.div_ceil(self.room.max(BLOCK_BYTES))
    }

    pub fn push(&mut self, row: &[Value]) {
        self.count += 1;
        self.batch_bytes +=
            self.bytes_per_row + COPIES_OF_TEXT * row.iter().map(Value::payload).sum::<usize>();
        if self.parts() <= 1 {
            return self.values.extend_from_slice(row);
        }
        for earlier in std::mem::take(&mut self.values).chunks(self.width.max(1)) {
            self.write(earlier);
        }
        self.write(row);
    }

    fn write(&mut self, row: &[Value]) {
        row.iter().for_each(|value| value.encode(&mut self.block));
        if self.block.len() >= BLOCK_BYTES {
            self.file.append(&self.block);
            self.block.clear();
        }
    }

    pub fn read(&self, on_row: OnRow) -> Result<()> {
        if self.file.is_empty() && self.block.is_empty() {
            return (0..self.count)
                .try_for_each(|row| on_row(&self.values[row * self.width..][..self.width]));
        }
        let mut row = Vec::new();
        let mut read_block = |mut block: &[u8]| {
            budget::check()?;
            while !block.is_empty() {
                row.clear();
                row.extend(std::iter::from_fn(|| Value::decode(&mut block)).take(self.width));
                if row.len() < self.width {
                    return Err(Error::internal("a row in a temporary file is cut short"));
                }
                on_row(&row)?;
            }
            Ok(())
        };
        self.file.read(&mut read_block)?;
        read_block(&self.block)
    }
}
