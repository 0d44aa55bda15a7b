//! Runs queries on temporary tables.

use std::io::Write;
use std::process::{Command, Stdio};

use gt_sql::{MatchQuery, Order, Request};

use crate::fixture::{Fixture, show};

pub const ORDERS: [Order; 2] = [Order::Postgres, Order::Planned(&gt_plan::Uniform)];

/// Boxes, cranes and docks are unrelated, so their ids may clash.
const PORT: &str = "
    node Box { weight int }
    node Crane { weight int }
    node Dock
    edge link: Box -> Box { cost int }
    edge lifts: Crane -> Box { cost int }
    edge feeds: Box -> Crane { cost int }
    edge serves: Crane -> Dock";

const TABLES: &str = "
    SET statement_timeout = '60s';
    SET jit = off;
    CREATE TEMP TABLE box (id bigint PRIMARY KEY, weight int);
    CREATE TEMP TABLE crane (id bigint PRIMARY KEY, weight int);
    CREATE TEMP TABLE dock (id bigint PRIMARY KEY);
    CREATE TEMP TABLE link (id bigint PRIMARY KEY, src bigint, trg bigint, cost int);
    CREATE INDEX ON link (src);
    CREATE INDEX ON link (trg);
    CREATE TEMP TABLE lifts (LIKE link INCLUDING ALL);
    CREATE TEMP TABLE feeds (LIKE link INCLUDING ALL);
    CREATE TEMP TABLE serves (LIKE link INCLUDING ALL);";

pub fn port(rule: &str) -> Fixture {
    let mut fixture = Fixture::new(PORT, rule);
    fixture.mapping.types.iter_mut().for_each(|ty| ty.table.schema = "pg_temp".into());
    fixture
}

pub fn pattern(body: &str) -> Fixture {
    port(&format!("pattern P {{ {body} }}"))
}

/// What the script prints, or its error.
pub fn attempt(script: &str) -> Result<String, String> {
    let mut child = Command::new("psql")
        .args(["-XqAt", "-F,", "-v", "ON_ERROR_STOP=1"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut input, script) = (child.stdin.take().unwrap(), format!("{TABLES}\n{script}"));
    // psql stops reading at the first error, which the status reports.
    std::thread::spawn(move || input.write_all(script.as_bytes()));
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
}

#[track_caller]
pub fn run(script: &str) -> String {
    attempt(script).unwrap_or_else(|error| panic!("{error}\n{script}"))
}

/// The rows in the order in which they come.
#[track_caller]
pub fn execute(data: &str, query: &MatchQuery, arguments: &[String]) -> Vec<String> {
    let list = if arguments.is_empty() { "".into() } else { format!("({})", arguments.join(",")) };
    let script = format!("{data}; PREPARE q AS {}; EXECUTE q{list};", query.text);
    run(&script).lines().map(str::to_owned).collect()
}

/// The sorted matches, on which both orders and the view must agree.
#[track_caller]
pub fn matches(data: &str, fixture: &Fixture) -> String {
    let view = fixture.view_queries().remove(0).1;
    let mut script = format!("{data}; CREATE TEMP VIEW v AS {view}; TABLE v;");
    for order in ORDERS {
        script += &format!("\n\\echo #\n{};", fixture.query(&Request { order, ..show() }).text);
    }
    let sorted = |rows: &str| {
        let mut rows: Vec<_> = rows.split_whitespace().collect();
        rows.sort_unstable();
        rows.join(" ")
    };
    let results: Vec<_> = run(&script).split('#').map(sorted).collect();
    assert!(results.iter().all(|rows| *rows == results[0]), "{results:?}\n{script}");
    results[0].clone()
}
