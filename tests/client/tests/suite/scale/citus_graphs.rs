//! A whole graph, moved to a Citus worker.

use gt_tests::{Citus, Connection, ENGINES};

use crate::contract::fixtures::{refused, run};

/// Loads an example twice, and connects to the copy that stays and to the one that moves.
fn twins(citus: &Citus, example: &str, name: &str) -> [Connection; 2] {
    let twins = ["local", "moved"].map(|place| {
        let db = citus.connect();
        db.run(&format!("SELECT gt_example('{example}', '{name}_{place}')"));
        db.run(&format!("SET search_path = {name}_{place}, public"));
        db
    });
    twins[1].run(&format!("SELECT citus_schema_distribute('{name}_moved')"));
    twins
}

#[track_caller]
fn assert_alike([local, moved]: &[Connection; 2], sql: &str) {
    assert_eq!(moved.rows(sql), local.rows(sql), "{sql}");
}

#[test]
#[ignore = "needs Citus: make test-citus"]
fn every_function_works_on_a_moved_graph() {
    let citus = Citus::start();
    for engine in ENGINES {
        let graphs = twins(&citus, "mutex", engine);
        for sql in [
            &format!("SET gt.engine = {engine}"),
            "SELECT gt_match('ReleaseR')",
            "SELECT gt_apply('ReleaseR')",
            "SELECT gt_why_not('ReleaseR')",
            "SELECT gt_clear(), gt_execute('create (a:Process)-[:next]->(:Process)-[:next]->(a)')",
            "SELECT gt_run('(NewR; fail) | Sts(n: 40)') - 'ms'",
            "SELECT gt_apply_all('NewR')",
            "SELECT step, rule FROM gt_trace('NewR{2}')",
            "SELECT count(*) FROM gt_query('match (a:Process)-[:next*]->(b)')",
            "SELECT gt_import(gt_export('graphml'))",
            "SELECT * FROM gt_stats()",
            "SELECT kind, type, count(*) FROM gt_elements() GROUP BY 1, 2 ORDER BY 1, 2",
            "SELECT count(*) FROM gt_validate()",
            "SELECT count(*) > 0 FROM gt_explain('NewR')",
            "SELECT gt_define($$
               enum Size { S, L }  node Box { size Size }  node Crate extends Box { code text unique }
               edge on_top: Box -> one Box as column
               rule Stack { create (:Crate {size: 'L'})-[:on_top]->(:Box) } $$)",
            "SELECT gt_run('Stack{3}') -> 'steps'",
            "INSERT INTO crate (size, code) VALUES ('S', 'x') RETURNING size",
            "SELECT gt_execute('match (c:Crate {size: ''L''}) retype c to Box')",
            "SELECT gt_define('node Box { size Size, made date }'), gt_drop('Crate.code')",
            "SELECT size, made, on_top IS NULL, id IN (SELECT id FROM crate) FROM box ORDER BY 1, 3",
            "SELECT gt_source()",
            "SELECT gt_copy_graph(current_schema(), current_schema() || '_copy')",
            "SELECT * FROM gt_stats(current_schema() || '_copy')",
        ] {
            assert_alike(&graphs, sql);
        }
        let [_, moved] = &graphs;
        assert_eq!(moved.count("process"), 164);
        let on_workers = format!(
            "citus_shards WHERE table_name = 'process'::regclass AND nodeport <> {}",
            citus.coordinator.port()
        );
        assert_eq!(moved.count(&on_workers), 1);
        moved.run("SELECT gt_drop_graph(current_schema())");
        assert_eq!(moved.count(&format!("pg_namespace WHERE nspname = '{engine}_moved'")), 0);
    }
}

#[test]
#[ignore = "needs Citus: make test-citus"]
fn nothing_trusts_the_local_heap() {
    let citus = Citus::start();
    for engine in ENGINES {
        let [_, db] = twins(&citus, "mutex", engine);
        let other = citus.connect();
        other.run(&format!("SET search_path = {engine}_moved, public"));
        db.run(&format!("SET gt.engine = {engine}"));
        db.define("rule Make { create (:Process) }");
        db.run("INSERT INTO process SELECT nextval('gt_ids') + n FROM generate_series(1, 5) AS n");
        let before = db.count("process");
        assert_eq!(run(&db, "Make{300}")["steps"], 300);
        assert_eq!(other.count("process"), before + 300);

        other.define("rule Make { create (:Resource) }");
        db.run("BEGIN; SELECT gt_apply('Make')");
        assert_eq!(
            other.sqlstate("SET LOCAL statement_timeout = '1s'; SELECT gt_apply('NewR')"),
            "57014"
        );
        db.run("COMMIT");
        assert_eq!((db.count("process"), db.count("resource")), (before + 300, 2));
    }
}

#[test]
#[ignore = "needs Citus: make test-citus"]
fn what_needs_triggers_is_refused_with_the_reason() {
    let citus = Citus::start();
    let [_, db] = twins(&citus, "mutex", "ring");
    for (sql, reason) in [
        ("SELECT gt_watch('ReleaseR')", "distributed table"),
        ("SELECT gt_define('abstract node Thing')", "being abstract"),
        ("SELECT gt_define('ordered edge queue: Resource -> Process')", "its order"),
        ("SELECT gt_define('containment edge runs: Process -> Process')", "containment"),
        ("SELECT gt_define('node Both extends Process, Resource')", "several roots"),
    ] {
        assert_eq!(refused(&db, sql, reason).code().code(), "0A000", "{sql}");
    }
}
