//! The limits on sources and arguments: what is within them works, and what is past them is refused.

use gt_tests::{TestDb, literal, on_both_engines};

use super::backend::{Backend, MB, SUCCEEDED};
use super::inputs::{load_ring, nested, numbered, quiet};

/// The call must be refused at once, with class 54 and these words.
#[track_caller]
pub fn assert_past_limit(backend: &Backend, sql: &str, words: &str) {
    let outcome = backend.measure(sql);
    let is_refused = outcome.sqlstate.starts_with("54") && outcome.message.contains(words);
    assert!(is_refused && outcome.is_prompt() && outcome.growth < 200 * MB, "{words}: {outcome:?}");
}

/// The call that `sql` makes must work for `most`, and be refused for one more.
#[track_caller]
pub fn assert_limit(backend: &Backend, most: usize, words: &str, sql: impl Fn(usize) -> String) {
    backend.run("BEGIN");
    let outcome = backend.measure(&sql(most));
    backend.run("ROLLBACK");
    assert_eq!(outcome.sqlstate, SUCCEEDED, "{words}: {outcome:?}");
    assert_past_limit(backend, &sql(most + 1), words);
}

fn ring() -> TestDb {
    let db = TestDb::new();
    load_ring(&db);
    db
}

fn query_where(condition: &str) -> String {
    quiet("gt_query", &format!("match (a:N) where {condition}"))
}

#[test]
fn the_size_of_a_source() {
    let db = ring();
    let backend = Backend::of(&db);
    for (function, text) in [("gt_define", "node M"), ("gt_query", "match (a:N)"), ("gt_run", "R")]
    {
        assert_limit(&backend, 16 << 20, "bytes of source", |bytes| {
            format!("SELECT {function}(rpad('{text}', {bytes}))")
        });
    }
    assert_past_limit(&backend, "SELECT gt_define(rpad('{}', 17000000))", "bytes of source");
}

#[test]
fn the_numbers_of_tokens_and_definitions() {
    let db = ring();
    let backend = Backend::of(&db);
    let skips = |n: usize| quiet("gt_run", &format!("{}skip", "skip;".repeat(n)));
    assert_limit(&backend, 499_999, "words and symbols", skips);
    let programs = numbered(20_000, "program P$ { R }", " ");
    assert_past_limit(&backend, &quiet("gt_define", &programs), "definitions");
}

#[test]
fn the_sizes_of_declarations() {
    let db = ring();
    let backend = Backend::of(&db);
    let define = |source: String| quiet("gt_define", &source);
    assert_limit(&backend, 10_000, "values of one enum", |n| {
        define(format!("enum Colour {{ {} }}", numbered(n, "c$", ",")))
    });
    assert_limit(&backend, 1_500, "attributes", |n| {
        define(format!("node Wide {{ {} }}", numbered(n, "a$ bool", ",")))
    });
    assert_limit(&backend, 100, "parameters", |n| {
        define(format!("pattern P({}) {{ match (a:N) }}", numbered(n, "p$ int", ",")))
    });
    assert_limit(&backend, 1_500, "returned values", |n| {
        quiet("gt_query", &format!("match (a:N) return {}", numbered(n, "a.v as v$", ",")))
    });
}

/// Types take locks, of which a default server has too few. So at the limit a rule is at fault,
/// which is found only once all types have passed.
#[test]
fn the_numbers_of_types_and_supertypes() {
    let db = TestDb::new();
    let backend = Backend::of(&db);
    let unrelated = |n| numbered(n, "node T$", " ");
    let chain = |n| format!("node T0 {}", numbered(n, "node T@ extends T$", " "));
    let fan = |n| format!("{} node Sub extends {}", unrelated(n), numbered(n, "T$", ","));
    type Types<'a> = &'a dyn Fn(usize) -> String;
    let shapes: [(usize, &str, Types); 3] =
        [(10_000, "types", &unrelated), (250, "supertypes", &chain), (250, "supertypes", &fan)];
    for (most, words, types) in shapes {
        let define = |n| quiet("gt_define", &format!("{} rule R {{ match (a:Absent) }}", types(n)));
        let outcome = backend.measure(&define(most));
        assert!(outcome.message.contains("\"Absent\""), "{outcome:?}");
        assert_past_limit(&backend, &define(most + 1), words);
    }
}

#[test]
fn the_size_of_a_pattern() {
    on_both_engines(|db| {
        load_ring(db);
        let backend = Backend::of(db);
        assert_limit(&backend, 500, "in one pattern", |n| {
            quiet("gt_execute", &format!("create {}", numbered(n, "(:N)", ",")))
        });
        let path = format!("match (a:N){}", "-[:e]->()".repeat(250));
        assert_past_limit(&backend, &quiet("gt_query", &path), "in one pattern");
        let forbids = format!("match (a:N) {}", "forbid (:N) ".repeat(10_000));
        assert_past_limit(&backend, &quiet("gt_query", &forbids), "in one rule");
    });
}

/// Each way to nest, as its start, its core and its end.
type Nesting = [&'static str; 3];

const EXPRESSIONS: [Nesting; 7] = [
    ["(", "a.v > 0", ")"],
    ["not ", "a.v > 0", ""],
    ["coalesce(", "a.v > 0", ")"],
    ["case when ", "a.v > 0", " then true end"],
    ["cast(", "a.v > 0", " as bool)"],
    ["(a.v > 0 and ", "true", ")"],
    ["exists { (a) where ", "true", " }"],
];

const STATEMENTS: [Nesting; 5] = [
    ["(", "R", ")"],
    ["not ", "R", ""],
    ["if R then ", "R", " end"],
    ["for i in 1..1 do ", "R", " end"],
    ["(R; ", "R", ")?"],
];

/// Whichever limit stops it, the last depth before that must fit the stack.
#[track_caller]
fn assert_nests(backend: &Backend, [open, core, close]: Nesting, sql: impl Fn(&str) -> String) {
    let at = |depth| sql(&nested(depth, open, core, close));
    let depths: Vec<usize> = (0..=250).collect();
    let first_refused = depths.partition_point(|&depth| {
        let outcome = backend.measure(&at(depth));
        assert!([SUCCEEDED, "54001"].contains(&&*outcome.sqlstate), "{open}: {outcome:?}");
        outcome.sqlstate == SUCCEEDED
    });
    assert!((48..=101).contains(&first_refused), "{open} is refused from {first_refused}");
    assert_past_limit(backend, &at(50_000), "levels of nesting");
}

#[test]
fn nesting() {
    on_both_engines(|db| {
        load_ring(db);
        let backend = Backend::of(db);
        for nesting in EXPRESSIONS {
            assert_nests(&backend, nesting, query_where);
        }
        for nesting in STATEMENTS {
            assert_nests(&backend, nesting, |program| quiet("gt_run", program));
        }
        assert_nests(&backend, ["foreach { match (a) ", "delete a", " }"], |effects| {
            quiet("gt_execute", &format!("match (a:N {{v: 9}}) {effects}"))
        });
    });
}

#[test]
fn chains_of_operators() {
    on_both_engines(|db| {
        load_ring(db);
        let backend = Backend::of(db);
        for link in [" + 1", "::int", " # 1"] {
            let chain = |n| query_where(&format!("a.v{} > 0", link.repeat(n)));
            assert_limit(&backend, 247, "operators", chain);
            assert_past_limit(&backend, &chain(100_000), "operators");
        }
        let repeated = |n| quiet("gt_run", &format!("R{}", "{1}".repeat(n)));
        assert_limit(&backend, 249, "operators", repeated);
        assert_past_limit(&backend, &repeated(100_000), "operators");
    });
}

#[test]
fn recursion_of_programs() {
    on_both_engines(|db| {
        load_ring(db);
        db.define(
            "program Endless { Endless; R }
             program Descend(n int) { for i in 2..least(n, 2) do Descend(n: n - 1) end }",
        );
        let backend = Backend::of(db);
        assert_limit(&backend, 100_000, "nested", |n| quiet("gt_run", &format!("Descend(n: {n})")));
        assert_past_limit(&backend, &quiet("gt_run", "Endless"), "nested");
    });
}

#[test]
fn a_function_that_calls_its_own_rule_meets_the_stack_limit() {
    on_both_engines(|db| {
        load_ring(db);
        db.run(
            "CREATE FUNCTION again(int) RETURNS bool IMMUTABLE LANGUAGE plpgsql
             AS $$ BEGIN RETURN gt_run('Again') IS NULL; END $$",
        );
        db.define("pattern Again { match (a:N) where again(a.v) }");
        assert_past_limit(&Backend::of(db), &quiet("gt_run", "Again"), "");
    });
}

#[test]
fn the_depth_of_json_arguments() {
    let db = ring();
    let backend = Backend::of(&db);
    let with_depth = |depth: usize| {
        let args = format!(r#"{{"p": {}}}"#, nested(depth - 1, r#"{"a": "#, "1", "}"));
        format!("SELECT gt_query('match (a:N) return p as q', {})", literal(&args))
    };
    assert_limit(&backend, 127, "nested", with_depth);
    assert_past_limit(&backend, &with_depth(5_000), "nested");
}

#[test]
fn the_depth_of_json_definitions() {
    let source = nested(100_000, "[", "", "]");
    assert_past_limit(&Backend::of(&ring()), &quiet("gt_define", &source), "");
}
