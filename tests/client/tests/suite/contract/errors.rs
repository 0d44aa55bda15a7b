//! The form of errors in a source.

use gt_tests::{DbError, describe};

use super::fixtures::{call, dump, refused, school};

#[track_caller]
fn assert_suggests(error: &DbError, name: &str) {
    let hint = error.hint().unwrap_or_default().to_lowercase();
    let suggests = hint.contains("did you mean") && hint.contains(&name.to_lowercase());
    assert!(suggests, "does not suggest {name}: {}", describe(error));
}

/// The DETAIL must give the position of `word` in `source`, and show it with a caret below.
#[track_caller]
fn assert_points_at(error: &DbError, source: &str, word: &str) {
    let column_of =
        |line: &str, text: &str| line.find(text).map(|at| line[..at].chars().count() + 1);
    let (number, line) = (1..).zip(source.lines()).find(|(_, line)| line.contains(word)).unwrap();
    let column = column_of(line, word).unwrap();
    let detail = error.detail().unwrap_or_default();
    let words = detail.to_lowercase();
    let words: Vec<_> = words.split(|c: char| !c.is_alphanumeric()).collect();
    for (label, value) in [("line", number), ("column", column)] {
        let is_given = words.windows(2).any(|pair| pair == [label, &value.to_string()]);
        assert!(is_given, "no {label} {value} in {}", describe(error));
    }
    let mut shown = detail.lines().skip_while(|shown| !shown.contains(line.trim()));
    let (shown, below) = (shown.next().unwrap_or_default(), shown.next().unwrap_or_default());
    assert!(below.contains('^'), "no source line with a caret in {}", describe(error));
    assert_eq!(column_of(below, "^"), column_of(shown, word), "{}", describe(error));
}

#[test]
fn a_typo_gets_its_position_and_the_nearest_name() {
    let db = school();
    let before = dump(&db, "public");
    for (function, source, typo, meant) in [
        ("gt_define", "rule R {\n  match (s:Studnet)\n}", "Studnet", "Student"),
        ("gt_define", "rule R {\n\n  match (s)-[:advsor]->(p)\n}", "advsor", "advisor"),
        ("gt_define", "rule R {\n  match (c:Course)\n  set c.titel = ''\n}", "titel", "title"),
        ("gt_define", "node Room\nedge hosts: Room -> Cuorse", "Cuorse", "Course"),
        ("gt_define", "node Tutor extends Persn", "Persn", "Person"),
        ("gt_define", "program P {\n  Passed; EnrolAl\n}", "EnrolAl", "EnrolAll"),
        ("gt_query", "match (p:Person {name: 'Zoë'}) where p.emial = ''", "emial", "email"),
        ("gt_execute", "create (:Course {levle: 'LOW'})", "levle", "level"),
        ("gt_run", "EnrolAll; Pased", "Pased", "Passed"),
    ] {
        let error = refused(&db, &call(function, source), typo);
        assert!(error.message().starts_with(char::is_lowercase), "{error}");
        assert_points_at(&error, source, typo);
        assert_suggests(&error, meant);
    }
    assert_eq!(dump(&db, "public"), before);
}

#[test]
fn a_mistyped_argument_gets_the_nearest_name() {
    let db = school();
    for function in ["gt_match", "gt_apply", "gt_apply_all", "gt_explain", "gt_source", "gt_drop"] {
        assert_suggests(&refused(&db, &call(function, "Enrl"), "Enrl"), "Enrol");
    }
    let error = refused(&db, r#"SELECT gt_match('Passed', '{"pasing": 1}')"#, "pasing");
    assert_suggests(&error, "passing");
}

#[test]
fn a_syntax_error_gets_its_position() {
    let db = school();
    let source = "rule R {\n  match (s:Student]\n}";
    let error = db.error(&call("gt_define", source));
    assert_eq!(error.code().code(), "42601");
    assert_points_at(&error, source, "]");
    let bare_arrow = refused(&db, &call("gt_query", "match (s:Student)-->(c:Course)"), "");
    assert!(bare_arrow.hint().is_some(), "{bare_arrow}");
}

#[test]
fn bad_input_is_an_ordinary_error() {
    let db = school();
    let nested = |inner: &str| format!("{}{inner}{}", "(".repeat(100_000), ")".repeat(100_000));
    for (function, source) in [
        ("gt_define", "node"),
        ("gt_define", "node \"unclosed"),
        ("gt_define", "/* unclosed"),
        ("gt_query", "match (s:Student) where s.name + 1 > 0"),
        ("gt_query", "match (s:Student) where s.semester"),
        ("gt_query", "match (s:Student) where s.semester = (select 1)"),
        ("gt_query", &format!("match (s:Student) where {}", nested("true"))),
        ("gt_run", &nested("Passed")),
    ] {
        refused(&db, &call(function, source), "");
    }
}
