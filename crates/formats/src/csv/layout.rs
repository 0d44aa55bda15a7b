//! Finds the separator and the header.

use std::cmp::Reverse;

use gt_core::Result;

use super::records::{Cell, Records};
use crate::Text;

const SEPARATORS: [u8; 4] = *b",;\t|";

/// How far down the header may be.
const LEADING_ROWS: usize = 30;

pub struct Layout<'a> {
    pub header: Vec<Cell<'a>>,
    /// Stands after the header.
    pub rows: Records<'a>,
    pub has_title: bool,
    /// How many of the header's cells are known names, and how many are filled.
    score: (usize, usize),
}

pub fn find<'a>(text: &'a Text<'a>, is_known: &dyn Fn(&str) -> bool) -> Result<Layout<'a>> {
    let (separators, at) = match announced_separator(text.as_str()) {
        Some((separator, at)) => (vec![separator], at),
        None => (SEPARATORS.to_vec(), 0),
    };
    let start = |separator| Records { text, separator, at };
    let layouts = separators.iter().filter_map(|&it| header(start(it), is_known));
    let Some(layout) = layouts.min_by_key(|it| Reverse(it.score)) else {
        start(separators[0]).next(&mut Vec::new())?;
        return Err(text.error(0, "the data is empty, and has no header"));
    };
    if layout.score.0 == 0 && layout.header.iter().any(|it| it.text.parse::<i64>().is_ok()) {
        return Err(text
            .error(layout.header[0].at, "the first row holds values, and is no header")
            .with_hint("Put a row of column names above it, such as src,trg or id,name."));
    }
    Ok(layout)
}

/// Excel's `sep=;`, and where its line ends.
fn announced_separator(text: &str) -> Option<(u8, usize)> {
    let line = text.split(['\n', '\r']).next()?;
    let (word, rest) = line.trim_matches('"').split_once('=')?;
    let separator = rest.bytes().next().filter(|it| it.is_ascii() && *it != b'"')?;
    (word.eq_ignore_ascii_case("sep") && rest.bytes().all(|it| it == separator))
        .then_some((separator, line.len()))
}

fn header<'a>(mut rows: Records<'a>, is_known: &dyn Fn(&str) -> bool) -> Option<Layout<'a>> {
    let (mut best, mut header) = (None::<Layout>, Vec::new());
    for index in 0..LEADING_ROWS {
        if !rows.next(&mut header).unwrap_or(false) {
            break;
        }
        let filled = header.iter().filter(|it| !it.text.is_empty());
        let score @ (known, width) =
            (filled.clone().filter(|it| is_known(&it.text)).count(), filled.count());
        // A row of data may hold a known word by chance, so it takes more to displace a header.
        let is_better = best.as_ref().is_none_or(|above| match above.score {
            (0, 1) => known > 0 || width > 1,
            (0, above) => known > 1 || (known == 1 && width > above),
            (_, 1) => known > 1,
            _ => false,
        });
        if is_better {
            best = Some(Layout { header: header.clone(), rows, has_title: index > 0, score });
        }
    }
    best
}
