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

/// The ends of edges are looked for among so many.
const LEADING_COLUMNS: usize = 6;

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

/// Whether a value could be the name of a node.
fn is_name(text: &str) -> bool {
    !is_null_marker(text) && !is_among(text, &["true", "false", "yes", "no", "y", "n", "t", "f"])
}

/// Whether the two columns draw on one stock of names, as the two ends of edges do.
pub fn shares_names(rows: &[Vec<Cell>], columns: [usize; 2]) -> bool {
    let pairs = rows
        .iter()
        .filter_map(|row| Some([&*row.get(columns[0])?.text, &*row.get(columns[1])?.text]));
    // Two columns that agree row by row are rather an old value and a new one.
    let pairs = pairs.filter(|[one, other]| one != other);
    let [one, other] = [0, 1]
        .map(|at| FxHashSet::from_iter(pairs.clone().map(|it| it[at]).filter(|it| is_name(it))));
    let shared = one.intersection(&other).count();
    shared > 0 && 4 * shared >= one.len().min(other.len())
}

/// For a first row that has no known name in it.
pub fn looks_headerless(layout: &Layout) -> bool {
    let first = &layout.first_row;
    // A heading may be a value too by chance, but only a node's name is at both ends or many times at one.
    let recurs = || {
        let mut rows = layout.rows.sample(SAMPLE_ROWS);
        rows.retain(|row| row.iter().zip(first).any(|it| it.0.text != it.1.text));
        let count = |own: usize, column: usize| {
            let is_same = |row: &&Vec<Cell>| {
                row.get(column).is_some_and(|it| is_name(&it.text) && it.text == first[own].text)
            };
            rows.iter().filter(is_same).count()
        };
        let columns = 0..first.len().min(3);
        columns.clone().any(|own| {
            columns.clone().any(|column| count(own, column) > usize::from(own == column))
        })
    };
    first.iter().any(is_integer)
        || match &first[..] {
            [_, _, third] if is_number(third) || third.text.starts_with('{') => true,
            [_, _] | [_, _, _] => recurs(),
            [_, _, rest @ ..] => rest.iter().any(is_number) && recurs(),
            _ => false,
        }
}

/// Headings for a file that has none, with a remark on them.
pub fn invent_headings(layout: &Layout, context: Context) -> Result<(Vec<String>, Option<String>)> {
    let (first, options) = (&layout.first_row, context.options);
    let given = context.metamodel.zip(context.ty);
    let is_pair = match &first[..] {
        [source, target] => is_integer(source) == is_integer(target),
        // In a triple such as `Ann knows Bo`, the second column is no end.
        [source, target, third] => {
            let rows = || [std::slice::from_ref(first), &layout.rows.sample(SAMPLE_ROWS)].concat();
            is_integer(source) == is_integer(target)
                && (is_integer(source)
                    || is_number(third)
                    || third.text.starts_with('{')
                    || shares_names(&rows(), [0, 1]))
        }
        _ => false,
    };
    let is_edges = options.ends.is_some()
        || given.map_or(is_pair && options.id.is_none(), |(metamodel, ty)| {
            metamodel[ty].edge.is_some()
        });
    let is_told = options.header.is_some() || options.ends.is_some();
    let is_plain_list = is_edges && is_pair;
    if !is_told && !is_plain_list {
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
    if let [only] = columns[..]
        && names[only].contains(' ')
    {
        return Ok(Some(
            r#"the file was read as one column; if it has more, give the option "separator""#
                .to_owned(),
        ));
    }
    let is_measure =
        |cell: &Cell| cell.text.starts_with(|it: char| it.is_ascii_digit() || it == '-');
    let leading = &columns[..columns.len().min(LEADING_COLUMNS)];
    let mut pairs = leading
        .iter()
        .flat_map(|&one| leading.iter().filter(move |&&it| it > one).map(move |&it| [one, it]));
    let are_twins = |[one, other]: [usize; 2]| {
        one == columns[0] && differ_in_last_character(names[one], names[other])
    };
    let sharing = pairs.find(|&pair| {
        let is_named_so = suspects == Some(pair) || suspects == Some([pair[1], pair[0]]);
        (!all(pair[0], &is_measure) || is_named_so && all(pair[0], &is_integer))
            && shares_names(&rows, pair)
    });
    let narrow = match columns[..] {
        [one, other] => Some([one, other]),
        [one, other, third] if all(third, &is_number) => Some([one, other]),
        _ => None,
    };
    let is_likely = |&pair: &[usize; 2]| {
        narrow == Some(pair)
            || are_twins(pair)
            || suspects.is_some_and(|it| {
                it.contains(&pair[0]) && it.contains(&pair[1]) && columns.len() <= 3
            })
    };
    if let Some([source, target]) = sharing.filter(is_likely).map(|it| it.map(|at| names[at])) {
        let message = format!("the rows may be nodes, or edges from \"{source}\" to \"{target}\"");
        return Err(layout.rows.text.error(layout.first_row[0].at, message).with_hint(ENDS_HINT));
    }
    let are_alike = |pair: &[usize; 2]| all(pair[0], &is_number) == all(pair[1], &is_number);
    Ok(sharing.or(suspects).or(narrow).filter(are_alike).map(|pair| {
        let [source, target] = pair.map(|it| names[it]);
        format!(r#"each row was read as a node; if it is an edge from "{source}" to "{target}", say so with the options "source" and "target""#)
    }))
}

/// As `a` and `b` do, or `user1` and `user2`.
fn differ_in_last_character(one: &str, other: &str) -> bool {
    let [one, other] =
        [one, other].map(|it| &it[..it.floor_char_boundary(it.len().saturating_sub(1))]);
    one == other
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
