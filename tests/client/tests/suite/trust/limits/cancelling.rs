//! A cancel or a timeout takes effect within a second, in each phase of a call.

use gt_tests::{TestDb, on_both_engines};

use super::backend::{Backend, CANCELLED, Moment};
use super::inputs::{load_ring, numbered, quiet};
use crate::contract::fixtures::{counter, counts, load_counter};

#[track_caller]
fn assert_cancels(backend: &Backend, sql: &str, moment: Moment) {
    let outcome = backend.cancel(sql, moment);
    assert!(outcome.sqlstate == CANCELLED && outcome.is_prompt(), "{sql:.80}: {outcome:?}");
}

/// For a call that takes far longer than `millis`.
#[track_caller]
fn assert_stops(backend: &Backend, sql: &str, millis: u64) {
    let outcome = backend.time_out(sql, millis);
    assert!(outcome.sqlstate == CANCELLED && outcome.is_prompt(), "{sql:.80}: {outcome:?}");
    assert_cancels(backend, sql, Moment::AfterCpuMillis(millis));
}

fn add_items(db: &TestDb, count: u32) {
    db.run(&format!("INSERT INTO item SELECT n, n FROM generate_series(10, 9 + {count}) n"));
}

#[test]
fn parsing_and_checking() {
    let db = counter();
    let backend = Backend::of(&db);
    backend.run("SET gt.memory_limit = '1GB'");
    let source = numbered(19_000, "rule R$ { match (i:Item) where i.v = $ delete i }", " ");
    for millis in [20, 300] {
        assert_stops(&backend, &quiet("gt_define", &source), millis);
    }
}

#[test]
fn defining() {
    let db = TestDb::new();
    let backend = Backend::of(&db);
    let source = format!("node T0 {}", numbered(200, "node T@ extends T$ { a$ int }", " "));
    assert_stops(&backend, &quiet("gt_define", &source), 400);
    assert_eq!(backend.count("gt_graphs"), 0);
}

#[test]
fn planning() {
    on_both_engines(|db| {
        load_ring(db);
        let forbid = format!("forbid homomorphic (a){} ", "-[:e]->()".repeat(40));
        let body = format!("match (a:N) {}", forbid.repeat(100));
        assert_stops(&Backend::of(db), &quiet("gt_query", &body), 100);
    });
}

#[test]
fn matching() {
    on_both_engines(|db| {
        load_counter(db);
        db.define(
            "rule Hopeless {
               match (a:Item), (b:Item), (c:Item), (d:Item) where a.v + b.v + c.v + d.v < 0
             }",
        );
        add_items(db, 1_000);
        let backend = Backend::of(db);
        for function in ["gt_match", "gt_apply", "gt_apply_all", "gt_run", "gt_why_not"] {
            assert_stops(&backend, &quiet(function, "Hopeless"), 50);
        }
    });
}

/// Rings whose lengths are primes, so that the ends of the walks take billions of steps to repeat.
#[test]
fn walking() {
    on_both_engines(|db| {
        load_ring(db);
        db.run(
            "CREATE TABLE place AS SELECT 100 * p AS ring, p, i
             FROM unnest('{5, 7, 11, 13, 17, 19, 23, 29, 31}'::int[]) p, generate_series(0, p - 1) i;
             INSERT INTO n VALUES (9, 9);
             INSERT INTO n SELECT ring + i FROM place;
             INSERT INTO e SELECT ring + i, ring + i, ring + (i + 1) % p FROM place;
             INSERT INTO e SELECT 10 + p, 9, ring FROM place WHERE i = 0",
        );
        let walk = quiet("gt_query", "match (a:N {v: 9})-[:e*2000000000]->(b)");
        assert_stops(&Backend::of(db), &walk, 100);
    });
}

#[test]
fn rewriting() {
    on_both_engines(|db| {
        load_counter(db);
        let backend = Backend::of(db);
        backend.run("SET gt.max_steps = 0");
        for program in [
            "(Tick; Down)*",
            "((Tick; Never)?){2000000000}",
            "(Never?){2000000000}",
            "(skip{2000000000}){2000000000}",
            "for i in 1..2000000000 do skip end",
            "Make; (all Split)*",
        ] {
            assert_stops(&backend, &quiet("gt_run", program), 30);
            assert_eq!(counts(db), (0, 0), "{program}");
        }
    });
}

#[test]
fn loading() {
    let db = TestDb::new();
    db.run("CREATE VIEW many AS SELECT generate_series(1, 20000000) AS id");
    db.define("node Row from table many key (id) pattern Some { match (r:Row) }");
    let backend = Backend::of(&db);
    backend.run("SET gt.engine = memory");
    assert_stops(&backend, &quiet("gt_run", "Some"), 100);
}

#[test]
fn storing() {
    let db = TestDb::new();
    load_ring(&db);
    db.define("rule Grow { match (a:N) create (a)-[:e]->(:N {v: a.v}) }");
    let backend = Backend::of(&db);
    backend.run("SET gt.engine = memory; SET gt.memory_limit = '1GB'");
    for relation in ["n", "e"] {
        let has_grown = format!("pg_relation_size('{relation}') > 100000");
        assert_cancels(&backend, &quiet("gt_run", "(all Grow){18}"), Moment::When(&has_grown));
        assert_eq!((db.count("n"), db.count("e")), (3, 3));
    }
}

/// `piece` is repeated to make about 100 MB.
#[track_caller]
fn assert_import_stops(format: &str, [head, piece, tail]: [&str; 3]) {
    let db = TestDb::new();
    let times = 100_000_000 / piece.len();
    let backend = Backend::of(&db);
    // A setting holds the file, since making it would take all the time before the cancel.
    backend.run(&format!(
        "SELECT length(set_config('test.file', '{head}' || repeat('{piece}', {times}) || '{tail}', false))"
    ));
    let sql = format!("SELECT gt_import(current_setting('test.file'), '{format}')");
    assert_cancels(&backend, &sql, Moment::AfterCpuMillis(400));
}

#[test]
fn reading_csv() {
    assert_import_stops("csv", ["a,b\n", "1,2\n", ""]);
}

#[test]
fn reading_json() {
    assert_import_stops("json", [r#"{"nodes": ["#, r#"{"id":1,"type":"N"},"#, "{}]}"]);
}

#[test]
fn reading_xml() {
    let (head, tail) = (r#"<graphml><graph><node id="n"><data key="k">"#, "</data></node></graph>");
    assert_import_stops("graphml", [head, "<a/>", &format!("{tail}</graphml>")]);
}

#[test]
fn importing_rows() {
    let db = counter();
    let sql = "SELECT gt_import_csv('Item', e'v\\n' || repeat(e'1\\n', 3000000))";
    assert_cancels(&Backend::of(&db), sql, Moment::When("pg_relation_size('item') > 0"));
    assert_eq!(db.count("item"), 0);
}

#[test]
fn exporting() {
    let db = TestDb::new();
    db.run("CREATE VIEW many AS SELECT generate_series(1, 20000000) AS id");
    db.define("node Row from table many key (id)");
    let backend = Backend::of(&db);
    assert_stops(&backend, &quiet("gt_export", "json"), 50);
    assert_stops(&backend, "SELECT count(*) FROM gt_elements()", 50);
}

/// Escaping makes the writing of these rows much slower than their reading.
#[test]
fn writing_a_file() {
    let db = TestDb::new();
    db.define("node Note { body text }");
    db.run("INSERT INTO note (body) SELECT repeat('<\"', 500000) FROM generate_series(1, 100)");
    let backend = Backend::of(&db);
    backend.run("SET gt.memory_limit = '2GB'");
    for format in ["json", "graphml", "gxl", "xmi"] {
        assert_cancels(&backend, &quiet("gt_export", format), Moment::AfterCpuMillis(200));
    }
}

/// Long edges beside a chain give the layout the most to do.
#[test]
fn drawing() {
    let db = TestDb::new();
    load_ring(&db);
    let (fan, chain) =
        (numbered(166, "(a)-[:e]->(x$:N)", ","), numbered(165, "(x$)-[:e]->(x@)", ","));
    db.define(&format!("rule Fan {{ match (a:N) create {fan}, {chain} }}"));
    let pictures = "SELECT sum(length(gt_draw('Fan'))) FROM generate_series(1, 100)";
    assert_stops(&Backend::of(&db), pictures, 100);
}

#[test]
fn filling_and_refreshing_a_watch() {
    let db = counter();
    db.define("pattern Triple { match (a:Item), (b:Item), (c:Item) }");
    db.run("SELECT gt_watch('Triple')");
    let backend = Backend::of(&db);
    assert_stops(&backend, "INSERT INTO item (v) SELECT generate_series(1, 1000)", 100);
    assert_eq!((db.count("item"), db.count("triple_matches")), (0, 0));
    db.run("SELECT gt_unwatch('Triple')");
    add_items(&db, 1_000);
    assert_stops(&backend, &quiet("gt_watch", "Triple"), 100);
}
