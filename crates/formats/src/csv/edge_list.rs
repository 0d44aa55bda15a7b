//! Tells a list of edges by its values, where no header says what it is.

use gt_core::{Error, Result};
use rustc_hash::FxHashSet;
use serde_json::{Map, Value as Json};

use super::Context;
use super::layout::{HEADER_HINT, Layout};
use super::numbers;
use super::records::Cell;
use super::values::{is_among, is_null_marker};
use crate::options::Column;

/// So many rows are looked at.
pub const SAMPLE_ROWS: usize = 1000;

pub const ENDS_HINT: &str = r#"For edges, name the columns of their ends, as in options => '{"source": 1, "target": 2}'. For nodes, name their id column, or say that there is none with '{"id": []}'."#;

/// The heading of a column that holds all of an edge's attributes.
pub const DICTIONARY: &str = "{}";

fn is_integer(cell: &Cell) -> bool {
    cell.text.parse::<i64>().is_ok()
}

pub fn is_number(cell: &Cell) -> bool {
    cell.text.contains(|it: char| it.is_ascii_digit())
        && ['.', ','].iter().any(|&it| numbers::decimal(&cell.text, it).is_some())
}

/// The different values of a column that could be the names of nodes.
fn names<'r>(rows: &'r [Vec<Cell>], column: usize) -> FxHashSet<&'r str> {
    let is_name = |text: &&str| {
        !is_null_marker(text)
            && !is_among(text, &["true", "false", "yes", "no", "y", "n", "t", "f"])
    };
    let cells = rows.iter().filter(|row| row.iter().take(2).any(|it| it.text != row[0].text));
    cells.filter_map(|row| Some(&*row.get(column)?.text)).filter(is_name).collect()
}

/// Whether the two columns draw on one stock of names, as the two ends of edges do.
pub fn shares_names(rows: &[Vec<Cell>], columns: [usize; 2]) -> bool {
    let [one, other] = columns.map(|it| names(rows, it));
    let shared = one.intersection(&other).count();
    shared > 0 && 4 * shared >= one.len().min(other.len())
}

/// For a first row that has no known name in it.
pub fn looks_headerless(layout: &Layout) -> bool {
    let first = &layout.first_row;
    let recurs = || {
        let rows = layout.rows.sample(SAMPLE_ROWS);
        let below: Vec<_> = rows
            .iter()
            .filter(|row| row.iter().zip(first).any(|it| it.0.text != it.1.text))
            .cloned()
            .collect();
        [0, 1]
            .iter()
            .any(|&column| first[..2].iter().any(|it| names(&below, column).contains(&*it.text)))
    };
    first.iter().any(is_integer)
        || match &first[..] {
            [_, _, third] if is_number(third) || third.text.starts_with('{') => true,
            [_, _] | [_, _, _] => recurs(),
            _ => false,
        }
}

/// Headings for a file that has none, with a remark on them.
pub fn invent_headings(layout: &Layout, context: Context) -> Result<(Vec<String>, Option<String>)> {
    let (first, options) = (&layout.first_row, context.options);
    let given = context.metamodel.zip(context.ty);
    let is_pair = match &first[..] {
        [source, target, rest @ ..] => rest.len() <= 1 && is_integer(source) == is_integer(target),
        _ => false,
    };
    let is_edges = options.ends.is_some()
        || given.map_or(is_pair && options.id.is_none(), |(metamodel, ty)| {
            metamodel[ty].edge.is_some()
        });
    let is_told = options.header.is_some() || options.ends.is_some();
    if !is_told && !(is_edges && is_pair) {
        let error =
            layout.rows.text.error(first[0].at, "the first row holds values, and is no header");
        return Err(error.with_hint(HEADER_HINT));
    }
    let mut wanted: Vec<String> = match given {
        Some((metamodel, ty)) => {
            let own = metamodel[ty].attributes.iter().filter(|&&it| !metamodel.is_position(it));
            own.map(|&it| metamodel[it].name.spelled.clone()).collect()
        }
        None if is_edges && first.len() == 3 && is_number(&first[2]) => vec!["weight".to_owned()],
        None => Vec::new(),
    };
    let keys: &[&str] = match is_edges {
        true if options.ends.is_none() => &["src", "trg"],
        false if given.is_some() && options.id.is_none() && first.len() > wanted.len() => &["id"],
        _ => &[],
    };
    wanted.splice(..0, keys.iter().map(|it| (*it).to_owned()));
    // A node's id may be one of its attributes too, if there are no more columns than those.
    let id = options.id.iter().filter(|_| first.len() > wanted.len());
    let told: Vec<&Column> = options.ends.iter().flatten().chain(id).flatten().collect();
    let mut wanted = wanted.into_iter();
    let heading = |(at, cell): (usize, &Cell)| {
        let name = if told.contains(&&Column::At(at)) { None } else { wanted.next() };
        match layout.rows.separator == ' ' && cell.text.starts_with('{') {
            true => DICTIONARY.to_owned(),
            false => name.unwrap_or_else(|| format!("column_{}", at + 1)),
        }
    };
    let headings: Vec<String> = first.iter().enumerate().map(heading).collect();
    let remark =
        format!("the file has no header, and its columns were read as {}", headings.join(", "));
    Ok((headings, Some(remark).filter(|_| options.ends.is_none())))
}

/// For a table of nodes without ids, whose header may only use other words for the ends of edges.
/// `suspects` are the columns whose names hint at that.
pub fn doubt_nodes(
    layout: &Layout,
    names: &[&str],
    suspects: Option<[usize; 2]>,
) -> Result<Option<String>> {
    let rows = layout.rows.sample(SAMPLE_ROWS);
    let columns: Vec<usize> = (0..names.len()).filter(|&it| !names[it].is_empty()).collect();
    let all = |column: usize, test: &dyn Fn(&Cell) -> bool| {
        rows.iter().all(|row| row.get(column).is_none_or(test))
    };
    let pair = match columns[..] {
        [one, other] => Some([one, other]),
        [one, other, third] if all(third, &is_number) => Some([one, other]),
        _ => None,
    };
    if let [only] = columns[..]
        && names[only].contains(' ')
    {
        return Ok(Some(
            r#"the file was read as one column; if it has more, give the option "separator""#
                .to_owned(),
        ));
    }
    let Some(pair) = suspects.or(pair) else { return Ok(None) };
    let [source, target] = pair.map(|it| names[it]);
    let starts_with_digit =
        |cell: &Cell| cell.text.starts_with(|it: char| it.is_ascii_digit() || it == '-');
    let are_names = match suspects {
        Some(_) => {
            columns.len() <= 3 && !all(pair[0], &|it| starts_with_digit(it) && !is_integer(it))
        }
        None => !all(pair[0], &starts_with_digit),
    };
    if are_names && shares_names(&rows, pair) {
        let message = format!("the rows may be nodes, or edges from \"{source}\" to \"{target}\"");
        return Err(layout.rows.text.error(layout.first_row[0].at, message).with_hint(ENDS_HINT));
    }
    let are_alike = all(pair[0], &is_number) == all(pair[1], &is_number);
    Ok(are_alike.then(|| {
        format!(r#"each row was read as a node; if it is an edge from "{source}" to "{target}", say so with the options "source" and "target""#)
    }))
}

/// The attributes of an edge, as NetworkX prints them: `{'weight': 3, 'open': True}`.
pub fn dictionary(python: &str) -> Result<Map<String, Json>> {
    let (mut json, mut rest) = (String::new(), python);
    while let Some(start) = rest.find(['\'', '"']) {
        let (quote, inside) = (&rest[start..=start], &rest[start + 1..]);
        let mut is_escaped = false;
        let end = inside.find(|c: char| {
            let ends = !is_escaped && quote.starts_with(c);
            is_escaped = !is_escaped && c == '\\';
            ends
        });
        let Some(end) = end else { break };
        let content = inside[..end].replace("\\'", "'").replace('"', "\\\"");
        json.extend([&as_json_words(&rest[..start]), "\"", &content, "\""]);
        rest = &inside[end + 1..];
    }
    serde_json::from_str(&(json + &as_json_words(rest))).map_err(|_| {
        Error::new(crate::BAD_FILE, "the edge's attributes are not a dictionary of plain values")
            .with_hint("Save the graph as GraphML or node-link JSON.")
    })
}

fn as_json_words(python: &str) -> String {
    python
        .replace("True", "true")
        .replace("False", "false")
        .replace("None", "null")
        .replace('(', "[")
        .replace(')', "]")
}
