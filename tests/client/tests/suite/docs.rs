//! Runs the examples of `README.md` and `docs/*.md`: each page in one psql session and a database
//! of its own.
//!
//! Every `sql` block runs, unless it is marked `sql no-run`. If an `output` block directly follows,
//! psql must print that. Blank lines and trailing space are ignored, command tags such as
//! `INSERT 0 1` may be left out, and `…` stands for any text within a line. A block may raise an
//! error only if its output shows one.

use std::fs;

use gt_tests::{TestDb, project_root};

/// Printed before each example, to tell their outputs apart.
const MARKER: &str = "@@ example @@";

#[derive(Debug, PartialEq)]
struct Example {
    line: usize,
    sql: String,
    output: Option<String>,
}

fn examples(page: &str) -> Vec<Example> {
    let mut examples: Vec<Example> = Vec::new();
    let mut follows_example = false;
    let mut lines = (1..).zip(page.lines());
    while let Some((line, text)) = lines.next() {
        let Some((indent, info)) = text.split_once("```").filter(|(i, _)| i.trim().is_empty())
        else {
            follows_example &= text.trim().is_empty();
            continue;
        };
        let body = lines.by_ref().map(|(_, text)| text).take_while(|text| text.trim() != "```");
        let body = body.map(|text| format!("{}\n", text.strip_prefix(indent).unwrap_or(text)));
        let body: String = body.collect();
        match (info.trim(), examples.last_mut()) {
            ("sql", _) => examples.push(Example { line, sql: body, output: None }),
            ("output", Some(example)) if follows_example => example.output = Some(body),
            _ => {}
        }
        follows_example = info.trim() == "sql";
    }
    examples
}

fn script(examples: &[Example]) -> String {
    let part = |Example { sql, output, .. }: &Example| {
        let shows_error = output.as_ref().is_some_and(|output| output.contains("ERROR:"));
        format!("\\echo {MARKER}\n\\set ON_ERROR_STOP {}\n{sql}", !shows_error)
    };
    examples.iter().map(part).collect()
}

fn check_page(page: &str) -> Result<(), String> {
    let examples = examples(page);
    let installs = examples.iter().any(|e| e.sql.to_uppercase().contains("CREATE EXTENSION"));
    let db = if installs { TestDb::without_extension() } else { TestDb::new() };
    let result = db.try_psql(&[], &script(&examples));
    let (Ok(printed) | Err(printed)) = &result;
    let outputs: Vec<_> = printed.split(MARKER).skip(1).collect();
    let mut problems = String::new();
    for (Example { line, output, .. }, actual) in examples.iter().zip(&outputs) {
        if let Some(expected) = output.as_ref().filter(|expected| !output_matches(expected, actual))
        {
            problems += &format!("line {line} shows\n{expected}but psql printed{actual}");
        }
    }
    if result.is_err() || outputs.len() < examples.len() {
        let line = examples[..outputs.len()].last().map_or(0, |example| example.line);
        let last = outputs.last().copied().unwrap_or(printed);
        problems += &format!("psql stopped in the example at line {line}:{last}");
    }
    if problems.is_empty() { Ok(()) } else { Err(problems) }
}

fn output_matches(expected: &str, actual: &str) -> bool {
    fn lines(text: &str) -> impl Iterator<Item = &str> {
        text.lines().map(str::trim_end).filter(|line| !line.is_empty())
    }
    let mut expected = lines(expected).peekable();
    let all_shown = lines(actual).all(|line| {
        expected.next_if(|pattern| line_matches(pattern, line)).is_some() || is_command_tag(line)
    });
    all_shown && expected.next().is_none()
}

fn line_matches(pattern: &str, line: &str) -> bool {
    let Some((before, after)) = pattern.split_once('…') else { return pattern == line };
    line.strip_prefix(before).is_some_and(|rest| {
        (0..=rest.len()).filter_map(|at| rest.get(at..)).any(|tail| line_matches(after, tail))
    })
}

/// Rows of a table start with a space, and messages have a colon.
fn is_command_tag(line: &str) -> bool {
    line.starts_with(|c: char| c.is_ascii_uppercase())
        && line.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || c == ' ')
}

#[test]
fn every_example_runs_and_prints_what_it_shows() {
    let root = project_root();
    let docs = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> =
        docs.filter(|path| path.extension().is_some_and(|e| e == "md")).collect();
    paths.push(root.join("README.md"));
    paths.sort();
    let (mut pages_run, mut problems) = (0, String::new());
    for path in paths {
        let page = fs::read_to_string(&path).unwrap();
        if !examples(&page).is_empty() {
            pages_run += 1;
            if let Err(problem) = check_page(&page) {
                problems += &format!("\n{}: {problem}", path.display());
            }
        }
    }
    assert!(pages_run > 0, "no page has an example");
    assert!(problems.is_empty(), "{problems}");
}

#[test]
fn the_runner_keeps_one_session_and_catches_wrong_pages() {
    let page = |sql: &str, output: &str| {
        check_page(&format!(
            "```sql\nCREATE EXTENSION IF NOT EXISTS plpgsql;\nSET work_mem = '7MB';\n```\n\
             ```sql no-run\nnonsense;\n```\n```sql\n{sql}\n```\n\n{output}"
        ))
    };
    let table = |value| format!("```output\n work_mem\n---…\n {value}\n(1 row)\n```");
    assert_eq!(page("BEGIN; SHOW work_mem;", &table("7MB")), Ok(()));
    assert!(page("SHOW work_mem;", &table("8MB")).is_err());
    assert!(page("SHOW work_mem; SHOW work_mem;", &table("7MB")).is_err());
    assert_eq!(page("SHOW work_mem;", &format!("Elsewhere:\n{}", table("8MB"))), Ok(()));
    let error = "```output\nERROR:  division … zero\n```";
    assert_eq!(page("SELECT 1 / 0;", error), Ok(()));
    assert!(page("SELECT 1 / 0;", "").is_err());
    assert!(page("RESET work_mem;", error).is_err());
}
