//! The rows below a header, each with a cell for every column.

use gt_core::{Error, Result};

use super::header::Header;
use super::records::{Cell, Records};
use crate::Text;

impl Header<'_> {
    /// Whether the row is the header once more, as where part files were joined.
    fn is_repeat(&self, text: &Text, cells: &[Cell]) -> Result<bool> {
        let word = |cell: &Cell| cell.text.trim_matches(['\u{feff}', '"']).to_owned();
        let is_heading = |cell: &Cell| {
            self.written.iter().any(|it| it == cell.text.trim_matches(['\u{feff}', '"']))
        };
        let Some(cells) = cells
            .get(..self.written.len())
            .filter(|it| !it.is_empty() && it.iter().all(is_heading))
        else {
            return Ok(false);
        };
        let words: Vec<String> = cells.iter().map(word).collect();
        if words == self.written || !self.written.iter().all(|it| words.contains(it)) {
            return Ok(words == self.written);
        }
        Err(text
            .error(cells[0].at, "the header comes again, with its columns in another order")
            .with_hint("Import each part by itself."))
    }

    /// Reads a row that has a cell for every column. False at the end.
    pub fn next_row<'t>(&self, rows: &mut Records<'t>, cells: &mut Vec<Cell<'t>>) -> Result<bool> {
        loop {
            if !rows.next(cells)? {
                return Ok(false);
            }
            if !self.is_repeat(rows.text, cells)? {
                break;
            }
            self.first_repeat.get_or_init(|| cells[0].at);
        }
        let is_filled = |cell: &&Cell| !cell.text.is_empty();
        let miscounted = |at| -> Error {
            let (count, width) = (cells.len(), self.width);
            let noun = if count == 1 { "cell" } else { "cells" };
            let above = if self.written.is_empty() { "first row" } else { "header" };
            rows.text.error(at, format!("the row has {count} {noun}, but the {above} has {width}"))
        };
        let Some(beyond) = cells.get(self.width..) else { return Err(miscounted(cells[0].at)) };
        if let Some(cell) = beyond.iter().find(is_filled) {
            return Err(miscounted(cell.at)
                .with_hint("Put quotes around a value that holds the separator."));
        }
        if let Some(cell) = self.unnamed.iter().map(|&it| &cells[it]).find(is_filled) {
            let error = rows.text.error(cell.at, "the value is in a column that has no name");
            return Err(error.with_hint("Name the column, or call it \":IGNORE\" to skip it."));
        }
        Ok(true)
    }
}
