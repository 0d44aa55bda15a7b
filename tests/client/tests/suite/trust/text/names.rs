//! Names with any characters, and names that fill PostgreSQL's 63 bytes.

use gt_tests::TestDb;

use super::steps::assert_steps;
use super::tour_with;

/// What ends or starts something in SQL, `format`, PL/pgSQL, arrays, JSON, XML, CSV or DOT.
const MARKS: &str = r#"'";--/*\ %s%1$I$1$$$gt$ <&]]>{,}.:|é名🙂"#;

#[test]
fn names_of_any_characters_stay_names() {
    tour_with(&TestDb::new(), &|word| format!("{word}{MARKS}"));
}

#[test]
fn backslashes_stay_text_without_standard_conforming_strings() {
    let db = TestDb::new();
    db.run("SET standard_conforming_strings = off");
    tour_with(&db, &|word| format!(r"{word}\'\"));
}

#[test]
fn longest_names_that_differ_only_at_their_ends_do_not_collide() {
    // Two-byte characters, so that a cut at a fixed length would split some.
    let longest = |word: &str| {
        let room = 63 - word.len();
        format!("{}{}{word}", "é".repeat(room / 2), "_".repeat(room % 2))
    };
    tour_with(&TestDb::new(), &longest);
}

#[test]
fn views_and_watches_of_long_rules_stay_apart() {
    let db = TestDb::new();
    db.define("node N { v int }  edge e: N -> N");
    db.run("INSERT INTO n (v) VALUES (1), (2), (2)");
    for v in [1, 2] {
        let rule = format!("{}{v}", "r".repeat(62));
        db.define(&format!(
            "rule {rule} {{ match (n:N {{v: {v}}}) forbid (n)-[:e]->(n) forbid (n)-[:e]->() }}"
        ));
        db.run(&format!("SELECT gt_watch('{rule}')"));
    }
    let tables = db.rows("SELECT tablename FROM pg_tables WHERE tablename LIKE 'rrr%'");
    let mut counts: Vec<_> = tables.iter().map(|table| db.count(table)).collect();
    counts.sort_unstable();
    assert_eq!(counts, [1, 2]);
    assert_eq!(db.count("pg_views WHERE viewname LIKE 'rrr%'"), 8);
}

#[test]
fn a_name_of_64_bytes_is_refused_and_never_cut() {
    let db = TestDb::new();
    let (fits, long) = ("x".repeat(63), "x".repeat(64));
    db.define(&format!("node {fits}  rule R {{ create (:{fits}) }}"));
    let steps = [
        format!("SELECT gt_define('node {long}')"),
        format!("SELECT gt_define('node {}')", "é".repeat(32)),
        format!("SELECT gt_define('node N {{ {long} int }}')"),
        format!("SELECT gt_define('node N', '{long}')"),
        format!("SELECT gt_query('match ({long}:{fits})')"),
        format!("SELECT gt_copy_graph('public', '{long}')"),
    ];
    assert_steps(&db, &steps.map(|sql| (sql, "ERROR 42622")));
    assert_steps(&db, &[(format!("SELECT gt_drop('{long}', true)"), "ERROR 42")]);
}

#[test]
fn an_argument_that_takes_a_name_takes_nothing_else() {
    let db = &TestDb::new();
    db.define("node N  rule R { create (:N) }");
    let calls = [
        "gt_match(_)",
        "gt_apply(_)",
        "gt_apply_all(_)",
        "gt_explain(_)",
        "gt_why_not(_)",
        "gt_draw(_)",
        "gt_source(_)",
        "gt_drop(_)",
        "gt_watch(_)",
        "gt_unwatch(_)",
        "gt_import_csv(_, 'id')",
        "gt_example(_)",
        "gt_adopt(_)",
        "gt_stats(_)",
        "gt_clear(_)",
        "gt_drop_graph(_)",
        "gt_copy_graph('public', _)",
        "gt_export(_)",
    ];
    for text in ["R; R", "R*", "public; SELECT 1", "N\" --", "", "../mutex"] {
        for call in calls {
            let call = call.replace("_)", &format!("'{text}')"));
            let call = call.replace("(_", &format!("('{text}'"));
            let code = db.sqlstate(&format!("SELECT {call}"));
            assert!(["42", "3F", "22"].contains(&&code[..2]), "{call}: {code}");
        }
    }
    assert_eq!(db.count("n"), 0);
}
