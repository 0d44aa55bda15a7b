//! Tables of statements and their outcomes.

use gt_tests::{Connection, describe};

/// The rows, joined by commas, or `ERROR` with the SQLSTATE and the message.
pub fn outcome(db: &Connection, sql: &str) -> String {
    db.try_rows(sql).map_or_else(|error| format!("ERROR {}", describe(&error)), |it| it.join(","))
}

/// Runs all the statements and reports each that differs. Of an error, the start is compared.
#[track_caller]
pub fn assert_steps(db: &Connection, steps: &[(impl AsRef<str>, impl AsRef<str>)]) {
    let difference = |sql: &str, expected: &str| {
        let got = outcome(db, sql);
        let is_same = got == expected || expected.starts_with("ERROR") && got.starts_with(expected);
        (!is_same).then(|| format!("{sql}\n  expected {expected}\n  got      {got}\n"))
    };
    let differences: String =
        steps.iter().filter_map(|(sql, it)| difference(sql.as_ref(), it.as_ref())).collect();
    assert!(differences.is_empty(), "{differences}");
}
