//! What a dialect cannot express is refused by name.

use gt_tests::TestDb;

use super::expressions::TYPES;

const BOTH: &[&str] = &["sqlite", "mysql"];

/// A `return` list, the dialects that refuse it, and what they call it.
const REFUSED: &[(&str, &[&str], &str)] = &[
    ("a.t < 'b' as x", BOTH, "the order of text"),
    ("max { (c:V) return c.t } as x", BOTH, "the order of text"),
    ("lower(a.t) as x", BOTH, "lower(text)"),
    ("a.t ilike 'a' as x", BOTH, "ILIKE"),
    ("a.t ~ 'a' as x", BOTH, "operator ~"),
    ("a.t like a.t as x", BOTH, "LIKE with a pattern that is not a literal"),
    ("substr(a.t, a.n) as x", BOTH, "substr(text, integer)"),
    ("concat(a.yes) as x", BOTH, "concat(boolean)"),
    ("a.t::int as x", BOTH, "a cast from text to integer"),
    ("a.f::int as x", BOTH, "a cast from double precision to integer"),
    ("a.f || 'x' as x", BOTH, "a cast from double precision to text"),
    ("a.t::varchar(1) as x", BOTH, "varchar(1)"),
    ("a.n / 2.0 as x", BOTH, "operator / on numeric"),
    ("a.n::numeric / 2 as x", BOTH, "operator / on numeric"),
    ("sum { (c:V) return c.big } / 2 as x", BOTH, "operator / on numeric"),
    ("avg { (c:V) return c.n } * 3 as x", BOTH, "the result of avg"),
    ("avg { (c:V) return c.d } as x", BOTH, "avg of numeric"),
    ("a.d * a.d as x", BOTH, "operator * on numeric"),
    ("a.d + 0.1 as x", &["sqlite"], "operator + on numeric"),
    ("a.day + 1 as x", BOTH, "date and integer"),
    ("a.day = 'Jan 8, 1999' as x", BOTH, "'Jan 8, 1999' as a value of date"),
    ("extract(year from a.day) as x", BOTH, "EXTRACT"),
    ("a.tags = a.tags as x", BOTH, "a comparison of text[]"),
    ("distinct a.tags", BOTH, "distinct values of text[]"),
    ("exists { (a)-[:e* {w: a.n}]->() } as x", BOTH, "a walk whose edges' attributes"),
    ("a.n as \"X\", a.t as x", BOTH, "one name there"),
    ("a.n as \"😀\"", &["mysql"], "the name \"😀\""),
];

#[track_caller]
fn assert_refused(db: &TestDb, arguments: &str, dialects: &[&str], what: &str) {
    for dialect in BOTH {
        let call = format!("SELECT gt_sql({arguments}, dialect => '{dialect}')");
        if !dialects.contains(dialect) {
            db.run(&call);
            continue;
        }
        let error = db.error(&call);
        assert_eq!(error.code().code(), "0A000", "{error}");
        assert!(error.message().starts_with(dialect) && error.message().contains(what), "{error}");
    }
}

#[test]
fn expressions_are_refused_by_name() {
    let db = TestDb::new();
    db.define(&format!("{TYPES} edge e: V -> V {{ w int }}"));
    for (at, (outputs, dialects, what)) in REFUSED.iter().enumerate() {
        db.define(&format!("pattern p{at} {{ match (a:V) return {outputs} }}"));
        assert_refused(&db, &format!("'p{at}'"), dialects, what);
    }
}

#[test]
fn tables_that_cannot_be_told_apart_or_compared_are_refused() {
    let db = TestDb::new();
    db.run(
        "CREATE SCHEMA app; CREATE TABLE app.a (id int PRIMARY KEY);
         CREATE COLLATION app.loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
         CREATE TABLE app.b (id int PRIMARY KEY, t text COLLATE app.loose)",
    );
    let cases = [
        ("node A  node B from table app.a", "NULL", BOTH, "one name there"),
        (
            "node A  node B from table app.a  pattern p { match (b:B) }",
            "'p'",
            BOTH,
            "one name there",
        ),
        ("node A { \"N\" int, n int }", "NULL", BOTH, "one name there"),
        ("node sqlite_a", "NULL", &["sqlite"], "sqlite_a"),
        ("node \"a \"", "NULL", &["mysql"], "\"a \""),
        (
            "node B from table app.b  pattern p { match (b:B {t: 'a'}) }",
            "'p'",
            BOTH,
            "nondeterministic",
        ),
    ];
    for (at, (source, name, dialects, what)) in cases.into_iter().enumerate() {
        db.run(&format!("SELECT gt_define($${source}$$, graph => 'g{at}')"));
        assert_refused(&db, &format!("{name}, graph => 'g{at}'"), dialects, what);
    }
}
