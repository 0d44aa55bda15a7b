//! Text formats for graphs that gt does not read, and that must not pass for a table of one column.

use gt_core::{Error, Result, SqlState};

use crate::Text;

/// So many lines may be comments or nodes before the sign of a format.
const LEADING_LINES: usize = 1000;

pub fn refuse(text: &Text) -> Result<()> {
    let Some(name) = name(text.as_str()) else { return Ok(()) };
    let error =
        Error::new(SqlState::FEATURE_NOT_SUPPORTED, format!("gt does not read {name} files"));
    Err(text.locate(
        0,
        error.with_hint("Save the graph as GraphML or GML, as NetworkX, igraph and Gephi can."),
    ))
}

fn name(text: &str) -> Option<&'static str> {
    let lines =
        text.split(['\n', '\r']).map(str::trim).filter(|it| !it.is_empty()).take(LEADING_LINES);
    let is_comment = |line: &&str| {
        line.starts_with(['%', '#'])
            || line.starts_with("//")
            || *line == "c"
            || line.starts_with("c ")
    };
    let starts_pajek =
        |line: &str| line.get(..10).is_some_and(|it| it.eq_ignore_ascii_case("*vertices "));
    if text.starts_with("%%MatrixMarket") {
        return Some("Matrix Market");
    } else if lines.clone().any(starts_pajek) {
        return Some("Pajek");
    } else if text.starts_with('#')
        && lines.clone().nth(1).is_some_and(|it| it.starts_with("# GMT "))
    {
        return Some("NetworkX adjacency list");
    } else if is_lgl(lines.clone()) {
        return Some("LGL");
    }
    let first = lines.clone().find(|it| !is_comment(it))?;
    let first = first[..first.floor_char_boundary(100)].to_ascii_lowercase();
    let words: Vec<&str> = first.split([' ', '\t', ';']).filter(|it| !it.is_empty()).collect();
    let starts_with_number =
        |line: &str| line.split(' ').next().is_some_and(|it| it.parse::<u64>().is_ok());
    Some(match words[..] {
        ["*vertices" | "*network" | "*arcs" | "*edges" | "*matrix", ..] => "Pajek",
        ["p", _, count, ..] if count.parse::<u64>().is_ok() => "DIMACS",
        ["leda.graph"] => "LEDA",
        ["dl", next, ..] if next == "n" || next.starts_with("n=") => "UCINET DL",
        ["(tlp", ..] => "Tulip",
        ["@prefix" | "@base", ..] => "Turtle",
        ["graph" | "flowchart", "td" | "tb" | "bt" | "lr" | "rl", ..] => "Mermaid",
        ["create" | "merge", next, ..] if next.starts_with('(') => "Cypher",
        [":begin"] => "Cypher",
        _ if first.starts_with("```") => "Markdown",
        _ if first.starts_with('{') => "commented JSON",
        _ if first.starts_with("nodedef>") => "GDF",
        _ if lines.skip_while(is_comment).find(|it| !starts_with_number(it)) == Some("#") => {
            "Trivial Graph Format"
        }
        _ => return None,
    })
}

/// Each node has a line `# name`, and below it a line for each neighbour.
fn is_lgl<'t>(lines: impl Iterator<Item = &'t str> + Clone) -> bool {
    let is_node =
        |line: &str| line.strip_prefix("# ").is_some_and(|name| !name.contains([' ', '\t', ',']));
    let is_neighbour = |line: &str| !line.starts_with('#') && line.split_whitespace().count() <= 2;
    let mut below = lines.clone().skip_while(|it| is_node(it));
    lines.clone().take(1).any(is_node)
        && lines.clone().all(|it| is_node(it) || is_neighbour(it))
        && below.any(is_node)
}
