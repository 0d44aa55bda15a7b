//! A newcomer's mistakes each get a hint that names the way out.

use gt_tests::on_both_engines;

use super::fixtures::{call, counter, load_counter};

#[test]
fn habits_and_mix_ups_get_a_hint() {
    let db = counter();
    for (function, text, hint) in [
        ("gt_query", "(i:Item)", "write match before"),
        ("gt_query", "match (i:Item) where not (i)-[:x]->()", "exists { pattern }"),
        ("gt_query", "match (i:Item) return i.v offset 1", "in SQL"),
        ("gt_query", "match (i:Item {v: $v})", "without $"),
        ("gt_query", "match (i:Item) where i.v::text = \"One\"", "single quotes"),
        ("gt_query", "match (i)", "_ is any type"),
        ("gt_query", "Tick", "gt_match"),
        ("gt_execute", "match (i:Item) detach delete i", "leave out detach"),
        ("gt_execute", "merge (i:Item)", "forbid pattern create"),
        ("gt_match", "match (i:Item)", "gt_query"),
        ("gt_define", "match (i:Item)", "gt_query"),
        ("gt_apply", "public.Tick", "graph =>"),
        ("gt_adopt", "item", "from table"),
        ("gt_import", "people.csv", "contents"),
        ("gt_define", "rules.gt", "contents"),
    ] {
        let error = db.error(&call(function, text));
        assert!(error.hint().is_some_and(|it| it.contains(hint)), "{text}: {error}");
    }
}

#[test]
fn a_missing_right_comes_with_its_cure() {
    let db = counter();
    db.run("CREATE SCHEMA other; GRANT USAGE ON SCHEMA other TO pg_monitor; SET ROLE pg_monitor");
    for (sql, hint) in [
        ("SELECT gt_define('node A', 'other')", "A graph is a schema"),
        ("SELECT gt_apply('Tick')", "GRANT UPDATE (writer) ON public.gt_graph"),
    ] {
        let error = db.error(sql);
        assert_eq!(error.code().code(), "42501");
        assert!(error.hint().is_some_and(|it| it.contains(hint)), "{sql}: {error}");
    }
}

#[test]
fn a_broken_constraint_shows_the_values() {
    on_both_engines(|db| {
        db.define("node Box { label text unique, size int not null }  edge on_top: Box -> one Box");
        db.run(
            "ALTER TABLE box ADD CHECK (size < 9); INSERT INTO box VALUES (1, 'a', 1), (2, 'b', 2);
             INSERT INTO on_top (src, trg) VALUES (1, 2)",
        );
        for (effect, detail) in [
            ("set b.label = 'b'", "Key (label)=(b) already exists."),
            ("create (b)-[:on_top]->(b)", "Key (src)=(1) already exists."),
            ("set b.size = 10", "10)."),
            ("set b.size = null", "null)."),
        ] {
            let error =
                db.error(&call("gt_execute", &format!("match (b:Box {{size: 1}}) {effect}")));
            assert!(error.detail().is_some_and(|it| it.ends_with(detail)), "{effect}: {error}");
        }
    });
}

#[test]
fn a_few_slow_steps_report_their_progress() {
    on_both_engines(|db| {
        load_counter(db);
        db.define("rule Slow { create (:Item {v: length(pg_sleep(0.02)::text)}) }");
        db.run("SET gt.progress_interval = '10ms'");
        db.take_notices();
        db.run("SELECT gt_run('Slow{8}')");
        assert!(db.take_notices().len() >= 4);
    });
}
