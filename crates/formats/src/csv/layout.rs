//! Finds the separator and the header.

use std::cmp::Reverse;

use gt_core::Result;

use super::edge_list::{SAMPLE_ROWS, is_number, looks_headerless, shares_names};
use super::records::{Cell, Records};
use crate::{Options, Text};

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

/// How far down the header may be.
const LEADING_ROWS: usize = 30;

pub const HEADER_HINT: &str = r#"Put a row of column names above it, such as src,trg or id,name. Or say what it is: options => '{"header": true}' or '{"header": false}'."#;

pub struct Layout<'a> {
    /// Without a header, the first row of values.
    pub first_row: Vec<Cell<'a>>,
    pub has_header: bool,
    /// Stands before the first row of values.
    pub rows: Records<'a>,
    /// Lines above the first row were skipped.
    pub has_title: bool,
    /// How many of the first row's cells are known names, and how many are filled.
    score: (usize, usize),
}

type IsKnown<'a> = &'a dyn Fn(&str) -> bool;

/// The start of the data, once for each separator that it may have. Spaces come last.
pub fn starts<'a>(text: &'a Text<'a>, options: &Options) -> Vec<Records<'a>> {
    let (announced, at) =
        announced_separator(text.as_str()).map_or((None, 0), |it| (Some(it.0), it.1));
    let separators = match options.separator.or(announced) {
        Some(separator) => vec![separator],
        None => [&SEPARATORS[..], &[' ']].concat(),
    };
    separators
        .into_iter()
        .map(|separator| Records { text, separator, comment_mark: None, first_comment: None, at })
        .collect()
}

/// `holds_edges` says that the user has named an edge type for the rows.
pub fn find<'a>(
    text: &'a Text<'a>,
    options: &Options,
    is_known: IsKnown,
    holds_edges: bool,
) -> Result<Layout<'a>> {
    let starts = starts(text, options);
    let is_header =
        |row: &[Cell]| options.header.unwrap_or_else(|| row.iter().any(|it| is_known(&it.text)));
    let candidate = |start: Records<'a>| match below_comments(start, is_known) {
        (_, Some(layout)) if options.header != Some(false) => Some(layout),
        (start, _) if options.header == Some(false) => as_first_row(start, is_known),
        (start, _) => header(start, is_known),
    };
    let mut layouts: Vec<_> = starts.iter().filter_map(|&it| candidate(it)).collect();
    let spaced = layouts.pop_if(|it| starts.len() > 1 && it.rows.separator == ' ');
    let best = layouts.into_iter().min_by_key(|it| Reverse(it.score));
    let is_one_column = best.as_ref().is_none_or(|it| it.first_row.len() == 1 && it.score.0 == 0);
    let is_told = holds_edges || options.ends.is_some();
    let spaced =
        spaced.filter(|it| has_spaces(it, is_one_column, is_told || options.header == Some(false)));
    let Some(mut layout) = spaced.or(best) else {
        { starts[0] }.next(&mut Vec::new())?;
        return Err(text.error(0, "the data is empty, and has no header"));
    };
    layout.has_header =
        is_header(&layout.first_row) || (options.header.is_none() && !looks_headerless(&layout));
    layout.has_title |= layout.rows.comment_mark.is_some();
    if !layout.has_header {
        layout.rows.at = layout.first_row[0].at;
    }
    Ok(layout)
}

/// Whether spaces separate the cells, and are not a part of them.
fn has_spaces(layout: &Layout, is_one_column: bool, is_table: bool) -> bool {
    let (first, rows) = (&layout.first_row, layout.rows.sample(SAMPLE_ROWS));
    if let [_, _, dictionary] = &first[..]
        && dictionary.text.starts_with('{')
        && !first[0].text.contains(SEPARATORS)
    {
        return true;
    }
    let starts_with_integers =
        |row: &Vec<Cell>| row.iter().take(2).all(|it| it.text.parse::<i64>().is_ok());
    let is_even = rows.iter().all(|it| it.len() == first.len());
    let with_first = [std::slice::from_ref(first), &rows].concat();
    is_one_column
        && first.len() > 1
        && (layout.score.0 > 1
            || starts_with_integers(first)
            || (is_even && !rows.is_empty())
                && (is_table
                    || rows.iter().all(starts_with_integers)
                    || shares_names(&with_first, [0, 1])))
}

/// Excel's `sep=;`, and where its line ends.
fn announced_separator(text: &str) -> Option<(char, usize)> {
    let line = text.split(['\n', '\r']).next()?;
    let (word, rest) = line.trim_matches('"').split_once('=')?;
    let separator = rest.chars().next().filter(|it| it.is_ascii() && *it != '"')?;
    (word.eq_ignore_ascii_case("sep") && rest.chars().all(|it| it == separator))
        .then_some((separator, line.len()))
}

/// Passes over the comments at the top, as SNAP's lists have them. The last may be the header.
fn below_comments<'a>(start: Records<'a>, is_known: IsKnown) -> (Records<'a>, Option<Layout<'a>>) {
    let rest = &start.text.as_str()[start.at..];
    let Some(mark) = rest.trim_start().chars().next().filter(|it| matches!(it, '#' | '%')) else {
        return (start, None);
    };
    let (mut at, mut comments) = (start.at, Vec::new());
    for line in rest.split_inclusive(['\n', '\r']) {
        gt_core::checkpoint();
        match line.trim() {
            "" => {}
            _ if line.starts_with(mark) => comments.push((at, line)),
            _ => break,
        }
        at += line.len();
    }
    let below = Records { at, comment_mark: Some(mark), ..start };
    let as_row = |&(at, line): &(usize, &str)| {
        as_first_row(
            Records { at: at + line.len() - line.trim_start_matches(mark).len(), ..below },
            is_known,
        )
    };
    let next = as_first_row(below, is_known);
    let is_next_header = next
        .as_ref()
        .is_some_and(|it| 2 * it.score.0 >= it.score.1 && !it.first_row.iter().any(is_number));
    let heads_next = |it: &Layout| {
        !is_next_header
            && next.as_ref().is_none_or(|next| next.first_row.len() == it.first_row.len())
    };
    let last = comments.last().and_then(as_row).filter(heads_next);
    // A column may also be called `#` or `% done`.
    let is_plain_header = start.separator != ' '
        && comments.first().and_then(as_row).is_some_and(|it| {
            let name = &it.first_row[0].text;
            it.first_row.len() > 1
                && (name.is_empty() || comments.len() == 1 && heads_next(&it) && !is_known(name))
        });
    match is_plain_header {
        true => (start, None),
        false => (below, last.filter(|it| is_known(&it.first_row[0].text))),
    }
}

fn as_first_row<'a>(mut rows: Records<'a>, is_known: IsKnown) -> Option<Layout<'a>> {
    let mut first_row = Vec::new();
    rows.next(&mut first_row).ok()?.then_some(())?;
    let filled = first_row.iter().filter(|it| !it.text.is_empty());
    let (known, width) = (filled.clone().filter(|it| is_known(&it.text)).count(), filled.count());
    // pandas leaves only the first cell of its header empty.
    let has_index = first_row[0].text.is_empty() && width + 1 == first_row.len();
    let score = (known, width + usize::from(has_index));
    Some(Layout { first_row, has_header: true, rows, has_title: false, score })
}

fn header<'a>(start: Records<'a>, is_known: IsKnown) -> Option<Layout<'a>> {
    let mut best = as_first_row(start, is_known)?;
    let mut rows = best.rows;
    // Prose has spaces too, so between spaces no title can be told from a header.
    for _ in (1..LEADING_ROWS).take_while(|_| start.separator != ' ') {
        let Some(layout) = as_first_row(rows, is_known) else { break };
        let (known, width) = layout.score;
        rows = layout.rows;
        // A row of data may hold a known word by chance, so it takes more to displace a header.
        let is_better = match best.score {
            (0, 1) => known > 0 || width > 1,
            (0, above) => known > 1 || (known == 1 && width > above),
            (_, 1) => known > 1,
            _ => false,
        };
        if is_better {
            best = Layout { has_title: true, ..layout };
        }
    }
    Some(best)
}
