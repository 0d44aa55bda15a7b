//! `gt.memory_limit` bounds all that one call holds.

use gt_tests::{ENGINES, TestDb, on_both_engines};

use super::backend::{Backend, MB, SUCCEEDED};
use super::inputs::quiet;
use crate::contract::fixtures::{counter, counts, load_counter, run};

const LIMIT: u64 = 8 * MB;
/// What a call may hold beyond the limit.
const ALLOWANCE: u64 = 64 * MB;
/// For PostgreSQL's own memory, the allocator's, and growth between two checks.
const SLACK: u64 = 56 * MB;

/// Runs a call that would need several times the limit if it held all at once.
#[track_caller]
fn assert_bounded(db: &TestDb, sql: &str, sqlstates: &[&str]) {
    let backend = Backend::of(db);
    backend.run(&format!("SET gt.memory_limit = '{}MB'; SET gt.max_steps = 0", LIMIT / MB));
    let outcome = backend.measure(sql);
    assert!(sqlstates.contains(&&*outcome.sqlstate), "{sql}: {outcome:?}");
    assert!(outcome.growth < LIMIT + ALLOWANCE + SLACK, "{sql}: {outcome:?}");
    assert_eq!(backend.count("gt_match('Look')"), 1, "{sql}");
}

#[track_caller]
fn assert_refused(db: &TestDb, sql: &str) {
    let before = counts(db);
    assert_bounded(db, sql, &["53400"]);
    assert_eq!(counts(db), before, "{sql}");
}

/// Nine million pairs.
fn load_pairs(db: &TestDb) {
    load_counter(db);
    load_links(db, 3000);
}

fn load_links(db: &TestDb, items: u32) {
    db.define(
        "edge link: Item -> Item
         pattern Pair { match (a:Item), (b:Item) }
         rule Join { match (a:Item), (b:Item) create (a)-[:link]->(b) }
         rule JoinEach { foreach { match (a:Item), (b:Item) create (a)-[:link]->(b) } }",
    );
    db.run(&format!("INSERT INTO item (v) SELECT generate_series(1, {items})"));
}

#[test]
fn a_list_of_matches() {
    on_both_engines(|db| {
        load_pairs(db);
        assert_refused(db, &quiet("gt_run", "for m in Pair do skip end"));
    });
}

#[test]
fn the_changes_of_one_rewrite() {
    on_both_engines(|db| {
        load_pairs(db);
        db.define("rule Fuse { match (a:Item), (b:Item) where a.v < b.v merge b into a }");
        assert_refused(db, &quiet("gt_apply_all", "Fuse"));
        assert_refused(db, &quiet("gt_apply", "JoinEach"));
    });
}

#[test]
fn a_rewrite_of_many_matches_is_stored_in_slices() {
    let db = counter();
    load_links(&db, 1200);
    assert_bounded(&db, &quiet("gt_apply_all", "Join"), &[SUCCEEDED]);
    let items = db.count("item");
    assert_eq!(db.count("link"), items * (items - 1));
    db.use_engine("memory");
    assert_refused(&db, &quiet("gt_apply_all", "Join"));
}

#[test]
fn large_values() {
    let db = counter();
    load_links(&db, 3000);
    db.define("node Note { body text }");
    let notes = "match (i:Item) create (:Note {body: repeat('x', 100000 + i.v)})";
    db.use_engine("memory");
    assert_refused(&db, &quiet("gt_execute", notes));
    db.use_engine("sql");
    assert_bounded(&db, &quiet("gt_execute", notes), &[SUCCEEDED]);
    assert_eq!(db.count("note"), db.count("item"));
}

#[test]
fn the_arguments_of_nested_programs() {
    on_both_engines(|db| {
        load_counter(db);
        db.define("program Deeper(s text) { Deeper(s: s || 'x'); Tick }");
        assert_refused(db, &quiet("gt_run", "Deeper(s: '')"));
    });
}

#[test]
fn the_undo_log() {
    let db = counter();
    db.use_engine("memory");
    assert_refused(&db, &quiet("gt_run", "((Make; Remove){20000000}; Never)?"));
}

#[test]
fn a_trace() {
    let db = counter();
    db.use_engine("memory");
    assert_refused(&db, &quiet("gt_trace", "Tick{5000000}"));
}

#[test]
fn matches_that_are_returned_go_to_disk() {
    on_both_engines(|db| {
        load_pairs(db);
        let wide = quiet("gt_query", "match (i:Item) return repeat('x', 50000 + i.v) as s");
        assert_bounded(db, &wide, &[SUCCEEDED, "53400"]);
    });
}

#[test]
fn the_refresh_of_a_watch() {
    let db = counter();
    db.define("pattern Wide { match (i:Item) return i, repeat('x', 100000 + i.v) as s }");
    db.run("SELECT gt_watch('Wide')");
    let insert = "INSERT INTO item (v) SELECT generate_series(1, 2000)";
    assert_bounded(&db, insert, &[SUCCEEDED, "53400"]);
    assert_eq!(db.count("wide_matches"), db.count("item"));
}

#[test]
fn an_export() {
    let db = counter();
    db.run("CREATE VIEW many AS SELECT generate_series(1, 1000000) AS id");
    db.define("node Row from table many key (id)");
    assert_refused(&db, &quiet("gt_export", "json"));
}

/// The rows fit the limit, but escaping makes them six times as long.
#[test]
fn the_text_of_an_export() {
    let db = counter();
    db.define("node Note { body text }");
    db.run("INSERT INTO note (body) SELECT repeat('\"', 100000) FROM generate_series(1, 70)");
    assert_bounded(&db, &quiet("gt_export", "graphml"), &[SUCCEEDED, "53400"]);
}

#[test]
fn the_labels_of_an_import() {
    let db = counter();
    let nodes = r#"string_agg(format('{"id": "item %s", "type": "Item"}', n), ',')"#;
    let file = format!(r#"'{{"nodes": [' || {nodes} || ']}}'"#);
    assert_refused(&db, &format!("SELECT gt_import({file}) FROM generate_series(1, 300000) n"));
}

#[test]
fn memory_stays_flat_over_many_steps() {
    // In SQL, rewriting one row again and again would leave ever more versions of it to scan.
    let rounds = [("(Make; Look)", 30_000), ("(Make; Tick; Remove)", 350_000)];
    for (engine, (round, times)) in ENGINES.into_iter().zip(rounds) {
        let db = counter();
        db.use_engine(engine);
        let backend = Backend::of(&db);
        run(&backend, &format!("{round}{{1000}}"));
        let before = backend.peak();
        assert_eq!(run(&backend, &format!("{round}{{{times}}}"))["ok"], true);
        let growth = backend.peak().saturating_sub(before);
        assert!(growth < 8 * MB, "{engine} grew by {growth} bytes");
    }
}

#[test]
fn a_value_that_doubles() {
    on_both_engines(|db| {
        load_counter(db);
        db.define(
            "node Note { body text }  rule Double { match (n:Note) set n.body = n.body || n.body }",
        );
        db.run("INSERT INTO note (body) VALUES ('x')");
        assert_refused(db, &quiet("gt_run", "Double{30}"));
    });
}

#[test]
fn storing_a_copy_that_only_just_fits() {
    let db = TestDb::new();
    db.define("node Note { body text }  rule Write(n int) { create (:Note {body: repeat('x', 50000 + n)}) }");
    for table_change in ["", "ALTER TABLE note ADD CHECK (body <> '')"] {
        let backend = Backend::of(&db);
        backend
            .run(&format!("SET gt.engine = memory; SET gt.memory_limit = '64MB'; {table_change}"));
        let outcome = backend.measure("SELECT gt_run('for n in 1..1100 do Write(n: n) end')");
        assert_eq!(outcome.sqlstate, SUCCEEDED, "{outcome:?}");
        assert!(outcome.growth < 64 * MB + ALLOWANCE, "{table_change}: {outcome:?}");
    }
}
