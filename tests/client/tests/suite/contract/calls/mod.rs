//! Calls, and what is built on them: recursion, derived edges, shortest paths, order and results.

mod adopted;
mod arguments;
mod derived_edges;
mod ordering;
mod paths;
mod program_values;
mod recursion;
mod results;
mod rows_function;
mod shared_path;
mod tools;
mod warnings;

use gt_tests::{Connection, describe, literal, on_both_engines};

use super::fixtures::{call, refused};

const COMPANY: &str = "
    node Staff { name text, salary int, flagged boolean default false }
    node Boss extends Staff { bonus numeric }
    edge manager: Staff -> Staff
    node City { name text, dist int }
    edge road: City -> City { km int, open boolean default true }
    pattern Manages { match (boss:Staff)<-[:manager]-(e) return boss, e }
    pattern Above {
      match Manages(a, b) return a, b union match Above(a, m), Manages(m, b) return a, b
    }
    pattern Depth {
      match (x:Staff) forbid (x)-[:manager]->() return x, 0 as d
      union match Depth(p, d), Manages(p, x) return x, d + x.salary
    }
    pattern Rich(least int default 20) { match (e:Staff) where e.salary >= least return e, e.salary }
    pattern Top { match (e:Staff) return e order by e.salary desc limit 2 }
    pattern Route(start City) {
      match p = shortest (start)-[s:road* where s.open cost s.km]->(b)
      return b, cost(p) as km, nodes(p) as via
    }
    rule Flag { match (x:Staff), Above(boss, x) where boss.salary < x.salary set x.flagged = true }
    edge above: Staff -> Staff from pattern Above";

/// Boss 1 manages 2 and 3, who manage 4 and 5. Roads lead round the cities 21 to 24, and from 21 to 23.
fn load_company(db: &Connection) {
    db.define(COMPANY);
    db.run(
        "INSERT INTO boss (id, name, salary, bonus) VALUES (1, 'a', 10, 1.5);
         INSERT INTO staff VALUES (2, 'b', 20), (3, 'c', 30), (4, 'd', 40), (5, 'e', 5);
         INSERT INTO manager VALUES (11, 2, 1), (12, 3, 1), (13, 4, 2), (14, 5, 3);
         INSERT INTO city VALUES (21, 'A', 0), (22, 'B', NULL), (23, 'C', NULL), (24, 'D', NULL);
         INSERT INTO road VALUES
           (31, 21, 22, 5), (32, 22, 23, 5), (33, 21, 23, 20), (34, 23, 24, 200), (35, 24, 21, 1)",
    );
}

fn in_company(test: impl Fn(&Connection)) {
    on_both_engines(|db| {
        load_company(db);
        test(db);
    });
}

/// A line for each row of the query, without JSON's quotes and outer braces, joined by `; `.
fn shown(db: &Connection, sql: &str, is_ordered: bool) -> String {
    let rows = db.try_rows(sql).unwrap_or_else(|error| vec![describe(&error)]);
    let bare = |row: &str| row.strip_prefix('{')?.strip_suffix('}').map(|it| it.replace('"', ""));
    let mut rows = Vec::from_iter(rows.into_iter().map(|row| bare(&row).unwrap_or(row)));
    if !is_ordered {
        rows.sort();
    }
    rows.join("; ")
}

fn matches(db: &Connection, name: &str, args: &str) -> String {
    shown(db, &format!("SELECT gt_match('{name}', {})", literal(args)), false)
}

/// Each body must give these rows, both unnamed and as a view.
#[track_caller]
fn assert_rows(db: &Connection, is_ordered: bool, cases: &[(&str, &str)]) {
    for (body, expected) in cases {
        assert_eq!(shown(db, &call("gt_query", body), is_ordered), *expected, "{body}");
        db.run("BEGIN");
        db.define(&format!("pattern Tried {{ {body} }}"));
        let viewed = shown(db, "SELECT to_jsonb(whole) FROM tried whole", is_ordered);
        assert_eq!(viewed, *expected, "the view of {body}");
        db.run("ROLLBACK");
    }
}

/// Each source must be refused with this SQLSTATE and these words, and its place be shown.
#[track_caller]
fn assert_refused(db: &Connection, cases: &[(&str, &str, &str)]) {
    for (source, code, words) in cases {
        let error = refused(db, &call("gt_define", source), words);
        assert_eq!(error.code().code(), *code, "{source}");
        assert!(error.detail().is_some_and(|it| it.contains("line 1, column")), "{source}");
    }
}
